//! The metrics of a whole point: the summaries over its bunches, and those of the beam as one.

use std::sync::LazyLock;

use super::bunch::{self, Beam, BunchMetric, Extent, Measured, Source, Summary};
use super::{Metric, cavity, growth};
use crate::columns::{Better, Column, Outline, RATE};
use crate::stability::coherent::Coherent;
use crate::stability::growth::Growth;
use crate::units::Unit;

/// All that has been found out about a point.
pub struct Findings<'a> {
    pub beam: Beam<'a>,
    pub loop_gain: Option<f64>,
    pub growth: Option<&'a Growth>,
    pub coherent: Option<&'a Coherent>,
}

/// What the metrics of the whole beam follow from.
struct Totals {
    /// The mean of `ξ²/R`.
    loss_rate: f64,
    flat_fraction: f64,
    loop_gain: f64,
}

const OF_BEAM: [Metric<Totals>; 3] = [
    Metric::<Totals>::new(
        ["beam_lifetime_ratio", "Whole-beam lifetime gain"],
        Unit::Number,
        "Σξ / Σ(ξ²/R): lifetime of the whole beam over that of equal bunches of natural length",
        |totals| totals.loss_rate.recip(),
    )
    .better(Better::More),
    Metric::<Totals>::new(
        ["flat_top_fraction", "Fraction of flat bunches"],
        Unit::Number,
        "Fraction of the bunches whose flatness reaches `metrics.flat_top_threshold`",
        |totals| totals.flat_fraction,
    )
    .better(Better::More)
    .stepwise(),
    Metric::<Totals>::new(
        ["loop_gain", "Beam-loading gain"],
        Unit::Number,
        "The beam-loading gain: the rightmost eigenvalue of the beam-loading loop; from 1 up the beam leaves the equilibrium",
        |totals| totals.loop_gain,
    )
    .better(Better::Less),
];

/// The bunch metrics that have summaries, in the order of those. The ones that every study has come
/// before the beam's columns, and the `optional` ones after.
fn summed(optional: bool, outline: &Outline) -> impl Iterator<Item = &'static BunchMetric> {
    static ORDERED: LazyLock<Vec<&BunchMetric>> = LazyLock::new(|| {
        let mut metrics: Vec<_> = bunch::METRICS
            .iter()
            .filter(|metric| !metric.summaries.is_empty())
            .collect();
        metrics.sort_by_key(|metric| metric.place);
        metrics
    });
    ORDERED
        .iter()
        .copied()
        .filter(move |metric| metric.needs.is_some() == optional && metric.applies_to(outline))
}

pub fn columns(outline: &Outline) -> Vec<Column> {
    let summaries = |optional: bool| {
        summed(optional, outline).flat_map(|metric| {
            metric
                .summaries
                .iter()
                .map(|&summary| metric.summary_column(summary))
        })
    };
    let mut columns: Vec<Column> = summaries(false).collect();
    columns.extend(OF_BEAM.iter().map(Metric::column));
    columns.extend(growth::point_columns(outline).filter(|_| outline.stability));
    if outline.absolute_lifetime {
        let definition = "Touschek lifetime of the whole beam, from `ring.touschek`";
        columns.push(Column {
            better: Some(Better::More),
            ..Column::new("lifetime_s", Unit::Time, definition)
                .labelled("Whole-beam Touschek lifetime")
        });
    }
    columns.extend(summaries(true));
    columns.extend(outline.intrabeam.then(|| {
        Column::new(
            "coulomb_log",
            Unit::Number,
            "With `intrabeam`: the Coulomb logarithm that was used, as the mean over the bunches",
        )
        .labelled("Coulomb logarithm")
    }));
    columns.extend(outline.tuned.iter().flat_map(cavity::columns));
    columns
}

/// Appends the values of [`columns`].
pub fn row(findings: &Findings, outline: &Outline, flat_top: f64, values: &mut Vec<f64>) {
    let beam = &findings.beam;
    let count = beam.bunches.len() as f64;
    let mut of_bunches = Vec::with_capacity(beam.bunches.len());
    let mut add_summaries = |optional: bool, values: &mut Vec<f64>| {
        for metric in summed(optional, outline) {
            of_bunches.clear();
            metric.values(beam, &mut of_bunches);
            let extent = beam.equilibrium.arch().dispatch(
                #[inline(always)]
                || Extent::of(&of_bunches),
            );
            values.extend(
                metric
                    .summaries
                    .iter()
                    .map(|&summary| extent.summary(summary)),
            );
        }
    };
    add_summaries(false, values);
    let (mut loss_rates, mut flat) = (0.0, 0_u32);
    for bunch in beam.bunches {
        loss_rates += bunch.charge_ratio / bunch.lifetime_ratio;
        flat += u32::from(bunch.flatness >= flat_top);
    }
    let totals = Totals {
        loss_rate: loss_rates / count,
        flat_fraction: f64::from(flat) / count,
        loop_gain: findings.loop_gain.unwrap_or(f64::NAN),
    };
    values.extend(OF_BEAM.iter().map(|metric| metric.of(&totals)));
    if outline.stability {
        growth::point_row(findings.growth, findings.coherent, outline, values);
    }
    if outline.absolute_lifetime {
        let losses = beam
            .bunches
            .iter()
            .map(|bunch| bunch.charge_ratio / bunch.lifetime());
        values.push(count / losses.sum::<f64>());
    }
    add_summaries(true, values);
    if outline.intrabeam {
        let logs: Vec<f64> = beam.bunches.iter().map(|bunch| bunch.coulomb_log).collect();
        values.push(Extent::of(&logs).mean);
    }
    for tuned in &outline.tuned {
        cavity::row(beam.equilibrium, tuned, values);
    }
}

/// The smooth functions that a column is the greatest of, or with `greatest` false the least of. A
/// search models each apart, which takes the corners out of a minimum over bunches. There are none
/// for a column that is no such extreme.
pub fn pieces(
    column: &str,
    greatest: bool,
    bunches: &[Measured],
    growth: Option<&Growth>,
) -> Option<Vec<f64>> {
    match (column, greatest) {
        (RATE, true) => return growth.map(growth::pieces),
        // Each bunch's lifetime is itself the lesser of two.
        ("lifetime_s_min", false) => {
            return Some(bunches.iter().flat_map(|bunch| bunch.lifetimes).collect());
        }
        _ => {}
    }
    let extremes: &[Summary] = if greatest {
        &[Summary::Max, Summary::Spread]
    } else {
        &[Summary::Min]
    };
    let (metric, summary) = bunch::METRICS
        .iter()
        .filter(|metric| !metric.stepwise)
        .flat_map(|metric| extremes.iter().map(move |&summary| (metric, summary)))
        .find(|(metric, summary)| metric.summary_column(*summary).name == column)?;
    let Source::Measured(of_all) = metric.source else {
        return None;
    };
    let mut values = Vec::new();
    of_all(bunches, &mut values);
    if summary != Summary::Spread {
        return Some(values);
    }
    let extent = Extent::of(&values);
    let above_least = values.iter().map(|value| value - extent.least);
    Some(
        above_least
            .chain(values.iter().map(|value| extent.greatest - value))
            .collect(),
    )
}
