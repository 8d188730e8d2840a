//! Headers that say a table holds something other than what the spec reads it as.

use crate::spec::node::Node;
use crate::spec::table::Table;
use crate::spec::table::number;

/// The names and units of columns stand in this many lines above the numbers.
const HEADING_LINES: usize = 2;
const METRES: [&str; 5] = ["m", "cm", "mm", "meter", "metre"];
const MAGNITUDES: [&str; 7] = [
    "magnitude",
    "mag",
    "abs",
    "amplitude",
    "modulus",
    "mod",
    "db",
];
const PHASES: [&str; 6] = ["phase", "arg", "angle", "deg", "degrees", "rad"];

/// The text in one spelling: in small letters, with no brackets, and no spaces round a slash.
fn spelt(text: &str) -> String {
    let text = text
        .to_lowercase()
        .replace(['(', ')', '[', ']', '{', '}', '"', '_'], " ");
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    [
        ("ω", "ohm"),
        ("ohms", "ohm"),
        (" per ", "/"),
        (" over ", "/"),
        (" /", "/"),
        ("/ ", "/"),
        ("|z|", " abs "),
    ]
    .iter()
    .fold(text, |text, (old, new)| text.replace(old, new))
}

/// Whether `start` is followed by one of these words, and by no further letter.
fn has_phrase(text: &str, start: &str, words: &[&str]) -> bool {
    text.match_indices(start).any(|(at, _)| {
        let mut following = text[at + start.len()..].split(|letter: char| !letter.is_alphabetic());
        following.next().is_some_and(|word| words.contains(&word))
    })
}

fn has_word(text: &str, words: &[&str]) -> bool {
    text.split(|letter: char| !letter.is_alphabetic())
        .any(|word| words.contains(&word))
}

/// What the file says of a column: in its own name and unit, and in the lines above all columns. Those
/// lines are left out if the spec picks among columns with names, since the others may be anything.
fn heading(table: &Table, section: &Node, column: usize) -> [String; 2] {
    let name = table.name(column).unwrap_or_default();
    let own = spelt(&format!(
        "{name} {}",
        table.unit(column).unwrap_or_default()
    ));
    let worded = table
        .header()
        .iter()
        .rev()
        .filter(|line| line.contains(char::is_alphabetic));
    let lines: Vec<&str> = worded.take(HEADING_LINES).map(String::as_str).collect();
    let is_picked = section.has("columns") && !name.is_empty();
    let all = if is_picked {
        own.clone()
    } else {
        format!("{own} ; {}", spelt(&lines.join(" ; ")))
    };
    [own, all]
}

pub fn of_impedance(table: &Table, section: &Node, column: usize) -> Option<&'static str> {
    let [own, all] = heading(table, section, column);
    let is_polar = has_word(&own, &MAGNITUDES)
        || has_word(&own, &PHASES)
        || (has_word(&all, &MAGNITUDES) && has_word(&all, &PHASES));
    if is_polar {
        Some(
            "has magnitude or phase in its header, but is read as the real and the imaginary part; convert it to those",
        )
    } else if has_phrase(&all, "/", &["n"]) {
        Some(
            "has Z/n in its header, but is read as Z; multiply each row by n, its frequency over the revolution frequency",
        )
    } else if has_phrase(&all, "ohm/", &METRES) && !section.has("scale") {
        Some(
            "has Ohm/m in its header, but is read as the whole ring's impedance; if it is per metre of pipe, give that length as `scale`. A transverse impedance does not belong here",
        )
    } else {
        None
    }
}

/// `charge` is the one in the spec's `wake_unit`, in coulombs.
pub fn of_wake(table: &Table, section: &Node, column: usize, charge: f64) -> Option<String> {
    let [_, all] = heading(table, section, column);
    let is_per_metre = ["c/", "c*", "c.", "c·"]
        .iter()
        .any(|start| has_phrase(&all, start, &METRES));
    // GdfidL gives volts, for the charge that its title states.
    let stated = table.header().iter().find_map(|line| {
        number(
            line.split_once("total charge=")?
                .1
                .split_whitespace()
                .next()?,
        )
    });
    if section.has("scale") {
        None
    } else if is_per_metre {
        Some("has a wake per metre in its header, as in V/pC/m, but is read as the whole ring's wake; if it is per metre of pipe, give that length as `scale`. A transverse wake does not belong here".into())
    } else {
        stated.filter(|stated| (stated.abs() / charge - 1.0).abs() > 1e-3).map(|stated| format!(
            "is the voltage from a source of {stated:e} C, but wake_unit takes it as from {charge:e} C; correct wake_unit, or give their ratio as `scale`"
        ))
    }
}
