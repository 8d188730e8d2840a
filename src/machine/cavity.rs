//! Resonators: tuned cavities, higher-order modes and broadband impedances.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::{Controller, Feedback, Invalid, Ring, SPEED_OF_LIGHT, positive};

/// The most resonators that a machine may have.
pub const MAX_CAVITIES: usize = 512;

/// A resonator, or several equal ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cavity {
    /// The loaded shunt impedance of all the cavities together, in the circuit convention.
    pub shunt_impedance: f64,
    /// The loaded quality factor.
    pub quality_factor: f64,
    pub coupling: f64,
    pub tuning: Tuning,
    /// A voltage-regulated one lies on the side of resonance that shortens the bunches.
    pub shortens: bool,
    /// The feedback loop that drives an active cavity's generator.
    pub feedback: Option<Feedback>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tuning {
    /// A resonance that is not tied to the RF frequency.
    Frequency(f64),
    Harmonic {
        harmonic: usize,
        drive: Drive,
    },
}

/// What sets the voltage of a cavity that is tuned near a harmonic.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Drive {
    Passive {
        detuning: f64,
    },
    /// Passive, with the detuning chosen so that the beam induces this voltage.
    Regulated {
        voltage: f64,
    },
    /// A generator keeps the line at `voltage · sin(n k1 z + phase)`.
    Active {
        detuning: f64,
        voltage: f64,
        phase: f64,
    },
}

/// One term of a wake, `Re[amplitude · e^(−kappa z)]` for `z > 0`, in volts per coulomb.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pole {
    pub kappa: Complex64,
    pub amplitude: Complex64,
    /// `kappa` times the length of a bucket, less the whole turns of its phase.
    pub per_bucket: Complex64,
}

impl Cavity {
    /// Passes a cavity that has a resonance, and a narrow one if its voltage is controlled.
    pub fn checked(self, ring: &Ring) -> Result<Self, Invalid> {
        match self.tuning {
            Tuning::Frequency(frequency) => {
                positive("frequency", frequency)?;
            }
            Tuning::Harmonic { harmonic, drive } => {
                if self.detuning().abs() >= harmonic as f64 * ring.rf_frequency {
                    return Err(Invalid::new(
                        "detuning",
                        "it is as large as the frequency itself; give the resonant frequency \
                         less harmonic × rf_frequency",
                    ));
                }
                if !matches!(drive, Drive::Passive { .. })
                    && self.quality_factor < 5.0 * harmonic as f64
                {
                    return Err(Invalid::new(
                        "quality_factor",
                        "a cavity with a set voltage needs a loaded Q of at least 5 times its \
                         harmonic; raise it",
                    ));
                }
                let carrier = TAU * harmonic as f64 * ring.rf_frequency;
                if self
                    .controller(ring)
                    .is_some_and(|own| own.unity_gain_frequency() > carrier)
                {
                    return Err(Invalid::new(
                        "feedback",
                        "this loop would be faster than the RF that it controls; lower its \
                         `gain`, or lengthen its `integral_time`",
                    ));
                }
            }
        }
        Ok(self)
    }

    /// The harmonic and the drive of a tuned cavity.
    pub fn tuned(&self) -> Option<(usize, Drive)> {
        match self.tuning {
            Tuning::Harmonic { harmonic, drive } => Some((harmonic, drive)),
            Tuning::Frequency(_) => None,
        }
    }

    /// The detuning where it is given, and zero where it is solved for or has no meaning.
    pub fn detuning(&self) -> f64 {
        match self.tuned() {
            Some((_, Drive::Passive { detuning } | Drive::Active { detuning, .. })) => detuning,
            _ => 0.0,
        }
    }

    /// The resonant frequency, and its distance from the nearest multiple of the RF frequency.
    /// The distance is never formed by subtraction for a tuned cavity: its Q may be 1e9.
    fn resonance(&self, ring: &Ring, detuning: f64) -> (f64, f64) {
        match self.tuning {
            Tuning::Harmonic { harmonic, .. } => {
                (harmonic as f64 * ring.rf_frequency + detuning, detuning)
            }
            Tuning::Frequency(f) => (
                f,
                (-(f / ring.rf_frequency).round()).mul_add(ring.rf_frequency, f),
            ),
        }
    }

    /// `ω_r Rs/Q`: the wake just behind a charge.
    pub fn peak_wake(&self, ring: &Ring, detuning: f64) -> f64 {
        TAU * self.resonance(ring, detuning).0 * self.shunt_impedance / self.quality_factor
    }

