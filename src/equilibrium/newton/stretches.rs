//! Solves the linearised equations of the fields, with the stretches of bunches side by side.
//!
//! A first sweep finds what each stretch hands on: of the fields that enter it, and of its sources.
//! That is a small cyclic system for the fields at their starts. A second sweep fills in the rest.

use nalgebra::{Matrix2, Vector2};
use pulp::Simd;

use super::cyclic::Cyclic;
use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::kernel::lanes::{Lanes, Row, parts, plus_complex};

use crate::equilibrium::sheet::Sheet;
use crate::equilibrium::train::Carry;

#[derive(Clone, Debug, Default)]
pub struct Scratch {
    cyclic: Cyclic,
    ends: Vec<Row>,
    starts: Vec<Vector2<f64>>,
}

/// It is solved for several columns of sources at once.
pub struct System<'a> {
    pub bunches: &'a Bunches,
    pub carry: &'a Carry,
    /// The modes whose mean form factors are wanted.
    pub controlled: &'a [usize],
    /// The weight of the bunches' answer.
    pub share: f64,
    /// Twice the modes.
    pub width: usize,
    pub columns: usize,
}

/// One vector of stretches, on its way through a sweep. Lists go column by column.
struct Work<'a, S: Simd> {
    fields: &'a mut [Lanes<S>],
    /// The fields at the bunch before, and at the next.
    before: &'a mut [Lanes<S>],
    next: &'a mut [Lanes<S>],
    /// What one bunch makes of a change of field.
    matrix: &'a mut [Lanes<S>],
}

