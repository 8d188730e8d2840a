//! Solves a grid in fixed runs of neighbouring points.
//!
//! Each run starts cold and then follows its own solutions, so its results do not depend on which
//! thread takes it, or when.

use std::collections::VecDeque;
use std::ops::Range;

use super::analyser::Track;
use super::progress::Progress;
use super::rows::{Details, Rows};
use super::worker::Worker;
use crate::Spec;
use crate::spec::Point;
use crate::store::Kind;
use crate::store::parts::Piece;

/// A run is cut, and starts cold again, after about two seconds' work or when its rows fill 4 MB.
/// Both are counted, not timed, so the cuts always fall at the same points and a resumed run can
/// start from any of them.
const MOST_WORK: f64 = 2e8;
const MOST_CELLS: usize = 1 << 19;

/// A grid is cut into about so many runs, so that many threads and shards all have work. A run's length
/// stays within these bounds: its cold start costs about six points, and a long one delays a commit.
const AIMED_RUNS: u64 = 48;
const RUN_LENGTHS: [u64; 2] = [8, 1024];
/// Below this length the cold starts take a quarter of the time, so half as many runs will do.
const SHORT_RUN: u64 = 16;

/// The points of one run: whole lines along the last axis, where those are short enough.
pub fn run_length(spec: &Spec) -> u64 {
    if !spec.study().rows_are_results() {
        return 1;
    }
    let points = spec.point_count();
    let aim = (points / AIMED_RUNS)
        .max(SHORT_RUN.min(2 * points / AIMED_RUNS))
        .clamp(RUN_LENGTHS[0], RUN_LENGTHS[1]);
    let line = spec.axes.last().map_or(1, |axis| axis.count());
    if line > 2 * aim {
        aim
    } else {
        line * (aim / line).max(1)
    }
}

/// Sorts ranges of points into runs. In an extended grid a run has several, with stored points
/// between them.
pub fn runs(ranges: Vec<Range<u64>>, length: u64) -> impl Iterator<Item = VecDeque<Range<u64>>> {
    let split = move |range: Range<u64>| {
        (range.start / length..range.end.div_ceil(length))
            .map(move |run| range.start.max(run * length)..range.end.min((run + 1) * length))
    };
    let mut ranges = ranges.into_iter().flat_map(split).peekable();
    std::iter::from_fn(move || {
        let run = ranges.peek()?.start / length;
        Some(std::iter::from_fn(|| ranges.next_if(|range| range.start / length == run)).collect())
    })
}

pub struct Walker<'a> {
    /// The point before, since the last cold start.
    last: Option<u64>,
    spec: &'a Spec,
    progress: &'a Progress,
    worker: Worker<'a>,
    /// The axes that have several values, the fastest first.
    axes: Vec<Axis>,
}

struct Axis {
    /// The axis's place among the parameters.
    parameter: usize,
    count: u64,
    /// The solutions along it at which the faster axes start.
    track: Track,
}

impl<'a> Walker<'a> {
    pub fn new(spec: &'a Spec, progress: &'a Progress) -> Self {
        let axes = spec
            .axes
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, axis)| axis.count() > 1);
        Self {
            spec,
            progress,
            worker: Worker::new(spec, Point::new(spec), progress),
            last: None,
            axes: axes
                .map(|(parameter, values)| Axis {
                    parameter,
                    count: values.count(),
                    track: Track::default(),
                })
                .collect(),
        }
    }

    /// Solves points from the start of a run until the next cut. There are no pieces if the run was
    /// told to stop before that.
    pub fn pieces(
        &mut self,
        run: &mut VecDeque<Range<u64>>,
        details: Details,
    ) -> Option<Vec<Piece>> {
        let progress = self.progress;
        let mut pieces = Vec::new();
        let mut cells = 0;
        self.axes.iter_mut().for_each(|axis| axis.track.clear());
        self.worker.work = 0.0;
        self.last = None;
        while let Some(points) = run
            .front_mut()
            .filter(|_| self.worker.work < MOST_WORK && cells < MOST_CELLS)
        {
            let first = points.start;
            let mut rows = Rows::default();
            while !points.is_empty()
                && self.worker.work < MOST_WORK
                && cells + rows.cells() < MOST_CELLS
            {
                if progress.is_stopped() {
                    return None;
                }
                let converged = self.step(points.start, details, &mut rows);
                progress.count(1, converged);
                points.start += 1;
            }
            cells += rows.cells();
            let tables = rows
                .details(self.spec)
                .chain([(Kind::Points, rows.points(self.spec, first, None))]);
            pieces.push(Piece::new(None, first..points.start, tables.collect()));
            run.pop_front_if(|points| points.is_empty());
        }
        Some(pieces)
    }

    /// Follows a point's run from its start, and returns the rows of that point alone.
    pub fn retrace(mut self, number: u64, details: Details) -> Rows {
        for earlier in number - number % run_length(self.spec)..number {
            self.step(earlier, Details::NOMINAL, &mut Rows::default());
        }
        let mut rows = Rows::default();
        self.step(number, details, &mut rows);
        rows
    }

    fn step(&mut self, number: u64, details: Details, rows: &mut Rows) -> bool {
        let worker = &mut self.worker;
        worker.point.move_to(number);
        // The axes before the one that has moved on have started again.
        let mut now = number;
        let mut before = self.last.replace(number).unwrap_or(number.wrapping_sub(1));
        let mut restarted = 0;
        while let Some(axis) = self
            .axes
            .get(restarted)
            .filter(|axis| now / axis.count != before / axis.count)
        {
            now /= axis.count;
            before /= axis.count;
            restarted += 1;
        }
        let warm = self.axes.get(restarted).is_some_and(|axis| {
            // Variants may have nothing in common, so each starts cold.
            self.spec.parameters[axis.parameter].variants.is_empty()
                && axis
                    .track
                    .predict(worker.point.values()[axis.parameter], &mut worker.analyser)
        });
        self.axes[..restarted]
            .iter_mut()
            .for_each(|axis| axis.track.clear());
        let converged = worker.solve(number, warm, details, rows);
        for axis in self
            .axes
            .iter_mut()
            .take(restarted + 1)
            .filter(|_| converged)
        {
            axis.track
                .push(worker.point.values()[axis.parameter], &worker.analyser);
        }
        converged
    }
}
