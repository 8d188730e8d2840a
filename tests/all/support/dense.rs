//! The paper's dense formulation, which shares nothing with the program.
//!
//! The unknowns are the bunches' Fourier amplitudes. Every bunch acts on every other through the
//! wake summed over all turns, integrals are plain trapezia on a fine fixed mesh, and Newton's
//! method uses a dense Jacobian from finite differences. It takes ringing resonators only.

use std::f64::consts::{PI, TAU};

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use serde_json::Value;

use super::random::LIGHT;

const NODES: usize = 1201;

struct Resonator {
    kappa: Complex64,
    amplitude: Complex64,
    /// `e^(κz)` at each node.
    waves: Vec<Complex64>,
    /// For an active one: `2 I Z*` at the RF frequency.
    line: Option<Complex64>,
}

pub struct Dense {
    z: Vec<f64>,
    response: f64,
    main_voltage: Vec<f64>,
    wavenumber: f64,
    circumference: f64,
    resonators: Vec<Resonator>,
    /// The position and the charge of each bunch.
    bunches: Vec<(f64, f64)>,
    /// The share of the current.
    scale: f64,
}

pub struct Solution {
    pub centroids: Vec<f64>,
    pub lengths: Vec<f64>,
    pub squares: Vec<f64>,
    pub loop_gain: f64,
}

impl Dense {
    pub fn new(spec: &Value, window: [f64; 2]) -> Self {
        let ring = |key: &str| spec["ring"][key].as_f64().unwrap();
        let frequency = ring("rf_frequency");
        let current = ring("current");
        let loss = ring("energy_loss");
        let voltage = ring("rf_voltage");
        let wavenumber = TAU * frequency / LIGHT;
        let circumference = ring("harmonic_number") * LIGHT / frequency;
        let phase = if ring("momentum_compaction") > 0.0 {
            PI - (loss / voltage).asin()
        } else {
            (loss / voltage).asin()
        };
        let z: Vec<f64> = (0..NODES)
            .map(|node| window[0] + (window[1] - window[0]) * node as f64 / (NODES - 1) as f64)
            .collect();
        let resonator = |cavity: &Value| {
            let get = |key: &str| cavity[key].as_f64();
            let resonance = get("frequency")
                .unwrap_or_else(|| get("harmonic").unwrap() * frequency + get("detuning").unwrap());
            let impedance = get("shunt_impedance").unwrap();
            let quality = get("quality_factor").unwrap();
            let k = TAU * resonance / LIGHT;
            let kappa = Complex64::new(
                k / (2.0 * quality),
                k * (1.0 - 0.25 / (quality * quality)).sqrt(),
            );
            let line = (cavity["mode"] == "active").then(|| {
                2.0 * current * impedance
                    / Complex64::new(
                        1.0,
                        quality * (resonance / frequency - frequency / resonance),
                    )
            });
            Resonator {
                kappa,
                amplitude: TAU * resonance * impedance / quality
                    * Complex64::new(1.0, -kappa.re / kappa.im),
                waves: z.iter().map(|z| (kappa * z).exp()).collect(),
                line,
            }
        };
        let charges: Vec<f64> = spec["fill"]["charges"]
            .as_array()
            .unwrap()
            .iter()
            .map(|charge| charge.as_f64().unwrap())
            .collect();
        let per_charge = current * circumference / LIGHT / charges.iter().sum::<f64>();
        Self {
            response: 1.0
                / (ring("momentum_compaction")
                    * ring("energy_spread").powi(2)
                    * ring("energy")
                    * circumference),
            main_voltage: z
                .iter()
                .map(|z| voltage * (wavenumber * z + phase).sin() - loss)
                .collect(),
            resonators: spec["cavities"]
                .as_object()
                .unwrap()
                .values()
                .map(resonator)
                .collect(),
            bunches: charges
                .iter()
                .enumerate()
                .filter(|bucket| *bucket.1 > 0.0)
                .map(|(bucket, charge)| (bucket as f64 * LIGHT / frequency, charge * per_charge))
                .collect(),
            z,
            wavenumber,
            circumference,
            scale: 0.0,
        }
    }

    /// For each bunch: an amplitude for each resonator, then one at the RF frequency.
    fn width(&self) -> usize {
        self.resonators.len() + 1
    }

