//! The equations that tie the bunches together, and one Newton step on them.
//!
//! Each mode carries its field from one bunch to the next, with `T = e^(−κ d)` over the distance `d`
//! between them and `F` the bunch's form factor:
//!
//! `P[j+1] = T[j] (P[j] + q[j] A F[j])`.
//!
//! With `S = ∂F/∂P` from the kernel, and `δG` the change of the generators' fields, a step solves
//!
//! `δP[j+1] = T[j] (δP[j] + q[j] A S[j] (δP[j] + δG)) + residual[j]`.
//!
//! That system is cyclic and block-bidiagonal. It is solved for one column of sources from the
//! residual, and one for each unknown of the borders: the two parts of a generator's field, or a
//! regulated cavity's detuning. The borders then say how much of each column the step takes.

use std::f64::consts::TAU;

use pulp::{Arch, Simd, WithSimd};

use super::borders::{Beam, Borders};
use super::closed_loop::{ClosedLoop, OpenLoop};
use super::passage::NARROW;
use super::products;
use super::source::Source;
use super::stretches::{self, System};
use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::model::Model;
use crate::equilibrium::sheet::Sheet;
use crate::equilibrium::state::State;
use crate::equilibrium::train::{Carry, carried};
use crate::numerics::lanes::{Lanes, Row, apart, parts, plus_complex};

#[derive(Clone, Debug, Default)]
pub struct FieldEquations {
    carry: Carry,
    /// The fields' answer to the residual, and then to each bordering unknown.
    columns: Sheet,
    /// The answer of the form factors, averaged over the bunches, to each of those causes.
    means: Vec<f64>,
    profile: Vec<f64>,
    stretches: stretches::Scratch,
    closed_loop: ClosedLoop,
}

/// Finds a step from `state`, in which the bunches have settled. Fails if there is none.
pub struct Step<'a> {
    pub equations: &'a mut FieldEquations,
    pub arch: Arch,
    pub model: &'a Model<'a>,
    pub state: &'a State,
    pub bunches: &'a Bunches,
    pub source: Source,
    pub step: &'a mut State,
}

impl FieldEquations {
    pub fn carry(&self) -> &Carry {
        &self.carry
    }

    /// The bunches' mean profile, which only a bordered model's step finds.
    pub fn mean_profile(&self) -> &[f64] {
        &self.profile
    }
}

impl WithSimd for Step<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> bool {
        self.step.clear_like(self.state);
        // With a fixed number of modes the loops unroll.
        match self.model.modes.len() {
            0 => self.combine(simd, 0, &[]),
            1 => self.find(simd, 2),
            2 => self.find(simd, 4),
            modes => self.find(simd, 2 * modes),
        }
    }
}

