//! A wake as weights on the mesh.
//!
//! The log density that a bunch gives itself is `−μ q Σ K[i − k] w[k]`, with `w` the weights of the
//! nodes. `K` is the wake's step response `S(z) = ∫W`, integrated against the polynomials through
//! eight nodes. The mesh must therefore follow the bunch, but not the wake.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::{Pole, SPEED_OF_LIGHT, Wake};
use crate::numerics::mesh::{CARDINALS, Mesh};
use crate::numerics::quadrature::{cardinals, quadrature};

/// Shifts and weights that undo the smoothing by a Gaussian source, whose spectrum is `g`.
///
/// They make the filter `(1 − (1 − g)⁸)/g` of van Cittert's iteration, which amplifies a table's
/// noise eight times at most. It leaves 5e-4 of the wake for a bunch twice as long as the source.
fn sharpening(source_length: f64) -> Vec<(f64, f64)> {
    const POWERS: [f64; 8] = [8.0, -28.0, 56.0, -70.0, 56.0, -28.0, 8.0, -1.0];
    const STEP: f64 = 0.6;
    if source_length == 0.0 {
        return vec![(0.0, 1.0)];
    }
    let tap = |index: i32| {
        let place = STEP * f64::from(index);
        let gaussian = |power: usize| match power as f64 {
            0.0 => f64::from(index == 0),
            variance => STEP * (-0.5 * place * place / variance).exp() / (TAU * variance).sqrt(),
        };
        (
            place * source_length,
            (0..POWERS.len())
                .map(|power| POWERS[power] * gaussian(power))
                .sum(),
        )
    };
    (-24..=24).map(tap).collect()
}

#[derive(Clone, Debug, Default)]
pub struct Convolution {
    /// `K`, for distances from `1 − nodes` to `nodes − 1`.
    pub weights: Vec<f64>,
    /// How many nodes behind a node still act on it.
    pub reach: usize,
    step: f64,
    nodes: usize,
}

impl Convolution {
    pub fn new(mesh: &Mesh) -> Self {
        Self {
            weights: vec![0.0; 2 * mesh.nodes - 1],
            reach: 3,
            step: mesh.step,
            nodes: mesh.nodes,
        }
    }

    pub fn add(&mut self, wake: &Wake) {
        match wake {
            Wake::Resistance(ohms) => self.integrate(0, |_| 1, |_| ohms * SPEED_OF_LIGHT),
            Wake::Inductance(henries) => {
                self.weights[self.nodes - 1] += henries * SPEED_OF_LIGHT.powi(2) / self.step
            }
            Wake::Wall(coefficient) => self.integrate(
                0,
                |_| 1,
                |lag| coefficient * SPEED_OF_LIGHT * (SPEED_OF_LIGHT / (PI * lag)).sqrt(),
            ),
            Wake::Pole(pole) => self.add_pole(pole),
            Wake::Table {
                table,
                scale,
                source_length,
                source_position,
            } => self.add_table(&table.0, *scale, *source_length, *source_position),
            Wake::Spectrum { table, scale } => self.add_spectrum(&table.0, *scale),
        }
    }

    /// Past the first cell the response is a constant less a geometric series, so one cell's
    /// integrals serve all.
    fn add_pole(&mut self, pole: &Pole) {
        let turn = pole.kappa * self.step;
        let scale = pole.amplitude / pole.kappa;
        let pieces = (turn.norm() / 2.0).clamp(1.0, 16384.0).ceil() as usize;
        let mut values = [0.0; 8];
        let mut plain = [0.0; 8];
        let mut waves = [Complex64::ZERO; 8];
        for (place, weight) in quadrature(pieces) {
            let wave = scale * (-turn * place).exp() * weight;
            for (index, cardinal) in cardinals(place).into_iter().enumerate() {
                plain[index] += scale.re * weight * cardinal;
                waves[index] += wave * cardinal;
            }
        }
        let factor = (-turn).exp();
        let last = self.nodes as isize - 1;
        for cell in 0..=last + 3 {
            for ((value, plain), wave) in values.iter_mut().zip(plain).zip(&mut waves) {
                *value = plain - wave.re;
                *wave = if wave.l1_norm() > 1e-100 {
                    *wave * factor
                } else {
                    Complex64::ZERO
                };
            }
            self.spread(cell, values);
        }
    }

    /// Adds one cell's integrals to the eight nodes around it.
    fn spread(&mut self, cell: isize, values: [f64; 8]) {
        let last = self.nodes as isize - 1;
        for (distance, value) in (cell - 3..)
            .zip(values)
            .filter(|(distance, _)| distance.abs() <= last)
        {
            self.weights[(distance + last) as usize] += value;
        }
    }

