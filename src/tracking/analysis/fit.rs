//! Fits `A e^(s n) + B e^(s̄ n)` to a complex signal, by least squares.
//!
//! For a given `s` the amplitudes follow from linear equations, so only `s` is searched for. That is the
//! method of variable projection. The search starts from the peak of the signal's spectrum.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Matrix3x2, Vector2, Vector3};
use num_complex::Complex64;
use rustfft::FftPlanner;

/// The spectrum is sampled so many times more finely than the signal resolves it.
const PADDING: usize = 4;
/// The exponents that are tried first change the signal by up to so many e-folds, in steps of one.
const MOST_E_FOLDS: i32 = 12;
/// The search then halves its steps so many times, to about 1e-4 of an e-fold and of a radian.
const HALVINGS: usize = 13;
const MOST_MOVES: usize = 400;
/// With so many radians in the signal, a constant can be told from the mode, and is fitted too.
const RADIANS_FOR_A_CONSTANT: f64 = 3.0 * TAU;
/// This fraction of the first part's power is added to each part's. Without an oscillation the second part
/// vanishes, and this keeps it from passing for `n e^(s n)`.
const RIDGE: f64 = 1e-4;
/// The ridge itself costs a fit up to its own size, so a smaller difference between two fits means nothing.
const LEAST_GAIN_OF_A_WAVE: f64 = RIDGE;

pub struct Fit {
    /// `s`, for each sample.
    pub exponent: Complex64,
    /// The fraction of the signal's power that it explains.
    pub explained: f64,
}

pub fn exponential(signal: &[Complex64]) -> Fit {
    let count = signal.len() as f64;
    let mean = signal.iter().sum::<Complex64>() / count;
    let radians = peak(signal, mean) * count;
    let oscillates = radians > RADIANS_FOR_A_CONSTANT;
    let offset = if oscillates { mean } else { Complex64::ZERO };
    let signal: Vec<Complex64> = signal.iter().map(|value| value - offset).collect();
    // From here on an exponent is that over the whole signal.
    let tried = |whole: Complex64| (explained(&signal, whole / count, oscillates), whole);
    let drift = climb(&[0.0], 2, tried);
    let wave = climb(&[radians, 0.5 * radians, 0.0], 8, tried);
    // A very slow wave can imitate a drift, so a frequency is only given where it explains more.
    let (explained, whole) = if wave.0 > drift.0 + LEAST_GAIN_OF_A_WAVE {
        wave
    } else {
        drift
    };
    Fit {
        exponent: whole / count,
        explained,
    }
}

/// The fraction of the power that an exponent explains, and that exponent.
type Trial = (f64, Complex64);

/// Finds the best exponent by steps in so many directions of the complex plane. With two of them, it keeps
/// the frequency that it starts from.
fn climb(frequencies: &[f64], directions: u8, tried: impl Fn(Complex64) -> Trial) -> Trial {
    let better = |a: Trial, b: Trial| if b.0 > a.0 { b } else { a };
    let starts = (-MOST_E_FOLDS..=MOST_E_FOLDS).flat_map(|rate| {
        let at = move |&frequency| Complex64::new(rate.into(), frequency);
        frequencies.iter().map(at)
    });
    let mut best = starts.map(&tried).fold((0.0, Complex64::ZERO), better);
    let mut step = 1.0;
    let mut halvings = 0;
    for _ in 0..MOST_MOVES {
        let around = (0..directions).map(|direction| {
            let angle = TAU * f64::from(direction) / f64::from(directions);
            tried(best.1 + Complex64::from_polar(step, angle))
        });
        let moved = around.fold(best, better);
        if moved.1 == best.1 {
            step *= 0.5;
            halvings += 1;
        }
        best = moved;
        if halvings == HALVINGS {
            break;
        }
    }
    best
}

/// The size of the angular frequency, for each sample, at which the signal less its mean is strongest.
fn peak(signal: &[Complex64], mean: Complex64) -> f64 {
    let length = PADDING * signal.len().next_power_of_two();
    let mut spectrum: Vec<Complex64> = signal.iter().map(|value| value - mean).collect();
    spectrum.resize(length, Complex64::ZERO);
    FftPlanner::new()
        .plan_fft_forward(length)
        .process(&mut spectrum);
    let highest = (0..length)
        .max_by(|&a, &b| spectrum[a].norm_sqr().total_cmp(&spectrum[b].norm_sqr()))
        .unwrap_or(0);
    TAU * highest.min(length - highest) as f64 / length as f64
}

/// The fraction of the power that lies in the two parts of `e^(s n)`, and in a constant if that is wanted.
fn explained(signal: &[Complex64], exponent: Complex64, with_constant: bool) -> f64 {
    let mut normal = Matrix3::zeros();
    let mut projections = Matrix3x2::zeros();
    let factor = exponent.exp();
    // It is scaled to a greatest size of 1.
    let mut wave = Complex64::from((-exponent.re.max(0.0) * signal.len() as f64).exp());
    for value in signal {
        let basis = Vector3::new(wave.re, wave.im, with_constant.into());
        normal += basis * basis.transpose();
        projections += basis * Vector2::new(value.re, value.im).transpose();
        wave *= factor;
    }
    normal += Matrix3::identity() * (RIDGE * normal[(0, 0)]);
    let power: f64 = signal.iter().map(Complex64::norm_sqr).sum();
    normal.try_inverse().map_or(0.0, |inverse| {
        projections.dot(&(inverse * projections)) / power
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_a_growth_a_decay_and_a_drift() {
        for (rate, frequency, backward) in [
            (0.01, 0.7, 1.0),
            (-0.02, 0.3, 0.0),
            (0.012, 0.0, 0.0),
            (-0.007, 0.0, 1.0),
            (0.031, 0.0, 0.0),
            (0.01, 0.008, 0.0),
        ] {
            let exponent = Complex64::new(rate, frequency);
            let value = |n: i32| {
                (exponent * f64::from(n) + 0.4).exp()
                    + backward * (exponent.conj() * f64::from(n)).exp()
            };
            let fit = exponential(&(0..300).map(value).collect::<Vec<_>>());
            assert!(
                (fit.exponent.re - rate).abs() < 1e-4
                    && (fit.exponent.im.abs() - frequency).abs() < 1e-4,
                "{exponent}: {}",
                fit.exponent
            );
            assert!(fit.explained > 0.99);
        }
    }
}
