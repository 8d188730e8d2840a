//! The linear stage of a tracking: the records until the beam has moved far from its start.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::fit::{self, Fit};
use crate::machine::Machine;
use crate::tracking::Moments;

/// The stage ends when the bunches have moved by this fraction of their length, as an rms over them.
const LINEAR: f64 = 0.15;
/// That is on top of this multiple of the particles' noise, which alone must not end it.
const OF_NOISE: f64 = 4.0;
/// An oscillation slows down sooner: at 0.15 of a length, Robinson's mode in ALS-U has lost a tenth of its
/// rate. So one of so many periods is fitted only up to this amplitude, or this multiple of its noise.
/// A slower mode needs the whole stage, since noise makes it wander.
const SMALL_OSCILLATION: f64 = 0.05;
const ABOVE_NOISE: f64 = 15.0;
const PERIODS_OF_AN_OSCILLATION: f64 = 3.0;
/// A change of length counts so many times a displacement. It leaves the linear range sooner.
const WEIGHT_OF_LENGTH: f64 = 2.0;
/// The most records that are kept, and the most numbers of all of them together.
pub const MOST_RECORDS: usize = 4096;
const MOST_NUMBERS: usize = 1 << 22;
/// So many records decide which mode is the strongest. The least number with this fraction of its power
/// names it, as in the calculated rates.
const LOOKS: usize = 64;
const PEAK_FRACTION: f64 = 0.8;
/// The fit leaves out this first fraction of the stage, in which other modes still ring.
const TRANSIENT: f64 = 0.15;
/// A fit needs so many records, and must explain this fraction of their power.
const FEWEST_RECORDS: usize = 12;
const LEAST_EXPLAINED: f64 = 0.7;
/// A fit tells nothing unless the records span so many periods of its mode, or so many e-folds.
const LEAST_CHANGE: f64 = 1.5;
/// A mode has decayed once it is below this multiple of the noise of its centroid.
const DECAYED: f64 = 3.0;

#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Rate {
    pub growth_rate_per_s: f64,
    pub frequency_hz: f64,
    pub mode: usize,
}

impl Rate {
    /// `exponent` is the log of the factor from one record to the next, which are so many seconds apart.
    pub(super) fn new(exponent: Complex64, interval: f64, mode: usize) -> Self {
        Self {
            growth_rate_per_s: exponent.re / interval,
            frequency_hz: exponent.im.abs() / (TAU * interval),
            mode,
        }
    }
}

/// For each bunch, its displacement and its weighted change of length, in units of its length.
type Record = Vec<[f32; 2]>;

pub struct LinearStage {
    /// The centroid and the length of each bunch in the equilibrium.
    reference: Vec<[f64; 2]>,
    /// The noise of one bunch's centroid, in units of its length.
    noise: f64,
    /// The first records, which show a decay, and the latest, which show a growth.
    first: Vec<Record>,
    latest: VecDeque<Record>,
    has_ended: bool,
}

impl LinearStage {
    pub fn new(reference: Vec<[f64; 2]>, particles: usize) -> Self {
        Self {
            reference,
            noise: (particles as f64).sqrt().recip(),
            first: Vec::new(),
            latest: VecDeque::new(),
            has_ended: false,
        }
    }

    /// The records must be evenly spaced in time.
    pub fn add(&mut self, bunches: &[Moments]) {
        if self.has_ended {
            return;
        }
        let departure = |(own, [centroid, length]): (&Moments, &[f64; 2])| {
            [
                (own.centroid - centroid) / length,
                WEIGHT_OF_LENGTH * (own.length / length - 1.0),
            ]
            .map(|part| part as f32)
        };
        let record: Record = bunches.iter().zip(&self.reference).map(departure).collect();
        let size = (record
            .iter()
            .flatten()
            .map(|&part| f64::from(part).powi(2))
            .sum::<f64>()
            / record.len() as f64)
            .sqrt();
        self.has_ended = size.is_nan() || size > LINEAR.hypot(OF_NOISE * self.noise);
        let most = (MOST_NUMBERS / record.len()).clamp(LOOKS, MOST_RECORDS);
        if self.first.len() < most && !self.has_ended {
            self.first.push(record.clone());
        }
        if self.latest.len() == most {
            self.latest.pop_front();
        }
        self.latest.extend((!self.has_ended).then_some(record));
    }

