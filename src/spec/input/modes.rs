//! A table of a cavity's modes: frequency, impedance and Q.

use super::Loader;
use super::columns::pick;
use crate::machine::Invalid;
use crate::machine::cavity::MAX_CAVITIES;
use crate::spec::content::{Content, Resonance};
use crate::spec::node::Node;
use crate::spec::quantity::unit_size;
use crate::spec::table::Table;
use crate::units::{Unit, engineering};

/// No mode of a cavity lies below this many hertz, so such a number has another unit.
const LOWEST_MODE: f64 = 1e6;

#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Frequency,
    Impedance,
    ROverQ,
    Q,
}

impl Meaning {
    fn of(name: &str) -> Option<Self> {
        let name = name.split(['[', '(']).next()?.to_lowercase();
        let letters = name.replace(|letter: char| !letter.is_alphanumeric(), "");
        if letters.starts_with('r') && letters.ends_with('q')
            || ["r/q", "r_over_q", "roq"]
                .iter()
                .any(|start| name.starts_with(start))
        {
            Some(Self::ROverQ)
        } else if letters.starts_with('f') {
            Some(Self::Frequency)
        } else if letters.starts_with('q') {
            Some(Self::Q)
        } else {
            let starts = ["r", "z", "shunt", "impedance"];
            starts
                .iter()
                .any(|start| letters.starts_with(start))
                .then_some(Self::Impedance)
        }
    }
}

/// Reads the `modes_table` of one entry of `cavities`.
pub fn load(loader: &mut Loader, name: &str) -> Result<(), Invalid> {
    loader
        .load(
            &["cavities", name, "modes_table"],
            |section, table, mistakes| read(section, table, mistakes).map(Content::Modes),
        )
        .map(drop)
}

/// The columns of frequency, impedance and Q: as the spec picks them, or by their names, or else in
/// that order.
fn columns(section: &Node, table: &Table) -> Result<[usize; 3], String> {
    let only = |meaning: Meaning| {
        let mut named = (0..table.width())
            .filter(|&column| table.name(column).and_then(Meaning::of) == Some(meaning));
        named.next().filter(|_| named.next().is_none())
    };
    let impedance = only(Meaning::Impedance).or(only(Meaning::ROverQ));
    match [only(Meaning::Frequency), impedance, only(Meaning::Q)] {
        [Some(frequency), Some(impedance), Some(quality)] if !section.has("columns") => {
            let columns = [frequency, impedance, quality];
            table.check_finite(&columns).map(|()| columns)
        }
        _ => pick(table, section, ["frequency", "impedance", "Q"]),
    }
}

/// The size of a column's unit: the one under `key`, or the file's, or else the SI unit.
fn size(
    section: &Node,
    table: &Table,
    column: usize,
    key: &str,
    kind: Unit,
) -> Result<f64, String> {
    let size = |symbol: &str| unit_size(symbol, kind);
    let own = match table.unit(column) {
        Some(symbol) => Some((
            symbol.to_owned(),
            size(symbol).map_err(|cause| format!("its header: {cause}"))?,
        )),
        None => table
            .header_units(|word| {
                size(word)
                    .ok()
                    .filter(|_| word.starts_with(char::is_alphabetic))
            })
            .pop(),
    };
    let Some(symbol) = section.text(key) else {
        return Ok(own.map_or(1.0, |own| own.1));
    };
    let given = size(symbol).map_err(|cause| format!("{key}: {cause}"))?;
    match own {
        Some((stated, size)) if size != given => Err(format!(
            "the file gives its column in {stated}, but {key} is {symbol}; make them agree"
        )),
        _ => Ok(given),
    }
}

fn read(
    section: &Node,
    table: &Table,
    mistakes: &mut Vec<String>,
) -> Result<Vec<Resonance>, String> {
    let [frequency, impedance, quality] = columns(section, table)?;
    let hertz = size(section, table, frequency, "frequency_unit", Unit::Frequency)?;
    let ohms = size(section, table, impedance, "impedance_unit", Unit::Impedance)?;
    let is_r_over_q = table.name(impedance).and_then(Meaning::of) == Some(Meaning::ROverQ);
    let mut modes = Vec::new();
    for (index, row) in table.rows().enumerate() {
        if index == MAX_CAVITIES {
            return Err(format!(
                "it has more than the limit of {MAX_CAVITIES} modes; leave out the weakest"
            ));
        } else if row[frequency] <= 0.0 || row[quality] <= 0.0 || row[impedance] < 0.0 {
            return Err(format!(
                "{}: a mode needs a frequency and a Q above zero, and an impedance that is not negative; mend it",
                table.place(index)
            ));
        }
        modes.push(Resonance {
            frequency: hertz * row[frequency],
            shunt_impedance: ohms * row[impedance] * if is_r_over_q { row[quality] } else { 1.0 },
            quality_factor: row[quality],
        });
    }
    if let Some(low) = modes.iter().find(|mode| mode.frequency < LOWEST_MODE) {
        mistakes.push(format!(
            "has a mode at {}; if its frequencies are in MHz or GHz, say so with frequency_unit",
            engineering(low.frequency, Unit::Frequency)
        ));
    }
    let names_r_over_q = table
        .header()
        .last()
        .is_some_and(|line| line.to_lowercase().contains("r/q"));
    if names_r_over_q && table.name(impedance).and_then(Meaning::of).is_none() {
        mistakes.push("has R/Q in its header, but its column is read as the shunt impedance; give each column one name without spaces".into());
    }
    Ok(modes)
}
