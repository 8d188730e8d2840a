//! The time that a study takes, from trials at places all over it.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};

use super::{plan, samples};
use crate::Spec;
use crate::equilibrium::Failure;
use crate::spec::{Point, Study};
use crate::study::grid::{Walker, run_length};
use crate::study::progress::Progress;
use crate::study::rows::{Details, Rows, Sampling};
use crate::study::sampler::FEWEST_TO_SHARE;
use crate::study::worker::Worker;

/// The trials end after this time. Growth rates get longer, since their cost differs tenfold from place
/// to place.
const TRIALS: Duration = Duration::from_millis(400);
const TRIALS_WITH_GROWTH: Duration = Duration::from_secs(3);
/// A trial that is still under way is not waited for beyond this.
const DEADLINE: Duration = Duration::from_secs(7);
/// The most places that are tried, and the samples at each.
const PLACES: u32 = 16;
const SAMPLES: usize = 6;
/// A study spends its time near a threshold, where a growth rate costs these multiples of the usual. A
/// search without samples walks along the threshold itself, at a high degree and one design at a time.
/// Many samples share their responses, which more than makes up for it.
const NEAR_A_THRESHOLD: f64 = 1.5;
const ALONG_A_THRESHOLD: f64 = 7.0;
const WITH_SHARED_RESPONSES: f64 = 0.9;

pub struct Estimate {
    /// The time that the study takes on one core.
    pub seconds: f64,
    /// Whether not even one trial ended in time, so that the study takes longer than that.
    pub is_lower_bound: bool,
    /// Why one of the points that were tried has failed, if all have.
    pub failure: Option<Failure>,
}

/// What was timed at one place.
struct Trial {
    /// The seconds of a machine in full, and without its growth rates. For a scan the first is that of
    /// a point with all its samples.
    full: f64,
    screened: f64,
    failure: Option<Failure>,
}

pub fn estimate(spec: &Spec) -> Estimate {
    let start = Instant::now();
    let (sender, receiver) = mpsc::channel();
    let own = spec.clone();
    // The pool is not waited for, so that a slow point cannot hold up the answer.
    if let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(1).build() {
        pool.spawn(move || try_places(&own, &sender));
    } else {
        drop(sender);
    }
    let next = || {
        receiver
            .recv_timeout(DEADLINE.saturating_sub(start.elapsed()))
            .ok()
    };
    let trials: Vec<Trial> = std::iter::from_fn(next).collect();
    let points = spec.point_count() as f64;
    if trials.is_empty() {
        let machines = plan(spec).map_or(1.0, |plan| plan.evaluations);
        return Estimate {
            seconds: start.elapsed().as_secs_f64() * machines * points,
            is_lower_bound: true,
            failure: None,
        };
    }
    let seconds = match plan(spec) {
        Some(plan) => {
            // A search soon leaves the designs that fail, or that are slow to solve.
            let full = median(&trials, |trial| trial.full);
            let screened = median(&trials, |trial| trial.screened);
            plan.solves * (screened + growth_factor(spec) * (full - screened).max(0.0))
                + plan.screenings * screened
        }
        None => trials.iter().map(|trial| trial.full).sum::<f64>() / trials.len() as f64,
    };
    let all_failed = trials.iter().all(|trial| trial.failure.is_some());
    Estimate {
        seconds: seconds * points,
        is_lower_bound: false,
        failure: trials[0].failure.clone().filter(|_| all_failed),
    }
}

/// How much more a search's or a threshold's growth rates cost than those of the trials.
fn growth_factor(spec: &Spec) -> f64 {
    match samples(spec) {
        0 if spec.study() == Study::Search && spec.outline.stability => ALONG_A_THRESHOLD,
        FEWEST_TO_SHARE.. => WITH_SHARED_RESPONSES,
        _ => NEAR_A_THRESHOLD,
    }
}

/// The median over the trials that converged, or else over all.
fn median(trials: &[Trial], seconds: fn(&Trial) -> f64) -> f64 {
    let any_converged = trials.iter().any(|trial| trial.failure.is_none());
    let counted = trials
        .iter()
        .filter(|trial| trial.failure.is_none() == any_converged);
    let mut all: Vec<f64> = counted.map(seconds).collect();
    all.sort_by(f64::total_cmp);
    all[all.len() / 2]
}

