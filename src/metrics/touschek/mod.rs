//! Touschek lifetimes in seconds: scaled from a known one, or from the lattice.
//!
//! `piwinski` gives the loss rate at one place, and a `table` its mean round the ring.

mod piwinski;
mod table;

use super::bunch::Measured;
use crate::equilibrium::Equilibrium;
use crate::machine::lattice::{Lattice, Limit};
use crate::machine::{Machine, Ring};
use piwinski::Beam;

const ELEMENTARY_CHARGE: f64 = 1.602_176_634e-19;

fn beam(ring: &Ring, lattice: &Lattice) -> Beam {
    Beam {
        energy: ring.energy,
        energy_spread: ring.energy_spread,
        emittances: lattice.emittances,
    }
}

/// `σs/N` of a bunch whose lifetime ratio is 1. Any other has `σs = 1/(2√π ∫ρ²)`, which that ratio
/// holds.
fn length_per_particle(machine: &Machine) -> f64 {
    let ring = &machine.ring;
    ring.natural_length() * ELEMENTARY_CHARGE * machine.fill.buckets().len() as f64
        / (ring.current * ring.revolution_time())
}

/// Gives measured bunches their lifetimes, which are infinite without current.
pub fn measure(equilibrium: &Equilibrium, lattice: Option<&Lattice>, bunches: &mut [Measured]) {
    let machine = equilibrium.machine();
    let ring = &equilibrium.machine().ring;
    if let Some(charge) = ring.touschek_charge {
        let natural = charge * machine.fill.buckets().len() as f64 / ring.current;
        bunches
            .iter_mut()
            .for_each(|bunch| bunch.lifetimes = [bunch.lifetime_ratio * natural; 2]);
    }
    let Some(lattice) = lattice else { return };
    let scale = length_per_particle(machine);
    table::with(lattice, &beam(ring, lattice), |table| {
        let of_lattice = table.lifetime(if let Limit::Constant(limit) = lattice.acceptance {
            limit
        } else {
            1.0
        });
        for (bunch, barrier) in bunches.iter_mut().zip(equilibrium.barriers()) {
            bunch.rf_acceptance = ring.energy_spread * (2.0 * barrier).sqrt();
            bunch.lifetimes = [of_lattice, table.lifetime(bunch.rf_acceptance)]
                .map(|lifetime| lifetime * scale * bunch.lifetime_ratio);
        }
    });
}

/// The losses of one bunch at one place of the ring.
pub struct Losses {
    pub s: f64,
    /// The lattice's positive and negative limit.
    pub limits: [f64; 2],
    /// The fraction of its particles that the bunch would lose in a second, if all the ring were like
    /// this.
    pub rate: f64,
}

/// Finds the losses along one period of the optics and the acceptance.
pub fn losses(
    machine: &Machine,
    lattice: &Lattice,
    lifetime_ratio: f64,
    rf_acceptance: f64,
) -> Vec<Losses> {
    let beam = beam(&machine.ring, lattice);
    let scale = 0.5 / (length_per_particle(machine) * lifetime_ratio);
    let mut all = Vec::new();
    for (node, _) in &lattice.optics.nodes {
        let kernel = beam.kernel(node);
        let rate = |limit: f64| {
            let (below, beyond) = table::place(beam.speed() * limit.min(rf_acceptance));
            (1.0 - beyond) * piwinski::rate(&kernel, below)
                + beyond * piwinski::rate(&kernel, below + 1)
        };
        all.extend((0..lattice.cells()).map(|cell| {
            let limits = lattice.limits(node, cell);
            Losses {
                s: node.s + cell as f64 * lattice.optics.length,
                limits,
                rate: scale * (rate(limits[0]) + rate(limits[1])),
            }
        }));
    }
    all.sort_by(|a, b| a.s.total_cmp(&b.s));
    all
}
