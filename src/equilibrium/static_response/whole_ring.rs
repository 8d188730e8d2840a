//! Every bunch of the ring, as the loop gain's map needs it.

use num_complex::Complex64;
use pulp::Simd;

use crate::equilibrium::model::{Mode, Model};
use crate::equilibrium::newton::iteration::Settled;
use crate::equilibrium::sheet::Sheet;
use crate::equilibrium::solution::Equilibrium;
use crate::equilibrium::train::{Carry, Train, exp_m1};

/// The whole ring for a fill that repeats, whose equilibrium holds only one period.
#[derive(Clone, Debug, Default)]
pub struct Repeated(Train, Carry, Sheet);

pub struct WholeRing<'a> {
    pub(super) model: &'a Model<'a>,
    pub(super) train: &'a Train,
    pub(super) carry: &'a Carry,
    pub(super) slopes: &'a Sheet,
}

impl<'a> WholeRing<'a> {
    #[inline(always)]
    pub fn of<S: Simd>(simd: S, equilibrium: &'a Equilibrium, repeated: &'a mut Repeated) -> Self {
        let model = equilibrium.model();
        let Settled { bunches, carry, .. } = equilibrium.settled;
        let train = &bunches.train;
        let slopes = &bunches.slopes;
        let fill = &model.machine.fill;
        if model.bunches == fill.buckets().len() {
            return Self {
                model,
                train,
                carry,
                slopes,
            };
        }
        let Repeated(train, carry, all) = repeated;
        train.take(fill, fill.buckets().len());
        carry.find(simd, model, train);
        all.repeat(slopes, train.layout);
        Self {
            model,
            train,
            carry,
            slopes: all,
        }
    }

    /// The number of real fields at a bunch, which is twice the number of modes.
    pub(super) fn slopes_width(&self) -> usize {
        2 * self.model.modes.len()
    }

    /// A mode's field at the first bunch, per unit of what one turn leaves when it starts empty.
    pub(super) fn closure(&self, mode: usize) -> Complex64 {
        let buckets = self.model.machine.ring.harmonic_number as f64;
        -exp_m1(-self.model.modes[mode].pole.per_bucket * buckets).inv()
    }

    /// The field with which a mode's generator cancels a unit of one bunch's form factor.
    pub(super) fn cancels(&self, mode: usize) -> Option<Complex64> {
        self.model.generator_of(mode)?;
        let ring = &self.model.machine.ring;
        let cavity = &self.model.machine.cavities[self.model.modes[mode].cavity];
        Some(
            cavity.line_impedance(ring, cavity.detuning()).conj()
                * (-2.0 * ring.current / self.train.layout.count as f64),
        )
    }

    /// Estimates how large the map's terms become before they cancel, going by the first bunch.
    pub fn amplification(&self) -> f64 {
        let width = self.slopes_width();
        let ring = &self.model.machine.ring;
        let count = self.train.layout.count as f64;
        let of_mode = |(index, mode): (usize, &Mode)| {
            let slope = (0..2 * width)
                .map(|entry| self.slopes.at(0, 2 * index * width + entry).abs())
                .fold(0.0, f64::max);
            let kick = mode.pole.amplitude.l1_norm() * self.model.mean_charge() * slope;
            let reached =
                count.min(1.0 + count / (mode.pole.per_bucket.re * ring.harmonic_number as f64));
            kick * reached * self.closure(index).l1_norm().max(1.0)
        };
        self.model.modes.iter().enumerate().map(of_mode).sum()
    }
}
