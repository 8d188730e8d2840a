//! The rows of solved points, gathered until they become tables.

use std::borrow::Cow;

use crate::Spec;
use crate::equilibrium::{Equilibrium, Failure, Status};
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
    /// Gives so many new rows to a point.
    fn number(&mut self, point: u64, rows: usize) {
        self.points.extend(std::iter::repeat_n(point as f64, rows));
    }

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

    /// Adds a row with only its parameters. The calls that follow fill it in.
    pub fn open(&mut self, spec: &Spec, point: &Point) {
        let start = self.values.len();
        self.values.extend([0.0, f64::NAN]);
        self.values.extend_from_slice(point.values());
        self.values.resize(start + spec.columns.len(), f64::NAN);
        self.outcomes.push((Status::Converged, Cow::default()));
    }

    fn last_row(&mut self, spec: &Spec) -> &mut [f64] {
        let start = self.values.len() - spec.columns.len();
        &mut self.values[start..]
    }

    pub fn set_iterations(&mut self, spec: &Spec, iterations: usize) {
        self.last_row(spec)[0] = iterations as f64;
    }

    pub fn set_metrics(&mut self, spec: &Spec, residual: f64, metrics: &[f64]) {
        let row = self.last_row(spec);
        row[1] = residual;
        for (&value, place) in metrics.iter().zip(&spec.metric_places) {
            place.iter().for_each(|&place| row[place] = value);
        }
    }

    pub fn fail(&mut self, failure: Failure) {
        if let Some(last) = self.outcomes.last_mut() {
            *last = (failure.status, failure.message.into());
        }
    }

    /// Adds to the message of a point that has converged.
    pub fn remark(&mut self, remark: &str) {
        if let Some((_, message)) = self.outcomes.last_mut() {
            let separator = if message.is_empty() { "" } else { "; " };
            *message = format!("{message}{separator}{remark}").into();
        }
    }

    pub fn add_details(
        &mut self,
        spec: &Spec,
        number: u64,
        details: Details,
        equilibrium: &Equilibrium,
        bunches: &[Bunch],
    ) {
        if details.bunches {
            metrics::bunch::rows(
                equilibrium,
                &spec.outline,
                bunches,
                &mut self.bunches.values,
            );
            self.bunches
                .number(number, equilibrium.machine().fill.buckets().len());
        }
        if details.profiles {
            let count = metrics::profile::rows(equilibrium, &mut self.profiles.values);
            self.profiles.number(number, count);
        }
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
    pub fn extend(&mut self, other: &Self) {
        self.values.extend_from_slice(&other.values);
        self.outcomes.extend_from_slice(&other.outcomes);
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
