//! Estimates a study's time and disk from a few of its points.

use std::collections::VecDeque;
use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::DecimalBytes;

use super::grid::{Walker, run_length};
use super::progress::Progress;
use super::rows::{Details, Rows, Sampling};
use super::sampler::Sampler;
use super::worker::Worker;
use crate::Spec;
use crate::equilibrium::Failure;
use crate::spec::Point;
use crate::spec::Study;
use crate::store::{Kind, files};

/// A search takes about the first number of evaluations, and the second for each variable.
const EVALUATIONS: [f64; 2] = [350.0, 100.0];

pub struct Estimate {
    /// The time that the study takes on one core.
    pub seconds: f64,
    /// The number of samples of each point.
    pub samples: usize,

    /// Why one of the points that were tried has failed, if all have.
    pub failure: Option<Failure>,
}

/// The typical number of nodes in the profile of a bunch, and below it that of the modes of a
/// point.
const NODES: usize = 120;
const MODES: usize = 10;

/// The rows in `points.parquet` for each point of the grid.
fn evaluations(spec: &Spec) -> f64 {
    let budget = Point::new(spec)
        .goal()
        .ok()
        .flatten()
        .map_or(f64::MAX, |goal| goal.budget as f64);
    match spec.study() {
        Study::Scan => 1.0,
        Study::Search => {
            (EVALUATIONS[0] + EVALUATIONS[1] * spec.variables.len() as f64).min(budget)
        }
    }
}

fn samples(spec: &Spec) -> usize {
    Point::new(spec)
        .draws()
        .ok()
        .flatten()
        .map_or(0, |draws| draws.samples)
}

/// The size of the finished tables. It solves nothing.
pub fn bytes(spec: &Spec) -> f64 {
    let bunches = Point::new(spec)
        .setup()
        .map_or(1, |setup| setup.machine.fill.buckets().len());
    let rows = |kind: Kind| match kind {
        Kind::Bunches => bunches,
        Kind::Profiles => bunches * NODES,
        Kind::Samples => samples(spec),
        _ => MODES,
    };
    let width = |kind: Kind| Rows::shape(spec, kind).names().count();
    let details: usize = Details::of(spec)
        .kinds()
        .map(|kind| rows(kind) * width(kind))
        .sum();
    8.0 * (evaluations(spec) * width(Kind::Points) as f64 + details as f64)
        * spec.point_count() as f64
}

/// A warning, if the folder's disk has no room for the parts of so many more points, and then for
/// the tables.
pub fn lack_of_room(spec: &Spec, folder: &Path, points: u64) -> Option<String> {
    let needed = bytes(spec) * (1.0 + points as f64 / spec.point_count() as f64);
    let free = files::free_bytes(folder)?;
    let [needed_text, free_text] = [needed, free].map(|bytes| DecimalBytes(bytes as u64));
    (needed > free).then(|| {
        format!(
            "the run needs about {needed_text} of disk space until it \
        finishes, and {} has {free_text} free; make room, choose another --out, or store less \
        with `output`",
            folder.display()
        )
    })
}

pub fn estimate(spec: &Spec) -> Estimate {
    let nominal = match spec.study() {
        Study::Scan => of_scan(spec),
        Study::Search => of_searches(spec),
    };
    let samples = samples(spec);
    let each = [0.5, 0.9, 0.1]
        .into_iter()
        .find_map(|fraction| sample_seconds(spec, fraction))
        .unwrap_or(0.0);
    let all = samples as f64 * evaluations(spec) * spec.point_count() as f64;
    Estimate {
        seconds: nominal.seconds + each * all,
        samples,
        ..nominal
    }
}

/// The time of one sample, at this fraction of the way through the grid, if there is a solution there.
fn sample_seconds(spec: &Spec, fraction: f64) -> Option<f64> {
    let progress = Progress::default();
    let sampler = Sampler::of(spec, &progress)?;
    let mut worker = Worker::new(spec, Point::new(spec), &progress);
    worker
        .point
        .move_to((fraction * spec.point_count() as f64) as u64);
    worker
        .solve(0, false, Details::NOMINAL, &mut Rows::default())
        .then_some(())?;
    let draws = worker.point.draws().ok()??;
    let nominal = worker.analyser.start();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .ok()?;
    pool.install(|| {
        let start = Instant::now();
        let mut solved = 0;
        while solved < draws.samples && start.elapsed() < Duration::from_millis(100) {
            solved += sampler
                .solve(&draws, solved..solved + 1, &nominal, f64::MAX)
                .len();
        }
        Some(start.elapsed().as_secs_f64() / solved as f64)
    })
}

/// The searches without their samples. An evaluation starts warm, and takes about half a cold solve.
fn of_searches(spec: &Spec) -> Estimate {
    let start = Instant::now();
    let row = Worker::alone(spec, Point::new(spec), 0, Details::NOMINAL);
    Estimate {
        seconds: 0.5
            * start.elapsed().as_secs_f64()
            * evaluations(spec)
            * spec.point_count() as f64,
        samples: 0,
        failure: row.failure().filter(|_| !solves_elsewhere(spec)),
    }
}

/// A scan without its samples.
fn of_scan(spec: &Spec) -> Estimate {
    let points = spec.point_count();
    let progress = Progress::default();
    let mut walker = Walker::new(spec, &progress);
    let start = Instant::now();
    let length = run_length(spec);
    let mut solved = 0;
    let mut sample = 2;
    // The samples grow while they are quick, and are spread over the grid.
    for place in [0.5, 0.2, 0.8, 0.0, 0.65, 0.35] {
        let first = (points as f64 * place) as u64 / length * length;
        let end = points.min(first + sample.min(length));
        let mut run: VecDeque<_> = std::iter::once(first..end).collect();
        walker.pieces(
            &mut run,
            Details {
                sampling: Sampling::None,
                ..Details::of(spec)
            },
        );
        solved += run.front().map_or(end, |rest| rest.start) - first;
        if start.elapsed() > Duration::from_millis(300) {
            break;
        }
        sample = ((0.05 * solved as f64 / start.elapsed().as_secs_f64()) as u64).max(4);
    }
    let fraction = points as f64 / solved.max(1) as f64;
    Estimate {
        seconds: start.elapsed().as_secs_f64() * fraction,

        samples: 0,
        failure: progress
            .all_failed()
            .then(|| {
                let mut point = Point::new(spec);
                point.move_to(points / 2 / length * length);
                Worker::alone(spec, point, 0, Details::NOMINAL).failure()
            })
            .flatten(),
    }
}

/// Whether a search's machine solves at one of a few places between its bounds.
fn solves_elsewhere(spec: &Spec) -> bool {
    [0.5, 0.9, 0.1].into_iter().any(|fraction| {
        let mut point = Point::new(spec);
        point.move_to((fraction * spec.point_count() as f64) as u64);
        for (index, variable) in spec.variables.iter().enumerate() {
            let value = variable.bounds[0] + fraction * (variable.bounds[1] - variable.bounds[0]);
            point.set(
                spec.axes.len() + index,
                if variable.whole { value.round() } else { value },
            );
        }
        Worker::alone(spec, point, 0, Details::NOMINAL)
            .failure()
            .is_none()
    })
}
