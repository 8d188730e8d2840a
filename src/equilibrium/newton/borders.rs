//! The equations of the cavities whose voltage is regulated, which border Newton's matrix.
//!
//! With `F` the charge-weighted mean form factor at a cavity's harmonic:
//!
//! - a generator's field `G` cancels the beam's line, `G + 2 I Z* F = 0`;
//! - a tuner holds the line at its voltage, `ln(2 I Rs |F| cos ψ / V) = 0`.
//!
//! The unknowns are the two parts of each generator's field, and then each tuner's detuning.

use nalgebra::{DMatrix, DVector, Dyn, LU};
use num_complex::Complex64;

use super::source::Source;
use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::model::{Control, Model};
use crate::equilibrium::state::State;

/// What the bunches bring to these equations.
pub struct Beam<'a> {
    pub bunches: &'a Bunches,
    pub mean_profile: &'a [f64],
    /// The mean form factor of each regulated mode.
    pub forms: &'a [Complex64],
    /// The change of those for each unknown, mode by mode.
    pub form_slopes: &'a [Complex64],
}

/// The linearised equations of the generators and tuners. They border the matrix of the field
/// equations with a few more rows and columns.
pub struct Borders {
    /// Each equation changes by `Re(weight × δF)`, with `δF` the change of this mode's form factor.
    weights: Vec<(usize, Complex64)>,
    residual: DVector<f64>,
    factors: LU<f64, Dyn, Dyn>,
}

impl Borders {
    pub fn new(model: &Model, state: &State, beam: &Beam, source: Source) -> Self {
        let ring = &model.machine.ring;
        let (induced, present) = (source.induced_weight(), source.present_weight());
        let size = 2 * model.generators.len() + model.regulated.len();
        let mut weights = Vec::with_capacity(size);
        let mut residual = Vec::with_capacity(size);
        let mut matrix = DMatrix::identity(size, size);
        for (control, field) in model.generators.iter().zip(&state.generators) {
            let cavity = &model.machine.cavities[control.cavity];
            let impedance = cavity.line_impedance(ring, cavity.detuning()).conj();
            let per_form = 2.0 * ring.current * model.scale * impedance;
            let misfit = induced * (field * present + per_form * beam.line_form(model, control));
            residual.extend([misfit.re, misfit.im]);
            let weight = induced * per_form;
            weights.extend([weight, -Complex64::I * weight].map(|part| (control.mode, part)));
        }
        for (control, &detuning) in model.regulated.iter().zip(&state.detunings) {
            let cavity = &model.machine.cavities[control.cavity];
            let form = beam.line_form(model, control);
            let (tangent, slope) = cavity.tuning_tangent(ring, detuning);
            let voltage =
                2.0 * ring.current * cavity.shunt_impedance * form.norm() / tangent.hypot(1.0);
            let row = residual.len();
            matrix[(row, row)] = -tangent * slope / (1.0 + tangent * tangent);
            residual.push(induced * present * (voltage / control.voltage).ln());
            weights.push((control.mode, induced / form));
        }
        for (unknown, slopes) in beam.form_slopes.chunks(model.modes.len()).enumerate() {
            for (row, &(mode, weight)) in weights.iter().enumerate() {
                matrix[(row, unknown)] += (weight * slopes[mode]).re;
            }
        }
        Self {
            weights,
            residual: residual.into(),
            factors: matrix.lu(),
        }
    }

    /// The steps that remove the residual, while the mean form factors also change by `changes`.
    pub fn steps(&self, changes: &[Complex64]) -> Option<DVector<f64>> {
        self.factors
            .solve(&-(self.disturbance(changes) + &self.residual))
    }

    /// The steps that only make up for such changes.
    pub fn compensation(&self, changes: &[Complex64]) -> Option<DVector<f64>> {
        self.factors.solve(&-self.disturbance(changes))
    }

    fn disturbance(&self, changes: &[Complex64]) -> DVector<f64> {
        let rows = self.weights.iter();
        let rows = rows.map(|&(mode, weight)| (weight * changes[mode]).re);
        DVector::from_iterator(self.weights.len(), rows)
    }
}

impl Beam<'_> {
    /// The mean form factor at a cavity's harmonic. It is that of the cavity's mode, which the
    /// kernel has corrected for the levels, plus the small difference between the two waves.
    fn line_form(&self, model: &Model, control: &Control) -> Complex64 {
        let transform = |rate: Complex64| self.bunches.transform(self.mean_profile, rate);
        self.forms[control.mode] + transform(Complex64::I * control.wavenumber)
            - transform(model.modes[control.mode].pole.kappa)
    }
}
