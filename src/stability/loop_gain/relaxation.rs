//! The rightmost eigenvalue among many close ones, from how fast `e^(tA)` lets a vector grow.
//!
//! A mode that reaches only a few bunches has its eigenvalues all along a curve, where Arnoldi's
//! method finds none that stands out.

use pulp::Simd;

use super::arnoldi::{Operator, add_scaled, normalise};
use crate::numerics::lanes::Row;

/// The rate is taken over the second half of this time, which leaves an error of about 1e-4.
const TIME: f64 = 4096.0;
/// A step times the map's norm, and the terms of Taylor's series that this takes.
const STEP: f64 = 1.5;
const TERMS: usize = 7;
const FEWEST_STEPS: usize = 256;
/// A map with a larger norm would take too many steps.
const LARGEST_NORM: f64 = 30.0;

/// Returns the real part, and the number of times that the map was applied.
#[inline(always)]
pub fn rightmost<S: Simd>(
    simd: S,
    map: &mut impl Operator<f64>,
    norm: f64,
    start: &[Row],
) -> Option<(f64, usize)> {
    if !(f64::MIN_POSITIVE..LARGEST_NORM).contains(&norm) {
        return None;
    }
    let step = STEP / norm;
    let half = ((0.5 * TIME * norm / STEP) as usize).max(FEWEST_STEPS / 2);
    let mut vector = start.to_vec();
    let mut term = start.to_vec();
    let mut next = start.to_vec();
    let mut growth = 0.0;
    for index in 0..2 * half {
        term.copy_from_slice(&vector);
        let mut factor = 1.0;
        for power in 1..=TERMS {
            map.apply(simd, &term, &mut next);
            std::mem::swap(&mut term, &mut next);
            factor *= step / power as f64;
            add_scaled(simd, &mut vector, factor, &term);
        }
        let log = normalise(simd, &mut vector).ln();
        growth += if index < half { 0.0 } else { log };
    }
    growth
        .is_finite()
        .then_some((growth / (half as f64 * step), 2 * half * TERMS))
}
