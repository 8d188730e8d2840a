//! From the `fill` section to a fill.

use crate::machine::fill::{Trains, equal_trains};
use crate::machine::guards::{End, Guards};
use crate::machine::ring::MAX_BUCKETS;
use crate::machine::{Fill, Invalid, Ring, not_negative, whole};
use crate::spec::content::Content;
use crate::spec::node::Node;
use crate::units::{Unit, engineering};

pub fn build(node: &Node, ring: &Ring) -> Result<Fill, Invalid> {
    let singles = node.section("singles").entries();
    if singles.is_empty() {
        return pattern(node, ring.harmonic_number);
    }
    let mut currents = vec![None; ring.harmonic_number];
    for (name, single) in singles {
        let mut place = || {
            let bucket = whole(
                "bucket",
                single.need("bucket")?,
                0,
                ring.harmonic_number - 1,
            )?;
            match currents[bucket].replace(not_negative("current", single.need("current")?)?) {
                Some(_) => Err(Invalid::new(
                    "bucket",
                    format!("another single bunch is in bucket {bucket}; move one of the two"),
                )),
                None => Ok(()),
            }
        };
        place().map_err(|fault| fault.within(name).within("singles"))?;
    }
    let mut charges = vec![0.0; ring.harmonic_number];
    if node.entries().len() > 1 {
        let others = pattern(node, ring.harmonic_number)?;
        let free = others
            .buckets()
            .iter()
            .zip(others.charge_ratios())
            .filter(|(bucket, _)| currents[**bucket].is_none());
        free.for_each(|(&bucket, &ratio)| charges[bucket] = ratio);
    }
    let (taken, others): (f64, f64) = (currents.iter().flatten().sum(), charges.iter().sum());
    let rest = Some(ring.current - taken)
        .filter(|rest| rest.abs() > 1e-9 * ring.current)
        .unwrap_or(0.0);
    if rest < 0.0 || (rest > 0.0 && others == 0.0) {
        let [taken, total] =
            [taken, ring.current].map(|current| engineering(current, Unit::Current));
        let mend = if rest < 0.0 {
            "lower their currents"
        } else {
            "add a fill for the rest"
        };
        return Err(Invalid::new(
            "singles",
            format!("they carry {taken}, and ring.current is {total} in all; {mend}"),
        ));
    }
    // Without any current the pattern still says which buckets to show.
    let each = if ring.current == 0.0 {
        1.0
    } else {
        rest / others.max(f64::MIN_POSITIVE)
    };
    charges
        .iter_mut()
        .zip(currents)
        .for_each(|(charge, single)| *charge = single.unwrap_or(*charge * each));
    Fill::from_charges(&charges, ring.harmonic_number)
}

/// The fill without its single bunches.
fn pattern(node: &Node, harmonic_number: usize) -> Result<Fill, Invalid> {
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
        node.refuse(&["gap", "spacing", "guards"], "it goes only with `trains`")?;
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
            let trains = trains(node, harmonic_number)?;
            let guards = node.section("guards");
            let end = |name: &str| end(guards, name).map_err(|fault| fault.within("guards"));
            Fill::trains(
                &trains,
                &Guards {
                    head: end("head")?,
                    tail: end("tail")?,
                },
                harmonic_number,
            )
        }
    }
}

pub fn trains(node: &Node, harmonic_number: usize) -> Result<Trains, Invalid> {
    let spacing = whole(
        "spacing",
        node.number("spacing").unwrap_or(1.0),
        1,
        MAX_BUCKETS,
    )?;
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
    Ok(Trains {
        lengths: lengths.map_or_else(|| equal_trains(&gaps, spacing, harmonic_number), Ok)?,
        gaps,
        spacing,
    })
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
