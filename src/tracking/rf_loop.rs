//! A cavity with RF feedback, followed bucket by bucket.
//!
//! The field's envelope `x` obeys `dx/dt = −p x + u`, between the kicks `k` of the bunches. The
//! controller gives `u = −S (e + ∫e dt/T)`, where `e` is the envelope less its set point, one delay ago.
//! Over one bucket, with `a = e^(−p dt)`:
//!
//! `x′ = a (x + k) + u (1 − a)/p`,   `e = (x + k + x′)/2 − set point`.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rustfft::FftPlanner;

use crate::machine::Controller;

pub struct RfLoop {
    /// `a` and `(1 − a)/p`.
    decay: Complex64,
    filling: Complex64,
    strength: Complex64,
    /// `dt/T`.
    integration: f64,
    /// The delay in buckets: its whole part, which is at least one, and the rest.
    delay: (usize, f64),
    set_point: Complex64,
    field: Complex64,
    /// `∫e dt/T`.
    integral: Complex64,
    /// The last errors, in a ring whose length is a power of two, and the number of the next.
    errors: Vec<Complex64>,
    now: usize,
}

/// The errors that a loop must remember.
pub fn memory(controller: &Controller, rf_frequency: f64) -> f64 {
    2.0 * (controller.delay * rf_frequency + 3.0)
}

impl RfLoop {
    /// Starts in the steady state of these `kicks`, one for each bucket. The set point is the mean field
    /// that kicks with the sum `reference` give with the loop open.
    pub fn new(
        controller: Controller,
        rf_frequency: f64,
        kicks: &[Complex64],
        reference: Complex64,
    ) -> Self {
        let step = controller.pole / rf_frequency;
        // Written so that it keeps its digits at a Q of 1e9.
        let loss = 2.0 * (-0.5 * step).exp() * (0.5 * step).sinh();
        let delay = (controller.delay * rf_frequency).max(1.0);
        let buckets = kicks.len();
        let mut own = Self {
            decay: 1.0 - loss,
            filling: loss / controller.pole,
            strength: controller.strength,
            integration: controller.integral_rate / rf_frequency,
            delay: (delay as usize, delay.fract()),
            set_point: reference / buckets as f64 * (1.0 / loss - 0.5),
            field: Complex64::ZERO,
            integral: Complex64::ZERO,
            errors: vec![Complex64::ZERO; (delay as usize + 2).next_power_of_two()],
            now: 0,
        };
        own.start_steady(kicks, loss);
        own
    }

    /// Solves the equations of one bucket at each revolution line, where a step multiplies by `z`.
    fn start_steady(&mut self, kicks: &[Complex64], loss: Complex64) {
        let buckets = kicks.len();
        let mut planner = FftPlanner::new();
        let mut lines: Vec<Complex64> = kicks.iter().map(|kick| kick / buckets as f64).collect();
        planner.plan_fft_forward(buckets).process(&mut lines);
        self.field = lines[0] * self.decay / loss;
        lines[0] = self.field + 0.5 * lines[0] - self.set_point;
        for (line, value) in lines.iter_mut().enumerate().skip(1) {
            let angle = TAU * line as f64 / buckets as f64;
            let z = Complex64::cis(angle);
            let delayed = Complex64::cis(-angle * self.delay.0 as f64)
                * (1.0 - self.delay.1 + self.delay.1 / z);
            let integrated = self.integration * delayed / (z - 1.0);
            let drive = -self.filling * self.strength * (delayed + integrated * 0.5 * (z + 1.0));
            let field =
                *value * (self.decay + 0.5 * drive) / (z - self.decay - 0.5 * drive * (z + 1.0));
            *value = 0.5 * (field * (z + 1.0) + *value);
            self.field += field;
            self.integral += integrated * *value;
        }
        planner.plan_fft_inverse(buckets).process(&mut lines);
        for (error, past) in self.errors.iter_mut().rev().zip(lines.iter().rev().cycle()) {
            *error = *past;
        }
    }

    /// Goes on by one bucket, in which a bunch leaves this kick. Returns the field that the bunch finds.
    #[inline]
    pub fn pass(&mut self, kick: Complex64) -> Complex64 {
        let mask = self.errors.len() - 1;
        let [later, earlier] =
            [0, 1].map(|more| self.errors[self.now.wrapping_sub(self.delay.0 + more) & mask]);
        let error = later + (earlier - later) * self.delay.1;
        let drive = -self.strength * (error * (1.0 + 0.5 * self.integration) + self.integral);
        self.integral += error * self.integration;
        let found = self.field;
        self.field = self.decay * (found + kick) + self.filling * drive;
        self.errors[self.now & mask] = 0.5 * (found + kick + self.field) - self.set_point;
        self.now = self.now.wrapping_add(1);
        found
    }
}
