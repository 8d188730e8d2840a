//! The work that one beam's growth rates have taken, and the bound on it.
//!
//! Work is counted and not timed, so a result is the same on any machine and under any load. Its
//! unit is that of a solve, about 10 ns.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use num_complex::Complex64;

/// The most work for one verdict, which takes about half a minute. The hardest of the random
/// machines that converges needs less.
pub const FOR_A_VERDICT: f64 = 3e9;

pub struct Effort<'a> {
    spent: Cell<f64>,
    limit: Cell<f64>,
    /// Counts the frequencies that have been tried, so that progress can show signs of life.
    pulse: &'a AtomicU64,
}

/// The work of one bunch's response at one frequency.
pub fn of_response(degree: usize) -> f64 {
    (degree as f64).powi(4) / 200.0
}

impl<'a> Effort<'a> {
    pub fn new(pulse: &'a AtomicU64) -> Self {
        Self {
            spent: Cell::new(0.0),
            limit: Cell::new(FOR_A_VERDICT),
            pulse,
        }
    }

    pub fn spent(&self) -> f64 {
        self.spent.get()
    }

    /// Allows this much work from now on, in place of what was left.
    pub fn allow(&self, work: f64) {
        self.limit.set(self.spent() + work);
    }

    pub fn is_exhausted(&self) -> bool {
        self.spent() >= self.limit.get()
    }

    /// Books work that is about to be done. Returns whether it is within the bound.
    pub fn spend(&self, work: f64) -> bool {
        self.spent.set((self.spent() + work).min(self.limit.get()));
        !self.is_exhausted()
    }

    /// A function's logs at these places, which take `each` of work. Past the bound they are NaN, which
    /// ends any count of roots.
    pub fn logs(
        &self,
        places: &[Complex64],
        each: f64,
        find: impl FnOnce() -> Vec<Complex64>,
    ) -> Vec<Complex64> {
        self.pulse.fetch_add(places.len() as u64, Relaxed);
        if self.spend(each * places.len() as f64) {
            find()
        } else {
            vec![Complex64::new(f64::NAN, f64::NAN); places.len()]
        }
    }
}
