//! The rows of solved points, gathered until they become tables.

use std::borrow::Cow;

use super::sampler::Sample;
use crate::Spec;
use crate::columns::Column;
use crate::columns::MODE_KIND;
use crate::columns::statistics::Estimate;
use crate::equilibrium::{Failure, Status};
use crate::metrics;
use crate::metrics::point::Findings;
use crate::spec::{Design, LEADING_COLUMNS, Parameter, Point, Study};
use crate::stability::growth::Mode;
use crate::store::{Data, Kind, Table};
use crate::units::Unit;

/// The endings of an optimum's further columns for each statistic: its sampling error, and both
/// again from fresh draws.
pub const CONFIRMATIONS: [&str; 3] = ["_error", "_fresh", "_fresh_error"];

/// The endings of an optimum's columns for each variable, with `stability`: how far it can fall and
/// rise before the beam turns unstable.
pub const MARGINS: [&str; 2] = ["_margin_down", "_margin_up"];

/// What is done with a point's tolerances. Each does more than the one before.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub enum Sampling {
    None,
    /// The samples give the point's statistics.
    #[default]
    Summed,
    /// The samples are solved, and also get rows of their own.
    Kept,
    /// The statistics are also found from fresh draws.
    Confirmed,
}

/// Which rows a point gives besides its own.
#[derive(Clone, Copy, Debug, Default)]
pub struct Details {
    pub bunches: bool,
    pub profiles: bool,
    pub modes: bool,
    /// The coherent response against frequency, which only figures use.
    pub response: bool,
    pub sampling: Sampling,
}

impl Details {
    /// Only the nominal machine's own row is wanted.
    pub const NOMINAL: Self = Self {
        bunches: false,
        profiles: false,
        modes: false,
        response: false,
        sampling: Sampling::None,
    };

    /// Its bunches and their profiles are wanted too.
    pub const SHAPES: Self = Self {
        bunches: true,
        profiles: true,
        ..Self::NOMINAL
    };

    pub fn of(spec: &Spec) -> Self {
        Self {
            bunches: spec.stores_bunches(),
            profiles: spec.stores_profiles(),
            modes: spec.outline.stability && spec.has_few_results(),
            response: false,
            sampling: match spec.tolerances {
                Some(_) if spec.study() == Study::Search => Sampling::Confirmed,
                Some(_) if spec.has_few_results() => Sampling::Kept,
                _ => Sampling::Summed,
            },
        }
    }

    /// Asks for every table that this spec can give of a nominal machine.
    pub fn all(spec: &Spec) -> Self {
        Self {
            bunches: true,
            profiles: true,
            modes: spec.outline.stability,
            response: true,
            sampling: Sampling::None,
        }
    }

    pub fn kinds(self) -> impl Iterator<Item = Kind> {
        let all = [
            (Kind::Bunches, self.bunches),
            (Kind::Profiles, self.profiles),
            (Kind::Modes, self.modes),
            (Kind::Samples, self.sampling >= Sampling::Kept),
        ];
        all.into_iter()
            .filter_map(|(kind, wanted)| wanted.then_some(kind))
    }
}

/// What a row of the thresholds says besides the columns of its point.
#[derive(Clone, Debug, Default)]
pub struct Crossing {
    /// Its place among the crossings of one range.
    pub number: usize,
    pub is_lost: bool,
    pub cause: String,
}

/// A point's columns of text.
#[derive(Clone, Debug)]
struct Outcome {
    status: Status,
    message: Cow<'static, str>,
    mode_kind: Cow<'static, str>,
}

/// The rows of some neighbouring points.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    /// The points' numbers, row by row, in the spec's columns.
    pub values: Vec<f64>,
    outcomes: Vec<Outcome>,
    bunches: Detail,
    profiles: Detail,
    modes: Detail,
    /// The kind of each of those modes.
    mode_kinds: Vec<Cow<'static, str>>,
    samples: Detail,
    /// The number, the status and the message of each of those samples.
    fates: Vec<(usize, Status, String)>,
    /// For each statistic of an optimum, the values of [`CONFIRMATIONS`].
    confirmations: Vec<f64>,
    /// For each variable of an optimum, the values of [`MARGINS`].
    pub margins: Vec<f64>,
    /// Frequencies of the last point, each with its coherent response.
    pub response: Vec<(f64, f64)>,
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

/// The lengths of the details of some [`Rows`], in points and in values.
#[derive(Clone, Copy)]
pub struct Mark([(usize, usize); 4]);

impl Rows {
    fn all_details(&mut self) -> [&mut Detail; 4] {
        [
            &mut self.bunches,
            &mut self.profiles,
            &mut self.modes,
            &mut self.samples,
        ]
    }

    pub fn mark(&mut self) -> Mark {
        Mark(
            self.all_details()
                .map(|detail| (detail.points.len(), detail.values.len())),
        )
    }

    /// Removes what the last point has added to the details, which may be half written.
    pub fn drop_details_since(&mut self, mark: Mark) {
        for (detail, (points, values)) in self.all_details().into_iter().zip(mark.0) {
            detail.points.truncate(points);
            detail.values.truncate(values);
        }
        self.mode_kinds.truncate(self.modes.points.len());
        self.fates.truncate(self.samples.points.len());
        if let Some(last) = self.outcomes.last_mut() {
            last.mode_kind = Cow::default();
        }
    }

