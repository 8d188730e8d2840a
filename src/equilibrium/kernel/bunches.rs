//! What a pass over the mesh gives: each bunch settled in the fields that it finds.

use nalgebra::{Matrix2, RowVector2};
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::lanes::{BLOCK, Lanes, Row};
use crate::equilibrium::mesh::nodes::Mesh;
use crate::equilibrium::model::Model;
use crate::equilibrium::state::State;

/// The functions of `z` that one mode brings to one node.
#[derive(Clone, Copy, Debug, Default)]
pub struct Node {
    /// The log density per unit of the field's real and imaginary parts: `μ Re[(e^(−κz) − 1) P/κ]`.
    pub found: [f64; 2],
    /// The same for the bunch's own running form factor `X`, per charge: `μ Re[A e^(−κz) X/κ]`.
    pub own: [f64; 2],
    /// `e^(κz)`.
    pub wave: [f64; 2],
}

/// The functions of `z` that all bunches share.
#[derive(Clone, Debug, Default)]
pub struct Tables {
    /// Includes the log of the mesh step, so that the density comes out as the weight of a node.
    pub common: Vec<f64>,
    /// Node by node, then mode by mode.
    pub nodes: Vec<Node>,
}

impl Tables {
    pub fn fill(&mut self, model: &Model, mesh: &Mesh, state: &State) {
        model.common_potential(mesh, &state.generators, &mut self.common);
        let log_step = mesh.step.ln();
        self.common.iter_mut().for_each(|value| *value += log_step);
        let modes = model.modes.len();
        self.nodes.resize(mesh.nodes * modes, Node::default());
        for (index, mode) in model.modes.iter().enumerate() {
            let scale = model.response / mode.pole.kappa;
            let waves = mesh
                .waves(mode.pole.kappa)
                .zip(mesh.waves(-mode.pole.kappa));
            for (node, (wave, inverse)) in self.nodes[index..].iter_mut().step_by(modes).zip(waves)
            {
                let (found, own) = (
                    scale * (inverse - 1.0),
                    scale * mode.pole.amplitude * inverse,
                );
                *node = Node {
                    found: [found.re, -found.im],
                    own: [own.re, -own.im],
                    wave: [wave.re, wave.im],
                };
            }
        }
    }
}

/// The bunches on a mesh, and how they answer to a change of field.
#[derive(Clone, Debug, Default)]
pub struct Bunches {
    pub count: usize,
    pub mesh: Mesh,
    /// The log of each node's weight, block by block and then node by node. Lanes past the last
    /// bunch repeat it.
    pub logs: Vec<Row>,
    /// Density times mesh step, laid out likewise.
    pub weights: Vec<Row>,
    /// One over the sum of each bunch's weights.
    pub normalisers: Vec<Row>,
    /// `F = ∫ρ e^(κz)`, bunch by bunch and then mode by mode.
    pub forms: Vec<Complex64>,
    /// `∂F/∂P` with the bunch's own wake included: for each bunch, a square of blocks.
    pub slopes: Vec<Matrix2<f64>>,
    /// The change of each level that would normalise its bunch.
    pub level_steps: Vec<f64>,
    /// Each level's derivative in the fields.
    pub level_slopes: Vec<RowVector2<f64>>,
    /// The error in a log density that is left by levels that are not yet right.
    pub defect: f64,
}

impl Bunches {
    pub fn resize(&mut self, model: &Model, mesh: &Mesh) {
        let (count, modes) = (model.bunches, model.modes.len());
        let blocks = count.div_ceil(BLOCK);
        (self.count, self.mesh, self.defect) = (count, *mesh, 0.0);
        self.logs.resize(blocks * mesh.nodes, Row::default());
        self.weights.resize(blocks * mesh.nodes, Row::default());
        self.normalisers.resize(blocks, Row::default());
        self.forms.resize(count * modes, Complex64::ZERO);
        self.slopes.resize(count * modes * modes, Matrix2::zeros());
        self.level_steps.resize(count, 0.0);
        self.level_slopes.resize(count * modes, RowVector2::zeros());
    }

    /// Makes every bunch of this model a copy of the one bunch that is here.
    pub fn repeat_first(&mut self, model: &Model) {
        let (mesh, modes, rows) = (self.mesh, model.modes.len(), self.mesh.nodes);
        self.resize(model, &mesh);
        fn spread<T: Copy>(values: &mut [T], period: usize) {
            (period..values.len()).for_each(|index| values[index] = values[index - period]);
        }
        // Only a border reads the densities.
        if model.is_bordered() {
            spread(&mut self.weights, rows);
            spread(&mut self.normalisers, 1);
        }
        spread(&mut self.forms, modes);
        spread(&mut self.slopes, modes * modes);
        spread(&mut self.level_steps, 1);
        spread(&mut self.level_slopes, modes);
    }

    /// The log of one bunch's density per metre at every node.
    pub fn log_densities(&self, bunch: usize, values: &mut Vec<f64>) {
        let offset = (self.normalisers[bunch / BLOCK].0[bunch % BLOCK] / self.mesh.step).ln();
        values.clear();
        values.extend(
            self.logs[bunch / BLOCK * self.mesh.nodes..][..self.mesh.nodes]
                .iter()
                .map(|row| row.0[bunch % BLOCK] + offset),
        );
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
    pub fn mean_profile(&self, arch: Arch, charge_ratios: &[f64], profile: &mut Vec<f64>) {
        arch.dispatch(MeanProfile {
            bunches: self,
            charge_ratios,
            profile,
        });
    }
}

struct MeanProfile<'a> {
    bunches: &'a Bunches,
    charge_ratios: &'a [f64],
    profile: &'a mut Vec<f64>,
}

impl WithSimd for MeanProfile<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            bunches,
            charge_ratios,
            profile,
        } = self;
        let mut shares = bunches.normalisers.clone();
        let all: &mut [f64] = bytemuck::cast_slice_mut(&mut shares);
        all[bunches.count..].fill(0.0);
        for (share, ratio) in all.iter_mut().zip(charge_ratios) {
            *share *= ratio;
        }
        let mut sums = vec![Lanes::splat(simd, 0.0); bunches.mesh.nodes];
        for (share, weights) in shares
            .iter()
            .zip(bunches.weights.chunks_exact(bunches.mesh.nodes))
        {
            for (sum, weights) in sums.iter_mut().zip(weights) {
                for vector in 0..BLOCK / S::F64_LANES {
                    *sum = sum.plus(weights.get(simd, vector), share.get(simd, vector));
                }
            }
        }
        profile.clear();
        for sum in sums {
            profile.push(sum.sum() / bunches.count as f64);
        }
    }
}

/// The charges and fields of one block of bunches, turned so that lanes run across bunches.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    pub charges: Row,
    pub levels: Row,
    /// Real and imaginary parts, mode by mode.
    pub fields: Vec<[Row; 2]>,
}

impl Inputs {
    #[inline(always)]
    pub fn load(&mut self, model: &Model, state: &State, modes: usize, block: usize) {
        let (ratios, charge) = (model.charge_ratios(), model.mean_charge());
        self.fields.resize(modes, Default::default());
        for lane in 0..BLOCK {
            let bunch = (block * BLOCK + lane).min(model.bunches - 1);
            self.charges.0[lane] = charge * ratios[bunch];
            self.levels.0[lane] = state.levels[bunch];
            for (rows, field) in self.fields[..modes]
                .iter_mut()
                .zip(&state.fields[bunch * modes..][..modes])
            {
                (rows[0].0[lane], rows[1].0[lane]) = (field.re, field.im);
            }
        }
    }
}