impl System<'_> {
    /// Replaces each column's sources by the change of the fields, and gives the change that this
    /// brings to the mean form factors. Fails if the system is singular.
    #[inline(always)]
    pub fn solve<S: Simd>(
        self,
        simd: S,
        values: &mut Sheet,
        means: &mut Vec<f64>,
        scratch: &mut Scratch,
    ) -> bool {
        let zero = Lanes::splat(simd, 0.0);
        // With fixed sizes the loops unroll: those of one passive cavity, and of that with a main one.
        match (self.width, self.columns) {
            (2, 1) => {
                let work = Work {
                    fields: &mut [zero; 6],
                    next: &mut [zero; 6],
                    matrix: &mut [zero; 4],
                    before: &mut [zero; 2],
                };
                Self {
                    width: 2,
                    columns: 1,
                    ..self
                }
                .sweep(simd, work, values, means, scratch)
            }
            (4, 3) => {
                let work = Work {
                    fields: &mut [zero; 28],
                    next: &mut [zero; 28],
                    matrix: &mut [zero; 16],
                    before: &mut [zero; 12],
                };
                Self {
                    width: 4,
                    columns: 3,
                    ..self
                }
                .sweep(simd, work, values, means, scratch)
            }
            (width, columns) => {
                let all = vec![zero; (columns + width) * width];
                let work = Work {
                    fields: &mut all.clone(),
                    next: &mut all.clone(),
                    matrix: &mut all.clone(),
                    before: &mut all.clone(),
                };
                self.sweep(simd, work, values, means, scratch)
            }
        }
    }

    #[inline(always)]
    fn sweep<S: Simd>(
        &self,
        simd: S,
        mut work: Work<S>,
        values: &mut Sheet,
        means: &mut Vec<f64>,
        scratch: &mut Scratch,
    ) -> bool {
        let (layout, width, zero) = (
            self.bunches.train.layout,
            self.width,
            Lanes::splat(simd, 0.0),
        );
        let (own, all) = (self.columns * width, (self.columns + width) * width);
        scratch.ends.resize(all, Row::default());
        for vector in 0..layout.vectors::<S>() {
            work.fields.fill(zero);
            for part in 0..width {
                work.fields[own + part * (width + 1)] = zero.all(1.0);
            }
            for block in 0..layout.blocks {
                self.advance(
                    simd,
                    block,
                    vector,
                    self.columns + width,
                    values.block(block),
                    &mut work,
                );
            }
            for (index, end) in scratch.ends[..all].iter_mut().enumerate() {
                end.set(vector, work.fields[index]);
            }
        }
        if !self.close(scratch) {
            return false;
        }
        let mut totals = vec![zero; if self.columns > 1 { own } else { 0 }];
        for vector in 0..layout.vectors::<S>() {
            for (index, start) in scratch.ends[..own].iter().enumerate() {
                work.fields[index] = start.get(simd, vector);
            }
            for (block, shares) in self.bunches.train.shares.iter().enumerate() {
                for index in 0..own {
                    work.before[index] = work.fields[index];
                }
                self.advance(
                    simd,
                    block,
                    vector,
                    self.columns,
                    values.block(block),
                    &mut work,
                );
                for (index, row) in values.block_mut(block)[..own].iter_mut().enumerate() {
                    row.set(vector, work.before[index]);
                }
                if self.columns > 1 {
                    self.add_answers(
                        simd,
                        block,
                        vector,
                        shares.get(simd, vector),
                        work.before,
                        &mut totals,
                    );
                }
            }
        }
        means.clear();
        for total in totals {
            means.push(total.sum() / layout.count as f64);
        }
        true
    }

    /// Replaces the ends of each column by its starts.
    #[inline(always)]
    fn close(&self, scratch: &mut Scratch) -> bool {
        let (
            Scratch {
                cyclic,
                ends,
                starts,
            },
            width,
        ) = (scratch, self.width);
        let (stretches, modes) = (self.bunches.train.layout.stretches, width / 2);
        let (columns, products) = ends.split_at_mut(self.columns * width);
        cyclic
            .blocks
            .resize(stretches * modes * modes, Matrix2::zeros());
        for (lane, blocks) in cyclic.blocks.chunks_exact_mut(modes * modes).enumerate() {
            for (index, block) in blocks.iter_mut().enumerate() {
                let corner = &products[2 * (index % modes * width + index / modes)..];
                *block = Matrix2::new(
                    corner[0].0[lane],
                    corner[width].0[lane],
                    corner[1].0[lane],
                    corner[width + 1].0[lane],
                );
            }
        }
        if !cyclic.factor(modes) {
            return false;
        }
        starts.resize(stretches * modes, Vector2::zeros());
        for column in columns.chunks_exact_mut(width) {
            for (index, start) in starts.iter_mut().enumerate() {
                let (lane, part) = (index / modes, 2 * (index % modes));
                *start = Vector2::new(column[part].0[lane], column[part + 1].0[lane]);
            }
            if !cyclic.solve(starts) {
                return false;
            }
            for (part, row) in column.iter_mut().enumerate() {
                *row = Row::all(starts[part / 2][part % 2]);
                for (value, start) in row.0.iter_mut().zip(starts.chunks_exact(modes)) {
                    *value = start[part / 2][part % 2];
                }
            }
        }
        true
    }

    /// Takes the fields of so many columns past one bunch.
    #[inline(always)]
    fn advance<S: Simd>(
        &self,
        simd: S,
        block: usize,
        vector: usize,
        columns: usize,
        sources: &[Row],
        work: &mut Work<S>,
    ) {
        let (
            width,
            Work {
                fields,
                next,
                matrix,
                ..
            },
        ) = (self.width, work);
        let (losses, kicks) = (
            &self.carry.losses.block(block)[..width],
            &self.carry.kicks.block(block)[..width],
        );
        let (slopes, matrix) = (
            &self.bunches.slopes.block(block)[..width * width],
            &mut matrix[..width * width],
        );
        for re in (0..width / 2).map(|mode| 2 * mode) {
            let (loss, kick) = (
                parts(simd, losses, re, vector),
                parts(simd, kicks, re, vector),
            );
            let (kick, zero) = (
                [kick[0] * self.share, kick[1] * self.share],
                loss[0].all(0.0),
            );
            for cause in 0..width {
                let (upper, lower) = (re * width + cause, (re + 1) * width + cause);
                let carried = match cause.wrapping_sub(re) {
                    0 => [loss[0] + 1.0, loss[1]],
                    1 => [-loss[1], loss[0] + 1.0],
                    _ => [zero; 2],
                };
                [matrix[upper], matrix[lower]] = plus_complex(
                    carried,
                    kick,
                    [
                        slopes[upper].get(simd, vector),
                        slopes[lower].get(simd, vector),
                    ],
                );
            }
        }
        for first in (0..columns / 4).map(|group| 4 * group * width) {
            multiply::<S, 4>(width, matrix, &fields[first..], &mut next[first..]);
        }
        for first in (columns / 4 * 4..columns).map(|column| column * width) {
            multiply::<S, 1>(width, matrix, &fields[first..], &mut next[first..]);
        }
        for index in 0..columns * width {
            fields[index] = if index < self.columns * width {
                next[index] + sources[index].get(simd, vector)
            } else {
                next[index]
            };
        }
    }

    /// Adds a share of the change that these fields bring to the form factors of controlled modes.
    #[inline(always)]
    fn add_answers<S: Simd>(
        &self,
        simd: S,
        block: usize,
        vector: usize,
        share: Lanes<S>,
        fields: &[Lanes<S>],
        totals: &mut [Lanes<S>],
    ) {
        let width = self.width;
        for part in self
            .controlled
            .iter()
            .flat_map(|&mode| 2 * mode..2 * mode + 2)
        {
            let slopes = &self.bunches.slopes.block(block)[part * width..][..width];
            for column in 0..self.columns {
                let mut answer = share.all(0.0);
                for (slope, &field) in slopes.iter().zip(&fields[column * width..][..width]) {
                    answer = answer.plus(slope.get(simd, vector), field);
                }
                totals[column * width + part] = totals[column * width + part].plus(answer, share);
            }
        }
    }
}

/// A square matrix times `N` columns, two rows at a time.
#[inline(always)]
fn multiply<S: Simd, const N: usize>(
    width: usize,
    matrix: &[Lanes<S>],
    columns: &[Lanes<S>],
    products: &mut [Lanes<S>],
) {
    let (columns, products) = (&columns[..N * width], &mut products[..N * width]);
    for pair in 0..width / 2 {
        let rows = &matrix[2 * pair * width..][..2 * width];
        let mut sums = [[matrix[0].all(0.0); 2]; N];
        for (inner, (&upper, &lower)) in rows[..width].iter().zip(&rows[width..]).enumerate() {
            for (column, sums) in sums.iter_mut().enumerate() {
                let value = columns[column * width + inner];
                *sums = [sums[0].plus(upper, value), sums[1].plus(lower, value)];
            }
        }
        for (column, sums) in sums.iter().enumerate() {
            [
                products[column * width + 2 * pair],
                products[column * width + 2 * pair + 1],
            ] = *sums;
        }
    }
}
