//! RF feedback in a Newton step.
//!
//! A bunch finds `P = P° + g`, the beam-induced field plus the loop's correction. Since `P°` goes
//! on from bunch to bunch as it does without feedback,
//!
//! `P[j+1] = T[j] (P[j] + q[j] A F[j]) + u[j]`, with the drive `u[j] = g[j+1] − T[j] g[j]`.
//!
//! The drive is linear in the form factors of all bunches, `u = U F`, which would fill the
//! Jacobian. So the step is found with the loop open, where it is cheap, as a function of the
//! change `v` of the drive. That change must then satisfy `v = U δF(v)`, which GMRES solves.

use nalgebra::DVector;
use num_complex::Complex64;
use pulp::Simd;

use super::borders::Borders;
use super::gmres::{Gmres, Operator};
use super::stretches::{self, System};
use crate::equilibrium::feedback::Correction;
use crate::equilibrium::model::Model;
use crate::equilibrium::sheet::Sheet;
use crate::numerics::lanes::Row;

/// The relative error that is left in a step. Newton's next step removes it, and the last step is
/// itself below the solver's tolerance.
const STEP_TOLERANCE: f64 = 1e-3;

/// The buffers of all loops. A drive goes loop by loop, and then bunch by bunch.
#[derive(Clone, Debug, Default)]
pub struct ClosedLoop {
    loops: Loops,
    drive: Vec<Complex64>,
    gmres: Gmres,
}

#[derive(Clone, Debug, Default)]
struct Loops {
    corrections: Vec<Correction>,
    /// The change of the fields that a drive brings, with the generators and tuners fixed.
    fields: Sheet,
    /// The change of the mean form factors with it.
    means: Vec<f64>,
    /// The change of each bunch's form factors, in the modes that have a loop.
    forms: Sheet,
}

/// The step's equations with the loops open, as they have been factored.
pub struct OpenLoop<'a> {
    pub model: &'a Model<'a>,
    pub system: System<'a>,
    pub factors: &'a mut stretches::Scratch,
    pub borders: &'a Borders,
    /// The change of the fields for the residual, and then for each unknown of the borders.
    pub columns: &'a mut Sheet,
}

impl ClosedLoop {
    /// Adds the drive of the bunches as they are to the first column of the system's sources.
    #[inline(always)]
    pub fn add_residual(&mut self, model: &Model, system: &System, sources: &mut Sheet) {
        let corrections = &mut self.loops.corrections;
        corrections.resize_with(model.loops.len(), Correction::default);
        for (correction, own) in corrections.iter_mut().zip(&model.loops) {
            correction.prepare(own.controller, model.machine, model.bunches);
        }
        self.drive
            .resize(model.loops.len() * model.bunches, Complex64::ZERO);
        find_drive(
            model,
            system,
            corrections,
            &system.bunches.forms,
            &mut self.drive,
        );
        add_drive(model, &self.drive, sources);
    }

    /// Corrects the first column and the `steps` of the borders for the loops' answer to them.
    /// Fails if there is no such step.
    #[inline(always)]
    pub fn close<S: Simd>(&mut self, simd: S, open: OpenLoop, steps: &mut DVector<f64>) -> bool {
        let layout = open.columns.layout();
        let width = open.system.width;
        self.loops.forms.reshape(layout, width);
        self.loops.fields.reshape(layout, width);
        for block in 0..layout.blocks {
            let first_column = &open.columns.block(block)[..width];
            self.loops
                .fields
                .block_mut(block)
                .copy_from_slice(first_column);
        }
        let mut round_trip = RoundTrip {
            open,
            loops: &mut self.loops,
        };
        round_trip.answer(steps, &mut self.drive);
        let drive = bytemuck::cast_slice_mut(&mut self.drive);
        if !self
            .gmres
            .solve(simd, &mut round_trip, drive, STEP_TOLERANCE)
        {
            return false;
        }
        let Some(more_steps) = round_trip.respond(simd, &self.drive) else {
            return false;
        };
        *steps += more_steps;
        for block in 0..layout.blocks {
            let first_column = &mut round_trip.open.columns.block_mut(block)[..width];
            for (row, more) in first_column
                .iter_mut()
                .zip(round_trip.loops.fields.block(block))
            {
                row.add_scaled(1.0, more);
            }
        }
        true
    }
}

