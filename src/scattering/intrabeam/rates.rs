//! The growth rates of J. Bjorken and S. Mtingwa, Particle Accelerators 13, 115 (1983), with dispersion
//! in both planes.
//!
//! They are rates of amplitudes: `K_x = (dεx/dt)/(2 εx)` and `K_z = (dσδ/dt)/σδ`. For each plane `i`,
//!
//! `K_i = r² c (log) N/(16π β³γ⁴ εx εy σ σδ) ⟨∫ dλ √(λ/det M) (Tr L_i Tr M⁻¹ − 3 Tr L_i M⁻¹)⟩`,
//!
//! where `M = L_x + L_y + L_z + λ`, and the mean is taken round the ring. With `φ = D′ + α D/β` and
//! `H = D²/β + β φ²`, in the order x, z, y:
//!
//! ```text
//!               ⎛ βx/εx      −γ φx βx/εx                0           ⎞
//! M − λ  =      ⎜ −γ φx βx/εx  γ²(Hx/εx + Hy/εy + 1/σδ²)  −γ φy βy/εy ⎟
//!               ⎝ 0          −γ φy βy/εy                βy/εy       ⎠
//! ```

use std::f64::consts::PI;

use crate::machine::SPEED_OF_LIGHT;
use crate::machine::lattice::{Optics, Twiss};
use crate::scattering::beam::{Beam, ELECTRON_RADIUS};

/// The integrand is analytic within π of the real axis of `ln λ`, so the trapezium rule with this step
/// errs by about `e^(−2π²/step)`, or 3e-9.
const STEP: f64 = 1.0;
/// In `ln λ` it falls as `λ^(3/2)` below the least eigenvalue and as `1/λ` above the greatest. So many
/// e-folds beyond them leave out 1e-6.
const BELOW: f64 = 10.0;
const ABOVE: f64 = 13.0;

/// `K_x`, `K_y` and `K_z`, for a Coulomb logarithm of 1 and a density of one particle in a metre.
pub fn per_density(optics: &Optics, beam: &Beam) -> [f64; 3] {
    let mut sums = [0.0; 3];
    for (twiss, fraction) in &optics.nodes {
        for (sum, integral) in sums.iter_mut().zip(integrals(twiss, beam)) {
            *sum += fraction * integral;
        }
    }
    let sizes = beam.emittances[0] * beam.emittances[1] * beam.energy_spread;
    let strength = ELECTRON_RADIUS.powi(2) * SPEED_OF_LIGHT
        / (16.0 * PI * beam.speed().powi(3) * beam.gamma().powi(4) * sizes);
    sums.map(|sum| strength * sum)
}

/// One transverse plane's matrix `L`: its own entry, the one beside the diagonal, and its part of the
/// longitudinal entry.
struct Entries {
    own: f64,
    mixed: f64,
    dispersive: f64,
}

fn integrals(twiss: &Twiss, beam: &Beam) -> [f64; 3] {
    let gamma = beam.gamma();
    let [x, y] = [0, 1].map(|index| {
        let plane = twiss.planes[index];
        let phi = plane.slope + plane.alpha * plane.dispersion / plane.beta;
        let own = plane.beta / beam.emittances[index];
        Entries {
            own,
            mixed: -gamma * phi * own,
            dispersive: gamma.powi(2) * own * ((plane.dispersion / plane.beta).powi(2) + phi * phi),
        }
    });
    let along = (gamma / beam.energy_spread).powi(2);
    let middle = x.dispersive + y.dispersive + along;
    // The least eigenvalue is no less than the determinant over the sum of the principal minors.
    let minors = x.own * (middle + y.own) + middle * y.own - x.mixed.powi(2) - y.mixed.powi(2);
    let least =
        (x.own * y.own * middle - x.mixed.powi(2) * y.own - y.mixed.powi(2) * x.own) / minors;
    let count = (((x.own + y.own + middle) / least).ln() + BELOW + ABOVE) / STEP;
    let mut lambda = least * (-BELOW).exp();
    let mut sums = [0.0; 3];
    for _ in 0..(count as usize).min(200) {
        let (a, c, e) = (x.own + lambda, middle + lambda, y.own + lambda);
        // These are the cofactors, which the determinant turns into the entries of the inverse.
        let (xx, zz, yy) = (c * e - y.mixed.powi(2), a * e, a * c - x.mixed.powi(2));
        let (xz, yz) = (-x.mixed * e, -y.mixed * a);
        let trace = xx + zz + yy;
        let ratio = lambda / (a * xx + x.mixed * xz);
        let weight = STEP * ratio * ratio.sqrt();
        let transverse = |plane: &Entries, own: f64, mixed: f64| {
            (plane.own + plane.dispersive) * trace
                - 3.0 * (plane.own * own + 2.0 * plane.mixed * mixed + plane.dispersive * zz)
        };
        sums[0] += weight * transverse(&x, xx, xz);
        sums[1] += weight * transverse(&y, yy, yz);
        sums[2] += weight * along * (trace - 3.0 * zz);
        lambda *= STEP.exp();
    }
    sums
}
