//! Solves one machine after another on one thread, and measures each.

use super::progress::Progress;
use super::remarks;
use crate::columns::Outline;
use crate::equilibrium::{Equilibrium, Failure, Predictor, Seed, Solver, Status};
use crate::machine::Machine;
use crate::metrics;
use crate::metrics::bunch::{Beam, Measured};
use crate::metrics::point::Findings;
use crate::numerics::mesh::Mesh;
use crate::settings::Stability;
use crate::spec::{Design, Setup};
use crate::stability::atlas::Atlas;
use crate::stability::coherent;
use crate::stability::growth::{self, Growth, Wanted};
use crate::stability::loop_gain::{Hint, LoopGain};

/// A solved machine, as the start of others.
#[derive(Clone, Debug, Default)]
pub struct Start {
    seed: Seed,
    hint: Hint,
    growth_hint: growth::Hint,
}

/// The latest solved machines along one parameter.
#[derive(Clone, Debug, Default)]
pub struct Track {
    predictor: Predictor,
    /// The mesh on which the latest machine was solved.
    mesh: Mesh,
    hint: Hint,
    growth_hint: growth::Hint,
}

impl Track {
    pub fn clear(&mut self) {
        self.predictor.clear();
    }

    /// Adds the machine that the analyser has just solved.
    pub fn push(&mut self, place: f64, analyser: &Analyser) {
        let solver = &analyser.solver;
        if std::mem::replace(&mut self.mesh, solver.mesh()) != solver.mesh() {
            self.predictor.shift_to(place, solver.seed());
        }
        self.predictor.push(place, solver.seed());
        self.hint.copy_from(&analyser.gain.hint);
        self.growth_hint = analyser.growth_hint;
    }

    /// Gives the analyser a start for this place. Returns whether there is one.
    pub fn predict(&self, place: f64, analyser: &mut Analyser) -> bool {
        analyser.gain.hint.copy_from(&self.hint);
        analyser.growth_hint = self.growth_hint;
        self.predictor.predict(place, analyser.solver.seed_mut())
    }
}

/// How one machine is to be solved.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub design: &'a Design,
    pub warm: bool,
    /// Replaces a looser tolerance of the spec.
    pub tolerance: f64,
    /// Whether the growth rates are found, if the spec has `stability`.
    pub with_growth: bool,
    /// How many modes are to be listed, and how many that rival the fastest are of use.
    pub listed: usize,
    pub rivals: usize,
    /// Whether the coherent response is wanted as a curve, if the spec has a `spectrum`.
    pub with_curve: bool,
    /// The responses that the samples of a point share.
    pub atlas: Option<&'a Atlas>,
    pub progress: &'a Progress,
}

impl<'a> Request<'a> {
    /// Asks for a machine from a cold start, with its growth rate and no list of its modes.
    pub fn cold(design: &'a Design, progress: &'a Progress) -> Self {
        Self {
            design,
            warm: false,
            tolerance: f64::MAX,
            with_growth: true,
            listed: 0,
            rivals: 1,
            with_curve: false,
            atlas: None,
            progress,
        }
    }
}

/// One thread's solver and buffers. Its public fields describe the last machine.
#[derive(Default)]
pub struct Analyser {
    solver: Solver,
    gain: LoopGain,
    bunches: Vec<Measured>,
    growth: Option<Growth>,
    growth_hint: growth::Hint,
    pub metrics: Vec<f64>,
    /// What is to be said of it, although it converged.
    pub remarks: Vec<String>,
    /// The nodes that its passes visited, which measures time without a clock.
    pub work: f64,
}

impl Analyser {
    pub fn start(&self) -> Start {
        Start {
            seed: self.solver.seed().clone(),
            hint: self.gain.hint.clone(),
            growth_hint: self.growth_hint,
        }
    }

    /// Makes the next warm solve begin here.
    pub fn start_from(&mut self, start: &Start) {
        self.solver.seed_mut().clone_from(&start.seed);
        self.gain.hint.copy_from(&start.hint);
        self.growth_hint = start.growth_hint;
    }

    /// Sets the next solve's start, for a fill that may have lost the period of the start's fill.
    pub fn start_near(&mut self, start: &Start, machine: &Machine) {
        self.start_from(start);
        self.solver.seed_mut().repeat_to(machine.fill.period());
    }

    pub fn growth(&self) -> Option<&Growth> {
        self.growth.as_ref()
    }

    pub fn iterations(&self) -> usize {
        self.solver.iterations()
    }

