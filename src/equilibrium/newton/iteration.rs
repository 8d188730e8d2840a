//! Newton's method on one mesh, and the choice of mesh around it.

use log::debug;
use pulp::Arch;

use super::field_equations::{FieldEquations, Step};
use super::heating::HeatingStep;
use super::source::Source;
use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::kernel::resonators::{self, ResonatorPass};
use crate::equilibrium::kernel::short_range::{self, ShortRangePass};
use crate::equilibrium::kernel::tables::Tables;
use crate::equilibrium::mesh::fit::MeshFit;
use crate::equilibrium::mesh::limits::{limited, most_nodes};
use crate::equilibrium::mesh::moments::{Moments, TakeMoments};
use crate::equilibrium::model::Model;
use crate::equilibrium::state::State;
use crate::equilibrium::train::Carry;
use crate::numerics::lanes::Row;
use crate::numerics::mesh::Mesh;

/// Why an attempt gave no solution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Setback {
    /// A bunch did not settle in its own wake.
    OwnWake,
    /// Intrabeam scattering has no steady state at the density of some bunch.
    Scattering,
    Singular,
    Diverged,
    /// The limit on iterations for the whole solve.
    Budget,
    /// More nodes than a mesh may have.
    Nodes,
    /// Every mesh that was tried asked for another one.
    Restless,
    /// This bunch leaks out of its bucket.
    Leak(usize),
}

/// How exact a solution must be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aim {
    /// Enough to take the next step from.
    Passing,
    /// The solve must reach this tolerance, on a mesh that passes every check.
    Final(f64),
}

/// The tolerance of a step on the way. Newton's last step leaves about its square, which is less than
/// the next prediction will miss by.
const PASSING_TOLERANCE: f64 = 0.05;
/// Newton's method takes fewer than ten iterations where it converges. A slow, linear convergence
/// near a fold gets so many.
const MOST_ITERATIONS: usize = 24;
/// Each step must be below this fraction of the one before. Otherwise a nearer start is quicker.
const LEAST_PROGRESS: f64 = 0.8;
/// A step within this multiple of the error from the bunches' normalisation says nothing of progress.
const DEFECT_MARGIN: f64 = 3.0;
/// A step may take a regulated cavity this fraction of the way to resonance, but never across it.
const TOWARDS_RESONANCE: f64 = 0.8;
/// Two or three meshes are usual. More than this many mean that they go round in a circle.
const MOST_MESHES: usize = 12;

/// The results that a converged solve has left, apart from its working buffers.
#[derive(Clone, Copy)]
pub struct Settled<'a> {
    pub arch: Arch,
    pub bunches: &'a Bunches,
    pub moments: &'a Moments,
    pub carry: &'a Carry,
    /// The charge-weighted mean of the bunches' weights. Only a bordered model's step finds it.
    pub mean_profile: &'a [f64],
    /// The size of the last step, which estimates the error left in a log density.
    pub residual: f64,
}

/// The buffers of a solve, which hold its result afterwards.
#[derive(Clone, Debug, Default)]
pub struct Newton {
    arch: Arch,
    bunches: Bunches,
    moments: Moments,
    equations: FieldEquations,
    step: State,
    /// Passes over the mesh so far, and how many are allowed.
    iterations: usize,
    budget: usize,
    work: f64,
    /// The size of the second step of the last attempt.
    second_step: f64,
    /// The size of the last step.
    residual: f64,
    /// The tolerance of the attempt that is under way.
    tolerance: f64,
    tables: Tables,
    resonators: resonators::Scratch,
    short_range: short_range::Scratch,
}

impl Newton {
    /// A solver that uses this instruction set in place of the widest.
    pub fn on(arch: Arch) -> Self {
        Self {
            arch,
            ..Self::default()
        }
    }

    /// Begins a solve that may take so many passes.
    pub fn start(&mut self, budget: usize) {
        self.iterations = 0;
        self.budget = budget;
        self.work = 0.0;
        self.residual = f64::NAN;
        self.tolerance = PASSING_TOLERANCE;
        self.short_range.forget();
    }

    /// Allows so many passes from here on.
    pub fn renew_budget(&mut self, passes: usize) {
        self.budget = self.iterations + passes;
    }

    /// Lets an attempt take at most so many of the passes that are left.
    pub fn within<T>(&mut self, passes: usize, attempt: impl FnOnce(&mut Self) -> T) -> T {
        let budget = self.budget;
        self.budget = budget.min(self.iterations + passes);
        let outcome = attempt(self);
        self.budget = budget;
        outcome
    }

