//! How the samples of one point spread, and which error matters most.

use nalgebra::{Matrix3, Vector3};

use super::chart::{self, Series};
use super::scale::{COLOURS, Look, Scale};
use super::{Figure, Section};
use crate::columns::{Column, statistics};
use crate::spec::{Goal, Parameter, Point, Tolerances};
use crate::store::{Kind, Row, Snapshot, Table};
use crate::study::rows::{Details, Sampling};
use crate::study::worker::Worker;
use crate::units::Unit;
use crate::{Error, Spec};

const MOST_METRICS: usize = 4;
const MOST_CAUSES: usize = 4;

/// The page's section on tolerances. There is none without them, or for a point that failed.
pub fn section(
    spec: &Spec,
    snapshot: &Snapshot,
    goal: &Goal,
    row: &Row,
) -> Result<Option<Section>, Error> {
    let (Some(tolerances), Ok(Some(draws))) = (&spec.tolerances, Point::of_row(spec, row).draws())
    else {
        return Ok(None);
    };
    let samples = samples(spec, snapshot, row)?;
    let mut table = vec![vec![
        String::new(),
        "Source of error".into(),
        "Part of the variance".into(),
    ]];
    let mut figures = Vec::new();
    for metric in shown(spec, tolerances, goal)
        .into_iter()
        .filter(|_| samples.rows() > 0)
    {
        let values = samples.numbers(&metric.name).unwrap_or_default();
        figures.push(distribution(metric, values, row)?);
        let causes = causes(tolerances, &samples, values, draws.fill_noise > 0.0);
        for (place, (error, fraction)) in causes.iter().take(MOST_CAUSES).enumerate() {
            table.push(vec![
                if place == 0 {
                    metric.name.clone()
                } else {
                    String::new()
                },
                error.map_or("The fill's noise and the rest".into(), |error| {
                    error.label.clone()
                }),
                format!("{:.0}%", 100.0 * fraction),
            ]);
        }
        if let Some(error) = causes.iter().find_map(|cause| cause.0) {
            figures.push(scatter(metric, error, &samples)?);
        }
    }
    let title = format!("Tolerances: the samples of point {}", row["point"]);
    Ok((!figures.is_empty()).then(|| Section {
        lead: "Each sample is the machine with one draw of all its random errors. The table says how much of each result's spread comes from each error.".into(),
        table: if table.len() > 1 { table } else { Vec::new() },
        ..Section::new(title, figures)
    }))
}

/// The point's samples as they are stored, or else the same samples solved again.
fn samples(spec: &Spec, snapshot: &Snapshot, row: &Row) -> Result<Table, Error> {
    let number = row["point"] as u64;
    if snapshot.is_finished() && snapshot.archive.kinds().any(|kind| kind == Kind::Samples) {
        let stored = snapshot.rows(Kind::Samples, number..number + 1, None)?;
        if stored.rows() > 0 {
            return Ok(stored);
        }
    }
    let details = Details {
        sampling: Sampling::Kept,
        ..Details::NOMINAL
    };
    Ok(Worker::alone(spec, Point::of_row(spec, row), number, details).detail(spec, Kind::Samples))
}

/// The metrics behind the goal, then the lifetime and the test of stability.
fn shown<'a>(spec: &Spec, tolerances: &'a Tolerances, goal: &Goal) -> Vec<&'a Column> {
    let named = goal
        .columns()
        .map(|column| spec.columns[column].name.as_str());
    let mut shown = Vec::new();
    for name in named.chain([spec.lifetime_column(), spec.stability_test().0]) {
        let name = statistics::stem(name).unwrap_or(name);
        let metric = tolerances.metrics.iter().find(|metric| metric.name == name);
        shown.extend(metric.filter(|metric| metric.unit != Unit::Flag && !shown.contains(metric)));
    }
    shown.truncate(MOST_METRICS);
    shown
}

