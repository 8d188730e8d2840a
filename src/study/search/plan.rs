//! The work that a search is expected to take, for `check` and for the time that is left.
//!
//! The counts are means over the searches in `scans/`. One search can take half or twice as many.

use super::savings;
use super::stages::{self, SURVEYED};
use crate::Spec;
use crate::spec::{Goal, Method};

/// A local stage takes the first number of evaluations, and the second for each variable.
const LOCAL_STAGE: [f64; 2] = [10.0, 18.0];
/// A stage that only has to come near takes this fraction of those. That is a first look, or any stage
/// with a tolerance above the second figure.
const LOOSE_STAGE: f64 = 0.6;
const LOOSE_TOLERANCE: f64 = 1e-4;
/// The fraction of a swarm's designs that may beat the best so far, and so need their growth rates.
const PROMISING: f64 = 0.35;
/// A solve without growth rates costs this fraction of one with them, unless that has been timed.
pub const WITHOUT_GROWTH: f64 = 0.2;
/// The optimum is solved once more with its samples, and once with fresh ones.
const CONFIRMATIONS: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub evaluations: f64,
    /// The machines that are solved in full: all over the box, and near the best designs. Each sample
    /// counts as one.
    pub spread: f64,
    pub near: f64,
    /// The machines that are solved without their growth rates.
    pub screenings: f64,
}

impl Plan {
    pub fn new(spec: &Spec, goal: &Goal, samples: usize) -> Self {
        let variables = spec.variables.len();
        let dimension =
            super::Space::power_law(&spec.variables).map_or(variables, |space| space.dimension());
        let few =
            savings::first_samples(spec, goal, samples).filter(|_| goal.method == Method::Auto);
        let is_loose = goal.tolerance > LOOSE_TOLERANCE;
        let local = local_stage(variables, is_loose);
        let first_local = local_stage(dimension, is_loose || few.is_some());
        let (global, first) = match (goal.method, dimension) {
            (Method::Auto, 1) => (SURVEYED as f64, first_local),
            (Method::Auto, _) => (
                (stages::particles(dimension) * stages::generations(dimension)) as f64,
                stages::STARTS as f64 * first_local,
            ),
            (Method::Swarm, _) => (goal.budget as f64, 0.0),
            _ => (0.0, first_local),
        };
        let wholes = spec
            .variables
            .iter()
            .filter(|variable| variable.whole)
            .count();
        let last =
            local * (f64::from(few.is_some() || dimension < variables) + 4.0 * wholes as f64);
        let evaluations = global + first + last;
        let allowed = (goal.budget as f64 / evaluations).min(1.0);
        let [all, few] = [samples, few.unwrap_or(samples)].map(|samples| 1.0 + samples as f64);
        let screens = savings::can_screen(spec, goal);
        let promising = if screens { PROMISING } else { 1.0 };
        Self {
            evaluations: allowed * evaluations,
            spread: allowed * promising * global * few,
            near: allowed * (first * few + last * all) + (1.0 + CONFIRMATIONS) * all,
            screenings: if screens { allowed * global * few } else { 0.0 },
        }
    }

    /// The work in units of one full solve.
    pub fn work(&self) -> f64 {
        self.spread + self.near + WITHOUT_GROWTH * self.screenings
    }
}

fn local_stage(variables: usize, is_loose: bool) -> f64 {
    let evaluations = LOCAL_STAGE[0] + LOCAL_STAGE[1] * variables as f64;
    evaluations * if is_loose { LOOSE_STAGE } else { 1.0 }
}
