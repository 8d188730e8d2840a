//! The state in which radiation damping takes away what scattering adds.
//!
//! With the damping times `τ`, zero-current values marked 0, and `κ = εy0/εx0` or 0 if `εy` is held:
//!
//! `εx = εx0/(1 − (K_x + κ K_y)/(1/τx + κ/τy))`,   `σδ² = σδ0²/(1 − τz K_z)`.
//!
//! The rates fall as powers of the sizes, so Newton's method on the logs converges from zero current.

use nalgebra::{Matrix2, Vector2};

use super::{coulomb_log, rates};
use crate::machine::intrabeam::Intrabeam;
use crate::scattering::Beam;

/// Newton's method takes five to eight steps. None changes a log by more than the longest.
const MOST_STEPS: usize = 40;
const LONGEST_STEP: f64 = 1.5;
/// The last step is below this, and leaves about its square.
const LAST_STEP: f64 = 1e-5;
/// The derivatives are differences over this change of a log.
const DIFFERENCE: f64 = 1e-5;
/// No ring holds a beam with a larger energy spread.
const MOST_ENERGY_SPREAD: f64 = 0.1;

#[derive(Clone, Copy, Debug, Default)]
pub struct Steady {
    /// `ln(εx/εx0)`.
    pub widening: f64,
    /// `ln(σδ²/σδ0²)`, the log of the bunch's temperature over that at zero current.
    pub heating: f64,
    pub coulomb_log: f64,
}

impl Steady {
    /// The steady state at this density, if there is one.
    pub fn find(intrabeam: &Intrabeam, natural: &Beam, density: f64) -> Option<Self> {
        let at = |logs: Vector2<f64>| {
            let mut own = Self {
                widening: logs.x,
                heating: logs.y,
                coulomb_log: 0.0,
            };
            own.coulomb_log = coulomb_log::of(intrabeam, &own.beam(intrabeam, natural), density);
            own
        };
        let residual = |logs: Vector2<f64>| at(logs).imbalance(intrabeam, natural, density);
        let mut logs = Vector2::zeros();
        for _ in 0..MOST_STEPS {
            let here = residual(logs);
            let slopes = [Vector2::x(), Vector2::y()]
                .map(|unit| (residual(logs + DIFFERENCE * unit) - here) / DIFFERENCE);
            let step = -Matrix2::from_columns(&slopes).try_inverse()? * here;
            logs += step * (LONGEST_STEP / step.amax()).min(1.0);
            if step.iter().all(|change| change.abs() < LAST_STEP) {
                return Some(at(logs)).filter(|found| {
                    found.beam(intrabeam, natural).energy_spread < MOST_ENERGY_SPREAD
                });
            }
        }
        None
    }

    pub fn emittances(&self, intrabeam: &Intrabeam) -> [f64; 2] {
        let widened = self.widening.exp();
        let [x, y] = intrabeam.emittances;
        [
            x * widened,
            if intrabeam.is_coupled { y * widened } else { y },
        ]
    }

    /// The beam that has grown so from its `natural` sizes.
    pub fn beam(&self, intrabeam: &Intrabeam, natural: &Beam) -> Beam {
        Beam {
            energy: natural.energy,
            energy_spread: natural.energy_spread * (0.5 * self.heating).exp(),
            emittances: self.emittances(intrabeam),
        }
    }

    /// The logs that the rates at this state would lead to, less its own.
    fn imbalance(&self, intrabeam: &Intrabeam, natural: &Beam, density: f64) -> Vector2<f64> {
        let rates = rates::per_density(&intrabeam.optics, &self.beam(intrabeam, natural));
        let [x, y, z] = rates.map(|rate| rate * density * self.coulomb_log);
        let [time_x, time_y, time_z] = intrabeam.damping_times;
        let coupling = if intrabeam.is_coupled {
            natural.emittances[1] / natural.emittances[0]
        } else {
            0.0
        };
        // `X (1 − g) = 1` is written in the form that has a log for this sign of `g`.
        let balance = |log: f64, growth: f64| match growth {
            0.0.. => (growth * log.exp()).ln_1p() - log,
            _ => -(-growth).ln_1p() - log,
        };
        Vector2::new(
            balance(
                self.widening,
                (x + coupling * y) / (time_x.recip() + coupling / time_y),
            ),
            balance(self.heating, time_z * z),
        )
    }
}
