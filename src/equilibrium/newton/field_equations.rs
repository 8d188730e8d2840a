//! The equations that tie the bunches together, and one Newton step on them.
//!
//! Each mode carries its field on as `P[j+1] = T[j] (P[j] + q[j] A F[j])`, with `T = e^(−κ d)`.
//! That makes the Jacobian cyclic and block-bidiagonal. A generator borders it with the two parts
//! of its field, and a held cavity with its detuning.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector, Matrix2, Vector2};
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::cyclic::Cyclic;
use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::model::{Control, Model};
use crate::equilibrium::phasors::{complex, exp_m1, rotation, vector};
use crate::equilibrium::state::State;

#[derive(Clone, Debug, Default)]
pub struct FieldEquations {
    /// `T − 1`, bunch by bunch and then mode by mode.
    losses: Vec<Complex64>,
    /// `T q A ∂F/∂P`: what a change of field at one bunch leaves for the next.
    kicks: Vec<Matrix2<f64>>,
    cyclic: Cyclic,
    /// The fields' answer to the residual, and then to each bordering unknown.
    columns: Vec<Vec<Vector2<f64>>>,
    profile: Vec<f64>,
}

/// What a step answers to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// The residual. Without inertia the step is Newton's. With some, it is one of length
    /// `1/inertia` along the relaxation of the fields towards those that the bunches induce.
    Residual { inertia: f64 },
    /// A rise of one in the log of the current, as far as the bunches' shapes do not feel it
    /// directly.
    Current,
}

impl Source {
    pub const NEWTON: Self = Self::Residual { inertia: 0.0 };

    /// The weight of the bunches' answer, and that of the fields that are there already.
    fn shares(self) -> (f64, f64) {
        if let Self::Residual { inertia } = self {
            (1.0 / (1.0 + inertia), 1.0)
        } else {
            (1.0, 0.0)
        }
    }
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

/// This only lets the compiler use the wider instructions on the blocks.
impl WithSimd for Step<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> bool {
        self.equations.step(
            self.arch,
            self.model,
            self.state,
            self.bunches,
            self.source,
            self.step,
        )
    }
}

impl FieldEquations {
    /// `T q A ∂F/∂P`: for each bunch, a square of blocks.
    pub fn kicks(&self) -> &[Matrix2<f64>] {
        &self.kicks
    }

    /// The bunches' mean profile, which only a bordered model's step finds.
    pub fn mean_profile(&self) -> &[f64] {
        &self.profile
    }

    #[inline(always)]
    fn step(
        &mut self,
        arch: Arch,
        model: &Model,
        state: &State,
        bunches: &Bunches,
        source: Source,
        step: &mut State,
    ) -> bool {
        step.assign(0.0, state);
        if source != Source::Current {
            step.levels.copy_from_slice(&bunches.level_steps);
        }
        let modes = model.modes.len();
        if modes == 0 {
            return true;
        }
        let share = source.shares().0;
        self.columns.resize(
            1 + 2 * model.generators.len() + model.held.len(),
            Vec::new(),
        );
        self.find_losses(model);
        match modes {
            1 => self.assemble(1, model, state, bunches, source),
            2 => self.assemble(2, model, state, bunches, source),
            _ => self.assemble(modes, model, state, bunches, source),
        }
        self.add_borders(model, state, bunches, share);
        let mut solved = self.cyclic.factor(modes);
        for column in &mut self.columns {
            solved = solved && self.cyclic.solve(column);
        }
        if !solved {
            return false;
        }
        if self.columns.len() > 1 && !self.solve_borders(arch, model, state, bunches, source, step)
        {
            return false;
        }
        step.fields
            .iter_mut()
            .zip(&self.columns[0])
            .for_each(|(field, &change)| *field = complex(change));
        for mode in 0..modes {
            let generated = model
                .generator_of(mode)
                .map_or(Vector2::zeros(), |index| vector(step.generators[index]));
            for (bunch, level) in step.levels.iter_mut().enumerate() {
                let (slope, change) = (
                    bunches.level_slopes[bunch * modes + mode],
                    self.columns[0][bunch * modes + mode] + generated,
                );
                *level += slope.x * change.x + slope.y * change.y;
            }
        }
        true
    }

