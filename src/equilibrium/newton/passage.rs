//! Takes columns of linearised fields past one block of bunches: `δP ← T (δP + q A S δP) + source`.
//!
//! With one mode or two, it pays to form each bunch's matrix first. The columns of more modes go straight
//! through `S`, which is then read in the order of memory.

use std::ops::Range;

use pulp::Simd;

use crate::numerics::lanes::{Lanes, Row, parts, plus_complex};
use crate::numerics::real::Real;

/// This many columns are multiplied at a time, so that their sums stay in registers.
pub const GROUP: usize = 4;
/// The most real fields for which each bunch's matrix is formed. It then fits in the registers.
pub const NARROW: usize = 4;

/// One block's rows of `T − 1`, of `T q A` and of `S`.
#[derive(Clone, Copy)]
pub struct Passage<'a, S> {
    pub simd: S,
    /// The number of real fields at a bunch, and of the vectors of a row that hold bunches.
    pub width: usize,
    pub vectors: usize,
    pub losses: &'a [Row],
    pub kicks: &'a [Row],
    pub slopes: &'a [Row],
    /// The weight of the bunches' answer.
    pub induced_weight: f64,
}

/// Room for one vector of bunches.
struct Work<S: Simd> {
    /// What a bunch makes of a change of field.
    matrix: [Lanes<S>; NARROW * NARROW],
    /// The products of a bunch's matrix with a group of columns.
    next: [Lanes<S>; NARROW * GROUP],
}

impl<S: Simd> Passage<'_, S> {
    /// Advances so many columns by each bunch's matrix. Only the first ones have sources. With `KEEP`, those
    /// are replaced by the fields that the block found.
    #[inline(always)]
    pub fn by_matrices<const KEEP: bool>(
        &self,
        columns: usize,
        fields: &mut [Row],
        sources: &mut [Row],
    ) {
        let zero = Lanes::splat(self.simd, 0.0);
        let mut work = Work {
            matrix: [zero; NARROW * NARROW],
            next: [zero; NARROW * GROUP],
        };
        let width = self.width;
        let grouped = columns / GROUP * GROUP;
        for vector in 0..self.vectors {
            self.find_matrix(vector, 1.0, &mut work.matrix);
            for first in (0..columns / GROUP).map(|group| GROUP * group * width) {
                work.multiply::<GROUP>(width, vector, &fields[first..]);
                work.hand_on::<KEEP>(first..first + GROUP * width, vector, fields, sources);
            }
            let rest = &fields[grouped * width..];
            match columns - grouped {
                0 => continue,
                1 => work.multiply::<1>(width, vector, rest),
                2 => work.multiply::<2>(width, vector, rest),
                _ => work.multiply::<3>(width, vector, rest),
            }
            work.hand_on::<KEEP>(grouped * width..columns * width, vector, fields, sources);
        }
    }

    /// Advances the columns without matrices, from `fields` to `next`.
    #[inline(always)]
    pub fn directly(&self, fields: &[Row], sources: &[Row], next: &mut [Row]) {
        // One generator makes three columns.
        let group = 3 * self.width;
        let grouped = fields.len() / group * group;
        for first in (0..grouped).step_by(group) {
            self.carry::<3>(&fields[first..], &sources[first..], &mut next[first..]);
        }
        for first in (grouped..fields.len()).step_by(self.width) {
            self.carry::<1>(&fields[first..], &sources[first..], &mut next[first..]);
        }
    }

    #[inline(always)]
    fn carry<const N: usize>(&self, fields: &[Row], sources: &[Row], next: &mut [Row]) {
        let Self { simd, width, .. } = *self;
        let lists = columns::<_, N>(fields, width);
        for re in (0..width).step_by(2) {
            let upper = &self.slopes[re * width..][..width];
            let lower = &self.slopes[(re + 1) * width..][..width];
            for vector in 0..self.vectors {
                let mut answers = [[Lanes::splat(simd, 0.0); 2]; N];
                for cause in 0..width {
                    let slope = [
                        upper[cause].get(simd, vector),
                        lower[cause].get(simd, vector),
                    ];
                    for (list, answer) in lists.iter().zip(&mut answers) {
                        let field = list[cause].get(simd, vector);
                        *answer = [
                            answer[0].plus(slope[0], field),
                            answer[1].plus(slope[1], field),
                        ];
                    }
                }
                let loss = parts(simd, self.losses, re, vector);
                let kick = self.kick(re, vector);
                for (column, answer) in answers.into_iter().enumerate() {
                    let row = column * width + re;
                    let field = parts(simd, fields, row, vector);
                    let left = plus_complex(parts(simd, sources, row, vector), kick, answer);
                    let change = plus_complex(left, loss, field);
                    next[row].set(vector, field[0] + change[0]);
                    next[row + 1].set(vector, field[1] + change[1]);
                }
            }
        }
    }

    #[inline(always)]
    fn kick<T: Real>(&self, re: usize, vector: usize) -> [Lanes<S, T>; 2] {
        let kick = self.narrowed(self.kicks, re, vector);
        [kick[0] * self.induced_weight, kick[1] * self.induced_weight]
    }

    /// One vector of two rows that are the parts of a complex number, in any precision.
    #[inline(always)]
    fn narrowed<T: Real>(&self, rows: &[Row], re: usize, vector: usize) -> [Lanes<S, T>; 2] {
        [
            rows[re].narrowed(self.simd, vector),
            rows[re + 1].narrowed(self.simd, vector),
        ]
    }

    /// `diagonal + (T − 1) + T q A S` for one vector of bunches, as a real square. With a diagonal of 1 that is
    /// `M`, which takes the change of the fields that a bunch finds to the change that the next one finds.
    #[inline(always)]
    pub fn find_matrix<T: Real>(&self, vector: usize, diagonal: f64, matrix: &mut [Lanes<S, T>]) {
        let Self { simd, width, .. } = *self;
        let zero = Lanes::splat(simd, T::ZERO);
        for re in (0..width / 2).map(|mode| 2 * mode) {
            let kick = self.kick(re, vector);
            let slopes = [
                &self.slopes[re * width..][..width],
                &self.slopes[(re + 1) * width..][..width],
            ];
            let (upper, lower) = matrix[re * width..].split_at_mut(width);
            let lower = &mut lower[..width];
            for cause in 0..width {
                let slope = [
                    slopes[0][cause].narrowed(simd, vector),
                    slopes[1][cause].narrowed(simd, vector),
                ];
                [upper[cause], lower[cause]] = plus_complex([zero; 2], kick, slope);
            }
            let loss = self.narrowed(self.losses, re, vector);
            upper[re] += loss[0] + diagonal;
            upper[re + 1] += -loss[1];
            lower[re] += loss[1];
            lower[re + 1] += loss[0] + diagonal;
        }
    }
}