fn distribution(metric: &Column, values: &[f64], row: &Row) -> Result<Figure, Error> {
    let mut sorted: Vec<f64> = values
        .iter()
        .copied()
        .filter(|value| !value.is_nan())
        .collect();
    sorted.sort_by(f64::total_cmp);
    let percentages = sorted
        .iter()
        .zip(1..)
        .map(|(&value, rank)| (value, 100.0 * f64::from(rank) / values.len() as f64));
    let series = vec![
        Series::new("samples", Look::Line, COLOURS[0], percentages),
        Series::uprights("nominal", row.get(&metric.name).copied()),
    ];
    let caption = format!(
        "{} in {} samples, of which {} have no value.",
        metric.title(),
        values.len(),
        values.len() - sorted.len()
    );
    let scales = [
        &Scale::of(metric),
        &Scale::new("Samples below this value (%)", Unit::Number),
    ];
    chart::figure(format!("spread-{}", metric.name), caption, scales, series)
}

fn scatter(metric: &Column, error: &Parameter, samples: &Table) -> Result<Figure, Error> {
    let points = (0..samples.rows().min(chart::MOST_POINTS)).map(|row| {
        (
            samples.number(&error.column, row),
            samples.number(&metric.name, row),
        )
    });
    chart::figure(
        format!("spread-{}-by-{}", metric.name, error.column),
        format!(
            "{} against {}, the setting whose error matters most to it.",
            metric.title(),
            error.path()
        ),
        [&Scale::new(&error.label, error.unit), &Scale::of(metric)],
        vec![Series::new("", Look::Dots, COLOURS[0], points)],
    )
}

/// Each error's fraction of a metric's variance, the largest first. The fill's noise, which has no
/// one number, gets what the others leave.
fn causes<'a>(
    tolerances: &'a Tolerances,
    samples: &Table,
    values: &[f64],
    has_noise: bool,
) -> Vec<(Option<&'a Parameter>, f64)> {
    let fraction = |error: &'a Parameter| {
        Some((
            Some(error),
            explained(samples.numbers(&error.column)?, values)?,
        ))
    };
    let mut causes: Vec<_> = tolerances.errors.iter().filter_map(fraction).collect();
    let rest = 1.0 - causes.iter().map(|cause| cause.1).sum::<f64>();
    causes.extend(has_noise.then_some((None, rest.max(0.0))));
    causes.sort_by(|a, b| b.1.total_cmp(&a.1));
    causes
}

/// The fraction of the variance of `values` that a parabola in `draws` explains. A line would miss an
/// error that harms on both sides of an optimum.
fn explained(draws: &[f64], values: &[f64]) -> Option<f64> {
    let pairs: Vec<[f64; 2]> = draws
        .iter()
        .zip(values)
        .map(|(&draw, &value)| [draw, value])
        .filter(|pair| !pair[1].is_nan())
        .collect();
    let count = pairs.len() as f64;
    let [draws, values] = [0, 1].map(|side| {
        let mean = pairs.iter().map(|pair| pair[side]).sum::<f64>() / count;
        let deviation = (pairs
            .iter()
            .map(|pair| (pair[side] - mean).powi(2))
            .sum::<f64>()
            / count)
            .sqrt();
        let varies = deviation > 1e-9 * mean.abs() && count > 4.0;
        varies.then(|| {
            pairs
                .iter()
                .map(|pair| (pair[side] - mean) / deviation)
                .collect::<Vec<_>>()
        })
    });
    let mut normal = 1e-9 * Matrix3::<f64>::identity();
    let mut projection = Vector3::zeros();
    for (draw, value) in draws?.into_iter().zip(values?) {
        let basis = Vector3::new(1.0, draw, draw * draw);
        normal += basis * basis.transpose() / count;
        projection += basis * value / count;
    }
    let fitted = projection.dot(&(normal.try_inverse()? * projection));
    // Less what two free numbers would explain by chance.
    Some((1.0 - (1.0 - fitted) * (count - 1.0) / (count - 3.0)).clamp(0.0, 1.0))
}
