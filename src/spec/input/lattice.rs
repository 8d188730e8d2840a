//! Optics and momentum acceptance, as MAD-X, Xsuite and elegant write them, or as plain tables.

use std::sync::Arc;

use super::Loader;
use crate::machine::lattice::{Acceptance, Optics, Plane, Twiss, periods};
use crate::machine::{Invalid, Ring};
use crate::spec::content::Content;
use crate::spec::table::Table;
use crate::spec::{build, quantity};
use crate::units::{Unit, significant};

/// The names of each column, the surest first. In them `_` stands for the plane.
const POSITION: &[&str] = &["s", "spos", "position"];
const PLANE: [&[&str]; 4] = [
    &["bet_", "beta_", "b_"],
    &["alf_", "alpha_", "alfa_", "a_"],
    &["d_", "eta_", "disp_", "dispersion_"],
    &[
        "dp_",
        "eta_p",
        "etap_",
        "d_p",
        "dispp_",
        "disp_p",
        "dispersionp_",
        "dispersion_p",
    ],
];
const SIDES: [&[&str]; 2] = [
    &[
        "deltapositive",
        "positive",
        "deltapos",
        "deltaplus",
        "dpp",
        "deltap",
        "pos",
        "plus",
    ],
    &[
        "deltanegative",
        "negative",
        "deltaneg",
        "deltaminus",
        "dpn",
        "deltan",
        "neg",
        "minus",
    ],
];

/// A column's name without its unit, its case and its punctuation.
fn plain(name: &str) -> String {
    let name = name
        .split(['[', '(', '/'])
        .next()
        .unwrap_or_default()
        .trim()
        .to_lowercase();
    let greek = [
        ("β", "beta"),
        ("α", "alpha"),
        ("η", "eta"),
        ("δ", "delta"),
        ("'", "p"),
        ("′", "p"),
        ("prime", "p"),
        ("+", "plus"),
    ];
    let name = greek.iter().fold(
        name.strip_suffix("_m").unwrap_or(&name).to_owned(),
        |name, (letter, word)| name.replace(letter, word),
    );
    name.strip_suffix('-')
        .map_or(name.clone(), |stem| format!("{stem}minus"))
        .replace(|letter: char| !letter.is_alphanumeric(), "")
}

fn is_of_optics(name: &str) -> bool {
    let name = plain(name);
    POSITION.contains(&name.as_str())
        || ["x", "y"].iter().any(|plane| {
            PLANE
                .concat()
                .iter()
                .any(|known| known.replace('_', plane) == name)
        })
}

fn is_of_acceptance(name: &str) -> bool {
    [POSITION, SIDES[0], SIDES[1]]
        .concat()
        .contains(&plain(name).as_str())
}

fn find(table: &Table, names: &[&str], plane: &str) -> Option<usize> {
    names.iter().find_map(|name| {
        (0..table.width()).find(|&column| {
            table
                .name(column)
                .is_some_and(|own| plain(own) == name.replace('_', plane))
        })
    })
}

/// The size of a column's unit, if the file gives it as a length.
fn metres(table: &Table, column: usize) -> f64 {
    table
        .unit(column)
        .and_then(|unit| quantity::unit_size(unit, Unit::Length).ok())
        .unwrap_or(1.0)
}

/// Positions in metres, which must not turn back by more than a table's rounding.
fn positions(table: &Table, column: usize) -> Result<Vec<f64>, String> {
    let mut positions: Vec<f64> = table
        .rows()
        .map(|row| row[column] * metres(table, column))
        .collect();
    for row in 1..positions.len() {
        if positions[row] < positions[row - 1] - 1e-6 {
            return Err(format!(
                "{}: s turns back; sort the table by s",
                table.place(row)
            ));
        }
        positions[row] = positions[row].max(positions[row - 1]);
    }
    Ok(positions)
}

fn longest_step(positions: &[f64]) -> f64 {
    positions
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .fold(0.0, f64::max)
}

