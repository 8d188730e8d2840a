//! The metrics of each bunch.

use std::f64::consts::PI;

use super::peaks::{Peaks, full_width};
use super::{Column, Findings, Metric, Outline, growth};
use crate::equilibrium::{Density, Equilibrium};
use crate::units::Unit;

/// The metrics that a point sums up, which are found for every bunch of every point.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Bunch {
    pub charge_ratio: f64,
    pub centroid: f64,
    pub length: f64,
    pub lengthening: f64,
    pub touschek_ratio: f64,
    pub lifetime_ratio: f64,
    pub flatness: f64,
    pub dip: f64,
    /// In seconds: with the lattice's acceptance alone, and with the bucket's.
    pub lifetimes: [f64; 2],
    pub rf_acceptance: f64,
}

impl Bunch {
    /// NaN without current.
    pub fn lifetime(&self) -> f64 {
        Some(self.lifetimes[0].min(self.lifetimes[1]))
            .filter(|lifetime| lifetime.is_finite())
            .unwrap_or(f64::NAN)
    }
}

/// Measures the bunches of one period of the fill.
pub fn measure(equilibrium: &Equilibrium, bunches: &mut Vec<Bunch>) {
    let machine = equilibrium.machine();
    let natural = machine.ring.natural_length();
    let (natural_square, per_natural, mut density) = (
        0.5 / (PI.sqrt() * natural),
        natural.recip(),
        Density::default(),
    );
    bunches.clear();
    bunches.extend(
        equilibrium
            .bunches()
            .zip(machine.fill.charge_ratios())
            .enumerate()
            .map(|(index, (shape, &charge_ratio))| {
                let (peak, dip) = shape
                    .single_peak
                    .map(|peak| (peak, 0.0))
                    .unwrap_or_else(|| {
                        equilibrium.read_density(index, &mut density);
                        let peaks = Peaks::of(&density.logs);
                        (peaks.height.exp(), peaks.dip)
                    });
                let lifetime_ratio = natural_square / (shape.square * charge_ratio);
                let (centroid, length) = (shape.centroid, shape.length);
                Bunch {
                    charge_ratio,
                    centroid,
                    length,
                    lengthening: length * per_natural,
                    touschek_ratio: lifetime_ratio * charge_ratio,
                    lifetime_ratio,
                    flatness: shape.square / peak,
                    dip,
                    ..Bunch::default()
                }
            }),
    );
}

/// A bunch with the metrics that only its own row shows.
struct Detailed {
    bunch: Bunch,
    peaks: usize,
    fwhm: f64,
    skewness: f64,
    kurtosis: f64,
    well_minimum: f64,
}

const METRICS: [Metric<Detailed>; 13] = [
    Metric::new(
        "charge_ratio",
        Unit::Number,
        "ξ: the bunch's charge over the mean of the filled buckets",
        |row| row.bunch.charge_ratio,
    ),
    Metric::new(
        "centroid_m",
        Unit::Length,
        "Mean lag behind the reference particle; negative is early",
        |row| row.bunch.centroid,
    ),
    Metric::new("length_m", Unit::Length, "Rms length", |row| {
        row.bunch.length
    }),
    Metric::new(
        "fwhm_m",
        Unit::Length,
        "Distance between the outermost places at half the highest density",
        |row| row.fwhm,
    ),
    Metric::new(
        "skewness",
        Unit::Number,
        "Third central moment over the length cubed",
        |row| row.skewness,
    ),
    Metric::new(
        "kurtosis",
        Unit::Number,
        "Fourth central moment over the length to the fourth; 3 for a Gaussian",
        |row| row.kurtosis,
    ),
    Metric::new(
        "lengthening",
        Unit::Number,
        "Rms length over the natural length σ0",
        |row| row.bunch.lengthening,
    ),
    Metric::new(
        "touschek_ratio",
        Unit::Number,
        "R = ∫ρ0²/∫ρ², with ρ0 the natural Gaussian: the gain from shape alone",
        |row| row.bunch.touschek_ratio,
    ),
    Metric::new(
        "lifetime_ratio",
        Unit::Number,
        "R/ξ: Touschek lifetime over that of an average bunch of natural length",
        |row| row.bunch.lifetime_ratio,
    ),
    Metric::new(
        "flatness",
        Unit::Number,
        "∫ρ²/max ρ: 0.707 for a Gaussian, 0.841 in a quartic well, 1 for a rectangle",
        |row| row.bunch.flatness,
    ),
    Metric::new(
        "peaks",
        Unit::Whole,
        "Number of maxima that reach a thousandth of the highest",
        |row| row.peaks as f64,
    ),
    Metric::new(
        "dip",
        Unit::Number,
        "Depth of the deepest valley as a share of the lower peak beside it; 0 with one peak",
        |row| row.bunch.dip,
    ),
    Metric::new(
        "well_minimum_m",
        Unit::Length,
        "Lowest point of the potential: the perturbed synchronous position",
        |row| row.well_minimum,
    ),
];