    fn add_table(
        &mut self,
        table: &[(f64, f64)],
        scale: f64,
        source_length: f64,
        source_position: f64,
    ) {
        let step = self.step;
        let mut taps = sharpening(source_length);
        // The table is read at each lag plus the source's position.
        taps.iter_mut().for_each(|tap| tap.0 -= source_position);
        // What lies beyond the mesh is not needed.
        let farthest = (self.nodes + 3) as f64 * step - taps[0].0;
        let needed = table.partition_point(|sample| sample.0 <= farthest) + 1;
        let table = &table[..needed.min(table.len())];
        let areas = table.windows(2).scan(0.0, |area, pair| {
            *area += 0.5 * (pair[1].0 - pair[0].0) * (pair[0].1 + pair[1].1);
            Some(*area)
        });
        let areas: Vec<f64> = [0.0].into_iter().chain(areas).collect();
        let per_metre = (table.len() - 1) as f64 / (table[table.len() - 1].0 - table[0].0);
        let passed = |lag: f64| {
            // Most tables are evenly spaced, and need no search.
            let row = ((lag - table[0].0) * per_metre) as usize;
            match table.get(row..).and_then(<[_]>::first_chunk) {
                Some([start, end]) if (start.0..end.0).contains(&lag) => row + 1,
                _ => table.partition_point(|sample| sample.0 <= lag),
            }
        };
        let response = |lag: f64| match passed(lag) {
            0 => 0.0,
            all if all == table.len() => scale * areas[all - 1],
            next => {
                let (start, low) = table[next - 1];
                let (end, high) = table[next];
                scale
                    * (areas[next - 1]
                        + (lag - start)
                            * (low + 0.5 * (high - low) * (lag - start) / (end - start)))
            }
        };
        let first = ((table[0].0 + taps[0].0) / step)
            .floor()
            .clamp(-3.0 - self.nodes as f64, 0.0) as isize;
        let for_source = (0.5 * step / source_length).ceil().min(64.0) as usize;
        self.integrate(
            first,
            |lag| {
                (passed(lag + source_position + step) - passed(lag + source_position))
                    .clamp(1, for_source.max(1))
            },
            |lag| {
                taps.iter()
                    .map(|(shift, weight)| weight * response(lag - shift))
                    .sum()
            },
        );
    }

    /// Integrates a step response over the cells from `first` on, each cut into as many pieces as
    /// it needs.
    fn integrate(
        &mut self,
        first: isize,
        pieces: impl Fn(f64) -> usize,
        response: impl Fn(f64) -> f64,
    ) {
        let last = self.nodes as isize - 1;
        self.reach = self.reach.max((3 - first).min(last) as usize);
        for cell in first..=last + 3 {
            let mut moments = [0.0; 8];
            for (place, weight) in quadrature(pieces(cell as f64 * self.step)) {
                // Squaring the place takes up the resistive wall's 1/√z at the origin.
                let (place, weight) = if cell == 0 {
                    (place * place, 2.0 * place * weight)
                } else {
                    (place, weight)
                };
                let mut term = weight * response((cell as f64 + place) * self.step);
                for moment in &mut moments {
                    *moment += term;
                    term *= place;
                }
            }
            let integral = |terms: [f64; 8]| terms.iter().zip(moments).map(|(a, b)| a * b).sum();
            self.spread(cell, CARDINALS.map(integral));
        }
    }

    /// `S(z) = (c/π) ∫ Im[Z (e^(ikz) − 1)]/k dk`, up to the highest wavenumber that the mesh holds.
    fn add_spectrum(&mut self, table: &[(f64, Complex64)], scale: f64) {
        let centre = self.nodes - 1;
        self.reach = centre;
        let samples = spectrum_samples(table, PI / self.step, self.step * centre as f64);
        // Each wave waits for its last value, so several go in step.
        for samples in samples.chunks(8) {
            let mut values = [Complex64::ZERO; 8];
            let mut turns = [Complex64::ONE; 8];
            for (index, &(wavenumber, area)) in samples.iter().enumerate() {
                values[index] = area * (scale * SPEED_OF_LIGHT / PI / wavenumber);
                turns[index] = Complex64::cis(wavenumber * self.step);
            }
            let mut waves = [Complex64::ONE; 8];
            for distance in 1..=centre {
                let (mut odd, mut even) = (0.0, 0.0);
                for ((wave, turn), value) in waves.iter_mut().zip(turns).zip(values) {
                    *wave *= turn;
                    odd += value.re * wave.im;
                    even += value.im * (wave.re - 1.0);
                }
                self.weights[centre + distance] += even + odd;
                self.weights[centre - distance] += even - odd;
            }
        }
    }
}

/// Wavenumbers up to the `highest`, each with its fraction of `∫Z dk`, for waves over this `span`.
fn spectrum_samples(table: &[(f64, Complex64)], highest: f64, span: f64) -> Vec<(f64, Complex64)> {
    /// Between rows that a wave turns by less than this, two points are exact to about 1e-7.
    const NARROW: f64 = 0.15;
    const TWO_POINTS: [(f64, f64); 2] = [
        (0.211_324_865_405_187_1, 0.5),
        (0.788_675_134_594_812_9, 0.5),
    ];
    let mut samples = Vec::new();
    for pair in table.windows(2) {
        let [start, end] = [pair[0].0, pair[1].0].map(|frequency| TAU * frequency / SPEED_OF_LIGHT);
        let width = end.min(highest) - start;
        let sample = |(place, weight): (f64, f64)| {
            let impedance = pair[0].1 + (pair[1].1 - pair[0].1) * (place * width / (end - start));
            (start + place * width, impedance * (weight * width))
        };
        if start >= highest {
            break;
        } else if width * span >= NARROW {
            samples.extend(quadrature((width * span / 4.0).ceil() as usize).map(sample));
        } else if width > 0.0 {
            samples.extend(TWO_POINTS.map(sample));
        }
    }
    samples
}
