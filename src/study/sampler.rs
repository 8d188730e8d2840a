//! Solves the samples of a point on all threads that are free.
//!
//! Each starts from the nominal solution and from nothing else, so it is the same on any thread. For
//! their growth rates, many samples share an atlas of responses that is made from the first few.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::analyser::{Analyser, Request, Start};
use super::guard;
use super::progress::Progress;
use crate::Spec;
use crate::columns::statistics::Estimate;
use crate::equilibrium::Equilibrium;
use crate::equilibrium::Status;
use crate::spec::{Draws, Setup, Tolerances};
use crate::stability::atlas::{Atlas, Candidates};

/// An atlas takes as long as some thirty samples without one, and is made for at least so many.
pub const FEWEST_TO_SHARE: usize = 60;
/// Its bunches are chosen from so many samples, which reach about two standard deviations.
const PILOTS: usize = 20;

pub struct Sample {
    /// The values that were drawn, and then the metrics, which are NaN if it failed.
    pub values: Vec<f64>,
    pub status: Status,
    pub message: String,
    pub work: f64,
    /// The growth rate with its error, and whether they come from an atlas.
    rate: Option<(f64, f64)>,
    is_shared: bool,
}

impl Sample {
    /// Whether two solutions of one sample have the same growth rate, within their errors.
    fn agrees_with(&self, other: &Self) -> bool {
        self.rate
            .zip(other.rate)
            .is_some_and(|(own, other)| (own.0 - other.0).abs() <= own.1 + other.1)
    }
}

pub struct Sampler<'a> {
    spec: &'a Spec,
    tolerances: &'a Tolerances,
    progress: &'a Progress,
    idle: Mutex<Vec<Analyser>>,
}

impl<'a> Sampler<'a> {
    pub fn of(spec: &'a Spec, progress: &'a Progress) -> Option<Self> {
        Some(Self {
            spec,
            tolerances: spec.tolerances.as_ref()?,
            progress,
            idle: Mutex::default(),
        })
    }

    /// Once the run has been told to stop, the rest are left out. Nothing is stored after that.
    pub fn solve(
        &self,
        draws: &Draws,
        numbers: Range<usize>,
        start: &Start,
        nominal: Request,
    ) -> Vec<Sample> {
        let request = Request {
            warm: true,
            listed: 0,
            rivals: 1,
            with_curve: false,
            ..nominal
        };
        let solve = |numbers: &[usize], atlas: Option<&Atlas>| {
            self.each(draws, numbers, |analyser, draws, number| {
                self.solve_one(analyser, draws, number, start, Request { atlas, ..request })
            })
        };
        let numbers: Vec<usize> = numbers.collect();
        let shares =
            self.spec.outline.stability && request.with_growth && numbers.len() >= FEWEST_TO_SHARE;
        on_a_pool(|| {
            let atlas = shares
                .then(|| self.atlas(draws, &numbers[..PILOTS], start, request))
                .flatten();
            let mut samples = solve(&numbers, atlas.as_ref());
            let checked = to_check(&samples);
            let fresh = solve(
                &checked
                    .iter()
                    .map(|&index| numbers[index])
                    .collect::<Vec<_>>(),
                None,
            );
            if checked
                .iter()
                .zip(&fresh)
                .all(|(&index, fresh)| samples[index].agrees_with(fresh))
            {
                checked
                    .iter()
                    .zip(fresh)
                    .for_each(|(&index, fresh)| samples[index] = fresh);
            } else {
                log::debug!(
                    "the shared responses do not hold, so every sample is solved without them"
                );
                samples = solve(&numbers, None);
            }
            samples
        })
    }

