//! A cold start: follows the equilibrium as the current rises from zero.
//!
//! This is natural continuation with an adaptive step. Each step is predicted from those before it
//! and corrected by Newton's method. Where even the shortest step fails, the branch has met a fold,
//! and `fold` finds a way past it. All currents here are fractions of the machine's.

use log::debug;

use super::fold;
use super::warm_start::{Predictor, Seed};
use crate::equilibrium::mesh::limits::widened;
use crate::equilibrium::model::Model;
use crate::equilibrium::newton::iteration::{Aim, Newton, Setback};
use crate::equilibrium::state::State;
use crate::numerics::mesh::Mesh;

/// Bunches lengthen fastest near the full current, so a long first step is followed by short ones.
const FIRST_STEP: f64 = 0.6;
const LONGEST_SECOND_STEP: f64 = 0.2;
/// A step may be stretched by this factor to end at the full current, which saves a tiny last one.
const LAST_STRETCH: f64 = 1.2;
/// A step that fails at this fraction of the current so far has met a fold. Shorter ones would only
/// creep up to it.
const SHORTEST_STEP: f64 = 2e-3;
/// The shortest step in current for a bunch that collapses in its own wake. Such a bunch has no
/// other branch to go to, and its mesh grows on the way, so the solver gives up sooner.
const SHORTEST_STEP_TO_COLLAPSE: f64 = 30.0 * SHORTEST_STEP;
/// The limits on a step are fractions of the current reached, or of this one if that is more, so
/// that they also hold at the start.
const LEAST_CURRENT: f64 = 1e-3;
/// The size of Newton's second step that the step length aims at, which two more steps then remove.
/// From `BRANCH_LOST` on, the first step may have left for another branch.
const AIMED_NONLINEARITY: f64 = 0.3;
const BRANCH_LOST: f64 = 1.0;
/// The least and the greatest factor from one step to the next, and the factor after a failure.
const STEP_FACTORS: [f64; 2] = [0.6, 2.0];
const RETREAT: f64 = 0.4;
/// The first fold is passed by this relative rise of the current, and each further one by twice the
/// last. A fold at zero current is passed to `LEAST_LANDING`.
const FIRST_JUMP: f64 = 0.01;
const LEAST_LANDING: f64 = 1e-4;
/// Before each step the mesh grows at each end by its span over this number, as room for longer
/// bunches.
const ROOM_TO_GROW: usize = 8;
/// A Gaussian falls to the level at which a mesh ends within so many rms lengths.
const NATURAL_HALF_WIDTH: f64 = 6.5;
/// The number of mesh nodes with which the solve starts at zero current.
const NATURAL_NODES: f64 = 24.0;

/// Why the current could be raised no further, and how far it had come.
type Stop = (Setback, f64);

/// Leaves the equilibrium at the full current in `seed`.
pub fn from_zero(
    newton: &mut Newton,
    model: &mut Model,
    seed: &mut Seed,
    aim: Aim,
) -> Result<(), Stop> {
    natural(model, seed);
    model.scale = 0.0;
    let fit = newton
        .settle(model, &mut seed.mesh, &mut seed.state, Aim::Passing)
        .map_err(|setback| (setback, 0.0))?;
    let mut ramp = Ramp {
        newton,
        model,
        seed,
        aim,
        predictor: Predictor::default(),
        reached: 0.0,
        stride: FIRST_STEP,
        jump: FIRST_JUMP,
        leaking: fit.leaking,
    };
    ramp.accept();
    while ramp.reached < 1.0 {
        if let Err(setback) = ramp.step() {
            let remedy = ramp.remedy(setback)?;
            let tried = ramp.model.scale;
            debug!("the step to {tried:.4} of the current fails ({setback:?}): {remedy:?}");
            match remedy {
                Remedy::ShorterStep => {
                    ramp.stride *= RETREAT;
                    continue;
                }
                Remedy::PassTheFold => ramp.pass_fold(setback)?,
            }
        }
        if ramp.reached == 0.0 {
            ramp.stride = ramp.stride.min(LONGEST_SECOND_STEP);
        }
        ramp.accept();
    }
    Ok(())
}

#[derive(Clone, Copy, Debug)]
enum Remedy {
    ShorterStep,
    PassTheFold,
}

/// The current on its way up.
struct Ramp<'a, 'b> {
    newton: &'a mut Newton,
    model: &'a mut Model<'b>,
    seed: &'a mut Seed,
    /// How exact the solution at the full current must be.
    aim: Aim,
    predictor: Predictor,
    /// The last current that was solved, and the next step from there.
    reached: f64,
    stride: f64,
    /// The relative rise with which the next fold is passed.
    jump: f64,
    /// A bunch that was already leaking out of its bucket there.
    leaking: Option<usize>,
}

impl Ramp<'_, '_> {
    /// Takes the solution in the seed as the newest point of the branch.
    fn accept(&mut self) {
        self.reached = self.model.scale;
        debug!("solved at {:.4} of the current", self.reached);
        self.predictor.push(self.reached, self.seed);
    }

