//! The shortcut for lengthened bunches, in which Landau damping has made every own mode broad.
//!
//! A count must sample closely beside each sharp pole, so it needs their exact places. Broad poles
//! need none: it is enough to know how far left they all lie. One bunch shows that for the whole ring,
//! and for rings with nearly the same bunches, such as the samples and the neighbours of a point.

use std::cell::Cell;

use num_complex::Complex64;

use super::bunch::features::Sharpest;
use super::bunch::poles::Pole;
use super::bunch::vlasov::Vlasov;
use super::roots::count::{POLE_STEP, Strip, Unlisted};
use crate::machine::Damping;

/// A pole is broad if it lies this fraction of the synchrotron frequency to the left of the floor. For
/// sharper ones, finding their places is cheaper than sampling all round them.
const BROAD: f64 = 0.015;
/// A count starts at this multiple of the floor, so that it also meets the roots that a higher degree
/// may lift above the floor. Every pole must lie beyond `CLEAR` times the floor.
const LEAST: f64 = 2.0;
const CLEAR: f64 = 3.0;
/// A step is at most so many times the poles' distance from the floor, and this fraction of the
/// synchrotron frequency. Two roots that leave a pole in opposite directions still show then.
const STEP_OF_DISTANCE: f64 = 4.0;
const STEP_OF_FREQUENCY: f64 = 0.2;
/// The pole of the `m`-th harmonic lies further left by this power of `m`: it has `m` times the spread,
/// and diffusion acts on it more.
const WIDENING: f64 = 1.5;
/// The band of the poles is taken to begin at this fraction of where it was found.
const BELOW_THE_BAND: f64 = 0.95;
/// Bunches are alike if their frequency, its spread and their own wake differ by less than this
/// fraction. The poles' distance goes as the root of the spread, and so changes by half as much.
const ALIKE: f64 = 0.2;

/// How far left the poles of the least damped bunch lie.
#[derive(Clone, Copy, Debug)]
pub struct Landau {
    /// The rate of the least damped oscillation, and of the slowest pole that does not oscillate.
    oscillating: f64,
    drifting: f64,
    /// The lowest and the highest frequency of any oscillation.
    bottom: f64,
    top: f64,
    /// The bunch in which they were found.
    frequency: f64,
    bunch: Sharpest,
    damping: Damping,
}

impl Landau {
    /// Takes the `hint` if that is of a like bunch, and otherwise calls for the bunch's `poles` and
    /// renews the hint. There is no shortcut if any of them is sharp.
    pub fn of(
        hint: &Cell<Option<Self>>,
        damping: Damping,
        bunch: Sharpest,
        vlasov: &Vlasov,
        poles: impl FnOnce() -> Option<Vec<Pole>>,
    ) -> Option<Self> {
        let frequency = vlasov.polynomials.frequency();
        let is_alike = |known: &Self| {
            let pairs = [
                (known.frequency, frequency),
                (known.bunch.spread, bunch.spread),
                (known.bunch.own_wake, bunch.own_wake),
            ];
            known.damping == damping
                && pairs
                    .iter()
                    .all(|(known, own)| (known - own).abs() <= ALIKE * known)
        };
        if let Some(known) = hint.get().filter(is_alike) {
            return Some(known);
        }
        let poles = poles()?;
        let places = || poles.iter().map(|pole| pole.place);
        let rightmost = |oscillates: bool| {
            let own = places().filter(|pole| (pole.im > -pole.re) == oscillates);
            own.map(|pole| pole.re).fold(-frequency, f64::max)
        };
        let found = Self {
            oscillating: rightmost(true),
            drifting: rightmost(false),
            bottom: places()
                .filter(|pole| pole.im > -pole.re)
                .map(|pole| pole.im)
                .fold(frequency, f64::min),
            top: places().map(|pole| pole.im).fold(frequency, f64::max),
            frequency,
            bunch,
            damping,
        };
        let floor = damping.floor();
        let is_broad = found.oscillating < floor - BROAD * frequency
            && found.oscillating.max(found.drifting) < CLEAR * floor;
        log::debug!(
            "the least damped bunch oscillates alone at a rate of {:.1} /s",
            found.oscillating
        );
        hint.set(is_broad.then_some(found));
        hint.get()
    }

    /// The rate from which on roots are counted.
    pub fn least(&self) -> f64 {
        LEAST * self.damping.floor()
    }

    /// Sets the steps of a count in this strip, by poles that stand for the bands of the true ones.
    pub fn guide(&self, strip: &mut Strip, groups: &[Vlasov]) {
        let frequencies = groups.iter().map(|group| group.polynomials.frequency());
        let lowest = frequencies.fold(self.frequency, f64::min);
        let bottom = BELOW_THE_BAND * self.bottom * lowest / self.frequency;
        let first_step = (STEP_OF_DISTANCE * (self.damping.floor() - self.oscillating))
            .min(STEP_OF_FREQUENCY * self.frequency);
        strip.poles.push((self.drifting.into(), f64::INFINITY));
        let mut frequency = bottom;
        while frequency < self.top {
            let step = first_step * (frequency / self.frequency).max(1.0).powf(WIDENING);
            let place = Complex64::new(self.least() - step / POLE_STEP, frequency);
            strip.poles.push((place, f64::INFINITY));
            frequency += 0.5 * step;
        }
        strip.unlisted = Some(Unlisted {
            rate: self.oscillating + self.least() - self.damping.floor(),
            band: [bottom - first_step, self.top],
            least_surprise: STEP_OF_DISTANCE.recip(),
        });
    }
}
