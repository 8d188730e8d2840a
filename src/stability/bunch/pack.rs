//! The equations of several groups of bunches, one in each vector lane.
//!
//! With the same group in every lane, the lanes are free for several frequencies. With a single
//! frequency, they are better spent on several groups.

use num_complex::Complex64;
use pulp::Simd;

use super::vlasov::Vlasov;
use crate::numerics::complex_lanes::Complexes;
use crate::numerics::lanes::Lanes;

/// What a bunch's response leads from, and to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ports {
    /// The signals of the ring's fields, of which there are so many.
    Signals(usize),
    /// So many of the lowest polynomials, as potentials and as moments of the shape.
    Moments(usize),
}

impl Ports {
    pub fn count(self) -> usize {
        let (Self::Signals(count) | Self::Moments(count)) = self;
        count
    }
}

/// The matrices go column by column, as those of [`Vlasov`] do.
pub struct Pack<S: Simd> {
    pub degree: usize,
    /// The highest of the groups' synchrotron frequencies.
    pub frequency: f64,
    pub derivative: Vec<Lanes<S>>,
    pub rates: Vec<Lanes<S>>,
    pub own_wake: Vec<Lanes<S>>,
    /// A column for each port.
    pub potentials: Vec<Complexes<S>>,
    pub fields: Vec<Complexes<S>>,
}

impl<S: Simd> Pack<S> {
    /// Lanes past the last group repeat it.
    #[inline(always)]
    pub fn new(simd: S, groups: &[Vlasov], ports: Ports) -> Self {
        let degree = groups[0].polynomials.degree();
        let (potentials, fields) = match ports {
            Ports::Signals(_) => (
                complex(simd, groups, |group| {
                    group.polynomials.potentials.as_slice()
                }),
                complex(simd, groups, |group| group.polynomials.fields.as_slice()),
            ),
            Ports::Moments(count) => {
                let mut units = vec![Complexes::splat(simd, Complex64::ZERO); count * (degree + 1)];
                for moment in 0..count {
                    units[moment * (degree + 2) + 1] = Complexes::splat(simd, Complex64::ONE);
                }
                (units.clone(), units)
            }
        };
        let frequencies = groups.iter().map(|group| group.polynomials.frequency());
        Self {
            degree,
            frequency: frequencies.fold(0.0, f64::max),
            derivative: real(simd, groups, |group| {
                group.polynomials.derivative.as_slice()
            }),
            rates: real(simd, groups, |group| group.rates.as_slice()),
            own_wake: real(simd, groups, |group| group.polynomials.own_wake.as_slice()),
            potentials,
            fields,
        }
    }
}

#[inline(always)]
fn real<S: Simd>(simd: S, groups: &[Vlasov], matrix: fn(&Vlasov) -> &[f64]) -> Vec<Lanes<S>> {
    let (last, others) = groups.split_last().expect("a pack has a group");
    let mut packed = Vec::with_capacity(matrix(last).len());
    for &value in matrix(last) {
        packed.push(Lanes::splat(simd, value));
    }
    for (lane, group) in others.iter().enumerate() {
        for (entry, &value) in packed.iter_mut().zip(matrix(group)) {
            entry.set_lane(lane, value);
        }
    }
    packed
}

#[inline(always)]
fn complex<S: Simd>(
    simd: S,
    groups: &[Vlasov],
    matrix: fn(&Vlasov) -> &[Complex64],
) -> Vec<Complexes<S>> {
    let (last, others) = groups.split_last().expect("a pack has a group");
    let mut packed = Vec::with_capacity(matrix(last).len());
    for &value in matrix(last) {
        packed.push(Complexes::splat(simd, value));
    }
    for (lane, group) in others.iter().enumerate() {
        for (entry, &value) in packed.iter_mut().zip(matrix(group)) {
            entry.set_lane(lane, value);
        }
    }
    packed
}
