//! From a spec's tree to a machine and the solver's settings. This runs at every point of a scan.

pub mod cavity;
pub mod fill;
mod intrabeam;
pub mod lattice;
mod set_point;
pub mod wake;

use std::sync::Arc;

use super::node::Node;

use crate::machine::lattice::Lattice;
use crate::machine::ring::MAX_BUCKETS;
use crate::machine::{Fill, Invalid, Machine, Ring, SPEED_OF_LIGHT, positive, whole};

use crate::machine::Damping;
use crate::numerics::mesh::{MAX_NODES, MIN_NODES};
use crate::settings::{FLAT_TOP, MOST_REFINEMENT, Settings, Stability};

/// All that is needed to solve and measure one point.
#[derive(Clone, Debug)]
pub struct Setup {
    pub machine: Machine,
    pub settings: Settings,
    pub flat_top: f64,
    pub lattice: Option<Lattice>,
    pub stability: Option<Stability>,
}

/// `fill` is the one to use, if it is known to be unchanged.
pub fn setup(root: &Node, fill: Option<Arc<Fill>>) -> Result<Setup, Invalid> {
    let ring = ring(root.section("ring")).map_err(|fault| fault.within("ring"))?;
    let cavities = cavity::build_all(root.section("cavities"), &ring)
        .map_err(|fault| fault.within("cavities"))?;
    let mut wakes = Vec::new();
    for (name, node) in root.section("wakes").entries() {
        wake::build(node, &ring, &mut wakes).map_err(|fault| fault.within(name).within("wakes"))?;
    }
    let fill = match fill {
        Some(fill) => fill,
        None => Arc::new(
            fill::build(root.section("fill"), &ring).map_err(|fault| fault.within("fill"))?,
        ),
    };
    let flat_top = root
        .section("metrics")
        .number("flat_top_threshold")
        .unwrap_or(FLAT_TOP);
    if !(0.0..=1.0).contains(&flat_top) {
        return Err(Invalid::new(
            "metrics.flat_top_threshold",
            "a flatness lies between 0 and 1; give a value such as 0.82",
        ));
    }
    let settings = settings(root.section("solver")).map_err(|fault| fault.within("solver"))?;
    let stability = root
        .get("stability")
        .map(stability)
        .transpose()
        .map_err(|fault| fault.within("stability"))?;
    let lattice = lattice::build(root.section("ring").section("touschek"), &ring)
        .map_err(|fault| fault.within("ring.touschek"))?;
    let scattering = |node| intrabeam::build(node, lattice.as_ref(), stability);
    let intrabeam = root
        .get("intrabeam")
        .map(scattering)
        .transpose()
        .map_err(|fault| fault.within("intrabeam"))?;
    Ok(Setup {
        lattice,
        machine: Machine {
            intrabeam,
            ring,
            cavities,
            wakes,
            fill,
        },
        settings,
        flat_top,
        stability,
    })
}

pub fn stability(node: &Node) -> Result<Stability, Invalid> {
    let missing = || {
        Invalid::new(
            "damping_time",
            "it is missing, and has no default; add the ring's longitudinal damping time",
        )
    };
    let radiation = positive(
        "damping_time",
        node.number("damping_time").ok_or_else(missing)?,
    )?
    .recip();
    let rate = |key: &str| {
        node.number(key)
            .map_or(Ok(0.0), |time| positive(key, time).map(f64::recip))
    };
    Ok(Stability {
        damping: Damping {
            radiation,
            damper: rate("damper_time")?,
            mode_0_damper: rate("mode_0_damper_time")?,
        },
        refinement: whole(
            "refinement",
            node.number("refinement").unwrap_or(0.0),
            0,
            MOST_REFINEMENT,
        )?,
        listed: whole("modes", node.number("modes").unwrap_or(10.0), 1, 100)?,
        lists_in_full: node.has("modes"),
    })
}

pub fn harmonic_number(ring: &Node) -> Result<usize, Invalid> {
    whole(
        "harmonic_number",
        ring.need("harmonic_number")?,
        1,
        MAX_BUCKETS,
    )
}

pub fn ring(node: &Node) -> Result<Ring, Invalid> {
    if node.entries().is_empty() {
        return Err(Invalid::new(
            "",
            "it is missing; add the section, or `extends` with a file that has it",
        ));
    }
    let harmonic_number = harmonic_number(node)?;
    let touschek = |node: &Node| {
        Ok(positive("lifetime", node.need("lifetime")?)?
            * positive("bunch_current", node.need("bunch_current")?)?)
    };
    Ring {
        energy: node.need("energy")?,
        rf_frequency: node.one_of(["rf_frequency", "circumference"], |length| {
            Ok(harmonic_number as f64 * SPEED_OF_LIGHT / positive("circumference", length)?)
        })?,
        harmonic_number,
        momentum_compaction: node.need("momentum_compaction")?,
        energy_spread: node.need("energy_spread")?,
        energy_loss: node.need("energy_loss")?,
        rf_voltage: node.need("rf_voltage")?,
        rf_phase: node.number("rf_phase"),
        current: node.need("current")?,
        touschek_charge: node
            .get("touschek")
            .filter(|given| !lattice::is_meant(given))
            .map(touschek)
            .transpose()
            .map_err(|fault: Invalid| fault.within("touschek"))?,
    }
    .checked()
}

fn settings(node: &Node) -> Result<Settings, Invalid> {
    let default = Settings::default();
    let within = |key: &str, default: f64, [least, most]: [f64; 2]| match node
        .number(key)
        .unwrap_or(default)
    {
        value if (least..=most).contains(&value) => Ok(value),
        value => Err(Invalid::new(
            key,
            format!(
                "{value} is out of range; give a value from {least:e} to the limit of {most:e}"
            ),
        )),
    };
    let window = match node.numbers("window").as_deref() {
        None => None,
        Some(&[start, end]) if start < end && end - start < 1e6 => Some([start, end]),
        Some(_) => {
            return Err(Invalid::new(
                "window",
                "it is not a first and a greater last z; write it like [-70 mm, 70 mm]",
            ));
        }
    };
    Ok(Settings {
        tolerance: within("tolerance", default.tolerance, [1e-12, 1e-4])?,
        max_iterations: whole(
            "max_iterations",
            node.number("max_iterations")
                .unwrap_or(default.max_iterations as f64),
            1,
            1_000_000,
        )?,
        mesh_points: node
            .number("mesh_points")
            .map(|points| whole("mesh_points", points, MIN_NODES, MAX_NODES))
            .transpose()?,
        window,
        mesh_refinement: within("mesh_refinement", default.mesh_refinement, [1.0, 100.0])?,
    })
}
