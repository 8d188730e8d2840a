//! From `ring.touschek` to a lattice.

use crate::machine::lattice::{Lattice, Limit, periods};
use crate::machine::{Invalid, Ring, positive};
use crate::spec::content::Content;
use crate::spec::node::Node;
use crate::units::significant;

/// The formula has no meaning for slower electrons.
const LEAST_ENERGY: f64 = 1e6;

/// Whether the section has any key of a lattice.
pub fn is_meant(touschek: &Node) -> bool {
    touschek
        .entries()
        .iter()
        .any(|entry| !["lifetime", "bunch_current"].contains(&entry.0.as_str()))
}

/// Fails unless a table of this length fits the ring a whole number of times.
pub fn check_fit(length: f64, ring: &Ring) -> Result<(), String> {
    periods(length, ring.circumference())
        .map(drop)
        .ok_or_else(|| {
            let [length, circumference, times] =
                [length, ring.circumference(), ring.circumference() / length]
                    .map(|value| significant(value, 7));
            format!(
                "its {length} m fit the circumference of {circumference} m {times} times, which \
            is not a whole number; give one whole cell or the whole ring, and check \
            ring.rf_frequency and ring.harmonic_number"
            )
        })
}

pub fn build(node: &Node, ring: &Ring) -> Result<Option<Lattice>, Invalid> {
    if !is_meant(node) {
        return Ok(None);
    }
    let Some(Content::Optics(optics)) = node.content("optics") else {
        return Err(Invalid::new(
            "optics",
            "it is missing; add the file of the lattice's Twiss functions",
        ));
    };
    node.refuse(
        &["lifetime", "bunch_current"],
        "`optics` already gives the lifetime",
    )?;
    check_fit(optics.length, ring).map_err(|cause| Invalid::new("optics", cause))?;
    if ring.energy < LEAST_ENERGY {
        return Err(Invalid::new(
            "optics",
            "a lifetime needs a ring.energy of 1 MeV or more; check its unit",
        ));
    }
    let acceptance = match (
        node.number("momentum_acceptance"),
        node.content("acceptance_table"),
    ) {
        (Some(1.0..), None) => {
            return Err(Invalid::new(
                "momentum_acceptance",
                "it is a fraction of the momentum; give a value such as `3 %`",
            ));
        }
        (Some(limit), None) => Limit::Constant(positive("momentum_acceptance", limit)?),
        (None, Some(Content::Acceptance(table))) => Limit::Table(table.clone()),
        (None, _) => {
            return Err(Invalid::new(
                "momentum_acceptance",
                "it is missing; add it, or `acceptance_table`",
            ));
        }
        (Some(_), Some(_)) => {
            return Err(Invalid::new(
                "acceptance_table",
                "it says the same as `momentum_acceptance`; keep only one of the two",
            ));
        }
    };
    let emittance = |key: &str| positive(key, node.need(key)?);
    Ok(Some(Lattice {
        optics: optics.clone(),
        emittances: [emittance("emittance_x")?, emittance("emittance_y")?],
        acceptance,
    }))
}
