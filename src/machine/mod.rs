//! A storage ring with its cavities, wakes and fill: checked values in SI units.

pub mod cavity;
mod convolution;
mod damping;
mod feedback;
pub mod fill;
pub mod guards;
pub mod intrabeam;
pub mod lattice;
pub mod ring;
pub mod wake;

use std::sync::Arc;

pub use cavity::{Cavity, Drive, Pole, Tuning};
pub use convolution::Convolution;
pub use damping::Damping;
pub use feedback::{Controller, Feedback};
pub use fill::Fill;
pub use ring::Ring;
pub use wake::Wake;

/// The speed of light, in metres a second. The beam is taken to move at this speed.
pub const SPEED_OF_LIGHT: f64 = 299_792_458.0;

/// In coulombs.
pub const ELEMENTARY_CHARGE: f64 = 1.602_176_634e-19;

/// Everything that fixes one equilibrium.
#[derive(Clone, Debug)]
pub struct Machine {
    pub ring: Ring,
    pub cavities: Vec<Cavity>,
    pub wakes: Vec<Wake>,
    /// Shared, because most scans leave it unchanged from one point to the next.
    pub fill: Arc<Fill>,
    pub intrabeam: Option<intrabeam::Intrabeam>,
}

impl Machine {
    /// Whether no cavity makes the main voltage, so that the beam cannot load it.
    pub fn has_ideal_main_voltage(&self) -> bool {
        let is_main = |cavity: &Cavity| matches!(cavity.tuned(), Some((1, Drive::Active { .. })));
        !self
            .cavities
            .iter()
            .any(|cavity| is_main(cavity) && cavity.shunt_impedance > 0.0)
    }
}

/// Why a set of values describes no machine.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{key}: {cause}")]
pub struct Invalid {
    /// The dotted path of the value at fault.
    pub key: String,
    /// What is wrong, and what would mend it.
    pub cause: String,
}

impl Invalid {
    pub fn new(key: impl Into<String>, cause: impl Into<String>) -> Self {
        Self {
            key: key.into(),
            cause: cause.into(),
        }
    }

    /// The same fault, seen from the section that holds the value.
    pub fn within(self, section: &str) -> Self {
        let key = if self.key.is_empty() {
            section.to_owned()
        } else {
            format!("{section}.{}", self.key)
        };
        Self { key, ..self }
    }
}

/// No quantity of a real machine comes near this, and products of a few such values stay finite.
const LARGEST: f64 = 1e30;

/// Passes a value that is above zero.
pub fn positive(key: &str, value: f64) -> Result<f64, Invalid> {
    if value <= 0.0 {
        return Err(Invalid::new(
            key,
            format!("{value} is not above zero; give a positive value"),
        ));
    }
    if !(1.0 / LARGEST..=LARGEST).contains(&value) {
        return Err(Invalid::new(
            key,
            format!("{value:e} is beyond any machine; check the value and its unit"),
        ));
    }
    Ok(value)
}

/// Passes a value that is zero or more.
pub fn not_negative(key: &str, value: f64) -> Result<f64, Invalid> {
    match value {
        0.0 => Ok(0.0),
        ..0.0 => Err(Invalid::new(
            key,
            format!("{value} is negative; give zero or more"),
        )),
        _ => positive(key, value),
    }
}

/// Passes a whole number from `least` to `most`.
pub fn whole(key: &str, value: f64, least: usize, most: usize) -> Result<usize, Invalid> {
    if value.fract() == 0.0 && (least as f64..=most as f64).contains(&value) {
        Ok(value as usize)
    } else {
        Err(Invalid::new(
            key,
            format!(
                "{value} is out of range; give a whole number from {least} to the limit of {most}"
            ),
        ))
    }
}