pub fn bucket_column() -> Column {
    Column::new(
        "bucket",
        Unit::Whole,
        "RF bucket, from 0 in order of arrival",
    )
}

pub fn columns(outline: &Outline) -> Vec<Column> {
    let mut columns = vec![bucket_column()];
    columns.extend(METRICS.iter().map(Metric::column));
    if outline.absolute_lifetime {
        columns.push(Column::new(
            "lifetime_s",
            Unit::Time,
            "Touschek lifetime, from `ring.touschek`",
        ));
    }
    if outline.optics {
        columns.push(Column::new(
            "rf_acceptance",
            Unit::Number,
            "σδ √(2B): the height of its \
            bucket in relative momentum, with B its lower barrier in the units of `potential`",
        ));
    }
    for cavity in &outline.tuned {
        columns.push(Column::new(
            format!("{}_voltage_v", cavity.name),
            Unit::Voltage,
            "Amplitude V of the cavity's voltage V sin(n k1 z + phase) when half the bunch has \
             passed",
        ));
        columns.push(Column::new(
            format!("{}_phase_rad", cavity.name),
            Unit::Angle,
            "The phase of that voltage, from −π to π",
        ));
    }
    columns.extend(
        growth::bunch_columns()
            .into_iter()
            .filter(|_| outline.stability),
    );
    columns
}

/// Appends a row for every bunch of the ring, with the values of [`columns`].
pub fn rows(findings: &Findings, outline: &Outline, values: &mut Vec<f64>) {
    let Findings {
        equilibrium,
        bunches,
        growth,
        ..
    } = *findings;
    let machine = equilibrium.machine();
    let (mut period, mut density) = (Vec::new(), Density::default());
    for (index, (&bunch, shape)) in bunches.iter().zip(equilibrium.bunches()).enumerate() {
        equilibrium.read_density(index, &mut density);
        let (skewness, kurtosis) = density.skewness_and_kurtosis(&shape);
        let peaks = Peaks::of(&density.logs);
        let row = Detailed {
            bunch,
            peaks: peaks.count,
            fwhm: full_width(&density.logs, peaks.height) * density.mesh.step,
            skewness,
            kurtosis,
            well_minimum: density.mesh.at(peaks.place),
        };
        period.extend(METRICS.iter().map(|metric| metric.of(&row)));
        period.extend(outline.absolute_lifetime.then(|| bunch.lifetime()));
        period.extend(outline.optics.then_some(bunch.rf_acceptance));
        for cavity in &outline.tuned {
            period.extend(<[f64; 2]>::from(
                equilibrium.cavity_voltage(cavity.index, index).to_polar(),
            ));
        }
    }
    let repeated = period.chunks_exact(period.len() / bunches.len()).cycle();
    for (index, (&bucket, own)) in machine.fill.buckets().iter().zip(repeated).enumerate() {
        values.push(bucket as f64);
        values.extend_from_slice(own);
        if outline.stability {
            values.extend(growth::bunch_values(growth, index));
        }
    }
}
