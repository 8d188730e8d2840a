//! The whole beam, turn by turn.
//!
//! The fields of a turn depend only on where the particles are. So they are carried round the ring first,
//! and all bunches then move at once. Nothing depends on how they are shared out between the threads.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::bunch::{Bunch, Dynamics, Moments};
use super::grid::Grids;
use super::particles::Noise;
use super::resonators::Resonator;
use super::rf_loop;
use super::start::{Reference, Shape};
use crate::machine::{Damping, Drive, Machine, Pole, Wake};

/// The shortest bunch has so many cells in its rms length. That gives its length to about 1e-4.
const CELLS_PER_LENGTH: f64 = 6.0;
/// A resonator's wave turns by at most this angle in a cell, unless that takes more cells in a length than
/// the most. A faster wave acts on the bunch as an inductance, which needs no such cells.
const TURN_PER_CELL: f64 = 0.35;
const MOST_CELLS_PER_LENGTH: f64 = 64.0;
/// A field that falls by so many e-folds before the next bunch begins does not reach it.
const GONE: f64 = 20.0;
/// A particle is lost this fraction of a wavelength beyond the main voltage's bucket, whose edges other
/// voltages move.
const BEYOND_THE_BUCKET: f64 = 0.25;
/// The random part of the disturbance, beside that in the shape of one mode.
const RANDOM_PART: f64 = 0.3;
/// One task of a thread has about so many particles, which take ten times as long as handing it over.
const TASK: usize = 8000;
/// A bunch's windows of the grid take at most so many bytes, and a slice's so many for each particle.
const BYTES_PER_BUNCH: f64 = 4e4;
const BYTES_PER_PARTICLE: f64 = 8.5;
/// Placing a bunch takes so many more for each of its particles, for a moment.
const BYTES_TO_PLACE: f64 = 40.0;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The particles of each bunch.
    pub particles: usize,
    pub seed: u64,
    /// Whether the bunches start as those of zero current, and not as the reference's.
    pub starts_natural: bool,
    /// Each bunch is displaced by up to this fraction of its length, mostly in the shape of this mode.
    pub disturbance: f64,
    pub disturbed_mode: usize,
}

/// The memory that tracking takes.
pub fn bytes(machine: &Machine, particles: usize, threads: usize) -> f64 {
    let bunches = machine.fill.buckets().len();
    let controllers = machine
        .cavities
        .iter()
        .filter_map(|cavity| cavity.controller(&machine.ring));
    let of_loops: f64 = controllers
        .map(|controller| 16.0 * rf_loop::memory(&controller, machine.ring.rf_frequency))
        .sum();
    let placing = BYTES_TO_PLACE * threads.min(bunches) as f64;
    particles as f64 * (BYTES_PER_PARTICLE * bunches as f64 + placing)
        + BYTES_PER_BUNCH * bunches as f64
        + of_loops
}

pub struct Tracker<'a> {
    machine: &'a Machine,
    dynamics: Dynamics,
    /// The fraction of the beam's mean energy offset that the mode-0 damper takes in a turn.
    mode_0_damper: f64,
    resonators: Vec<Resonator>,
    bunches: Vec<Bunch>,
    bunches_per_task: usize,
    pub turns: u64,
}

