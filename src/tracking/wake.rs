//! A bunch's own wake between the nodes of an even grid.
//!
//! The density is linear between the nodes. The wake of one node at a distance `d` is then the second
//! difference of `D(z) = ∫∫W` over the step squared, which is finite for a resistance, an inductance and
//! a wall too.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::machine::{SPEED_OF_LIGHT, Wake};

/// The smoothing by a wake potential's source is undone by so many of van Cittert's iterations. More
/// would amplify a table's noise.
const SHARPENINGS: usize = 7;
/// Between two samples of an impedance, the farthest node's wave turns by this angle at most.
const TURN_PER_SAMPLE: f64 = 0.5;

/// The volts that a coulomb at one node takes from a particle, for distances from `−reach` to `reach`.
pub fn between_nodes(wakes: &[Wake], step: f64, reach: usize) -> Vec<f64> {
    let mut total = vec![0.0; 2 * reach + 1];
    for wake in wakes {
        let lags = (0..2 * reach + 3).map(|node| (node as f64 - (reach + 1) as f64) * step);
        let differences = |twice: &dyn Fn(f64) -> f64| {
            let values: Vec<f64> = lags.clone().map(twice).collect();
            values
                .windows(3)
                .map(|three| (three[0] - 2.0 * three[1] + three[2]) / (step * step))
                .collect::<Vec<_>>()
        };
        let own = match wake {
            Wake::Resistance(ohms) => differences(&|z| ohms * SPEED_OF_LIGHT * z.max(0.0)),
            Wake::Inductance(henries) => differences(&|z| {
                henries * SPEED_OF_LIGHT.powi(2) * (0.5 + z / step).clamp(0.0, 1.0)
            }),
            Wake::Wall(strength) => differences(&|z| {
                2.0 * strength * SPEED_OF_LIGHT * (SPEED_OF_LIGHT * z.max(0.0) / PI).sqrt()
            }),
            Wake::Pole(pole) => differences(&|z| {
                (pole.amplitude * z.max(0.0).powi(2) * second_remainder(-pole.kappa * z.max(0.0)))
                    .re
            }),
            Wake::Table {
                table,
                scale,
                source_length,
                source_position,
            } => {
                let integrals = Integrals::of(&table.0);
                sharpened(
                    differences(&|z| scale * integrals.at(z + source_position)),
                    source_length / step,
                )
            }
            Wake::Spectrum { table, scale } => of_spectrum(&table.0, step, reach)
                .into_iter()
                .map(|value| scale * value)
                .collect(),
        };
        total
            .iter_mut()
            .zip(own)
            .for_each(|(total, own)| *total += own);
    }
    total
}

/// `(e^x − 1 − x)/x²`, without the loss of digits at a small `x`.
fn second_remainder(x: Complex64) -> Complex64 {
    if x.norm() < 0.01 {
        0.5 + x / 6.0 * (1.0 + x / 4.0 * (1.0 + x / 5.0 * (1.0 + x / 6.0)))
    } else {
        (x.exp() - 1.0 - x) / (x * x)
    }
}

/// A table of a wake, with its first and its second integral at each row.
struct Integrals<'a> {
    table: &'a [(f64, f64)],
    sums: Vec<[f64; 2]>,
}

impl<'a> Integrals<'a> {
    fn of(table: &'a [(f64, f64)]) -> Self {
        let mut sums = vec![[0.0; 2]];
        for pair in table.windows(2) {
            let width = pair[1].0 - pair[0].0;
            let [first, second] = sums[sums.len() - 1];
            let bend = width * width * (2.0 * pair[0].1 + pair[1].1) / 6.0;
            sums.push([
                first + 0.5 * width * (pair[0].1 + pair[1].1),
                second + first * width + bend,
            ]);
        }
        Self { table, sums }
    }

    fn at(&self, z: f64) -> f64 {
        let Some(row) = self.table.partition_point(|row| row.0 <= z).checked_sub(1) else {
            return 0.0;
        };
        let (start, value) = self.table[row];
        let past = z - start;
        let bend = self.table.get(row + 1).map_or(0.0, |next| {
            past * past * (0.5 * value + past * (next.1 - value) / (6.0 * (next.0 - start)))
        });
        self.sums[row][1] + self.sums[row][0] * past + bend
    }
}

/// Undoes a Gaussian smoothing whose rms width is so many nodes.
fn sharpened(blurred: Vec<f64>, width: f64) -> Vec<f64> {
    // Each pass over three nodes adds a third of a node squared to the variance, or less.
    let passes = (3.0 * width * width).ceil().min(1e4);
    let mut sharp = blurred.clone();
    for _ in (0..SHARPENINGS).filter(|_| width > 0.0) {
        let mut again = sharp.clone();
        (0..passes as usize)
            .for_each(|_| add_curvature(&mut again, (0.5 * width * width / passes).min(1.0 / 6.0)));
        sharp
            .iter_mut()
            .zip(blurred.iter().zip(again))
            .for_each(|(sharp, (blurred, again))| *sharp += blurred - again);
    }
    sharp
}

/// Adds this multiple of the second differences, and leaves the two ends as they are.
#[inline(always)]
pub fn add_curvature(values: &mut [f64], multiple: f64) {
    let mut before = values[0];
    for index in 1..values.len() - 1 {
        let own = values[index];
        values[index] += multiple * (before - 2.0 * own + values[index + 1]);
        before = own;
    }
}

/// `(c/π) ∫ Re[Z e^(ikz)] sinc²(k·step/2) dk`, up to the first zero of that filter.
fn of_spectrum(table: &[(f64, Complex64)], step: f64, reach: usize) -> Vec<f64> {
    let mut values = vec![0.0; 2 * reach + 1];
    for pair in table.windows(2) {
        let [start, end] = [pair[0].0, pair[1].0].map(|frequency| TAU * frequency / SPEED_OF_LIGHT);
        let width = end.min(TAU / step) - start;
        let samples = (width * step * reach as f64 / TURN_PER_SAMPLE).ceil();
        for sample in 0..samples as usize {
            let past = width * (sample as f64 + 0.5) / samples;
            let angle = (start + past) * step;
            let impedance = pair[0].1 + (pair[1].1 - pair[0].1) * (past / (end - start));
            let filter = ((0.5 * angle).sin() / (0.5 * angle)).powi(2);
            let mut wave = impedance
                * Complex64::cis(-angle * reach as f64)
                * (filter * SPEED_OF_LIGHT / PI * width / samples);
            let turn = Complex64::cis(angle);
            for value in &mut values {
                *value += wave.re;
                wave *= turn;
            }
        }
    }
    values
}
