//! Shows that a count holds for a slightly different function too, from a few of its samples.
//!
//! By Rouché's theorem, two functions have the same count if their ratio stays near 1 along the line.
//! A small change of the function can only move the ratio far from 1 beside a root, so only the sample
//! nearest to each is taken again. That needs a function with no sharp pole, behind which a root could
//! hide.

use num_complex::Complex64;

use super::count::{Characteristic, Line};

/// The most that the ratio may differ from 1. The theorem allows 1, and the rest is room for what lies
/// between two samples.
const LARGEST_CHANGE: f64 = 0.4;

/// Whether no root of this function has come from the left of the line to more than `margin` right of
/// it. No root moves as far as `reach`.
pub fn holds(function: &impl Characteristic, line: &Line, reach: f64, margin: f64) -> bool {
    let samples = &line.samples;
    // Newton's step from each sample estimates the distance of the nearest root.
    let distance = |index: usize| {
        let around = &samples[index.saturating_sub(1)..samples.len().min(index + 2)];
        let (first, last) = (around[0], around[around.len() - 1]);
        ((last.place - first.place) / (last.log - first.log)).norm()
    };
    let distances: Vec<f64> = (0..samples.len()).map(distance).collect();
    // The nearest sample of all is always taken, so that the two functions are really compared.
    let reach = reach.max(distances.iter().copied().fold(f64::INFINITY, f64::min));
    let is_nearest = |&index: &usize| {
        let around = &distances[index.saturating_sub(1)..samples.len().min(index + 2)];
        distances[index] <= reach && around.iter().all(|&other| other >= distances[index])
    };
    let nearest: Vec<usize> = (0..samples.len()).filter(is_nearest).collect();
    let places: Vec<Complex64> = nearest.iter().map(|&index| samples[index].place).collect();
    nearest
        .iter()
        .zip(function.rough_logs(&places))
        .all(|(&index, log)| {
            let change = ((log - samples[index].log).exp() - 1.0).norm();
            // Beside a root, the ratio tells how far that root has moved.
            change < LARGEST_CHANGE || change * distances[index] < margin
        })
}
