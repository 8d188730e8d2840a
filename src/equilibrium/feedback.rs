//! What RF feedback adds to the transient along the train.
//!
//! Bunch `j` leaves the field `k_j = q_j A ∫ρ_j e^(κz) dz` at the time `t_j`. The loop answers at
//! every line `s_m = 2πi m/T` of a fill with the period `T`:
//!
//! `g_j = Σ_m H(s_m) e^(s_m t_j) Σ_i k_i e^(−s_m t_i) / T`,
//!
//! with `H` the controller's correction. The line `m = 0` is left out, because the generator holds
//! it at the set point in any case.
//!
//! All bunches lie on a grid of slots, so this is a circular convolution. Lines that differ by the
//! number of slots look alike there, and are added up once for each controller.

use std::cell::RefCell;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use num_complex::Complex64;
use rustfft::{Fft, FftDirection, FftPlanner};

use crate::machine::{Controller, Fill, Machine};

/// The lines that are left out may add this fraction of one bunch's field. That field changes a log
/// density by less than 1, so this stays below the solver's default tolerance.
const OMITTED_FIELD: f64 = 1e-6;
/// This bounds the work to a fraction of a second. Only a loop that is nearly as fast as the RF
/// itself would ask for more lines.
const MOST_LINES: f64 = 16e6;
/// Two FFTs take about as long as so many complex products for each slot. A sparse fill with fewer
/// pairs of bunches than that is summed directly.
const PRODUCTS_PER_SLOT: usize = 8;

/// The convolution for one loop and one fill.
#[derive(Clone, Default)]
pub struct Correction {
    /// The controller and the period of the fill that `weights` are for.
    made_for: Option<(Controller, f64)>,
    grid: Grid,
    /// With `transforms`, the summed `H/T` of each line. Without, the field after each lag.
    weights: Vec<Complex64>,
    /// The forward and the inverse FFT.
    transforms: Option<[Arc<dyn Fft<f64>>; 2]>,
    buffer: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

/// The coarsest even grid that holds some bunches of a fill.
#[derive(Clone, Default)]
struct Grid {
    fill: Option<Arc<Fill>>,
    slot_of_bunch: Vec<usize>,
    slots: usize,
    buckets: usize,
}

impl std::fmt::Debug for Correction {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "Correction({:?})", self.made_for)
    }
}

impl Correction {
    /// Prepares for the first so many bunches of the fill, which must be whole periods of it. It
    /// keeps whatever is the same as last time.
    pub fn prepare(&mut self, controller: Controller, machine: &Machine, bunches: usize) {
        let before = (self.grid.slots, self.grid.slot_of_bunch.len());
        self.grid.fit(&machine.fill, bunches);
        let slots = self.grid.slots;
        let period = self.grid.buckets as f64 / machine.ring.rf_frequency;
        if before == (slots, bunches) && self.made_for == Some((controller, period)) {
            return;
        }
        self.made_for = Some((controller, period));
        self.weights = summed_lines(&controller, period, slots);
        let transforms = [FftDirection::Forward, FftDirection::Inverse].map(|way| plan(slots, way));
        if bunches * bunches < PRODUCTS_PER_SLOT * slots {
            transforms[1].process(&mut self.weights);
            self.transforms = None;
        } else {
            let room = transforms
                .each_ref()
                .map(|fft| fft.get_inplace_scratch_len());
            self.scratch.resize(room[0].max(room[1]), Complex64::ZERO);
            self.transforms = Some(transforms);
        }
    }

    /// Replaces the field `k` that each bunch leaves by the field `g` that the loop adds there.
    pub fn apply(&mut self, fields: &mut [Complex64]) {
        let slots = self.grid.slots;
        let slot_of_bunch = &self.grid.slot_of_bunch;
        self.buffer.clear();
        let Some([forward, inverse]) = &self.transforms else {
            self.buffer.extend_from_slice(fields);
            for (added, &slot) in fields.iter_mut().zip(slot_of_bunch) {
                let lag = |source: usize| slot + if source > slot { slots } else { 0 } - source;
                let sources = self.buffer.iter().zip(slot_of_bunch);
                *added = sources
                    .map(|(left, &source)| self.weights[lag(source)] * left)
                    .sum();
            }
            return;
        };
        self.buffer.resize(slots, Complex64::ZERO);
        for (&left, &slot) in fields.iter().zip(slot_of_bunch) {
            self.buffer[slot] = left;
        }
        forward.process_with_scratch(&mut self.buffer, &mut self.scratch);
        for (line, weight) in self.buffer.iter_mut().zip(&self.weights) {
            *line *= weight;
        }
        inverse.process_with_scratch(&mut self.buffer, &mut self.scratch);
        for (added, &slot) in fields.iter_mut().zip(slot_of_bunch) {
            *added = self.buffer[slot];
        }
    }
}

