//! Chooses the revolution lines at which the growth rates include RF feedback.
//!
//! The loop's correction at line `m` changes the complex frequency of rigid bunches by
//!
//! `I |κ A| σ / (4 E T0 σδ) · |H(i m ω0) − H*(−i m ω0)|`,
//!
//! which is Robinson's formula with the correction `H` in place of the cavity's response. Far from
//! the carrier that falls as `1/m²`, so it bounds the error of leaving the further lines out.

use num_complex::Complex64;

use crate::equilibrium::{Equilibrium, Loop};

/// The two sidebands cancel to first order for bunches at any phase, but not where a skewed well
/// mixes the dipole with the quadrupole mode. This fraction of their sum is counted for that: it is
/// `k σ` times the skewness of a long bunch.
const UNCANCELLED: f64 = 0.05;
/// The most lines on each side that are solved together, for all loops. Their cost grows as the
/// cube, and so many take seconds. A fill that repeats splits its lines into that many more sets.
const MOST_COUPLED_LINES: usize = 48;
/// The most lines on each side in any case. It is enough for a fast loop in a ring of 100 km.
const MOST_LINES: usize = 4096;

/// How much the lines of one loop matter.
pub struct Reach {
    /// Entry `n` bounds the error of a rate that includes `n` lines on each side, per second.
    errors: Vec<f64>,
}

impl Reach {
    /// Examines at least `fewest` revolution lines, and goes on until the rest can change a rate by
    /// less than `smallest_error`.
    pub fn new(equilibrium: &Equilibrium, own: &Loop, fewest: usize, smallest_error: f64) -> Self {
        let model = equilibrium.model();
        let ring = &model.machine.ring;
        let pole = model.modes[own.mode].pole;
        let bunches = model.machine.fill.buckets().len();
        let most = MOST_COUPLED_LINES * (bunches / model.bunches) / model.loops.len();
        let longest = equilibrium
            .bunches()
            .map(|bunch| bunch.length)
            .fold(0.0, f64::max);
        let coupling = ring.current * (pole.kappa * pole.amplitude).norm() * longest
            / (4.0 * ring.energy * ring.revolution_time() * ring.energy_spread);
        let spacing = std::f64::consts::TAU / ring.revolution_time();

        let mut errors = Vec::new();
        for line in 1..=MOST_LINES + 1 {
            let s = Complex64::I * spacing * line as f64;
            let [upper, lower] = [own.controller, own.controller.conjugate()]
                .map(|side| side.correction(s, side.delayed(s)));
            let shift = (upper - lower).norm() + UNCANCELLED * (upper.norm() + lower.norm());
            // Few bunches cannot tell distant lines apart, so the whole tail adds to each mode.
            let error = coupling * shift * (1.0 + 2.0 * line as f64 / bunches as f64);
            errors.push(error);
            if line > fewest && s.im > own.controller.bandwidth() && error < smallest_error {
                break;
            }
        }
        for line in (1..errors.len()).rev() {
            errors[line - 1] = errors[line - 1].max(errors[line]);
        }
        errors.truncate(most.max(1) + 1);
        Self { errors }
    }

    /// The lines on each side that leave at most this error, as far as so many can be taken.
    pub fn lines_for(&self, error: f64, fewest: usize) -> usize {
        let needed = self.errors.partition_point(|&left| left > error);
        needed.max(fewest).min(self.errors.len() - 1)
    }

    /// The error that is left with so many lines on each side.
    pub fn error(&self, lines: usize) -> f64 {
        self.errors[lines]
    }
}
