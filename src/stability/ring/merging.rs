//! Takes runs of like bunches as one, which shortens the sweeps of the lowest resolution.
//!
//! That holds while every field changes little along a run, as those of the RF cavities do. The bunches
//! of a run then stand at its middle, and together act as
//!
//! `Π (1 + q χ) = 1 + e_1 χ + e_2 χ² + …`,
//!
//! where `e_k` is the sum of the products of `k` of their charges. The waves that are shorter than a run
//! are lost, but only a field that changes quickly could drive them.

use num_complex::Complex64;

use super::circuit::{Circuit, POWERS, Station};

/// The most that a signal may change along a run, and the most bunches in one. In the cases these move
/// a rate by a few per second, which is less than the lowest degree does.
const LARGEST_CHANGE: f64 = 0.1;
const LONGEST_RUN: usize = 8;
/// A run has at most this fraction of the ring's bunches, so that a few powers of `χ` describe it.
const LARGEST_FRACTION: usize = 32;
/// The sweep has a form for runs with up to so many signals.
const MOST_SIGNALS: usize = 6;

pub struct Merged {
    /// It serves for the determinant, but has no places for the shape of a mode.
    pub circuit: Circuit,
    pub membership: Vec<usize>,
}

/// There is no such ring with RF feedback or a probe, or if it would not be much shorter.
pub fn merge(circuit: &Circuit, membership: &[usize]) -> Option<Merged> {
    let signals = circuit.signals;
    let bunches = circuit.stations.len();
    let longest = LONGEST_RUN.min(bunches * circuit.repeats / LARGEST_FRACTION);
    if !circuit.loops.is_empty() || circuit.has_probe || !(1..=MOST_SIGNALS).contains(&signals) {
        return None;
    }
    let transport = |bunch: usize| &circuit.transports[bunch * signals..][..signals];
    let mut runs = Vec::new();
    // For each run, the transports over half of it.
    let mut halves = Vec::new();
    let mut first = 0;
    while first < bunches {
        let mut along = vec![Complex64::ONE; signals];
        let mut end = first + 1;
        while end < bunches.min(first + longest) && membership[end] == membership[first] {
            let mut further = along.iter().zip(transport(end - 1));
            if further.any(|(along, step)| (along * step - 1.0).norm_sqr() > LARGEST_CHANGE.powi(2))
            {
                break;
            }
            along
                .iter_mut()
                .zip(transport(end - 1))
                .for_each(|(along, step)| *along *= step);
            end += 1;
        }
        halves.extend(along.iter().map(|along| along.sqrt()));
        runs.push(first..end);
        first = end;
    }
    if 2 * runs.len() > bunches {
        return None;
    }
    let mut transports = Vec::new();
    for (index, run) in runs.iter().enumerate() {
        let next = (index + 1) % runs.len();
        let between = transport(run.end - 1).iter().enumerate();
        transports.extend(between.map(|(signal, between)| {
            halves[index * signals + signal] * between * halves[next * signals + signal]
        }));
    }
    let station = |run: &std::ops::Range<usize>| Station {
        charge: circuit.stations[run.clone()]
            .iter()
            .map(|station| station.charge)
            .sum(),
        time: circuit.stations[run.start].time,
        delay: 0,
    };
    let products = |run: &std::ops::Range<usize>| {
        let mut sums = [0.0; POWERS];
        for station in &circuit.stations[run.clone()] {
            for power in (1..POWERS).rev() {
                sums[power] += sums[power - 1] * station.charge;
            }
            sums[0] += station.charge;
        }
        sums
    };
    Some(Merged {
        membership: runs.iter().map(|run| membership[run.start]).collect(),
        circuit: Circuit {
            stations: runs.iter().map(station).collect(),
            // All signals share each delay, so only their sum counts.
            delays: vec![circuit.revolution_time / (runs.len() * circuit.repeats) as f64],
            transports,
            offsets: Vec::new(),
            decays: circuit.decays.clone(),
            loops: Vec::new(),
            runs: runs.iter().map(products).collect(),
            ..*circuit
        },
    })
}