    /// Does some work for each of these samples, on all threads that are free.
    fn each<T: Send>(
        &self,
        draws: &Draws,
        numbers: &[usize],
        work: impl Fn(&mut Analyser, &mut Draws, usize) -> T + Sync,
    ) -> Vec<T> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let with_analyser = |draws: &mut Draws, &number: &usize| {
            let mut analyser = idle().pop().unwrap_or_default();
            let result = work(&mut analyser, draws, number);
            idle().push(analyser);
            result
        };
        numbers
            .par_iter()
            .filter(|_| !self.progress.is_stopped())
            .map_init(|| draws.clone(), with_analyser)
            .collect()
    }

    /// Makes an atlas from the bunches of these samples, if they are of a kind that can share one.
    fn atlas(
        &self,
        draws: &Draws,
        pilots: &[usize],
        start: &Start,
        request: Request,
    ) -> Option<Atlas> {
        let found = self.each(draws, pilots, |analyser, draws, number| {
            self.look_at(analyser, draws, number, start, request, |equilibrium, _| {
                Some(Candidates::of(equilibrium))
            })
        });
        let first = found.iter().position(Option::is_some)?;
        let mut candidates = Candidates::default();
        found
            .into_iter()
            .flatten()
            .for_each(|own| candidates.extend(own));
        let build = |equilibrium: &Equilibrium, setup: &Setup| {
            Atlas::new(
                &candidates,
                equilibrium,
                &setup.stability?,
                &self.progress.frequencies,
            )
        };
        self.each(draws, &pilots[first..=first], |analyser, draws, number| {
            self.look_at(analyser, draws, number, start, request, build)
        })
        .pop()?
    }

    /// Solves a sample without its growth rates, and hands its equilibrium to `look`.
    fn look_at<T>(
        &self,
        analyser: &mut Analyser,
        draws: &mut Draws,
        number: usize,
        start: &Start,
        request: Request,
        look: impl FnOnce(&Equilibrium, &Setup) -> Option<T>,
    ) -> Option<T> {
        let request = Request {
            with_growth: false,
            ..request
        };
        let mut seen = None;
        let outcome = guard::catch(|| {
            let setup = draws.sample(number, &mut Vec::new())?;
            analyser.start_near(start, &setup.machine);
            analyser.analyse(&setup, request, |findings| {
                seen = look(findings.beam.equilibrium, &setup)
            })
        });
        if outcome.is_err() {
            *analyser = Analyser::default();
        }
        seen
    }

    fn solve_one(
        &self,
        analyser: &mut Analyser,
        draws: &mut Draws,
        number: usize,
        start: &Start,
        request: Request,
    ) -> Sample {
        log::debug!("sample {number}");
        let width = self.tolerances.errors.len() + self.tolerances.metrics.len();
        let mut values = Vec::with_capacity(width);
        let mut work = 0.0;
        let outcome = guard::catch(|| {
            let setup = draws.sample(number, &mut values)?;
            analyser.start_near(start, &setup.machine);
            let outcome = analyser.analyse(&setup, request, |_| {});
            values.extend_from_slice(&analyser.metrics);
            work = analyser.work;
            outcome
        })
        .unwrap_or_else(|fault| {
            *analyser = Analyser::default();
            Err(fault)
        });
        values.resize(width, f64::NAN);
        let (status, message) = match outcome {
            Ok(()) => (Status::Converged, analyser.remarks.join("; ")),
            Err(failure) => (failure.status, failure.message),
        };
        self.progress.count_sample();
        let growth = analyser.growth().filter(|_| status == Status::Converged);
        Sample {
            rate: growth.map(|growth| (growth.rate, growth.error)),
            is_shared: growth.is_some_and(|growth| growth.is_shared),
            values,
            status,
            message,
            work,
        }
    }

    /// Estimates each statistic from the samples, in the order of the statistics' columns.
    pub fn estimates(&self, samples: &[Sample]) -> Vec<Estimate> {
        let Tolerances {
            errors, statistics, ..
        } = self.tolerances;
        let values = |metric: usize| {
            samples
                .iter()
                .map(move |sample| sample.values[errors.len() + metric])
        };
        statistics
            .iter()
            .map(|statistic| statistic.estimate(values(statistic.metric)))
            .collect()
    }
}

/// Of the samples that an atlas has settled, those that are solved again without it: every one whose
/// verdict lies within its error, the one nearest to zero, and the fastest.
fn to_check(samples: &[Sample]) -> Vec<usize> {
    let shared = samples
        .iter()
        .enumerate()
        .filter(|(_, sample)| sample.is_shared);
    let rates = shared.filter_map(|(index, sample)| Some((index, sample.rate?)));
    let marginal = rates
        .clone()
        .filter(|(_, (rate, error))| rate.abs() <= *error);
    let nearest = rates
        .clone()
        .min_by(|a, b| a.1.0.abs().total_cmp(&b.1.0.abs()));
    let fastest = rates.max_by(|a, b| a.1.0.total_cmp(&b.1.0));
    let mut checked: Vec<usize> = marginal
        .chain(nearest)
        .chain(fastest)
        .map(|sample| sample.0)
        .collect();
    checked.sort_unstable();
    checked.dedup();
    checked
}

/// Keeps away from rayon's global pool, whose threads a forked process would wait for in vain.
fn on_a_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let own = rayon::current_thread_index()
        .is_none()
        .then(|| rayon::ThreadPoolBuilder::new().build().ok());
    match own.flatten() {
        Some(pool) => pool.install(work),
        None => work(),
    }
}
