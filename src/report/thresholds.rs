//! What the summary and the page say of a threshold study, and its figures.

use std::collections::BTreeMap;

use plotters::style::BLACK;

use super::chart::{self, Series};
use super::grid::axis::{Axis, off_cuts};
use super::scale::{COLOURS, GREY, Look, Scale, VERMILION};
use super::{Figure, Section};
use crate::columns::lowered;
use crate::spec::{LEADING_COLUMNS, Point, Threshold};
use crate::store::{Kind, Row, Snapshot};
use crate::study::ranking::Answer;
use crate::units::{Unit, engineering, significant};
use crate::{Error, Spec};

/// The summary lists so many ranges, and the figures draw so many.
pub const MOST_LISTED: usize = 40;
const MOST_DRAWN: usize = 4000;
/// A crossing is found to 1e-4 of its range, which may be a small part of its value.
const DIGITS_OF_RANGE: f64 = 4.0;

/// What has been found at one point of the grid.
pub struct Range {
    number: u64,
    threshold: Option<Threshold>,
    /// The first evaluation, at `from`.
    first: Row,
    pub crossings: Vec<Row>,
}

/// Reads the finished ranges that are `wanted`, up to the `most`.
pub fn read(
    spec: &Spec,
    snapshot: &Snapshot,
    wanted: impl Fn(u64) -> bool,
    most: usize,
) -> Result<Vec<Range>, Error> {
    let mut ranges = BTreeMap::new();
    let is_finished = |number: u64| !snapshot.open.iter().any(|open| open.contains(&number));
    for kind in [Kind::Points, Kind::Thresholds] {
        for batch in snapshot.batches(kind, None)? {
            let batch = batch?;
            for (row, &number) in batch
                .numbers("search")
                .unwrap_or_default()
                .iter()
                .enumerate()
            {
                let number = number as u64;
                let is_new = ranges.len() < most && !ranges.contains_key(&number);
                if kind == Kind::Points && is_new && wanted(number) && is_finished(number) {
                    let first = Row::of(&batch, row);
                    let threshold = Point::of_row(spec, &first).threshold().ok().flatten();
                    ranges.insert(
                        number,
                        Range {
                            number,
                            threshold,
                            first,
                            crossings: Vec::new(),
                        },
                    );
                } else if let (Kind::Thresholds, Some(range)) = (kind, ranges.get_mut(&number)) {
                    range.crossings.push(Row::of(&batch, row));
                }
            }
        }
    }
    Ok(ranges.into_values().collect())
}

impl Range {
    fn starts_inside(&self, spec: &Spec) -> bool {
        let cell = |column: usize| self.first.number(&spec.columns[column].name);
        self.first.contains_key("residual")
            && self
                .threshold
                .as_ref()
                .is_some_and(|own| own.broken(cell).is_none())
    }

    /// What is said of a range without a crossing.
    fn verdict(&self, spec: &Spec) -> &'static str {
        if self.starts_inside(spec) {
            "passes throughout"
        } else {
            "passes nowhere"
        }
    }

    /// The value at a crossing, to the digits that were found.
    fn value(&self, spec: &Spec, row: &Row) -> String {
        let variable = &spec.parameters[spec.axes.len()];
        let [low, high] = spec.variables[0].bounds;
        let value = row.number(&variable.column);
        let digits =
            (DIGITS_OF_RANGE + (value.abs() / (high - low)).log10().ceil().max(0.0)).min(15.0);
        let (size, symbol) = variable.unit.scaled_for(value);
        format!("{} {symbol}", significant(value / size, digits as usize))
            .trim_end()
            .into()
    }
}

/// What is sought, as a heading.
pub fn title(spec: &Spec) -> String {
    let variable = &spec.parameters[spec.axes.len()];
    let Ok(Some(threshold)) = Point::new(spec).threshold() else {
        return format!("Thresholds in {}", variable.path());
    };
    let is_scanned = |name: &str| {
        spec.parameters
            .iter()
            .any(|parameter| parameter.constrained_column() == Some(name))
    };
    let constraints = threshold.constraints.iter().map(|constraint| {
        match &spec.columns[constraint.column].name {
            name if is_scanned(name) => format!("the limit on {name}"),
            _ => super::verdict::constraint(spec, constraint),
        }
    });
    let [from, to] = [threshold.from, threshold.to].map(|end| engineering(end, variable.unit));
    format!(
        "Thresholds of {}, as {} goes from {from} to {to}",
        constraints.collect::<Vec<_>>().join(" and "),
        variable.path()
    )
}

