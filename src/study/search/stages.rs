//! The stages of a search, each run by argmin.

use std::cell::RefCell;

use argmin::core::{CostFunction, Executor};
use argmin::solver::goldensectionsearch::GoldenSectionSearch;
use argmin::solver::neldermead::NelderMead;
use argmin::solver::particleswarm::{Particle, ParticleSwarm};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::evaluator::{Evaluator, Trial};
use super::problem::{Along, Problem};
use super::space::{Space, distance};
use super::trust_region::TrustRegion;
use crate::Error;
use crate::spec::{Method, Variable};

/// A swarm that a local stage follows has so many generations, and one more for each variable.
const GENERATIONS: usize = 7;
/// One variable alone is surveyed at so many even steps, and a peak between two of them is found to
/// this fraction of its range where there is no slope to follow.
pub const SURVEYED: usize = 17;
const SECTION_TOLERANCE: f64 = 2e-5;
/// The most local stages after a swarm.
pub const STARTS: usize = 4;
/// Local stages start at least this far apart, as a fraction of some variable's range.
const SPACING: f64 = 0.2;

/// A swarm has so many particles, and so many more for each variable, up to the most. It only has to
/// find the right valley, which takes fewer than it would to find the optimum.
const PARTICLES: usize = 12;
const PARTICLES_PER_VARIABLE: usize = 4;
const MOST_PARTICLES: usize = 60;
/// At most this many swarms are tried while none finds a feasible design.
const MOST_SWARMS: usize = 3;
/// A particle starts with up to this speed, and a simplex with this size, as fractions of a range.
const FIRST_SPEED: f64 = 0.3;
const FIRST_SIMPLEX: f64 = 0.1;
/// A local stage ends by its tolerance long before these: the steps of a trust region, and those of a
/// simplex for each variable.
const MOST_STEPS: u64 = 400;
const MOST_SIMPLEX_STEPS: u64 = 100;

pub struct Stages<'a, 'b> {
    pub evaluator: &'b RefCell<Evaluator<'a>>,
    pub random: ChaCha8Rng,
    pub variables: &'a [Variable],
}

pub fn particles(dimension: usize) -> usize {
    (PARTICLES + PARTICLES_PER_VARIABLE * dimension).min(MOST_PARTICLES)
}

pub fn generations(dimension: usize) -> usize {
    GENERATIONS + dimension
}

fn failed(cause: argmin::core::Error) -> Error {
    Error::Failed(format!("the optimiser failed: {cause}"))
}