/// The map `v − U δF(v)`: from a drive, through the bunches and the controllers, and back.
struct RoundTrip<'a, 'b> {
    open: OpenLoop<'a>,
    loops: &'b mut Loops,
}

impl RoundTrip<'_, '_> {
    /// Finds the fields that a drive brings, and returns the steps of the borders that go with them.
    #[inline(always)]
    fn respond<S: Simd>(&mut self, simd: S, drive: &[Complex64]) -> Option<DVector<f64>> {
        let Loops { fields, means, .. } = self.loops;
        fields.values_mut().fill(0.0);
        add_drive(self.open.model, drive, fields);
        if !self
            .open
            .system
            .solve_again(simd, fields, means, self.open.factors)
        {
            return None;
        }
        self.open.borders.compensation(bytemuck::cast_slice(means))
    }

    /// The drive with which the loops answer to those fields and steps.
    #[inline(always)]
    fn answer(&mut self, steps: &DVector<f64>, drive: &mut [Complex64]) {
        let OpenLoop {
            model,
            system,
            columns,
            ..
        } = &self.open;
        let Loops {
            corrections,
            fields,
            forms,
            ..
        } = self.loops;
        let width = system.width;
        let mut generated = vec![0.0; width];
        for (part, &step) in model.generated_parts().zip(steps) {
            generated[part] = step;
        }
        // δF = (∂F/∂P) δP, where δP has the borders' columns and the generators' fields in it.
        for block in 0..fields.layout().blocks {
            let slopes = system.bunches.slopes.block(block);
            let forms = forms.block_mut(block);
            forms.fill(Row::default());
            for (cause, field) in fields.block(block).iter().enumerate() {
                let mut found = Row::all(generated[cause]);
                found.add_scaled(1.0, field);
                for (column, &step) in (1..).zip(steps) {
                    found.add_scaled(step, &columns.block(block)[column * width + cause]);
                }
                for own in &model.loops {
                    for part in 2 * own.mode..2 * own.mode + 2 {
                        forms[part].add_product(&slopes[part * width + cause], &found);
                    }
                }
            }
        }
        find_drive(model, system, corrections, forms, drive);
    }
}

impl Operator for RoundTrip<'_, '_> {
    #[inline(always)]
    fn apply<S: Simd>(&mut self, simd: S, vector: &[f64], product: &mut [f64]) -> bool {
        let Some(steps) = self.respond(simd, bytemuck::cast_slice(vector)) else {
            return false;
        };
        self.answer(&steps, bytemuck::cast_slice_mut(product));
        for (product, own) in product.iter_mut().zip(vector) {
            *product = own - *product;
        }
        true
    }
}

/// `u = U F`, with the system's weight of the induced fields.
fn find_drive(
    model: &Model,
    system: &System,
    corrections: &mut [Correction],
    forms: &Sheet,
    drive: &mut [Complex64],
) {
    let drives = drive.chunks_exact_mut(model.bunches);
    for ((own, correction), drive) in model.loops.iter().zip(corrections).zip(drives) {
        let kick =
            model.modes[own.mode].pole.amplitude * model.mean_charge() * system.induced_weight;
        let bunches = forms.complexes(own.mode).zip(model.charge_ratios());
        for (left, (form, ratio)) in drive.iter_mut().zip(bunches) {
            *left = kick * form * ratio;
        }
        correction.apply(drive);
        let first = drive[0];
        for (bunch, loss) in system.carry.losses.complexes(own.mode).enumerate() {
            let next = drive.get(bunch + 1).copied().unwrap_or(first);
            drive[bunch] = next - (1.0 + loss) * drive[bunch];
        }
    }
}

fn add_drive(model: &Model, drive: &[Complex64], sources: &mut Sheet) {
    for (own, drive) in model.loops.iter().zip(drive.chunks_exact(model.bunches)) {
        for ((block, lane), drive) in sources.layout().places().zip(drive) {
            let rows = &mut sources.block_mut(block)[2 * own.mode..];
            rows[0].0[lane] += drive.re;
            rows[1].0[lane] += drive.im;
        }
    }
}
