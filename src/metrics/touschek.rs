//! Touschek lifetimes in seconds: scaled from a known one, or from the lattice and each bunch's sizes.

use std::sync::Arc;

use super::bunch::Measured;
use crate::equilibrium::Equilibrium;
use crate::machine::lattice::{Lattice, Limit};
use crate::machine::{ELEMENTARY_CHARGE, Machine};
use crate::scattering::Beam;
use crate::scattering::intrabeam::{Curve, Place};
use crate::scattering::touschek::piwinski;
use crate::scattering::touschek::table::{self, Table};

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
    let natural = Beam::new(ring, lattice.emittances);
    let place = |acceptance: f64| table::place(natural.speed() * acceptance);
    let of_lattice = place(if let Limit::Constant(limit) = lattice.acceptance {
        limit
    } else {
        1.0
    });
    for (bunch, barrier) in bunches.iter_mut().zip(equilibrium.barriers()) {
        bunch.rf_acceptance = ring.energy_spread * (2.0 * barrier).sqrt();
    }
    if let Some(curve) = &equilibrium.model().scattering {
        let mut tables = Tables {
            lattice,
            curve,
            known: Vec::new(),
        };
        for bunch in bunches {
            let length = scale * bunch.lifetime_ratio;
            let logs = tables.measure(
                bunch,
                length.recip(),
                [of_lattice, place(bunch.rf_acceptance)],
            );
            bunch.lifetimes = logs.map_or([f64::NAN; 2], |logs| logs.map(|log| log.exp() * length));
        }
        return;
    }
    let table = table::of(lattice, &natural);
    let of_lattice = table.log_lifetime(of_lattice).exp();
    for bunch in bunches {
        let of_bucket = table.log_lifetime(place(bunch.rf_acceptance)).exp();
        bunch.lifetimes =
            [of_lattice, of_bucket].map(|lifetime| lifetime * scale * bunch.lifetime_ratio);
    }
}

/// The loss rates of the beams at the nodes of the curve of intrabeam scattering.
struct Tables<'a> {
    lattice: &'a Lattice,
    curve: &'a Curve,
    known: Vec<Option<Arc<Table>>>,
}

impl Tables<'_> {
    /// Gives a bunch of this density its emittances, and returns the log of `N τ/σs` at two acceptances.
    fn measure(
        &mut self,
        bunch: &mut Measured,
        density: f64,
        acceptances: [(usize, f64); 2],
    ) -> Option<[f64; 2]> {
        let place = Place::of(density);
        let steady = self.curve.at(place)?;
        bunch.emittances = self.curve.emittances(&steady);
        bunch.coulomb_log = steady.coulomb_log;
        self.known
            .resize(self.known.len().max(place.first + 4), None);
        let mut logs = [0.0; 2];
        for (node, weight) in (place.first..).zip(place.weights()) {
            let table = match &mut self.known[node] {
                Some(table) => table,
                empty => empty.insert(table::of(
                    self.lattice,
                    &self.curve.beam(self.curve.node(node)?),
                )),
            };
            for (log, acceptance) in logs.iter_mut().zip(acceptances) {
                *log += weight * table.log_lifetime(acceptance);
            }
        }
        Some(logs)
    }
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
    beam: &Beam,
    lifetime_ratio: f64,
    rf_acceptance: f64,
) -> Vec<Losses> {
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