    /// The row of a point that was not worth solving.
    pub fn invalid(spec: &Spec, point: &Point, message: String) -> Self {
        let mut rows = Self::default();
        rows.open(spec, point);
        rows.fail(Failure::new(Status::Invalid, message));
        rows
    }

    /// Adds a row with only its parameters. The calls that follow fill it in.
    pub fn open(&mut self, spec: &Spec, point: &Point) {
        let start = self.values.len();
        self.values.extend([0.0, f64::NAN]);
        let values = point.values().iter().zip(&point.design().is_inert);
        self.values
            .extend(values.map(|(&value, &is_inert)| if is_inert { f64::NAN } else { value }));
        self.values.resize(start + spec.columns.len(), f64::NAN);
        self.outcomes.push(Outcome {
            status: Status::Converged,
            message: Cow::default(),
            mode_kind: Cow::default(),
        });
    }

    fn last_row(&mut self, spec: &Spec) -> &mut [f64] {
        let start = self.values.len() - spec.columns.len();
        &mut self.values[start..]
    }

    pub fn set_iterations(&mut self, spec: &Spec, iterations: usize) {
        self.last_row(spec)[0] = iterations as f64;
    }

    pub fn set_metrics(&mut self, spec: &Spec, design: &Design, residual: f64, metrics: &[f64]) {
        let row = self.last_row(spec);
        row[1] = residual;
        for (&value, &place) in metrics.iter().zip(&spec.metric_places) {
            // A parameter that shares a metric's column keeps it, unless this design lacks the parameter.
            if design.is_inert.get(place - LEADING_COLUMNS) != Some(&false) {
                row[place] = value;
            }
        }
    }

    pub fn fail(&mut self, failure: Failure) {
        if let Some(last) = self.outcomes.last_mut() {
            (last.status, last.message) = (failure.status, failure.message.into());
        }
    }

    /// Adds to the message of a point that has converged.
    pub fn remark(&mut self, remark: &str) {
        if let Some(Outcome { message, .. }) = self.outcomes.last_mut() {
            let separator = if message.is_empty() { "" } else { "; " };
            *message = format!("{message}{separator}{remark}").into();
        }
    }

    /// Names the fastest of the point's modes, and lists so many of them.
    pub fn add_modes(&mut self, design: &Design, number: u64, modes: &[Mode], listed: usize) {
        let names: Vec<&str> = design.cavity_names.iter().map(String::as_str).collect();
        if let (Some(last), Some(fastest)) = (self.outcomes.last_mut(), modes.first()) {
            last.mode_kind = fastest.kind.describe(&names).into();
        }
        for mode in modes.iter().take(listed) {
            self.modes.number(number, 1);
            self.modes.values.extend(metrics::growth::mode_values(mode));
            self.mode_kinds.push(mode.kind.describe(&names).into());
        }
    }

    pub fn add_details(
        &mut self,
        design: &Design,
        number: u64,
        details: Details,
        findings: &Findings,
    ) {
        let equilibrium = findings.beam.equilibrium;
        if details.bunches {
            metrics::bunch::rows(
                &findings.beam,
                findings.growth,
                &design.outline,
                &mut self.bunches.values,
            );
            self.bunches
                .number(number, equilibrium.machine().fill.buckets().len());
        }
        if let Some(coherent) = findings.coherent.filter(|_| details.response) {
            self.response.clone_from(&coherent.curve);
        }
        if details.profiles {
            let count = metrics::profile::rows(equilibrium, &mut self.profiles.values);
            self.profiles.number(number, count);
        }
    }

    pub fn add_samples(&mut self, number: u64, samples: Vec<Sample>) {
        self.samples.number(number, samples.len());
        for (index, sample) in samples.into_iter().enumerate() {
            self.samples.values.extend(sample.values);
            self.fates.push((index, sample.status, sample.message));
        }
    }

    pub fn confirm(&mut self, own: &[Estimate], fresh: &[Estimate]) {
        self.confirmations = own
            .iter()
            .zip(fresh)
            .flat_map(|(own, fresh)| [own.error, fresh.value, fresh.error])
            .collect();
    }

    pub fn count(&self) -> u64 {
        self.outcomes.len() as u64
    }

    pub fn cells(&self) -> usize {
        self.values.len() + self.bunches.values.len() + self.profiles.values.len()
    }

    /// The failure of the last point, if it failed.
    pub fn failure(&self) -> Option<Failure> {
        self.outcomes
            .last()
            .filter(|outcome| outcome.status != Status::Converged)
            .map(|outcome| Failure::new(outcome.status, outcome.message.clone()))
    }

