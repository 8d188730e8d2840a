//! From the `fill` section to a fill.

use super::content::Content;
use super::node::Node;
use crate::machine::fill::equal_trains;
use crate::machine::guards::{End, Guards};
use crate::machine::ring::MAX_BUCKETS;
use crate::machine::{Fill, Invalid, not_negative, whole};

pub fn build(node: &Node, harmonic_number: usize) -> Result<Fill, Invalid> {
    let mut kinds = ["every", "trains", "charges", "file"]
        .into_iter()
        .filter(|kind| node.has(kind));
    let kind = kinds.next().ok_or_else(|| {
        Invalid::new(
            "",
            "it names no fill; add `every: 1` for the complete fill, or `trains` and \
                 `gap`, `charges` or `file`",
        )
    })?;
    if let Some(other) = kinds.next() {
        return Err(Invalid::new(
            other,
            format!("`{kind}` already gives the fill; keep only one of the two"),
        ));
    }
    if kind != "trains" {
        node.refuse(&["gap", "guards"], "it goes only with `trains`")?;
    }
    if kind != "file" {
        node.refuse(
            &["threshold", "first_bucket", "columns", "decimal"],
            "it goes only with `file`",
        )?;
    }
    match node.section(kind) {
        Node::Input(input) => {
            let Content::Fill(readings) = &input.content else {
                return Err(Invalid::new("file", "it is not a table of charges"));
            };
            Fill::from_charges(
                &readings.charges(node.number("threshold"))?,
                harmonic_number,
            )
            .map_err(|fault| Invalid::new("file", fault.cause))
        }
        _ if kind == "every" => Fill::every(
            whole("every", node.need("every")?, 1, MAX_BUCKETS)?,
            harmonic_number,
        ),
        _ if kind == "charges" => Fill::from_charges(
            &node.numbers("charges").unwrap_or_default(),
            harmonic_number,
        ),
        _ => {
            let (lengths, gaps) = trains(node, harmonic_number)?;
            let guards = node.section("guards");
            let end = |name: &str| end(guards, name).map_err(|fault| fault.within("guards"));
            Fill::trains(
                &lengths,
                &gaps,
                &Guards {
                    head: end("head")?,
                    tail: end("tail")?,
                },
                harmonic_number,
            )
        }
    }
}

/// The length of each train, and of the gap after it.
pub fn trains(node: &Node, harmonic_number: usize) -> Result<(Vec<usize>, Vec<usize>), Invalid> {
    let wholes = |key: &str, least: usize| {
        node.numbers(key)
            .map(|values| {
                values
                    .into_iter()
                    .map(|value| whole(key, value, least, MAX_BUCKETS))
                    .collect::<Result<Vec<_>, _>>()
            })
            .transpose()
    };
    let lengths = wholes("trains", 1)?;
    let count = whole(
        "trains",
        lengths
            .as_ref()
            .map_or_else(|| node.need("trains"), |lengths| Ok(lengths.len() as f64))?,
        1,
        MAX_BUCKETS,
    )?;
    let gaps = match wholes("gap", 0)? {
        Some(gaps) if gaps.len() != count => {
            return Err(Invalid::new(
                "gap",
                format!(
                    "there are {} gaps for {count} trains; give one number, or one for each train",
                    gaps.len()
                ),
            ));
        }
        Some(gaps) => gaps,
        None => vec![whole("gap", node.need("gap")?, 0, MAX_BUCKETS)?; count],
    };
    Ok((
        lengths.map_or_else(|| equal_trains(&gaps, harmonic_number), Ok)?,
        gaps,
    ))
}

/// The guards at the end called `name`: its own keys, and the common ones for what it leaves out.
pub fn end(guards: &Node, name: &str) -> Result<End, Invalid> {
    let own = guards.section(name);
    let key = |key: &str| {
        if own.has(key) {
            format!("{name}.{key}")
        } else {
            key.to_owned()
        }
    };
    let tapered = |node: &Node| {
        ["count", "exponent", "excess"]
            .iter()
            .any(|key| node.has(key))
    };
    let source = if own.has("profile") || tapered(own) {
        own
    } else {
        guards
    };
    if let Some(charges) = source.numbers("profile") {
        let within = |fault: Invalid| {
            if own.has("profile") {
                fault.within(name)
            } else {
                fault
            }
        };
        source
            .refuse(
                &["exponent", "excess"],
                "`profile` already gives the charges",
            )
            .map_err(within)?;
        if source
            .number("count")
            .is_some_and(|count| count != charges.len() as f64)
        {
            return Err(Invalid::new(
                key("count"),
                format!(
                    "`profile` has {} charges; remove the count, or make them agree",
                    charges.len()
                ),
            ));
        }
        charges
            .iter()
            .try_for_each(|&charge| not_negative("profile", charge).map(drop))
            .map_err(within)?;
        return Ok(End::Profile(charges));
    }
    let number = |key: &str| own.number(key).or(guards.number(key));
    let Some(count) = number("count") else {
        let other_end_has_one = !tapered(own)
            && ["head", "tail"]
                .iter()
                .any(|end| guards.section(end).has("count"));
        return if tapered(source) && !other_end_has_one {
            Err(Invalid::new(
                "count",
                "it is missing; add the number of guards at each end",
            ))
        } else {
            Ok(End::Profile(Vec::new()))
        };
    };
    Ok(End::power_law(
        whole(&key("count"), count, 0, MAX_BUCKETS)?,
        number("exponent").unwrap_or(0.0),
        number("excess"),
    ))
}
