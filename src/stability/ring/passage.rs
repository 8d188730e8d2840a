//! The passage of many modes past the bunches, by way of the bunches' moments.

use std::ops::Range;

use num_complex::Complex64;
use pulp::Simd;

use super::feedback::Sector;
use super::loaded::Loaded;
use super::moments::{Moments, TOGETHER};
use super::stretch::Stretch;
use crate::numerics::complex_lanes::Complexes;

/// The moments' responses and the delays at one vector of frequencies.
pub struct Passage<'a, S: Simd> {
    pub ring: Loaded<'a>,
    pub moments: &'a Moments,
    /// `R` of each group, row by row.
    pub responses: &'a [Complexes<S>],
    pub delays: &'a [Complexes<S>],
}

impl<S: Simd> Passage<'_, S> {
    /// Extends a stretch by these bunches. At each, for every column:
    ///
    /// ```text
    /// found = E (x + tap's field),   change = q R found,   x ← (x + Fᵀ change)·transport
    /// ```
    ///
    /// A column passes all of them before the next begins, so that it stays in the fastest memory.
    #[inline(always)]
    pub fn extend(&self, stretch: &mut Stretch<S>, bunches: Range<usize>, sector: &Sector) {
        let circuit = self.ring.circuit;
        let signals = circuit.signals;
        let any = self.delays[0];
        // The real and the imaginary part of each mode's transport, times the delay.
        let mut transports = Vec::with_capacity(bunches.len() * signals);
        for bunch in bunches.clone() {
            let delay = self.delays[circuit.stations[bunch].delay];
            for pair in circuit.transports[bunch * signals..][..signals].chunks_exact(2) {
                transports.extend([delay.scaled(pair[0].re), delay.scaled(pair[0].im)]);
            }
        }
        let count = self.moments.count;
        let mut buffer = vec![any; 2 * count];
        let (found, changes) = buffer.split_at_mut(count);
        let taps = sector.taps.len();
        for (cause, column) in stretch.entries.chunks_exact_mut(signals + taps).enumerate() {
            let (fields, sums) = column.split_at_mut(signals);
            to_parts(fields);
            for (bunch, transports) in bunches.clone().zip(transports.chunks_exact(signals)) {
                let group = self.ring.membership[bunch];
                let polynomials = &self.ring.groups[group].polynomials;
                self.find_potential(group, fields, found);
                if let Some(tap) = cause.checked_sub(signals) {
                    let field = sector.fields[bunch * taps + tap];
                    for (moment, found) in (1..).zip(&mut *found) {
                        let potential = polynomials.potentials[(moment, sector.taps[tap].signal)];
                        *found = *found + any.all(field * potential);
                    }
                }
                self.respond(group, circuit.stations[bunch].charge, found, changes);
                self.carry(group, changes, transports, fields);
                let weights = &sector.weights[bunch * taps..];
                for ((sum, tap), weight) in sums.iter_mut().zip(&sector.taps).zip(weights) {
                    for (moment, &change) in (1..).zip(&*changes) {
                        let field = polynomials.fields[(moment, tap.signal)];
                        *sum = sum.plus(change, any.all(weight * field));
                    }
                }
            }
            to_signals(fields);
        }
    }

    #[inline(always)]
    fn find_potential(&self, group: usize, fields: &[Complexes<S>], found: &mut [Complexes<S>]) {
        let count = self.moments.count;
        let potentials = self.moments.potentials(group);
        for first in (0..count).step_by(TOGETHER) {
            let mut sums = [fields[0].all(Complex64::ZERO); TOGETHER];
            for (&field, potentials) in fields.iter().zip(potentials.chunks_exact(count)) {
                for (sum, &potential) in sums.iter_mut().zip(&potentials[first..first + TOGETHER]) {
                    *sum = sum.plus_scaled(field, potential);
                }
            }
            found[first..first + TOGETHER].copy_from_slice(&sums);
        }
    }

    #[inline(always)]
    fn respond(
        &self,
        group: usize,
        charge: f64,
        found: &[Complexes<S>],
        changes: &mut [Complexes<S>],
    ) {
        let count = self.moments.count;
        let rows = self.responses[group * count * count..].chunks_exact(count);
        for (change, row) in changes.iter_mut().zip(rows) {
            let mut sum = found[0].all(Complex64::ZERO);
            for (&response, &found) in row.iter().zip(found) {
                sum = sum.plus(response, found);
            }
            *change = sum.scaled(charge);
        }
    }

    #[inline(always)]
    fn carry(
        &self,
        group: usize,
        changes: &[Complexes<S>],
        transports: &[Complexes<S>],
        fields: &mut [Complexes<S>],
    ) {
        let count = self.moments.count;
        let left = self.moments.fields(group).chunks_exact(2 * count);
        let modes = fields.chunks_exact_mut(2).zip(transports.chunks_exact(2));
        for ((field, transport), left) in modes.zip(left) {
            let (mut u, mut v) = (field[0], field[1]);
            let (of_u, of_v) = left.split_at(count);
            for ((&change, &of_u), &of_v) in changes.iter().zip(of_u).zip(of_v) {
                (u, v) = (u.plus_scaled(change, of_u), v.plus_scaled(change, of_v));
            }
            field[0] = (transport[0] * u).minus(transport[1], v);
            field[1] = (transport[1] * u).plus(transport[0], v);
        }
    }
}

/// From `x` and `x̄` to `u` and `v`.
#[inline(always)]
fn to_parts<S: Simd>(fields: &mut [Complexes<S>]) {
    for pair in fields.chunks_exact_mut(2) {
        let difference = pair[0] + pair[1].scaled(-1.0);
        pair[0] = (pair[0] + pair[1]).scaled(0.5);
        pair[1] = difference * difference.all(-0.5 * Complex64::I);
    }
}

#[inline(always)]
fn to_signals<S: Simd>(fields: &mut [Complexes<S>]) {
    for pair in fields.chunks_exact_mut(2) {
        let turned = pair[1] * pair[1].all(Complex64::I);
        (pair[0], pair[1]) = (pair[0] + turned, pair[0] + turned.scaled(-1.0));
    }
}
