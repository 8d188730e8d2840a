//! Moves a root to that of a slightly different function, with as few of its values as possible.

use num_complex::Complex64;

use super::count::{Characteristic, Sample};

const MOST_STEPS: usize = 5;
/// The first step has the other function's slope, which may be off by a tenth. It is only the last if
/// it is this fraction of the tolerance.
const FIRST_STEP: f64 = 0.25;

/// A simple root, with the log of the function's slope there.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub root: Complex64,
    slope: Complex64,
}

impl Crossing {
    /// Takes the slope over a `step` that is much longer than the root's error.
    pub fn new(function: &impl Characteristic, root: Complex64, step: f64) -> Self {
        Self {
            root,
            slope: function.logs(&[root + step])[0] - step.ln(),
        }
    }

    /// The straight line through two values of a function.
    pub fn through(first: Sample, second: Sample) -> Self {
        let slope = first.log
            + (((second.log - first.log).exp() - 1.0) / (second.place - first.place)).ln();
        Self {
            root: first.place - (first.log - slope).exp(),
            slope,
        }
    }

    /// The secant method. It ends with a step below `tolerance`, which leaves a small fraction of that.
    /// It gives up on a root that moves further than `reach`.
    pub fn moved_to(
        self,
        function: &impl Characteristic,
        tolerance: f64,
        reach: f64,
    ) -> Option<Self> {
        let Self {
            mut root,
            mut slope,
        } = self;
        let mut log = function.logs(&[root])[0];
        for index in 0..MOST_STEPS {
            let step = -(log - slope).exp();
            root += step;
            if !step.is_finite() || (root - self.root).norm() > reach {
                return None;
            } else if step.norm() < tolerance * if index == 0 { FIRST_STEP } else { 1.0 } {
                return Some(Self { root, slope });
            }
            let next = function.logs(&[root])[0];
            slope = log + (((next - log).exp() - 1.0) / step).ln();
            log = next;
        }
        None
    }
}
