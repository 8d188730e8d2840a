//! One tracked bunch: its particles, their density on the grid, and the kick that they get.

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::grid::{Grids, UNSMOOTHING};
use super::particles::{Advance, Cells, Deposit, Noise, SLICE, Slice, Turn, untally};
use super::wake::add_curvature;

/// A window has so many empty nodes at each end, which the second differences need.
const MARGIN: usize = 3;

/// What is the same for every bunch and turn.
pub struct Dynamics {
    pub arch: Arch,
    pub grids: Grids,
    /// Each driven voltage is `Re[amplitude·e^(ikz)]`.
    pub driven: Vec<Complex64>,
    pub energy_loss: f64,
    /// The change of `p` for a volt, and of `z` for a unit of `p`.
    pub per_volt: f64,
    pub drift: f64,
    /// The fraction of `p` that radiation takes in a turn, and of a bunch's mean `p` that its damper takes.
    pub radiation: f64,
    pub damper: f64,
    /// A particle outside these lags has left its bucket.
    pub aperture: [f64; 2],
    pub noise: Noise,
}

/// What is recorded of a bunch.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moments {
    pub centroid: f64,
    pub length: f64,
    /// The rms energy spread over the ring's at zero current.
    pub spread_ratio: f64,
    /// `∫ρ²`, for a density of unit charge, without the part that the particles' own noise adds.
    pub square: f64,
    /// The fraction of its particles that is left.
    pub survival: f64,
}

#[derive(Default)]
pub struct Bunch {
    slices: Vec<Slice>,
    origin: f64,
    /// The charge and the number of particles at the start.
    pub charge: f64,
    count: f64,
    /// The spread that its excitation holds, over the ring's at zero current.
    spread_ratio: f64,
    /// Its grid, and the steps from the origin to its window's first node.
    level: usize,
    first: i64,
    /// The fraction of the starting charge at each node, and the same with the smoothing undone.
    weights: Vec<f64>,
    sharp: Vec<f64>,
    /// For each resonator that rings on, `∫ρ e^(κz) dz`, and the field that the bunch finds.
    pub forms: Vec<Complex64>,
    pub fields: Vec<Complex64>,
    losses: Vec<f32>,
    voltages: Vec<f64>,
    kicks: Vec<[f32; 2]>,
}

impl Bunch {
    /// Each of the `particles` is a lag from the `origin` and an energy. `key` tells its noise from others'.
    pub fn new(
        origin: f64,
        particles: &[[f32; 2]],
        charge: f64,
        spread_ratio: f64,
        key: u64,
    ) -> Self {
        let size = particles.len().div_ceil(particles.len().div_ceil(SLICE));
        let slice = |(index, own): (u64, &[[f32; 2]])| {
            let (lags, energies) = own
                .iter()
                .map(|particle| (particle[0], particle[1]))
                .unzip();
            let mut slice = Slice {
                lags,
                energies,
                key: key.wrapping_add(index),
                ..Slice::default()
            };
            slice.keep_within([f32::MIN, f32::MAX]);
            slice
        };
        Self {
            slices: (0..).zip(particles.chunks(size)).map(slice).collect(),
            origin,
            charge,
            count: particles.len() as f64,
            spread_ratio,
            ..Self::default()
        }
    }

    /// Moves the whole bunch by this lag. It must be laid on the grid again.
    pub fn shift(&mut self, lag: f64) {
        self.origin += lag;
    }

    pub fn survivors(&self) -> f64 {
        self.slices
            .iter()
            .map(|slice| slice.lags.len())
            .sum::<usize>() as f64
    }

    pub fn mean_energy(&self) -> f64 {
        self.slices.iter().map(|slice| slice.sums[0]).sum::<f64>() / self.survivors().max(1.0)
    }

    /// A bunch of many particles shares them out between the threads.
    fn for_each_slice(slices: &mut [Slice], work: impl Fn(&mut Slice) + Sync + Send) {
        match slices {
            [only] => work(only),
            many => many.par_iter_mut().for_each(work),
        }
    }

    /// Lays the particles that are still in the bucket on a window of the grid, and finds the form factors.
    pub fn settle(&mut self, dynamics: &Dynamics) {
        let limits = dynamics.aperture.map(|end| (end - self.origin) as f32);
        let mut extent = [f64::MAX, f64::MIN];
        for slice in &mut self.slices {
            if !(slice.extent[0] >= limits[0]
                && slice.extent[1] <= limits[1]
                && slice.sums[1].is_finite())
            {
                slice.keep_within(limits);
            }
            extent = [
                extent[0].min(slice.extent[0].into()),
                extent[1].max(slice.extent[1].into()),
            ];
        }
        let [least, most] = if extent[0] <= extent[1] {
            extent
        } else {
            [0.0; 2]
        };
        self.level = dynamics.grids.level_for(most - least, 2 * MARGIN + 3);
        let grid = dynamics.grids.at(self.level);
        self.first = (least / grid.step).floor() as i64 - MARGIN as i64;
        let nodes = ((most / grid.step).ceil() as i64 - self.first) as usize + MARGIN + 1;
        let cells = Cells::new(grid.step, self.first);
        Self::for_each_slice(&mut self.slices, |slice| {
            dynamics
                .arch
                .dispatch(Deposit(slice, cells, nodes.next_power_of_two()))
        });
        self.weights.clear();
        self.weights.resize(nodes, 0.0);
        let each = self.count.recip();
        for slice in &self.slices {
            for (cell, &tally) in slice.tallies[..nodes - 1].iter().enumerate() {
                let (count, beyond) = untally(tally, cell);
                self.weights[cell] += (count - beyond) * each;
                self.weights[cell + 1] += beyond * each;
            }
        }
        self.sharp.clone_from(&self.weights);
        add_curvature(&mut self.sharp, UNSMOOTHING);
        let start = self.start(grid.step);
        self.forms.clear();
        self.forms.extend(
            grid.ringing
                .iter()
                .map(|waves| waves[0].transform(start, &self.sharp)),
        );
    }

