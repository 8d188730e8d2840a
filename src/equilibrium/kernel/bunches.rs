//! What a pass over the mesh gives: each bunch settled in the fields that it finds.

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::temperatures::Temperatures;
use crate::equilibrium::model::Model;
use crate::equilibrium::sheet::Sheet;
use crate::equilibrium::train::Train;
use crate::numerics::lanes::{Lanes, Row};
use crate::numerics::mesh::Mesh;

/// The bunches on a mesh, and how they answer to a change of field. Lists go block by block.
#[derive(Clone, Debug, Default)]
pub struct Bunches {
    pub train: Train,
    pub temperatures: Temperatures,
    pub mesh: Mesh,
    /// The log of each node's weight, with all nodes of a block together.
    pub logs: Vec<Row>,
    /// Density times mesh step, laid out likewise.
    pub weights: Vec<Row>,
    /// One over the sum of each bunch's weights, which scales its density to unit charge.
    pub normalisers: Vec<Row>,
    /// `F = ∫ρ e^(κz)` for each mode.
    pub forms: Sheet,
    /// `∂F/∂P` with the bunch's own wake included: a real square, row by row.
    pub slopes: Sheet,
    /// The change of each level that would normalise its bunch.
    pub level_steps: Vec<Row>,
    /// The derivative of each bunch's level, which normalises its density, in the fields.
    pub level_slopes: Sheet,
    /// The error in a log density that is left by levels that are not yet right.
    pub defect: f64,
}

impl Bunches {
    pub fn resize(&mut self, model: &Model, mesh: &Mesh) {
        self.train.take(&model.machine.fill, model.bunches);
        let layout = self.train.layout;
        let width = 2 * model.modes.len();
        self.mesh = *mesh;
        self.defect = 0.0;
        self.logs.resize(layout.blocks * mesh.nodes, Row::default());
        self.weights
            .resize(layout.blocks * mesh.nodes, Row::default());
        self.normalisers.resize(layout.blocks, Row::default());
        self.level_steps.resize(layout.blocks, Row::default());
        self.forms.reshape(layout, width);
        self.slopes.reshape(layout, width * width);
        self.level_slopes.reshape(layout, width);
    }

    /// Ends a pass, whose derivatives were taken in the fields as each bunch feels them.
    #[inline(always)]
    pub fn finish<S: Simd>(&mut self, simd: S) {
        self.temperatures.scale_slopes(simd, &mut self.slopes);
        self.temperatures.scale_slopes(simd, &mut self.level_slopes);
    }

    /// Makes every bunch of this model a copy of the one bunch that is here.
    pub fn repeat_first(&mut self, model: &Model) {
        fn spread(rows: &mut [Row], period: usize) {
            (0..rows.len()).for_each(|index| rows[index] = Row::all(rows[index % period].0[0]));
        }
        self.train.take(&model.machine.fill, model.bunches);
        for sheet in [&mut self.forms, &mut self.slopes, &mut self.level_slopes] {
            sheet.repeat_own(self.train.layout);
        }
        let mesh = self.mesh;
        self.resize(model, &mesh);
        spread(&mut self.level_steps, 1);
        // The densities are only needed by a border: an extra equation for a generator or a tuner.
        if model.is_bordered() {
            spread(&mut self.weights, mesh.nodes);
            spread(&mut self.normalisers, 1);
        }
    }

    /// The log of one bunch's density per metre at every node.
    pub fn log_densities(&self, bunch: usize, values: &mut Vec<f64>) {
        let (block, lane) = self.train.layout.place(bunch);
        let offset = (self.normalisers[block].0[lane] / self.mesh.step).ln();
        let logs = &self.logs[block * self.mesh.nodes..][..self.mesh.nodes];
        values.clear();
        values.extend(logs.iter().map(|row| row.0[lane] + offset));
    }

    /// `∫ρ e^(rate z)` of a profile on this mesh.
    pub fn transform(&self, profile: &[f64], rate: Complex64) -> Complex64 {
        self.mesh
            .waves(rate)
            .zip(profile)
            .map(|(wave, weight)| wave * weight)
            .sum()
    }

    /// The weight of each node in the charge-weighted mean of all bunches.
    pub fn mean_profile(&self, arch: Arch, profile: &mut Vec<f64>) {
        arch.dispatch(MeanProfile {
            bunches: self,
            profile,
        });
    }
}

struct MeanProfile<'a> {
    bunches: &'a Bunches,
    profile: &'a mut Vec<f64>,
}

impl WithSimd for MeanProfile<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { bunches, profile } = self;
        let layout = bunches.train.layout;
        let nodes = bunches.mesh.nodes;
        let mut sums = vec![Lanes::splat(simd, 0.0); nodes];
        for (block, weights) in bunches.weights.chunks_exact(nodes).enumerate() {
            let mut filled_ratios = Row::default();
            for vector in 0..layout.vectors::<S>() {
                filled_ratios.set(
                    vector,
                    bunches.train.filled_ratios[block].get(simd, vector)
                        * bunches.normalisers[block].get(simd, vector),
                );
            }
            for (sum, weights) in sums.iter_mut().zip(weights) {
                let mut own = weights.get(simd, 0) * filled_ratios.get(simd, 0);
                for vector in 1..layout.vectors::<S>() {
                    own = own.plus(weights.get(simd, vector), filled_ratios.get(simd, vector));
                }
                *sum += own;
            }
        }
        profile.clear();
        for sum in sums {
            profile.push(sum.sum() / layout.count as f64);
        }
    }
}