pub fn load(loader: &mut Loader) -> Result<(), Invalid> {
    if !loader
        .root
        .section("ring")
        .section("touschek")
        .has("optics")
    {
        return Ok(());
    }
    let ring = build::ring(loader.root.section("ring")).map_err(|fault| fault.within("ring"))?;
    let input = loader.load_named(
        &["ring", "touschek", "optics"],
        Some(is_of_optics),
        |_, table, _| optics(table, &ring).map(Arc::new).map(Content::Optics),
    )?;
    if let Some(Content::Optics(optics)) = input.as_ref().map(|input| &input.content) {
        loader.load_named(
            &["ring", "touschek", "acceptance_table"],
            Some(is_of_acceptance),
            |_, table, mistakes| {
                acceptance(table, optics.length, &ring, mistakes)
                    .map(Arc::new)
                    .map(Content::Acceptance)
            },
        )?;
    }
    Ok(())
}

/// MAD-X gives dispersion per `pt`, which is `β` times the relative momentum. That `β` is of the
/// beam in its header. Xsuite's is per relative momentum already.
fn per_momentum(table: &Table) -> f64 {
    let number = |name: &str| table.parameter(name)?.parse::<f64>().ok();
    let is_xsuite = table.parameter("XTRACK_VERSION").is_some()
        || table.parameter("ORIGIN").is_some_and(|origin| {
            ["xsuite", "xtrack"]
                .iter()
                .any(|name| origin.to_lowercase().contains(name))
        });
    let gamma = number("GAMMA")
        .or_else(|| Some(number("ENERGY")? / number("MASS")?))
        .filter(|&gamma| gamma > 1.0 && !is_xsuite);
    gamma.map_or(1.0, |gamma| (1.0 - gamma.powi(-2)).sqrt())
}

fn optics(table: &Table, ring: &Ring) -> Result<Optics, String> {
    let need = |names: &[&str], plane: &str| {
        let [first, second] = [0, 1].map(|index| names[index].replace('_', plane));
        find(table, names, plane).ok_or_else(|| {
            format!(
                "it has no column {} (or {second}); \
            optics need a header with S, BETX, ALFX, BETY, ALFY, DX and DPX, or their \
            like",
                first.to_uppercase()
            )
        })
    };
    let is_flat = PLANE[2..]
        .iter()
        .all(|names| find(table, names, "y").is_none());
    let position = need(POSITION, "")?;
    let mut columns = [[None; 4]; 2];
    for (plane, columns) in ["x", "y"].into_iter().zip(&mut columns) {
        for (names, column) in
            PLANE
                .iter()
                .zip(columns)
                .take(if plane == "y" && is_flat { 2 } else { 4 })
        {
            *column = Some(need(names, plane)?);
        }
    }
    table.check_finite(
        &columns
            .concat()
            .into_iter()
            .flatten()
            .chain([position])
            .collect::<Vec<_>>(),
    )?;
    let positions = positions(table, position)?;
    let speed = per_momentum(table);
    let sizes = columns
        .map(|columns| columns.map(|column| column.map_or(0.0, |column| metres(table, column))));
    let mut rows = Vec::new();
    for (index, (row, &s)) in table.rows().zip(&positions).enumerate() {
        let planes = [0, 1].map(|plane| {
            let value = |which: usize| {
                columns[plane][which].map_or(0.0, |column| row[column] * sizes[plane][which])
            };
            Plane {
                beta: value(0),
                alpha: value(1),
                dispersion: speed * value(2),
                slope: speed * value(3),
            }
        });
        if let Some(plane) = planes.iter().position(|plane| plane.beta <= 0.0) {
            return Err(format!(
                "{}: {} is {}, and a beta function cannot be negative or zero; check the columns",
                table.place(index),
                ["BETX", "BETY"][plane],
                planes[plane].beta
            ));
        }
        rows.push(Twiss { s, planes });
    }
    // A table of the elements' exits alone lacks the start, which is like its end.
    let (first, last) = (rows[0].s, rows[rows.len() - 1]);
    let misfit = |length: f64| {
        (ring.circumference() / length - (ring.circumference() / length).round()).abs()
    };
    let lacks_start = first > 0.0
        && first <= 3.0 * longest_step(&positions)
        && misfit(last.s) < misfit(last.s - first);
    rows.splice(0..0, lacks_start.then_some(Twiss { s: 0.0, ..last }));
    if last.s - rows[0].s < 1e-3 {
        return Err("it has no length; give rows from the start of a cell to its end".into());
    }
    build::lattice::check_fit(last.s - rows[0].s, ring)?;
    Optics::new(&rows).map_err(|row| {
        format!(
            "{}: with these slopes a beta function turns negative before the next row; give a \
            row at the end of every element, and check the sign of \
            alpha",
            table.place(row.saturating_sub(usize::from(lacks_start)))
        )
    })
}

