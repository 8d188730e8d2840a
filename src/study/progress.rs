//! How far a run has come, and how it ended.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// What the solving threads have done in this process.
#[derive(Debug, Default)]
pub struct Progress {
    /// Points of the grid, or searches.
    pub done: AtomicU64,
    /// Points or evaluations, and how many of them failed.
    pub solved: AtomicU64,
    pub failed: AtomicU64,
    pub samples: AtomicU64,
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
