//! Folds the levels of a bunch's equation into one for its first level alone.
//!
//! From the top down, `K_n = n Dᵀ (s + Γ_n + K_{n+1})⁻¹ D`, which leaves `A = s + Γ_1 + K_2`. Each level's
//! matrix is symmetric with a positive real part, so it is factored as `U Δ Uᵀ` without pivoting. With
//! `X = U⁻¹ D`, the next level gets `K = n Xᵀ Δ⁻¹ X`.
//!
//! `U` is upper triangular and `D` strictly so. One square therefore holds a level, row by row: its upper
//! triangle has the matrix and then `U Δ`, and its lower one has `Xᵀ`.

use num_complex::Complex64;
use pulp::Simd;

use super::pack::packed;
use super::vlasov::Vlasov;
use crate::numerics::complex_lanes::Complexes;
use crate::numerics::lanes::{Lanes, apart};
use crate::numerics::real::Real;

/// Beyond so many times the synchrotron frequency, two levels give the response to about 1e-6.
const FAR: f64 = 30.0;

/// Without pivoting, entries can grow to `(N ω)²/γ`, at the degree `N` and with the least damping `γ` of a
/// level. Up to this `N ω/γ`, their rounding in single precision stays below a sixteenth of `γ`.
const SHARPEST_FOR_SINGLE: f64 = 1000.0;

/// Whether single precision folds this bunch well enough for a count of roots at this growth rate.
pub fn suits_single(bunch: &Vlasov, rate: f64) -> bool {
    let polynomials = &bunch.polynomials;
    let damping = bunch.rates[(0, 2)] + rate;
    polynomials.degree() as f64 * polynomials.frequency() < SHARPEST_FOR_SINGLE * damping
}

/// `D` and `Γ` of one group of bunches in each vector lane, column by column.
pub struct Levels<S: Simd, T: Real = f64> {
    degree: usize,
    /// The highest of the groups' synchrotron frequencies.
    frequency: f64,
    derivative: Vec<Lanes<S, T>>,
    rates: Vec<Lanes<S, T>>,
}

impl<S: Simd, T: Real> Levels<S, T> {
    /// Lanes past the last group repeat it.
    #[inline(always)]
    pub fn new(simd: S, groups: &[Vlasov]) -> Self {
        let frequencies = groups.iter().map(|group| group.polynomials.frequency());
        Self {
            degree: groups[0].polynomials.degree(),
            frequency: frequencies.fold(0.0, f64::max),
            derivative: packed(simd, groups, |group| {
                group.polynomials.derivative.as_slice()
            }),
            rates: packed(simd, groups, |group| group.rates.as_slice()),
        }
    }

    /// Folds the levels that matter at `s`. Far above the synchrotron frequencies, each further level is a
    /// smaller correction.
    #[inline(always)]
    pub fn fold_at(&self, s: Complexes<S, T>) -> Vec<Complexes<S, T>> {
        let is_far = s.nearest() > FAR * self.frequency;
        // Inlined, this would be compiled again for each way to fill the lanes.
        apart(
            s.re.0,
            #[inline(always)]
            || self.fold(s, if is_far { 2 } else { self.degree }),
        )
    }

    /// A square whose upper triangle is `A`, from the levels up to the `highest`.
    #[inline(always)]
    pub fn fold(&self, s: Complexes<S, T>, highest: usize) -> Vec<Complexes<S, T>> {
        let degree = self.degree;
        // One allocation also holds the two lists beside the square.
        let mut all = vec![s.all(Complex64::ZERO); degree * (degree + 2)];
        let (entries, lists) = all.split_at_mut(degree * degree);
        let (inverses, factors) = lists.split_at_mut(degree);
        let mut square = Square {
            entries,
            stride: degree,
            inverses,
            factors,
        };
        for level in (1..=highest).rev() {
            let size = degree + 1 - level;
            square.add_diagonal(s, &self.rates[level * (degree + 1)..][..size]);
            if level > 1 {
                square.factor(size, &self.derivative);
                square.hand_down(size, level as f64);
            }
        }
        all.truncate(degree * degree);
        all
    }
}

/// The matrix of one level, while it is turned into that of the level below.
struct Square<'a, S: Simd, T: Real> {
    entries: &'a mut [Complexes<S, T>],
    stride: usize,
    /// `−Δ⁻¹`.
    inverses: &'a mut [Complexes<S, T>],
    /// One row times those inverses.
    factors: &'a mut [Complexes<S, T>],
}

