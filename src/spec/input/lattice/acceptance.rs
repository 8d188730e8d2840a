//! From a table to the momentum acceptance round the ring.

use super::names::{POSITION, SIDES, find, longest_step, positions};
use crate::machine::Ring;
use crate::machine::lattice::{Acceptance, Optics, periods};
use crate::spec::table::Table;
use crate::units::significant;

/// The range in which a number can be a momentum acceptance.
const LIMITS: std::ops::Range<f64> = 1e-3..0.6;
/// Where it lost no particle, Pelegant writes the largest float. Anything above this is that mark.
const NOT_FOUND: f64 = 1e30;
/// No bucket is this high, so it stands for a limit that was found nowhere.
const NO_LIMIT: f64 = 0.5;
/// Rows may leave out this fraction of their period, since tracking gives them only at some elements.
const MOST_LEFT_OUT: f64 = 0.35;
/// Optics repeat if their beta functions differ by less than this fraction. That leaves room for
/// errors, and for one straight that is not like the others.
const REPEATS: f64 = 0.1;
/// No ring has more cells than this.
const MOST_CELLS: f64 = 4096.0;

pub fn read(
    table: &Table,
    optics: &Optics,
    ring: &Ring,
    mistakes: &mut Vec<String>,
) -> Result<Acceptance, String> {
    let columns = match (
        [POSITION, SIDES[0], SIDES[1]].map(|names| find(table, names)),
        table.width(),
    ) {
        ([Some(position), Some(positive), Some(negative)], _) => [position, positive, negative],
        ([None, ..], 2) if table.rows().all(are_two_sides) => {
            return Ok(without_positions(table, optics, mistakes));
        }
        // The two sides count alike, so their order does not matter.
        ([None | Some(0), None, None], 3) => [0, 1, 2],
        ([None | Some(0), None, None], 2) => [0, 1, 1],
        _ => {
            return Err(
                "it lacks a column; it needs s, deltaPositive and deltaNegative, or just three \
                 columns in that order"
                    .into(),
            );
        }
    };
    table.check_finite(&columns[..1])?;
    let positions = positions(table, columns[0])?;
    let first = limits(table, columns[1], mistakes)?;
    let second = limits(table, columns[2], mistakes)?;
    mistakes.dedup();
    let span = positions[positions.len() - 1] - positions[0];
    let step = longest_step(&positions);
    let period = period(span, step, optics, ring, mistakes)?;
    if period - span > 2.0 * step && step > 0.0 {
        mistakes.push(format!(
            "has no row in {} m of each {} m, where the acceptance is taken as linear",
            significant(period - span, 3),
            significant(period, 6)
        ));
    }
    let sides = first.into_iter().zip(second).map(<[f64; 2]>::from);
    Ok(Acceptance {
        period,
        rows: positions.into_iter().zip(sides).collect(),
    })
}

/// Whether a row is a negative and a positive limit, and so no position and limit.
fn are_two_sides(row: &[f64]) -> bool {
    row[0] * row[1] < 0.0 && row.iter().all(|limit| LIMITS.contains(&limit.abs()))
}

/// Limits that have no places hold everywhere. If they vary, only the least is safe.
fn without_positions(table: &Table, optics: &Optics, mistakes: &mut Vec<String>) -> Acceptance {
    let least = [0, 1].map(|side| {
        table
            .rows()
            .map(|row| row[side].abs())
            .fold(f64::MAX, f64::min)
    });
    if table
        .rows()
        .any(|row| [row[0].abs(), row[1].abs()] != least)
    {
        mistakes.push(
            "has a negative and a positive acceptance in each row but no position, so the least of each \
             is taken everywhere; add a first column with s".into(),
        );
    }
    Acceptance {
        period: optics.length,
        rows: vec![(0.0, least)],
    }
}

/// The size of one side's limit in every row.
fn limits(table: &Table, column: usize, mistakes: &mut Vec<String>) -> Result<Vec<f64>, String> {
    let in_percent = table
        .unit(column)
        .map_or_else(|| table.mentions_percent(), |unit| unit == "%");
    let size = if in_percent { 0.01 } else { 1.0 };
    let limits: Vec<f64> = table.rows().map(|row| size * row[column].abs()).collect();
    let is_wrong = |limit: &f64| !(LIMITS.contains(limit) || *limit > NOT_FOUND);
    if let Some(row) = limits.iter().position(is_wrong) {
        return Err(if limits[row].is_nan() {
            format!(
                "{} has a value that is not a finite number; mend it",
                table.place(row)
            )
        } else {
            format!(
                "{}: {} is no momentum acceptance; give fractions from 0.001 to 0.6, or put [%] in \
                 the header",
                table.place(row),
                limits[row]
            )
        });
    }
    // The search went at least as far as the largest limit that it found.
    let found = limits.iter().copied().filter(|&limit| limit <= NOT_FOUND);
    let missing = limits.len() - found.clone().count();
    let largest = found.reduce(f64::max).unwrap_or(NO_LIMIT);
    if missing > 0 {
        mistakes.push(format!(
            "has no limit in {missing} of its {} rows under column {}, where no particle was lost; \
             the acceptance there is taken as {}",
            limits.len(),
            table.numbers_in_file()[column],
            significant(largest, 4)
        ));
    }
    Ok(limits.into_iter().map(|limit| limit.min(largest)).collect())
}

/// The period of rows that cover `span`, with at most `step` between them. It is a stretch after
/// which the optics repeat: a part of their table, or several times the whole.
fn period(
    span: f64,
    step: f64,
    optics: &Optics,
    ring: &Ring,
    mistakes: &mut Vec<String>,
) -> Result<f64, String> {
    let cell = optics.length;
    if span == 0.0 {
        return Ok(cell);
    }
    let fits = |period: &f64| period - span <= (2.0 * step).max(MOST_LEFT_OUT * period);
    // The span may pass its period by a table's rounding.
    let most_parts = (cell / span * (1.0 + 1e-3)).min(MOST_CELLS) as u32;
    let parts = (2..=most_parts).rev().map(|parts| cell / f64::from(parts));
    let changes: Vec<(f64, f64)> = parts
        .take_while(fits)
        .map(|part| (part, optics.change_over(part)))
        .collect();
    // Of the parts that repeat about as well as the best, the shortest is the period.
    let least = changes.iter().map(|part| part.1).fold(f64::MAX, f64::min);
    if let Some(&(part, _)) = changes
        .iter()
        .find(|part| part.1 < REPEATS.min(2.0 * least + 1e-3))
    {
        return Ok(part);
    }
    let [span_words, cell_words] = [span, cell].map(|length| significant(length, 6));
    if let Some(parts @ 2.0..) = periods(span, cell) {
        mistakes.push(format!(
            "is repeated every {span_words} m, but the optics do not repeat after that distance; give \
             the acceptance of a whole cell"
        ));
        return Ok(cell / parts);
    }
    let cells = (span / cell - 1e-3).ceil() * cell;
    Some(cells).filter(|cells| fits(cells) && periods(*cells, ring.circumference()).is_some()).ok_or_else(|| {
        format!(
            "its {span_words} m do not fit the circumference a whole number of times, in step with the \
             {cell_words} m of the optics; give rows from the start of a cell to its end"
        )
    })
}
