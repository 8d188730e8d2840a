//! What a root of the ring is, in the field's words.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::ring::loaded::Loaded;
use super::ring::signals::Signals;
use crate::equilibrium::Model;

/// The mode number is the lowest that has this fraction of the peak power.
const PEAK_FRACTION: f64 = 0.8;

/// A root within this fraction of a resonator's detuning from its free ringing is that cavity's mode.
const RINGS_FREELY: f64 = 0.3;

/// A number is the place of a cavity among the machine's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ModeKind {
    /// All bunches move together, driven by the cavities at harmonics of the RF.
    Robinson,
    /// The slow wave along the train that a harmonic cavity drives.
    ModeOne,
    CoupledBunch(usize),
    /// A field that rings at its resonator's frequency, and that the beam hardly follows.
    Cavity(usize),
    /// A feedback loop that is unstable with no beam.
    Loop(usize),
    /// A bunch that oscillates in its own wake.
    SingleBunch,
    /// Charge that moves within a bunch without oscillating, as between two wells.
    Exchange,
}

impl ModeKind {
    pub fn describe(self, cavities: &[&str]) -> String {
        match self {
            Self::Robinson => "Robinson".into(),
            Self::ModeOne => "mode 1".into(),
            Self::CoupledBunch(cavity) => format!("coupled-bunch mode of {}", cavities[cavity]),
            Self::Cavity(cavity) => format!("the cavity's own mode, of {}", cavities[cavity]),
            Self::Loop(cavity) => format!("the feedback loop of {}", cavities[cavity]),
            Self::SingleBunch => "a single bunch in its own wake".into(),
            Self::Exchange => "a slow exchange within a bunch".into(),
        }
    }
}

/// One mode of the beam, which goes as `e^(rate t)`.
#[derive(Clone, Debug)]
pub struct Mode {
    pub rate: Complex64,
    /// The number of waves round the ring.
    pub number: usize,
    pub kind: ModeKind,
    /// The kick of each bunch per charge, with the largest at 1. It is empty unless bunches move
    /// together.
    pub shape: Vec<Complex64>,
}

impl Mode {
    /// A mode that does not tie the bunches together.
    pub fn local(rate: Complex64, kind: ModeKind) -> Self {
        Self {
            rate,
            number: 0,
            kind,
            shape: Vec::new(),
        }
    }

    pub fn of_ring(model: &Model, ring: &Loaded, rate: Complex64) -> Option<Self> {
        let signals = ring.signals(rate)?;
        let circuit = ring.circuit;
        let top = ring.circuit.highest_frequency();
        let number = number(model, ring, &signals);
        let rings_freely = |signal: &usize| {
            let free = -circuit.decays[*signal];
            let free = Complex64::new(free.re, free.im - 2.0 * top * (0.5 * free.im / top).round());
            (rate - free).norm() < RINGS_FREELY * free.im
        };
        let Some(driver) = model
            .modes
            .get(driver(model, rate, &signals))
            .map(|mode| mode.cavity)
        else {
            // Only a damper ties the bunches together, and it drives nothing.
            return Some(Self::local(rate, ModeKind::SingleBunch));
        };
        let kind = match (
            (0..2 * model.modes.len()).find(rings_freely),
            number,
            model.machine.cavities[driver].tuned(),
        ) {
            (Some(signal), ..) => ModeKind::Cavity(model.modes[signal / 2].cavity),
            (None, 0, Some(_)) => ModeKind::Robinson,
            (None, 1, Some((2.., _))) => ModeKind::ModeOne,
            _ => ModeKind::CoupledBunch(driver),
        };
        let kicks = signals.kicks.row(0);
        let shape: Vec<Complex64> = kicks
            .iter()
            .zip(model.machine.fill.charge_ratios())
            .map(|(kick, ratio)| kick / ratio)
            .collect();
        let largest = shape
            .iter()
            .copied()
            .max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()))?;
        Some(Self {
            rate,
            number,
            kind,
            shape: shape.iter().map(|kick| kick / largest).collect(),
        })
    }
}

/// The lowest `|ℓ|` with nearly the peak power, in the kicks to the first mode as a sum of
/// `e^(2πi ℓ bucket/h)`.
fn number(model: &Model, ring: &Loaded, signals: &Signals) -> usize {
    let buckets = model.machine.fill.buckets();
    let count = model.machine.ring.harmonic_number;
    let offsets = ring
        .circuit
        .offsets
        .chunks_exact(ring.circuit.signals)
        .cycle();
    let kicks: Vec<[Complex64; 2]> = signals
        .kicks
        .column_iter()
        .zip(offsets)
        .map(|(kicks, offsets)| [kicks[0] * offsets[0], kicks[1] * offsets[1]])
        .collect();
    let turns: Vec<Complex64> = (0..count)
        .map(|place| Complex64::cis(-TAU * place as f64 / count as f64))
        .collect();
    let power = |number: usize| {
        let mut sums = [Complex64::ZERO; 2];
        for (kicks, bucket) in kicks.iter().zip(buckets) {
            let turn = turns[number * bucket % count];
            sums = [sums[0] + kicks[0] * turn, sums[1] + kicks[1] * turn];
        }
        sums[0].norm_sqr() + sums[1].norm_sqr()
    };
    // By Parseval's theorem, no higher number can have more than the power that is left.
    let mut left = count as f64 * kicks.iter().flatten().map(Complex64::norm_sqr).sum::<f64>();
    let mut powers = Vec::new();
    let mut peak = 0.0_f64;
    for number in 0..=count / 2 {
        let both = [
            power(number),
            if number == 0 {
                0.0
            } else {
                power(count - number)
            },
        ];
        powers.push(both[0].max(both[1]));
        (left, peak) = (left - both[0] - both[1], peak.max(powers[number]));
        if left < peak {
            break;
        }
    }
    powers
        .iter()
        .position(|&power| power >= PEAK_FRACTION * peak)
        .unwrap_or(0)
}

/// The mode whose field does the most work on the beam's mode.
fn driver(model: &Model, rate: Complex64, signals: &Signals) -> usize {
    let work = |mode: usize| {
        let pole = model.modes[mode].pole;
        let overlap = |signal: usize| signals.kicks.row(signal).dotc(&signals.found.row(signal));
        let factor = pole.amplitude.conj() * pole.kappa;
        (model.response
            * rate.conj()
            * (overlap(2 * mode) / factor + overlap(2 * mode + 1) / factor.conj()))
        .re
    };
    (0..model.modes.len())
        .max_by(|&a, &b| work(a).total_cmp(&work(b)))
        .unwrap_or(0)
}