impl<'a> Stages<'a, '_> {
    pub fn best(&self) -> Vec<f64> {
        self.evaluator.borrow().best().values.clone()
    }

    /// Looks along the only variable in even steps, which needs far fewer evaluations than a swarm.
    /// Returns the best of the designs that beat both their neighbours, or none if none is feasible.
    pub fn survey(&mut self, space: &Space<'a>) -> Result<Vec<Vec<f64>>, Error> {
        let steps = SURVEYED.min(self.evaluator.borrow().remaining() / 2).max(2) - 1;
        let mut places: Vec<Vec<f64>> = (0..=steps)
            .map(|step| vec![step as f64 / steps as f64])
            .collect();
        places.push(space.coordinates(&self.best()));
        places.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let problem = Problem {
            evaluator: self.evaluator,
            space,
        };
        let costs = problem.bulk_cost(&places).map_err(failed)?;
        if !self.evaluator.borrow().best().rank.is_feasible() {
            return Ok(Vec::new());
        }
        let is_peak = |&index: &usize| {
            index
                .checked_sub(1)
                .is_none_or(|before| costs[index] < costs[before])
                && costs
                    .get(index + 1)
                    .is_none_or(|&after| costs[index] <= after)
        };
        let mut peaks: Vec<usize> = (0..places.len()).filter(is_peak).collect();
        peaks.sort_by(|&a, &b| costs[a].total_cmp(&costs[b]));
        Ok(peaks
            .iter()
            .take(STARTS / 2)
            .map(|&peak| space.values(&places[peak]))
            .collect())
    }

    /// Particle swarm optimisation from a Latin hypercube. Alone it uses the whole budget, and
    /// otherwise half at most. It goes on for longer while nothing feasible has been found.
    pub fn swarm(&mut self, space: &Space<'a>, alone: bool) -> Result<(), Error> {
        let dimension = space.dimension();
        let remaining = self.evaluator.borrow().remaining();
        let allowed = if alone { remaining } else { remaining / 2 };
        let size = particles(dimension).min(allowed / 2).max(2);
        let generations = if alone {
            allowed / size
        } else {
            generations(dimension).min(allowed / size)
        }
        .max(1);
        for _ in 0..(allowed / (size * generations)).clamp(1, MOST_SWARMS) {
            let mut positions = vec![Vec::new(); size];
            for _ in 0..dimension {
                let mut strata: Vec<usize> = (0..size).collect();
                strata.shuffle(&mut self.random);
                positions
                    .iter_mut()
                    .zip(strata)
                    .for_each(|(position, stratum)| {
                        position.push((stratum as f64 + self.random.random::<f64>()) / size as f64)
                    });
            }
            positions[0] = space.coordinates(&self.best());
            let problem = Problem {
                evaluator: self.evaluator,
                space,
            };
            let costs = problem.bulk_cost(&positions).map_err(failed)?;
            let particle = |(position, cost): (Vec<f64>, f64)| {
                Particle::new(
                    position,
                    cost,
                    (0..dimension)
                        .map(|_| self.random.random_range(-FIRST_SPEED..FIRST_SPEED))
                        .collect(),
                )
            };
            let particles = positions.into_iter().zip(costs).map(particle).collect();
            let swarm = ParticleSwarm::new((vec![0.0; dimension], vec![1.0; dimension]), size)
                .with_rng_generator(ChaCha8Rng::from_rng(&mut self.random));
            Executor::new(problem, swarm)
                .configure(|state| {
                    state
                        .population(particles)
                        .max_iters(generations as u64 - 1)
                })
                .run()
                .map_err(failed)?;
            if self.evaluator.borrow().best().rank.is_feasible() {
                break;
            }
        }
        Ok(())
    }

    /// The best designs so far that lie well apart.
    pub fn starts(&self, space: &Space, count: usize) -> Vec<Vec<f64>> {
        let mut trials = self.evaluator.borrow().trials.clone();
        trials.sort_by(Trial::compare);
        let mut starts: Vec<Vec<f64>> = Vec::new();
        for trial in trials
            .iter()
            .filter(|trial| trial.rank.violation.is_finite())
        {
            let apart = |start: &Vec<f64>| {
                space
                    .coordinates(start)
                    .iter()
                    .zip(space.coordinates(&trial.values))
                    .any(|(a, b)| (a - b).abs() > SPACING)
            };
            if starts.len() < count && starts.iter().all(apart) {
                starts.push(trial.values.clone());
            }
        }
        starts
    }

    /// A local stage from these values, on the variables that are not whole numbers.
    pub fn refine(
        &mut self,
        space: &Space<'a>,
        values: &[f64],
        method: Method,
    ) -> Result<(), Error> {
        let space = &space.continuous(values);
        let stepwise = self.evaluator.borrow().is_stepwise();
        let tolerance = self.evaluator.borrow().goal.tolerance;
        let problem = || Problem {
            evaluator: self.evaluator,
            space,
        };
        let mut start = space.coordinates(values);
        let first_new = self.evaluator.borrow().trials.len();
        if start.is_empty() {
            return problem().cost(&start).map(drop).map_err(failed);
        }
        if stepwise && start.len() == 1 && method == Method::Auto {
            // The golden section's tolerance is relative, so it works on the coordinate plus one.
            let step = ((SURVEYED - 1) as f64).recip();
            let middle = 1.0 + start[0];
            let section = GoldenSectionSearch::new(middle - step, middle + step)
                .and_then(|section| section.with_tolerance(SECTION_TOLERANCE))
                .map_err(failed)?;
            return Executor::new(Along(problem()), section)
                .configure(|state| state.param(middle).max_iters(MOST_SIMPLEX_STEPS))
                .run()
                .map(drop)
                .map_err(failed);
        }
        if method != Method::Simplex {
            let trust_region = TrustRegion::new(&self.evaluator.borrow());
            Executor::new(problem(), trust_region)
                .configure(|state| state.param(start.clone()).max_iters(MOST_STEPS))
                .run()
                .map_err(failed)?;
            let evaluator = self.evaluator.borrow();
            start = evaluator.trials[first_new..]
                .iter()
                .min_by(|a, b| a.compare(b))
                .map_or(start, |best| space.coordinates(&best.values));
        }
        if method == Method::Simplex || stepwise {
            let corner = |axis: usize| {
                start
                    .iter()
                    .enumerate()
                    .map(|(index, &at)| {
                        if index == axis {
                            at + FIRST_SIMPLEX.copysign(0.5 - at)
                        } else {
                            at
                        }
                    })
                    .collect()
            };
            let simplex = NelderMead::new((0..=start.len()).map(corner).collect())
                .with_sd_tolerance(tolerance)
                .map_err(failed)?;
            Executor::new(problem(), simplex)
                .configure(|state| state.max_iters(MOST_SIMPLEX_STEPS * start.len() as u64))
                .run()
                .map_err(failed)?;
        }
        Ok(())
    }

    /// Moves each whole number up and down, with a local stage after each move, while that gains.
    /// The stride doubles after a gain and falls back to one after a loss.
    pub fn step_whole_numbers(&mut self, space: &Space<'a>, method: Method) -> Result<(), Error> {
        let mut tried: Vec<Vec<f64>> = Vec::new();
        let variables = self.variables;
        let wholes = |values: &[f64]| {
            variables
                .iter()
                .zip(values)
                .filter(|(variable, _)| variable.whole)
                .map(|(_, &value)| value)
                .collect::<Vec<_>>()
        };
        loop {
            let before = self.best();
            tried.push(wholes(&before));
            for ((index, variable), direction) in self
                .variables
                .iter()
                .enumerate()
                .filter(|(_, variable)| variable.whole)
                .flat_map(|entry| [(entry, 1.0), (entry, -1.0)])
            {
                for doubling in 0..32 {
                    let mut values = self.best();
                    values[index] = (values[index] + direction * 2_f64.powi(doubling))
                        .clamp(variable.bounds[0], variable.bounds[1]);
                    if tried.contains(&wholes(&values)) {
                        break;
                    }
                    tried.push(wholes(&values));
                    self.refine(space, &values, method)?;
                    if self.best()[index] != values[index] {
                        break;
                    }
                }
            }
            if distance(self.variables, &before, &self.best()) == 0.0
                || self.evaluator.borrow().remaining() == 0
            {
                return Ok(());
            }
        }
    }
}