impl<'a> Tracker<'a> {
    pub fn new(
        machine: &'a Machine,
        damping: Damping,
        reference: &Reference,
        options: Options,
    ) -> Self {
        let ring = &machine.ring;
        let natural = Shape::natural(machine);
        let shape = |bunch: usize| {
            if options.starts_natural {
                &natural
            } else {
                reference.shape(bunch)
            }
        };
        let shortest = (0..reference.shapes.len())
            .map(|bunch| shape(bunch).length())
            .fold(f64::MAX, f64::min);
        let poles = poles(machine, reference);
        let ringing: Vec<_> = poles
            .iter()
            .filter(|(cavity, pole)| rings_on(machine, *cavity, pole))
            .collect();
        let (wavenumbers, driven) = driven_voltages(machine, reference).into_iter().unzip();
        let wakes = machine
            .wakes
            .iter()
            .cloned()
            .chain(poles.iter().map(|own| Wake::Pole(own.1)));
        let per_turn = |rate: f64| -(-2.0 * rate * ring.revolution_time()).exp_m1();
        let [head, tail] = ring.bucket();
        let dynamics = Dynamics {
            arch: pulp::Arch::new(),
            grids: Grids::new(
                step(shortest, &poles),
                wavenumbers,
                ringing.iter().map(|own| own.1.kappa).collect(),
                wakes.collect(),
            ),
            driven,
            energy_loss: ring.energy_loss,
            per_volt: (ring.energy * ring.energy_spread).recip(),
            drift: ring.momentum_compaction * ring.circumference() * ring.energy_spread,
            radiation: per_turn(damping.radiation),
            damper: per_turn(damping.damper),
            aperture: [
                head - BEYOND_THE_BUCKET * ring.wavelength(),
                tail + BEYOND_THE_BUCKET * ring.wavelength(),
            ],
            noise: Noise::new(options.seed),
        };
        let ratios = machine.fill.charge_ratios();
        let total_charge = ring.current * ring.revolution_time();
        let random = |bunch: usize| {
            let mut random = ChaCha8Rng::seed_from_u64(options.seed);
            random.set_stream(1 + bunch as u64);
            random
        };
        let place = |index: usize| {
            let mut random = random(index);
            let particles = shape(index).particles(options.particles, random.random());
            let charge = total_charge * ratios[index] / ratios.len() as f64;
            let mut bunch = Bunch::new(
                shape(index).centroid(),
                &particles,
                charge,
                reference.shape(index).spread_ratio,
                random.random(),
            );
            bunch.fields = vec![Complex64::ZERO; ringing.len()];
            bunch.settle(&dynamics);
            (bunch, random.random_range(-1.0..1.0))
        };
        let (mut bunches, chances): (Vec<Bunch>, Vec<f64>) =
            (0..ratios.len()).into_par_iter().map(place).unzip();
        let resonator = |(index, &&(cavity, pole)): (usize, &&(usize, Pole))| {
            let controller = machine.cavities[cavity].controller(ring);
            let control = controller.map(|own| {
                (
                    own,
                    total_charge * reference.mean_transform(machine, pole.kappa),
                )
            });
            Resonator::new(machine, pole, index, &bunches, control)
        };
        let resonators = ringing.iter().enumerate().map(resonator).collect();
        // The fields are those of the undisturbed beam.
        bunches
            .par_iter_mut()
            .zip(chances)
            .enumerate()
            .for_each(|(index, (bunch, chance))| {
                let waves = (options.disturbed_mode * machine.fill.buckets()[index]) as f64
                    / ring.harmonic_number as f64;
                bunch.shift(
                    options.disturbance
                        * shape(index).length()
                        * ((TAU * waves).cos() + RANDOM_PART * chance),
                );
                bunch.settle(&dynamics);
            });
        Self {
            machine,
            dynamics,
            mode_0_damper: per_turn(damping.mode_0_damper),
            resonators,
            bunches,
            bunches_per_task: TASK.div_ceil(options.particles),
            turns: 0,
        }
    }

    pub fn turn(&mut self) {
        for (index, resonator) in self.resonators.iter_mut().enumerate() {
            resonator.turn(self.machine, index, &mut self.bunches);
        }
        let mut common = 0.0;
        if self.mode_0_damper > 0.0 {
            let ratios = self.machine.fill.charge_ratios();
            let charges = self
                .bunches
                .iter()
                .zip(ratios)
                .map(|(bunch, ratio)| (ratio * bunch.survivors(), bunch.mean_energy()));
            let (total, offset) = charges.fold((0.0, 0.0), |sums, (charge, energy)| {
                (sums.0 + charge, sums.1 + charge * energy)
            });
            common = -self.mode_0_damper * offset / total.max(f64::MIN_POSITIVE);
        }
        let (dynamics, number) = (&self.dynamics, self.turns);
        let tasks = self
            .bunches
            .par_iter_mut()
            .with_min_len(self.bunches_per_task);
        tasks.for_each(|bunch| bunch.advance(dynamics, number, common));
        self.turns += 1;
    }

