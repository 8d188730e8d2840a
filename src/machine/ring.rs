//! The ring and its ideal main voltage, `V1 sin(k1 z + φ0)`.

use std::f64::consts::{PI, TAU};

use super::{Invalid, SPEED_OF_LIGHT, not_negative, positive};
use crate::units::{Unit, engineering};

/// The most RF buckets that a ring may have.
pub const MAX_BUCKETS: usize = 100_000;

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
    pub current: f64,
    /// Touschek lifetime times bunch current at the natural length, where it is known.
    pub touschek_charge: Option<f64>,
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

    /// `φ0`, with `sin φ0 = U0/V1`. It is not moved for the losses in cavities.
    pub fn synchronous_phase(&self) -> f64 {
        self.stable_phase(self.energy_loss / self.rf_voltage)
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

    /// `σ0 = |μ V1 k1 cos φ0|^(−1/2)`.
    pub fn natural_length(&self) -> f64 {
        let slope = self.wavenumber() * (self.rf_voltage.powi(2) - self.energy_loss.powi(2)).sqrt();
        (self.response() * slope).abs().sqrt().recip()
    }

    /// Of small oscillations in the main voltage alone.
    pub fn synchrotron_tune(&self) -> f64 {
        self.momentum_compaction.abs() * self.energy_spread * self.circumference()
            / (TAU * self.natural_length())
    }

    /// The unstable points of the main voltage on either side of `z = 0`.
    pub fn bucket(&self) -> [f64; 2] {
        let unstable = (PI - 2.0 * self.synchronous_phase()) / self.wavenumber();
        if self.momentum_compaction > 0.0 {
            [unstable, unstable + self.wavelength()]
        } else {
            [unstable - self.wavelength(), unstable]
        }
    }

    /// The voltage and phase of `V sin(n k1 z + phase)` that cancel the slope and the curvature of
    /// the main voltage, where that is possible.
    pub fn flat_potential(&self, harmonic: usize) -> Option<(f64, f64)> {
        let n = harmonic as f64;
        let sine = n * n / (n * n - 1.0) * self.energy_loss / self.rf_voltage;
        if harmonic < 2 || sine >= 1.0 {
            return None;
        }
        let main = self.stable_phase(sine);
        let (in_phase, slope) = (-sine / (n * n), -main.cos() / n);
        let shift = n * (main - self.synchronous_phase());
        Some((
            self.rf_voltage * in_phase.hypot(slope),
            in_phase.atan2(slope) - shift,
        ))
    }
}