    /// The status of the last point if it failed, and otherwise the name of its fastest mode.
    pub fn fate(&self) -> String {
        self.outcomes
            .last()
            .map_or("", |last| match last.status {
                Status::Converged => &last.mode_kind,
                status => status.name(),
            })
            .into()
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
        let texts = |of: fn(&Outcome) -> Cow<'static, str>| {
            Data::Text(self.outcomes.iter().map(of).collect())
        };
        let mut table = Table::default()
            .with("point", numbers())
            .with("status", texts(|outcome| outcome.status.name().into()))
            .with("message", texts(|outcome| outcome.message.clone()));
        if let Some(search) = search {
            table = table
                .with(
                    "search",
                    Data::Whole(vec![search as f64; self.outcomes.len()]),
                )
                .with("evaluation", numbers());
        }
        table = table.with_rows(&spec.columns, &self.values);
        for axis in spec
            .parameters
            .iter()
            .filter(|axis| !axis.variants.is_empty())
        {
            table.name_places(&axis.column, &axis.variants);
        }
        if spec.outline.stability {
            table.with(MODE_KIND, texts(|outcome| outcome.mode_kind.clone()))
        } else {
            table
        }
    }

    /// The optima's table, with the one point of these rows, if any.
    pub fn optima(&self, spec: &Spec, evaluation: u64, search: u64, feasible: bool) -> Table {
        let rows = self.outcomes.len();
        let mut table = self
            .points(spec, evaluation, Some(search))
            .with("feasible", Data::Flag(vec![f64::from(feasible); rows]));
        let statistics = spec
            .tolerances
            .iter()
            .flat_map(|tolerances| &tolerances.statistics);
        let names = statistics.flat_map(|statistic| {
            CONFIRMATIONS.map(|ending| statistic.column.name.clone() + ending)
        });
        let variables = spec.parameters[spec.axes.len()..]
            .iter()
            .filter(|_| spec.outline.stability);
        let margins =
            variables.flat_map(|variable| MARGINS.map(|ending| variable.column.clone() + ending));
        for (names, values) in [
            (names.collect::<Vec<_>>(), &self.confirmations),
            (margins.collect(), &self.margins),
        ] {
            for (index, name) in names.iter().enumerate() {
                let value = values.get(index).copied().unwrap_or(f64::NAN);
                table = table.with(name, Data::Number(vec![value; rows]));
            }
        }
        table
    }

    /// The thresholds' table, with the one point of these rows, if any.
    pub fn thresholds(
        &self,
        spec: &Spec,
        evaluation: u64,
        search: u64,
        crossing: &Crossing,
    ) -> Table {
        let rows = self.outcomes.len();
        let change = if crossing.is_lost { "lost" } else { "regained" };
        self.points(spec, evaluation, Some(search))
            .with("crossing", Data::Whole(vec![crossing.number as f64; rows]))
            .with("change", Data::Text(vec![change.into(); rows]))
            .with(
                "cause",
                Data::Text(vec![crossing.cause.clone().into(); rows]),
            )
    }

    fn samples(&self, spec: &Spec) -> Table {
        let columns = spec.tolerances.iter().flat_map(|tolerances| {
            tolerances
                .errors
                .iter()
                .map(Parameter::as_column)
                .chain(tolerances.metrics.clone())
        });
        let fates = || self.fates.iter();
        self.samples
            .table(&[])
            .with(
                "sample",
                Data::Whole(fates().map(|fate| fate.0 as f64).collect()),
            )
            .with(
                "status",
                Data::Text(fates().map(|fate| fate.1.name().into()).collect()),
            )
            .with(
                "message",
                Data::Text(fates().map(|fate| fate.2.clone().into()).collect()),
            )
            .with_rows(&columns.collect::<Vec<_>>(), &self.samples.values)
    }

    /// One of the tables of [`Details`].
    pub fn detail(&self, spec: &Spec, kind: Kind) -> Table {
        match kind {
            Kind::Bunches => self.bunches.table(&metrics::bunch::columns(&spec.outline)),
            Kind::Profiles => self.profiles.table(&metrics::profile::columns()),
            Kind::Samples => self.samples(spec),
            _ => self
                .modes
                .table(&metrics::growth::mode_columns())
                .with(MODE_KIND, Data::Text(self.mode_kinds.clone())),
        }
    }

    /// The tables of details that a run of this spec stores.
    pub fn details(&self, spec: &Spec) -> impl Iterator<Item = (Kind, Table)> {
        Details::of(spec)
            .kinds()
            .map(|kind| (kind, self.detail(spec, kind)))
    }

    /// A table of this kind with no rows.
    pub fn shape(spec: &Spec, kind: Kind) -> Table {
        let none = Self::default();
        match kind {
            Kind::Points => none.points(spec, 0, (!spec.study().rows_are_results()).then_some(0)),
            Kind::Optima => none.optima(spec, 0, 0, false),
            Kind::Thresholds => none.thresholds(spec, 0, 0, &Crossing::default()),
            Kind::Journal => Table::default().with_rows(&journal_columns(), &[]),
            _ => none.detail(spec, kind),
        }
    }
}

pub fn journal_columns() -> [Column; 3] {
    [
        Column::new("point", Unit::Whole, "The evaluation"),
        Column::new(
            "function",
            Unit::Whole,
            "0 for the objective, then each constraint; −1 for the values that a row withholds",
        ),
        Column::new("value", Unit::Number, "One of its pieces"),
    ]
}
