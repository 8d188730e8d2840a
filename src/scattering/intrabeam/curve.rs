//! The steady state against the log of the density, as cubics through nodes that are found on demand.

use std::sync::{Arc, OnceLock};

use super::steady::Steady;
use crate::machine::Ring;
use crate::machine::intrabeam::{CoulombLog, Intrabeam};
use crate::scattering::Beam;
use crate::scattering::cache::Cache;

/// The nodes reach from a thousand particles in a metre, which do not scatter, to 4e19. With this step
/// in the log, the sizes between them are right to 3e-5.
const FIRST: f64 = 7.0;
const STEP: f64 = 0.4;
const NODES: usize = 96;

#[derive(Debug)]
pub struct Curve {
    intrabeam: Intrabeam,
    natural: Beam,
    nodes: Vec<OnceLock<Option<Steady>>>,
}

/// A density among the nodes.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    /// The first of the four nodes around it.
    pub first: usize,
    /// The fraction of the way from the second to the third.
    beyond: f64,
}

impl Place {
    pub fn of(density: f64) -> Self {
        let place = ((density.ln() - FIRST) / STEP).max(1.0);
        let first = (place as usize).min(NODES) - 1;
        Self {
            first,
            beyond: place - (first + 1) as f64,
        }
    }

    /// The weights of the four nodes, by Lagrange's formula.
    pub fn weights(self) -> [f64; 4] {
        let [a, b, c, d] = [1.0, 0.0, -1.0, -2.0].map(|offset| self.beyond + offset);
        [
            b * c * d * (-1.0 / 6.0),
            a * c * d * 0.5,
            a * b * d * -0.5,
            a * b * c * (1.0 / 6.0),
        ]
    }
}

/// The keys are the address of the optics, which the curve keeps alive, and the bits of its numbers.
static CURVES: Cache<(usize, [u64; 4], [u64; 5]), Curve> = Cache::new();

impl Curve {
    pub fn of(intrabeam: &Intrabeam, ring: &Ring) -> Arc<Self> {
        let natural = Beam::new(ring, intrabeam.emittances);
        let [x, y, z] = intrabeam.damping_times;
        let log = match intrabeam.log {
            CoulombLog::Given(log) => log,
            CoulombLog::Full => -1.0,
            CoulombLog::TailCut => -2.0,
        };
        let numbers = [x, y, z, log, intrabeam.is_coupled.into()].map(f64::to_bits);
        CURVES.entry(
            (
                Arc::as_ptr(&intrabeam.optics).addr(),
                natural.bits(),
                numbers,
            ),
            || Self {
                intrabeam: intrabeam.clone(),
                natural,
                nodes: vec![OnceLock::new(); NODES],
            },
        )
    }

    /// The steady state at a node, if there is one.
    pub fn node(&self, index: usize) -> Option<&Steady> {
        let find = || {
            Steady::find(
                &self.intrabeam,
                &self.natural,
                (FIRST + STEP * index as f64).exp(),
            )
        };
        self.nodes.get(index)?.get_or_init(find).as_ref()
    }

    pub fn at(&self, place: Place) -> Option<Steady> {
        let mut sum = Steady::default();
        for (index, weight) in (place.first..).zip(place.weights()) {
            let node = self.node(index)?;
            sum.widening += weight * node.widening;
            sum.heating += weight * node.heating;
            sum.coulomb_log += weight * node.coulomb_log;
        }
        if let CoulombLog::Given(log) = self.intrabeam.log {
            sum.coulomb_log = log;
        }
        Some(sum)
    }

    /// The heating, and its derivative in the log of the density. The derivative only serves Newton's
    /// method, so it is that of a parabola.
    pub fn heating(&self, place: Place) -> Option<(f64, f64)> {
        let mut values = [0.0; 4];
        for (value, index) in values.iter_mut().zip(place.first..) {
            *value = self.node(index)?.heating;
        }
        let bend = 0.5 * (values[0] - values[1] - values[2] + values[3]);
        let slope = (values[2] - values[1] + (place.beyond - 0.5) * bend) * STEP.recip();
        Some((
            values
                .iter()
                .zip(place.weights())
                .map(|(value, weight)| value * weight)
                .sum(),
            slope,
        ))
    }

    pub fn emittances(&self, steady: &Steady) -> [f64; 2] {
        steady.emittances(&self.intrabeam)
    }

    pub fn beam(&self, steady: &Steady) -> Beam {
        steady.beam(&self.intrabeam, &self.natural)
    }
}
