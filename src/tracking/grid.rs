//! The functions of `z` that all bunches share, at the nodes of an even grid.
//!
//! Each bunch has a window of the grid that follows its particles. One that outgrows the most nodes
//! moves to a grid with twice the step.

use std::sync::OnceLock;

use num_complex::Complex64;

use super::particles::MOST_CELLS;
use super::wake::{add_curvature, between_nodes};
use crate::machine::Wake;

/// A bunch's own wake costs the square of its nodes, so a window has no more than these.
pub const MOST_NODES: usize = MOST_CELLS / 2;
/// So many doublings of the step reach from any bunch to its whole bucket.
const LEVELS: usize = 32;
/// Each linear interpolation smooths a wave by `(k·step)²/12`. Adding this multiple of the second
/// differences undoes that.
pub const UNSMOOTHING: f64 = -1.0 / 12.0;

/// `e^(rate·z)` at the nodes, with `z` from the first.
pub struct Wave {
    pub rate: Complex64,
    re: Vec<f64>,
    im: Vec<f64>,
}

impl Wave {
    fn new(rate: Complex64, step: f64) -> Self {
        let values = (0..MOST_NODES).map(|node| (rate * (step * node as f64)).exp());
        let (re, im) = values.map(|value| (value.re, value.im)).unzip();
        Self { rate, re, im }
    }

    /// `Σ weight·e^(rate·z)`, for nodes from this `z` on.
    #[inline(always)]
    pub fn transform(&self, start: f64, weights: &[f64]) -> Complex64 {
        let mut sum = Complex64::ZERO;
        for ((weight, re), im) in weights.iter().zip(&self.re).zip(&self.im) {
            sum += Complex64::new(weight * re, weight * im);
        }
        sum * (self.rate * start).exp()
    }

    /// Adds `Re[amplitude·e^(rate·z)]`, for nodes from this `z` on.
    #[inline(always)]
    pub fn add(&self, start: f64, amplitude: Complex64, values: &mut [f64]) {
        let amplitude = amplitude * (self.rate * start).exp();
        for ((value, re), im) in values.iter_mut().zip(&self.re).zip(&self.im) {
            *value += amplitude.re * re - amplitude.im * im;
        }
    }
}

pub struct Grid {
    pub step: f64,
    /// The waves of the driven voltages.
    pub driven: Vec<Wave>,
    /// `e^(κz)` and `e^(−κz)` of each resonator that rings on to the next bunch.
    pub ringing: Vec<[Wave; 2]>,
    /// The own wake, for distances from `−MOST_NODES` on.
    own: Vec<f32>,
}

impl Grid {
    /// The volts that a coulomb, spread by these weights, takes from a particle at each of their nodes.
    #[inline(always)]
    pub fn own_wake(&self, weights: &[f64], losses: &mut Vec<f32>) {
        const TOGETHER: usize = 32;
        losses.clear();
        for first in (0..weights.len()).step_by(TOGETHER) {
            let mut sums = [0.0_f32; TOGETHER];
            for (source, &weight) in weights.iter().enumerate() {
                let wake = &self.own[MOST_NODES + first - source..][..TOGETHER];
                for (sum, wake) in sums.iter_mut().zip(wake) {
                    *sum += weight as f32 * wake;
                }
            }
            losses.extend(sums);
        }
    }
}

/// The grids of every step, each of which is made when a bunch first needs it.
pub struct Grids {
    pub finest_step: f64,
    wavenumbers: Vec<f64>,
    kappas: Vec<Complex64>,
    wakes: Vec<Wake>,
    levels: [OnceLock<Grid>; LEVELS],
}

impl Grids {
    /// The `wavenumbers` are those of the driven voltages, and the `kappas` those of the resonators that
    /// ring on. The `wakes` are all that a bunch leaves to itself.
    pub fn new(
        finest_step: f64,
        wavenumbers: Vec<f64>,
        kappas: Vec<Complex64>,
        wakes: Vec<Wake>,
    ) -> Self {
        Self {
            finest_step,
            wavenumbers,
            kappas,
            wakes,
            levels: Default::default(),
        }
    }

    /// The level of the finest grid that spans this length, with room for a margin.
    pub fn level_for(&self, span: f64, margin: usize) -> usize {
        let cells = span / self.finest_step / (MOST_NODES - margin) as f64;
        if cells <= 1.0 {
            0
        } else {
            (cells.log2().ceil() as usize).min(LEVELS - 1)
        }
    }

    pub fn at(&self, level: usize) -> &Grid {
        self.levels[level].get_or_init(|| {
            let step = self.finest_step * 2_f64.powi(level as i32);
            let mut own = between_nodes(&self.wakes, step, MOST_NODES);
            add_curvature(&mut own, UNSMOOTHING);
            Grid {
                step,
                driven: self
                    .wavenumbers
                    .iter()
                    .map(|&k| Wave::new(Complex64::I * k, step))
                    .collect(),
                ringing: self
                    .kappas
                    .iter()
                    .map(|&kappa| [kappa, -kappa].map(|rate| Wave::new(rate, step)))
                    .collect(),
                own: own.into_iter().map(|value| value as f32).collect(),
            }
        })
    }
}
