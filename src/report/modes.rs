//! A point's modes in the complex plane, the shape of the fastest along the ring, and its spectrum.

use plotters::style::BLACK;

use super::Figure;
use super::chart::{self, Series};
use super::scale::{COLOURS, GREY, Look, Scale};
use crate::Error;
use crate::columns::{MODE_KIND, RATE};
use crate::store::{Row, Table};
use crate::units::Unit;

/// The figures of the fastest modes. There are none if no mode lies above the floor.
pub fn figures(modes: &Table, bunches: &Table, floor: f64) -> Result<Vec<Figure>, Error> {
    let Some(fastest) = modes.text(MODE_KIND, 0) else {
        return Ok(Vec::new());
    };
    let mut mode_kinds: Vec<&str> = Vec::new();
    for mode_kind in (0..modes.rows()).filter_map(|row| modes.text(MODE_KIND, row)) {
        mode_kinds.extend((!mode_kinds.contains(&mode_kind)).then_some(mode_kind));
    }
    let place = |row: usize| {
        (
            modes.number(RATE, row),
            modes.number("growth_frequency_hz", row),
        )
    };
    let of_kind = |mode_kind: &str| {
        (0..modes.rows())
            .filter(|&row| modes.text(MODE_KIND, row) == Some(mode_kind))
            .map(place)
            .collect::<Vec<_>>()
    };
    let mut series: Vec<Series> = mode_kinds
        .iter()
        .zip(COLOURS.into_iter().cycle())
        .map(|(mode_kind, colour)| Series::new(*mode_kind, Look::Dots, colour, of_kind(mode_kind)))
        .collect();
    series.extend([
        Series::new("fastest", Look::Ring, BLACK, [place(0)]),
        Series::uprights("threshold", [0.0]),
        Series {
            colour: GREY,
            ..Series::uprights("floor", [floor])
        },
    ]);
    let caption = "The least damped modes. Those right of the threshold grow, and those left of the floor are not looked for.";
    let scales = [
        &Scale::new("Growth rate", Unit::Rate),
        &Scale::new("Frequency", Unit::Frequency),
    ];
    let mut figures = vec![chart::figure(
        "modes".into(),
        caption.into(),
        scales,
        series,
    )?];
    if !bunches.number("mode_amplitude", 0).is_nan() {
        let along = |part: fn(f64) -> f64| {
            let value = move |row: usize| {
                bunches.number("mode_amplitude", row) * part(bunches.number("mode_phase_rad", row))
            };
            (0..bunches.rows()).map(move |row| (bunches.number("bucket", row), value(row)))
        };
        let series = vec![
            Series::new("amplitude", Look::Dots, COLOURS[0], along(|_| 1.0)),
            Series::new("at one instant", Look::Dots, COLOURS[1], along(f64::cos)),
            Series::new(
                "a quarter period later",
                Look::Dots,
                COLOURS[2],
                along(|phase| -phase.sin()),
            ),
        ];
        let scales = [
            &Scale::new("Bucket", Unit::Whole),
            &Scale::new("Relative amplitude", Unit::Number),
        ];
        figures.push(chart::figure(
            "mode-shape".into(),
            format!("The fastest mode along the ring: {fastest}."),
            scales,
            series,
        )?);
    }
    Ok(figures)
}

/// The coherent response against frequency, if the spec asks for a spectrum.
pub fn response(curve: &[(f64, f64)], row: &Row) -> Result<Option<Figure>, Error> {
    if curve.is_empty() {
        return Ok(None);
    }
    let decibels = curve
        .iter()
        .map(|&(frequency, size)| (frequency, 20.0 * size.log10()));
    let series = vec![
        Series::new("", Look::Line, COLOURS[0], decibels),
        Series::new(
            "coherent frequency",
            Look::Ring,
            BLACK,
            [(row.number("coherent_frequency_hz"), 0.0)],
        ),
        Series {
            colour: GREY,
            ..Series::uprights(
                "mean of the particles' own",
                [row.number("synchrotron_frequency_hz_mean")],
            )
        },
    ];
    let caption = "What a spectrum analyser shows: the response of the beam's mean centroid to an energy kick that all bunches share.";
    let scales = [
        &Scale::new("Frequency", Unit::Frequency),
        &Scale::new("Response (dB)", Unit::Number),
    ];
    chart::figure("coherent-response".into(), caption.into(), scales, series).map(Some)
}
