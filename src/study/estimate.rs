//! Estimates a study's time and disk from a few of its points.

use std::time::{Duration, Instant};

use super::grid::{Walker, run_length};
use super::progress::Progress;
use super::rows::Details;
use super::worker::Worker;
use crate::Spec;
use crate::equilibrium::Failure;
use crate::spec::Point;

/// About how many evaluations a search takes, at least and for each variable.
const EVALUATIONS: [f64; 2] = [350.0, 100.0];

pub struct Estimate {
    /// On one core.
    pub seconds: f64,
    pub bytes: f64,
    /// Why one of the points that were tried has failed, if all have.
    pub failure: Option<Failure>,
}

pub fn estimate(spec: &Spec) -> Estimate {
    let (points, progress) = (spec.point_count(), Progress::default());
    if spec.is_search() {
        let (point, start) = (Point::new(spec), Instant::now());
        let budget = point
            .goal()
            .ok()
            .flatten()
            .map_or(f64::MAX, |goal| goal.budget as f64);
        let evaluations =
            (EVALUATIONS[0] + EVALUATIONS[1] * spec.variables.len() as f64).min(budget);
        let row = Worker::alone(spec, point.clone(), 0, Details::default());
        let seconds = 0.5 * start.elapsed().as_secs_f64() * evaluations;
        let cells = row.cells() as f64 * evaluations
            + Worker::alone(spec, point, 0, Details::of(spec)).cells() as f64;
        return Estimate {
            seconds: seconds * points as f64,
            bytes: 8.0 * cells * points as f64,
            failure: row.failure().filter(|_| !solves_elsewhere(spec)),
        };
    }
    let (mut walker, start, length) = (Walker::new(spec), Instant::now(), run_length(spec));
    let (mut solved, mut cells, mut sample) = (0, 0, 2);
    // The samples grow while they are quick, and are spread over the grid.
    for place in [0.5, 0.2, 0.8, 0.0, 0.65, 0.35] {
        let first = (points as f64 * place) as u64 / length * length;
        let mut run = first..points.min(first + sample.min(length));
        cells += walker
            .piece(&mut run, &progress)
            .map_or(0, |piece| piece.cells());
        solved += run.start - first;
        if start.elapsed() > Duration::from_millis(300) {
            break;
        }
        sample = ((0.05 * solved as f64 / start.elapsed().as_secs_f64()) as u64).max(4);
    }
    let share = points as f64 / solved.max(1) as f64;
    Estimate {
        seconds: start.elapsed().as_secs_f64() * share,
        bytes: 8.0 * cells as f64 * share,
        failure: progress
            .all_failed()
            .then(|| {
                let mut point = Point::new(spec);
                point.move_to(points / 2 / length * length);
                Worker::alone(spec, point, 0, Details::default()).failure()
            })
            .flatten(),
    }
}

/// Whether a search's machine solves at one of a few places between its bounds.
fn solves_elsewhere(spec: &Spec) -> bool {
    [0.5, 0.9, 0.1].into_iter().any(|share| {
        let mut point = Point::new(spec);
        point.move_to((share * spec.point_count() as f64) as u64);
        for (index, variable) in spec.variables.iter().enumerate() {
            let value = variable.bounds[0] + share * (variable.bounds[1] - variable.bounds[0]);
            point.set(
                spec.axes.len() + index,
                if variable.whole { value.round() } else { value },
            );
        }
        Worker::alone(spec, point, 0, Details::default())
            .failure()
            .is_none()
    })
}
