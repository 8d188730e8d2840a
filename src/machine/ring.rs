//! The ring and its ideal main voltage, `V1 sin(k1 z + φ0)`.

use std::f64::consts::{PI, TAU};

use super::{Invalid, SPEED_OF_LIGHT, not_negative, positive};
use crate::units::{Unit, engineering};

/// The most RF buckets that a ring may have.
pub const MAX_BUCKETS: usize = 250_000;

/// Energies are in eV; all else is in SI units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ring {
    pub energy: f64,
    pub rf_frequency: f64,
    pub harmonic_number: usize,
    pub momentum_compaction: f64,
    pub energy_spread: f64,
    pub energy_loss: f64,
    pub rf_voltage: f64,
    /// `φ0`, where it is not that of the energy loss alone.
    pub rf_phase: Option<f64>,
    pub current: f64,
    /// Touschek lifetime times bunch current at the natural length, where it is known.
    pub touschek_charge: Option<f64>,
}

/// One harmonic's part in a flat potential, as `voltage · sin(n k1 z + phase)`.
#[derive(Clone, Copy, Debug)]
pub struct Flattening {
    pub voltage: f64,
    pub phase: f64,
    /// Whether the harmonic's slope adds to that of the main voltage, and so shortens the bunch.
    pub shortens: bool,
}

impl Ring {
    /// Passes a ring that has a stable synchronous phase.
    pub fn checked(self) -> Result<Self, Invalid> {
        positive("energy", self.energy)?;
        positive("rf_frequency", self.rf_frequency)?;
        positive("energy_spread", self.energy_spread)?;
        positive("rf_voltage", self.rf_voltage)?;
        not_negative("energy_loss", self.energy_loss)?;
        not_negative("current", self.current)?;
        if self.momentum_compaction == 0.0 {
            return Err(Invalid::new(
                "momentum_compaction",
                "zero leaves the bunch without a length; give a positive or negative value",
            ));
        }
        positive("momentum_compaction", self.momentum_compaction.abs())?;
        if self.energy_spread >= 1.0 {
            return Err(Invalid::new(
                "energy_spread",
                "it is a fraction of the energy; give a value well below 1, such as 9.4e-4",
            ));
        }
        if self.energy_loss >= self.rf_voltage {
            let cause = format!(
                "the energy loss of {} is not below the RF voltage of {}, so no particle is \
                 stable; raise ring.rf_voltage or lower ring.energy_loss",
                engineering(self.energy_loss, Unit::Energy),
                engineering(self.rf_voltage, Unit::Voltage),
            );
            return Err(Invalid::new("energy_loss", cause));
        }
        Ok(self)
    }

    /// The length of a bucket.
    pub fn wavelength(&self) -> f64 {
        SPEED_OF_LIGHT / self.rf_frequency
    }

    /// `k1`.
    pub fn wavenumber(&self) -> f64 {
        TAU / self.wavelength()
    }

    pub fn circumference(&self) -> f64 {
        self.wavelength() * self.harmonic_number as f64
    }

    pub fn revolution_time(&self) -> f64 {
        self.harmonic_number as f64 / self.rf_frequency
    }

    /// The phase at which the main voltage alone pays for the energy loss.
    pub fn synchronous_phase(&self) -> f64 {
        self.stable_phase(self.energy_loss / self.rf_voltage)
    }

    /// `φ0`, within half a turn of that phase. It is not moved for the losses in cavities.
    pub fn main_phase(&self) -> f64 {
        let own = self.synchronous_phase();
        self.rf_phase
            .map_or(own, |given| own + (given - own + PI).rem_euclid(TAU) - PI)
    }

    /// The position of a bunch in the main voltage alone.
    pub fn synchronous_point(&self) -> f64 {
        self.rf_phase.map_or(0.0, |_| {
            (self.synchronous_phase() - self.main_phase()) / self.wavenumber()
        })
    }

    /// The phase with this sine on the slope that focuses.
    fn stable_phase(&self, sine: f64) -> f64 {
        if self.momentum_compaction > 0.0 {
            PI - sine.asin()
        } else {
            sine.asin()
        }
    }

    /// `μ = 1/(α σδ² E C)`: the change in log density per volt and metre. It has the sign of `α`.
    pub fn response(&self) -> f64 {
        1.0 / (self.momentum_compaction
            * self.energy_spread.powi(2)
            * self.energy
            * self.circumference())
    }

    /// `|α| c σδ`: how fast a particle with the rms energy offset drifts along the bunch.
    pub fn drift_speed(&self) -> f64 {
        self.momentum_compaction.abs() * SPEED_OF_LIGHT * self.energy_spread
    }

    /// `σ0 = |μ k1 √(V1² − U0²)|^(−1/2)`.
    pub fn natural_length(&self) -> f64 {
        let slope = self.wavenumber() * (self.rf_voltage.powi(2) - self.energy_loss.powi(2)).sqrt();
        (self.response() * slope).abs().sqrt().recip()
    }

    /// The tune of small oscillations in the main voltage alone.
    pub fn synchrotron_tune(&self) -> f64 {
        self.momentum_compaction.abs() * self.energy_spread * self.circumference()
            / (TAU * self.natural_length())
    }

    /// The unstable points of the main voltage on either side of the synchronous point.
    pub fn bucket(&self) -> [f64; 2] {
        let unstable =
            self.synchronous_point() + (PI - 2.0 * self.synchronous_phase()) / self.wavenumber();
        if self.momentum_compaction > 0.0 {
            [unstable, unstable + self.wavelength()]
        } else {
            [unstable - self.wavelength(), unstable]
        }
    }

    /// This harmonic's part, where it and some others, `k` in all, cancel the first `2k`
    /// derivatives of the main voltage at the point that gains the energy loss. There is none if
    /// the main voltage is too low.
    ///
    /// The odd and the even derivatives each give a Vandermonde system in `n²`, which Lagrange's
    /// polynomials at 1 solve.
    pub fn flat_potential(
        &self,
        harmonic: usize,
        others: impl IntoIterator<Item = usize>,
    ) -> Option<Flattening> {
        let mut all: Vec<usize> = others.into_iter().chain([harmonic]).collect();
        all.sort_unstable();
        all.dedup();
        let n = harmonic as f64;
        let squares = || all.iter().map(|&other| (other as f64).powi(2));
        let sine = squares()
            .map(|square| square / (square - 1.0))
            .product::<f64>()
            * self.energy_loss
            / self.rf_voltage;
        if all[0] < 2 || sine >= 1.0 {
            return None;
        }
        let weight: f64 = squares()
            .filter(|&square| square != n * n)
            .map(|square| (1.0 - square) / (n * n - square))
            .product();
        let main = self.stable_phase(sine);
        let in_phase = -weight * sine / (n * n);
        let slope = -weight * main.cos() / n;
        Some(Flattening {
            voltage: self.rf_voltage * in_phase.hypot(slope),
            phase: in_phase.atan2(slope) - n * (main - self.main_phase()),
            shortens: weight < 0.0,
        })
    }
}
