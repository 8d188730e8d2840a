//! From a table to the momentum acceptance round the ring.

use super::names::{POSITION, SIDES, find, longest_step, positions};
use crate::machine::Ring;
use crate::machine::lattice::{Acceptance, periods};
use crate::spec::table::Table;
use crate::units::significant;

pub fn read(
    table: &Table,
    cell: f64,
    ring: &Ring,
    mistakes: &mut Vec<String>,
) -> Result<Acceptance, String> {
    let columns = match (
        [POSITION, SIDES[0], SIDES[1]].map(|names| find(table, names)),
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
