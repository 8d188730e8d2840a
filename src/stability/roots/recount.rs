//! Shows that a count holds for a slightly different function too, from a few of its samples.
//!
//! By Rouché's theorem, two functions have the same count if their ratio stays near 1 along the line.
//! A small change of the function can only move the ratio far from 1 beside a root, so only the
//! samples near one are taken again. That needs a function with no sharp pole, behind which a root
//! could hide.

use num_complex::Complex64;

use super::count::{Characteristic, Line, change};

/// The most that the log of the ratio may be. The theorem allows `ln 2`, and the rest is room for
/// what lies between two samples.
const LARGEST_CHANGE: f64 = 0.5;
/// So many samples are taken again at least, however far all roots lie from the line.
const FEWEST_SAMPLES: usize = 4;

/// Whether the line's count is that of this function too. No root has moved as far as `reach`.
pub fn holds(function: &impl Characteristic, line: &Line, reach: f64) -> bool {
    let samples = &line.samples;
    // Newton's step from each sample estimates the distance of the nearest root.
    let distance = |index: usize| {
        let around = &samples[index.saturating_sub(1)..samples.len().min(index + 2)];
        let steps = around
            .windows(2)
            .map(|pair| (pair[1].place - pair[0].place) / (pair[1].log - pair[0].log));
        steps.map(Complex64::norm).fold(f64::INFINITY, f64::min)
    };
    let mut nearest: Vec<(f64, usize)> = (0..samples.len())
        .map(|index| (distance(index), index))
        .collect();
    nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
    nearest.truncate(
        nearest
            .partition_point(|sample| sample.0 < reach)
            .max(FEWEST_SAMPLES),
    );
    let places: Vec<Complex64> = nearest
        .iter()
        .map(|sample| samples[sample.1].place)
        .collect();
    let logs = function.logs(&places);
    nearest
        .iter()
        .zip(logs)
        .all(|(sample, log)| change(samples[sample.1].log, log).norm() < LARGEST_CHANGE)
}