/// The first `N` columns. Slices of one known length spare an inner loop its checks of bounds.
#[inline(always)]
pub fn columns<T, const N: usize>(fields: &[T], width: usize) -> [&[T]; N] {
    let mut lists = [fields; N];
    for (column, list) in lists.iter_mut().enumerate() {
        *list = &fields[column * width..][..width];
    }
    lists
}

impl<S: Simd> Work<S> {
    /// The matrix times `N` columns, two rows at a time.
    #[inline(always)]
    fn multiply<const N: usize>(&mut self, width: usize, vector: usize, fields: &[Row]) {
        let lists = columns::<_, N>(fields, width);
        let next = &mut self.next[..N * width];
        let zero = self.matrix[0].all(0.0);
        for pair in 0..width / 2 {
            let upper = &self.matrix[2 * pair * width..][..width];
            let lower = &self.matrix[(2 * pair + 1) * width..][..width];
            let mut sums = [[zero; 2]; N];
            for inner in 0..width {
                for (list, sums) in lists.iter().zip(&mut sums) {
                    let value = list[inner].get(zero.0, vector);
                    *sums = [
                        sums[0].plus(upper[inner], value),
                        sums[1].plus(lower[inner], value),
                    ];
                }
            }
            for (column, sums) in sums.iter().enumerate() {
                let first = column * width + 2 * pair;
                [next[first], next[first + 1]] = *sums;
            }
        }
    }

    /// Puts the products, with any sources, in these rows of the fields.
    #[inline(always)]
    fn hand_on<const KEEP: bool>(
        &self,
        rows: Range<usize>,
        vector: usize,
        fields: &mut [Row],
        sources: &mut [Row],
    ) {
        for (index, &product) in rows.zip(&self.next) {
            let simd = product.0;
            let mut next = product;
            if let Some(source) = sources.get_mut(index) {
                next += source.get(simd, vector);
                if KEEP {
                    source.set(vector, fields[index].get(simd, vector));
                }
            }
            fields[index].set(vector, next);
        }
    }
}
