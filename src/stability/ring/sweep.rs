//! Carries the signals from bunch to bunch, `x ← e^(−s d/c) R (x + χ (x + g))`, with one complex
//! frequency `s` in each vector lane.

use std::ops::Range;

use num_complex::Complex64;
use pulp::Simd;

use super::circuit::POWERS;
use super::feedback::Sector;
use super::loaded::Loaded;
use super::passage::Passage;
use super::stretch::{Stretch, can_be_solved, repeat};
use crate::numerics::complex_lanes::Complexes;

/// This many bunches pass between two checks of how much the signals have grown. A check costs
/// about as much as one bunch.
const STRIDE: usize = 8;

/// The responses and delays at a vector of places.
pub struct Carrier<'a, S: Simd> {
    ring: Loaded<'a>,
    /// The response of each group, row by row.
    responses: &'a [Complexes<S>],
    /// For runs of bunches, each entry of each response with that entry of its further powers.
    powers: Vec<[Complexes<S>; POWERS]>,
    delays: Vec<Complexes<S>>,
}

impl<'a, S: Simd> Carrier<'a, S> {
    #[inline(always)]
    pub fn new(
        simd: S,
        ring: Loaded<'a>,
        places: &[Complex64],
        responses: &'a [Complexes<S>],
    ) -> Self {
        let mut delays = Vec::new();
        for &delay in &ring.circuit.delays {
            let factors: Vec<Complex64> = places.iter().map(|s| (-s * delay).exp()).collect();
            delays.push(Complexes::load(simd, &factors));
        }
        Self {
            ring,
            responses,
            powers: if ring.circuit.runs.is_empty() {
                Vec::new()
            } else {
                powers(responses, ring.circuit.signals)
            },
            delays,
        }
    }

    /// The stretches of a whole turn with every loop open. There are none if there would be too many.
    #[inline(always)]
    pub fn turn(&self) -> Vec<Stretch<S>> {
        let circuit = self.ring.circuit;
        let by_squaring = self.ring.repeats_by_squaring();
        let mut turn = self.sweep(&Sector::OPEN, if by_squaring { 1 } else { circuit.repeats });
        if by_squaring {
            turn = repeat(circuit, turn);
        }
        if !can_be_solved(circuit, &turn) {
            turn.clear();
        }
        turn
    }

    /// The stretches of one period of the fill, with the taps of a sector.
    #[inline(always)]
    pub fn period(&self, sector: &Sector) -> Vec<Stretch<S>> {
        self.sweep(sector, 1)
    }

    #[inline(always)]
    fn sweep(&self, sector: &Sector, periods: usize) -> Vec<Stretch<S>> {
        let circuit = self.ring.circuit;
        let signals = circuit.signals;
        let taps = sector.taps.len();
        let zero = self.delays[0].all(Complex64::ZERO);
        let mut stretches = Vec::new();
        let mut stretch = Stretch::empty(zero, signals, signals + taps);
        for first in (0..periods).flat_map(|_| (0..circuit.stations.len()).step_by(STRIDE)) {
            if stretch.is_full(signals) {
                let next = Stretch::empty(zero, signals, signals + taps);
                stretches.push(std::mem::replace(&mut stretch, next));
            }
            let bunches = first..circuit.stations.len().min(first + STRIDE);
            stretch.bunches += bunches.len();
            let stretch = &mut stretch;
            // With a fixed size the loops unroll.
            match (self.ring.moments, signals, taps) {
                (Some(moments), ..) => Passage {
                    ring: self.ring,
                    moments,
                    responses: self.responses,
                    delays: &self.delays,
                }
                .extend(stretch, bunches, sector),
                (_, 2, 0) => self.multiply::<2>(stretch, bunches),
                (_, 4, 0) => self.multiply::<4>(stretch, bunches),
                (_, 6, 0) => self.multiply::<6>(stretch, bunches),
                (_, 4, _) => self.extend(stretch, bunches, sector, taps, &mut [zero; 12]),
                _ => self.extend(stretch, bunches, sector, taps, &mut vec![zero; 3 * signals]),
            }
        }
        stretches.push(stretch);
        stretches
    }

