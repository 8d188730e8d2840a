//! Solves one point after another on one thread, and measures each.

use super::rows::{Details, Rows};
use crate::Spec;
use crate::equilibrium::{Equilibrium, Failure, Predictor, Seed, Solver, Status};
use crate::machine::Machine;
use crate::metrics::bunch::Bunch;
use crate::metrics::{self, Findings};
use crate::spec::Point;
use crate::stability::growth::{self, Growth, Motion};
use crate::stability::loop_gain::{Hint, LoopGain};

/// A solved point, as the start of others.
#[derive(Clone, Debug, Default)]
pub struct Start {
    seed: Seed,
    hint: Hint,
}

/// The latest solved points along one parameter.
#[derive(Clone, Debug, Default)]
pub struct Track {
    predictor: Predictor,
    hint: Hint,
}

impl Track {
    pub fn clear(&mut self) {
        self.predictor.clear();
    }

    /// Adds the point that the worker has just solved.
    pub fn push(&mut self, place: f64, worker: &Worker) {
        self.predictor.push(place, worker.solver.seed());
        self.hint.copy_from(&worker.gain.hint);
    }

    /// Gives the worker a start for this place. Returns whether there is one.
    pub fn predict(&self, place: f64, worker: &mut Worker) -> bool {
        worker.gain.hint.copy_from(&self.hint);
        self.predictor.predict(place, worker.solver.seed_mut())
    }
}

/// One thread's solver and buffers.
pub struct Worker<'a> {
    spec: &'a Spec,
    pub point: Point<'a>,
    solver: Solver,
    gain: LoopGain,
    /// Of the last point that converged.
    bunches: Vec<Bunch>,
    growth: Option<Growth>,
    /// How many modes that rival the fastest are of use.
    pub modes: usize,
    /// Replaces a looser tolerance of the spec.
    pub tolerance: f64,
    /// The nodes that all passes so far have visited, which measures time without a clock.
    pub work: f64,
    metrics: Vec<f64>,
}

impl<'a> Worker<'a> {
    pub fn new(spec: &'a Spec, point: Point<'a>) -> Self {
        Self {
            spec,
            point,
            solver: Solver::default(),
            gain: LoopGain::default(),
            bunches: Vec::new(),
            growth: None,
            modes: 1,
            tolerance: f64::MAX,
            work: 0.0,
            metrics: Vec::new(),
        }
    }

    /// Solves one point from a cold start.
    pub fn alone(spec: &'a Spec, point: Point<'a>, number: u64, details: Details) -> Rows {
        let mut rows = Rows::default();
        Self::new(spec, point).solve(number, false, details, &mut rows);
        rows
    }

    /// The point that it has just solved.
    pub fn start(&self) -> Start {
        Start {
            seed: self.solver.seed().clone(),
            hint: self.gain.hint.clone(),
        }
    }

    /// Makes the next warm solve begin here.
    pub fn start_from(&mut self, start: &Start) {
        self.solver.seed_mut().clone_from(&start.seed);
        self.gain.hint.copy_from(&start.hint);
    }

    /// The smooth functions that a column of the last point is the greatest, or the least, of.
    pub fn pieces(&self, column: usize, value: f64, greatest: bool) -> Vec<f64> {
        let name = &self.spec.columns[column].name;
        metrics::point::pieces(name, value, greatest, &self.bunches, self.growth.as_ref())
    }

    /// Solves `point`, and adds its rows. Returns whether it converged.
    pub fn solve(&mut self, number: u64, warm: bool, details: Details, rows: &mut Rows) -> bool {
        rows.open(self.spec, &self.point);
        let outcome = self.measure(number, warm, details, rows);
        outcome.map_err(|failure| rows.fail(failure)).is_ok()
    }

    fn measure(
        &mut self,
        number: u64,
        warm: bool,
        details: Details,
        rows: &mut Rows,
    ) -> Result<(), Failure> {
        let mut setup = self
            .point
            .setup()
            .map_err(|fault| Failure::new(Status::Invalid, fault.to_string()))?;
        let tolerance = setup.settings.tolerance.min(self.tolerance);
        setup.settings.tolerance = tolerance;
        let mut loop_gain = None;
        let mut holds = |equilibrium: &Equilibrium| {
            loop_gain = self.gain.find(equilibrium, tolerance);
            loop_gain.is_some_and(|gain| gain < 1.0)
        };
        let solved = self
            .solver
            .solve(&setup.machine, &setup.settings, warm, &mut holds);
        let outcome = solved.and_then(|equilibrium| {
            metrics::bunch::measure(&equilibrium, &mut self.bunches);
            if !self
                .bunches
                .iter()
                .map(|bunch| bunch.lifetime_ratio + bunch.flatness + bunch.length)
                .sum::<f64>()
                .is_finite()
            {
                return Err(Failure::new(
                    Status::Stalled,
                    "the solution has a bunch whose metrics are not finite",
                ));
            }
            metrics::touschek::measure(
                &equilibrium,
                setup.lattice.as_ref(),
                &self.spec.loss_tables,
                &mut self.bunches,
            );
            if !equilibrium.arrival.judged {
                loop_gain = self.gain.find(&equilibrium, tolerance);
            }
            if loop_gain.is_none() {
                rows.remark("the loop gain's eigenvalue did not converge");
            }
            equilibrium
                .long_source()
                .inspect(|(_, fault)| rows.remark(fault));
            self.growth = setup.stability.and_then(|settings| {
                let listed = if details.modes { settings.listed } else { 0 };
                let found = growth::find(&equilibrium, &settings, listed, self.modes);
                let growth = found.map_err(|doubt| rows.remark(&doubt)).ok()?;
                remarks(self.spec, &setup.machine, &growth).for_each(|remark| rows.remark(&remark));
                rows.add_modes(self.spec, number, &growth.modes, listed);
                Some(growth)
            });
            self.work += self.growth.as_ref().map_or(0.0, |growth| growth.work);
            let findings = Findings {
                equilibrium: &equilibrium,
                bunches: &self.bunches,
                loop_gain,
                growth: self.growth.as_ref(),
            };
            self.metrics.clear();
            metrics::point::row(
                &findings,
                &self.spec.outline,
                setup.flat_top,
                &mut self.metrics,
            );
            rows.set_metrics(self.spec, equilibrium.residual(), &self.metrics);
            rows.add_details(self.spec, number, details, &findings);
            Ok(())
        });
        rows.set_iterations(self.spec, self.solver.iterations());
        self.work += self.solver.work() + self.gain.take_work();
        outcome
    }
}

/// What a point's message says of its feedback loops.
fn remarks<'a>(
    spec: &'a Spec,
    machine: &'a Machine,
    growth: &'a Growth,
) -> impl Iterator<Item = String> + 'a {
    spec.cavity_names()
        .zip(&machine.cavities)
        .enumerate()
        .flat_map(|(index, (name, cavity))| {
            let grows_alone = growth
                .modes
                .iter()
                .any(|mode| mode.motion == Motion::Loop(index));
            let alone = grows_alone
                .then(|| format!("the feedback loop of {name} is unstable with no beam at all"));
            alone.into_iter().chain(metrics::growth::strong_feedback(
                name,
                cavity,
                &machine.ring,
            ))
        })
}
