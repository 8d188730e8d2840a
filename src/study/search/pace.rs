//! How far one search has come, as its part of the run's progress.

use std::sync::atomic::Ordering::Relaxed;

use super::plan::Plan;
use crate::study::progress::{Progress, WHOLE};

/// A search that takes longer than planned is always taken to have this fraction still to do.
const LEAST_LEFT: f64 = 0.1;

pub struct Pace<'a> {
    progress: &'a Progress,
    /// In units of one full solve. What was replayed from a stored run counts in neither.
    expected: f64,
    spent: f64,
    /// What it has added to the progress.
    reported: u64,
}

impl<'a> Pace<'a> {
    pub fn new(progress: &'a Progress, plan: Plan) -> Self {
        Self {
            progress,
            expected: plan.work(),
            spent: 0.0,
            reported: 0,
        }
    }

    pub fn add(&mut self, work: f64, is_replayed: bool) {
        if is_replayed {
            self.expected -= work;
        } else {
            self.spent += work;
        }
        let fraction = (self.spent / self.expected.max(1.0)).min(1.0 - LEAST_LEFT);
        let reached = self.reported.max((fraction * WHOLE as f64) as u64);
        self.progress
            .begun
            .fetch_add(reached - self.reported, Relaxed);
        self.reported = reached;
    }
}

impl Drop for Pace<'_> {
    fn drop(&mut self) {
        self.progress.begun.fetch_sub(self.reported, Relaxed);
    }
}