/// A line for each crossing, and for each range without one, after the header.
pub fn table(spec: &Spec, ranges: &[Range]) -> Vec<Vec<String>> {
    let parameters = spec
        .parameters
        .iter()
        .map(|parameter| parameter.column.clone());
    let mut lines = vec![
        parameters
            .chain(["change", "cause", "point"].map(String::from))
            .collect::<Vec<_>>(),
    ];
    for range in ranges {
        let along = |axis: usize| {
            spec.parameters[axis].show(spec.axes[axis].at(spec.index_along(axis, range.number)))
        };
        let place = || (0..spec.axes.len()).map(along);
        for row in &range.crossings {
            let words =
                ["change", "cause"].map(|name| row.text(name).unwrap_or_default().to_owned());
            lines.push(
                place()
                    .chain([range.value(spec, row)])
                    .chain(words)
                    .chain([row["point"].to_string()])
                    .collect(),
            );
        }
        if range.crossings.is_empty() {
            lines.push(
                place()
                    .chain(["none".into(), range.verdict(spec).into()])
                    .collect(),
            );
        }
    }
    lines
}

/// What the table leaves out, and what the study cannot have seen.
pub fn remarks(spec: &Spec, snapshot: &Snapshot, answer: &Answer, ranges: &[Range]) -> Vec<String> {
    let rest = snapshot.done() - ranges.len() as u64;
    let mut lines = Vec::from_iter(
        (rest > 0 && answer.selection.is_empty())
            .then(|| format!("The crossings of {rest} more ranges are in thresholds.parquet.")),
    );
    if let Some(threshold) = ranges.first().and_then(|range| range.threshold.as_ref()) {
        let unit = spec.parameters[spec.axes.len()].unit;
        let spacing = (threshold.to - threshold.from).abs() / (threshold.points - 1) as f64;
        lines.extend((unit != Unit::Whole || spacing > 1.0).then(|| {
            format!(
                "A band narrower than {} can be missed; threshold.points sets that.",
                crate::units::rounded(spacing, unit)
            )
        }));
        lines.extend(super::verdict::untested(spec, &ranges[0].first));
    }
    lines
}

/// The figures, and the crossing whose bunches are worth showing.
pub fn section(
    spec: &Spec,
    snapshot: &Snapshot,
    axes: &[Axis],
) -> Result<(Section, Option<Row>), Error> {
    let compared = axes.iter().position(Axis::is_overlaid);
    let mut figures = Vec::new();
    for (index, axis) in axes
        .iter()
        .enumerate()
        .rev()
        .filter(|(index, _)| axes.len() == 1 || Some(*index) != compared)
    {
        let other = compared.filter(|&other| other != index);
        let free = 1 << index | other.map_or(0, |other| 1 << other);
        let ranges = read(
            spec,
            snapshot,
            |number| off_cuts(axes, number) & !free == 0,
            MOST_DRAWN,
        )?;
        figures.push(boundary(
            spec,
            axis,
            other.map(|other| &axes[other]),
            &ranges,
            super::grid::axis::cuts(axes, free),
        )?);
    }
    let at_cuts = read(spec, snapshot, |number| off_cuts(axes, number) == 0, 1)?;
    for range in &at_cuts {
        figures.extend(constraints(
            spec,
            snapshot,
            range,
            super::grid::axis::cuts(axes, 0),
        )?);
    }
    let shown = at_cuts
        .first()
        .map(|range| range.crossings.first().unwrap_or(&range.first).clone());
    Ok((Section::new("Thresholds", figures), shown))
}

