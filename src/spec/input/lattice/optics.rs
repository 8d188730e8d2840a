//! From a table to the optics of one period of the ring.

use std::f64::consts::TAU;

use super::doubts;
use super::names::{PLANES, POSITION, find, longest_step, positions, unit_size};
use crate::machine::Ring;
use crate::machine::lattice::survey::Survey;
use crate::machine::lattice::{Optics, Plane, Twiss};
use crate::spec::build;
use crate::spec::table::Table;

/// Above this speed, dispersion per `pt` and per relative momentum differ by too little to matter.
const LEAST_UNMINDED_SPEED: f64 = 0.995;

fn is_from_ptc(table: &Table) -> bool {
    let mut names = (0..table.width()).filter_map(|column| table.name(column));
    table
        .parameter("NAME")
        .is_some_and(|name| name.to_uppercase().contains("PTC"))
        || names.any(|name| name.eq_ignore_ascii_case("disp1"))
}

/// PTC gives dispersion per `pt` with `time=true` and per relative momentum without, and its file
/// does not say which. The rows have been read the first way. This keeps the reading in which the
/// magnets bend the beam more nearly once round, and says which that is.
fn settle_time(rows: &mut [Twiss], speed: f64, ring: &Ring) -> String {
    let turns = Survey::of(rows, ring.circumference()).bending / TAU;
    let time = turns.ln().abs() <= (turns / speed).ln().abs();
    for plane in rows
        .iter_mut()
        .flat_map(|row| &mut row.planes)
        .filter(|_| !time)
    {
        plane.dispersion /= speed;
        plane.slope /= speed;
    }
    format!(
        "is from PTC, whose `time` setting changes the dispersion of this beam by {:.1}%; it is read as \
         from time={time}, which fits the ring's bending better",
        100.0 * (1.0 - speed)
    )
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

pub fn read(table: &Table, ring: &Ring, mistakes: &mut Vec<String>) -> Result<Optics, String> {
    let need = |names: &[&str]| {
        find(table, names).ok_or_else(|| {
            format!(
                "it has no column {} (or {}); optics need a header with S, BETX, ALFX, BETY, ALFY, \
                 DX and DPX, or their like",
                names[0].to_uppercase(),
                names[1]
            )
        })
    };
    let is_flat = PLANES[1][2..]
        .iter()
        .all(|names| find(table, names).is_none());
    let position = need(POSITION)?;
    let mut columns = [[None; 4]; 2];
    for (plane, columns) in columns.iter_mut().enumerate() {
        let needed = if plane == 1 && is_flat { 2 } else { 4 };
        for (names, column) in PLANES[plane].iter().zip(columns).take(needed) {
            *column = Some(need(names)?);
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
        .map(|columns| columns.map(|column| column.map_or(0.0, |column| unit_size(table, column))));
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
    if is_from_ptc(table) && speed < LEAST_UNMINDED_SPEED {
        mistakes.push(settle_time(&mut rows, speed, ring));
    }
    mistakes.extend(doubts::of_optics(&rows, ring.circumference()));
    Optics::new(&rows).map_err(|row| {
        format!(
            "{}: with these slopes a beta function turns negative before the next row; give a \
            row at the end of every element, and check the sign of \
            alpha",
            table.place(row.saturating_sub(usize::from(lacks_start)))
        )
    })
}
