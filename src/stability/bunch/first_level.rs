//! The equation of a bunch's first level, once the others are folded into `A`.
//!
//! With the shape `c_0 = Dᵀ c_1/s`, it is `(s A + M) c_1 = −s D E x`, where `M = D (1 + W) Dᵀ`. Each vector
//! lane has its own `s`, or its own bunch.

use num_complex::Complex64;
use pulp::Simd;

use crate::numerics::complex_lanes::Complexes;
use crate::numerics::lanes::Lanes;
use crate::numerics::real::Real;

/// A square with the upper triangle of `A`. In single precision, its lanes fill two vectors of the equation.
#[derive(Clone, Copy)]
pub struct Folded<'a, S: Simd, T: Real> {
    pub square: &'a [Complexes<S, T>],
    /// Which of those vectors is meant.
    pub part: usize,
}

/// `factor · A + M`, row by row, in the corner of a square of this size.
#[inline(always)]
pub fn equation<S: Simd, T: Real>(
    degree: usize,
    folded: Folded<S, T>,
    factor: Complexes<S>,
    stiffness: &[Lanes<S>],
    size: usize,
) -> Vec<Complexes<S>> {
    let mut rows = vec![factor.all(Complex64::ZERO); size * size];
    for row in 0..degree {
        for (column, entry) in (row..).zip(&folded.square[row * degree..][row..degree]) {
            let mut upper = factor * entry.widened(folded.part);
            let mut lower = upper;
            upper.re += stiffness[column * degree + row];
            lower.re += stiffness[row * degree + column];
            rows[column * size + row] = lower;
            rows[row * size + column] = upper;
        }
    }
    rows
}

/// Eliminates the first `count` unknowns of a square. Their pivots stay on its diagonal.
#[inline(always)]
pub fn eliminate<S: Simd>(rows: &mut [Complexes<S>], size: usize, count: usize) {
    // Two unknowns go at a time, which halves the passes over the matrix. Every degree is even.
    for pivot in (0..count).step_by(2) {
        let (first, rest) = rows[pivot * size..].split_at_mut(size);
        let (second, rest) = rest.split_at_mut(size);
        let first = &first[pivot..];
        let first_inverse = first[0].inverse().scaled(-1.0);
        let factor = second[pivot] * first_inverse;
        add_multiple(&mut second[pivot + 1..], factor, &first[1..]);
        let second = &second[pivot..];
        let second_inverse = second[1].inverse().scaled(-1.0);
        for row in rest.chunks_exact_mut(size) {
            let of_first = row[pivot] * first_inverse;
            let of_second = row[pivot + 1].plus(of_first, first[1]) * second_inverse;
            for ((entry, &first), &second) in row[pivot + 2..]
                .iter_mut()
                .zip(&first[2..])
                .zip(&second[2..])
            {
                *entry = entry.plus(of_first, first).plus(of_second, second);
            }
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
