//! The metrics of a whole point.

use pulp::{Simd, WithSimd};

use super::bunch::Bunch;
use super::{Column, Findings, Metric, Outline, cavity, growth};
use crate::numerics::lanes::{Lanes, Row};
use crate::stability::growth::Growth;
use crate::units::Unit;

/// The flatness from which a bunch counts as flat-topped, unless the spec gives another.
pub const FLAT_TOP: f64 = 0.82;

/// The least, the mean and the greatest of one metric over the bunches.
#[derive(Clone, Copy)]
struct Spread {
    least: f64,
    sum: f64,
    greatest: f64,
    count: f64,
}

impl Spread {
    fn over(bunches: &[Bunch]) -> Self {
        Self {
            least: f64::MAX,
            sum: 0.0,
            greatest: f64::MIN,
            count: bunches.len() as f64,
        }
    }

    fn add(&mut self, value: f64) {
        self.least = if self.least < value {
            self.least
        } else {
            value
        };
        self.greatest = if self.greatest > value {
            self.greatest
        } else {
            value
        };
        self.sum += value;
    }

    fn mean(&self) -> f64 {
        self.sum / self.count
    }

    /// In the order of their columns. Rounding must not put the mean of equal values outside them.
    fn values(&self) -> [f64; 3] {
        [
            self.least,
            self.mean().max(self.least).min(self.greatest),
            self.greatest,
        ]
    }
}

struct Totals {
    lifetime_ratio: Spread,
    touschek_ratio: Spread,
    lengthening: Spread,
    flatness: Spread,
    charge_ratio: Spread,
    centroid: Spread,
    length: Spread,
    dip: Spread,
    /// The mean of `ξ²/R`.
    loss_rate: f64,
    flat_share: f64,
    loop_gain: f64,
}

/// A metric of a bunch that a point gives the least, mean and greatest of.
struct SpreadMetric {
    name: &'static str,
    of_bunch: fn(&Bunch) -> f64,
    of_point: fn(&Totals) -> Spread,
}

macro_rules! spread_metrics {
    ($($name:ident),*) => {
        [$(SpreadMetric {
            name: stringify!($name),
            of_bunch: |bunch| bunch.$name,
            of_point: |totals| totals.$name,
        }),*]
    };
}

const SPREAD: [SpreadMetric; 5] = spread_metrics!(
    lifetime_ratio,
    touschek_ratio,
    lengthening,
    flatness,
    charge_ratio
);

const METRICS: [Metric<Totals>; 7] = [
    Metric::new(
        "length_mean_m",
        Unit::Length,
        "Mean over the bunches of `length_m`",
        |totals| totals.length.mean(),
    ),
    Metric::new(
        "centroid_mean_m",
        Unit::Length,
        "Mean over the bunches of `centroid_m`",
        |totals| totals.centroid.mean(),
    ),
    Metric::new(
        "centroid_spread_m",
        Unit::Length,
        "Largest centroid less the smallest",
        |totals| totals.centroid.greatest - totals.centroid.least,
    ),
    Metric::<Totals>::new(
        "dip_max",
        Unit::Number,
        "Greatest over the bunches of `dip`",
        |totals| totals.dip.greatest,
    )
    .stepwise(),
    Metric::new(
        "beam_lifetime_ratio",
        Unit::Number,
        "Σξ / Σ(ξ²/R): lifetime of the whole beam over that of equal bunches of natural length",
        |totals| totals.loss_rate.recip(),
    ),
    Metric::<Totals>::new(
        "flat_top_fraction",
        Unit::Number,
        "Share of the bunches whose flatness reaches `metrics.flat_top_threshold`",
        |totals| totals.flat_share,
    )
    .stepwise(),
    Metric::new(
        "loop_gain",
        Unit::Number,
        "Rightmost eigenvalue of the beam-loading loop; from 1 up the beam leaves the equilibrium",
        |totals| totals.loop_gain,
    ),
];

pub fn columns(outline: &Outline) -> Vec<Column> {
    let spread = |metric: &'static str, unit: Unit| {
        [("min", "Least"), ("mean", "Mean"), ("max", "Greatest")].map(|(ending, word)| {
            Column::new(
                format!("{metric}_{ending}"),
                unit,
                format!("{word} over the bunches of `{metric}`"),
            )
        })
    };
    let mut columns: Vec<Column> = SPREAD
        .iter()
        .flat_map(|metric| spread(metric.name, Unit::Number))
        .collect();
    columns.extend(METRICS.iter().map(Metric::column));
    columns.extend(growth::point_columns().filter(|_| outline.stability));
    if outline.absolute_lifetime {
        columns.push(Column::new(
            "lifetime_s",
            Unit::Time,
            "Touschek lifetime of the whole beam, from `ring.touschek`",
        ));
        columns.extend(spread("lifetime_s", Unit::Time));
    }
    columns.extend(
        spread("rf_acceptance", Unit::Number)
            .into_iter()
            .take(usize::from(outline.optics)),
    );
    columns.extend(outline.tuned.iter().flat_map(cavity::columns));
    columns
}

