//! Puts a table's samples in rising order.

use crate::spec::table::Table;

/// The samples with rising abscissae, from a table in which they rise or fall throughout. Two
/// values at one abscissa make a jump.
pub fn ordered(table: &Table, mut samples: Vec<(f64, f64)>) -> Result<Vec<(f64, f64)>, String> {
    let Some(first_move) = samples.windows(2).find(|pair| pair[0].0 != pair[1].0) else {
        return Err(
            "it has fewer than two positions or frequencies; give one row for each sample".into(),
        );
    };
    let falling = first_move[0].0 > first_move[1].0;
    let refused = |row: usize, fault: &str| {
        format!(
            "{}: the first column {fault}, and check that the columns are the right ones",
            table.place(row)
        )
    };
    if let Some(row) = samples
        .windows(2)
        .position(|pair| pair[0].0 != pair[1].0 && (pair[0].0 > pair[1].0) != falling)
    {
        return Err(refused(row + 1, "turns back; sort the table"));
    }
    // A jump may give its middle too.
    if let Some(row) = samples.windows(4).position(|rows| {
        rows[0].0 == rows[3].0 && rows.windows(2).all(|pair| pair[0].1 != pair[1].1)
    }) {
        return Err(refused(
            row + 3,
            "has one value for many rows; give it more digits",
        ));
    }
    samples.dedup();
    if falling {
        samples.reverse();
    }
    Ok(samples)
}
