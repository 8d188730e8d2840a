//! Impedances that act only within a bunch.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use super::Pole;

/// The permeability of free space, in henries a metre.
const VACUUM_PERMEABILITY: f64 = 1.256_637_061e-6;

/// A positive wake takes energy from the particle behind. Fields go as `e^(+iωt)`, so that an
/// inductance has a positive imaginary impedance.
#[derive(Clone, Debug, PartialEq)]
pub enum Wake {
    /// A pure resistance, in ohms.
    Resistance(f64),
    /// A pure inductance, in henries.
    Inductance(f64),
    /// `Z = coefficient · √(iω)`.
    Wall(f64),
    /// Part of a resonator that has died out by the next bunch.
    Pole(Pole),
    /// Volts per coulomb against the lag in metres, times `scale`.
    Table {
        table: Samples<f64>,
        scale: f64,
        /// The rms length of the Gaussian bunch whose wake potential it is, or zero.
        source_length: f64,
        /// The lag in the table at which the source's centre lies.
        source_position: f64,
    },
    /// Ohms against the frequency in hertz, times `scale`.
    Spectrum {
        table: Samples<Complex64>,
        scale: f64,
    },
}

impl Wake {
    /// The rms length of the bunch that drove the wake. It is zero for the wake of a point charge.
    pub fn source_length(&self) -> f64 {
        if let &Self::Table { source_length, .. } = self {
            source_length
        } else {
            0.0
        }
    }

    /// A thick round pipe, for bunches much longer than its characteristic distance of some 10 µm.
    pub fn resistive_wall(length: f64, radius: f64, conductivity: f64) -> Self {
        Self::Wall(length / (TAU * radius) * (VACUUM_PERMEABILITY / conductivity).sqrt())
    }
}

/// A function that is given by at least two samples with rising abscissae. It is linear between
/// them, and zero beyond the last. Two samples at one abscissa make a jump.
#[derive(Clone, Debug)]
pub struct Samples<T>(pub Arc<[(f64, T)]>);

/// Tables are compared by identity, because this runs at every point of a scan and each table is
/// read only once.
impl<T> PartialEq for Samples<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