    /// The wake: one pole when it rings, and two real ones, the slower first, when `Q < 1/2`.
    pub fn poles(&self, ring: &Ring, detuning: f64) -> (Pole, Option<Pole>) {
        let (frequency, offset) = self.resonance(ring, detuning);
        let k = TAU * frequency / SPEED_OF_LIGHT;
        let peak = self.peak_wake(ring, detuning);
        // At Q = 1/2 the poles merge and their amplitudes diverge. This step aside costs 1e-8.
        let damping = match 0.5 / self.quality_factor {
            ratio if (ratio - 1.0).abs() < 1e-8 => 1.0 - 1e-8,
            ratio => ratio,
        };
        let decay = k * damping;
        if damping < 1.0 {
            let root = (1.0 - damping * damping).sqrt();
            let offset = offset - frequency * damping * damping / (1.0 + root);
            let pole = Pole {
                kappa: Complex64::new(decay, k * root),
                amplitude: peak * Complex64::new(1.0, -damping / root),
                per_bucket: Complex64::new(
                    decay * ring.wavelength(),
                    TAU * offset / ring.rf_frequency,
                ),
            };
            return (pole, None);
        }
        let fast = k * (damping + (damping * damping - 1.0).sqrt());
        let slow = k * k / fast;
        let real = |rate: f64, other: f64| Pole {
            kappa: rate.into(),
            amplitude: (peak * rate / (rate - other)).into(),
            per_bucket: (rate * ring.wavelength()).into(),
        };
        (real(slow, fast), Some(real(fast, slow)))
    }

    /// `tan ψ = Q (f_r/f − f/f_r)` at the cavity's harmonic `f`, and its derivative in the
    /// detuning.
    pub fn tuning_tangent(&self, ring: &Ring, detuning: f64) -> (f64, f64) {
        let resonance = self.resonance(ring, detuning).0;
        let line = resonance - detuning;
        let q = self.quality_factor;
        (
            q * detuning * (resonance + line) / (resonance * line),
            q * (1.0 / line + line / resonance.powi(2)),
        )
    }

    /// The cavity's RF feedback loop, if it has one.
    pub fn controller(&self, ring: &Ring) -> Option<Controller> {
        let feedback = self.feedback?;
        let pole = self.poles(ring, self.detuning()).0.per_bucket * ring.rf_frequency;
        Some(Controller::new(feedback, pole))
    }

    /// The impedance at the cavity's harmonic, for fields that go as `e^(+iωt)`.
    pub fn line_impedance(&self, ring: &Ring, detuning: f64) -> Complex64 {
        self.shunt_impedance / Complex64::new(1.0, -self.tuning_tangent(ring, detuning).0)
    }

    /// The sign of a voltage-regulated cavity's detuning.
    pub fn side(&self, ring: &Ring) -> f64 {
        ring.momentum_compaction.signum() * if self.shortens { -1.0 } else { 1.0 }
    }

    /// The detuning, on that side, at which bunches with this form factor induce
    /// `voltage`. There is none if they fall short even on resonance.
    pub fn detuning_for(&self, ring: &Ring, voltage: f64, form_factor: f64) -> Option<f64> {
        let (harmonic, _) = self.tuned()?;
        let ratio = 2.0 * ring.current * self.shunt_impedance * form_factor / voltage;
        let tangent = self.side(ring) * (ratio * ratio - 1.0).sqrt();
        (ratio > 1.0).then(|| {
            detuning_at(
                harmonic as f64 * ring.rf_frequency,
                self.quality_factor,
                tangent,
            )
        })
    }
}

/// The detuning from `line` at which `tan ψ = Q (f_r/f − f/f_r)` has this value.
pub fn detuning_at(line: f64, loaded_q: f64, tangent: f64) -> f64 {
    let half = tangent / (2.0 * loaded_q);
    line * (half + half * half / (1.0 + half.hypot(1.0)))
}

/// The detuning at which a generator that holds `voltage · sin(n k1 z + phase)` sees no reactive
/// load from short bunches at `z = 0`.
pub fn optimal_detuning(
    ring: &Ring,
    harmonic: usize,
    r_over_q: f64,
    voltage: f64,
    phase: f64,
) -> f64 {
    harmonic as f64 * ring.rf_frequency * ring.current * r_over_q * phase.cos() / voltage
}
