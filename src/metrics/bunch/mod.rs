//! The table of bunches.
//!
//! The `list` declares each `metric` of a bunch, whose value follows from what is `measured`.

mod list;
mod measured;
mod metric;

pub use list::METRICS;
pub use measured::{Beam, Measured, measure};
pub use metric::{BunchMetric, Extent, Source, Summary};

use super::growth;
use crate::columns::{Column, Outline};
use crate::stability::growth::Growth;
use crate::units::Unit;

fn metrics(outline: &Outline) -> impl Iterator<Item = &'static BunchMetric> {
    METRICS.iter().filter(|metric| metric.applies_to(outline))
}

pub fn bucket_column() -> Column {
    Column::new(
        "bucket",
        Unit::Whole,
        "RF bucket, from 0 in order of arrival",
    )
}

pub fn columns(outline: &Outline) -> Vec<Column> {
    let mut columns = vec![bucket_column()];
    columns.extend(metrics(outline).map(BunchMetric::column));
    for cavity in &outline.tuned {
        columns.push(
            Column::new(
                format!("{}_voltage_v", cavity.name),
                Unit::Voltage,
                "Amplitude V of the cavity's voltage V sin(n k1 z + phase) when half the bunch has \
             passed",
            )
            .labelled(format!("Voltage of {}", cavity.name)),
        );
        columns.push(
            Column::new(
                format!("{}_phase_rad", cavity.name),
                Unit::Angle,
                "The phase of that voltage, from −π to π",
            )
            .labelled(format!("Phase of {}", cavity.name)),
        );
    }
    columns.extend(
        growth::bunch_columns()
            .into_iter()
            .filter(|_| outline.stability),
    );
    columns
}

/// Appends a row for every bunch of the ring, with the values of [`columns`].
pub fn rows(beam: &Beam, growth: Option<&Growth>, outline: &Outline, values: &mut Vec<f64>) {
    let period = beam.bunches.len();
    // The values of one period, column by column.
    let mut cells = Vec::new();
    metrics(outline).for_each(|metric| metric.values(beam, &mut cells));
    for cavity in &outline.tuned {
        let voltage = |bunch| {
            cavity.index.map_or((f64::NAN, f64::NAN), |index| {
                beam.equilibrium.cavity_voltage(index, bunch).to_polar()
            })
        };
        let (amplitudes, phases): (Vec<f64>, Vec<f64>) = (0..period).map(voltage).unzip();
        cells.extend(amplitudes.into_iter().chain(phases));
    }
    for (bunch, &bucket) in beam.equilibrium.machine().fill.buckets().iter().enumerate() {
        values.push(bucket as f64);
        values.extend(cells[bunch % period..].iter().step_by(period));
        if outline.stability {
            values.extend(growth::bunch_values(growth, bunch));
        }
    }
}
