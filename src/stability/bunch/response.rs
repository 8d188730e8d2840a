//! `χ(s)`: the fields that a bunch leaves behind, per coulomb and per field that it finds.
//!
//! The levels fold up from the top, `K_n = n Dᵀ (s + Γ_n + K_{n+1})⁻¹ D`, and leave
//! `(s + K_1 + K_1 W) c_0 = −K_1 E x`. Each vector lane has its own `s`.

use nalgebra::DMatrix;
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::vlasov::Vlasov;
use crate::stability::complex_lanes::Complexes;
use crate::stability::roots::count::Characteristic;

/// Beyond so many times the synchrotron frequency, two levels give the response to about 1e-6.
const FAR: f64 = 30.0;

pub struct Response<S: Simd> {
    /// `χ`, row by row.
    pub matrix: Vec<Complexes<S>>,
    /// Of the equation for `c_0`, in some scale. It vanishes at the poles of `χ`.
    pub determinant: Complexes<S>,
}

impl<S: Simd> Response<S> {
    #[inline(always)]
    pub fn at(vlasov: &Vlasov, s: Complexes<S>) -> Self {
        let polynomials = &vlasov.polynomials;
        let (degree, signals, zero) = (
            polynomials.degree(),
            polynomials.potentials.ncols(),
            s.all(Complex64::ZERO),
        );
        let (folded, size) = (fold(vlasov, s), degree + signals);
        // Row by row, without the constant: the equation and its sources, and below them the
        // fields.
        let mut rows = vec![zero; size * size];
        for (index, row) in rows.chunks_exact_mut(size).enumerate().take(degree) {
            let own = &folded[(index + 1) * (degree + 1)..][..=degree];
            let (equation, sources) = row.split_at_mut(degree);
            for ((entry, &plain), wakes) in equation.iter_mut().zip(&own[1..]).zip(
                polynomials
                    .own_wake
                    .as_slice()
                    .chunks_exact(degree + 1)
                    .skip(1),
            ) {
                let mut sum = plain;
                for (&factor, &wake) in own.iter().zip(wakes) {
                    sum = sum.plus_scaled(factor, wake);
                }
                *entry = sum;
            }
            equation[index] = equation[index] + s;
            for (source, potentials) in sources
                .iter_mut()
                .zip(polynomials.potentials.as_slice().chunks_exact(degree + 1))
            {
                for (&factor, &potential) in own.iter().zip(potentials) {
                    *source = source.plus(factor, s.all(potential));
                }
            }
        }
        for (row, fields) in rows
            .chunks_exact_mut(size)
            .skip(degree)
            .zip(polynomials.fields.as_slice().chunks_exact(degree + 1))
        {
            for (entry, &field) in row.iter_mut().zip(&fields[1..]) {
                *entry = s.all(field);
            }
        }
        let mut determinant = s.all(Complex64::ONE);
        for pivot in 0..degree {
            let (done, rest) = rows.split_at_mut((pivot + 1) * size);
            let own = &done[pivot * size + pivot..];
            let inverse = own[0].inverse();
            determinant = (determinant * own[0]).scaled(polynomials.frequency().recip());
            for row in rest.chunks_exact_mut(size) {
                let factor = (row[pivot] * inverse).scaled(-1.0);
                add_multiple(&mut row[pivot + 1..], factor, &own[1..]);
            }
        }
        let mut matrix = Vec::with_capacity(signals * signals);
        for row in rows.chunks_exact(size).skip(degree) {
            matrix.extend_from_slice(&row[degree..]);
        }
        Self {
            matrix,
            determinant,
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

/// `K_1`, whole. Each level's matrix is symmetric with a positive real part, so it needs no
/// pivoting.
///
/// `D` is strictly triangular. As a level's unknowns are eliminated from the last up, each one's
/// place in the matrix is therefore free just in time for an unknown of the level below.
#[inline(always)]
fn fold<S: Simd>(vlasov: &Vlasov, s: Complexes<S>) -> Vec<Complexes<S>> {
    let (stride, zero) = (vlasov.polynomials.degree() + 1, s.all(Complex64::ZERO));
    // The upper triangle, column by column.
    let mut matrix = vec![zero; stride * stride];
    let (mut first, mut second) = (vec![zero; stride], vec![zero; stride]);
    // Far above the synchrotron frequencies, each further level is a smaller correction.
    let is_far = s.nearest() > FAR * vlasov.polynomials.frequency();
    for level in (1..if is_far { 3 } else { stride }).rev() {
        let (size, coupling) = (stride - level, vlasov.coupling(level).as_slice());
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
                let (own, share) = (triangle.hand_over(next, &mut second), first[next] * factor);
                next_factor = own.plus(share, first[next]).inverse().scaled(-1.0);
                first[next] = zero;
                add_multiple(&mut second[..=size], share, &first);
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

/// One level's matrix while it turns into the next.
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

/// A bunch in fixed outer fields.
#[derive(Clone, Copy)]
pub struct Alone<'a>(pub Arch, pub &'a Vlasov);

impl Alone<'_> {
    pub fn response(self, s: Complex64) -> DMatrix<Complex64> {
        self.0.dispatch(Evaluate(self.1, &[s])).remove(0).0
    }
}

impl Characteristic for Alone<'_> {
    fn logs(&self, places: &[Complex64]) -> Vec<Complex64> {
        self.0
            .dispatch(Evaluate(self.1, places))
            .iter()
            .map(|found| found.1.ln())
            .collect()
    }
}

struct Evaluate<'a>(&'a Vlasov, &'a [Complex64]);

impl WithSimd for Evaluate<'_> {
    type Output = Vec<(DMatrix<Complex64>, Complex64)>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (signals, mut found) = (self.0.polynomials.potentials.ncols(), Vec::new());
        for places in self.1.chunks(S::F64_LANES) {
            let Response {
                matrix,
                determinant,
            } = Response::at(self.0, Complexes::load(simd, places));
            for lane in 0..places.len() {
                found.push((
                    DMatrix::from_row_iterator(
                        signals,
                        signals,
                        matrix.iter().map(|entry| entry.lane(lane)),
                    ),
                    determinant.lane(lane),
                ));
            }
        }
        found
    }
}