    /// The lag of the window's first node.
    fn start(&self, step: f64) -> f64 {
        self.origin + self.first as f64 * step
    }

    /// Takes the particles through one turn. All bunches get the `common` kick. The first turn starts
    /// halfway through its kick, where the distribution is upright.
    pub fn advance(&mut self, dynamics: &Dynamics, number: u64, common: f64) {
        let damped = common - dynamics.damper * self.mean_energy();
        let per_volt = dynamics.per_volt * if number == 0 { 0.5 } else { 1.0 };
        dynamics.arch.dispatch(Kicks {
            bunch: self,
            dynamics,
            per_volt,
            damped,
        });
        let turn = Turn {
            cells: Cells::new(dynamics.grids.at(self.level).step, self.first),
            kicks: &self.kicks,
            keep: (1.0 - dynamics.radiation) as f32,
            excitation: (self.spread_ratio
                * (dynamics.radiation * (2.0 - dynamics.radiation)).sqrt())
                as f32,
            drift: dynamics.drift as f32,
            noise: &dynamics.noise,
            number,
        };
        Self::for_each_slice(&mut self.slices, |slice| {
            dynamics.arch.dispatch(Advance(slice, turn))
        });
        self.settle(dynamics);
    }

    /// `V(z) = Σ Re[driven·e^(ikz)] − Σ Re[P e^(−κz)] − q ∫W(z − u) ρ(u) du − U0`.
    #[inline(always)]
    fn find_kicks(&mut self, dynamics: &Dynamics, per_volt: f64, damped: f64) {
        let grid = dynamics.grids.at(self.level);
        let start = self.start(grid.step);
        let nodes = self.sharp.len();
        grid.own_wake(&self.sharp, &mut self.losses);
        self.voltages.clear();
        self.voltages.extend(
            self.losses[..nodes]
                .iter()
                .map(|&loss| -dynamics.energy_loss - self.charge * f64::from(loss)),
        );
        for (wave, &amplitude) in grid.driven.iter().zip(&dynamics.driven) {
            wave.add(start, amplitude, &mut self.voltages);
        }
        for (waves, &field) in grid.ringing.iter().zip(&self.fields) {
            waves[1].add(start, -field, &mut self.voltages);
        }
        add_curvature(&mut self.voltages, UNSMOOTHING);
        self.kicks.resize(nodes.next_power_of_two(), [0.0; 2]);
        let per_step = grid.step.recip();
        for ((cell, kick), ends) in (self.first as i32..)
            .zip(&mut self.kicks)
            .zip(self.voltages.windows(2))
        {
            let rise = per_volt * (ends[1] - ends[0]);
            *kick = [
                (damped + per_volt * ends[0] - rise * f64::from(cell)) as f32,
                (rise * per_step) as f32,
            ];
        }
    }

    /// All but `survival` are NaN for a bunch that has lost every particle.
    pub fn moments(&self, grids: &Grids) -> Moments {
        let step = grids.at(self.level).step;
        let count = self.survivors();
        let survival = count / self.count;
        let terms = (0..).map(f64::from).zip(&self.sharp);
        let sums = terms.fold([0.0; 2], |[first, second], (node, weight)| {
            [first + weight * node, second + weight * node * node]
        });
        let [mean, square] = sums.map(|sum| sum / survival);
        let squares = self.slices.iter().map(|slice| slice.sums[1]).sum::<f64>() / count;
        // A particle lies on two nodes, whose shares have a mean square sum of 2/3.
        let overlap = self
            .weights
            .iter()
            .map(|weight| (weight / survival).powi(2))
            .sum::<f64>()
            - 2.0 / (3.0 * count);
        let root = |variance: f64| if variance < 0.0 { 0.0 } else { variance.sqrt() };
        let length = step * root(square - mean * mean);
        Moments {
            centroid: self.start(step) + step * mean,
            length,
            spread_ratio: root(
                squares
                    - (self.slices.iter().map(|slice| slice.sums[0]).sum::<f64>() / count).powi(2),
            ),
            // The nodes lengthen a bunch by a sixth of a step squared, in its variance.
            square: overlap / step * (1.0 + (step / length).powi(2) / 12.0),
            survival,
        }
    }

    /// Lags with the density there, in bins of about this width. It integrates to the survival.
    pub fn profile(&self, grids: &Grids, width: f64) -> Vec<(f64, f64)> {
        let step = grids.at(self.level).step;
        let merged = ((width / step).round() as usize).max(1);
        let bin = |(index, weights): (usize, &[f64])| {
            let middle = (index * merged) as f64 + 0.5 * (merged - 1) as f64;
            (
                self.start(step) + step * middle,
                weights.iter().sum::<f64>() / (step * merged as f64),
            )
        };
        self.weights.chunks(merged).enumerate().map(bin).collect()
    }
}

/// Finds a bunch's kicks with the widest vectors that the processor has.
struct Kicks<'a> {
    bunch: &'a mut Bunch,
    dynamics: &'a Dynamics,
    per_volt: f64,
    damped: f64,
}

impl WithSimd for Kicks<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        self.bunch
            .find_kicks(self.dynamics, self.per_volt, self.damped);
    }
}
