//! One solve, from a warm or a cold start to a checked equilibrium.

use pulp::Arch;

use super::failure::{Failure, Status};
use super::gain::Gain;
use super::mesh::nodes::Mesh;
use super::model::Model;
use super::newton::iteration::{Aim, Newton, Setback};
use super::solution::Equilibrium;
use super::start::even_fill;
use super::start::voltage_limit::{self, Tuned};
use super::start::warm_start::Seed;
use super::start::zero_current;
use crate::machine::{Machine, SPEED_OF_LIGHT, Wake};
use crate::units::{Unit, engineering};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The largest error left in a log density, which is about the relative error of the metrics.
    pub tolerance: f64,
    pub max_iterations: usize,
    pub mesh_points: Option<usize>,
    pub window: Option<[f64; 2]>,
    /// Divides the spacing of the nodes.
    pub mesh_refinement: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: 1e-6,
            max_iterations: 3000,
            mesh_points: None,
            window: None,
            mesh_refinement: 1.0,
        }
    }
}

/// Holds the buffers of a solve, so that a scan allocates them once. Only `seed` carries anything
/// from one solve into the next.
#[derive(Clone, Debug, Default)]
pub struct Solver {
    /// Where a warm solve starts, and where every solve ends.
    pub seed: Seed,
    newton: Newton,
    gain: Gain,
}

impl Solver {
    /// A solver that uses this instruction set, in place of the widest.
    pub fn on(arch: Arch) -> Self {
        let mut solver = Self::default();
        solver.newton.arch = arch;
        solver
    }

    /// The passes over the mesh that the last solve took.
    pub fn iterations(&self) -> usize {
        self.newton.iterations
    }

    /// The nodes that the last solve visited, weighted by their cost: about ten nanoseconds each.
    pub fn work(&self) -> f64 {
        self.newton.work
    }