impl Step<'_> {
    #[inline(always)]
    fn find<S: Simd>(&mut self, simd: S, width: usize) -> bool {
        let model = self.model;
        let bunches = self.bunches;
        let first_regulated = 2 * self.model.generators.len();
        let columns = 1 + first_regulated + model.regulated.len();
        self.equations.carry.find(simd, model, &bunches.train);
        self.equations
            .columns
            .reshape(bunches.train.layout, columns * width);
        if !model.regulated.is_empty() {
            self.equations.columns.values_mut().fill(0.0);
        }
        self.find_residual(simd, width);
        self.find_generation(simd, width);
        self.find_tuning(simd, width, 1 + first_regulated);
        let FieldEquations {
            carry,
            columns: values,
            means,
            profile,
            stretches,
            closed_loop,
        } = &mut *self.equations;
        let controlled: Vec<usize> = model
            .generators
            .iter()
            .chain(&model.regulated)
            .map(|control| control.mode)
            .collect();
        let system = System {
            bunches,
            carry,
            controlled: &controlled,
            induced_weight: self.source.induced_weight(),
            width,
            columns,
            suits_single: width > NARROW && products::suits_single(model),
        };
        if !model.loops.is_empty() {
            closed_loop.add_residual(model, &system, values);
        }
        if !system.solve(simd, values, means, stretches) {
            return false;
        } else if columns == 1 {
            return self.combine(simd, width, &[]);
        }
        // The bunches also answer to a generator's field directly.
        for (column, cause) in (1..).zip(model.generated_parts()) {
            for part in controlled.iter().flat_map(|&mode| 2 * mode..2 * mode + 2) {
                means[column * width + part] +=
                    bunches
                        .train
                        .mean(simd, &bunches.slopes, part * width + cause);
            }
        }
        let mut forms = vec![0.0; width];
        for part in controlled.iter().flat_map(|&mode| 2 * mode..2 * mode + 2) {
            forms[part] = bunches.train.mean(simd, &bunches.forms, part);
        }
        bunches.mean_profile(self.arch, profile);
        let (residual_changes, form_slopes) = bytemuck::cast_slice(means).split_at(width / 2);
        let beam = Beam {
            bunches,
            mean_profile: profile,
            forms: bytemuck::cast_slice(&forms),
            form_slopes,
        };
        let borders = Borders::new(model, self.state, &beam, self.source);
        let Some(mut changes) = borders.steps(residual_changes) else {
            return false;
        };
        if !model.loops.is_empty() {
            let open = OpenLoop {
                model,
                system,
                factors: stretches,
                borders: &borders,
                columns: values,
            };
            if !apart(
                simd,
                #[inline(always)]
                || closed_loop.close(simd, open, &mut changes),
            ) {
                return false;
            }
        }
        let (generators, detunings) = changes.as_slice().split_at(first_regulated);
        self.step
            .generators
            .copy_from_slice(bytemuck::cast_slice(generators));
        self.step.detunings.copy_from_slice(detunings);
        self.combine(simd, width, changes.as_slice())
    }

    /// The sources of the first column: `T (P[j] + q A F) − P[j+1]`. It is formed as
    /// `(P[j] − P[j+1]) + (T − 1) P[j] + T q A F`, which keeps its digits however high the Q.
    #[inline(always)]
    fn find_residual<S: Simd>(&mut self, simd: S, width: usize) {
        let layout = self.bunches.train.layout;
        let fields = &self.state.fields;
        let (induced_weight, present) =
            (self.source.induced_weight(), self.source.present_weight());
        let FieldEquations { carry, columns, .. } = &mut *self.equations;
        for re in (0..width).step_by(2) {
            // The last bunch of a stretch is followed by the first of the next.
            let mut heads = [Row::default(); 2];
            for (heads, first) in heads.iter_mut().zip(&fields.block(0)[re..]) {
                *heads = Row::all(first.0[0]);
                heads.0[..layout.stretches - 1].copy_from_slice(&first.0[1..layout.stretches]);
            }
            for block in 0..layout.blocks {
                let next = if block + 1 < layout.blocks {
                    &fields.block(block + 1)[re..re + 2]
                } else {
                    &heads
                };
                let own = &fields.block(block)[re..re + 2];
                let losses = &carry.losses.block(block)[re..re + 2];
                let kicks = &carry.kicks.block(block)[re..re + 2];
                let forms = &self.bunches.forms.block(block)[re..re + 2];
                let sources = &mut columns.block_mut(block)[re..re + 2];
                for vector in 0..layout.vectors::<S>() {
                    let field = parts(simd, own, 0, vector);
                    let next = parts(simd, next, 0, vector);
                    let left = plus_complex(
                        [field[0] - next[0], field[1] - next[1]],
                        parts(simd, losses, 0, vector),
                        field,
                    );
                    let left = [left[0] * present, left[1] * present];
                    let source = plus_complex(
                        left,
                        parts(simd, kicks, 0, vector),
                        parts(simd, forms, 0, vector),
                    );
                    sources[0].set(vector, source[0] * induced_weight);
                    sources[1].set(vector, source[1] * induced_weight);
                }
            }
        }
    }

    /// The sources of a generator's columns: `T q A S`, for each part of its field.
    ///
    /// A generator's wave differs from its mode's only by the detuning, so the mode's derivatives serve
    /// for both. That slows convergence by the ratio of detuning to frequency, and does not move the
    /// solution.
    #[inline(always)]
    fn find_generation<S: Simd>(&mut self, simd: S, width: usize) {
        let layout = self.bunches.train.layout;
        let induced_weight = self.source.induced_weight();
        let zero = Lanes::splat(simd, 0.0);
        let FieldEquations { carry, columns, .. } = &mut *self.equations;
        for (column, cause) in (1..).zip(self.model.generated_parts()) {
            for block in 0..layout.blocks {
                let slopes = &self.bunches.slopes.block(block)[cause..];
                let kicks = carry.kicks.block(block);
                let sources = &mut columns.block_mut(block)[column * width..][..width];
                for re in (0..width).step_by(2) {
                    for vector in 0..layout.vectors::<S>() {
                        let slope = [
                            slopes[re * width].get(simd, vector),
                            slopes[(re + 1) * width].get(simd, vector),
                        ];
                        let source = plus_complex([zero; 2], parts(simd, kicks, re, vector), slope);
                        sources[re].set(vector, source[0] * induced_weight);
                        sources[re + 1].set(vector, source[1] * induced_weight);
                    }
                }
            }
        }
    }

    /// The sources of a regulated cavity's column. Detuning turns the field on its way to the next bunch:
    /// `∂P[j+1]/∂f = −2πi (d/c) P[j+1]`.
    #[inline(always)]
    fn find_tuning<S: Simd>(&mut self, simd: S, width: usize, first_column: usize) {
        let train = &self.bunches.train;
        let per_bucket = TAU / self.model.machine.ring.rf_frequency;
        let FieldEquations { carry, columns, .. } = &mut *self.equations;
        for (column, regulated) in (first_column..).zip(&self.model.regulated) {
            let re = 2 * regulated.mode;
            for (block, spacings) in train.spacings.iter().enumerate() {
                for vector in 0..train.layout.vectors::<S>() {
                    let next = carried(
                        parts(simd, self.state.fields.block(block), re, vector),
                        parts(simd, carry.losses.block(block), re, vector),
                        parts(simd, carry.kicks.block(block), re, vector),
                        parts(simd, self.bunches.forms.block(block), re, vector),
                    );
                    let turn = spacings.get(simd, vector) * per_bucket;
                    let sources = &mut columns.block_mut(block)[column * width + re..];
                    sources[0].set(vector, next[1] * turn);
                    sources[1].set(vector, -next[0] * turn);
                }
            }
        }
    }

    /// Adds up the step: `δP = column₀ + Σ changes[k]·column[k+1]`, and for each bunch's level
    /// `δlevel = its own step + (∂level/∂P)·(δP + δG)`.
    #[inline(always)]
    fn combine<S: Simd>(&mut self, simd: S, width: usize, changes: &[f64]) -> bool {
        let bunches = self.bunches;
        let State {
            fields,
            levels,
            generators,
            ..
        } = &mut *self.step;
        let vectors = bunches.train.layout.vectors::<S>();
        for (block, own_steps) in bunches.level_steps.iter().enumerate() {
            let level = &mut levels.block_mut(block)[0];
            for vector in (0..vectors).filter(|_| self.source != Source::Current) {
                level.set(vector, own_steps.get(simd, vector));
            }
            for part in 0..width {
                let columns = self.equations.columns.block(block);
                let field = &mut fields.block_mut(block)[part];
                let generated = self.model.generator_of(part / 2).map_or(0.0, |index| {
                    [generators[index].re, generators[index].im][part % 2]
                });
                let slopes = &bunches.level_slopes.block(block)[part];
                for vector in 0..vectors {
                    let mut change = columns[part].get(simd, vector);
                    for (index, &multiple) in changes.iter().enumerate() {
                        change = change.plus_scaled(
                            columns[(1 + index) * width + part].get(simd, vector),
                            multiple,
                        );
                    }
                    field.set(vector, change);
                    level.set(
                        vector,
                        level
                            .get(simd, vector)
                            .plus(slopes.get(simd, vector), change + generated),
                    );
                }
            }
        }
        true
    }
}