    pub fn moments(&self) -> Vec<Moments> {
        self.bunches
            .par_iter()
            .with_min_len(self.bunches_per_task)
            .map(|bunch| bunch.moments(&self.dynamics.grids))
            .collect()
    }

    /// One bunch's lags with its density there, in bins of about this width.
    pub fn profile(&self, bunch: usize, width: f64) -> Vec<(f64, f64)> {
        self.bunches[bunch].profile(&self.dynamics.grids, width)
    }

    /// The length of a cell of the grid.
    pub fn step(&self) -> f64 {
        self.dynamics.grids.finest_step
    }

    /// Whether some wake dies out within a bucket. Such a wake is the one that turns noise into heat.
    pub fn has_short_range_wake(&self) -> bool {
        let with_impedance = self
            .machine
            .cavities
            .iter()
            .filter(|cavity| cavity.shunt_impedance > 0.0);
        !self.machine.wakes.is_empty() || with_impedance.count() > self.resonators.len()
    }
}

/// The poles of every resonator, each with its cavity.
fn poles(machine: &Machine, reference: &Reference) -> Vec<(usize, Pole)> {
    let cavities = machine
        .cavities
        .iter()
        .zip(&reference.detunings)
        .enumerate();
    let of_cavity = |(index, (cavity, &detuning)): (usize, (&crate::machine::Cavity, &f64))| {
        let (slow, fast) = cavity.poles(&machine.ring, detuning);
        [slow]
            .into_iter()
            .chain(fast)
            .map(move |pole| (index, pole))
    };
    cavities
        .filter(|(_, (cavity, _))| cavity.shunt_impedance > 0.0)
        .flat_map(of_cavity)
        .collect()
}

fn rings_on(machine: &Machine, cavity: usize, pole: &Pole) -> bool {
    let nearest = machine
        .fill
        .spacings()
        .iter()
        .min()
        .map_or(1.0, |&buckets| buckets as f64);
    let is_driven = matches!(
        machine.cavities[cavity].tuned(),
        Some((_, Drive::Active { .. }))
    );
    is_driven || pole.per_bucket.re * (nearest - 0.5) < GONE
}

fn step(shortest: f64, poles: &[(usize, Pole)]) -> f64 {
    let of_waves = poles.iter().map(|own| TURN_PER_CELL / own.1.kappa.im.abs());
    let followed =
        of_waves.filter(|&step| step > shortest / MOST_CELLS_PER_LENGTH / std::f64::consts::PI);
    followed
        .fold(shortest / CELLS_PER_LENGTH, f64::min)
        .max(shortest / MOST_CELLS_PER_LENGTH)
}

/// The wavenumber of each voltage that no particle changes, and its `amplitude` in `Re[amplitude·e^(ikz)]`.
/// A generator gives its cavity's set point, less the line `−2 I Z F̄` that the reference's beam induces.
fn driven_voltages(machine: &Machine, reference: &Reference) -> Vec<(f64, Complex64)> {
    let ring = &machine.ring;
    let sine = |voltage: f64, phase: f64| -Complex64::I * Complex64::from_polar(voltage, phase);
    let mut voltages = vec![(ring.wavenumber(), sine(ring.rf_voltage, ring.main_phase()))];
    for cavity in &machine.cavities {
        let Some((
            harmonic,
            Drive::Active {
                detuning,
                voltage,
                phase,
            },
        )) = cavity.tuned()
        else {
            continue;
        };
        let wavenumber = harmonic as f64 * ring.wavenumber();
        let form = reference.mean_transform(machine, -Complex64::I * wavenumber);
        let cancelling = 2.0 * ring.current * cavity.line_impedance(ring, detuning) * form;
        match harmonic {
            1 => voltages[0].1 += cancelling,
            _ => voltages.push((wavenumber, sine(voltage, phase) + cancelling)),
        }
    }
    voltages
}
