//! How far a run has come, and how it ended.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use indicatif::HumanCount;

use crate::Spec;
use crate::spec::Study;
use crate::units::{counted, duration, significant};

/// One whole search, in the units of [`Progress::begun`].
pub const WHOLE: u64 = 1_000_000;
/// A point is slow if none has been finished for this many seconds.
const SLOW: f64 = 1.5;

/// What the solving threads have done in this process.
#[derive(Debug, Default)]
pub struct Progress {
    /// Points of the grid, or searches.
    pub done: AtomicU64,
    /// How far the searches that are under way have come, together.
    pub begun: AtomicU64,
    /// Points or evaluations, and how many of them failed.
    pub solved: AtomicU64,
    pub failed: AtomicU64,
    pub samples: AtomicU64,
    /// The frequencies at which growth rates have been sought, which rise within a slow point too.
    pub frequencies: AtomicU64,
    stopped: AtomicBool,
}

impl Progress {
    pub fn count(&self, done: u64, converged: bool) {
        self.done.fetch_add(done, Relaxed);
        self.solved.fetch_add(1, Relaxed);
        if !converged {
            self.failed.fetch_add(1, Relaxed);
        }
    }

    pub fn count_sample(&self) {
        self.samples.fetch_add(1, Relaxed);
    }

    pub fn all_failed(&self) -> bool {
        self.failed.load(Relaxed) == self.solved.load(Relaxed)
    }

    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }
}

/// Puts progress into words.
pub struct Meter {
    study: Study,
    pub noun: &'static str,
    /// The size of the study, as in [`Event::Started`].
    pub total: u64,
    pub stored: u64,
    pub started: Instant,
    /// How many points and samples had been solved when that last changed, and when it did.
    last_change: Cell<(u64, Instant)>,
}

impl Meter {
    pub fn new(spec: &Spec) -> Self {
        Self {
            study: spec.study(),
            noun: spec.study().grid_noun(),
            total: spec.point_count(),
            stored: 0,
            started: Instant::now(),
            last_change: Cell::new((0, Instant::now())),
        }
    }

    pub fn start(&mut self, total: u64, stored: u64) {
        self.total = total;
        self.stored = stored;
        self.started = Instant::now();
    }

    pub fn describe(&self, progress: &Progress) -> String {
        let [done, solved, failed, samples] = [
            &progress.done,
            &progress.solved,
            &progress.failed,
            &progress.samples,
        ]
        .map(|count| count.load(Relaxed));
        let seconds = self.started.elapsed().as_secs_f64();
        let left = self.total.saturating_sub(self.stored + done);
        let mut parts = vec![format!(
            "{}/{}",
            HumanCount(self.stored + done),
            counted(self.total, self.noun)
        )];
        parts.extend(
            (!self.study.rows_are_results()).then(|| counted(solved, self.study.row_noun())),
        );
        parts.push(format!("{}/s", significant(solved as f64 / seconds, 3)));
        parts.extend((samples > 0).then(|| counted(samples, "sample")));
        let begun = progress.begun.load(Relaxed) as f64 / WHOLE as f64;
        if left > 0 && done as f64 + begun > 0.0 {
            let to_do = (left as f64 - begun).max(0.0);
            parts.push(format!(
                "{} left",
                duration(seconds * to_do / (done as f64 + begun))
            ));
        }
        parts.push(format!("{} failed", HumanCount(failed)));
        parts.extend(
            self.sign_of_life(solved + samples, progress)
                .filter(|_| left > 0),
        );
        parts.join(", ")
    }

    /// Says what has been done within a point that takes long.
    fn sign_of_life(&self, finished: u64, progress: &Progress) -> Option<String> {
        if self.last_change.get().0 != finished {
            self.last_change.set((finished, Instant::now()));
        }
        let waited = self.last_change.get().1.elapsed().as_secs_f64();
        let tried = match progress.frequencies.load(Relaxed) {
            0 => String::new(),
            count => format!(
                " ({} frequencies tried for growth rates)",
                HumanCount(count)
            ),
        };
        (waited > SLOW).then(|| format!("at work on a slow point for {}{tried}", duration(waited)))
    }
}

pub enum Event<'a> {
    Warning(String),
    /// How many points or searches this process has, and how many of them were stored already.
    Started {
        total: u64,
        stored: u64,
    },
    Advanced(&'a Progress),
    Solved(&'a Progress),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    AlreadyFinished,
    Finished,
    /// This shard is stored, and waits for a merge.
    ShardStored,
}
