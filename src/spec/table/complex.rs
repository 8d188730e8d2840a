//! Complex numbers in a text table, as numpy and pandas write them: `(1.5e+00-2e+01j)`.

use super::cells::{number, uncommented};

const SEPARATORS: [char; 4] = [';', ',', '\t', ' '];

/// The real and the imaginary part of a cell, if it is a complex number.
fn parts(cell: &str) -> Option<[&str; 2]> {
    let both = cell
        .trim_matches(['(', ')', '"'])
        .strip_suffix(['j', 'i'])?;
    let starts_second = |&(at, _): &(usize, &str)| at > 0 && !both[..at].ends_with(['e', 'E', '+']);
    let parts = match both.match_indices(['+', '-']).find(starts_second) {
        // Older versions of numpy write `1+-2j`.
        Some((at, _)) => [&both[..at], both[at..].trim_start_matches('+')],
        None => ["0", both],
    };
    parts
        .iter()
        .all(|part| number(part).is_some())
        .then_some(parts)
}

fn cells(line: &str) -> impl Iterator<Item = &str> {
    line.split(SEPARATORS).filter(|cell| !cell.is_empty())
}

/// The text with two columns in place of each complex one, if its last row has any. numpy makes all
/// columns complex, so one before the last whose imaginary parts are all zero stays one column.
pub fn spread(text: &str) -> Option<String> {
    let rows = || text.lines().map(uncommented);
    let last = rows().rev().find(|line| !line.trim().is_empty())?;
    let width = cells(last).count();
    cells(last).find_map(parts)?;
    let mut is_complex = vec![false; width];
    is_complex[width - 1] = true;
    for row in rows() {
        for (is_complex, cell) in is_complex.iter_mut().zip(cells(row)) {
            *is_complex |= parts(cell).is_some_and(|parts| number(parts[1]) != Some(0.0));
        }
    }
    let separator = SEPARATORS
        .into_iter()
        .find(|&mark| last.contains(mark))
        .unwrap_or(' ')
        .to_string();
    let spread_line = |line: &str| {
        let row = uncommented(line);
        if !cells(row).any(|cell| parts(cell).is_some()) {
            return format!("{line}\n");
        }
        let mut numbers = Vec::new();
        for (column, cell) in cells(row).enumerate() {
            match parts(cell) {
                Some(parts) if is_complex.get(column) == Some(&false) => numbers.push(parts[0]),
                Some(parts) => numbers.extend(parts),
                None => numbers.push(cell),
            }
        }
        numbers.join(&separator) + "\n"
    };
    Some(text.lines().map(spread_line).collect())
}
