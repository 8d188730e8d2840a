//! Folds the levels of a bunch's equation into one for its shape alone.
//!
//! From the top down, `K_n = n Dᵀ (s + Γ_n + K_{n+1})⁻¹ D`, which leaves
//! `(s + K_1 + K_1 W) c_0 = −K_1 E x`. Each vector lane has its own `s`.

use num_complex::Complex64;
use pulp::Simd;

use super::vlasov::Vlasov;
use crate::numerics::complex_lanes::Complexes;

/// `s + K_1 + K_1 W` without the constant, row by row, in the corner of a square of this size.
#[inline(always)]
pub fn equation<S: Simd>(
    vlasov: &Vlasov,
    folded: &[Complexes<S>],
    s: Complexes<S>,
    size: usize,
) -> Vec<Complexes<S>> {
    let stride = vlasov.polynomials.degree() + 1;
    let mut rows = vec![s.all(Complex64::ZERO); size * size];
    let folded_rows = folded.chunks_exact(stride).skip(1);
    for (index, (row, own)) in rows.chunks_exact_mut(size).zip(folded_rows).enumerate() {
        let wakes = vlasov.polynomials.own_wake.as_slice().chunks_exact(stride);
        for ((entry, &plain), wakes) in row.iter_mut().zip(&own[1..]).zip(wakes.skip(1)) {
            let mut sum = plain;
            for (&factor, &wake) in own.iter().zip(wakes) {
                sum = sum.plus_scaled(factor, wake);
            }
            *entry = sum;
        }
        row[index] = row[index] + s;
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
pub fn fold<S: Simd>(vlasov: &Vlasov, s: Complexes<S>, highest: usize) -> Vec<Complexes<S>> {
    let stride = vlasov.polynomials.degree() + 1;
    let zero = s.all(Complex64::ZERO);
    // The upper triangle, column by column.
    let mut matrix = vec![zero; stride * stride];
    let (mut first, mut second) = (vec![zero; stride], vec![zero; stride]);
    for level in (1..=highest).rev() {
        let size = stride - level;
        let coupling = vlasov.coupling(level).as_slice();
        for (index, &rate) in vlasov.rates(level).iter().enumerate() {
            matrix[index * (stride + 1)] = matrix[index * (stride + 1)] + s + s.all(rate.into());
        }
        let mut triangle = Triangle {
            matrix: &mut matrix,
            stride,
            size,
            coupling,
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
    coupling: &'a [f64],
}

impl<S: Simd> Triangle<'_, S> {
    /// Takes an unknown's column out, with its diagonal entry apart, and gives its place to the
    /// level below.
    #[inline(always)]
    fn hand_over(&mut self, place: usize, column: &mut [Complexes<S>]) -> Complexes<S> {
        let zero = column[0].all(Complex64::ZERO);
        let above = self.matrix[place * self.stride..][..place]
            .iter_mut()
            .zip(&self.coupling[place * self.size..]);
        for (taken, (entry, &coupling)) in column.iter_mut().zip(above) {
            // Coupling by `i √n D` gives the eliminated part the sign of `K`.
            *taken = std::mem::replace(entry, zero.all(Complex64::new(0.0, coupling)));
        }
        for (later, taken) in column
            .iter_mut()
            .enumerate()
            .take(self.size + 1)
            .skip(place)
        {
            *taken = std::mem::replace(&mut self.matrix[later * self.stride + place], zero);
        }
        std::mem::replace(&mut column[place], zero)
    }
}
