//! `χ(s)`: the fields that a bunch leaves behind, per coulomb and per field that it finds.

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::first_level::{eliminate, equation};
use super::folding::Levels;
use super::pack::{Pack, Ports};
use super::vlasov::Vlasov;
use crate::numerics::complex_lanes::Complexes;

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

    // The places that do not fill a vector are taken one by one, if the groups fill it better.
    let spare = places.len() % lanes;
    let is_better = spare * groups.len().div_ceil(lanes) < groups.len();
    let (together, alone) = places.split_at(places.len() - if is_better { spare } else { 0 });
    let mut table = vec![zero; together.len().div_ceil(lanes) * groups.len() * entries];
    for group in (0..groups.len()).filter(|_| !together.is_empty()) {
        let pack = Pack::new(simd, &groups[group..=group], ports);
        let levels = Levels::new(simd, &groups[group..=group]);
        for (vector, places) in together.chunks(lanes).enumerate() {
            let s = Complexes::load(simd, places);
            let matrix = responses(&pack, s, &levels.fold(s, levels.highest(s)));
            table[(vector * groups.len() + group) * entries..][..entries].copy_from_slice(&matrix);
        }
    }
    into_lanes(simd, &apart(simd, groups, ports, alone), &mut table);
    table
}

/// `χ = −(D F)ᵀ (s A + M)⁻¹ D E`, row by row. `E` holds the potentials of the fields, and `F` the
/// fields that a change of shape leaves.
#[inline(always)]
fn responses<S: Simd>(
    pack: &Pack<S>,
    s: Complexes<S>,
    folded: &[Complexes<S>],
) -> Vec<Complexes<S>> {
    let degree = pack.degree;
    let ports = pack.forces.len() / degree;
    // Beside the equation stand its sources, and below it the fields.
    let size = degree + ports;
    let mut rows = equation(degree, folded, s, &pack.stiffness, size);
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

/// For each place, the response of each group row by row. What it gives for one place does not depend
/// on the others.
pub fn at_each(
    arch: Arch,
    groups: &[Vlasov],
    ports: Ports,
    places: &[Complex64],
) -> Vec<Vec<Complex64>> {
    arch.dispatch(Apart {
        groups,
        ports,
        places,
    })
}

struct Apart<'a> {
    groups: &'a [Vlasov],
    ports: Ports,
    places: &'a [Complex64],
}

impl WithSimd for Apart<'_> {
    type Output = Vec<Vec<Complex64>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        apart(simd, self.groups, self.ports, self.places)
    }
}

#[inline(always)]
fn apart<S: Simd>(
    simd: S,
    groups: &[Vlasov],
    ports: Ports,
    places: &[Complex64],
) -> Vec<Vec<Complex64>> {
    let mut all = vec![Vec::new(); places.len()];
    for packed in groups.chunks(S::F64_LANES).filter(|_| !places.is_empty()) {
        let pack = Pack::new(simd, packed, ports);
        let levels = Levels::new(simd, packed);
        for (entries, &s) in all.iter_mut().zip(places) {
            let s = Complexes::splat(simd, s);
            let matrix = responses(&pack, s, &levels.fold(s, levels.highest(s)));
            for lane in 0..packed.len() {
                entries.extend(matrix.iter().map(|entry| entry.lane(lane)));
            }
        }
    }
    all
}

/// Appends responses that were found place by place to a [`table`].
#[inline(always)]
pub fn into_lanes<S: Simd>(simd: S, by_place: &[Vec<Complex64>], table: &mut Vec<Complexes<S>>) {
    for places in by_place.chunks(S::F64_LANES) {
        let start = table.len();
        for &entry in &places[places.len() - 1] {
            table.push(Complexes::splat(simd, entry));
        }
        for (lane, entries) in places[..places.len() - 1].iter().enumerate() {
            for (target, &entry) in table[start..].iter_mut().zip(entries) {
                target.set_lane(lane, entry);
            }
        }
    }
}
