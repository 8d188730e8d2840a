//! The coherent synchrotron frequency, as a spectrum analyser shows it.
//!
//! It is the peak, over real frequencies, of the response `G` of the beam's mean centroid to an energy
//! kick that all bunches share. That needs no root, so it also shows a mode that is damped below the
//! floor. A probe of stiffness `k` multiplies the ring's determinant by `1 + k G`, which gives `G`.

use std::f64::consts::TAU;
use std::sync::atomic::AtomicU64;

use log::debug;
use num_complex::Complex64;

use super::bunch::groups::Groups;
use super::problem::Problem;
use super::resolution::{RESOLUTIONS, Resolution};
use super::ring::circuit::Circuit;
use super::ring::feedback::Sector;
use super::rules::Rules;
use super::spectrum::Spectrum;
use crate::equilibrium::Equilibrium;
use crate::settings::Stability;

/// The response is surveyed at so many frequencies, up to this multiple of the synchrotron frequency:
/// that of the shortest bunch, or that at zero current. It takes in the quadrupole mode.
const SURVEYED: usize = 160;
const HIGHEST: f64 = 2.5;
/// A narrow peak may fall between two of them, so this many maxima are looked at more closely.
const MOST_PEAKS: usize = 3;
/// Each closer look has this many points on each side, and so many of them find a peak to 1e-4.
const BESIDE: i32 = 4;
const LOOKS: usize = 4;
/// Two resolutions must agree on the peak to this fraction of its frequency.
const AGREEMENT: f64 = 2e-3;
/// A curve that is to be drawn has so many points.
const DRAWN: usize = 600;

#[derive(Clone, Debug)]
pub struct Coherent {
    /// The frequency of the peak, in hertz.
    pub frequency: f64,
    /// On request, frequencies with the size of the response over that at the peak.
    pub curve: Vec<(f64, f64)>,
}

/// Returns it with the work that it took. There is none if the peak does not converge with the degree, or
/// if there is no beam.
pub fn find(
    equilibrium: &Equilibrium,
    settings: &Stability,
    with_curve: bool,
    pulse: &AtomicU64,
) -> (Option<Coherent>, f64) {
    let problem = Problem {
        circuit: Circuit::new(equilibrium, true),
        ..Problem::new(equilibrium, settings, pulse)
    };
    let found = (problem.circuit.charge > 0.0)
        .then(|| converge(&problem, equilibrium, settings.refinement, with_curve));
    (found.flatten(), problem.effort.spent())
}

fn converge(
    problem: &Problem,
    equilibrium: &Equilibrium,
    refinement: usize,
    with_curve: bool,
) -> Option<Coherent> {
    let ring = &equilibrium.machine().ring;
    let cold_lengths = equilibrium
        .bunches()
        .map(|bunch| bunch.length / bunch.spread_ratio);
    let top = HIGHEST * ring.drift_speed() / cold_lengths.fold(ring.natural_length(), f64::min);
    let even = |count: usize| (1..=count).map(move |step| top * step as f64 / count as f64);
    let mut groups = Groups::new(equilibrium);
    let mut before = f64::NAN;
    for resolution in &RESOLUTIONS[Rules::new(problem.damping, &groups).first(refinement)..] {
        groups.split_into(resolution.groups);
        let response = Response::new(problem, &groups, resolution, top);
        let survey = response.at(even(SURVEYED));
        let (peak, height) = response.peak(&survey, top / SURVEYED as f64)?;
        debug!(
            "at degree {} the response peaks at {:.2} Hz",
            resolution.degree,
            peak / TAU
        );
        if (peak - before).abs() <= AGREEMENT * peak {
            let mut curve = response.at(even(DRAWN).chain([peak]).filter(|_| with_curve));
            curve.sort_by(|a, b| a.0.total_cmp(&b.0));
            return Some(Coherent {
                frequency: peak / TAU,
                curve: curve
                    .iter()
                    .map(|point| (point.0 / TAU, point.1 / height))
                    .collect(),
            });
        }
        before = peak;
    }
    None
}

/// The response at one resolution.
struct Response<'a> {
    spectrum: Spectrum<'a>,
    probed: Vec<Sector>,
}

impl<'a> Response<'a> {
    fn new(problem: &'a Problem<'a>, groups: &Groups, resolution: &Resolution, top: f64) -> Self {
        Self {
            spectrum: Spectrum::new(problem, groups, resolution),
            // Any stiffness gives the same `G`. One like the beam's own loses no digits.
            probed: problem.sectors_with(resolution, (top / HIGHEST).powi(2)).0,
        }
    }

    /// Each angular frequency with `|k G|` there.
    fn at(&self, frequencies: impl Iterator<Item = f64>) -> Vec<(f64, f64)> {
        let places: Vec<Complex64> = frequencies
            .map(|frequency| Complex64::I * frequency)
            .collect();
        let ratios = places
            .iter()
            .zip(self.spectrum.ratios(&self.probed, &places));
        ratios
            .map(|(place, ratio)| (place.im, (ratio - 1.0).norm()))
            .collect()
    }

    /// The highest point near the maxima of a survey with this step.
    fn peak(&self, survey: &[(f64, f64)], step: f64) -> Option<(f64, f64)> {
        let is_maximum = |&index: &usize| {
            let around = &survey[index.saturating_sub(1)..survey.len().min(index + 2)];
            around.iter().all(|other| other.1 <= survey[index].1)
        };
        let mut maxima: Vec<(f64, f64)> = (0..survey.len())
            .filter(is_maximum)
            .map(|index| survey[index])
            .collect();
        maxima.sort_by(|a, b| b.1.total_cmp(&a.1));
        let highest =
            |points: Vec<(f64, f64)>| points.into_iter().max_by(|a, b| a.1.total_cmp(&b.1));
        let closer = |&(mut peak): &(f64, f64)| {
            let mut step = step;
            for _ in 0..LOOKS {
                step /= f64::from(BESIDE);
                let beside = (1 - BESIDE..BESIDE).map(|offset| peak.0 + step * f64::from(offset));
                peak = highest(self.at(beside))?;
            }
            Some(peak)
        };
        highest(maxima.iter().take(MOST_PEAKS).filter_map(closer).collect())
            .filter(|peak| peak.1.is_finite())
    }
}