/// The crossings against one axis, with a line for each cause, and for each variant of `compared`.
fn boundary(
    spec: &Spec,
    axis: &Axis,
    compared: Option<&Axis>,
    ranges: &[Range],
    cuts: Vec<String>,
) -> Result<Figure, Error> {
    let variable = &spec.columns[LEADING_COLUMNS + spec.axes.len()];
    let mut sorted: Vec<&Range> = ranges.iter().collect();
    sorted.sort_by_key(|range| {
        (
            compared.map(|other| other.index(range.number)),
            axis.rank(axis.index(range.number)),
        )
    });
    let place = |range: &Range| axis.place(axis.index(range.number));
    let variant = |range: &Range| {
        compared.map_or(String::new(), |other| {
            other.parameter.show(other.index(range.number) as f64) + ": "
        })
    };
    // A line joins the crossings that have the same label and the same place in their ranges.
    let key = |range: &Range, row: &Row| {
        (
            format!(
                "{}{}",
                variant(range),
                row.text("cause").unwrap_or_default()
            ),
            row.number("crossing") as usize,
        )
    };
    let mut keys: Vec<(String, usize)> = Vec::new();
    for own in sorted
        .iter()
        .flat_map(|range| range.crossings.iter().map(|row| key(range, row)))
    {
        keys.extend((!keys.contains(&own)).then_some(own));
    }
    let look = if axis.parameter.variants.is_empty() {
        Look::Beads
    } else {
        Look::Dots
    };
    let mut labels: Vec<&str> = Vec::new();
    let mut series = Vec::new();
    for own in &keys {
        let known = labels.iter().position(|label| *label == own.0);
        labels.extend(known.is_none().then_some(own.0.as_str()));
        let value = |range: &Range| {
            range
                .crossings
                .iter()
                .find(|row| key(range, row) == *own)
                .map_or(f64::NAN, |row| row.number(&variable.name))
        };
        let colour = COLOURS[known.unwrap_or(labels.len() - 1) % (COLOURS.len() - 2)];
        series.push(Series::new(
            if known.is_none() { &own.0 } else { "" },
            look,
            colour,
            sorted.iter().map(|range| (place(range), value(range))),
        ));
    }
    for (is_inside, look, colour) in [(true, Look::Dots, GREY), (false, Look::Crosses, BLACK)] {
        let those: Vec<_> = sorted
            .iter()
            .filter(|range| range.crossings.is_empty() && range.starts_inside(spec) == is_inside)
            .collect();
        let end = |range: &Range| {
            range
                .threshold
                .as_ref()
                .map_or(f64::NAN, |own| if is_inside { own.to } else { own.from })
        };
        let label = those.first().map_or("", |range| range.verdict(spec));
        series.push(Series::new(
            label,
            look,
            colour,
            those.iter().map(|range| (place(range), end(range))),
        ));
    }
    let caption = format!(
        "The threshold in the {} ({}) against the {}, coloured by its cause.",
        lowered(&variable.label),
        variable.name,
        lowered(&axis.parameter.label)
    );
    chart::figure(
        format!("threshold-by-{}", axis.parameter.column),
        caption,
        [
            &axis.scale(false),
            &Scale::new(
                &format!("Threshold {}", lowered(&variable.label)),
                variable.unit,
            ),
        ],
        series,
    )
    .map(|figure| figure.at(&cuts))
}

/// Each constrained column along one range.
fn constraints(
    spec: &Spec,
    snapshot: &Snapshot,
    range: &Range,
    cuts: Vec<String>,
) -> Result<Vec<Figure>, Error> {
    let Some(threshold) = &range.threshold else {
        return Ok(Vec::new());
    };
    let variable = &spec.columns[LEADING_COLUMNS + spec.axes.len()];
    let first = range.first["point"] as u64;
    let most = threshold.points as u64 + 15 * range.crossings.len() as u64;
    let table = snapshot.rows(Kind::Points, first..first + most, None)?;
    let mut rows: Vec<usize> = (0..table.rows())
        .filter(|&row| table.number("search", row) == range.number as f64)
        .collect();
    let x = |row: usize| table.number(&variable.name, row);
    rows.sort_by(|&a, &b| x(a).total_cmp(&x(b)));
    let figure = |limits: &[crate::spec::Constraint]| {
        let column = &spec.columns[limits[0].column];
        let point = |&row: &usize| (x(row), table.number(&column.name, row));
        let level = |limit: &crate::spec::Constraint| {
            [
                (threshold.from, limit.value),
                (threshold.to, limit.value),
                (f64::NAN, f64::NAN),
            ]
        };
        let failed = rows.iter().map(point).filter(|point| point.1.is_nan());
        let series = vec![
            Series::new(
                "constraint",
                Look::Dashed,
                GREY,
                limits.iter().flat_map(level),
            ),
            Series::new("", Look::Beads, COLOURS[0], rows.iter().map(point)),
            Series::new(
                "no value",
                Look::Crosses,
                BLACK,
                failed.map(|point| (point.0, f64::NEG_INFINITY)),
            ),
            Series {
                colour: VERMILION,
                ..Series::uprights(
                    "threshold",
                    range.crossings.iter().map(|row| row.number(&variable.name)),
                )
            },
        ];
        let caption = format!(
            "{} against the {}.",
            column.title(),
            lowered(&variable.label)
        );
        chart::figure(
            format!("{}-by-{}", column.name, variable.name),
            caption,
            [&Scale::of(variable), &Scale::of(column)],
            series,
        )
        .map(|figure| figure.at(&cuts))
    };
    threshold
        .constraints
        .chunk_by(|a, b| a.column == b.column)
        .map(figure)
        .collect()
}
