//! Folds the levels of a bunch's equation into one for its shape alone.
//!
//! From the top down, `K_n = n Dᵀ (s + Γ_n + K_{n+1})⁻¹ D`, which leaves
//! `(s + K_1 + K_1 W) c_0 = −K_1 E x`. Each vector lane has its own `s`, or its own bunch.

use num_complex::Complex64;
use pulp::Simd;

use super::pack::Pack;
use crate::numerics::complex_lanes::Complexes;
use crate::numerics::lanes::Lanes;

/// `s + K_1 + K_1 W` without the constant, row by row, in the corner of a square of this size.
#[inline(always)]
pub fn equation<S: Simd>(
    pack: &Pack<S>,
    folded: &[Complexes<S>],
    s: Complexes<S>,
    size: usize,
) -> Vec<Complexes<S>> {
    let degree = pack.degree;
    let stride = degree + 1;
    let mut rows = vec![s.all(Complex64::ZERO); size * size];
    // Every degree is even. Two rows and two columns at a time keep the processor busy.
    for row in (0..degree).step_by(2) {
        let upper = &folded[(row + 1) * stride + 1..][..degree];
        let lower = &folded[(row + 2) * stride + 1..][..degree];
        for column in (0..degree).step_by(2) {
            let left = &pack.own_wake[(column + 1) * stride + 1..][..degree];
            let right = &pack.own_wake[(column + 2) * stride + 1..][..degree];
            let mut sums = [
                upper[column],
                upper[column + 1],
                lower[column],
                lower[column + 1],
            ];
            for inner in 0..degree {
                sums[0] = sums[0].plus_real(upper[inner], left[inner]);
                sums[1] = sums[1].plus_real(upper[inner], right[inner]);
                sums[2] = sums[2].plus_real(lower[inner], left[inner]);
                sums[3] = sums[3].plus_real(lower[inner], right[inner]);
            }
            rows[row * size + column..][..2].copy_from_slice(&sums[..2]);
            rows[(row + 1) * size + column..][..2].copy_from_slice(&sums[2..]);
        }
    }
    for index in 0..degree {
        rows[index * (size + 1)] = rows[index * (size + 1)] + s;
    }
    rows
}

/// Eliminates the first `count` unknowns of a square. Their pivots stay on its diagonal.
#[inline(always)]
pub fn eliminate<S: Simd>(rows: &mut [Complexes<S>], size: usize, count: usize) {
    for pivot in 0..count {
        let (done, rest) = rows.split_at_mut((pivot + 1) * size);
        let own = &done[pivot * size + pivot..];
        let inverse = own[0].inverse();
        for row in rest.chunks_exact_mut(size) {
            let factor = (row[pivot] * inverse).scaled(-1.0);
            add_multiple(&mut row[pivot + 1..], factor, &own[1..]);
        }
    }
}

#[inline(always)]
fn add_multiple<S: Simd>(
    target: &mut [Complexes<S>],
    factor: Complexes<S>,
    source: &[Complexes<S>],
) {
    for (target, &source) in target.iter_mut().zip(source) {
        *target = target.plus(factor, source);
    }
}

/// `K_1`, whole, from the levels up to the `highest`. Each level's matrix is symmetric with a
/// positive real part, so it needs no pivoting.
///
/// `D` is strictly triangular. As a level's unknowns are eliminated from the last up, each one's
/// place in the matrix is therefore free just in time for an unknown of the level below.
#[inline(always)]
pub fn fold<S: Simd>(pack: &Pack<S>, s: Complexes<S>, highest: usize) -> Vec<Complexes<S>> {
    let stride = pack.degree + 1;
    let zero = s.all(Complex64::ZERO);
    // The upper triangle, column by column.
    let mut matrix = vec![zero; stride * stride];
    let (mut first, mut second) = (vec![zero; stride], vec![zero; stride]);
    for level in (1..=highest).rev() {
        let size = stride - level;
        for (index, &rate) in pack.rates[level * stride..][..size].iter().enumerate() {
            let diagonal = &mut matrix[index * (stride + 1)];
            *diagonal = *diagonal + s;
            diagonal.re += rate;
        }
        let mut triangle = Triangle {
            matrix: &mut matrix,
            stride,
            size,
            derivative: &pack.derivative,
            root_of_level: (level as f64).sqrt(),
        };
        triangle.hand_over(size, &mut first);
        // Two unknowns go at a time, which halves the passes over the matrix.
        for pivot in (0..size).rev().step_by(2) {
            let factor = triangle.hand_over(pivot, &mut first).inverse().scaled(-1.0);
            let mut next_factor = zero;
            if let Some(next) = pivot.checked_sub(1) {
                let own = triangle.hand_over(next, &mut second);
                let fraction = first[next] * factor;
                next_factor = own.plus(fraction, first[next]).inverse().scaled(-1.0);
                first[next] = zero;
                add_multiple(&mut second[..=size], fraction, &first);
            }
            for column in 0..=size {
                let factors = [first[column] * factor, second[column] * next_factor];
                for ((entry, &first), &second) in triangle.matrix[column * stride..][..=column]
                    .iter_mut()
                    .zip(&first)
                    .zip(&second)
                {
                    *entry = entry.plus(factors[0], first).plus(factors[1], second);
                }
            }
        }
    }
    for column in 0..stride {
        for row in 0..column {
            matrix[row * stride + column] = matrix[column * stride + row];
        }
    }
    matrix
}

/// The matrix of one level of the expansion in energy, while it is turned into that of the next.
struct Triangle<'a, S: Simd> {
    matrix: &'a mut [Complexes<S>],
    stride: usize,
    size: usize,
    derivative: &'a [Lanes<S>],
    root_of_level: f64,
}

impl<S: Simd> Triangle<'_, S> {
    /// Takes an unknown's column out, with its diagonal entry apart, and gives its place to the
    /// level below.
    #[inline(always)]
    fn hand_over(&mut self, place: usize, column: &mut [Complexes<S>]) -> Complexes<S> {
        let zero = column[0].all(Complex64::ZERO);
        let above = self.matrix[place * self.stride..][..place]
            .iter_mut()
            .zip(&self.derivative[place * self.stride..]);
        for (taken, (entry, &derivative)) in column.iter_mut().zip(above) {
            // Coupling by `i √n D` gives the eliminated part the sign of `K`.
            let coupling = Complexes {
                re: zero.re,
                im: derivative * self.root_of_level,
            };
            *taken = std::mem::replace(entry, coupling);
        }
        for (later, taken) in (place..).zip(&mut column[place..=self.size]) {
            *taken = std::mem::replace(&mut self.matrix[later * self.stride + place], zero);
        }
        std::mem::replace(&mut column[place], zero)
    }
}
