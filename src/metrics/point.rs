//! The metrics of a whole point.

use super::bunch::{Bunch, natural_lifetime};
use super::{Column, Outline};
use crate::equilibrium::{Equilibrium, Line};
use crate::machine::Cavity;
use crate::units::Unit;

/// The flatness from which a bunch counts as flat-topped, unless the spec gives another.
pub const FLAT_TOP: f64 = 0.82;

/// The metrics of a bunch that a point gives the least, mean and greatest of.
const SPREAD: [&str; 5] = [
    "lifetime_ratio",
    "touschek_ratio",
    "lengthening",
    "flatness",
    "charge_ratio",
];

fn spread_values(bunch: &Bunch) -> [f64; 5] {
    [
        bunch.lifetime_ratio,
        bunch.touschek_ratio,
        bunch.lengthening,
        bunch.flatness,
        bunch.charge_ratio,
    ]
}

/// Sums and extremes over the bunches: of the metrics in [`SPREAD`], then centroid, length and dip.
struct Totals {
    least: [f64; 8],
    mean: [f64; 8],
    greatest: [f64; 8],
    /// The mean of `ξ²/R`.
    loss_rate: f64,
    flat_share: f64,
    loop_gain: f64,
}

const CENTROID: usize = 5;
const LENGTH: usize = 6;
const DIP: usize = 7;

type Metric = (&'static str, Unit, &'static str, fn(&Totals) -> f64);

