//! Times a few machines of a study: at places all over it, and for a search also where it will end.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::samples;
use crate::Spec;
use crate::equilibrium::Failure;
use crate::spec::{Point, Rank, Study};
use crate::study::grid::{Walker, run_length};
use crate::study::progress::Progress;
use crate::study::rows::{Details, Rows, Sampling};
use crate::study::worker::Worker;

/// Each kind of trial ends after this time. Growth rates get longer, since their cost differs tenfold from
/// place to place.
const TRIALS: Duration = Duration::from_millis(400);
const TRIALS_WITH_GROWTH: Duration = Duration::from_millis(2500);
/// The trials aim at so many places. Quick ones go on to the second number, so that the tables that points
/// share count as little as in the study.
const PLACES: u32 = 16;
const MOST_PLACES: u32 = 64;
/// The most samples that are timed at one place.
const SAMPLES: usize = 6;
/// So many halvings lead from the best design to the constraint that holds it back. The last ones stand for
/// the designs of a local stage.
const HALVINGS: usize = 9;
const NEAR_HALVINGS: usize = 4;

/// What was timed at one place.
pub struct Trial {
    /// The seconds of a machine in full, and without its growth rates. For a scan the first is that of
    /// a point with all its samples.
    pub full: f64,
    pub screened: f64,
    /// Whether the design is like those near which a search ends.
    pub is_near: bool,
    pub failure: Option<Failure>,
}

/// Hands each trial to `report`, until that wants no more.
pub fn run(spec: &Spec, report: &mut dyn FnMut(Trial) -> bool) {
    let allowed = if spec.outline.stability {
        TRIALS_WITH_GROWTH
    } else {
        TRIALS
    };
    let start = Instant::now();
    let places = if spec.variables.is_empty() {
        spec.point_count().min(MOST_PLACES.into()) as u32
    } else {
        MOST_PLACES
    };
    let mut length = 2;
    let mut designs = Vec::new();
    for place in 1..=places {
        // Reversing the bits of a count spreads any number of places evenly.
        let fraction = f64::from(place.reverse_bits()) / 2_f64.powi(32);
        let trial = if spec.study() == Study::Scan {
            of_scan(spec, fraction, &mut length, allowed / PLACES)
        } else {
            let point = design(spec, fraction, place);
            let (trial, rank) = of_machine(spec, point.clone());
            designs.push((point, rank));
            trial
        };
        if !report(trial) {
            return;
        } else if start.elapsed() > allowed {
            break;
        }
    }
    if spec.study() == Study::Search {
        approach_optimum(spec, &designs, allowed, report);
    }
}

/// A search spends most of its time at its best designs, which lie on a constraint if one holds them back.
/// They can cost tenfold, as near the threshold of an instability. So this bisects between the best design
/// and the least infeasible one with a better objective, or else between the best two.
fn approach_optimum(
    spec: &Spec,
    designs: &[(Point, Rank)],
    allowed: Duration,
    report: &mut dyn FnMut(Trial) -> bool,
) {
    let mut ranked: Vec<_> = designs
        .iter()
        .filter(|design| design.1.violation.is_finite())
        .collect();
    ranked.sort_by(|a, b| a.1.compare(&b.1));
    let [best, second, ..] = ranked[..] else {
        return;
    };
    let tempting = ranked
        .iter()
        .find(|design| design.1.objective < best.1.objective);
    let (mut best, mut other) = (best.clone(), tempting.unwrap_or(&second).0.clone());
    let start = Instant::now();
    for halving in 0..HALVINGS {
        let mut middle = best.0.clone();
        for (index, variable) in (spec.axes.len()..).zip(&spec.variables) {
            let value = 0.5 * (best.0.values()[index] + other.values()[index]);
            middle.set(index, if variable.whole { value.round() } else { value });
        }
        let (trial, rank) = of_machine(spec, middle.clone());
        let is_last = start.elapsed() > allowed;
        let is_near = is_last || halving + NEAR_HALVINGS >= HALVINGS;
        if (is_near && !report(Trial { is_near, ..trial })) || is_last {
            return;
        } else if rank.compare(&best.1).is_lt() || (tempting.is_some() && rank.is_feasible()) {
            best = (middle, rank);
        } else {
            other = middle;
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
    let alone = (samples > 0 || progress.all_failed()).then(|| of_machine(spec, point).0);
    Trial {
        full: nominal + samples as f64 * alone.as_ref().map_or(0.0, |alone| alone.full),
        screened: 0.0,
        is_near: false,
        failure: alone
            .and_then(|alone| alone.failure)
            .filter(|_| progress.all_failed()),
    }
}

/// The spec's own design comes first, and then others all over the box.
fn design(spec: &Spec, fraction: f64, place: u32) -> Point<'_> {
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
    point
}

/// Times a machine that starts from a solution nearby, as a sample or an evaluation does, and ranks it
/// by the search's goal.
fn of_machine(spec: &Spec, point: Point) -> (Trial, Rank) {
    /// Without samples there is no machine nearby to time. One takes about this part of a cold solve.
    const WARM: f64 = 0.7;
    let goal = point.goal().ok().flatten();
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
        rows = Rows::default();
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
    let failure = rows.failure();
    let rank = goal.map_or(Rank::FAILED, |goal| {
        goal.rank(&rows.values, failure.is_none())
    });
    (
        Trial {
            full,
            screened,
            is_near: false,
            failure,
        },
        rank,
    )
}
