//! The bunches from which tracking starts.
//!
//! The start is quiet: the particles are spread by a sequence of low discrepancy, so that their noise
//! hardly disturbs the beam until radiation has mixed them.

use num_complex::Complex64;
use spec_math::cephes64::ndtri;

use super::particles::standardised;
use crate::machine::{Drive, Machine};

/// The steps of the R2 sequence: one over the plastic number, and over its square (M. Roberts, 2018).
const STEPS: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];
/// A Gaussian is sampled at so many places in each rms length, up to so many lengths.
const SAMPLES_PER_LENGTH: i32 = 40;
const LENGTHS: i32 = 6;

/// The line density of one bunch, at even steps.
#[derive(Clone, Debug)]
pub struct Shape {
    pub first: f64,
    pub step: f64,
    /// The fraction of the charge about each place. They add up to 1.
    pub weights: Vec<f64>,
    /// Its energy spread over the ring's at zero current.
    pub spread_ratio: f64,
}

/// The state that the machine is set for: its generators hold their set points with these bunches.
#[derive(Clone, Debug)]
pub struct Reference {
    /// The bunches of one period of the fill.
    pub shapes: Vec<Shape>,
    /// The detuning of each cavity.
    pub detunings: Vec<f64>,
}

impl Shape {
    pub fn new(first: f64, step: f64, mut weights: Vec<f64>, spread_ratio: f64) -> Self {
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        Self {
            first,
            step,
            weights,
            spread_ratio,
        }
    }

    /// The Gaussian bunch of zero current.
    pub fn natural(machine: &Machine) -> Self {
        let step = machine.ring.natural_length() / f64::from(SAMPLES_PER_LENGTH);
        let reach = LENGTHS * SAMPLES_PER_LENGTH;
        let weights = (-reach..=reach)
            .map(|node| (-0.5 * (f64::from(node) / f64::from(SAMPLES_PER_LENGTH)).powi(2)).exp());
        Self::new(
            machine.ring.synchronous_point() - step * f64::from(reach),
            step,
            weights.collect(),
            1.0,
        )
    }

    fn samples(&self) -> impl Iterator<Item = (f64, f64)> {
        self.weights
            .iter()
            .enumerate()
            .map(|(node, &weight)| (self.first + self.step * node as f64, weight))
    }

    pub fn centroid(&self) -> f64 {
        self.samples().map(|(z, weight)| z * weight).sum()
    }

    pub fn length(&self) -> f64 {
        let centroid = self.centroid();
        self.samples()
            .map(|(z, weight)| (z - centroid).powi(2) * weight)
            .sum::<f64>()
            .sqrt()
    }

    /// `∫ρ e^(rate z) dz`.
    pub fn transform(&self, rate: Complex64) -> Complex64 {
        self.samples()
            .map(|(z, weight)| (rate * z).exp() * weight)
            .sum()
    }

    /// So many particles, each with its lag from the centroid and its energy. `offsets` start the sequence.
    pub fn particles(&self, count: usize, offsets: [f64; 2]) -> Vec<[f32; 2]> {
        let sums = self.weights.iter().scan(0.0, |sum, weight| {
            *sum += weight;
            Some(*sum)
        });
        let ahead: Vec<f64> = sums.collect();
        // The outermost particle stands for the tail beyond it, and is not put at its far end.
        let edge = 0.25 / count as f64;
        let fractions = |which: usize| {
            (0..count).map(move |index| {
                (offsets[which] + STEPS[which] * index as f64)
                    .fract()
                    .clamp(edge, 1.0 - edge)
            })
        };
        let place = |fraction: f64| {
            let node = ahead
                .partition_point(|&sum| sum < fraction)
                .min(ahead.len() - 1);
            node as f64 - (ahead[node] - fraction) / self.weights[node]
        };
        let lags = standardised(&fractions(0).map(place).collect::<Vec<_>>());
        let energies = standardised(&fractions(1).map(ndtri).collect::<Vec<_>>());
        let length = self.length();
        lags.iter()
            .zip(energies)
            .map(|(lag, energy)| [(lag * length) as f32, (energy * self.spread_ratio) as f32])
            .collect()
    }
}

impl Reference {
    /// The setting of a machine whose equilibrium is not known: that for bunches of natural length. A
    /// cavity whose voltage they cannot induce is put on resonance.
    pub fn natural(machine: &Machine) -> Self {
        let ring = &machine.ring;
        let detunings = machine.cavities.iter().map(|cavity| match cavity.tuned() {
            Some((harmonic, Drive::Regulated { voltage })) => {
                let form = (-0.5
                    * (harmonic as f64 * ring.wavenumber() * ring.natural_length()).powi(2))
                .exp();
                cavity.detuning_for(ring, voltage, form).unwrap_or(0.0)
            }
            _ => cavity.detuning(),
        });
        Self {
            shapes: vec![Shape::natural(machine)],
            detunings: detunings.collect(),
        }
    }

    pub fn shape(&self, bunch: usize) -> &Shape {
        &self.shapes[bunch % self.shapes.len()]
    }

    /// `∫ρ e^(rate z) dz`, as the mean over all bunches by their charge.
    pub fn mean_transform(&self, machine: &Machine, rate: Complex64) -> Complex64 {
        let each: Vec<Complex64> = self
            .shapes
            .iter()
            .map(|shape| shape.transform(rate))
            .collect();
        let ratios = machine.fill.charge_ratios();
        ratios
            .iter()
            .zip(each.iter().cycle())
            .map(|(ratio, form)| form * ratio)
            .sum::<Complex64>()
            / ratios.len() as f64
    }
}