impl<S: Simd, T: Real> Square<'_, S, T> {
    #[inline(always)]
    fn add_diagonal(&mut self, s: Complexes<S, T>, rates: &[Lanes<S, T>]) {
        for (entry, &rate) in self.entries.iter_mut().step_by(self.stride + 1).zip(rates) {
            *entry = *entry + s;
            entry.re += rate;
        }
    }

    /// Finds `U Δ` and `Xᵀ` column by column, from the last one on. Two rows go at a time, and share what
    /// they load.
    #[inline(always)]
    fn factor(&mut self, size: usize, derivative: &[Lanes<S, T>]) {
        let Self {
            entries,
            stride,
            inverses,
            factors,
        } = self;
        let stride = *stride;
        let zero = entries[0].all(Complex64::ZERO);
        let slope = |row: usize, column: usize| Complexes {
            re: derivative[column * (stride + 1) + row],
            im: zero.im,
        };
        for pivot in (1..size).rev() {
            let next = pivot + 1;
            let at = |row: usize| row * stride + pivot;
            let factors = &mut factors[..size - next];
            multiply(factors, &entries[at(pivot) + 1..], &inverses[next..]);
            for pair in 0..pivot / 2 {
                let (a, b) = (at(pivot - 2 * pair), at(pivot - 2 * pair - 1));
                let rows = [&entries[a + 1..], &entries[b + 1..]];
                [entries[a], entries[b]] = plus_products([entries[a], entries[b]], rows, factors);
            }
            if pivot % 2 == 1 {
                let a = at(1);
                [entries[a]] = plus_products([entries[a]], [&entries[a + 1..]], factors);
            }
            inverses[pivot] = entries[at(pivot)].inverse().scaled(-1.0);
            for pair in 0..(size - pivot) / 2 {
                let (row, known) = (next + 2 * pair, 2 * pair);
                let (a, b) = (at(row), at(row + 1));
                // The second row has one term more.
                let second = slope(pivot, row + 1).plus(entries[b + 1 + known], factors[known]);
                let rows = [&entries[a + 1..], &entries[b + 1..]];
                [entries[a], entries[b]] =
                    plus_products([slope(pivot, row), second], rows, &factors[..known]);
            }
            if (size - pivot) % 2 == 1 {
                let a = at(size);
                [entries[a]] = plus_products([slope(pivot, size)], [&entries[a + 1..]], factors);
            }
        }
        // A constant has no slope, so `K` couples the first unknown to no other.
        inverses[0] = std::mem::replace(&mut entries[0], zero)
            .inverse()
            .scaled(-1.0);
        for row in 1..=size {
            entries[row * stride] = slope(0, row);
        }
    }

    /// Puts `K = n Xᵀ Δ⁻¹ X` in the upper triangle.
    #[inline(always)]
    fn hand_down(&mut self, size: usize, level: f64) {
        let Self {
            entries,
            stride,
            inverses,
            factors,
        } = self;
        let stride = *stride;
        let zero = entries[0].all(Complex64::ZERO);
        for inverse in &mut inverses[..size] {
            *inverse = inverse.scaled(-level);
        }
        for row in 1..=size {
            let factors = &mut factors[..row];
            multiply(factors, &entries[row * stride..], inverses);
            let columns = size + 1 - row;
            for pair in 0..columns / 2 {
                let column = row + 2 * pair;
                let a = row * stride + column;
                let rows = [
                    &entries[column * stride..],
                    &entries[(column + 1) * stride..],
                ];
                [entries[a], entries[a + 1]] = plus_products([zero; 2], rows, factors);
            }
            if columns % 2 == 1 {
                [entries[row * stride + size]] =
                    plus_products([zero], [&entries[size * stride..]], factors);
            }
        }
    }
}

#[inline(always)]
fn multiply<S: Simd, T: Real>(
    products: &mut [Complexes<S, T>],
    left: &[Complexes<S, T>],
    right: &[Complexes<S, T>],
) {
    for ((product, &left), &right) in products.iter_mut().zip(left).zip(right) {
        *product = left * right;
    }
}

/// `sums[n] + Σ_k rows[n][k] · factors[k]`. The four real products of each term go to sums of their own,
/// since each sum must wait for its last term.
#[inline(always)]
fn plus_products<S: Simd, T: Real, const N: usize>(
    mut sums: [Complexes<S, T>; N],
    mut rows: [&[Complexes<S, T>]; N],
    factors: &[Complexes<S, T>],
) -> [Complexes<S, T>; N] {
    for row in &mut rows {
        *row = &row[..factors.len()];
    }
    let mut others = [sums[0].all(Complex64::ZERO); N];
    for (index, factor) in factors.iter().enumerate() {
        for ((sum, other), row) in sums.iter_mut().zip(&mut others).zip(rows) {
            let entry = row[index];
            sum.re = sum.re.plus(entry.re, factor.re);
            sum.im = sum.im.plus(entry.re, factor.im);
            other.re = other.re.minus(entry.im, factor.im);
            other.im = other.im.plus(entry.im, factor.re);
        }
    }
    for (sum, other) in sums.iter_mut().zip(others) {
        *sum = *sum + other;
    }
    sums
}