    /// Extends a stretch without taps by these bunches. Each is one product with its matrix,
    /// `transport·(1 + q χ)`, which has more powers of `χ` for a run.
    #[inline(always)]
    fn multiply<const SIGNALS: usize>(&self, stretch: &mut Stretch<S>, bunches: Range<usize>) {
        let circuit = self.ring.circuit;
        let any = self.delays[0];
        let responses = self
            .responses
            .as_chunks::<SIGNALS>()
            .0
            .as_chunks::<SIGNALS>()
            .0;
        let transports = circuit.transports.as_chunks::<SIGNALS>().0;
        let columns = &mut stretch.entries.as_chunks_mut::<SIGNALS>().0[..SIGNALS];
        let mut matrix = [[any; SIGNALS]; SIGNALS];
        for bunch in bunches {
            let station = circuit.stations[bunch];
            let group = self.ring.membership[bunch];
            for row in 0..SIGNALS {
                let transport = self.delays[station.delay] * any.all(transports[bunch][row]);
                if let Some(factors) = circuit.runs.get(bunch) {
                    let powers = &self.powers[(group * SIGNALS + row) * SIGNALS..][..SIGNALS];
                    for cause in 0..SIGNALS {
                        let mut entry = any.all(f64::from(cause == row).into());
                        for (&power, &factor) in powers[cause].iter().zip(factors) {
                            entry = entry.plus_scaled(power, factor);
                        }
                        matrix[row][cause] = transport * entry;
                    }
                } else {
                    let charged = transport.scaled(station.charge);
                    for cause in 0..SIGNALS {
                        matrix[row][cause] = charged * responses[group][row][cause];
                    }
                    matrix[row][row] = matrix[row][row] + transport;
                }
            }
            for column in &mut *columns {
                let found = *column;
                for (signal, row) in column.iter_mut().zip(&matrix) {
                    *signal = row[0] * found[0];
                    for cause in 1..SIGNALS {
                        *signal = signal.plus(row[cause], found[cause]);
                    }
                }
            }
        }
    }

    /// Extends a stretch by these bunches. At each, for every column:
    ///
    /// ```text
    /// found = x + tap's field,   kick = q χ found,   x ← (x + kick)·transport,   sum += weight·kick
    /// ```
    ///
    /// `buffer` has room for three times the signals.
    #[inline(always)]
    fn extend(
        &self,
        stretch: &mut Stretch<S>,
        bunches: Range<usize>,
        sector: &Sector,
        taps: usize,
        buffer: &mut [Complexes<S>],
    ) {
        let circuit = self.ring.circuit;
        let any = self.delays[0];
        let signals = buffer.len() / 3;
        let width = signals + taps;
        let (transports, buffer) = buffer.split_at_mut(signals);
        let (found, kicks) = buffer.split_at_mut(signals);
        for bunch in bunches {
            let station = circuit.stations[bunch];
            let response = &self.responses[self.ring.membership[bunch] * signals * signals..]
                [..signals * signals];
            let weights = &sector.weights[bunch * taps..][..taps];
            for (transport, &fixed) in transports
                .iter_mut()
                .zip(&circuit.transports[bunch * signals..][..signals])
            {
                *transport = self.delays[station.delay] * any.all(fixed);
            }
            for cause in 0..width {
                let (fields, sums) =
                    stretch.entries[cause * width..][..width].split_at_mut(signals);
                found.copy_from_slice(fields);
                if let Some(tap) = cause.checked_sub(signals) {
                    let own = &mut found[sector.taps[tap].signal];
                    *own = *own + any.all(sector.fields[bunch * taps + tap]);
                }
                for signal in 0..signals {
                    let mut kick = response[signal * signals] * found[0];
                    for other in 1..signals {
                        kick = kick.plus(response[signal * signals + other], found[other]);
                    }
                    kicks[signal] = kick.scaled(station.charge);
                    fields[signal] = (fields[signal] + kicks[signal]) * transports[signal];
                }
                for ((sum, tap), &weight) in sums.iter_mut().zip(&sector.taps).zip(weights) {
                    *sum = sum.plus(kicks[tap.signal], any.all(weight));
                }
            }
        }
    }
}

/// Each entry of some square matrices, followed by that entry of their square, their cube and so on.
#[inline(always)]
fn powers<S: Simd>(matrices: &[Complexes<S>], size: usize) -> Vec<[Complexes<S>; POWERS]> {
    let zero = matrices[0].all(Complex64::ZERO);
    let mut powers = vec![[zero; POWERS]; matrices.len()];
    for (index, row) in powers.chunks_exact_mut(size).enumerate() {
        let matrix = &matrices[index / size * size * size..][..size * size];
        for (entry, &own) in row.iter_mut().zip(&matrices[index * size..]) {
            entry[0] = own;
        }
        for power in 1..POWERS {
            for (inner, factors) in matrix.chunks_exact(size).enumerate() {
                let lower = row[inner][power - 1];
                for (entry, &factor) in row.iter_mut().zip(factors) {
                    entry[power] = entry[power].plus(lower, factor);
                }
            }
        }
    }
    powers
}