    pub fn arch(&self) -> Arch {
        self.arch
    }

    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The nodes that this solve has visited, weighted by their cost: about ten nanoseconds each.
    pub fn work(&self) -> f64 {
        self.work
    }

    /// Counts another solve that was made for the sake of this one.
    pub fn add_work_of(&mut self, other: &Self) {
        self.work += other.work;
    }

    pub fn settled(&self) -> Settled<'_> {
        Settled {
            arch: self.arch,
            bunches: &self.bunches,
            moments: &self.moments,
            carry: self.equations.carry(),
            mean_profile: self.equations.mean_profile(),
            residual: self.residual,
        }
    }

    /// The size of the last attempt's second step, which shows how far from linear its way was.
    pub fn nonlinearity(&self) -> f64 {
        self.second_step
    }

    /// The bunches as the last pass over them left them.
    pub fn bunches(&self) -> &Bunches {
        &self.bunches
    }

    /// The bunches' moments on the last mesh that was judged.
    pub fn moments(&self) -> &Moments {
        &self.moments
    }

    /// The last step that was found.
    pub fn step(&self) -> &State {
        &self.step
    }

    /// Adds `weight × change` to that step.
    pub fn bend_step(&mut self, weight: f64, change: &State) {
        self.step.add(weight, change);
    }

    /// Makes every bunch of this model a copy of the last pass's one bunch, which saves a pass.
    pub fn repeat_bunch(&mut self, model: &Model) {
        self.bunches.repeat_first(model);
    }

    /// Lets every bunch settle in the fields of `state`.
    pub fn pass(
        &mut self,
        model: &mut Model,
        mesh: &Mesh,
        state: &mut State,
    ) -> Result<(), Setback> {
        if mesh.nodes > most_nodes(model) {
            return Err(Setback::Nodes);
        } else if self.iterations >= self.budget {
            return Err(Setback::Budget);
        }
        self.iterations += 1;
        // A node costs a product for each pair of parts, and a short-range wake a row of its matrix.
        let per_node = (1 + model.modes.len()).pow(2)
            + if model.short_range.is_empty() {
                0
            } else {
                2 * mesh.nodes
            };
        self.work +=
            ((model.machine.fill.buckets().len() + 32) * mesh.nodes * per_node) as f64 / 4.0;
        model.retune(&state.detunings);
        self.tables.fill(model, mesh, state, self.tolerance);
        self.bunches.resize(model, mesh);
        let tables = &self.tables;
        let bunches = &mut self.bunches;
        let settled = if model.short_range.is_empty() {
            self.arch.dispatch(ResonatorPass {
                model,
                tables,
                state,
                bunches,
                scratch: &mut self.resonators,
            })
        } else {
            self.arch.dispatch(ShortRangePass {
                model,
                tables,
                state,
                bunches,
                scratch: &mut self.short_range,
                tolerance: self.tolerance,
            })
        };
        if settled {
            Ok(())
        } else {
            Err(Setback::OwnWake)
        }
    }

    /// Finds a step from the last pass, and returns its size.
    pub fn find_step(
        &mut self,
        model: &Model,
        state: &State,
        source: Source,
    ) -> Result<f64, Setback> {
        let Self {
            arch,
            equations,
            bunches,
            step,
            ..
        } = self;
        if !arch.dispatch(Step {
            equations,
            arch: *arch,
            model,
            state,
            bunches,
            source,
            step,
        }) {
            return Err(Setback::Singular);
        }
        self.size_of_step(model, state)
    }

    /// Adds the change of the bunches' energy spreads to the step, and returns its size.
    fn add_heatings(&mut self, model: &Model, state: &State) -> Result<f64, Setback> {
        let Some(curve) = &model.scattering else {
            return Ok(0.0);
        };
        let step = HeatingStep {
            curve,
            model,
            tables: &self.tables,
            state,
            bunches: &self.bunches,
            step: &mut self.step,
        };
        self.arch.dispatch(step).ok_or(Setback::Scattering)
    }

    /// Estimates the largest change that the step makes to the log density within a bunch.
    pub fn size_of_step(&self, model: &Model, state: &State) -> Result<f64, Setback> {
        let layout = self.bunches.train.layout;
        let length = self.bunches.mesh.bunch_scale();
        let mut size = self.bunches.defect;
        for (index, mode) in model.modes.iter().enumerate() {
            let generated = model
                .generator_of(index)
                .map(|generator| self.step.generators[generator])
                .unwrap_or_default();
            // Written so that a NaN in a stretch's last change, which every earlier one leads to,
            // comes through.
            let mut squares = Row::default();
            for block in 0..layout.blocks {
                let changes = &self.step.fields.block(block)[2 * index..];
                for ((largest, re), im) in
                    squares.0.iter_mut().zip(&changes[0].0).zip(&changes[1].0)
                {
                    let square = (re + generated.re).powi(2) + (im + generated.im).powi(2);
                    *largest = if *largest > square { *largest } else { square };
                }
            }
            let squares = squares.0[..layout.stretches].iter();
            let largest = squares.fold(0.0, |largest: f64, &square| {
                if square > largest || square.is_nan() {
                    square
                } else {
                    largest
                }
            });
            size += model.response.abs()
                * largest.sqrt()
                * length.min(2.0 / mode.pole.kappa.norm_sqr().sqrt());
        }
        for ((regulated, &detuning), change) in model
            .regulated
            .iter()
            .zip(&state.detunings)
            .zip(&self.step.detunings)
        {
            let (tangent, slope) = model.machine.cavities[regulated.cavity]
                .tuning_tangent(&model.machine.ring, detuning);
            size += (change * slope / tangent.hypot(1.0)).abs();
        }
        if size.is_finite() {
            Ok(size)
        } else {
            Err(Setback::Singular)
        }
    }

    /// Takes the step that was found, shortened if a voltage-regulated cavity would cross its resonance.
    pub fn take_step(&self, state: &mut State) {
        let most = state
            .detunings
            .iter()
            .zip(&self.step.detunings)
            .map(|(detuning, change)| -change / detuning)
            .fold(0.0, f64::max);
        state.add(
            if most > TOWARDS_RESONANCE {
                TOWARDS_RESONANCE / most
            } else {
                1.0
            },
            &self.step,
        );
    }

    /// Iterates on one mesh until a step is below the tolerance. It gives up as soon as the steps
    /// stop shrinking: the caller has a nearer start to try.
    pub fn converge(
        &mut self,
        model: &mut Model,
        mesh: &Mesh,
        state: &mut State,
        tolerance: f64,
    ) -> Result<(), Setback> {
        let mut last = f64::INFINITY;
        self.second_step = 0.0;
        self.tolerance = tolerance;
        for iteration in 0..MOST_ITERATIONS {
            self.pass(model, mesh, state)?;
            self.residual =
                self.find_step(model, state, Source::NEWTON)? + self.add_heatings(model, state)?;
            if iteration == 1 {
                self.second_step = self.residual;
            }
            if self.residual > LEAST_PROGRESS * last
                && self.residual > DEFECT_MARGIN * self.bunches.defect
            {
                break;
            }
            self.take_step(state);
            if self.residual < tolerance {
                return Ok(());
            }
            last = self.residual;
        }
        Err(Setback::Diverged)
    }

    pub fn judge_mesh(&mut self, model: &Model, state: &State) -> MeshFit {
        self.arch.dispatch(TakeMoments {
            bunches: &self.bunches,
            moments: &mut self.moments,
            with_roughness: !model.short_range.is_empty(),
        });
        self.arch.dispatch(
            #[inline(always)]
            || MeshFit::of(model, state, &self.bunches, &self.moments),
        )
    }

    /// Solves, and changes the mesh until it suits the solution. `mesh` is left as the one to use
    /// next.
    pub fn settle(
        &mut self,
        model: &mut Model,
        mesh: &mut Mesh,
        state: &mut State,
        aim: Aim,
    ) -> Result<MeshFit, Setback> {
        let mut on_first_mesh = None;
        for _ in 0..MOST_MESHES {
            self.converge(
                model,
                mesh,
                state,
                if let Aim::Final(tolerance) = aim {
                    tolerance
                } else {
                    PASSING_TOLERANCE
                },
            )?;
            self.second_step = *on_first_mesh.get_or_insert(self.second_step);
            let fit = self.judge_mesh(model, state);
            let done = if aim == Aim::Passing {
                fit.usable
            } else {
                fit.is_good()
            };
            if let (Aim::Final(_), Some(bunch), true) = (aim, fit.leaking, fit.usable) {
                return Err(Setback::Leak(bunch));
            }
            if !done || aim == Aim::Passing || fit.saves_on(mesh) {
                let next = limited(model, mesh, fit.proposal).ok_or(Setback::Nodes)?;
                debug!(
                    "the mesh of {mesh} {}, and the next has {next}",
                    fit.fault()
                );
                *mesh = next;
            }
            if done {
                return Ok(fit);
            }
        }
        Err(Setback::Restless)
    }
}
