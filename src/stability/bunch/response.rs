//! `χ(s)`: the fields that a bunch leaves behind, per coulomb and per field that it finds.

use nalgebra::DMatrix;
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::levels::{eliminate, equation, fold};
use super::vlasov::Vlasov;
use crate::numerics::complex_lanes::Complexes;

/// Beyond so many times the synchrotron frequency, two levels give the response to about 1e-6.
const FAR: f64 = 30.0;

/// `χ = −Fᵀ (s + K₁ + K₁ W)⁻¹ K₁ E`, row by row, with an `s` in each lane. `E` holds the potentials
/// of the fields, and `F` the fields that a change of shape leaves.
#[inline(always)]
pub fn responses<S: Simd>(vlasov: &Vlasov, s: Complexes<S>) -> Vec<Complexes<S>> {
    let polynomials = &vlasov.polynomials;
    let degree = polynomials.degree();
    let signals = polynomials.potentials.ncols();
    // Far above the synchrotron frequencies, each further level is a smaller correction.
    let is_far = s.nearest() > FAR * polynomials.frequency();
    let folded = fold(vlasov, s, if is_far { 2 } else { degree });
    // Beside the equation stand its sources, and below it the fields.
    let size = degree + signals;
    let mut rows = equation(vlasov, &folded, s, size);
    let folded_rows = folded.chunks_exact(degree + 1).skip(1);
    for (row, own) in rows.chunks_exact_mut(size).zip(folded_rows) {
        let potentials = polynomials.potentials.as_slice().chunks_exact(degree + 1);
        for (source, potentials) in row[degree..].iter_mut().zip(potentials) {
            for (&factor, &potential) in own.iter().zip(potentials) {
                *source = source.plus(factor, s.all(potential));
            }
        }
    }
    let fields = polynomials.fields.as_slice().chunks_exact(degree + 1);
    for (row, fields) in rows.chunks_exact_mut(size).skip(degree).zip(fields) {
        for (entry, &field) in row.iter_mut().zip(&fields[1..]) {
            *entry = s.all(field);
        }
    }
    eliminate(&mut rows, size, degree);
    let mut matrix = Vec::with_capacity(signals * signals);
    for row in rows.chunks_exact(size).skip(degree) {
        matrix.extend_from_slice(&row[degree..]);
    }
    matrix
}

/// The bunch's response at a single complex rate `s`.
pub fn response(arch: Arch, vlasov: &Vlasov, s: Complex64) -> DMatrix<Complex64> {
    arch.dispatch(Single(vlasov, s))
}

struct Single<'a>(&'a Vlasov, Complex64);

impl WithSimd for Single<'_> {
    type Output = DMatrix<Complex64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let signals = self.0.polynomials.potentials.ncols();
        let matrix = responses(self.0, Complexes::splat(simd, self.1));
        DMatrix::from_row_iterator(signals, signals, matrix.iter().map(|entry| entry.lane(0)))
    }
}