    /// Solves from `seed` if `warm`, and from zero current otherwise or if that fails.
    pub fn solve<'a>(
        &'a mut self,
        machine: &'a Machine,
        settings: &Settings,
        warm: bool,
    ) -> Result<Equilibrium<'a>, Failure> {
        let mut model = Model::new(machine);
        self.newton.start(settings.max_iterations);
        if let Tuned::Short(failure) =
            voltage_limit::tune_held_cavities(machine, settings, &mut self.newton, false)
        {
            return Err(failure);
        }
        let followed = if warm && self.seed.state.fits(&model) {
            self.follow_seed(&mut model, settings)
        } else {
            None
        };
        let loop_gain = followed.map_or_else(|| self.start_cold(&mut model, settings), Ok)?;
        let equilibrium = Equilibrium::new(model, &self.seed.state, &self.newton, loop_gain);
        check_spectra(&equilibrium)?;
        Ok(equilibrium)
    }

    /// Returns the loop gain.
    fn start_cold(
        &mut self,
        model: &mut Model,
        settings: &Settings,
    ) -> Result<Option<f64>, Failure> {
        self.newton.budget = self.newton.iterations + settings.max_iterations;
        if let Some(gain) = even_fill::from_even_fill(&mut self.newton, model, &mut self.seed)
            .and_then(|()| self.follow_seed(model, settings))
        {
            return Ok(gain);
        }
        let aim = Aim::Final(settings.tolerance);
        if let Err((setback, reached)) =
            zero_current::from_zero(&mut self.newton, model, &mut self.seed, aim)
        {
            let failure = Failure::of(model, setback, reached);
            match voltage_limit::tune_held_cavities(model.machine, settings, &mut self.newton, true)
            {
                Tuned::Passed(seed) => (self.seed, model.scale) = (seed, 1.0),
                Tuned::Short(failure) => return Err(failure),
                Tuned::Unknown => return Err(failure),
            }
            self.newton
                .settle(model, &mut self.seed.mesh, &mut self.seed.state, aim)
                .map_err(|_| failure)?;
        }
        self.finish(model, settings)
    }

    /// Solves from the seed. Returns the loop gain, unless the solution is not to be trusted.
    fn follow_seed(&mut self, model: &mut Model, settings: &Settings) -> Option<Option<f64>> {
        self.newton
            .settle(
                model,
                &mut self.seed.mesh,
                &mut self.seed.state,
                Aim::Final(settings.tolerance),
            )
            .ok()?;
        // An unstable equilibrium that took a long way to reach may be on another branch.
        let strayed = self.newton.first_steps[1] > 0.02;
        self.finish(model, settings)
            .ok()
            .filter(|gain| !strayed || gain.is_some_and(|gain| gain < 1.0))
    }

    /// Moves to the mesh that the settings ask for, if any, and finds the loop gain.
    fn finish(&mut self, model: &mut Model, settings: &Settings) -> Result<Option<f64>, Failure> {
        if settings.mesh_points.is_some()
            || settings.window.is_some()
            || settings.mesh_refinement != 1.0
        {
            let chosen = self.newton.bunches.mesh;
            let window = settings.window.unwrap_or(chosen.window());
            let intervals = settings
                .mesh_points
                .map_or((window[1] - window[0]) / chosen.step, |points| {
                    (points - 1) as f64
                });
            let mesh = Mesh::over(
                window,
                (intervals * settings.mesh_refinement - 1e-6)
                    .clamp(15.0, 1e9)
                    .ceil() as usize
                    + 1,
            );
            let outcome =
                self.newton
                    .converge(model, &mesh, &mut self.seed.state, settings.tolerance);
            let fault = match outcome.map(|()| self.newton.judge_mesh(model, &self.seed.state)) {
                Ok(fit) if fit.is_good() => None,
                Ok(fit) if fit.cut => Some("cuts a bunch off"),
                Ok(_) => Some("is too coarse for the bunches"),
                Err(setback @ (Setback::Nodes | Setback::Budget)) => {
                    return Err(Failure::of(model, setback, 1.0));
                }
                Err(_) => Some("does not hold the solution"),
            };
            if let Some(fault) = fault {
                let [start, end] = chosen
                    .window()
                    .map(|z| engineering((z * 1e4).round() / 1e4, Unit::Length));
                let message = format!(
                    "the mesh that `solver` sets {fault}: left to itself the solver takes {} \
                     points from {start} to {end}",
                    chosen.nodes
                );
                return Err(Failure::new(Status::Stalled, message));
            }
        }
        let Newton {
            arch,
            bunches,
            equations,
            ..
        } = &self.newton;
        let gain = self.gain.find(
            *arch,
            model,
            bunches,
            equations,
            &mut self.seed.hint,
            10.0 * settings.tolerance.min(1e-5),
        );
        self.newton.work += self.gain.work();
        Ok(gain)
    }
}

/// An impedance table is zero beyond its end, which must lie where the bunches have no spectrum
/// left.
fn check_spectra(equilibrium: &Equilibrium) -> Result<(), Failure> {
    for wake in &equilibrium.machine().wakes {
        let Wake::Spectrum { table, scale } = wake else {
            continue;
        };
        let Some(&(end, last)) = table.0.last() else {
            continue;
        };
        let largest = table
            .0
            .iter()
            .map(|sample| sample.1.norm_sqr())
            .fold(0.0, f64::max);
        let shortest = equilibrium
            .shapes()
            .map(|shape| shape.length)
            .fold(f64::MAX, f64::min);
        let needed = 4.0 * SPEED_OF_LIGHT / (std::f64::consts::TAU * shortest);
        if end < needed && *scale != 0.0 && last.norm_sqr() > 1e-8 * largest {
            let [end, needed] =
                [end, needed].map(|frequency| engineering(frequency, Unit::Frequency));
            return Err(Failure::new(
                Status::Invalid,
                format!(
                    "an impedance table ends at {end}, but the shortest bunch's spectrum \
                     reaches {needed}; extend the table"
                ),
            ));
        }
    }
    Ok(())
}