const METRICS: [Metric; 7] = [
    (
        "length_mean_m",
        Unit::Length,
        "Mean over the bunches of `length_m`",
        |totals| totals.mean[LENGTH],
    ),
    (
        "centroid_mean_m",
        Unit::Length,
        "Mean over the bunches of `centroid_m`",
        |totals| totals.mean[CENTROID],
    ),
    (
        "centroid_spread_m",
        Unit::Length,
        "Largest centroid less the smallest",
        |totals| totals.greatest[CENTROID] - totals.least[CENTROID],
    ),
    (
        "dip_max",
        Unit::Number,
        "Greatest over the bunches of `dip`",
        |totals| totals.greatest[DIP],
    ),
    (
        "beam_lifetime_ratio",
        Unit::Number,
        "Σξ / Σ(ξ²/R): lifetime of the whole beam over that of equal bunches of natural length",
        |totals| totals.loss_rate.recip(),
    ),
    (
        "flat_top_fraction",
        Unit::Number,
        "Share of the bunches whose flatness reaches `metrics.flat_top_threshold`",
        |totals| totals.flat_share,
    ),
    (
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
        .into_iter()
        .flat_map(|metric| spread(metric, Unit::Number))
        .collect();
    columns.extend(
        METRICS
            .iter()
            .map(|&(name, unit, definition, _)| Column::new(name, unit, definition)),
    );
    if outline.absolute_lifetime {
        columns.push(Column::new(
            "lifetime_s",
            Unit::Time,
            "Touschek lifetime of the whole beam, scaled from `ring.touschek`",
        ));
        columns.extend(spread("lifetime_s", Unit::Time));
    }
    for cavity in &outline.tuned {
        let mut add = |ending: &str, unit: Unit, definition: &str| {
            columns.push(Column::new(
                format!("{}_{ending}", cavity.name),
                unit,
                definition,
            ))
        };
        add(
            "detuning_hz",
            Unit::Frequency,
            "Resonant frequency less harmonic × RF frequency, as given or as solved for",
        );
        add(
            "voltage_v",
            Unit::Voltage,
            "Amplitude of the cavity's line at its harmonic, for all `count` together",
        );
        add(
            "power_w",
            Unit::Power,
            "Power that this line leaves in the walls: V²/2R, with the unloaded R",
        );
        if cavity.active {
            add(
                "generator_power_w",
                Unit::Power,
                "Forward power of an active cavity's generator; without `coupling`, the wall \
                 power plus the beam's",
            );
        }
    }
    columns
}

/// Appends the values of [`columns`].
pub fn row(
    equilibrium: &Equilibrium,
    outline: &Outline,
    bunches: &[Bunch],
    flat_top: f64,
    values: &mut Vec<f64>,
) {
    let totals = Totals::of(bunches, flat_top, equilibrium.loop_gain.unwrap_or(f64::NAN));
    let spread = |index: usize| {
        [
            totals.least[index],
            totals.mean[index]
                .max(totals.least[index])
                .min(totals.greatest[index]),
            totals.greatest[index],
        ]
    };
    values.extend((0..SPREAD.len()).flat_map(spread));
    values.extend(METRICS.iter().map(|metric| metric.3(&totals)));
    if outline.absolute_lifetime {
        let natural = natural_lifetime(equilibrium.machine());
        values.extend(
            [totals.loss_rate.recip()]
                .into_iter()
                .chain(spread(0))
                .map(|ratio| ratio * natural),
        );
    }
    for tuned in &outline.tuned {
        let Some(line) = equilibrium.line(tuned.index) else {
            continue;
        };
        let cavity = &equilibrium.machine().cavities[tuned.index];
        let unloaded = cavity.shunt_impedance * (1.0 + cavity.coupling);
        let wall = if line.voltage.norm_sqr() == 0.0 {
            0.0
        } else {
            line.voltage.norm_sqr() / (2.0 * unloaded)
        };
        // A cavity with a voltage and no impedance is an ideal source, whose power has no meaning.
        let finite = |power: f64| if power.is_finite() { power } else { f64::NAN };
        values.extend([line.detuning, line.voltage.norm(), finite(wall)]);
        values.extend(
            tuned
                .active
                .then(|| finite(generator_power(equilibrium, cavity, &line))),
        );
    }
}

/// From the current that the generator drives into the loaded cavity: `|I|² R/8β`, with the
/// unloaded `R`.
fn generator_power(equilibrium: &Equilibrium, cavity: &Cavity, line: &Line) -> f64 {
    let current = (line.voltage - line.induced)
        / cavity.line_impedance(&equilibrium.machine().ring, line.detuning);
    if cavity.coupling > 0.0 {
        current.norm_sqr() * cavity.shunt_impedance * (1.0 + cavity.coupling)
            / (8.0 * cavity.coupling)
    } else {
        0.5 * (line.voltage * current.conj()).re
    }
}

impl Totals {
    fn of(bunches: &[Bunch], flat_top: f64, loop_gain: f64) -> Self {
        let mut totals = Self {
            least: [f64::MAX; 8],
            mean: [0.0; 8],
            greatest: [f64::MIN; 8],
            loss_rate: 0.0,
            flat_share: 0.0,
            loop_gain,
        };
        for bunch in bunches {
            let [a, b, c, d, e] = spread_values(bunch);
            for (index, value) in [a, b, c, d, e, bunch.centroid, bunch.length, bunch.dip]
                .into_iter()
                .enumerate()
            {
                totals.least[index] = if totals.least[index] < value {
                    totals.least[index]
                } else {
                    value
                };
                totals.greatest[index] = if totals.greatest[index] > value {
                    totals.greatest[index]
                } else {
                    value
                };
                totals.mean[index] += value;
            }
            totals.loss_rate += bunch.charge_ratio / bunch.lifetime_ratio;
            totals.flat_share += f64::from(bunch.flatness >= flat_top);
        }
        totals
            .mean
            .iter_mut()
            .chain([&mut totals.loss_rate, &mut totals.flat_share])
            .for_each(|sum| *sum /= bunches.len() as f64);
        totals
    }
}

/// The smooth functions that a column with this value is the greatest of, or with `greatest` false
/// the least of. A search models each apart, which takes the corners out of a minimum over bunches.
pub fn pieces(column: &str, value: f64, greatest: bool, bunches: &[Bunch]) -> Vec<f64> {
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
    let metric = column
        .strip_suffix(if greatest { "_max" } else { "_min" })
        .map(|metric| {
            if metric == "lifetime_s" {
                SPREAD[0]
            } else {
                metric
            }
        });
    let Some(index) = SPREAD.iter().position(|&name| Some(name) == metric) else {
        return vec![value];
    };
    let values = || bunches.iter().map(|bunch| spread_values(bunch)[index]);
    let extreme = values()
        .reduce(if greatest { f64::max } else { f64::min })
        .unwrap_or(value);
    values().map(|piece| piece * (value / extreme)).collect()
}
