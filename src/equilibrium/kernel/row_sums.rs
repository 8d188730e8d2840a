//! Weighted sums of the rows of a block, which is nearly all the arithmetic of a sweep.

use pulp::Simd;

use crate::numerics::lanes::{Lanes, Row};
use crate::numerics::real::Real;

/// The `N` vectors of a row that begin with the `first`.
#[derive(Clone, Copy)]
pub struct Window<S, const N: usize> {
    pub simd: S,
    pub first: usize,
}

impl<S: Simd, const N: usize> Window<S, N> {
    #[inline(always)]
    pub fn zeros<T: Real>(self) -> [Lanes<S, T>; N] {
        [Lanes::splat(self.simd, T::ZERO); N]
    }

    #[inline(always)]
    pub fn load<T: Real>(self, row: &Row<T>) -> [Lanes<S, T>; N] {
        let mut values = self.zeros();
        for (offset, value) in values.iter_mut().enumerate() {
            *value = row.get(self.simd, self.first + offset);
        }
        values
    }

    /// `sums += factor · row`.
    #[inline(always)]
    pub fn add_row<T: Real>(self, sums: &mut [Lanes<S, T>; N], factor: T, row: &Row<T>) {
        for (offset, sum) in sums.iter_mut().enumerate() {
            *sum = sum.plus_scaled(row.get(self.simd, self.first + offset), factor);
        }
    }

    /// `sums + Σ_k factors[k] · rows[k]`. A few vectors take two rows at a time, since each sum must wait for
    /// its last term.
    #[inline(always)]
    pub fn add_weighted<T: Real>(
        self,
        mut sums: [Lanes<S, T>; N],
        factors: &[T],
        rows: &[Row<T>],
    ) -> [Lanes<S, T>; N] {
        let count = factors.len().min(rows.len());
        let factors = &factors[..count];
        let rows = &rows[..count];
        let pairs = if N < 8 { count / 2 } else { 0 };
        let mut others = self.zeros();
        for (factors, rows) in factors.as_chunks::<2>().0[..pairs]
            .iter()
            .zip(rows.as_chunks::<2>().0)
        {
            self.add_row(&mut sums, factors[0], &rows[0]);
            self.add_row(&mut others, factors[1], &rows[1]);
        }
        for index in 2 * pairs..count {
            self.add_row(&mut sums, factors[index], &rows[index]);
        }
        for offset in (0..N).filter(|_| N < 8) {
            sums[offset] += others[offset];
        }
        sums
    }

    /// `Σ_k factors[starts[m] + k] · rows[k]` for each of `M` starts. They share the loads of the rows, which
    /// take longer than the arithmetic.
    #[inline(always)]
    pub fn weighted<T: Real, const M: usize>(
        self,
        factors: &[T],
        starts: [usize; M],
        rows: &[Row<T>],
    ) -> [[Lanes<S, T>; N]; M] {
        let mut lists = [factors; M];
        for (list, start) in lists.iter_mut().zip(starts) {
            *list = &factors[start..][..rows.len()];
        }
        let mut sums = [self.zeros(); M];
        for (index, row) in rows.iter().enumerate() {
            for offset in 0..N {
                let value = row.get(self.simd, self.first + offset);
                for (sums, list) in sums.iter_mut().zip(lists) {
                    sums[offset] = sums[offset].plus_scaled(value, list[index]);
                }
            }
        }
        sums
    }
}
