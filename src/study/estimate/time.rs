//! The time that a study takes, from its trials.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::trials::{self, Trial};
use super::{bytes, plan, samples};
use crate::Spec;
use crate::equilibrium::Failure;
use crate::spec::Study;
use crate::study::sampler::FEWEST_TO_SHARE;
use crate::study::search::plan::Plan;

/// A trial that is still under way is not waited for beyond this.
const DEADLINE: Duration = Duration::from_secs(7);
/// A threshold's bisections lie where a growth rate costs this multiple of the usual. So do the samples of a
/// search, but many of them share their responses, which more than makes up for it.
const NEAR_A_THRESHOLD: f64 = 1.3;
const WITH_SHARED_RESPONSES: f64 = 0.9;
/// A local stage also solves the designs from which its others start, which the plan does not count.
const WITH_ANCHORS: f64 = 1.3;
/// A run takes about so many seconds to start and to sync its files. It then writes and merges so many
/// bytes of tables a second, on a local disk.
const TO_START: f64 = 0.03;
const BYTES_PER_SECOND: f64 = 1.2e8;

pub struct Estimate {
    /// The time that the solves take on one core, and the time that more cores do not shorten.
    pub seconds: f64,
    pub writing: f64,
    /// Whether not even one trial ended in time, so that the study takes longer than that.
    pub is_lower_bound: bool,
    /// Why one of the points that were tried has failed, if all have.
    pub failure: Option<Failure>,
}

pub fn estimate(spec: &Spec) -> Estimate {
    let start = Instant::now();
    let (sender, receiver) = mpsc::channel();
    let own = spec.clone();
    // The pool is not waited for, so that a slow point cannot hold up the answer.
    if let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(1).build() {
        pool.spawn(move || trials::run(&own, &mut |trial| sender.send(trial).is_ok()));
    } else {
        drop(sender);
    }
    let next = || {
        receiver
            .recv_timeout(DEADLINE.saturating_sub(start.elapsed()))
            .ok()
    };
    let trials: Vec<Trial> = std::iter::from_fn(next).collect();
    let each = match plan(spec) {
        plan if trials.is_empty() => {
            start.elapsed().as_secs_f64() * plan.map_or(1.0, |plan| plan.evaluations)
        }
        Some(plan) => of_plan(spec, plan, &trials),
        None => trials.iter().map(|trial| trial.full).sum::<f64>() / trials.len() as f64,
    };
    let all_failed = trials.iter().all(|trial| trial.failure.is_some());
    Estimate {
        seconds: each * spec.point_count() as f64,
        writing: TO_START + bytes(spec) / BYTES_PER_SECOND,
        is_lower_bound: trials.is_empty(),
        failure: trials
            .first()
            .and_then(|trial| trial.failure.clone())
            .filter(|_| all_failed),
    }
}

/// The seconds of one search or threshold.
fn of_plan(spec: &Spec, plan: Plan, trials: &[Trial]) -> f64 {
    let (near, spread): (Vec<&Trial>, Vec<&Trial>) = trials.iter().partition(|trial| trial.is_near);
    let near = if near.is_empty() { &spread } else { &near };
    let [spread_bare, near_bare] =
        [&spread, near].map(|trials| median(trials, |trial| trial.screened));
    let [spread_growth, near_growth] = [&spread, near]
        .map(|trials| median(trials, |trial| (trial.full - trial.screened).max(0.0)));
    let solves = plan.spread + plan.near;
    let growth = if samples(spec) >= FEWEST_TO_SHARE {
        solves * WITH_SHARED_RESPONSES * spread_growth
    } else if spec.study() == Study::Threshold {
        solves * NEAR_A_THRESHOLD * spread_growth
    } else {
        plan.spread * spread_growth + plan.near * WITH_ANCHORS * near_growth
    };
    (plan.spread + plan.screenings) * spread_bare + plan.near * near_bare + growth
}

/// The median over the trials that converged, or else over all. A search soon leaves the designs that fail,
/// or that are slow to solve.
fn median(trials: &[&Trial], seconds: fn(&Trial) -> f64) -> f64 {
    let any_converged = trials.iter().any(|trial| trial.failure.is_none());
    let counted = trials
        .iter()
        .filter(|trial| trial.failure.is_none() == any_converged);
    let mut all: Vec<f64> = counted.map(|trial| seconds(trial)).collect();
    all.sort_by(f64::total_cmp);
    all[all.len() / 2]
}
