//! The columns of the growth rates.

use std::f64::consts::TAU;

use super::Metric;
use crate::columns::{
    Better, Column, Outline, RATE, RATE_ERROR, STABLE, error_of_rate, rate_of_mode,
};
use crate::stability::coherent::Coherent;
use crate::stability::growth::{Growth, Mode};
use crate::units::Unit;

const OF_MODE: [Metric<Mode>; 3] = [
    Metric::<Mode>::new(
        [RATE, "Growth rate"],
        Unit::Rate,
        "Growth rate of the fastest mode's amplitude, net of all damping; never below the \
         floor, −1/(2τ)",
        |mode| mode.rate.re,
    )
    .better(Better::Less),
    Metric::<Mode>::new(
        ["growth_frequency_hz", "Frequency of the fastest mode"],
        Unit::Frequency,
        "Its frequency, as one bunch sees it; null at the floor",
        |mode| mode.rate.im / TAU,
    )
    .stepwise(),
    Metric::<Mode>::new(
        ["growth_mode", "Number of the fastest mode"],
        Unit::Whole,
        "Its number of waves round the ring, without a sign; null at the floor",
        |mode| mode.number as f64,
    )
    .stepwise(),
];

const OF_VERDICT: [Metric<Growth>; 2] = [
    Metric::<Growth>::new(
        [STABLE, "Stable"],
        Unit::Flag,
        "Whether the growth rate plus its error is below zero; null where the rate is null",
        |growth| growth.is_stable().into(),
    )
    .better(Better::More)
    .stepwise(),
    Metric::<Growth>::new(
        [RATE_ERROR, "Error of the growth rate"],
        Unit::Rate,
        "How far the true growth rate may lie from the calculated one; a point whose rate is \
         nearer to zero than this is marginal",
        |growth| growth.error,
    )
    .stepwise(),
];

pub fn point_columns(outline: &Outline) -> impl Iterator<Item = Column> {
    let of_number = |&number: &usize| {
        let name = rate_of_mode(number);
        let error = error_of_rate(&name).unwrap_or_default();
        let definition = format!(
            "Growth rate of the fastest mode with the number {number}, or the floor; one for each of `stability.mode_numbers`"
        );
        [
            Column {
                better: Some(Better::Less),
                ..Column::new(name, Unit::Rate, definition)
                    .labelled(format!("Growth rate of mode {number}"))
            },
            Column::new(error, Unit::Rate, "How far the true rate may lie from that")
                .labelled(format!("Error of the growth rate of mode {number}"))
                .stepwise(),
        ]
    };
    let coherent = outline.spectrum.then(|| {
        Column::new(
            "coherent_frequency_hz",
            Unit::Frequency,
            "With `stability.spectrum`: where the beam's mean centroid answers most to an energy kick that all bunches share",
        ).labelled("Coherent synchrotron frequency")
    });
    mode_columns()
        .into_iter()
        .chain(OF_VERDICT.iter().map(Metric::column))
        .chain(outline.mode_numbers.iter().flat_map(of_number))
        .chain(coherent)
        .map(|column| Column {
            needs_growth: true,
            ..column
        })
}

/// Appends the values of [`point_columns`].
pub fn point_row(
    growth: Option<&Growth>,
    coherent: Option<&Coherent>,
    outline: &Outline,
    values: &mut Vec<f64>,
) {
    values.extend(of_fastest(growth));
    for index in 0..outline.mode_numbers.len() {
        let rate = growth.and_then(|growth| growth.numbered[index]);
        values.extend(rate.map_or([f64::NAN; 2], |rate| [rate.value, rate.error]));
    }
    if outline.spectrum {
        values.push(coherent.map_or(f64::NAN, |coherent| coherent.frequency));
    }
}

fn of_fastest(growth: Option<&Growth>) -> [f64; 5] {
    let Some(growth) = growth else {
        return [f64::NAN; 5];
    };
    let [_, frequency, number] = growth.modes.first().map_or([f64::NAN; 3], mode_values);
    let [stable, error] = OF_VERDICT.each_ref().map(|metric| metric.of(growth));
    [growth.rate, frequency, number, stable, error]
}

pub fn mode_columns() -> Vec<Column> {
    OF_MODE.iter().map(Metric::column).collect()
}

pub fn mode_values(mode: &Mode) -> [f64; 3] {
    OF_MODE.each_ref().map(|metric| metric.of(mode))
}

pub fn bunch_columns() -> [Column; 2] {
    [
        Column::new(
            "mode_amplitude",
            Unit::Number,
            "The bunch's part in the fastest mode: the field that it leaves, per charge, \
             with the largest at 1",
        ),
        Column::new(
            "mode_phase_rad",
            Unit::Angle,
            "The phase of that part, at one instant",
        ),
    ]
}

/// The values of [`bunch_columns`], for a bunch of the whole ring.
pub fn bunch_values(growth: Option<&Growth>, bunch: usize) -> [f64; 2] {
    let part = growth.and_then(|growth| growth.modes.first()?.shape.get(bunch));
    part.map_or([f64::NAN; 2], |part| part.to_polar().into())
}

/// How many of the fastest modes a search follows apart.
pub const PIECES: usize = 3;

/// The rates that the growth rate is the greatest of. Modes keep their order in frequency where
/// their rates cross.
pub fn pieces(growth: &Growth) -> Vec<f64> {
    let mut rates: Vec<_> = growth
        .modes
        .iter()
        .take(PIECES)
        .map(|mode| mode.rate)
        .collect();
    rates.sort_by(|a, b| a.im.total_cmp(&b.im));
    rates
        .iter()
        .map(|rate| rate.re)
        .chain(std::iter::repeat(growth.floor))
        .take(PIECES)
        .collect()
}
