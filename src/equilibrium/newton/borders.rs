//! The equations of the controlled cavities: a generator cancels the beam's line, and a held
//! cavity's line has its voltage.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::field_equations::Source;
use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::model::{Control, Model};
use crate::equilibrium::state::State;

pub struct Borders<'a> {
    pub model: &'a Model<'a>,
    pub bunches: &'a Bunches,
    pub mean_profile: &'a [f64],
    /// The mean form factor of each controlled mode.
    pub forms: &'a [Complex64],
    /// Their change in each column: the residual's, then each unknown's.
    pub changes: &'a [Complex64],
}

impl Borders<'_> {
    /// The steps in the parts of the generators' fields, and then in the held detunings.
    pub fn solve(&self, state: &State, source: Source) -> Option<DVector<f64>> {
        let (model, (share, present)) = (self.model, source.shares());
        let (ring, cavities) = (&model.machine.ring, &model.machine.cavities);
        let first_held = 2 * model.generators.len();
        let size = first_held + model.held.len();
        let change = |control: &Control, column: usize| {
            self.changes[column * model.modes.len() + control.mode]
        };
        // The first column is the residual, and the others are its derivatives.
        let mut rows = DMatrix::zeros(size, size + 1);
        for (index, control) in model.generators.iter().enumerate() {
            let cavity = &cavities[control.cavity];
            let induces = 2.0
                * ring.current
                * model.scale
                * cavity.line_impedance(ring, cavity.detuning()).conj();
            for column in 0..=size {
                let mut value = induces * change(control, column);
                if column == 0 {
                    value += state.generators[index] * present + induces * self.line_form(control);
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
                self.line_form(control),
            );
            for column in 0..=size {
                rows[(row, column)] = share * (change(control, column) / form).re;
            }
            let (tangent, slope) = cavity.tuning_tangent(ring, state.detunings[index]);
            let voltage =
                2.0 * ring.current * cavity.shunt_impedance * form.norm() / tangent.hypot(1.0);
            rows[(row, 0)] += share * present * (voltage / control.voltage).ln();
            rows[(row, row + 1)] -= tangent * slope / (1.0 + tangent * tangent);
        }
        let residual: DVector<f64> = -rows.column(0);
        rows.remove_column(0).lu().solve(&residual)
    }

    /// The mean form factor at a cavity's harmonic: its mode's, which the kernel has corrected for
    /// the levels, plus the small difference between the two waves.
    fn line_form(&self, control: &Control) -> Complex64 {
        let bunches = self.bunches;
        self.forms[control.mode]
            + bunches.transform(self.mean_profile, Complex64::I * control.wavenumber)
            - bunches.transform(self.mean_profile, self.model.modes[control.mode].pole.kappa)
    }
}