fn acceptance(
    table: &Table,
    cell: f64,
    ring: &Ring,
    mistakes: &mut Vec<String>,
) -> Result<Acceptance, String> {
    let columns = match (
        [POSITION, SIDES[0], SIDES[1]].map(|names| find(table, names, "")),
        table.width(),
    ) {
        ([Some(position), Some(positive), Some(negative)], _) => [position, positive, negative],
        // The two sides count alike, so their order does not matter.
        ([None | Some(0), None, None], 3) => [0, 1, 2],
        ([None | Some(0), None, None], 2) => [0, 1, 1],
        _ => {
            return Err(
                "it lacks a column; it needs s, deltaPositive and deltaNegative, or just \
            three columns in that order"
                    .into(),
            );
        }
    };
    table.check_finite(&columns)?;
    let positions = positions(table, columns[0])?;
    let mut rows = Vec::new();
    let in_percent = |column: usize| {
        table
            .unit(column)
            .map_or_else(|| table.mentions_percent(), |unit| unit == "%")
    };
    let sizes = [1, 2].map(|side| if in_percent(columns[side]) { 0.01 } else { 1.0 });
    for (index, (row, &s)) in table.rows().zip(&positions).enumerate() {
        let limits = [0, 1].map(|side| row[columns[side + 1]].abs() * sizes[side]);
        if let Some(limit) = limits.iter().find(|limit| !(1e-3..0.6).contains(*limit)) {
            return Err(format!(
                "{}: {limit} is no momentum acceptance; give fractions from 0.001 to 0.6, or put \
                 [%] in the header",
                table.place(index)
            ));
        }
        rows.push((s, limits));
    }
    let span = positions[positions.len() - 1] - positions[0];
    let step = longest_step(&positions);
    let period = period(span, step, cell, ring.circumference()).ok_or_else(|| {
        let [span, cell] = [span, cell].map(|length| significant(length, 6));
        format!(
            "its {span} m do not fit the circumference a whole number of times, in step with \
            the {cell} m of the optics; give rows from the start of a cell to its end"
        )
    })?;
    if period - span > 2.0 * step && step > 0.0 {
        mistakes.push(format!(
            "has no row in {} m of each {} m, where the acceptance is taken as linear",
            significant(period - span, 3),
            significant(period, 6)
        ));
    }
    Ok(Acceptance { period, rows })
}

/// The period of rows that cover `span`, with at most `step` between them: some cells of the
/// optics, or a whole part of one. Tracking gives rows only at some elements, so those of whole
/// cells may stop short of both ends.
fn period(span: f64, step: f64, cell: f64, circumference: f64) -> Option<f64> {
    if span == 0.0 {
        return Some(cell);
    } else if let Some(parts) = periods(span, cell) {
        return Some(cell / parts);
    }
    let cells = (span / cell - 1e-3).ceil() * cell;
    let fits = cells - span <= (2.0 * step).max(0.35 * cell);
    periods(cells, circumference)
        .filter(|_| fits)
        .map(|_| cells)
}
