//! Measures the mean centroid of all bunches, and gives every bunch the same energy kick.
//!
//! That is how a mode-0 damper acts, and how a coherent frequency is measured. In the ring's equations
//! the probe is one more pair of signals, which nothing carries from bunch to bunch. Each bunch leaves
//! `q c_1/ω` in them, where `c_1` is its centroid over its length and `ω = v/σ`. Their sum is the beam's
//! charge times its mean centroid over `v`. A tap hands `H` times that sum back, as a kick to `δ/σδ`
//! per second.

use num_complex::Complex64;

use super::circuit::Circuit;

#[derive(Clone, Copy, Debug)]
pub struct Probe {
    /// `2/τ_0`, at which a mode-0 damper takes away the mean energy offset.
    pub damping: f64,
    /// A kick in proportion to the mean centroid over `v`, per second squared. It measures the response.
    pub stiffness: f64,
}

impl Probe {
    /// `H`. The mean energy offset is `s` times the mean centroid over `v`.
    pub fn correction(&self, circuit: &Circuit, s: Complex64) -> Complex64 {
        -(self.damping * s + self.stiffness) * circuit.revolution_time / circuit.charge
    }
}
