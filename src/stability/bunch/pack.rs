//! The equations of several groups of bunches, one in each vector lane.
//!
//! With the same group in every lane, the lanes are free for several frequencies. With a single
//! frequency, they are better spent on several groups.

use num_complex::Complex64;
use pulp::Simd;

use super::vlasov::Vlasov;
use crate::numerics::complex_lanes::Complexes;
use crate::numerics::lanes::Lanes;
use crate::numerics::real::Real;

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
    pub stiffness: Vec<Lanes<S>>,
    /// `D E` and `D F`, with a column for each port.
    pub forces: Vec<Complexes<S>>,
    pub outputs: Vec<Complexes<S>>,
}

impl<S: Simd> Pack<S> {
    /// Lanes past the last group repeat it.
    #[inline(always)]
    pub fn new(simd: S, groups: &[Vlasov], ports: Ports) -> Self {
        let degree = groups[0].polynomials.degree();
        let (forces, outputs) = match ports {
            Ports::Signals(_) => (
                complex(simd, groups, |group| group.forces.as_slice()),
                complex(simd, groups, |group| group.outputs.as_slice()),
            ),
            Ports::Moments(count) => {
                let derivative: Vec<Lanes<S>> = packed(simd, groups, |group| {
                    group.polynomials.derivative.as_slice()
                });
                let im = Lanes::splat(simd, 0.0);
                let columns = derivative.chunks_exact(degree + 1).skip(1).take(count);
                let slopes: Vec<_> = columns
                    .flat_map(|column| &column[..degree])
                    .map(|&re| Complexes { re, im })
                    .collect();
                (slopes.clone(), slopes)
            }
        };
        Self {
            degree,
            stiffness: packed(simd, groups, |group| group.stiffness.as_slice()),
            forces,
            outputs,
        }
    }
}

/// A real matrix of each group, in that group's lane.
#[inline(always)]
pub fn packed<S: Simd, T: Real>(
    simd: S,
    groups: &[Vlasov],
    matrix: fn(&Vlasov) -> &[f64],
) -> Vec<Lanes<S, T>> {
    let (last, others) = groups.split_last().expect("a pack has a group");
    let mut packed = Vec::with_capacity(matrix(last).len());
    for &value in matrix(last) {
        packed.push(Lanes::splat(simd, T::of(value)));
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
