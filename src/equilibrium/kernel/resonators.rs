//! The kernel for machines whose wakes are all resonant modes.
//!
//! Haïssinski's equation for a bunch of charge `q` that finds the fields `P` is
//!
//! `ln ρ(z) = level + common(z) + μ Σ Re[(e^(−κz) − 1) P/κ + q A (e^(−κz) X(z) − N(z))/κ]`,
//!
//! summed over the modes, with the running integrals `X(z) = ∫^z ρ e^(κu) du` and `N(z) = ∫^z ρ du`.
//! Those reach only over the charge ahead of `z`. So one march from head to tail solves the equation,
//! with the bunch's own wake included exactly, and a second march carries its derivatives.
//!
//! The running integrals use the trapezium rule with its Euler–Maclaurin end correction, which is of
//! fourth order.

use pulp::{Simd, WithSimd};

use super::bunches::Bunches;
use super::level::Sums;
use super::tables::{Node, Tables};
use super::tangents::{Own, Tangents};
use crate::equilibrium::model::Model;
use crate::equilibrium::state::State;
use crate::numerics::lanes::{Lanes, Row, groups};

/// The most marches that one block gets to find its levels.
const MOST_MARCHES: usize = 24;

#[derive(Clone, Debug, Default)]
pub struct Scratch {
    sums: Sums,
    single: Vec<Row<f32>>,
    double: Vec<Row>,
}

/// The computation of every bunch's density in given fields, where all wakes are resonators. It
/// fails if no level normalises some bunch.
pub struct ResonatorPass<'a> {
    pub model: &'a Model<'a>,
    pub tables: &'a Tables,
    pub state: &'a mut State,
    pub bunches: &'a mut Bunches,
    pub scratch: &'a mut Scratch,
}

/// The tables and settings with which every block is integrated from head to tail.
#[derive(Clone, Copy)]
struct March<'a> {
    tables: &'a Tables,
    modes: usize,
    vectors: usize,
    own: Own,
}

/// What one block of bunches brings.
#[derive(Clone, Copy)]
struct Inputs<'a> {
    ratios: &'a Row,
    scales: &'a Row,
    levels: &'a Row,
    fields: &'a [Row],
}

impl WithSimd for ResonatorPass<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        // With a fixed number of modes the loops unroll and the sums stay in registers.
        let rings = self
            .model
            .modes
            .iter()
            .all(|mode| mode.pole.kappa.im != 0.0);
        match self.model.modes.len() {
            1 if rings => self.run(simd, 1, true),
            2 if rings => self.run(simd, 2, true),
            modes => self.run(simd, modes, false),
        }
    }
}

impl ResonatorPass<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, modes: usize, rings: bool) -> bool {
        let Self {
            model,
            tables,
            state,
            bunches,
            scratch:
                Scratch {
                    sums,
                    single,
                    double,
                },
        } = self;
        let mesh = bunches.mesh;
        let vectors = bunches.train.layout.vectors::<S>();
        let lanes = vectors * S::F64_LANES;
        let strength = model.own_strength() * mesh.bunch_scale();
        let mut own = Own {
            rings,
            passed: 0.0,
            local: 0.0,
        };
        for mode in &model.modes {
            let amplitude = mode.pole.amplitude * model.response * model.mean_charge();
            own.passed -= (amplitude / mode.pole.kappa).re;
            own.local += amplitude.re * mesh.step / 12.0;
        }
        let march = March {
            tables,
            modes,
            vectors,
            own,
        };
        let layout = bunches.train.layout;
        sums.resize(2 * modes + 1);
        bunches.temperatures.find(simd, state, &bunches.train);
        for block in 0..bunches.train.layout.blocks {
            let ratios = &bunches.temperatures.own_ratios[block];
            let scales = &bunches.temperatures.scales[block];
            let fields = bunches.temperatures.fields(&state.fields, block);
            let levels = &mut state.levels.block_mut(block)[0];
            let logs = &mut bunches.logs[block * mesh.nodes..][..mesh.nodes];
            let weights = &mut bunches.weights[block * mesh.nodes..][..mesh.nodes];
            for attempt in 0.. {
                let inputs = Inputs {
                    ratios,
                    scales,
                    levels,
                    fields,
                };
                // Each node waits for the one before, and the other vectors fill that time.
                match (vectors, S::F64_LANES) {
                    (..=2, _) => {
                        march.densities::<S, 2>(simd, inputs, &mut sums.values, logs, weights)
                    }
                    (_, 8) => {
                        march.densities::<S, 4>(simd, inputs, &mut sums.values, logs, weights)
                    }
                    _ => march.densities::<S, 8>(simd, inputs, &mut sums.values, logs, weights),
                }
                // Weights far from their level might not fit single precision.
                let is_level = sums.is_level(lanes, strength);
                if let Some(nodes) = tables.single.as_ref().filter(|_| is_level) {
                    let vectors = layout.vectors_of::<S, f32>();
                    Tangents {
                        simd,
                        own,
                        nodes,
                        vectors,
                        sums: single,
                    }
                    .find(modes, ratios, weights, &mut sums.tangents);
                } else {
                    Tangents {
                        simd,
                        own,
                        nodes: &tables.nodes,
                        vectors,
                        sums: double,
                    }
                    .find(modes, ratios, weights, &mut sums.tangents);
                }
                if is_level {
                    break;
                } else if attempt == MOST_MARCHES {
                    return false;
                }
                sums.relevel(
                    &mut levels.0[..lanes],
                    ratios,
                    (attempt == 0).then_some((tables, fields, scales)),
                );
            }
            sums.store(simd, 2 * modes + 1, block, strength, bunches);
        }
        bunches.finish(simd);
        true
    }
}

