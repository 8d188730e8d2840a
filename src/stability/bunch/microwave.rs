//! The shortest wave that a bunch's own wake may drive, which its polynomials must then resolve.
//!
//! To a short wave the middle of a bunch is a coasting beam, whose threshold is known: a wave grows
//! if `1 + Λ G(ζ)` has a root above the real axis. `Λ` is the change of the log density that the
//! wave brings about, over its own, and `G` is the response of a Gaussian energy spread.

use std::f64::consts::PI;

use num_complex::Complex64;
use spec_math::cephes64::dawsn;

use super::own_wake;
use super::profile::Profile;
use crate::equilibrium::Model;
use crate::numerics::mesh::Mesh;

/// The wake is followed over so many bunch lengths, on so many nodes.
const REACH: f64 = 5.0;
const NODES: usize = 512;
/// Wavenumbers times the bunch's length: the lowest, the highest, and their step.
const WAVES: [f64; 3] = [2.0, 120.0, 0.25];

/// The highest wavenumber at which a coasting beam with this bunch's peak current is unstable.
pub fn shortest_wave(model: &Model, profile: &Profile) -> Option<f64> {
    let (length, peak) = profile.length_and_peak();
    let mesh = Mesh::over([0.0, REACH * length], NODES);
    let strength =
        profile.response(model) * model.mean_charge() * profile.charge_ratio * peak * mesh.step;
    // The kernel's differences are the wake, which counts only as far as the bunch reaches.
    let kernel = own_wake::kernel(model, &mesh);
    let wake = kernel.weights.windows(2).enumerate().map(|(index, pair)| {
        let lag = (index + 2) as f64 - NODES as f64;
        (pair[1] - pair[0]) * (-(0.5 * lag * mesh.step / length).powi(2)).exp()
    });
    let wake: Vec<f64> = wake.collect();
    let [lowest, highest, step] = WAVES;
    let waves = (0..=((highest - lowest) / step) as usize).rev();
    waves
        .map(|index| (lowest + step * index as f64) / length)
        .find(|wavenumber| {
            let turn = Complex64::cis(-wavenumber * mesh.step);
            let sum = wake
                .iter()
                .rfold(Complex64::ZERO, |sum, term| sum * turn + term);
            grows(strength * sum * turn.powi(2 - NODES as i32) / (1.0 - turn))
        })
}

/// `G` turns by half a circle as `ζ` rises from zero, so one `ζ` gives the threshold at any phase.
fn grows(own: Complex64) -> bool {
    let response = |speed: f64| {
        Complex64::new(
            1.0 - 2.0 * speed * dawsn(speed),
            PI.sqrt() * speed * (-speed * speed).exp(),
        )
    };
    // Inside the circle of Keil and Schnell no wave can grow.
    if own.norm() < 1.0 {
        return false;
    }
    let (mut low, mut high) = (0.0, 6.0);
    for _ in 0..24 {
        let middle = 0.5 * (low + high);
        if response(middle).arg() < PI - own.arg().abs() {
            low = middle;
        } else {
            high = middle;
        }
    }
    (own * response(low)).norm() > 1.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_thresholds_are_those_of_a_coasting_beam() {
        // A resistance meets it where Dawson's integral peaks, at 0.924139.
        let peak: f64 = 0.924_139;
        let resistive = Complex64::I * (peak * peak).exp() / (PI.sqrt() * peak);
        for threshold in [-Complex64::ONE, resistive, resistive.conj()] {
            assert!(grows(1.001 * threshold) && !grows(0.999 * threshold));
        }
        assert!(!grows(Complex64::from(30.0)), "an inductance");
    }
}
