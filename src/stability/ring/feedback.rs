//! The controller of a generator, which acts on its cavity's own line.

use num_complex::Complex64;

use crate::machine::Feedback;
use crate::stability::roots::count::{Characteristic, Strip};

/// For one of a mode's two signals.
#[derive(Clone, Copy, Debug)]
pub struct Controller {
    pub signal: usize,
    pub feedback: Feedback,
    /// `p`.
    pub decay: Complex64,
}

impl Controller {
    /// The factors of `g` and of `b` in the loop's equation, `(1 + L) g + L b/(s + p) = 0`.
    ///
    /// The first moves the cavity's free root to where the closed loop has it. An integrator's pole
    /// at zero is moved to `−pole`, out of the way.
    pub fn equation(&self, s: Complex64, pole: f64) -> [Complex64; 2] {
        let Feedback {
            gain,
            delay,
            integral_time,
        } = self.feedback;
        let (plain, integrated) = match integral_time {
            Some(time) => (s / (s + pole), (s + time.recip()) / (s + pole)),
            None => (Complex64::ONE, Complex64::ONE),
        };
        let open = self.decay.re * gain * integrated * (-s * delay).exp() / (s + self.decay);
        [plain + open, open / (s + self.decay)]
    }

    /// Beyond this rate or frequency the loop hardly acts.
    pub fn bandwidth(&self) -> f64 {
        let unity = self.decay.re * self.feedback.gain;
        let of_integrator = self
            .feedback
            .integral_time
            .map_or(0.0, |time| (unity / time).sqrt());
        unity + of_integrator + self.decay.norm()
    }
}

/// A generator's two controllers with no beam.
pub struct EmptyLoop<'a>(pub &'a [Controller]);

impl EmptyLoop<'_> {
    pub fn strip(&self, density: f64) -> Strip {
        let (own, top) = (self.0[0], 4.0 * self.0[0].bandwidth());
        let poles = vec![(
            Complex64::new(-own.decay.re, own.decay.im.abs()),
            f64::INFINITY,
        )];
        Strip {
            top,
            far: 8.0 * top,
            poles,
            unlisted_poles: None,
            longest_step: own.feedback.delay.recip(),
            density,
        }
    }
}

impl Characteristic for EmptyLoop<'_> {
    fn logs(&self, places: &[Complex64]) -> Vec<Complex64> {
        let log = |s: Complex64| {
            self.0
                .iter()
                .map(|own| own.equation(s, own.bandwidth())[0].ln())
                .sum()
        };
        places.iter().copied().map(log).collect()
    }
}