    fn find_losses(&mut self, model: &Model) {
        let modes = model.modes.len();
        self.losses.resize(model.bunches * modes, Complex64::ZERO);
        let mut known: Vec<(usize, Complex64)> = Vec::new();
        for (index, mode) in model.modes.iter().enumerate() {
            known.clear();
            let mut last = (0, Complex64::ZERO);
            for (losses, &spacing) in self
                .losses
                .chunks_exact_mut(modes)
                .zip(model.machine.fill.spacings())
            {
                if spacing != last.0 {
                    last = known
                        .iter()
                        .copied()
                        .find(|known| known.0 == spacing)
                        .unwrap_or_else(|| {
                            known.push((spacing, exp_m1(-mode.pole.per_bucket * spacing as f64)));
                            known[known.len() - 1]
                        });
                }
                losses[index] = last.1;
            }
        }
    }

    #[inline(always)]
    fn assemble(
        &mut self,
        modes: usize,
        model: &Model,
        state: &State,
        bunches: &Bunches,
        source: Source,
    ) {
        let (count, charge, (share, present)) =
            (model.bunches, model.mean_charge(), source.shares());
        self.kicks.resize(count * modes * modes, Matrix2::zeros());
        self.cyclic
            .blocks
            .resize(count * modes * modes, Matrix2::zeros());
        self.columns[0].resize(count * modes, Vector2::zeros());
        let (kicks, blocks, sources) = (
            &mut self.kicks[..],
            &mut self.cyclic.blocks[..],
            &mut self.columns[0][..],
        );
        for (bunch, ratio) in model.charge_ratios().iter().enumerate() {
            let next = if bunch + 1 == count { 0 } else { bunch + 1 };
            for mode in 0..modes {
                let index = bunch * modes + mode;
                let (loss, field) = (self.losses[index], state.fields[index]);
                let carried = (loss + 1.0) * model.modes[mode].pole.amplitude * (charge * ratio);
                sources[index] = vector(
                    (field - state.fields[next * modes + mode] + loss * field) * present
                        + carried * bunches.forms[index],
                ) * share;
                for cause in 0..modes {
                    let kick = rotation(carried) * bunches.slopes[index * modes + cause];
                    kicks[index * modes + cause] = kick;
                    blocks[index * modes + cause] = if cause == mode {
                        kick * share + rotation(loss + 1.0)
                    } else {
                        kick * share
                    };
                }
            }
        }
    }

    /// A generator's wave differs from its mode's only by the detuning, so they share derivatives.
    /// That slows convergence by the ratio of detuning to frequency, and does not move the
    /// solution.
    #[inline(always)]
    fn add_borders(&mut self, model: &Model, state: &State, bunches: &Bunches, share: f64) {
        let modes = model.modes.len();
        let (generated, tuned) = self.columns[1..].split_at_mut(2 * model.generators.len());
        for (index, column) in generated.iter_mut().enumerate() {
            let (cause, part) = (model.generators[index / 2].mode, index % 2);
            column.clear();
            column.extend(
                self.kicks
                    .chunks_exact(modes)
                    .map(|kicks| kicks[cause].column(part) * share),
            );
        }
        let (charge, spacings) = (model.mean_charge(), model.machine.fill.spacings());
        for (held, column) in model.held.iter().zip(tuned) {
            column.clear();
            column.resize(model.bunches * modes, Vector2::zeros());
            for (bunch, ratio) in model.charge_ratios().iter().enumerate() {
                let index = bunch * modes + held.mode;
                let left = state.fields[index]
                    + model.modes[held.mode].pole.amplitude
                        * bunches.forms[index]
                        * (charge * ratio);
                let turn = -Complex64::I
                    * (TAU * spacings[bunch] as f64 / model.machine.ring.rf_frequency);
                column[index] = vector(turn * (self.losses[index] + 1.0) * left);
            }
        }
    }