    /// The smooth functions that a column with this value is the greatest, or the least, of.
    pub fn pieces(&self, column: &str, value: f64, greatest: bool) -> Vec<f64> {
        metrics::point::pieces(column, greatest, &self.bunches, self.growth.as_ref())
            .unwrap_or_else(|| vec![value])
    }

    /// Solves a machine and fills in its `metrics`. If it converges, `inspect` sees all that was
    /// found.
    pub fn analyse(
        &mut self,
        setup: &Setup,
        request: Request,
        inspect: impl FnOnce(&Findings),
    ) -> Result<(), Failure> {
        let mut settings = setup.settings;
        settings.tolerance = settings.tolerance.min(request.tolerance);
        self.metrics.clear();
        self.remarks.clear();
        self.growth = None;
        if !request.warm {
            self.growth_hint = growth::Hint::default();
        }
        let outline = &request.design.outline;
        let mut other_work = 0.0;
        let mut loop_gain = None;
        let mut holds = |equilibrium: &Equilibrium| {
            loop_gain = self.gain.find(equilibrium, settings.tolerance);
            loop_gain.is_some_and(|gain| gain < 1.0)
        };
        let solved = self
            .solver
            .solve(&setup.machine, &settings, request.warm, &mut holds);
        let outcome = solved.and_then(|equilibrium| {
            measure_bunches(setup, &equilibrium, &mut self.bunches)?;
            if !equilibrium.arrival.judged {
                loop_gain = self.gain.find(&equilibrium, settings.tolerance);
            }
            self.remarks.extend(
                loop_gain
                    .is_none()
                    .then(|| "the loop gain's eigenvalue did not converge".into()),
            );
            self.remarks
                .extend(equilibrium.long_source().map(|(_, fault)| fault));
            let stability = setup.stability.filter(|_| request.with_growth);
            self.growth = stability.and_then(|settings| {
                let found = find_growth(
                    &equilibrium,
                    &settings,
                    outline,
                    request,
                    &mut self.growth_hint,
                );
                let growth = found.map_err(|doubt| self.remarks.push(doubt)).ok()?;
                self.remarks
                    .extend(remarks::of_growth(request.design, &growth));
                Some(growth)
            });
            let coherent = stability.filter(|_| outline.spectrum).and_then(|settings| {
                let (found, work) = coherent::find(
                    &equilibrium,
                    &settings,
                    request.with_curve,
                    &request.progress.frequencies,
                );
                other_work = work;
                self.remarks
                    .extend(found.is_none().then(|| remarks::NO_PEAK.into()));
                found
            });
            let findings = Findings {
                beam: Beam::new(&equilibrium, &self.bunches),
                loop_gain,
                growth: self.growth.as_ref(),
                coherent: coherent.as_ref(),
            };
            metrics::point::row(&findings, outline, setup.flat_top, &mut self.metrics);
            request
                .design
                .lacking
                .iter()
                .for_each(|&place| self.metrics[place] = f64::NAN);
            inspect(&findings);
            #[cfg(test)]
            assert!(
                setup
                    .stability
                    .is_none_or(|settings| settings.listed != super::guard::FAULTY_MODES)
            );
            Ok(())
        });
        self.work = self.solver.work()
            + other_work
            + self.gain.take_work()
            + self.growth.as_ref().map_or(0.0, |growth| growth.work);
        outcome
    }
}

fn measure_bunches(
    setup: &Setup,
    equilibrium: &Equilibrium,
    bunches: &mut Vec<Measured>,
) -> Result<(), Failure> {
    metrics::bunch::measure(equilibrium, bunches);
    let total: f64 = bunches
        .iter()
        .map(|bunch| bunch.lifetime_ratio + bunch.flatness + bunch.length)
        .sum();
    if !total.is_finite() {
        return Err(Failure::new(
            Status::Stalled,
            "the solution has a bunch whose metrics are not finite",
        ));
    }
    metrics::touschek::measure(equilibrium, setup.lattice.as_ref(), bunches);
    Ok(())
}

fn find_growth(
    equilibrium: &Equilibrium,
    settings: &Stability,
    outline: &Outline,
    request: Request,
    hint: &mut growth::Hint,
) -> Result<Growth, String> {
    let pulse = &request.progress.frequencies;
    let wanted = Wanted {
        listed: request.listed,
        rivals: request.rivals,
        numbers: &outline.mode_numbers,
    };
    let shared = request
        .atlas
        .and_then(|atlas| growth::from_atlas(atlas, equilibrium, settings, wanted.numbers, pulse));
    shared.map_or_else(
        || growth::find(equilibrium, settings, wanted, hint, pulse),
        Ok,
    )
}