    /// The fields that each bunch finds, laid out like the amplitudes. The last is the generator's.
    fn fields(&self, amplitudes: &[Complex64]) -> Vec<Complex64> {
        let width = self.width();
        let total = self.bunches.iter().map(|bunch| bunch.1).sum::<f64>();
        let mean: Complex64 = self
            .bunches
            .iter()
            .enumerate()
            .map(|(index, bunch)| {
                amplitudes[index * width + width - 1] * bunch.1 / total.max(1e-300)
            })
            .sum();
        let mut fields = Vec::new();
        for &(here, _) in &self.bunches {
            for (
                index,
                Resonator {
                    kappa, amplitude, ..
                },
            ) in self.resonators.iter().enumerate()
            {
                let from = |(source, &(there, charge)): (usize, &(f64, f64))| {
                    let behind = if here > there {
                        here - there
                    } else {
                        here - there + self.circumference
                    };
                    charge * amplitudes[source * width + index] * (-kappa * behind).exp()
                };
                fields.push(
                    self.scale
                        * amplitude
                        * self.bunches.iter().enumerate().map(from).sum::<Complex64>()
                        / (1.0 - (-kappa * self.circumference).exp()),
                );
            }
            fields.push(
                -self.scale
                    * mean
                    * self
                        .resonators
                        .iter()
                        .filter_map(|resonator| resonator.line)
                        .sum::<Complex64>(),
            );
        }
        fields
    }

    /// One bunch's weights in given fields and its own wake, by plain iteration.
    fn weights(&self, fields: &[Complex64], charge: f64) -> Vec<f64> {
        let step = self.z[1] - self.z[0];
        let mut weights = vec![0.0; NODES];
        let driven: Vec<f64> = self
            .z
            .iter()
            .zip(&self.main_voltage)
            .map(|(z, main)| {
                main - (fields[fields.len() - 1] * Complex64::cis(-self.wavenumber * z)).re
            })
            .collect();
        for _ in 0..200 {
            let mut voltage = driven.clone();
            for (resonator, field) in self.resonators.iter().zip(fields) {
                let mut passed = Complex64::ZERO;
                for node in 0..NODES {
                    let own = weights[node] * resonator.waves[node];
                    voltage[node] -= ((field
                        + self.scale * charge * resonator.amplitude * (passed + 0.5 * own))
                        / resonator.waves[node])
                        .re;
                    passed += own;
                }
            }
            let mut logs = vec![0.0; NODES];
            for node in 1..NODES {
                // The end correction takes the large outer voltages to fourth order.
                let slope = |node: usize| {
                    voltage[(node + 1).min(NODES - 1)] - voltage[node.saturating_sub(1)]
                };
                logs[node] = logs[node - 1]
                    + self.response
                        * step
                        * (0.5 * (voltage[node - 1] + voltage[node])
                            - (slope(node) - slope(node - 1)) / 24.0);
            }
            let top = logs.iter().copied().fold(f64::MIN, f64::max);
            let new: Vec<f64> = logs.iter().map(|log| (log - top).exp()).collect();
            let sum: f64 = new.iter().sum();
            let change: f64 = new
                .iter()
                .zip(&weights)
                .map(|(new, old)| (new / sum - old).abs())
                .sum();
            weights = new.iter().map(|new| new / sum).collect();
            if change < 1e-13 {
                break;
            }
        }
        weights
    }

    fn amplitudes(&self, fields: &[Complex64], charge: f64) -> Vec<Complex64> {
        let weights = self.weights(fields, charge);
        let line = self
            .z
            .iter()
            .zip(&weights)
            .map(|(z, weight)| Complex64::cis(self.wavenumber * z) * weight)
            .sum();
        self.resonators
            .iter()
            .map(|resonator| {
                resonator
                    .waves
                    .iter()
                    .zip(&weights)
                    .map(|(wave, weight)| wave * weight)
                    .sum()
            })
            .chain([line])
            .collect()
    }

