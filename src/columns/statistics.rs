//! Percentiles and fractions of a metric over the samples of a point.
//!
//! A sample without a value is a NaN. It counts on the bad side, and a percentile that falls among
//! such samples is NaN too.

use super::{Better, Column, RATE, STABLE};
use crate::units::Unit;

const PERCENTILES: [(&str, f64); 3] = [("_p05", 0.05), ("_p50", 0.5), ("_p95", 0.95)];
const DEFAULT: [&str; 6] = [
    "lifetime_s_min",
    "lifetime_ratio_min",
    "flatness_min",
    "loop_gain",
    RATE,
    "emittance_x_m_max",
];

#[derive(Clone, Copy, Debug)]
enum Rule {
    /// The value at this fraction of the samples. Failed samples count as below all others, or
    /// above them. If the metric has no bad side, one failure leaves no value.
    Percentile {
        fraction: f64,
        failures_low: Option<bool>,
    },
    /// The fraction of the samples that lie below this.
    Below(f64),
    /// The fraction of the samples in which this flag is set.
    Flagged,
}

#[derive(Clone, Debug)]
pub struct Statistic {
    pub column: Column,
    /// The place of its metric among a sample's.
    pub metric: usize,
    rule: Rule,
}

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    /// The standard error of the statistic, from the finite number of samples.
    pub error: f64,
}

/// The metric whose percentile a column of this name would be.
pub fn stem(name: &str) -> Option<&str> {
    PERCENTILES
        .iter()
        .find_map(|(ending, _)| name.strip_suffix(ending))
}

/// The statistics of the default metrics and of the `asked` ones, and then the fractions of the
/// samples.
pub fn of(metrics: &[Column], asked: &[usize]) -> Vec<Statistic> {
    let find = |name: &str| metrics.iter().position(|metric| metric.name == name);
    let mut chosen: Vec<usize> = DEFAULT.into_iter().filter_map(find).collect();
    for &metric in asked {
        chosen.extend((!chosen.contains(&metric)).then_some(metric));
    }
    let shares = [
        (
            "converged_share",
            "lifetime_ratio_min",
            Rule::Below(f64::INFINITY),
            ["that converge", "Converged samples"],
        ),
        (
            "low_gain_share",
            "loop_gain",
            Rule::Below(1.0),
            [
                "that have a loop gain below 1",
                "Samples with a loop gain below 1",
            ],
        ),
        (
            "stable_share",
            STABLE,
            Rule::Flagged,
            ["that are stable", "Stable samples"],
        ),
    ];
    let shares = shares
        .into_iter()
        .filter_map(|(name, metric, rule, [words, label])| {
            let metric = find(metric)?;
            Some(Statistic {
                column: Column {
                    stepwise: true,
                    needs_growth: metrics[metric].needs_growth,
                    ..Column::new(
                        name,
                        Unit::Number,
                        format!("Fraction of the samples {words}"),
                    )
                    .labelled(format!("{label}, as a fraction"))
                },
                metric,
                rule,
            })
        });
    chosen
        .into_iter()
        .flat_map(|metric| percentiles(metric, &metrics[metric]))
        .chain(shares)
        .collect()
}

fn percentiles(metric: usize, of: &Column) -> [Statistic; 3] {
    let side = of.better.map(|better| better == Better::More);
    let unit = if matches!(of.unit, Unit::Whole | Unit::Flag) {
        Unit::Number
    } else {
        of.unit
    };
    PERCENTILES.map(|(ending, fraction)| Statistic {
        column: Column {
            stepwise: of.stepwise,
            needs_growth: of.needs_growth,
            ..Column::new(
                format!("{}{ending}", of.name),
                unit,
                format!(
                    "{}% of the samples have less `{}`",
                    100.0 * fraction,
                    of.name
                ),
            )
            .labelled(match ending {
                "_p50" => format!("{}, median", of.label),
                _ => format!("{}, {}th percentile", of.label, 100.0 * fraction),
            })
        },
        metric,
        rule: Rule::Percentile {
            fraction,
            failures_low: side.or((fraction != 0.5).then_some(fraction < 0.5)),
        },
    })
}

impl Statistic {
    /// Estimates the statistic from its metric's value in every sample.
    pub fn estimate(&self, values: impl ExactSizeIterator<Item = f64>) -> Estimate {
        let count = values.len() as f64;
        let (fraction, failures_low) = match self.rule {
            Rule::Below(limit) => {
                return passed_fraction(values.filter(|&value| value < limit).count(), count);
            }
            Rule::Flagged => {
                return passed_fraction(values.filter(|&flag| flag == 1.0).count(), count);
            }
            Rule::Percentile {
                fraction,
                failures_low,
            } => (fraction, failures_low),
        };
        let mut sorted: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let failures = count - sorted.len() as f64;
        let skipped = match failures_low {
            None if failures > 0.0 => count,
            Some(true) => failures,
            _ => 0.0,
        };
        let at =
            |fraction: f64| between(&sorted, fraction.clamp(0.0, 1.0) * (count - 1.0) - skipped);
        // The rank of the true percentile among the samples is binomial.
        let reach = (fraction * (1.0 - fraction) / count).sqrt();
        let error = if count > 1.0 {
            0.5 * (at(fraction + reach) - at(fraction - reach))
        } else {
            f64::NAN
        };
        Estimate {
            value: at(fraction),
            error,
        }
    }
}

/// The fraction of `count` samples that passed a test, with its binomial error.
fn passed_fraction(passed: usize, count: f64) -> Estimate {
    // Even if all pass, some of the next might not.
    let likely = (passed as f64 + 1.0) / (count + 2.0);
    Estimate {
        value: passed as f64 / count,
        error: (likely * (1.0 - likely) / count).sqrt(),
    }
}

/// Linear between the values, and NaN beyond them.
fn between(sorted: &[f64], place: f64) -> f64 {
    let at = |index: f64| {
        sorted
            .get(index as usize)
            .filter(|_| index >= 0.0)
            .copied()
            .unwrap_or(f64::NAN)
    };
    let (below, above) = (at(place.floor()), at(place.ceil()));
    below + place.fract() * (above - below)
}
