//! RF feedback: a fast controller that acts on a cavity's field through its generator.
//!
//! All signals are complex envelopes at the cavity's harmonic. A free field goes as `e^(−pt)`, and
//! the open-loop gain is
//!
//! `L(s) = Re p · G e^(−i·phase) (1 + 1/(s T)) e^(−s·delay) / (s + p)`.
//!
//! The beam then sees the closed-loop impedance `Z/(1 + L)` at every revolution line.

use num_complex::Complex64;

/// The settings of one loop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Feedback {
    /// `G`: the proportional gain round the loop, on resonance.
    pub gain: f64,
    /// A positive phase advances the correction.
    pub phase: f64,
    pub delay: f64,
    /// `T`. Without one there is no integrator.
    pub integral_time: Option<f64>,
}

/// A loop together with the cavity that it controls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Controller {
    /// `p`: the cavity's half bandwidth plus `i` times its detuning, in radians a second.
    pub pole: Complex64,
    /// `Re p · G e^(−i·phase)`: how fast the loop removes an error, if it has no delay.
    pub strength: Complex64,
    pub delay: f64,
    /// `1/T`, which is zero without an integrator.
    pub integral_rate: f64,
}

impl Controller {
    pub fn new(feedback: Feedback, pole: Complex64) -> Self {
        Self {
            pole,
            strength: Complex64::from_polar(pole.re * feedback.gain, -feedback.phase),
            delay: feedback.delay,
            integral_rate: feedback.integral_time.map_or(0.0, f64::recip),
        }
    }

    /// The same loop, as the complex conjugate of the field sees it.
    pub fn conjugate(self) -> Self {
        Self {
            pole: self.pole.conj(),
            strength: self.strength.conj(),
            ..self
        }
    }

    /// `e^(−s·delay)`. The other methods take it as `delayed`, since their callers step it from
    /// one revolution line to the next.
    pub fn delayed(&self, s: Complex64) -> Complex64 {
        (-s * self.delay).exp()
    }

    /// The numerator and the denominator of `L(s)`, which are both finite at `s = 0`.
    fn open_loop(&self, s: Complex64, delayed: Complex64) -> (Complex64, Complex64) {
        let proportional = self.strength * delayed;
        if self.integral_rate == 0.0 {
            (proportional, s + self.pole)
        } else {
            (proportional * (s + self.integral_rate), s * (s + self.pole))
        }
    }

    /// `1 + L(s)`, whose roots are the modes of the loop with no beam. An integrator's pole is moved
    /// from 0 to `−shift`, where it is out of the way of a search for them.
    pub fn return_difference(&self, s: Complex64, delayed: Complex64, shift: f64) -> Complex64 {
        let (numerator, denominator) = self.open_loop(s, delayed);
        let moved = if self.integral_rate == 0.0 {
            denominator
        } else {
            (s + shift) * (s + self.pole)
        };
        (numerator + denominator) / moved
    }

    /// `H(s) = −L / ((1 + L)(s + p))`: the field that the loop adds, per unit of the rate at which
    /// the beam induces field.
    pub fn correction(&self, s: Complex64, delayed: Complex64) -> Complex64 {
        let (numerator, denominator) = self.open_loop(s, delayed);
        -numerator / ((numerator + denominator) * (s + self.pole))
    }

    /// The angular frequency, from the cavity's resonance, beyond which `|L|` is below 1.
    pub fn unity_gain_frequency(&self) -> f64 {
        let proportional = self.strength.norm();
        proportional + (proportional * self.integral_rate).sqrt()
    }

    /// The angular frequency, from the cavity's harmonic, beyond which the correction only falls.
    pub fn bandwidth(&self) -> f64 {
        self.unity_gain_frequency() + self.pole.norm()
    }
}
