//! Finds the columns of a lattice's tables by the names that each program gives them.

use crate::spec::quantity;
use crate::spec::table::Table;
use crate::units::Unit;

// The names of each column, the surest first, without case or punctuation.
pub const POSITION: &[&str] = &["s", "spos", "position", "eles"];
/// The names of β, α, D and D′ in each plane. Bmad calls the planes `a` and `b`, and PTC numbers
/// them.
#[rustfmt::skip]
pub const PLANES: [[&[&str]; 4]; 2] = [
    [
        &["betx", "betax", "bx", "betaa", "abeta", "eleabeta", "beta11"],
        &["alfx", "alphax", "alfax", "ax", "alphaa", "aalpha", "eleaalpha", "alfa11"],
        &["dx", "etax", "dispx", "dispersionx", "disp1", "xeta", "elexeta", "etaa", "eleaeta"],
        &["dpx", "etaxp", "etapx", "dxp", "disppx", "dispxp", "dispersionpx", "dispersionxp", "disp2",
          "xetap", "elexetap", "detaxds", "etapa", "eleaetap"],
    ],
    [
        &["bety", "betay", "by", "betab", "bbeta", "elebbeta", "beta22"],
        &["alfy", "alphay", "alfay", "ay", "alphab", "balpha", "elebalpha", "alfa22"],
        &["dy", "etay", "dispy", "dispersiony", "disp3", "yeta", "eleyeta", "etab", "elebeta"],
        &["dpy", "etayp", "etapy", "dyp", "disppy", "dispyp", "dispersionpy", "dispersionyp", "disp4",
          "yetap", "eleyetap", "detayds", "etapb", "elebetap"],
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
    let mut lists = PLANES.as_flattened().iter().chain([&POSITION]);
    lists.any(|names| names.contains(&name.as_str()))
}

pub fn is_of_acceptance(name: &str) -> bool {
    [POSITION, SIDES[0], SIDES[1]]
        .concat()
        .contains(&plain(name).as_str())
}

/// The column with one of these names. One that has values goes before one that is all zeros,
/// because PTC leaves `DX` empty beside its `DISP1`.
pub fn find(table: &Table, names: &[&str]) -> Option<usize> {
    let named = |name: &&str| {
        (0..table.width()).find(|&column| table.name(column).is_some_and(|own| plain(own) == *name))
    };
    let mut columns = names.iter().filter_map(named);
    let filled = columns
        .clone()
        .find(|&column| table.rows().any(|row| row[column] != 0.0));
    filled.or(columns.next())
}

/// The size of a column's unit, if the file gives it as a length or as a fraction of a radian.
pub fn unit_size(table: &Table, column: usize) -> f64 {
    let size = |unit: &str| {
        let kind = if unit.ends_with("rad") {
            Unit::Angle
        } else {
            Unit::Length
        };
        quantity::unit_size(unit, kind).ok()
    };
    table.unit(column).and_then(size).unwrap_or(1.0)
}

/// Positions in metres, which must not turn back by more than a table's rounding.
pub fn positions(table: &Table, column: usize) -> Result<Vec<f64>, String> {
    let mut positions: Vec<f64> = table
        .rows()
        .map(|row| row[column] * unit_size(table, column))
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
