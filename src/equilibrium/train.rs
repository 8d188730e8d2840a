//! A fill in the layout of the lanes, and what carries each mode's field along it.

use std::sync::Arc;

use num_complex::Complex64;
use pulp::Simd;

use super::model::Model;
use super::sheet::{Layout, Sheet};
use crate::machine::Fill;
use crate::numerics::lanes::{BLOCK, Lanes, Row, parts, plus_complex};

/// The bunches' charges and spacings. Each list has a row for each block of bunches.
#[derive(Clone, Debug, Default)]
pub struct Train {
    pub layout: Layout,
    pub ratios: Vec<Row>,
    /// The charge ratios again, but with zeros in the lanes past the last bunch.
    pub filled_ratios: Vec<Row>,
    /// Buckets to the next bunch.
    pub spacings: Vec<Row>,
    /// The first bunch's spacing, and in rising order each that differs, with its block and lane.
    usual: usize,
    unusual: Vec<(usize, usize, usize)>,
    fill: Option<Arc<Fill>>,
}

impl Train {
    /// Takes the first so many bunches of a fill, unless it has them already.
    pub fn take(&mut self, fill: &Arc<Fill>, count: usize) {
        if self.layout.count == count
            && self.fill.as_ref().is_some_and(|own| Arc::ptr_eq(own, fill))
        {
            return;
        }
        let layout = Layout::of(count);
        let ratios = fill.charge_ratios();
        let spacings = fill.spacings();
        layout.rows(ratios.iter().copied(), ratios[0], &mut self.ratios);
        layout.rows(ratios.iter().copied(), 0.0, &mut self.filled_ratios);
        layout.rows(
            spacings.iter().map(|&spacing| spacing as f64),
            0.0,
            &mut self.spacings,
        );
        self.layout = layout;
        self.usual = spacings[0];
        self.fill = Some(fill.clone());
        self.unusual.clear();
        for (block, row) in self.spacings.iter().enumerate() {
            let lanes = row
                .0
                .iter()
                .enumerate()
                .filter(|(_, spacing)| **spacing != spacings[0] as f64);
            self.unusual
                .extend(lanes.map(|(lane, &spacing)| (spacing as usize, block, lane)));
        }
        self.unusual.sort_unstable_by_key(|entry| entry.0);
    }

    /// The charge-weighted mean of one of a sheet's numbers.
    #[inline(always)]
    pub fn mean<S: Simd>(&self, simd: S, sheet: &Sheet, part: usize) -> f64 {
        let mut sum = Lanes::splat(simd, 0.0);
        for (block, filled_ratios) in self.filled_ratios.iter().enumerate() {
            let values = &sheet.block(block)[part];
            let mut own = sum.all(0.0);
            for vector in 0..self.layout.vectors::<S>() {
                own = own.plus(values.get(simd, vector), filled_ratios.get(simd, vector));
            }
            sum += own;
        }
        sum.sum() / self.layout.count as f64
    }
}

/// A mode's field goes on as `P[j+1] = T[j] (P[j] + q[j] A F[j])`, with `T = e^(−κ d)`.
#[derive(Clone, Debug, Default)]
pub struct Carry {
    /// `T − 1`.
    pub losses: Sheet,
    /// `T q A`.
    pub kicks: Sheet,
}

impl Carry {
    /// Finds `T − 1` and `T q A` of each mode, for every bunch.
    #[inline(always)]
    pub fn find<S: Simd>(&mut self, simd: S, model: &Model, train: &Train) {
        let layout = train.layout;
        self.losses.reshape(layout, 2 * model.modes.len());
        self.kicks.reshape(layout, 2 * model.modes.len());
        for (index, mode) in model.modes.iter().enumerate() {
            let (re, im) = (2 * index, 2 * index + 1);
            let usual = exp_m1(-mode.pole.per_bucket * train.usual as f64);
            for block in 0..layout.blocks {
                let rows = self.losses.block_mut(block);
                (rows[re], rows[im]) = (Row::all(usual.re), Row::all(usual.im));
            }
            for equal in train.unusual.chunk_by(|a, b| a.0 == b.0) {
                let loss = exp_m1(-mode.pole.per_bucket * equal[0].0 as f64);
                for &(_, block, lane) in equal {
                    let rows = self.losses.block_mut(block);
                    (rows[re].0[lane], rows[im].0[lane]) = (loss.re, loss.im);
                }
            }
            let left = mode.pole.amplitude * model.mean_charge();
            for (block, filled_ratios) in train.filled_ratios.iter().enumerate() {
                let losses = self.losses.block(block);
                let kicks = self.kicks.block_mut(block);
                for vector in 0..BLOCK / S::F64_LANES {
                    let fraction = filled_ratios.get(simd, vector);
                    let left = [fraction * left.re, fraction * left.im];
                    let kick = plus_complex(left, parts(simd, losses, re, vector), left);
                    kicks[re].set(vector, kick[0]);
                    kicks[im].set(vector, kick[1]);
                }
            }
        }
    }
}

/// What the next bunch finds of a `field`, with the kick of this one's `form` factor.
#[inline(always)]
pub fn carried<S: Simd>(
    field: [Lanes<S>; 2],
    loss: [Lanes<S>; 2],
    kick: [Lanes<S>; 2],
    form: [Lanes<S>; 2],
) -> [Lanes<S>; 2] {
    let left = [
        (kick[0] * form[0]).minus(kick[1], form[1]),
        (kick[0] * form[1]).plus(kick[1], form[0]),
    ];
    plus_complex(left, [loss[0] + 1.0, loss[1]], field)
}

/// `e^x − 1`, without the loss of digits that a Q of 1e9 would bring.
pub fn exp_m1(x: Complex64) -> Complex64 {
    let growth = x.re.exp_m1();
    let (sine, cosine) = (0.5 * x.im).sin_cos();
    let turn = Complex64::new(-2.0 * sine * sine, 2.0 * sine * cosine);
    turn * (1.0 + growth) + growth
}
