//! Solves the samples of a point on all threads that are free.
//!
//! Each starts from the nominal solution and from nothing else, so it is the same on any thread.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::analyser::{Analyser, Request, Start};
use super::guard;
use super::progress::Progress;
use crate::Spec;
use crate::columns::statistics::Estimate;
use crate::equilibrium::Status;
use crate::spec::{Draws, Tolerances};

pub struct Sample {
    /// The values that were drawn, and then the metrics, which are NaN if it failed.
    pub values: Vec<f64>,
    pub status: Status,
    pub message: String,
    pub work: f64,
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
            ..nominal
        };
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let solve = |draws: &mut Draws, number: usize| {
            let mut analyser = idle().pop().unwrap_or_default();
            let sample = self.solve_one(&mut analyser, draws, number, start, request);
            idle().push(analyser);
            self.progress.count_sample();
            sample
        };
        on_a_pool(|| {
            numbers
                .into_par_iter()
                .filter(|_| !self.progress.is_stopped())
                .map_init(|| draws.clone(), solve)
                .collect()
        })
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
            let outcome = analyser.analyse(self.spec, &setup, request, |_| {});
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
        Sample {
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
