//! How the values of a point are written, and which of them a summary shows.

use crate::Spec;
use crate::columns::{Column, RATE, RATE_ERROR, error_of_rate, mode_of_rate};
use crate::spec::{Goal, Point};
use crate::store::Row;
use crate::units::{Unit, significant, to_digits};

/// The metrics that are shown for a point.
const HEADLINE: [&str; 22] = [
    "lifetime_s_min",
    "lifetime_s_min_p05",
    "lifetime_s",
    "rf_acceptance_min",
    "emittance_x_m_max",
    "energy_spread_max",
    "lifetime_ratio_min",
    "lifetime_ratio_min_p05",
    "lifetime_ratio_min_p50",
    "beam_lifetime_ratio",
    "touschek_ratio_min",
    "lengthening_mean",
    "flatness_min",
    "centroid_spread_m",
    "loop_gain",
    "loop_gain_p95",
    RATE,
    RATE_ERROR,
    "growth_rate_per_s_p95",
    "stable",
    "stable_share",
    "coherent_frequency_hz",
];
/// A setting has the digits that it takes to set it again. A metric is good to about 1e-4, a growth rate to
/// about 1%, and an error to its first digits.
const DIGITS_OF_A_SETTING: usize = 6;
const DIGITS_OF_A_METRIC: usize = 4;
const DIGITS_OF_A_RATE: usize = 3;
const DIGITS_OF_AN_ERROR: usize = 2;

pub fn column<'a>(spec: &'a Spec, name: &str) -> Option<&'a Column> {
    spec.columns.iter().find(|column| column.name == name)
}

/// One value of a row, with its unit and the digits that mean something.
pub fn cell(spec: &Spec, row: &Row, name: &str) -> String {
    if let Some(text) = row.text(name) {
        return text.into();
    }
    let Some((&value, column)) = row.get(name).zip(column(spec, name)) else {
        return "-".into();
    };
    let is_a_rate = error_of_rate(name).is_some();
    if is_a_rate && floor(spec, row).is_some_and(|floor| value <= floor * (1.0 - 1e-9)) {
        return below(value);
    }
    let is_a_setting =
        name.ends_with("_detuning_hz") || spec.parameters.iter().any(|own| own.column == name);
    let digits = match column.unit {
        Unit::Whole => 15,
        _ if is_a_setting => DIGITS_OF_A_SETTING,
        _ if is_a_rate => DIGITS_OF_A_RATE,
        _ if name == "residual" || name.ends_with("_error_per_s") => DIGITS_OF_AN_ERROR,
        _ => DIGITS_OF_A_METRIC,
    };
    to_digits(value, column.unit, digits)
}

/// The least growth rate that this row can have.
pub fn floor(spec: &Spec, row: &Row) -> Option<f64> {
    Some(Point::of_row(spec, row).damping()?.floor())
}

/// A growth rate at the floor, where only that bound is known.
pub fn below(floor: f64) -> String {
    format!("below −{} /s", significant(floor.abs(), DIGITS_OF_A_RATE))
}

/// The columns to show of these rows: their parameters, those of the goal, and the headline
/// metrics.
pub fn columns<'a>(spec: &'a Spec, goal: &Goal, rows: &[&Row]) -> Vec<&'a str> {
    let all = || spec.columns.iter().map(|column| column.name.as_str());
    let of_cavities = all().filter(|name| {
        spec.parameters.is_empty()
            && (name.ends_with("_detuning_hz") || name.ends_with("_voltage_v"))
    });
    let parameters = spec
        .parameters
        .iter()
        .map(|parameter| parameter.column.as_str());
    let mut names: Vec<&str> = Vec::new();
    for name in parameters
        .chain(
            goal.columns()
                .map(|column| spec.columns[column].name.as_str()),
        )
        .chain(HEADLINE)
        .chain(all().filter(|name| name.ends_with("_per_s") && mode_of_rate(name).is_some()))
        .chain(of_cavities)
    {
        names.extend(
            (!names.contains(&name)
                && rows
                    .iter()
                    .any(|row| row.contains_key(name) || row.text(name).is_some()))
            .then_some(name),
        );
    }
    names
}
