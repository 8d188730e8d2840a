//! What the summary and the page say of the room that an optimum has before it turns unstable.

use crate::Spec;
use crate::columns::{RATE_ERROR, STABLE};
use crate::spec::Parameter;
use crate::store::Row;
use crate::study::rows::MARGINS;
use crate::units::{engineering, significant};

/// The summary's lines on margins. There are none unless the row is a stable optimum, in a format
/// that stores its margins.
pub fn lines(spec: &Spec, row: &Row) -> Vec<String> {
    let is_optimum = row.contains_key("feasible") && row.contains_key(RATE_ERROR);
    if !is_optimum || row.number(STABLE) != 1.0 {
        return Vec::new();
    }
    let variables = &spec.parameters[spec.axes.len()..];
    let moves: Vec<String> = variables
        .iter()
        .filter_map(|variable| moves(variable, row))
        .collect();
    let mut lines = Vec::new();
    if !moves.is_empty() {
        lines.push(format!(
            "The beam turns unstable if {}.",
            moves.join(", or if ")
        ));
    }
    let other = if moves.is_empty() { "" } else { "other " };
    lines.push(format!(
        "No {other}change of one varied parameter, up to the width of its range, was found to make \
         it unstable."
    ));
    if spec.tolerances.is_none() {
        lines.push(
            "The search left no room for errors. For a design that has some, add `tolerances` with \
             your tuner's jitter and the fill's noise, and constrain `growth_rate_per_s_p95: {max: \
             0}`."
                .into(),
        );
    }
    lines
}

/// Words for each margin of a variable, such as "cavities.hhc.detuning is 60 Hz lower".
fn moves(variable: &Parameter, row: &Row) -> Option<String> {
    let describe = |(ending, word): (&str, &str)| {
        let distance = significant(*row.get(&format!("{}{ending}", variable.column))?, 2);
        Some(format!(
            "{} {word}",
            engineering(distance.parse().ok()?, variable.unit)
        ))
    };
    let sides: Vec<String> = MARGINS
        .into_iter()
        .zip(["lower", "higher"])
        .filter_map(describe)
        .collect();
    (!sides.is_empty()).then(|| format!("{} is {}", variable.path(), sides.join(" or ")))
}
