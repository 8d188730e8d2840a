//! What a spec's columns depend on.

use super::build;
use super::node::Node;
use crate::columns::{Outline, TunedCavity};
use crate::machine::{Invalid, whole};

const MOST_MODE_NUMBERS: usize = 16;

pub fn of(root: &Node) -> Result<Outline, Invalid> {
    let cavities = root
        .section("cavities")
        .entries()
        .iter()
        .enumerate()
        .filter(|(_, (_, node))| node.has("harmonic"));
    let tuned = cavities
        .map(|(index, (name, node))| TunedCavity {
            name: name.clone(),
            index: Some(index),
            active: build::cavity::is_active(node),
        })
        .collect();
    Ok(Outline {
        tuned,
        absolute_lifetime: root.section("ring").has("touschek"),
        optics: root.section("ring").section("touschek").has("optics"),
        intrabeam: root.has("intrabeam"),
        stability: root.has("stability"),
        mode_numbers: mode_numbers(root)?,
        spectrum: root.section("stability").flag("spectrum") == Some(true),
    })
}

fn mode_numbers(root: &Node) -> Result<Vec<usize>, Invalid> {
    const KEY: &str = "stability.mode_numbers";
    let given = root
        .section("stability")
        .numbers("mode_numbers")
        .unwrap_or_default();
    if given.len() > MOST_MODE_NUMBERS {
        return Err(Invalid::new(
            KEY,
            format!("it has more than the limit of {MOST_MODE_NUMBERS} numbers; give fewer"),
        ));
    }
    let buckets = root
        .section("ring")
        .number("harmonic_number")
        .unwrap_or(f64::from(u32::MAX));
    let mut numbers = Vec::new();
    for number in given {
        let number = whole(KEY, number, 0, (0.5 * buckets) as usize).map_err(|fault| {
            let cause = format!(
                "{}: a mode number has no sign, and ends at half the harmonic number",
                fault.cause
            );
            Invalid::new(KEY, cause)
        })?;
        numbers.extend((!numbers.contains(&number)).then_some(number));
    }
    Ok(numbers)
}
