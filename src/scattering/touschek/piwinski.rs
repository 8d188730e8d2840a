//! Piwinski's formula for the Touschek loss rate of Gaussian bunches, with dispersion in both
//! planes.
//!
//! A. Piwinski, "The Touschek effect in strong focusing storage rings", DESY 98-179. With
//! `τm = (β δ)²` for the acceptance `δ`:
//!
//! `1/τ = N/σs ∫ f(t, τm) K(t) dt`, from `τm` up, with `K = strength · e^(−B1 t) I0(B2 t)`.
//!
//! The optics enter only through `K`, and the acceptance only through `f`. So `K` is sampled on
//! fixed nodes, where it adds up round the ring, and `f` becomes a fixed weight for each node.

use std::f64::consts::PI;
use std::sync::LazyLock;

use spec_math::cephes64::i0e;

use crate::machine::SPEED_OF_LIGHT;
use crate::machine::lattice::Twiss;
use crate::numerics::mesh::Mesh;
use crate::numerics::quadrature::{cardinals, quadrature};
use crate::scattering::beam::{Beam, ELECTRON_RADIUS};

/// The logs of `β δ` at which rates are found: from 0.1% to 60%.
pub const ACCEPTANCES: Mesh = Mesh {
    start: -6.9,
    step: 0.005,
    nodes: 1280,
};
/// The logs of `t` at which `K` is sampled.
const SAMPLES: Mesh = Mesh {
    start: -14.6,
    step: 0.2,
    nodes: 128,
};

pub type Kernel = [f64; SAMPLES.nodes];

impl Beam {
    pub fn kernel(&self, at: &Twiss) -> Kernel {
        static TIMES: LazyLock<Kernel> =
            LazyLock::new(|| std::array::from_fn(|node| SAMPLES.at(node as f64).exp()));
        let gamma_squared = self.gamma().powi(2);
        let momentum_squared = gamma_squared - 1.0;
        // For each plane `β/ε`, `D²/(β ε)` and `D̃²/(β ε)`, with `D̃ = α D + β D′`.
        let [x, y] = [0, 1].map(|index| {
            let plane = at.planes[index];
            let emittance = self.emittances[index];
            let tilted = plane.alpha * plane.dispersion + plane.beta * plane.slope;
            let size = plane.beta * emittance;
            [
                plane.beta / emittance,
                plane.dispersion.powi(2) / size,
                tilted.powi(2) / size,
            ]
        });
        let upright = self.energy_spread.powi(-2) + x[1] + y[1];
        let spread_squared = (upright + x[2] + y[2]).recip();
        let [across, up] = [x[0] * (upright + y[2]), y[0] * (upright + x[2])]
            .map(|term| term * spread_squared / (2.0 * momentum_squared));
        let coupled = x[0] * y[0] * x[2] * y[2] * (spread_squared / momentum_squared).powi(2);
        let (first, second) = (across + up, ((across - up).powi(2) + coupled).sqrt());
        // `B1 − B2`, without the loss of digits that a flat beam would bring.
        let decay =
            x[0] * y[0] * upright * spread_squared / (momentum_squared.powi(2) * (first + second));
        let strength = ELECTRON_RADIUS.powi(2) * SPEED_OF_LIGHT * spread_squared.sqrt()
            / (4.0
                * PI.sqrt()
                * gamma_squared
                * momentum_squared
                * self.emittances[0]
                * self.emittances[1]
                * self.energy_spread);
        TIMES.map(|t| {
            if decay * t < 50.0 {
                strength * (-decay * t).exp() * i0e(second * t)
            } else {
                0.0
            }
        })
    }
}

/// `σs/(N τ)` at one of the [`ACCEPTANCES`].
pub fn rate(kernel: &Kernel, acceptance: usize) -> f64 {
    static WEIGHTS: LazyLock<Vec<Kernel>> =
        LazyLock::new(|| (0..ACCEPTANCES.nodes).map(weights).collect());
    kernel
        .iter()
        .zip(&WEIGHTS[acceptance])
        .map(|(value, weight)| value * weight)
        .sum::<f64>()
        .max(0.0)
}

/// `f` integrated against the polynomials through eight samples.
fn weights(acceptance: usize) -> Kernel {
    let log_least = 2.0 * ACCEPTANCES.at(acceptance as f64);
    let mut weights = [0.0; SAMPLES.nodes];
    let least = log_least.exp();
    let start = ((log_least - SAMPLES.start) / SAMPLES.step).max(3.0);
    for cell in start as usize..SAMPLES.nodes - 4 {
        let from = (start - cell as f64).max(0.0);
        for (place, weight) in quadrature(1) {
            let place = from + (1.0 - from) * place;
            let t = SAMPLES.at(cell as f64 + place).exp();
            let ratio = t / (least * (1.0 + t));
            let scattered = (2.0 * t + 1.0).powi(2) * (ratio - 1.0) / t + t
                - (t * least * (1.0 + t)).sqrt()
                - (2.0 + 0.5 / t) * ratio.ln();
            let value =
                0.5 * scattered * (t / (1.0 + t)).sqrt() * weight * (1.0 - from) * SAMPLES.step;
            weights[cell - 3..]
                .iter_mut()
                .zip(cardinals(place))
                .for_each(|(weight, cardinal)| *weight += value * cardinal);
        }
    }
    weights
}