    /// Tries one step of the continuation, and if that converges chooses the next one's length.
    fn step(&mut self) -> Result<(), Setback> {
        let is_last = self.reached + LAST_STRETCH * self.stride >= 1.0;
        self.model.scale = if is_last {
            1.0
        } else {
            self.reached + self.stride
        };
        self.stride = self.model.scale - self.reached;
        self.predictor.predict(self.model.scale, self.seed);
        self.seed.mesh = widened(self.model, &self.seed.mesh, ROOM_TO_GROW);
        let mut leaking = self.settle(Aim::Passing)?;
        let nonlinearity = self.newton.nonlinearity();
        if nonlinearity > BRANCH_LOST {
            return Err(Setback::Diverged);
        } else if is_last && self.aim != Aim::Passing {
            leaking = self.settle(self.aim)?;
        }
        self.leaking = leaking;
        // The second step is quadratic in the error of a prediction, which is quadratic in the step.
        let factor = (AIMED_NONLINEARITY / nonlinearity).powf(0.25);
        self.stride *= factor.clamp(STEP_FACTORS[0], STEP_FACTORS[1]);
        Ok(())
    }

    /// Newton's method from the seed. Returns a bunch that leaks, if there is one.
    fn settle(&mut self, aim: Aim) -> Result<Option<usize>, Setback> {
        let Seed { mesh, state } = self.seed;
        Ok(self.newton.settle(self.model, mesh, state, aim)?.leaking)
    }

    /// What to do about a step that failed, or else why the solve ends here.
    fn remedy(&self, setback: Setback) -> Result<Remedy, Stop> {
        let current = self.reached.max(LEAST_CURRENT);
        // A bunch that was leaking already is the likelier cause of whatever went wrong.
        let stop = (self.leaking.map_or(setback, Setback::Leak), self.reached);
        match setback {
            // Only the last step, at the full current, is strict enough to fail by a leak.
            Setback::Leak(_) => Err((setback, 1.0)),
            Setback::Budget => Err(stop),
            Setback::OwnWake | Setback::Nodes | Setback::Scattering
                if self.stride < SHORTEST_STEP_TO_COLLAPSE * current =>
            {
                Err(stop)
            }
            _ if self.stride > SHORTEST_STEP * current => Ok(Remedy::ShorterStep),
            _ if self.leaking.is_some() => Err(stop),
            _ => Ok(Remedy::PassTheFold),
        }
    }

    /// Goes to a slightly higher current on another part of the branch: the one that the beam would
    /// drift to, or else the one that lies further along. `setback` is what stopped the last step.
    fn pass_fold(&mut self, setback: Setback) -> Result<(), Stop> {
        let goal = (self.reached * (1.0 + self.jump)).clamp(LEAST_LANDING, 1.0);
        let mut landed = self.land(goal, goal, fold::drift);
        if let Err(first) = landed
            && self.reached > 0.0
        {
            debug!("the drift past the fold fails ({first:?}), so the branch itself is followed");
            let follow = |newton: &mut _, model: &mut Model, seed: &mut _| {
                fold::arclength(newton, model, seed, goal)
            };
            landed = self.land(self.reached, goal, follow).map_err(|_| first);
        }
        self.leaking = landed.map_err(|last| match last {
            // Every fold is singular, so that says less than the first setback did.
            Setback::Singular => (setback, self.reached),
            _ => (last, self.reached),
        })?;
        self.predictor.clear();
        self.stride = self.jump * self.model.scale;
        self.jump *= 2.0;
        Ok(())
    }

    /// Takes one way past a fold, from the last solution at the current `start`, and settles at `goal`.
    fn land(
        &mut self,
        start: f64,
        goal: f64,
        way: impl FnOnce(&mut Newton, &mut Model, &mut Seed) -> Result<(), Setback>,
    ) -> Result<Option<usize>, Setback> {
        self.predictor.latest(self.seed);
        self.model.scale = start;
        way(self.newton, self.model, self.seed)?;
        self.settle(if goal == 1.0 { self.aim } else { Aim::Passing })
    }
}

/// Sets the seed to bunches of natural length, with no field in any mode.
fn natural(model: &Model, seed: &mut Seed) {
    let ring = &model.machine.ring;
    let length = ring.natural_length();
    let [start, end] = ring.bucket();
    let centre = ring.synchronous_point();
    let window = [
        start.max(centre - NATURAL_HALF_WIDTH * length),
        end.min(centre + NATURAL_HALF_WIDTH * length),
    ];
    let nodes =
        ((window[1] - window[0]) * model.finest_wavenumber()).clamp(NATURAL_NODES, 1e9) as usize;
    *seed = Seed {
        state: State::empty(model),
        mesh: Mesh::over(window, nodes),
    };
    for (regulated, detuning) in model.regulated.iter().zip(&mut seed.state.detunings) {
        let cavity = &model.machine.cavities[regulated.cavity];
        let form_factor = (-0.5 * (regulated.wavenumber * length).powi(2)).exp();
        let at = |form_factor: f64| cavity.detuning_for(ring, regulated.voltage, form_factor);
        *detuning = at(form_factor).or(at(1.0)).unwrap_or_default();
    }
}
