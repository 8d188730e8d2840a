//! Solves single points, and gathers their rows.

use std::borrow::Cow;

use crate::Spec;
use crate::equilibrium::{Failure, Solver, Status};
use crate::metrics::bunch::Bunch;
use crate::metrics::{self, Column};
use crate::spec::Point;
use crate::store::{Data, Kind, Table};
use crate::units::Unit;

/// Which rows a point gives besides its own.
#[derive(Clone, Copy, Debug, Default)]
pub struct Details {
    pub bunches: bool,
    pub profiles: bool,
}

impl Details {
    pub fn of(spec: &Spec) -> Self {
        Self {
            bunches: spec.stores_bunches(),
            profiles: spec.stores_profiles(),
        }
    }
}

/// The rows of some neighbouring points.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    /// Row by row, in the spec's columns.
    pub values: Vec<f64>,
    outcomes: Vec<(Status, Cow<'static, str>)>,
    bunches: Detail,
    profiles: Detail,
}

#[derive(Clone, Debug, Default)]
struct Detail {
    points: Vec<f64>,
    values: Vec<f64>,
}

impl Detail {
    fn table(&self, columns: &[Column]) -> Table {
        Table::default()
            .with("point", Data::Whole(self.points.clone()))
            .with_rows(columns, &self.values)
    }
}

impl Rows {
    /// The row of a point that was not worth solving.
    pub fn invalid(spec: &Spec, point: &Point, message: String) -> Self {
        let mut rows = Self::default();
        rows.open(spec, point);
        rows.outcomes[0] = (Status::Invalid, message.into());
        rows
    }

    /// Adds a row with only its parameters, and returns where its values start.
    fn open(&mut self, spec: &Spec, point: &Point) -> usize {
        let start = self.values.len();
        self.values.extend([0.0, f64::NAN]);
        self.values.extend_from_slice(point.values());
        self.values.resize(start + spec.columns.len(), f64::NAN);
        self.outcomes.push((Status::Converged, Cow::default()));
        start
    }

    pub fn count(&self) -> u64 {
        self.outcomes.len() as u64
    }

    pub fn cells(&self) -> usize {
        self.values.len() + self.bunches.values.len() + self.profiles.values.len()
    }

    /// Of the last point.
    pub fn failure(&self) -> Option<Failure> {
        self.outcomes
            .last()
            .filter(|outcome| outcome.0 != Status::Converged)
            .map(|(status, message)| Failure::new(*status, message.clone()))
    }

    /// Adds the points of other rows, without their details.
    pub fn extend(&mut self, other: Self) {
        self.values.extend(other.values);
        self.outcomes.extend(other.outcomes);
    }

    /// The points' table, numbered from `first`.
    pub fn points(&self, spec: &Spec, first: u64, search: Option<u64>) -> Table {
        let numbers = || {
            Data::Whole(
                (first..first + self.count())
                    .map(|number| number as f64)
                    .collect(),
            )
        };
        let mut table = Table::default()
            .with("point", numbers())
            .with(
                "status",
                Data::Text(
                    self.outcomes
                        .iter()
                        .map(|outcome| outcome.0.name().into())
                        .collect(),
                ),
            )
            .with(
                "message",
                Data::Text(
                    self.outcomes
                        .iter()
                        .map(|outcome| outcome.1.clone())
                        .collect(),
                ),
            );
        if let Some(search) = search {
            table = table
                .with(
                    "search",
                    Data::Whole(vec![search as f64; self.outcomes.len()]),
                )
                .with("evaluation", numbers());
        }
        table.with_rows(&spec.columns, &self.values)
    }

    pub fn bunches(&self, spec: &Spec) -> Table {
        self.bunches.table(&metrics::bunch::columns(&spec.outline))
    }

    pub fn profiles(&self) -> Table {
        self.profiles.table(&metrics::profile::columns())
    }

    /// A table of this kind with no rows.
    pub fn shape(spec: &Spec, kind: Kind) -> Table {
        let none = Self::default();
        match kind {
            Kind::Points => none.points(spec, 0, spec.is_search().then_some(0)),
            Kind::Bunches => none.bunches(spec),
            Kind::Profiles => none.profiles(),
            Kind::Optima => {
                Self::shape(spec, Kind::Points).with("feasible", Data::Flag(Vec::new()))
            }
            Kind::Journal => Table::default().with_rows(&journal_columns(), &[]),
        }
    }
}

pub fn journal_columns() -> [Column; 3] {
    [
        Column::new("point", Unit::Whole, "The evaluation"),
        Column::new(
            "function",
            Unit::Whole,
            "0 for the objective, then each limit",
        ),
        Column::new("value", Unit::Number, "One of its pieces"),
    ]
}

/// One thread's solver and buffers.
pub struct Worker<'a> {
    spec: &'a Spec,
    pub point: Point<'a>,
    pub solver: Solver,
    /// Of the last point that converged.
    pub bunches: Vec<Bunch>,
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
            bunches: Vec::new(),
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

    /// Solves `point`, and adds its rows. Returns whether it converged.
    pub fn solve(&mut self, number: u64, warm: bool, details: Details, rows: &mut Rows) -> bool {
        let start = rows.open(self.spec, &self.point);
        let outcome = self.measure(number, warm, details, rows, start);
        if let (Err(failure), Some(last)) = (&outcome, rows.outcomes.last_mut()) {
            *last = (failure.status, failure.message.clone().into());
        }
        outcome.is_ok()
    }

    fn measure(
        &mut self,
        number: u64,
        warm: bool,
        details: Details,
        rows: &mut Rows,
        start: usize,
    ) -> Result<(), Failure> {
        let mut setup = self
            .point
            .setup()
            .map_err(|fault| Failure::new(Status::Invalid, fault.to_string()))?;
        setup.settings.tolerance = setup.settings.tolerance.min(self.tolerance);
        let outcome = self
            .solver
            .solve(&setup.machine, &setup.settings, warm)
            .and_then(|equilibrium| {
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
                self.metrics.clear();
                metrics::point::row(
                    &equilibrium,
                    &self.spec.outline,
                    &self.bunches,
                    setup.flat_top,
                    &mut self.metrics,
                );
                rows.values[start + 1] = equilibrium.residual();
                for (&value, place) in self.metrics.iter().zip(&self.spec.metric_places) {
                    place
                        .iter()
                        .for_each(|place| rows.values[start + place] = value);
                }
                if let (None, Some(last)) = (equilibrium.loop_gain, rows.outcomes.last_mut()) {
                    last.1 = "the loop gain's eigenvalue did not converge".into();
                }
                if details.bunches {
                    metrics::bunch::rows(
                        &equilibrium,
                        &self.spec.outline,
                        &self.bunches,
                        &mut rows.bunches.values,
                    );
                    rows.bunches.points.extend(std::iter::repeat_n(
                        number as f64,
                        setup.machine.fill.buckets().len(),
                    ));
                }
                if details.profiles {
                    let count = metrics::profile::rows(&equilibrium, &mut rows.profiles.values);
                    rows.profiles
                        .points
                        .extend(std::iter::repeat_n(number as f64, count));
                }
                Ok(())
            });
        rows.values[start] = self.solver.iterations() as f64;
        self.work += self.solver.work();
        outcome
    }
}
