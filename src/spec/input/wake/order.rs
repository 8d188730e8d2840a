//! Puts a table's samples in rising order.

use crate::spec::table::Table;

/// The source's shape has fallen below this fraction of its peak at both of its ends.
const SOURCE_ENDS: f64 = 0.05;

/// Whether the curve that starts at this row is the shape of the source, which GdfidL writes after the
/// wake. It is a single hump. In a file without GdfidL's marks it must also end sooner than the wake.
fn is_source(table: &Table, samples: &[(f64, f64)], start: usize) -> bool {
    let rest = &samples[start..];
    let curve = rest
        .chunk_by(|before, after| before.0 < after.0)
        .next()
        .unwrap_or(rest);
    let peak = curve
        .iter()
        .map(|sample| sample.1.abs())
        .fold(0.0, f64::max);
    let small = SOURCE_ENDS * peak;
    let has_one_sign = [1.0, -1.0]
        .iter()
        .any(|sign| curve.iter().all(|sample| sign * sample.1 > -small));
    let ends_low = [curve[0], curve[curve.len() - 1]]
        .iter()
        .all(|end| end.1.abs() < small);
    let header = table.header().join("\n").to_lowercase();
    let is_gdfidl = ["gdfidl", "curve2d"]
        .iter()
        .any(|mark| header.contains(mark));
    let is_shorter = 2 * curve.len() < start && !header.contains("parameters");
    has_one_sign && ends_low && (is_gdfidl || is_shorter)
}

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
        let next = row + 1;
        if !table.starts_block(next) && samples[next].0 != samples[0].0 {
            return Err(refused(next, "turns back; sort the table"));
        } else if !is_source(table, &samples, next) {
            return Err(format!(
                "{}: a second curve starts here, as in an export of several parameter runs; keep \
                 only the curve that is meant",
                table.place(next)
            ));
        }
        samples.truncate(next);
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
