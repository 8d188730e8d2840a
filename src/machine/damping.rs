//! The longitudinal damping of the beam.

/// Damping rates of amplitudes, per second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Damping {
    /// `1/τ`.
    pub radiation: f64,
    /// The rate of a bunch-by-bunch damper, which acts on the centroid alone.
    pub damper: f64,
    /// The rate of a damper that acts on the mean of all centroids alone.
    pub mode_0_damper: f64,
}

impl Damping {
    /// The lowest growth rate that is reported. Below it lie countless damped modes of no interest.
    pub fn floor(&self) -> f64 {
        -0.5 * self.radiation
    }

    /// Two resolutions must agree within this, so it is the least error of such a rate.
    pub fn resolution_error(&self, rate: f64) -> f64 {
        // Half of what the reference cases allow. Each step of resolution more than halves the error.
        const OF_RATE: f64 = 0.012;
        const OF_DAMPING_RATE: f64 = 0.025;
        OF_RATE * rate.abs() + OF_DAMPING_RATE * self.radiation
    }
}
