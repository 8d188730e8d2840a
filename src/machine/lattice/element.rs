//! The optics between two rows of a table.
//!
//! They are those of the uniform magnet that best joins the rows, plus a cubic for what that
//! misses at its exit. A cubic alone is 27% off in the beta function of a long, strong magnet.

/// The most `|K| L²` that is tried: a little less than half a betatron wave.
const STRONGEST: f64 = 9.0;

/// The optics of one plane. The dispersion is per relative momentum.
#[derive(Clone, Copy, Debug, Default)]
pub struct Plane {
    pub beta: f64,
    pub alpha: f64,
    pub dispersion: f64,
    pub slope: f64,
}

/// A stretch of a magnet, in which `x″ = −focusing · x + curvature · δ`.
#[derive(Clone, Copy, Default)]
pub struct Magnet {
    pub focusing: f64,
    pub curvature: f64,
}

pub struct Element {
    entrance: Plane,
    length: f64,
    pub magnet: Magnet,
    /// The table's exit less the magnet's.
    pub missed: Plane,
}

impl Plane {
    /// Over a short stretch, the rounding of a table would spoil a slope that came from its values.
    pub fn halfway_to(self, next: Self, length: f64) -> Self {
        Self {
            beta: 0.5 * (self.beta + next.beta) + 0.25 * length * (next.alpha - self.alpha),
            alpha: 0.5 * (self.alpha + next.alpha),
            dispersion: 0.5 * (self.dispersion + next.dispersion)
                - 0.125 * length * (next.slope - self.slope),
            slope: 0.5 * (self.slope + next.slope),
        }
    }

    fn through(self, magnet: Magnet, length: f64) -> Self {
        let Magnet {
            focusing,
            curvature,
        } = magnet;
        let half_phase = (0.5 * length * focusing.abs().sqrt()).max(1e-30);
        let (half_sine, half_cosine) = if focusing > 0.0 {
            half_phase.sin_cos()
        } else {
            (half_phase.sinh(), half_phase.cosh())
        };
        // The sine-like ray, its integral, and the cosine-like ray with its slope.
        let chord = length * half_sine / half_phase;
        let sine = chord * half_cosine;
        let sag = 0.5 * chord * chord;
        let cosine = 1.0 - focusing * sag;
        let kick = -focusing * sine;
        let Self {
            beta,
            alpha,
            dispersion,
            slope,
        } = self;
        let gamma = (1.0 + alpha * alpha) / beta;
        Self {
            beta: cosine * cosine * beta - 2.0 * cosine * sine * alpha + sine * sine * gamma,
            alpha: (cosine * cosine + kick * sine) * alpha - cosine * (kick * beta + sine * gamma),
            dispersion: cosine * dispersion + sine * slope + sag * curvature,
            slope: kick * dispersion + cosine * slope + sine * curvature,
        }
    }
}

/// Round a waist the mismatch has several minima. A stronger magnet is only believed if it fits
/// far better.
fn fit_focusing(entrance: Plane, exit: Plane, length: f64) -> f64 {
    let mut best = (0.0, f64::INFINITY);
    for strength in [0.0, -1.0, 1.0, -3.0, 3.0, -7.0, 7.0] {
        if best.1 > 1e-12 {
            let found = refine_focusing(entrance, exit, length, strength / (length * length));
            best = if found.1 < 0.1 * best.1 { found } else { best };
        }
    }
    best.0
}

/// Damped Gauss–Newton steps, for as long as they lessen the mismatch at the exit. Returns the
/// focusing, and the square of that mismatch.
fn refine_focusing(entrance: Plane, exit: Plane, length: f64, start: f64) -> (f64, f64) {
    let mismatch = |focusing: f64| {
        let found = entrance.through(
            Magnet {
                focusing,
                curvature: 0.0,
            },
            length,
        );
        let ratio = found.beta / exit.beta;
        [
            ratio.ln(),
            (found.alpha - exit.alpha * ratio) / ratio.sqrt(),
        ]
    };
    let dot = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1];
    let most = STRONGEST / (length * length);
    let damping = 1e-3 * length * (entrance.beta + exit.beta);
    let mut focusing = start;
    let mut left = mismatch(start);
    for _ in 0..12 {
        let nudge = 1e-7 * most;
        let nudged = mismatch(focusing + nudge);
        let slope = [0, 1].map(|index| (nudged[index] - left[index]) / nudge);
        let step = -dot(slope, left) / (dot(slope, slope) + damping * damping);
        let better = [1.0, 0.5, 0.2, 0.05]
            .into_iter()
            .map(|fraction| (focusing + fraction * step).clamp(-most, most))
            .map(|trial| (trial, mismatch(trial)))
            .find(|&(_, trial)| dot(trial, trial) < 0.999 * dot(left, left));
        let Some(better) = better else { break };
        (focusing, left) = better;
    }
    (focusing, dot(left, left))
}

