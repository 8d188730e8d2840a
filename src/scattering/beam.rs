//! The energy and the sizes of a bunch, apart from its length.

use crate::machine::Ring;

/// CODATA 2018, in metres and eV.
pub const ELECTRON_RADIUS: f64 = 2.817_940_326_2e-15;
pub const ELECTRON_ENERGY: f64 = 510_998.95;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beam {
    pub energy: f64,
    pub energy_spread: f64,
    pub emittances: [f64; 2],
}

impl Beam {
    /// The beam with the ring's own energy spread.
    pub fn new(ring: &Ring, emittances: [f64; 2]) -> Self {
        Self {
            energy: ring.energy,
            energy_spread: ring.energy_spread,
            emittances,
        }
    }

    /// The Lorentz factor `γ`.
    pub fn gamma(&self) -> f64 {
        self.energy / ELECTRON_ENERGY
    }

    /// The particles' speed over that of light, `β`.
    pub fn speed(&self) -> f64 {
        (1.0 - (ELECTRON_ENERGY / self.energy).powi(2)).sqrt()
    }

    /// The bits of its numbers, which tell one beam from another.
    pub fn bits(&self) -> [u64; 4] {
        [
            self.energy,
            self.energy_spread,
            self.emittances[0],
            self.emittances[1],
        ]
        .map(f64::to_bits)
    }
}
