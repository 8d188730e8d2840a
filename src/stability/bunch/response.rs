//! `χ(s)`: the fields that a bunch leaves behind, per coulomb and per field that it finds.

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::first_level::{Folded, eliminate, equation};
use super::folding::Levels;
use super::pack::{Pack, Ports};
use super::vlasov::Vlasov;
use crate::numerics::complex_lanes::Complexes;
use crate::numerics::real::Real;

/// The responses of all groups. For each vector of places in turn, it has each group's matrix row
/// by row. Their upper levels are folded in the precision `T`.
#[inline(always)]
pub fn table<S: Simd, T: Real>(
    simd: S,
    groups: &[Vlasov],
    ports: Ports,
    places: &[Complex64],
) -> Vec<Complexes<S>> {
    let lanes = T::lanes::<S>();
    let entries = ports.count().pow(2);
    let zero = Complexes::splat(simd, Complex64::ZERO);

    // The places that do not fill a vector are taken one by one, if the groups fill it better.
    let spare = places.len() % lanes;
    let is_better = spare * groups.len().div_ceil(lanes) < groups.len();
    let (together, alone) = places.split_at(places.len() - if is_better { spare } else { 0 });
    let mut table = vec![zero; together.len().div_ceil(S::F64_LANES) * groups.len() * entries];
    for group in (0..groups.len()).filter(|_| !together.is_empty()) {
        let pack = Pack::new(simd, &groups[group..=group], ports);
        let levels = Levels::<S, T>::new(simd, &groups[group..=group]);
        let mut matrices = table
            .chunks_exact_mut(entries)
            .skip(group)
            .step_by(groups.len());
        for places in together.chunks(lanes) {
            let square = &levels.fold_at(Complexes::load(simd, places));
            for ((part, places), matrix) in
                places.chunks(S::F64_LANES).enumerate().zip(&mut matrices)
            {
                let s = Complexes::load(simd, places);
                matrix.copy_from_slice(&responses(&pack, s, Folded { square, part }));
            }
        }
    }
    into_lanes(simd, &apart::<S, T>(simd, groups, ports, alone), &mut table);
    table
}

/// `χ = −(D F)ᵀ (s A + M)⁻¹ D E`, row by row. `E` holds the potentials of the fields, and `F` the
/// fields that a change of shape leaves.
#[inline(always)]
fn responses<S: Simd, T: Real>(
    pack: &Pack<S>,
    s: Complexes<S>,
    folded: Folded<S, T>,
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
        apart::<S, f64>(simd, self.groups, self.ports, self.places)
    }
}

#[inline(always)]
fn apart<S: Simd, T: Real>(
    simd: S,
    groups: &[Vlasov],
    ports: Ports,
    places: &[Complex64],
) -> Vec<Vec<Complex64>> {
    let mut all = vec![Vec::new(); places.len()];
    for groups in groups
        .chunks(T::lanes::<S>())
        .filter(|_| !places.is_empty())
    {
        let levels = Levels::<S, T>::new(simd, groups);
        let mut packs = Vec::new();
        for groups in groups.chunks(S::F64_LANES) {
            packs.push((Pack::new(simd, groups, ports), groups.len()));
        }
        for (entries, &s) in all.iter_mut().zip(places) {
            let square = &levels.fold_at(Complexes::splat(simd, s));
            for (part, (pack, filled)) in packs.iter().enumerate() {
                let matrix = responses(pack, Complexes::splat(simd, s), Folded { square, part });
                for lane in 0..*filled {
                    entries.extend(matrix.iter().map(|entry| entry.lane(lane)));
                }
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
