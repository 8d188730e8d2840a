//! RF feedback in the ring's equations.
//!
//! At the revolution line `m`, with `s_m = s + i m ω0`, a controller adds the field
//!
//! `g_j = γ_m e^(i m ω0 t_j)`, where `γ_m = H(s_m) Σ_j k_j e^(−i m ω0 t_j) / T0`
//!
//! and `k_j` is the kick that bunch `j` leaves. Each `γ_m` is one more unknown, a *tap*, which
//! borders the equations of the signals.
//!
//! If the fill repeats `R` times, Bloch's theorem sorts the modes by their phase advance over one
//! period, and line `m` only acts on those that advance by `2π m/R`. Each such *sector* is solved
//! apart, on one period. In an even fill that leaves one line in each.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use num_complex::Complex64;

use super::circuit::Circuit;
use super::elimination::Elimination;
use super::probe::Probe;
use crate::machine::Controller;

/// One signal of one loop at one revolution line, or one of a probe.
#[derive(Clone, Copy, Debug)]
pub struct Tap {
    pub signal: usize,
    /// `i m ω0`.
    line: Complex64,
    law: Law,
}

#[derive(Clone, Copy, Debug)]
enum Law {
    Loop {
        controller: Controller,
        /// The loop's place among the circuit's.
        index: usize,
        /// `e^(−i m ω0 · delay)`.
        delayed: Complex64,
    },
    Probe(Probe),
}

impl Tap {
    /// The tap's correction `H` per kick in one period of the fill, and its loop's `1 + L`. `delays`
    /// has `e^(−s·delay)` of each loop.
    #[inline(always)]
    pub fn closed(
        &self,
        circuit: &Circuit,
        s: Complex64,
        delays: &[Complex64],
    ) -> (Complex64, Complex64) {
        let per_period = circuit.repeats as f64 / circuit.revolution_time;
        match self.law {
            Law::Probe(probe) => (probe.correction(circuit, s) * per_period, Complex64::ONE),
            Law::Loop {
                controller,
                index,
                delayed,
            } => {
                let at_line = s + self.line;
                let delayed = delays[index] * delayed;
                // Only at the carrier does an integrator's pole lie where roots are sought.
                let shift = if self.line == Complex64::ZERO {
                    circuit.highest_frequency()
                } else {
                    0.0
                };
                (
                    controller.correction(at_line, delayed) * per_period,
                    controller.return_difference(at_line, delayed, shift),
                )
            }
        }
    }

    /// The angular frequency beyond which its correction has little effect, and its delay.
    pub fn bandwidth_and_delay(&self) -> (f64, f64) {
        match self.law {
            Law::Probe(probe) => (probe.damping, 0.0),
            Law::Loop { controller, .. } => (controller.bandwidth(), controller.delay),
        }
    }
}

/// The taps that act on the modes of one phase advance.
#[derive(Clone, Debug)]
pub struct Sector {
    /// The number of waves round the ring, up to a multiple of the fill's repeats.
    pub wave: usize,
    /// The factor of such a mode from one period of the fill to the next.
    pub advance: Complex64,
    pub taps: Vec<Tap>,
    /// The field that a unit of each tap gives at a bunch's centroid, station by station.
    pub fields: Vec<Complex64>,
    /// The weight of that bunch's kick in each tap's sum, likewise.
    pub weights: Vec<Complex64>,
}

/// The sectors of a circuit with so many lines on each side of each loop's carrier. The `probe`
/// counts if the circuit has one.
pub fn sectors(circuit: &Circuit, lines_of_loop: &[usize], probe: Probe) -> Vec<Sector> {
    let mut taps = BTreeMap::<i64, Vec<Tap>>::new();
    for (index, (own, &lines)) in circuit.loops.iter().zip(lines_of_loop).enumerate() {
        for number in -(lines as i64)..=lines as i64 {
            let line = Complex64::I * (TAU * number as f64 / circuit.revolution_time);
            let sides = [own.controller, own.controller.conjugate()];
            let both = (2 * own.mode..).zip(sides).map(|(signal, controller)| Tap {
                signal,
                line,
                law: Law::Loop {
                    controller,
                    index,
                    delayed: controller.delayed(line),
                },
            });
            taps.entry(number.rem_euclid(circuit.repeats as i64))
                .or_default()
                .extend(both);
        }
    }
    if circuit.has_probe {
        let both = (circuit.signals - 2..circuit.signals).map(|signal| Tap {
            signal,
            line: Complex64::ZERO,
            law: Law::Probe(probe),
        });
        taps.entry(0).or_default().extend(both);
    }
    let sector = |(number, taps): (i64, Vec<Tap>)| {
        let mut fields = Vec::new();
        for (station, offsets) in circuit
            .stations
            .iter()
            .zip(circuit.offsets.chunks(circuit.signals))
        {
            fields.extend(
                taps.iter()
                    .map(|tap| (tap.line * station.time).exp() / offsets[tap.signal]),
            );
        }
        Sector {
            wave: number as usize,
            advance: Complex64::cis(TAU * number as f64 / circuit.repeats as f64),
            taps,
            weights: fields.iter().map(Complex64::inv).collect(),
            fields,
        }
    };
    taps.into_iter().map(sector).collect()
}

impl Sector {
    /// The whole ring with every loop open.
    pub const OPEN: Self = Self {
        wave: 0,
        advance: Complex64::ONE,
        taps: Vec::new(),
        fields: Vec::new(),
        weights: Vec::new(),
    };
    /// Sets up the sector's equations at `s`, from the entries of its stretches by row and column.
    /// The unknowns are the signals at the start of each stretch, and then the taps. `delays` has
    /// `e^(−s·delay)` of each loop.
    ///
    /// Returns `Π (1 + L)` over the taps. As a factor of the determinant it cancels the poles of
    /// `H`, and moves the cavity's free root to where the closed loop has it.
    #[inline(always)]
    pub fn equations(
        &self,
        circuit: &Circuit,
        s: Complex64,
        delays: &[Complex64],
        stretches: impl ExactSizeIterator<Item = impl Fn(usize, usize) -> Complex64>,
        matrix: &mut Elimination,
    ) -> Complex64 {
        let signals = circuit.signals;
        let cuts = signals * stretches.len();
        matrix.set_identity(cuts + self.taps.len());
        for signal in 0..signals {
            matrix[(signal, signal)] = self.advance;
        }
        // A probe's sum is far smaller than 1, and would be lost beside it.
        for row in cuts..cuts + self.taps.len() {
            matrix[(row, row)] = Complex64::ZERO;
        }
        for (index, entry) in stretches.enumerate() {
            let (start, end) = (index * signals, (index + 1) * signals % cuts);
            for row in 0..signals + self.taps.len() {
                let equation = if row < signals {
                    end + row
                } else {
                    cuts + row - signals
                };
                for cause in 0..signals {
                    matrix[(equation, start + cause)] -= entry(row, cause);
                }
                for tap in 0..self.taps.len() {
                    matrix[(equation, cuts + tap)] -= entry(row, signals + tap);
                }
            }
        }
        let mut closed_loops = Complex64::ONE;
        for (row, tap) in (cuts..).zip(&self.taps) {
            let (correction, return_difference) = tap.closed(circuit, s, delays);
            // So far the row holds `−Σ k`, and it is to hold `γ − H Σ k`.
            matrix.scale_row(row, correction);
            matrix[(row, row)] += 1.0;
            closed_loops *= return_difference;
        }
        closed_loops
    }
}
