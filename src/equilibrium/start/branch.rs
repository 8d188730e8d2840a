//! Chooses among the starts, so that a solve ends on the branch of equilibria that a beam would.

use log::debug;

use super::warm_start::Seed;
use super::{even_fill, zero_current};
use crate::equilibrium::failure::{Failure, Status};
use crate::equilibrium::model::Model;
use crate::equilibrium::newton::iteration::{Aim, Newton, Setback};
use crate::equilibrium::solution::{Arrival, Equilibrium};
use crate::numerics::mesh::{MIN_NODES, Mesh};
use crate::settings::Settings;
use crate::units::{Unit, engineering};

/// A solution whose second Newton step was larger than this may lie on another branch.
const STRAYED: f64 = 0.02;

/// Says whether the beam would stay on an equilibrium. One that was a long way from its start is
/// only kept if so.
pub type Holds<'a> = &'a mut dyn FnMut(&Equilibrium) -> bool;

pub enum Lost {
    /// The solve failed on the way up from zero current.
    Rising(Failure),
    /// The solve failed on the mesh that the settings ask for.
    Remeshing(Failure),
}

#[derive(Clone, Debug, Default)]
pub struct Branch {
    /// The state from which a warm solve starts, and in which every solve ends.
    pub seed: Seed,
    pub newton: Newton,
}

impl Branch {
    /// Solves from the seed if `warm`, and from zero current otherwise or if that fails.
    pub fn follow(
        &mut self,
        model: &mut Model,
        settings: &Settings,
        warm: bool,
        holds: Holds,
    ) -> Result<Arrival, Lost> {
        if warm
            && self.seed.state.fits(model)
            && let Some(arrival) = self.continue_seed(model, settings, Arrival::WARM, holds)
        {
            return Ok(arrival);
        }
        debug!("starting cold, from the even fill if that is a shortcut");
        self.newton.renew_budget(settings.max_iterations);
        if even_fill::from_even_fill(&mut self.newton, model, &mut self.seed).is_some()
            && let Some(arrival) = self.continue_seed(model, settings, Arrival::COLD, holds)
        {
            return Ok(arrival);
        }
        debug!("raising the current of this fill from zero");
        zero_current::from_zero(
            &mut self.newton,
            model,
            &mut self.seed,
            Aim::Final(settings.tolerance),
        )
        .map_err(|(setback, reached)| Lost::Rising(Failure::of(model, setback, reached)))?;
        self.remesh(model, settings).map_err(Lost::Remeshing)?;
        Ok(Arrival::COLD)
    }

    /// Newton's method from the seed, to the full tolerance.
    pub fn settle(&mut self, model: &mut Model, settings: &Settings) -> Result<(), Setback> {
        let Seed { mesh, state } = &mut self.seed;
        self.newton
            .settle(model, mesh, state, Aim::Final(settings.tolerance))
            .map(drop)
    }

    pub fn equilibrium<'a>(&'a self, model: Model<'a>, arrival: Arrival) -> Equilibrium<'a> {
        Equilibrium::new(model, &self.seed.state, self.newton.settled(), arrival)
    }

    fn continue_seed(
        &mut self,
        model: &mut Model,
        settings: &Settings,
        arrival: Arrival,
        holds: Holds,
    ) -> Option<Arrival> {
        self.settle(model, settings)
            .inspect_err(|setback| debug!("Newton's method from the start fails ({setback:?})"))
            .ok()?;
        let arrival = Arrival {
            judged: self.newton.nonlinearity() > STRAYED,
            ..arrival
        };
        if arrival.judged {
            debug!("the solution lies far from its start, so its loop gain must be below 1");
        }
        self.remesh(model, settings).ok()?;
        (!arrival.judged || holds(&self.equilibrium(model.clone(), arrival))).then_some(arrival)
    }

    /// Moves a solution to the mesh that the settings ask for, if any.
    pub fn remesh(&mut self, model: &mut Model, settings: &Settings) -> Result<(), Failure> {
        if settings.mesh_points.is_none()
            && settings.window.is_none()
            && settings.mesh_refinement == 1.0
        {
            return Ok(());
        }
        let chosen = self.newton.bunches().mesh;
        let window = settings.window.unwrap_or(chosen.window());
        let intervals = settings
            .mesh_points
            .map_or((window[1] - window[0]) / chosen.step, |points| {
                (points - 1) as f64
            });
        let intervals =
            (intervals * settings.mesh_refinement - 1e-6).clamp((MIN_NODES - 1) as f64, 1e9);
        let mesh = Mesh::over(window, intervals.ceil() as usize + 1);
        let outcome = self
            .newton
            .converge(model, &mesh, &mut self.seed.state, settings.tolerance);
        let fault = match outcome.map(|()| self.newton.judge_mesh(model, &self.seed.state)) {
            Ok(fit) if fit.is_good() => return Ok(()),
            Ok(fit) if fit.cut => "cuts a bunch off",
            Ok(_) => "is too coarse for the bunches",
            Err(setback @ (Setback::Nodes | Setback::Budget)) => {
                return Err(Failure::of(model, setback, 1.0));
            }
            Err(_) => "does not hold the solution",
        };
        let [start, end] = chosen
            .window()
            .map(|z| engineering((z * 1e4).round() / 1e4, Unit::Length));
        let message = format!(
            "the mesh that `solver` sets {fault}: left to itself the solver takes {} points \
             from {start} to {end}",
            chosen.nodes
        );
        Err(Failure::new(Status::Stalled, message))
    }
}