impl March<'_> {
    /// Marches `N` vectors of bunches in step. At each node, with `w = ρ·step` and `c` the end correction
    /// per weight:
    ///
    /// ```text
    /// ln w = level + common + Σ found·P + ξ (passed·N + Σ own·X) − ξ c w
    /// N += w,   X += w e^(κz)
    /// ```
    ///
    /// `sums` holds `N`, and then the two parts of each `X`. The term with `c` is taken to first order.
    #[inline(always)]
    fn densities<S: Simd, const N: usize>(
        self,
        simd: S,
        inputs: Inputs,
        sums: &mut [Row],
        logs: &mut [Row],
        weights: &mut [Row],
    ) {
        let parts = 2 * self.modes;
        let zero = Lanes::splat(simd, 0.0);
        let sums = &mut sums[..1 + parts];
        let fields = &inputs.fields[..parts];
        sums.fill(Row::default());
        let mut local = Row::default();
        for vector in 0..self.vectors {
            local.set(vector, inputs.ratios.get(simd, vector) * self.own.local);
        }
        for group in 0..groups::<S, f64, N>(self.vectors) {
            for (index, (logs, weights)) in logs.iter_mut().zip(&mut *weights).enumerate() {
                let nodes: &[Node] = &self.tables.nodes[index * self.modes..][..self.modes];
                let common = self.tables.common[index];
                let mut uncorrected = [zero; N];
                for (vector, log) in (group * N..).zip(&mut uncorrected) {
                    *log = inputs
                        .levels
                        .get(simd, vector)
                        .plus_scaled(inputs.scales.get(simd, vector), common);
                    let mut wake = sums[0].get(simd, vector) * self.own.passed;
                    for part in 0..parts {
                        let form = sums[1 + part].get(simd, vector);
                        let node = &nodes[part / 2];
                        *log =
                            log.plus_scaled(fields[part].get(simd, vector), node.found[part % 2]);
                        wake = if self.own.rings && part == 0 {
                            form * node.own[0]
                        } else {
                            wake.plus_scaled(form, node.own[part % 2])
                        };
                    }
                    *log = log.plus(inputs.ratios.get(simd, vector), wake);
                }
                let mut found = Lanes::exp_each(uncorrected, self.tables.exponential);
                for (offset, weight) in found.iter_mut().enumerate() {
                    let vector = group * N + offset;
                    let correction = (local.get(simd, vector) * *weight).min(zero.all(0.5));
                    *weight = weight.minus(*weight, correction);
                    logs.set(vector, uncorrected[offset] - correction);
                    weights.set(vector, *weight);
                    sums[0].set(vector, sums[0].get(simd, vector) + *weight);
                }
                for (part, form) in sums[1..].iter_mut().enumerate() {
                    let wave = nodes[part / 2].wave[part % 2];
                    for (vector, &weight) in (group * N..).zip(&found) {
                        form.set(vector, form.get(simd, vector).plus_scaled(weight, wave));
                    }
                }
            }
        }
    }
}
