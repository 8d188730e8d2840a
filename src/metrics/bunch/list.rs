//! Every metric of a bunch. One entry here gives a metric its column of the bunches, its summaries
//! among the points, their percentiles, their use in goals, its figure and its line in the docs.

use super::metric::Summary::{Max, Mean, Min, Spread};
use super::metric::{BunchMetric, PLAIN, Source, Summary};
use crate::columns::Better;
use crate::metrics::peaks::full_width;
use crate::units::Unit;

/// The source of a metric that follows from what is measured of every bunch.
macro_rules! measured {
    (|$bunch:ident| $value:expr) => {
        Source::Measured(|bunches, values| values.extend(bunches.iter().map(|$bunch| $value)))
    };
}

const RANGE: &[Summary] = &[Min, Mean, Max];

/// Every metric of a bunch, in the order of the columns of `bunches.parquet`.
pub static METRICS: &[BunchMetric] = &[
    BunchMetric {
        name: "charge_ratio",
        label: "Relative charge",
        definition: "ξ: the bunch's charge over the mean of the filled buckets",
        source: measured!(|bunch| bunch.charge_ratio),
        summaries: RANGE,
        place: 5,
        drawn: true,
        ..PLAIN
    },
    BunchMetric {
        name: "centroid_m",
        label: "Centroid",
        unit: Unit::Length,
        definition: "Mean lag behind the reference particle; negative is early",
        source: measured!(|bunch| bunch.centroid),
        summaries: &[Mean, Spread],
        place: 7,
        unit_last: true,
        drawn: true,
        ..PLAIN
    },
    BunchMetric {
        name: "length_m",
        label: "Bunch length",
        unit: Unit::Length,
        definition: "Rms length",
        source: measured!(|bunch| bunch.length),
        summaries: &[Mean],
        place: 6,
        unit_last: true,
        better: Some(Better::More),
        drawn: true,
        ..PLAIN
    },
    BunchMetric {
        name: "fwhm_m",
        label: "Full width at half maximum",
        unit: Unit::Length,
        definition: "Distance between the outermost places at half the highest density",
        source: Source::Shape(|shape| {
            full_width(&shape.density.logs, shape.peaks.height) * shape.density.mesh.step
        }),
        ..PLAIN
    },
    BunchMetric {
        name: "skewness",
        label: "Skewness",
        definition: "Third central moment over the length cubed",
        source: Source::Shape(|shape| shape.skewness),
        ..PLAIN
    },
    BunchMetric {
        name: "kurtosis",
        label: "Kurtosis",
        definition: "Fourth central moment over the length to the fourth; 3 for a Gaussian",
        source: Source::Shape(|shape| shape.kurtosis),
        ..PLAIN
    },
    BunchMetric {
        name: "lengthening",
        label: "Lengthening factor",
        definition: "Rms length over the natural length σ0",
        source: measured!(|bunch| bunch.lengthening),
        summaries: RANGE,
        place: 3,
        better: Some(Better::More),
        drawn: true,
        ..PLAIN
    },
    BunchMetric {
        name: "touschek_ratio",
        label: "Lifetime gain from shape",
        definition: "R = ∫ρ0²/∫ρ², with ρ0 the natural Gaussian: the gain from shape alone",
        source: measured!(|bunch| bunch.lifetime_ratio * bunch.charge_ratio),
        summaries: RANGE,
        place: 2,
        better: Some(Better::More),
        drawn: true,
        ..PLAIN
    },
    BunchMetric {
        name: "lifetime_ratio",
        label: "Lifetime gain",
        definition: "R/ξ: Touschek lifetime over that of an average bunch of natural length",
        source: measured!(|bunch| bunch.lifetime_ratio),
        summaries: RANGE,
        place: 1,
        better: Some(Better::More),
        drawn: true,
        ..PLAIN
    },
    BunchMetric {
        name: "flatness",
        label: "Flatness",
        definition: "∫ρ²/max ρ: 0.707 for a Gaussian, 0.841 in a quartic well, 1 for a rectangle",
        source: measured!(|bunch| bunch.flatness),
        summaries: RANGE,
        place: 4,
        better: Some(Better::More),
        drawn: true,
        ..PLAIN
    },
    BunchMetric {
        name: "peaks",
        label: "Number of peaks",
        unit: Unit::Whole,
        definition: "Number of maxima that reach a thousandth of the highest",
        source: Source::Shape(|shape| shape.peaks.count as f64),
        stepwise: true,
        ..PLAIN
    },
    BunchMetric {
        name: "dip",
        label: "Dip between peaks",
        definition: "Depth of the deepest valley as a fraction of the lower peak beside it; 0 with one peak",
        source: measured!(|bunch| bunch.dip),
        summaries: &[Max],
        place: 8,
        better: Some(Better::Less),
        stepwise: true,
        ..PLAIN
    },
    BunchMetric {
        name: "well_minimum_m",
        label: "Synchronous position",
        unit: Unit::Length,
        definition: "Lowest point of the potential: the perturbed synchronous position",
        source: Source::Shape(|shape| shape.density.mesh.at(shape.peaks.place)),
        ..PLAIN
    },
    BunchMetric {
        name: "lifetime_s",
        label: "Touschek lifetime",
        unit: Unit::Time,
        definition: "Touschek lifetime, from `ring.touschek`",
        source: measured!(|bunch| bunch.lifetime()),
        needs: Some(|outline| outline.absolute_lifetime),
        summaries: RANGE,
        place: 9,
        drawn: true,
        better: Some(Better::More),
        ..PLAIN
    },
    BunchMetric {
        name: "rf_acceptance",
        label: "RF acceptance",
        definition: "σδ √(2B): the height of its bucket in relative momentum, with B its lower \
            barrier in the units of `potential`",
        source: measured!(|bunch| bunch.rf_acceptance),
        needs: Some(|outline| outline.optics),
        summaries: &[Min],
        place: 10,
        better: Some(Better::More),
        drawn: true,
        ..PLAIN
    },
    BunchMetric {
        name: "synchrotron_frequency_hz",
        label: "Synchrotron frequency",
        unit: Unit::Frequency,
        definition: "Mean over the bunch's particles of their own synchrotron frequencies",
        source: measured!(|bunch| bunch.synchrotron_frequency),
        // Every study has it. This puts its summaries after the columns of the whole beam.
        needs: Some(|_| true),
        summaries: RANGE,
        place: 11,
        drawn: true,
        ..PLAIN
    },
    BunchMetric {
        name: "emittance_x_m",
        label: "Horizontal emittance",
        unit: Unit::Length,
        definition: "With `intrabeam`: the steady horizontal emittance, geometric and rms",
        source: measured!(|bunch| bunch.emittances[0]),
        needs: Some(|outline| outline.intrabeam),
        summaries: RANGE,
        better: Some(Better::Less),
        drawn: true,
        place: 12,
        ..PLAIN
    },
    BunchMetric {
        name: "emittance_y_m",
        label: "Vertical emittance",
        unit: Unit::Length,
        definition: "With `intrabeam`: the steady vertical emittance",
        source: measured!(|bunch| bunch.emittances[1]),
        needs: Some(|outline| outline.intrabeam),
        summaries: RANGE,
        better: Some(Better::Less),
        drawn: true,
        place: 13,
        ..PLAIN
    },
    BunchMetric {
        name: "energy_spread",
        label: "Energy spread",
        definition: "With `intrabeam`: the steady rms energy spread, as a fraction of the energy",
        source: measured!(|bunch| bunch.energy_spread),
        needs: Some(|outline| outline.intrabeam),
        summaries: RANGE,
        better: Some(Better::Less),
        drawn: true,
        place: 14,
        ..PLAIN
    },
    BunchMetric {
        name: "coulomb_log",
        label: "Coulomb logarithm",
        definition: "With `intrabeam`: the Coulomb logarithm that was used for the bunch",
        source: measured!(|bunch| bunch.coulomb_log),
        needs: Some(|outline| outline.intrabeam),
        ..PLAIN
    },
];