    /// The rate of the strongest mode, if one exponential describes it. The records are so many seconds apart.
    pub fn rate(&self, machine: &Machine, interval: f64) -> Option<Rate> {
        let noise = self.noise / (self.reference.len() as f64).sqrt();
        let (latest, mode) = strongest_signal(machine, self.latest.iter().collect())?;
        let (exponent, mode) = if self.has_ended || grows(&latest, DECAYED * noise) {
            (
                growth(&latest, SMALL_OSCILLATION.max(ABOVE_NOISE * noise))?,
                mode,
            )
        } else {
            let (first, mode) = strongest_signal(machine, self.first.iter().collect())?;
            (
                exponent(&first[..until_decayed(&first, DECAYED * noise)])?,
                mode,
            )
        };
        Some(Rate::new(exponent, interval, mode))
    }
}

/// The amplitude of the strongest mode in each record, and that mode's number.
fn strongest_signal(machine: &Machine, records: Vec<&Record>) -> Option<(Vec<Complex64>, usize)> {
    let (part, wave, mode) = strongest(machine, &records)?;
    let buckets = machine.ring.harmonic_number;
    let phase =
        |&bucket: &usize| Complex64::cis(-TAU * (wave * bucket % buckets) as f64 / buckets as f64);
    let phases: Vec<Complex64> = machine.fill.buckets().iter().map(phase).collect();
    let project = |record: &&Record| {
        let terms = record
            .iter()
            .zip(&phases)
            .map(|(own, phase)| phase * f64::from(own[part]));
        terms.sum::<Complex64>() / phases.len() as f64
    };
    Some((records.iter().map(project).collect(), mode))
}

/// The exponent for each record, if one describes the signal after its transient.
pub fn exponent(signal: &[Complex64]) -> Option<Complex64> {
    let signal = &signal[(TRANSIENT * signal.len() as f64) as usize..];
    let Fit {
        exponent,
        explained,
    } = (signal.len() >= FEWEST_RECORDS).then(|| fit::exponential(signal))?;
    let change = exponent.re.abs().max(exponent.im.abs() / TAU) * signal.len() as f64;
    (explained >= LEAST_EXPLAINED && change >= LEAST_CHANGE).then_some(exponent)
}

/// The exponent of a growing signal. That of an oscillation is taken while it is still `small`.
fn growth(signal: &[Complex64], small: f64) -> Option<Complex64> {
    let early = signal
        .iter()
        .position(|value| value.norm() > small)
        .unwrap_or(signal.len());
    let oscillates =
        |exponent: &Complex64| exponent.im.abs() * early as f64 >= TAU * PERIODS_OF_AN_OSCILLATION;
    let whole = exponent(signal);
    exponent(&signal[..early])
        .filter(|early| oscillates(early) && whole.as_ref().is_none_or(oscillates))
        .or(whole)
}

/// Whether the last quarter of the signal stands above the noise and above the first quarter.
fn grows(signal: &[Complex64], noise: f64) -> bool {
    let quarter = signal.len() / 4;
    size(&signal[signal.len() - quarter..]) > size(&signal[..quarter]).max(noise)
}

/// The rms of the values.
fn size(values: &[Complex64]) -> f64 {
    (values.iter().map(Complex64::norm_sqr).sum::<f64>() / values.len() as f64).sqrt()
}

/// Which part of the records has the most power in which wave round the ring, and that wave's mode number.
fn strongest(machine: &Machine, records: &[&Record]) -> Option<(usize, usize, usize)> {
    let buckets = machine.ring.harmonic_number;
    let transform = FftPlanner::new().plan_fft_forward(buckets);
    let mut powers = [0, 1].map(|_| vec![0.0; buckets / 2 + 1]);
    for record in records
        .iter()
        .rev()
        .step_by(records.len().div_ceil(LOOKS).max(1))
    {
        for (part, powers) in powers.iter_mut().enumerate() {
            let mut waves = vec![Complex64::ZERO; buckets];
            machine
                .fill
                .buckets()
                .iter()
                .zip(*record)
                .for_each(|(&bucket, own)| waves[bucket].re = own[part].into());
            transform.process(&mut waves);
            powers
                .iter_mut()
                .zip(waves)
                .for_each(|(power, wave)| *power += wave.norm_sqr());
        }
    }
    let all = (0..2).flat_map(|part| (0..=buckets / 2).map(move |wave| (part, wave)));
    let (part, wave) = all.max_by(|a, b| powers[a.0][a.1].total_cmp(&powers[b.0][b.1]))?;
    let mode = powers[part]
        .iter()
        .position(|&power| power >= PEAK_FRACTION * powers[part][wave])?;
    Some((part, wave, mode))
}

/// The length of the signal up to the first stretch that stays within the noise, or else all of it.
fn until_decayed(signal: &[Complex64], noise: f64) -> usize {
    let stretch = signal.len().div_ceil(LOOKS / 2).max(FEWEST_RECORDS);
    signal
        .chunks(stretch)
        .position(|values| size(values) < noise)
        .map_or(signal.len(), |quiet| {
            ((quiet + 1) * stretch).min(signal.len())
        })
}