fn try_places(spec: &Spec, sender: &Sender<Trial>) {
    let allowed = if spec.outline.stability {
        TRIALS_WITH_GROWTH
    } else {
        TRIALS
    };
    let start = Instant::now();
    let mut length = 2;
    for place in 1..=u64::from(PLACES)
        .min(spec.point_count() * (1 + 16 * spec.variables.len() as u64))
        as u32
    {
        // Reversing the bits of a count spreads any number of places evenly.
        let fraction = f64::from(place.reverse_bits()) / 2_f64.powi(32);
        let trial = match spec.study() {
            Study::Scan => of_scan(spec, fraction, &mut length, allowed / PLACES),
            Study::Search | Study::Threshold => of_search(spec, fraction, place),
        };
        if sender.send(trial).is_err() || start.elapsed() > allowed {
            return;
        }
    }
}

/// Times the start of the run at this fraction of the grid. `length` grows until that fills the time
/// that is `allowed`, so that its cold start counts as it does in the study.
fn of_scan(spec: &Spec, fraction: f64, length: &mut u64, allowed: Duration) -> Trial {
    let points = spec.point_count();
    let first = (fraction * points as f64) as u64;
    let count = (*length).min(run_length(spec)).min(points - first);
    let progress = Progress::default();
    let mut run: VecDeque<_> = std::iter::once(first..first + count).collect();
    let details = Details {
        sampling: Sampling::None,
        ..Details::of(spec)
    };
    let start = Instant::now();
    Walker::new(spec, &progress).pieces(&mut run, details);
    let solved = run.front().map_or(count, |rest| rest.start - first);
    let nominal = start.elapsed().as_secs_f64() / solved.max(1) as f64;
    *length = ((allowed.as_secs_f64() / nominal) as u64).max(2);

    let mut point = Point::new(spec);
    point.move_to(first);
    let samples = samples(spec);
    // A cold solve tells why the points failed, or gives the samples their start.
    let alone = (samples > 0 || progress.all_failed()).then(|| of_machine(spec, point));
    Trial {
        full: nominal + samples as f64 * alone.as_ref().map_or(0.0, |alone| alone.full),
        screened: 0.0,
        failure: alone
            .and_then(|alone| alone.failure)
            .filter(|_| progress.all_failed()),
    }
}

/// Times a design: first the spec's own, and then others all over the box.
fn of_search(spec: &Spec, fraction: f64, place: u32) -> Trial {
    let mut point = Point::new(spec);
    point.move_to((fraction * spec.point_count() as f64) as u64);
    for (index, variable) in spec.variables.iter().enumerate().filter(|_| place > 1) {
        // Multiples of different irrational numbers fill a box evenly.
        let fraction = (f64::from(place) * (index as f64 + 2.5).sqrt()).fract();
        let value = variable.bounds[0] + fraction * (variable.bounds[1] - variable.bounds[0]);
        point.set(
            spec.axes.len() + index,
            if variable.whole { value.round() } else { value },
        );
    }
    of_machine(spec, point)
}

/// Times a machine that starts from a solution nearby, as a sample or an evaluation does.
fn of_machine(spec: &Spec, point: Point) -> Trial {
    /// Without samples there is no machine nearby to time. One takes about this part of a cold solve.
    const WARM: f64 = 0.5;
    let progress = Progress::default();
    let mut worker = Worker::new(spec, point, &progress);
    let samples = samples(spec).min(SAMPLES);
    worker.most_samples = samples;
    let mut rows = Rows::default();
    let mut time = |with_growth: bool, warm: bool| {
        let details = if warm {
            Details::default()
        } else {
            Details::NOMINAL
        };
        worker.with_growth = with_growth;
        let start = Instant::now();
        worker.solve(0, warm, details, &mut rows);
        start.elapsed().as_secs_f64()
    };
    let cold = time(false, false);
    let start = if spec.study() == Study::Threshold {
        1.0
    } else {
        WARM
    };
    let [screened, full] = [false, true].map(|with_growth| match samples {
        0 if with_growth && spec.outline.stability => start * cold + time(true, true),
        0 => start * cold,
        _ => time(with_growth, true) / (1.0 + samples as f64),
    });
    Trial {
        full,
        screened,
        failure: rows.failure(),
    }
}
