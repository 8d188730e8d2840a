//! Estimates the roots that a line has counted, from contour integrals along it.
//!
//! This is the method of Delves and Lyness (Math. Comp. 21, 543). For any `w` that is analytic to the
//! right of the line, `Σ_roots w^p = ∮ w^p d(ln f) / 2πi`, and those sums give the polynomial whose roots
//! are the `w`. Unlike a fall of the phase, they take no notice of what lies to the left.

use std::f64::consts::PI;

use nalgebra::{DMatrix, Schur};
use num_complex::Complex64;

use super::count::Line;
use super::polish::Guess;

/// The samples are too coarse to tell more roots apart.
const MOST_ROOTS: usize = 6;
/// An estimate is off by about this fraction of its distance from the pole of `w`.
const UNCERTAINTY: f64 = 0.05;

/// Estimates the counted roots that are not known yet, the fastest first.
pub fn guesses(line: &Line, known: &[Complex64]) -> Vec<Guess> {
    let rate = line.samples[0].place.re;
    let mut passed: Vec<Complex64> = known
        .iter()
        .copied()
        .filter(|root| root.re > rate)
        .collect();
    passed.extend(
        passed
            .clone()
            .iter()
            .filter(|root| root.im != 0.0)
            .map(Complex64::conj),
    );
    let count = line.count.saturating_sub(passed.len());
    if !(1..=MOST_ROOTS).contains(&count) {
        return Vec::new();
    }
    // The samples crowd where the function has features, and `w` varies most over that range.
    let scale = line.samples[line.samples.len() / 4].place.im;
    let weight = |s: Complex64| scale / (s - rate + scale);
    let sum = |power: i32| {
        // The lower half of the line gives the conjugate of the upper.
        let integral: Complex64 = line
            .samples
            .windows(2)
            .map(|pair| {
                weight(0.5 * (pair[0].place + pair[1].place)).powi(power)
                    * (pair[1].log - pair[0].log)
            })
            .sum();
        -integral.im / PI
            - passed
                .iter()
                .map(|&root| weight(root).powi(power).re)
                .sum::<f64>()
    };
    let sums: Vec<f64> = (1..=count as i32).map(sum).collect();
    let guess = |weight: Complex64| {
        let distance = scale / weight;
        let uncertainty = UNCERTAINTY * distance.norm();
        let place = distance + rate - scale;
        Guess {
            place: Complex64::new(place.re.max(rate + 0.1 * uncertainty), place.im),
            uncertainty,
        }
    };
    let mut found: Vec<Guess> = from_power_sums(&sums).into_iter().map(guess).collect();
    found.retain(|guess| guess.place.is_finite() && guess.place.im >= 0.0);
    found.sort_by(|a, b| b.place.re.total_cmp(&a.place.re));
    found
}

/// The numbers whose first, second and further powers have these sums, by Newton's identities.
fn from_power_sums(sums: &[f64]) -> Vec<Complex64> {
    let count = sums.len();
    let mut coefficients = vec![1.0];
    for power in 1..=count {
        let terms = coefficients.iter().rev().zip(sums);
        coefficients.push(
            -terms
                .map(|(coefficient, sum)| coefficient * sum)
                .sum::<f64>()
                / power as f64,
        );
    }
    let companion = DMatrix::from_fn(count, count, |row, column| match row {
        0 => -coefficients[column + 1],
        _ => f64::from(row == column + 1),
    });
    Some(companion)
        .filter(|matrix| matrix.sum().is_finite())
        .and_then(|matrix| Schur::try_new(matrix, 1e-10, 60 * count))
        .map_or(Vec::new(), |schur| {
            schur.complex_eigenvalues().iter().copied().collect()
        })
}
