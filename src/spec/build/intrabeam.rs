//! From the `intrabeam` section to what the scattering needs.

use crate::machine::intrabeam::{CoulombLog, Intrabeam};
use crate::machine::lattice::Lattice;
use crate::machine::{Invalid, not_negative, positive};
use crate::settings::Stability;
use crate::spec::node::Node;

pub fn build(
    node: &Node,
    lattice: Option<&Lattice>,
    stability: Option<Stability>,
) -> Result<Intrabeam, Invalid> {
    let lattice = lattice.ok_or_else(|| {
        Invalid::new("", "scattering depends on the lattice; add `ring.touschek` with `optics`, `emittance_x`, `emittance_y` and `momentum_acceptance`")
    })?;
    let time = |key: &str| positive(key, node.need(key)?);
    let along = match stability.filter(|_| !node.has("damping_time_z")) {
        Some(settings) => settings.damping.radiation.recip(),
        None => time("damping_time_z")?,
    };
    let vertical = node.text("vertical").ok_or_else(|| {
        Invalid::new("vertical", "it is missing, and has no default; write `coupled` if betatron coupling makes the vertical emittance, or `fixed` if a feedback holds it")
    })?;
    Ok(Intrabeam {
        optics: lattice.optics.clone(),
        emittances: lattice.emittances,
        damping_times: [time("damping_time_x")?, time("damping_time_y")?, along],
        is_coupled: vertical == "coupled",
        log: match node.number("coulomb_log") {
            Some(log) => CoulombLog::Given(not_negative("coulomb_log", log)?),
            None if node.has("coulomb_log") => CoulombLog::TailCut,
            None => CoulombLog::Full,
        },
    })
}