    /// The amplitudes that these amplitudes lead to, and the Jacobian of that map.
    fn linearise(&self, amplitudes: &[Complex64]) -> (Vec<Complex64>, DMatrix<f64>) {
        let size = 2 * amplitudes.len();
        let width = self.width();
        let fields = self.fields(amplitudes);
        let unit = |index: usize, length: usize| {
            (0..length)
                .map(|at| {
                    if at == index / 2 {
                        Complex64::I.powi(index as i32 % 2)
                    } else {
                        Complex64::ZERO
                    }
                })
                .collect::<Vec<_>>()
        };
        let columns: Vec<f64> = (0..size)
            .flat_map(|column| self.fields(&unit(column, size / 2)))
            .flat_map(|field| [field.re, field.im])
            .collect();
        let mut next = Vec::new();
        let mut answers = DMatrix::zeros(size, size);
        let volts = 1e-5 / (self.response * (self.z[NODES - 1] - self.z[0])).abs();
        for (bunch, (own, &(_, charge))) in fields.chunks(width).zip(&self.bunches).enumerate() {
            let here = self.amplitudes(own, charge);
            for column in 0..2 * width {
                let moved: Vec<_> = own
                    .iter()
                    .zip(unit(column, width))
                    .map(|(field, unit)| field + unit * volts)
                    .collect();
                for (row, (there, here)) in self
                    .amplitudes(&moved, charge)
                    .into_iter()
                    .zip(&here)
                    .enumerate()
                {
                    let row = 2 * (bunch * width + row);
                    let column = 2 * bunch * width + column;
                    let slope = (there - here) / volts;
                    (answers[(row, column)], answers[(row + 1, column)]) = (slope.re, slope.im);
                }
            }
            next.extend(here);
        }
        (next, answers * DMatrix::from_vec(size, size, columns))
    }

    pub fn solve(mut self) -> Solution {
        let mut amplitudes = vec![Complex64::ONE; self.bunches.len() * self.width()];
        let mut jacobian = DMatrix::zeros(0, 0);
        for stage in 1..=8 {
            self.scale = f64::from(stage) / 8.0;
            let converged = (0..20).any(|_| {
                let next;
                (next, jacobian) = self.linearise(&amplitudes);
                let residual = DVector::from_iterator(
                    jacobian.nrows(),
                    next.iter()
                        .zip(&amplitudes)
                        .flat_map(|(next, now)| [(next - now).re, (next - now).im]),
                );
                let step = (DMatrix::identity(jacobian.nrows(), jacobian.nrows()) - &jacobian)
                    .lu()
                    .solve(&residual)
                    .unwrap();
                amplitudes
                    .iter_mut()
                    .enumerate()
                    .for_each(|(index, amplitude)| {
                        *amplitude += Complex64::new(step[2 * index], step[2 * index + 1])
                    });
                step.amax() < if stage < 8 { 1e-2 } else { 1e-8 }
            });
            assert!(converged, "the dense solver failed");
        }
        let loop_gain = nalgebra::Schur::try_new(jacobian, 1e-12, 100_000)
            .unwrap()
            .complex_eigenvalues()
            .iter()
            .map(|value| value.re)
            .fold(f64::MIN, f64::max);
        let mut solution = Solution {
            centroids: Vec::new(),
            lengths: Vec::new(),
            squares: Vec::new(),
            loop_gain,
        };
        for (fields, bunch) in self
            .fields(&amplitudes)
            .chunks(self.width())
            .zip(&self.bunches)
        {
            let weights = self.weights(fields, bunch.1);
            let centroid: f64 = self
                .z
                .iter()
                .zip(&weights)
                .map(|(z, weight)| z * weight)
                .sum();
            solution.centroids.push(centroid);
            solution.lengths.push(
                self.z
                    .iter()
                    .zip(&weights)
                    .map(|(z, weight)| (z - centroid).powi(2) * weight)
                    .sum::<f64>()
                    .sqrt(),
            );
            solution.squares.push(
                weights.iter().map(|weight| weight * weight).sum::<f64>() / (self.z[1] - self.z[0]),
            );
        }
        solution
    }
}

/// A window that holds these bunches with room to spare.
pub fn window_for(bunches: &bunchscan::Table) -> [f64; 2] {
    let ends = |side: f64| {
        (0..bunches.rows()).map(move |row| {
            bunches.number("centroid_m", row) + side * 8.5 * bunches.number("length_m", row)
        })
    };
    [
        ends(-1.0).fold(f64::MAX, f64::min),
        ends(1.0).fold(f64::MIN, f64::max),
    ]
}
