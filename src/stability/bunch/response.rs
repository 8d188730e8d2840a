//! `χ(s)`: the fields that a bunch leaves behind, per coulomb and per field that it finds.

use nalgebra::DMatrix;
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::levels::{eliminate, equation, fold};
use super::pack::{Pack, Ports};
use super::vlasov::Vlasov;
use crate::numerics::complex_lanes::Complexes;

/// Beyond so many times the synchrotron frequency, two levels give the response to about 1e-6.
const FAR: f64 = 30.0;

/// The responses of all groups. For each vector of places in turn, it has each group's matrix row
/// by row.
#[inline(always)]
pub fn table<S: Simd>(
    simd: S,
    groups: &[Vlasov],
    ports: Ports,
    places: &[Complex64],
) -> Vec<Complexes<S>> {
    let lanes = S::F64_LANES;
    let entries = ports.count().pow(2);
    let zero = Complexes::splat(simd, Complex64::ZERO);
    let mut table = vec![zero; places.len().div_ceil(lanes) * groups.len() * entries];
    let start = |place: usize, group: usize| (place / lanes * groups.len() + group) * entries;

    // The places that do not fill a vector are taken one by one, if the groups fill it better.
    let spare = places.len() % lanes;
    let is_better = spare * groups.len().div_ceil(lanes) < groups.len();
    let (together, alone) = places.split_at(places.len() - if is_better { spare } else { 0 });
    for group in (0..groups.len()).filter(|_| !together.is_empty()) {
        let pack = Pack::new(simd, &groups[group..=group], ports);
        for (vector, places) in together.chunks(lanes).enumerate() {
            let matrix = responses(&pack, Complexes::load(simd, places));
            table[start(vector * lanes, group)..][..entries].copy_from_slice(&matrix);
        }
    }
    for (vector, packed) in groups
        .chunks(lanes)
        .enumerate()
        .filter(|_| !alone.is_empty())
    {
        let pack = Pack::new(simd, packed, ports);
        for (place, &s) in (together.len()..).zip(alone) {
            let matrix = responses(&pack, Complexes::splat(simd, s));
            for lane in 0..packed.len() {
                let own = &mut table[start(place, vector * lanes + lane)..];
                for (entry, found) in own.iter_mut().zip(&matrix) {
                    entry.set_lane(place % lanes, found.lane(lane));
                }
            }
        }
    }
    table
}

/// `χ = −(D F)ᵀ (s A + M)⁻¹ D E`, row by row. `E` holds the potentials of the fields, and `F` the
/// fields that a change of shape leaves.
#[inline(always)]
fn responses<S: Simd>(pack: &Pack<S>, s: Complexes<S>) -> Vec<Complexes<S>> {
    let degree = pack.degree;
    let ports = pack.forces.len() / degree;
    // Far above the synchrotron frequencies, each further level is a smaller correction.
    let is_far = s.nearest() > FAR * pack.frequency;
    let folded = fold(pack, s, if is_far { 2 } else { degree });
    // Beside the equation stand its sources, and below it the fields.
    let size = degree + ports;
    let mut rows = equation(degree, &folded, s, &pack.stiffness, size);
    for port in 0..ports {
        for (row, &force) in pack.forces[port * degree..][..degree].iter().enumerate() {
            rows[row * size + degree + port] = force;
        }
        rows[(degree + port) * size..][..degree]
            .copy_from_slice(&pack.outputs[port * degree..][..degree]);
    }
    eliminate(&mut rows, size, degree);
    let mut matrix = Vec::with_capacity(ports * ports);
    for row in degree..size {
        matrix.extend_from_slice(&rows[row * size + degree..][..ports]);
    }
    matrix
}

/// The response of each group at a single complex rate `s`.
pub fn at(arch: Arch, groups: &[Vlasov], ports: Ports, s: Complex64) -> Vec<DMatrix<Complex64>> {
    arch.dispatch(Single { groups, ports, s })
}

struct Single<'a> {
    groups: &'a [Vlasov],
    ports: Ports,
    s: Complex64,
}

impl WithSimd for Single<'_> {
    type Output = Vec<DMatrix<Complex64>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let count = self.ports.count();
        let matrix = |entries: &[Complexes<S>]| {
            DMatrix::from_row_iterator(count, count, entries.iter().map(|entry| entry.lane(0)))
        };
        let table = table(simd, self.groups, self.ports, &[self.s]);
        table.chunks_exact(count * count).map(matrix).collect()
    }
}
