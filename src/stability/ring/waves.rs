//! The determinant of an even fill with many modes, at a cost that is linear in their number.
//!
//! By Bloch's theorem each wave round the ring, with the factor `λ` from bunch to bunch, has its own
//! small equation in the bunch's moments. With `t` a signal's transport and delay:
//!
//! `determinant = Π_signals (1 − t^bunches) · Π_waves det(1 − q R K)`,
//! `K = Σ_signals E Fᵀ t/(λ − t) + Σ_taps E Fᵀ H`.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pulp::Simd;

use super::elimination::{Elimination, LogProduct};
use super::loaded::Loaded;
use super::moments::TOGETHER;
use crate::numerics::complex_lanes::Complexes;

/// The logs at one vector of places. `response` is the bunch's `R` there, row by row.
#[inline(always)]
pub fn logs<S: Simd>(
    simd: S,
    ring: Loaded,
    places: &[Complex64],
    response: &[Complexes<S>],
) -> Vec<Complex64> {
    let circuit = ring.circuit;
    let count = ring.ports().count();
    let polynomials = &ring.groups[0].polynomials;
    let zero = Complexes::splat(simd, Complex64::ZERO);
    let at_places = |value: &dyn Fn(Complex64) -> Complex64| -> Vec<Complex64> {
        places.iter().map(|&s| value(s)).collect()
    };
    let delay = Complexes::load(simd, &at_places(&|s| (-s * circuit.delays[0]).exp()));

    // For each signal, the moments' answer `q R E` to it.
    let mut answers = vec![zero; circuit.signals * count];
    for (signal, answers) in answers.chunks_exact_mut(count).enumerate() {
        for (answer, row) in answers.iter_mut().zip(response.chunks_exact(count)) {
            for (moment, &entry) in (1..).zip(row) {
                let potential = polynomials.potentials[(moment, signal)];
                *answer = answer.plus(entry, zero.all(potential * circuit.stations[0].charge));
            }
        }
    }
    let mut fields = Vec::new();
    for moment in 1..=count {
        fields.extend(polynomials.fields.row(moment).iter().copied());
    }

    let mut products: Vec<LogProduct> = places.iter().map(|&s| without_beam(ring, s)).collect();
    let mut sums = vec![zero; circuit.signals];
    let mut weights = sums.clone();
    let mut coupling = vec![zero; count * count];
    let mut matrix = Elimination::default();
    for wave in 0..circuit.repeats {
        let advance = Complex64::cis(TAU * wave as f64 / circuit.repeats as f64);
        for (sum, &transport) in sums.iter_mut().zip(&circuit.transports) {
            let transport = delay * zero.all(transport);
            *sum = transport * (zero.all(advance) + transport.scaled(-1.0)).inverse();
        }
        for sector in ring.sectors.iter().filter(|sector| sector.wave == wave) {
            for tap in &sector.taps {
                let corrections = at_places(&|s| tap.closed(circuit, s, &circuit.loop_delays(s)).0);
                sums[tap.signal] = sums[tap.signal] + Complexes::load(simd, &corrections);
            }
        }
        let columns = coupling.chunks_exact_mut(count);
        for (column, fields) in columns.zip(fields.chunks_exact(circuit.signals)) {
            for ((weight, &sum), &field) in weights.iter_mut().zip(&sums).zip(fields) {
                *weight = sum * zero.all(field);
            }
            for first in (0..count).step_by(TOGETHER) {
                let mut entries = [zero; TOGETHER];
                for (&weight, answers) in weights.iter().zip(answers.chunks_exact(count)) {
                    for (entry, &answer) in
                        entries.iter_mut().zip(&answers[first..first + TOGETHER])
                    {
                        *entry = entry.plus(answer, weight);
                    }
                }
                column[first..first + TOGETHER].copy_from_slice(&entries);
            }
        }
        for (lane, product) in products.iter_mut().enumerate() {
            matrix.set_identity(count);
            for (column, entries) in coupling.chunks_exact(count).enumerate() {
                for (row, entry) in entries.iter().enumerate() {
                    matrix[(row, column)] -= entry.lane(lane);
                }
            }
            matrix.eliminate(0..count, |pivot| product.multiply(pivot));
        }
    }
    products.iter().map(LogProduct::log).collect()
}

/// The factors of the resonators' free ringing, and of their feedback loops.
fn without_beam(ring: Loaded, s: Complex64) -> LogProduct {
    let circuit = ring.circuit;
    let mut product = LogProduct::new(Complex64::ONE);
    for decay in &circuit.decays {
        product.multiply(1.0 - (-(s + decay) * circuit.revolution_time).exp());
    }
    let delays = circuit.loop_delays(s);
    for tap in ring.taps() {
        product.multiply(tap.closed(circuit, s, &delays).1);
    }
    product
}