/// Appends the values of [`columns`].
pub fn row(findings: &Findings, outline: &Outline, flat_top: f64, values: &mut Vec<f64>) {
    let Findings {
        equilibrium,
        bunches,
        loop_gain,
        growth,
    } = *findings;
    let totals = Totals::of(bunches, flat_top, loop_gain.unwrap_or(f64::NAN));
    values.extend(
        SPREAD
            .iter()
            .flat_map(|metric| (metric.of_point)(&totals).values()),
    );
    values.extend(METRICS.iter().map(|metric| metric.of(&totals)));
    if outline.stability {
        values.extend(growth::point_values(growth));
    }
    if outline.absolute_lifetime {
        let (mut lifetimes, mut loss_rate) = (Spread::over(bunches), 0.0);
        for bunch in bunches {
            lifetimes.add(bunch.lifetime());
            loss_rate += bunch.charge_ratio / bunch.lifetime();
        }
        values.push(lifetimes.count / loss_rate);
        values.extend(if loss_rate.is_nan() {
            [f64::NAN; 3]
        } else {
            lifetimes.values()
        });
    }
    values.extend(outline.optics.then(|| {
        bunches
            .iter()
            .map(|bunch| bunch.rf_acceptance)
            .fold(f64::MAX, f64::min)
    }));
    outline
        .tuned
        .iter()
        .for_each(|tuned| cavity::row(equilibrium, tuned, values));
}

impl Totals {
    fn of(bunches: &[Bunch], flat_top: f64, loop_gain: f64) -> Self {
        let (spreads, loss_rate, flat) = pulp::Arch::new().dispatch(Summing { bunches, flat_top });
        let count = bunches.len() as f64;
        let [
            charge_ratio,
            centroid,
            length,
            lengthening,
            touschek_ratio,
            lifetime_ratio,
            flatness,
            dip,
        ] = spreads;
        Self {
            lifetime_ratio,
            touschek_ratio,
            lengthening,
            flatness,
            charge_ratio,
            centroid,
            length,
            dip,
            loss_rate: loss_rate / count,
            flat_share: f64::from(flat) / count,
            loop_gain,
        }
    }
}

/// Gives the spreads of a bunch's first eight metrics, the summed loss rate, and how many are flat.
struct Summing<'a> {
    bunches: &'a [Bunch],
    flat_top: f64,
}

impl WithSimd for Summing<'_> {
    type Output = ([Spread; 8], f64, u32);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        // Side by side, the metrics fill the processor's vectors.
        let [mut least, mut sums, mut greatest] = [f64::MAX, 0.0, f64::MIN].map(Row::all);
        let (mut loss_rate, mut flat) = (0.0, 0);
        for bunch in self.bunches {
            let metrics = &bytemuck::cast_ref::<Bunch, [f64; 11]>(bunch)[..8];
            for (vector, &value) in S::as_simd_f64s(metrics).0.iter().enumerate() {
                let value = Lanes(simd, value);
                least.set(vector, least.get(simd, vector).min(value));
                sums.set(vector, sums.get(simd, vector) + value);
                greatest.set(vector, greatest.get(simd, vector).max(value));
            }
            loss_rate += bunch.charge_ratio / bunch.lifetime_ratio;
            flat += u32::from(bunch.flatness >= self.flat_top);
        }
        let spread = |index: usize| Spread {
            least: least.0[index],
            sum: sums.0[index],
            greatest: greatest.0[index],
            count: self.bunches.len() as f64,
        };
        (std::array::from_fn(spread), loss_rate, flat)
    }
}

/// The smooth functions that a column with this value is the greatest of, or with `greatest` false
/// the least of. A search models each apart, which takes the corners out of a minimum over bunches.
pub fn pieces(
    column: &str,
    value: f64,
    greatest: bool,
    bunches: &[Bunch],
    growth: Option<&Growth>,
) -> Vec<f64> {
    if let (growth::RATE, true, Some(growth)) = (column, greatest, growth) {
        return growth::pieces(growth);
    }
    if column == "centroid_spread_m" && greatest {
        let centroids = || bunches.iter().map(|bunch| bunch.centroid);
        let (least, most) = (
            centroids().fold(f64::MAX, f64::min),
            centroids().fold(f64::MIN, f64::max),
        );
        return centroids()
            .map(|centroid| centroid - least)
            .chain(centroids().map(|centroid| most - centroid))
            .collect();
    }
    match (column, greatest) {
        ("lifetime_s_min", false) => {
            return bunches.iter().flat_map(|bunch| bunch.lifetimes).collect();
        }
        ("lifetime_s_max", true) => return bunches.iter().map(Bunch::lifetime).collect(),
        ("rf_acceptance_min", false) => {
            return bunches.iter().map(|bunch| bunch.rf_acceptance).collect();
        }
        _ => {}
    }
    let metric = column.strip_suffix(if greatest { "_max" } else { "_min" });
    let Some(metric) = SPREAD.iter().find(|known| Some(known.name) == metric) else {
        return vec![value];
    };
    bunches.iter().map(metric.of_bunch).collect()
}
