//! Folds the levels of a bunch's equation into one for its first level alone.
//!
//! From the top down, `K_n = n Dᵀ (s + Γ_n + K_{n+1})⁻¹ D`. With the shape `c_0 = Dᵀ c_1/s`, that leaves
//!
//! `(s A + M) c_1 = −s D E x`, where `A = s + Γ_1 + K_2` and `M = D (1 + W) Dᵀ`.
//!
//! Each vector lane has its own `s`, or its own bunch.

use num_complex::Complex64;
use pulp::Simd;

use super::pack::Pack;
use crate::numerics::complex_lanes::Complexes;
use crate::numerics::lanes::Lanes;

/// `factor · A + M`, row by row, in the corner of a square of this size. `folded` is `A`.
#[inline(always)]
pub fn equation<S: Simd>(
    degree: usize,
    folded: &[Complexes<S>],
    factor: Complexes<S>,
    stiffness: &[Lanes<S>],
    size: usize,
) -> Vec<Complexes<S>> {
    let mut rows = vec![factor.all(Complex64::ZERO); size * size];
    for column in 0..degree {
        for (row, &entry) in folded[column * degree..][..=column].iter().enumerate() {
            let mut upper = factor * entry;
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

/// The upper triangle of `A`, column by column, from the levels up to the `highest`. Each level's matrix
/// is symmetric with a positive real part, so it needs no pivoting.
///
/// `D` is strictly triangular. As a level's unknowns are eliminated from the last up, each one's
/// place in the matrix is therefore free just in time for an unknown of the level below.
#[inline(always)]
pub fn fold<S: Simd>(pack: &Pack<S>, s: Complexes<S>, highest: usize) -> Vec<Complexes<S>> {
    let stride = pack.degree;
    let zero = s.all(Complex64::ZERO);
    // One allocation also holds the columns of the two unknowns that are being eliminated.
    let mut all = vec![zero; stride * (stride + 2)];
    let (matrix, columns) = all.split_at_mut(stride * stride);
    let (first, second) = columns.split_at_mut(stride);
    for level in (1..=highest).rev() {
        let size = stride + 1 - level;
        for (index, &rate) in pack.rates[level * (stride + 1)..][..size]
            .iter()
            .enumerate()
        {
            let diagonal = &mut matrix[index * (stride + 1)];
            *diagonal = *diagonal + s;
            diagonal.re += rate;
        }
        if level == 1 {
            break;
        }
        let mut triangle = Triangle {
            matrix: &mut *matrix,
            stride,
            size,
            derivative: &pack.derivative,
            root_of_level: (level as f64).sqrt(),
        };
        triangle.hand_over(size, first);
        // Two unknowns go at a time, which halves the passes over the matrix.
        for pivot in (0..size).rev().step_by(2) {
            let factor = triangle.hand_over(pivot, first).inverse().scaled(-1.0);
            let mut next_factor = zero;
            if let Some(next) = pivot.checked_sub(1) {
                let own = triangle.hand_over(next, second);
                let fraction = first[next] * factor;
                next_factor = own.plus(fraction, first[next]).inverse().scaled(-1.0);
                first[next] = zero;
                add_multiple(&mut second[..=size], fraction, first);
            }
            triangle.add_outer_products([&first[..=size], &second[..=size]], [factor, next_factor]);
        }
    }
    all.truncate(stride * stride);
    all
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
    /// Adds `f u uᵀ + g v vᵀ` to the upper triangle. Two columns go at a time, and share what they load.
    #[inline(always)]
    fn add_outer_products(&mut self, [u, v]: [&[Complexes<S>]; 2], [f, g]: [Complexes<S>; 2]) {
        let count = u.len();
        let v = &v[..count];
        if count % 2 == 1 {
            self.matrix[0] = self.matrix[0].plus(u[0] * f, u[0]).plus(v[0] * g, v[0]);
        }
        for left in (count % 2..count).step_by(2) {
            let right = left + 1;
            let of_left = [u[left] * f, v[left] * g];
            let of_right = [u[right] * f, v[right] * g];
            let (lefts, rights) = self.matrix[left * self.stride..].split_at_mut(self.stride);
            let lefts = &mut lefts[..right];
            let rights = &mut rights[..=right];
            for row in 0..right {
                lefts[row] = lefts[row].plus(of_left[0], u[row]).plus(of_left[1], v[row]);
                rights[row] = rights[row]
                    .plus(of_right[0], u[row])
                    .plus(of_right[1], v[row]);
            }
            rights[right] = rights[right]
                .plus(of_right[0], u[right])
                .plus(of_right[1], v[right]);
        }
    }

    /// Takes an unknown's column out, with its diagonal entry apart, and gives its place to the
    /// level below.
    #[inline(always)]
    fn hand_over(&mut self, place: usize, column: &mut [Complexes<S>]) -> Complexes<S> {
        let zero = column[0].all(Complex64::ZERO);
        let above = self.matrix[place * self.stride..][..place]
            .iter_mut()
            .zip(&self.derivative[place * (self.stride + 1)..]);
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