    /// Solves for the bordering unknowns, and adds their effect to the first column.
    #[inline(always)]
    fn solve_borders(
        &mut self,
        arch: Arch,
        model: &Model,
        state: &State,
        bunches: &Bunches,
        source: Source,
        step: &mut State,
    ) -> bool {
        let (ring, cavities, (share, present)) = (
            &model.machine.ring,
            &model.machine.cavities,
            source.shares(),
        );
        bunches.mean_profile(arch, model.charge_ratios(), &mut self.profile);
        let (size, first_held) = (self.columns.len() - 1, 2 * model.generators.len());
        // The first column is the residual, and the others are its derivatives.
        let mut rows = DMatrix::zeros(size, size + 1);
        for (index, control) in model.generators.iter().enumerate() {
            let cavity = &cavities[control.cavity];
            let induces = 2.0
                * ring.current
                * model.scale
                * cavity.line_impedance(ring, cavity.detuning()).conj();
            for column in 0..=size {
                let mut value = induces * self.form_change(model, bunches, control, column);
                if column == 0 {
                    value += state.generators[index] * present
                        + induces * self.line_form(model, bunches, control);
                }
                (rows[(2 * index, column)], rows[(2 * index + 1, column)]) =
                    (share * value.re, share * value.im);
            }
            rows[(2 * index, 2 * index + 1)] += 1.0;
            rows[(2 * index + 1, 2 * index + 2)] += 1.0;
        }
        for (index, control) in model.held.iter().enumerate() {
            let (cavity, row, form) = (
                &cavities[control.cavity],
                first_held + index,
                self.line_form(model, bunches, control),
            );
            for column in 0..=size {
                rows[(row, column)] =
                    share * (self.form_change(model, bunches, control, column) / form).re;
            }
            let (tangent, slope) = cavity.tuning_tangent(ring, state.detunings[index]);
            rows[(row, 0)] += share
                * present
                * (2.0 * ring.current * cavity.shunt_impedance * form.norm()
                    / (tangent.hypot(1.0) * control.voltage))
                    .ln();
            rows[(row, row + 1)] -= tangent * slope / (1.0 + tangent * tangent);
        }
        let residual: DVector<f64> = -rows.column(0);
        let Some(changes) = rows.remove_column(0).lu().solve(&residual) else {
            return false;
        };
        let (total, others) = self.columns.split_at_mut(1);
        for (column, &change) in others.iter().zip(changes.iter()) {
            total[0]
                .iter_mut()
                .zip(column)
                .for_each(|(total, value)| *total += value * change);
        }
        step.generators
            .copy_from_slice(bytemuck::cast_slice(&changes.as_slice()[..first_held]));
        step.detunings
            .copy_from_slice(&changes.as_slice()[first_held..]);
        true
    }

    /// The mean form factor at a cavity's harmonic: its mode's, which the kernel has corrected for
    /// the levels, plus the small difference between the two waves.
    fn line_form(&self, model: &Model, bunches: &Bunches, control: &Control) -> Complex64 {
        let forms = bunches.forms[control.mode..]
            .iter()
            .step_by(model.modes.len());
        let mean = forms
            .zip(model.charge_ratios())
            .map(|(form, ratio)| form * ratio)
            .sum::<Complex64>()
            / model.bunches as f64;
        mean + bunches.transform(&self.profile, Complex64::I * control.wavenumber)
            - bunches.transform(&self.profile, model.modes[control.mode].pole.kappa)
    }

    /// The change of that form factor that one column brings.
    #[inline(always)]
    fn form_change(
        &self,
        model: &Model,
        bunches: &Bunches,
        control: &Control,
        column: usize,
    ) -> Complex64 {
        let modes = model.modes.len();
        let mut total = Vector2::zeros();
        for cause in 0..modes {
            let mut generated = Vector2::zeros();
            if column > 0
                && model
                    .generators
                    .get((column - 1) / 2)
                    .is_some_and(|generator| generator.mode == cause)
            {
                generated[(column - 1) % 2] = 1.0;
            }
            let bunch_by_bunch = bunches
                .slopes
                .chunks_exact(modes * modes)
                .zip(self.columns[column].chunks_exact(modes))
                .zip(model.charge_ratios());
            for ((slopes, fields), &ratio) in bunch_by_bunch {
                total += slopes[control.mode * modes + cause] * (fields[cause] + generated) * ratio;
            }
        }
        complex(total) / model.bunches as f64
    }
}
