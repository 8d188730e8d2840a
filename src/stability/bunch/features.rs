//! The four numbers by which bunches are compared: length over energy spread, skewness, kurtosis and
//! own wake.

use nalgebra::Vector4;

use crate::equilibrium::{Bunch, Density, Model};

/// Below this kurtosis a bunch's well counts as flat.
const FLAT: f64 = 2.3;

/// The rough relative change in a bunch's frequencies for a unit of skewness, and below for a unit
/// of kurtosis and of its own wake's strength. For the log of its length it is 1.
const PER_SKEWNESS: f64 = 0.25;
const PER_KURTOSIS: f64 = 0.15;
const PER_OWN_WAKE: f64 = 0.25;
/// An own wake that shifts the frequencies by more than this fraction can couple the bunch's modes,
/// and so make it unstable by itself.
const STRONG_WAKE: f64 = 0.15;
/// Each is scaled to the relative change in frequency that it brings.
#[derive(Clone, Copy, Debug)]
pub struct Features(pub Vector4<f64>);

/// The bunch with the least Landau damping, among some.
#[derive(Clone, Copy, Debug)]
pub struct Sharpest {
    pub index: usize,
    /// Measures of its spread of synchrotron frequencies, and of its own wake.
    pub spread: f64,
    pub own_wake: f64,
}

/// Measures the bunches of one machine.
pub struct Gauge {
    /// The own wake's strength per metre of length and per charge ratio.
    strength: f64,
    has_short_range: bool,
}

impl Gauge {
    pub fn new(model: &Model) -> Self {
        let has_short_range = !model.short_range.is_empty();
        // The strength of a short-range wake is not known here, and is taken to be high.
        let strength = if has_short_range {
            1.0
        } else {
            model.own_strength()
        };
        Self {
            strength: strength / model.machine.fill.heaviest(),
            has_short_range,
        }
    }

    pub fn features(&self, bunch: &Bunch, density: &Density) -> Features {
        let (skewness, kurtosis) = density.skewness_and_kurtosis(bunch);
        Features(Vector4::new(
            (bunch.length / bunch.spread_ratio).ln(),
            PER_SKEWNESS * skewness,
            PER_KURTOSIS * kurtosis,
            bunch.charge_ratio * self.own_wake(bunch.length, bunch.spread_ratio),
        ))
    }

    /// The last feature of a bunch of this length and energy spread, per charge ratio.
    pub fn own_wake(&self, length: f64, spread_ratio: f64) -> f64 {
        PER_OWN_WAKE * self.strength * if self.has_short_range { 1.0 } else { length }
            / spread_ratio.powi(2)
    }

    /// Whether the bunch may be unstable in its own wake.
    pub fn has_strong_wake(&self, features: Features) -> bool {
        self.has_short_range || features.0.w > STRONG_WAKE
    }

    /// Whether neither a strong wake nor a flat well may give the bunch a sharp mode of its own.
    pub fn is_gentle(&self, features: Features) -> bool {
        !self.has_strong_wake(features) && !features.has_flat_well()
    }
}

impl Features {
    pub fn kurtosis(self) -> f64 {
        self.0.z / PER_KURTOSIS
    }

    /// In a flat well, a small change of shape is a large change of frequency.
    pub fn has_flat_well(self) -> bool {
        self.kurtosis() < FLAT
    }
}

/// Finds the bunch in the most harmonic well.
pub fn sharpest(all: impl Iterator<Item = Features>) -> Option<Sharpest> {
    let describe = |(index, features): (usize, Features)| {
        let skewness = features.0.y / PER_SKEWNESS;
        Sharpest {
            index,
            // A cubic term of the potential changes the frequency only in second order.
            spread: (features.kurtosis() - 3.0 - 4.0 / 3.0 * skewness * skewness).abs(),
            own_wake: features.0.w,
        }
    };
    all.enumerate()
        .map(describe)
        .min_by(|a, b| a.spread.total_cmp(&b.spread))
}
