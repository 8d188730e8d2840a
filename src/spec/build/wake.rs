//! From an entry of `wakes` to the impedances that it names.

use std::f64::consts::TAU;

use crate::machine::{Invalid, Ring, Wake, not_negative, positive};
use crate::spec::content::Content;
use crate::spec::node::Node;

/// The place of a wake table's source, counted backwards like the table's samples once they are read.
pub fn source_lag(node: &Node) -> f64 {
    let position = node.number("source_position").unwrap_or(0.0);
    if node.text("positive_position") == Some("behind") {
        position
    } else {
        -position
    }
}

pub fn build(node: &Node, ring: &Ring, wakes: &mut Vec<Wake>) -> Result<(), Invalid> {
    let scale = node.number("scale").unwrap_or(1.0);
    not_negative("scale", scale.abs())?;
    let source_length = not_negative("source_length", node.number("source_length").unwrap_or(0.0))?;
    if !node.has("wake_table") {
        node.refuse(
            &["source_length", "source_position"],
            "it goes only with `wake_table`",
        )?;
    }
    not_negative("source_position", source_lag(node).abs())?;
    let mut parts = Vec::new();
    if let Some(resistance) = node.number("resistance") {
        parts.push(Wake::Resistance(
            scale * not_negative("resistance", resistance)?,
        ));
    }
    if node.has("inductance") || node.has("z_over_n") {
        let inductance = node.one_of(["inductance", "z_over_n"], |impedance| {
            Ok(impedance * ring.revolution_time() / TAU)
        })?;
        not_negative("inductance", inductance.abs())?;
        parts.push(Wake::Inductance(scale * inductance));
    }
    if ["radius", "conductivity", "length"]
        .iter()
        .any(|key| node.has(key))
    {
        let length = not_negative(
            "length",
            node.number("length").unwrap_or(ring.circumference()),
        )?;
        parts.push(Wake::resistive_wall(
            scale * length,
            positive("radius", node.need("radius")?)?,
            positive("conductivity", node.need("conductivity")?)?,
        ));
    }
    for (_, value) in node.entries() {
        match if let Node::Input(input) = value {
            &input.content
        } else {
            continue;
        } {
            Content::Wake(table) => parts.push(Wake::Table {
                table: table.clone(),
                scale,
                source_length,
                source_position: source_lag(node),
            }),
            Content::Impedance(table) => parts.push(Wake::Spectrum {
                table: table.clone(),
                scale,
            }),
            _ => {}
        }
    }
    if parts.is_empty() {
        return Err(Invalid::new(
            "",
            "it names no impedance; add `resistance`, `inductance`, `z_over_n`, `radius` and \
             `conductivity`, or a table",
        ));
    }
    wakes.extend(parts.into_iter().filter(|part| {
        scale != 0.0
            && !matches!(
                part,
                Wake::Resistance(0.0) | Wake::Inductance(0.0) | Wake::Wall(0.0)
            )
    }));
    Ok(())
}
