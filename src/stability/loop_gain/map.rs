//! The map from a change in the fields, through the bunches' answer, to the change in the fields
//! that they induce.
//!
//! The map acts on every bunch of the ring, also where one period was enough for the equilibrium.
//! Each mode's field is turned back by its own phase along the ring, which leaves the eigenvalues
//! alone and makes carrying it on a real recurrence.

use super::arnoldi::Operator;
use crate::equilibrium::Equilibrium;
use crate::equilibrium::phasors::{complex, exp_m1, rotation, vector};
use nalgebra::{Matrix2, Vector2};
use num_complex::Complex64;

/// Vectors hold the field of every bunch in the first mode, then in the next.
#[derive(Clone, Debug, Default)]
pub struct Map {
    modes: usize,
    /// The turned kicks: for each mode and each cause, a block for each bunch.
    kicks: Vec<Matrix2<f64>>,
    /// `|T|` from each bunch to the next.
    decays: Vec<f64>,
    /// Their product from the first bunch up to each.
    survivals: Vec<f64>,
    /// The phase that each field is turned back by.
    turns: Vec<Complex64>,
    /// The field at the first bunch, per unit of what one turn leaves there when it starts empty.
    closures: Vec<Complex64>,
    /// For each generator, its mode, and its field's answer to each entry of a vector.
    generators: Vec<(usize, Vec<Matrix2<f64>>)>,
}

impl Map {
    /// The length of its vectors.
    pub fn size(&self) -> usize {
        2 * self.decays.len()
    }

    #[inline(always)]
    pub fn build(&mut self, modes: usize, equilibrium: &Equilibrium) {
        let (model, static_kicks, slopes) = (
            equilibrium.model(),
            equilibrium.kicks(),
            equilibrium.form_slopes(),
        );
        let (ring, fill, period) = (&model.machine.ring, &model.machine.fill, model.bunches);
        let count = fill.buckets().len();
        self.modes = modes;
        self.kicks.resize(modes * modes * count, Matrix2::zeros());
        self.decays.resize(modes * count, 0.0);
        self.survivals.resize(modes * count, 0.0);
        self.turns.resize(modes * (count + 1), Complex64::ONE);
        self.closures.clear();
        for (index, mode) in model.modes.iter().enumerate() {
            let (mut turn, mut survival) = (Complex64::ONE, 1.0);
            // Most fills have two spacings, which take turns.
            let mut known = [(0, 0.0, Complex64::ONE); 2];
            for (bunch, &spacing) in fill.spacings().iter().enumerate() {
                if spacing != known[0].0 {
                    known.swap(0, 1);
                    if spacing != known[0].0 {
                        let exponent = -mode.pole.per_bucket * spacing as f64;
                        known[0] = (spacing, exponent.re.exp(), Complex64::cis(exponent.im));
                    }
                }
                (
                    self.turns[index * (count + 1) + bunch],
                    self.survivals[index * count + bunch],
                ) = (turn, survival);
                self.decays[index * count + bunch] = known[0].1;
                turn *= known[0].2;
                survival = if survival > 1e-100 {
                    survival * known[0].1
                } else {
                    0.0
                };
            }
            self.turns[index * (count + 1) + count] = turn;
            self.closures
                .push(-turn / exp_m1(-mode.pole.per_bucket * ring.harmonic_number as f64));
        }
        for (pair, kicks) in self.kicks.chunks_exact_mut(count).enumerate() {
            let (after, before) = (
                &self.turns[pair / modes * (count + 1) + 1..][..count],
                &self.turns[pair % modes * (count + 1)..][..count],
            );
            for ((kicks, after), before) in kicks
                .chunks_exact_mut(period)
                .zip(after.chunks_exact(period))
                .zip(before.chunks_exact(period))
            {
                for bunch in 0..period {
                    kicks[bunch] = rotation(after[bunch].conj())
                        * static_kicks[bunch * modes * modes + pair]
                        * rotation(before[bunch]);
                }
            }
        }
        self.generators
            .resize(model.generators.len(), Default::default());
        for (control, (mode, answers)) in model.generators.iter().zip(&mut self.generators) {
            let cavity = &model.machine.cavities[control.cavity];
            let cancels = rotation(
                cavity.line_impedance(ring, cavity.detuning()).conj()
                    * (-2.0 * ring.current / count as f64),
            );
            *mode = control.mode;
            answers.clear();
            for cause in 0..modes {
                for turns in self.turns[cause * (count + 1)..][..count].chunks_exact(period) {
                    for (bunch, (&turn, &ratio)) in
                        turns.iter().zip(fill.charge_ratios()).enumerate()
                    {
                        answers.push(
                            cancels
                                * slopes[(bunch * modes + control.mode) * modes + cause]
                                * rotation(turn * ratio),
                        );
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn apply_to_modes(&self, modes: usize, input: &[Complex64], output: &mut [Complex64]) {
        let count = self.decays.len() / modes;
        let input = &input[..modes * count];
        for mode in 0..modes {
            let (output, kicks) = (
                &mut output[mode * count..][..count],
                &self.kicks[mode * modes * count..][..modes * count],
            );
            let (mut carried, decays, (first_kicks, first_input)) = (
                Vector2::<f64>::zeros(),
                &self.decays[mode * count..][..count],
                (&kicks[..count], &input[..count]),
            );
            for bunch in 0..count {
                let mut kick = first_kicks[bunch] * vector(first_input[bunch]);
                for cause in 1..modes {
                    kick += kicks[cause * count + bunch] * vector(input[cause * count + bunch]);
                }
                output[bunch] = complex(carried);
                carried = Vector2::new(
                    carried.x.mul_add(decays[bunch], kick.x),
                    carried.y.mul_add(decays[bunch], kick.y),
                );
            }
            let first = complex(carried) * self.closures[mode];
            for (output, &survival) in output.iter_mut().zip(&self.survivals[mode * count..]) {
                *output += first * survival;
            }
        }
        for (mode, answers) in &self.generators {
            let mut field = Vector2::zeros();
            for (answer, &input) in answers.iter().zip(input) {
                field += answer * vector(input);
            }
            for (output, turn) in output[mode * count..][..count]
                .iter_mut()
                .zip(&self.turns[mode * (count + 1)..])
            {
                *output += complex(field) * turn.conj();
            }
        }
    }
}

impl Operator for Map {
    #[inline(always)]
    fn apply(&self, input: &[f64], output: &mut [f64]) {
        let (input, output) = (
            bytemuck::cast_slice(input),
            bytemuck::cast_slice_mut(output),
        );
        match self.modes {
            1 => self.apply_to_modes(1, input, output),
            2 => self.apply_to_modes(2, input, output),
            modes => self.apply_to_modes(modes, input, output),
        }
    }
}