impl Element {
    pub fn between(entrance: Plane, exit: Plane, length: f64) -> Self {
        let focusing = fit_focusing(entrance, exit, length);
        let exit_with = |curvature: f64| {
            entrance.through(
                Magnet {
                    focusing,
                    curvature,
                },
                length,
            )
        };
        let straight = exit_with(0.0);
        let bent = exit_with(1.0);
        let curvature = (exit.slope - straight.slope) / (bent.slope - straight.slope);
        let found = exit_with(curvature);
        Self {
            entrance,
            length,
            magnet: Magnet {
                focusing,
                curvature,
            },
            missed: Plane {
                beta: exit.beta - found.beta,
                alpha: exit.alpha - found.alpha,
                dispersion: exit.dispersion - found.dispersion,
                slope: exit.slope - found.slope,
            },
        }
    }

    /// The optics at this fraction of the element's length.
    pub fn at(&self, fraction: f64) -> Plane {
        let own = self.entrance.through(self.magnet, fraction * self.length);
        let missed = self.missed;
        // The cubic that starts flat from zero and ends with this value and slope, and its slope.
        let cubic = |value: f64, slope: f64| {
            let square = 3.0 * value - slope * self.length;
            let cube = slope * self.length - 2.0 * value;
            (
                fraction * fraction * (square + fraction * cube),
                fraction * (2.0 * square + 3.0 * fraction * cube) / self.length,
            )
        };
        let (beta, rise) = cubic(missed.beta, -2.0 * missed.alpha);
        let (dispersion, slope) = cubic(missed.dispersion, missed.slope);
        Plane {
            beta: own.beta + beta,
            alpha: own.alpha - 0.5 * rise,
            dispersion: own.dispersion + dispersion,
            slope: own.slope + slope,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Against many thin kicks and drifts.
    #[test]
    fn the_middle_of_any_uniform_magnet_follows_from_its_ends() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..3000 {
            let length = random.random_range(0.2..1.0);
            let focusing = random.random_range(-3.0..3.0);
            let curvature = random.random_range(0.0..0.1);
            let entrance = Plane {
                beta: random.random_range(-1.0..3.0_f64).exp(),
                alpha: random.random_range(-3.0..3.0),
                dispersion: 0.05,
                slope: -0.02,
            };
            let half = |mut plane: Plane| {
                let step = length / 4000.0;
                for kick in 0..=2000 {
                    let weight = if kick % 2000 == 0 { 0.5 * step } else { step };
                    plane.alpha += weight * focusing * plane.beta;
                    plane.slope += weight * (curvature - focusing * plane.dispersion);
                    let drift = if kick < 2000 { step } else { 0.0 };
                    let gamma = (1.0 + plane.alpha.powi(2)) / plane.beta;
                    plane.beta += drift * (drift * gamma - 2.0 * plane.alpha);
                    plane.alpha -= drift * gamma;
                    plane.dispersion += drift * plane.slope;
                }
                plane
            };
            let middle = half(entrance);
            let found = Element::between(entrance, half(middle), length).at(0.5);
            let errors = [
                found.beta / middle.beta - 1.0,
                found.alpha - middle.alpha,
                found.dispersion - middle.dispersion,
                found.slope - middle.slope,
            ];
            assert!(
                errors.iter().all(|error| error.abs() < 1e-4),
                "{entrance:?} {length} {focusing}: {errors:?}"
            );
        }
    }
}