impl Grid {
    fn fit(&mut self, fill: &Arc<Fill>, bunches: usize) {
        let is_same_fill = self.fill.as_ref().is_some_and(|own| Arc::ptr_eq(own, fill));
        if is_same_fill && self.slot_of_bunch.len() == bunches {
            return;
        }
        let spacings = &fill.spacings()[..bunches];
        let pitch = spacings.iter().copied().fold(0, num_integer::gcd);
        let first = fill.buckets()[0];
        self.slot_of_bunch.clear();
        self.slot_of_bunch.extend(
            fill.buckets()[..bunches]
                .iter()
                .map(|bucket| (bucket - first) / pitch),
        );
        self.buckets = spacings.iter().sum();
        self.slots = self.buckets / pitch;
        self.fill = Some(fill.clone());
    }
}

/// Planning costs more than a whole solve, so each thread keeps its plans.
fn plan(length: usize, direction: FftDirection) -> Arc<dyn Fft<f64>> {
    thread_local! {
        static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
    }
    PLANNER.with_borrow_mut(|planner| planner.plan_fft(length, direction))
}

/// For each `r` below `slots`, the sum of `H(s_m)/T` over all `m ≠ 0` that leave the remainder `r`.
///
/// `H` falls only as `c e^(−iω·delay)/ω²`, with `c` the controller's strength. That part is summed
/// in closed form. The rest falls as `c B/ω³`, with `B` about the loop's bandwidth, so the lines
/// beyond `ω` add `c B/(2π ω²)` of a bunch's field.
fn summed_lines(controller: &Controller, period: f64, slots: usize) -> Vec<Complex64> {
    let spacing = TAU / period;
    let strength = controller.strength;
    let bandwidth = strength.norm() + 2.0 * controller.pole.norm() + controller.integral_rate;
    let highest = (strength.norm() * bandwidth / (TAU * OMITTED_FIELD)).sqrt();
    let lines = (highest.max(controller.bandwidth()) / spacing).min(MOST_LINES);

    let delay_in_slots = controller.delay / period * slots as f64;
    let scale = strength / (spacing * slots as f64).powi(2);
    let mut sums: Vec<Complex64> = (0..slots)
        .map(|line| scale * inverse_squares(line as f64 / slots as f64, delay_in_slots))
        .collect();

    let turn = controller.delayed(Complex64::I * spacing);
    let mut delayed = Complex64::ONE;
    for line in 1..=lines.ceil() as usize {
        delayed *= turn;
        let frequency = line as f64 * spacing;
        let rest = |s: Complex64, delayed: Complex64| {
            controller.correction(s, delayed) - strength * delayed / (frequency * frequency)
        };
        let above = line % slots;
        sums[above] += rest(Complex64::I * frequency, delayed);
        sums[(slots - above) % slots] += rest(-Complex64::I * frequency, delayed.conj());
    }
    sums.iter().map(|sum| sum / period).collect()
}

/// `Σ e^(−2πi (k + θ) x)/(k + θ)²` over all whole `k`, without the term that divides by zero. It is
/// linear in `x` between whole numbers, or for `θ = 0` a Bernoulli polynomial.
fn inverse_squares(theta: f64, x: f64) -> Complex64 {
    let fraction = x.fract();
    if theta == 0.0 {
        return (2.0 * PI * PI * (fraction * fraction - fraction + 1.0 / 6.0)).into();
    }
    let half_turn = Complex64::cis(-PI * theta);
    let between = (1.0 - fraction) + fraction * half_turn * half_turn;
    Complex64::cis(-TAU * theta * x.floor()) * between * (PI / half_turn.im).powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Feedback;

    #[test]
    fn the_summed_lines_are_those_of_a_long_plain_sum() {
        let period = 2e-6;
        let slots = 12;
        for (delay, integral_time) in [(0.0, None), (3e-7, Some(1e-5)), (4.7e-6, None)] {
            let feedback = Feedback {
                gain: 0.9,
                phase: 0.3,
                delay,
                integral_time,
            };
            let controller = Controller::new(feedback, Complex64::new(4e5, -5e5));
            let mut expected = vec![Complex64::ZERO; slots];
            for line in (-400_000..=400_000_i64).filter(|&line| line != 0) {
                let s = Complex64::I * TAU * line as f64 / period;
                let open = controller.pole.re
                    * 0.9
                    * Complex64::cis(-0.3)
                    * (-s * delay).exp()
                    * (1.0 + integral_time.map_or(Complex64::ZERO, |time| 1.0 / (s * time)))
                    / (s + controller.pole);
                expected[line.rem_euclid(slots as i64) as usize] -=
                    open / (1.0 + open) / (s + controller.pole) / period;
            }
            for (found, expected) in summed_lines(&controller, period, slots)
                .iter()
                .zip(expected)
            {
                assert!((found - expected).norm() < 2e-7, "{found} and {expected}");
            }
        }
    }
}
