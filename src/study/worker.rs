//! Turns one point after another into its rows.

use log::debug;

use super::analyser::{Analyser, Request};
use super::guard;
use super::progress::Progress;
use super::rows::{Details, Rows, Sampling};
use super::sampler::Sampler;
use crate::Spec;
use crate::equilibrium::Failure;
use crate::spec::{Draws, Point};

pub struct Worker<'a> {
    spec: &'a Spec,
    progress: &'a Progress,
    pub point: Point<'a>,
    /// The analyser of the nominal machine.
    pub analyser: Analyser,
    sampler: Option<Sampler<'a>>,
    /// How many modes that rival the fastest are of use.
    pub modes: usize,
    /// Replaces a looser tolerance of the spec.
    pub tolerance: f64,
    /// A search saves work by leaving out the growth rates, or some of the samples.
    pub with_growth: bool,
    pub most_samples: usize,
    /// The nodes that all passes so far have visited, which measures time without a clock.
    pub work: f64,
}

impl<'a> Worker<'a> {
    pub fn new(spec: &'a Spec, point: Point<'a>, progress: &'a Progress) -> Self {
        Self {
            spec,
            progress,
            point,
            analyser: Analyser::default(),
            sampler: Sampler::of(spec, progress),
            modes: 1,
            tolerance: f64::MAX,
            with_growth: true,
            most_samples: usize::MAX,
            work: 0.0,
        }
    }

    /// Solves one point from a cold start.
    pub fn alone(spec: &Spec, point: Point, number: u64, details: Details) -> Rows {
        let mut rows = Rows::default();
        Worker::new(spec, point, &Progress::default()).solve(number, false, details, &mut rows);
        rows
    }

    /// Solves `point`, and adds its rows. Returns whether it converged.
    pub fn solve(&mut self, number: u64, warm: bool, details: Details, rows: &mut Rows) -> bool {
        debug!(
            "point {number} has the parameters {:?}",
            self.point.values()
        );
        rows.open(self.spec, &self.point);
        let mark = rows.mark();
        let outcome =
            guard::catch(|| self.measure(number, warm, details, rows)).unwrap_or_else(|fault| {
                self.analyser = Analyser::default();
                rows.drop_details_since(mark);
                Err(fault)
            });
        outcome.map_err(|failure| rows.fail(failure)).is_ok()
    }

    fn measure(
        &mut self,
        number: u64,
        warm: bool,
        details: Details,
        rows: &mut Rows,
    ) -> Result<(), Failure> {
        let spec = self.spec;
        let setup = self.point.setup()?;
        let draws = self.point.draws()?;
        let listed = setup
            .stability
            .filter(|_| details.modes)
            .map_or(0, |settings| settings.listed);
        let design = self.point.design();
        let request = Request {
            design,
            warm,
            tolerance: self.tolerance,
            with_growth: self.with_growth,
            listed,
            rivals: self.modes,
            with_curve: details.response,
            atlas: None,
            progress: self.progress,
        };
        let mut residual = f64::NAN;
        let outcome = self.analyser.analyse(&setup, request, |findings| {
            residual = findings.beam.equilibrium.residual();
            rows.add_modes(
                design,
                number,
                findings.growth.map_or(&[], |growth| &growth.modes),
                listed,
            );
            rows.add_details(design, number, details, findings);
        });
        rows.set_iterations(spec, self.analyser.iterations());
        self.work += self.analyser.work;
        debug!(
            "point {number} took {} passes over the mesh",
            self.analyser.iterations()
        );
        outcome?;
        self.analyser
            .remarks
            .iter()
            .for_each(|remark| rows.remark(remark));
        if let Some(draws) = draws.filter(|_| details.sampling != Sampling::None) {
            self.sample(number, draws, details.sampling, request, rows);
        }
        rows.set_metrics(spec, design, residual, &self.analyser.metrics);
        Ok(())
    }

    /// Appends the statistics to the nominal metrics.
    fn sample(
        &mut self,
        number: u64,
        mut draws: Draws,
        sampling: Sampling,
        request: Request,
        rows: &mut Rows,
    ) {
        let Some(sampler) = &self.sampler else { return };
        let start = self.analyser.start();
        let numbers = 0..draws.samples.min(self.most_samples);
        let solve = |draws: &Draws| sampler.solve(draws, numbers.clone(), &start, request);
        let samples = solve(&draws);
        let estimates = sampler.estimates(&samples);
        self.analyser
            .metrics
            .extend(estimates.iter().map(|estimate| estimate.value));
        self.work += samples.iter().map(|sample| sample.work).sum::<f64>();
        if sampling == Sampling::Confirmed {
            draws.seed += 1;
            rows.confirm(&estimates, &sampler.estimates(&solve(&draws)));
        }
        if sampling != Sampling::Summed {
            rows.add_samples(number, samples);
        }
    }
}
