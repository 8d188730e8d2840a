//! Finds the columns of a lattice's tables by the names that each program gives them.

use crate::spec::quantity;
use crate::spec::table::Table;
use crate::units::Unit;

/// The names of each column, the surest first. In them `_` stands for the plane.
pub const POSITION: &[&str] = &["s", "spos", "position"];
pub const PLANE: [&[&str]; 4] = [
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
pub const SIDES: [&[&str]; 2] = [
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

pub fn is_of_optics(name: &str) -> bool {
    let name = plain(name);
    POSITION.contains(&name.as_str())
        || ["x", "y"].iter().any(|plane| {
            PLANE
                .concat()
                .iter()
                .any(|known| known.replace('_', plane) == name)
        })
}

pub fn is_of_acceptance(name: &str) -> bool {
    [POSITION, SIDES[0], SIDES[1]]
        .concat()
        .contains(&plain(name).as_str())
}

pub fn find(table: &Table, names: &[&str], plane: &str) -> Option<usize> {
    names.iter().find_map(|name| {
        (0..table.width()).find(|&column| {
            table
                .name(column)
                .is_some_and(|own| plain(own) == name.replace('_', plane))
        })
    })
}

/// The size of a column's unit, if the file gives it as a length.
pub fn metres(table: &Table, column: usize) -> f64 {
    table
        .unit(column)
        .and_then(|unit| quantity::unit_size(unit, Unit::Length).ok())
        .unwrap_or(1.0)
}

/// Positions in metres, which must not turn back by more than a table's rounding.
pub fn positions(table: &Table, column: usize) -> Result<Vec<f64>, String> {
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

pub fn longest_step(positions: &[f64]) -> f64 {
    positions
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .fold(0.0, f64::max)
}
