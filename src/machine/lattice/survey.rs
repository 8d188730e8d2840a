//! Measures how well the rows of an optics table agree with each other.
//!
//! Two rows with one magnet between them are joined by that magnet, with nothing left over. What the
//! best magnet misses shows columns that contradict each other, or rows that are too far apart.

use std::f64::consts::TAU;

use super::element::Element;
use super::{SHORTEST_STRETCH, Twiss};

/// A stretch is more than one magnet if the best magnet misses the beam's ellipse at its end by this
/// fraction, or if it would need this much focusing in both planes at once, as a phase.
const MOST_MISMATCH: f64 = 0.1;
const MOST_NET_FOCUSING: f64 = 0.5;

/// How much of a function's rise and fall its slopes fail to account for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Balance {
    missed: f64,
    moved: f64,
}

impl Balance {
    /// The fraction that is unaccounted for. A function that moves by less than `least` in all is
    /// taken to move by that, since only its rounding would show.
    pub fn unexplained(self, least: f64) -> f64 {
        self.missed / self.moved.max(least)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Survey {
    /// The balance of `ln β` with `α`, in each plane.
    pub betas: [Balance; 2],
    /// The balance of `D` with `D′`, in each plane.
    pub dispersions: [Balance; 2],
    /// The fraction of the length that lies in stretches which no single magnet can be.
    pub coarse: f64,
    /// The angle by which the magnets must bend the beam, to give the table's dispersion.
    pub bending: f64,
    /// The mean size of the dispersion, over that of a smooth ring with the same tune, `R/ν²`.
    pub relative_dispersion: f64,
}

impl Survey {
    /// Surveys one period of a ring. The angle and the dispersion are those of the whole ring.
    pub fn of(rows: &[Twiss], circumference: f64) -> Self {
        let period = rows[rows.len() - 1].s - rows[0].s;
        let mut survey = Self::default();
        let (mut mean_dispersion, mut mean_wavenumber) = (0.0, 0.0);
        for ends in rows.windows(2) {
            let length = ends[1].s - ends[0].s;
            if length <= SHORTEST_STRETCH {
                continue;
            }
            let elements = [0, 1].map(|plane| {
                Element::between(ends[0].planes[plane], ends[1].planes[plane], length)
            });
            let mut mismatch = 0.0_f64;
            for (plane, Element { missed, .. }) in elements.iter().enumerate() {
                let [entrance, exit] = [0, 1].map(|end| ends[end].planes[plane]);
                let of_beta = missed.beta / exit.beta;
                mismatch = mismatch.max(of_beta.hypot(missed.alpha - exit.alpha * of_beta));
                survey.betas[plane].missed += of_beta.abs();
                survey.betas[plane].moved += (exit.beta / entrance.beta).ln().abs();
                survey.dispersions[plane].missed += missed.dispersion.abs();
                survey.dispersions[plane].moved += (exit.dispersion - entrance.dispersion).abs();
            }
            // One magnet defocuses in one plane as it focuses in the other, but for the `1/ρ²` of a
            // bend.
            let [across, upright] = elements.each_ref().map(|element| element.magnet);
            let middles = elements.each_ref().map(|element| element.at(0.5));
            let of_bend = across.curvature.powi(2);
            let net = (across.focusing + upright.focusing - of_bend)
                * length
                * (middles[0].beta * middles[1].beta).abs().sqrt();
            let weight = length / period;
            if mismatch > MOST_MISMATCH || net > MOST_NET_FOCUSING {
                survey.coarse += weight;
            }
            survey.bending += weight * circumference * across.curvature;
            mean_dispersion += weight * middles[0].dispersion.abs();
            mean_wavenumber += weight / middles[0].beta.abs();
        }
        survey.bending = survey.bending.abs();
        survey.relative_dispersion =
            mean_dispersion * mean_wavenumber.powi(2) * circumference / TAU;
        survey
    }
}
