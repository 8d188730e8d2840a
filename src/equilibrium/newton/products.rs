//! The product of the bunches' matrices along each stretch, for rings with many modes.
//!
//! It costs the cube of the number of modes, and so is most of a Newton step. Its error only slows
//! Newton's method, so single precision often serves.

use pulp::Simd;

use super::passage::{GROUP, Passage, columns};
use crate::equilibrium::model::{Mode, Model};
use crate::equilibrium::train::exp_m1;
use crate::numerics::lanes::{Lanes, Row};
use crate::numerics::real::Real;

/// Rounding may spoil this fraction of a step. A scan's prediction magnifies what is left of the last
/// steps up to 255 times, which then stays far below the tolerance.
const MOST_ROUNDING: f64 = 2e-4;

/// Whether single precision is enough. Rounding adds up along the period of the fill, and counts for the
/// more the nearer a mode's field comes back to itself over that period. Every mode must ring, since the two
/// poles of a resonator near critical damping have large amplitudes that cancel.
pub fn suits_single(model: &Model) -> bool {
    let machine = model.machine;
    let buckets = machine.ring.harmonic_number * model.bunches / machine.fill.buckets().len();
    let terms = 2 * model.modes.len() * model.bunches;
    let rounding = f64::from(f32::EPSILON) * (terms as f64).sqrt();
    model.modes.iter().all(|Mode { pole, .. }| {
        let lost = exp_m1(-pole.per_bucket * buckets as f64).norm();
        pole.kappa.im.abs() > pole.kappa.re && rounding < MOST_ROUNDING * lost
    })
}

pub struct Products<S: Simd, T: Real> {
    width: usize,
    /// The product so far for each vector of stretches, column by column.
    products: Vec<Vec<Lanes<S, T>>>,
    next: Vec<Lanes<S, T>>,
    /// `M − 1 = (T − 1) + T q A S` for one vector of bunches, row by row. Without the 1, the rounding of `T`
    /// would be the same at every bunch, and add up.
    change: Vec<Lanes<S, T>>,
}

impl<S: Simd, T: Real> Products<S, T> {
    /// Unit matrices for so many vectors of stretches.
    #[inline(always)]
    pub fn new(simd: S, width: usize, vectors: usize) -> Self {
        let zeros = vec![Lanes::splat(simd, T::ZERO); width * width];
        let mut unit = zeros.clone();
        for entry in unit.iter_mut().step_by(width + 1) {
            *entry = entry.all(1.0);
        }
        Self {
            width,
            products: vec![unit; vectors],
            next: zeros.clone(),
            change: zeros,
        }
    }

    /// Multiplies by the matrices of one more block.
    #[inline(always)]
    pub fn advance(&mut self, passage: &Passage<S>) {
        let width = self.width;
        for vector in 0..self.products.len() {
            passage.find_matrix(vector, 0.0, &mut self.change);
            let product = &mut self.products[vector];
            let grouped = width / GROUP * GROUP * width;
            for first in (0..grouped).step_by(GROUP * width) {
                multiply::<S, T, GROUP>(
                    width,
                    &self.change,
                    &product[first..],
                    &mut self.next[first..],
                );
            }
            // Each mode has two columns.
            for first in (grouped..width * width).step_by(2 * width) {
                multiply::<S, T, 2>(
                    width,
                    &self.change,
                    &product[first..],
                    &mut self.next[first..],
                );
            }
            std::mem::swap(product, &mut self.next);
        }
    }

    /// Puts each entry of the products in a row, with a lane for each stretch.
    #[inline(always)]
    pub fn write(&self, rows: &mut [Row]) {
        for (vector, product) in self.products.iter().enumerate() {
            for (row, &entry) in rows.iter_mut().zip(product) {
                row.set_widened(vector, [entry]);
            }
        }
    }
}

/// `next = (1 + change) · present` for `N` columns, two rows at a time.
#[inline(always)]
fn multiply<S: Simd, T: Real, const N: usize>(
    width: usize,
    change: &[Lanes<S, T>],
    present: &[Lanes<S, T>],
    next: &mut [Lanes<S, T>],
) {
    let lists = columns::<_, N>(present, width);
    for re in (0..width / 2).map(|mode| 2 * mode) {
        let upper = &change[re * width..][..width];
        let lower = &change[(re + 1) * width..][..width];
        let mut sums = [[upper[0]; 2]; N];
        for (sums, list) in sums.iter_mut().zip(lists) {
            *sums = [list[re], list[re + 1]];
        }
        for inner in 0..width {
            for (sums, list) in sums.iter_mut().zip(lists) {
                *sums = [
                    sums[0].plus(upper[inner], list[inner]),
                    sums[1].plus(lower[inner], list[inner]),
                ];
            }
        }
        for (column, sums) in sums.iter().enumerate() {
            next[column * width + re..][..2].copy_from_slice(sums);
        }
    }
}
