//! Axes of named variants, each of which is laid on the spec as `--set` is.

use std::sync::Arc;

use serde_yaml::Mapping;

use super::keys::SPEC;
use super::mistakes::Layer;
use super::node::Node;
use super::path;
use super::text::excerpt;
use crate::machine::Invalid;

/// A variant describes a machine and how it is solved. The study is the same for all.
const SECTIONS: [&str; 8] = [
    "ring",
    "cavities",
    "wakes",
    "fill",
    "stability",
    "intrabeam",
    "solver",
    "metrics",
];

/// The axes that have variants, by their names.
pub fn axes(root: &Node) -> impl Iterator<Item = (&str, &[(String, Node)])> {
    let all = root.section("scan").entries().iter();
    all.filter_map(|(name, axis)| Some((name.as_str(), axis.get("variants")?.entries())))
}

fn within(axis: &str, variant: &str, fault: Invalid) -> Invalid {
    fault
        .within(variant)
        .within("variants")
        .within(axis)
        .within("scan")
}

/// Checks the changes of every variant. A path may lead into a cavity or a wake that an earlier change
/// or an earlier axis has added.
pub fn check(root: &mut Node) -> Result<(), Invalid> {
    let mut known = root.clone();
    let all: Vec<_> = axes(root)
        .map(|(axis, variants)| (axis.to_owned(), variants.to_vec()))
        .collect();
    for (axis, variants) in all {
        let before = known.clone();
        for (name, node) in variants {
            let mut own = before.clone();
            let changes = match &node {
                Node::Unchecked(entries, folder) => read(entries, folder, &mut own),
                _ => lay(&mut own, &node).map(|()| node),
            };
            let changes = changes.map_err(|fault| within(&axis, &name, fault))?;
            add_what_is_new(&mut known, &own);
            if let Some(place) = root.at_mut(&["scan", &axis, "variants", &name]) {
                *place = changes;
            }
        }
    }
    Ok(())
}

/// Reads one variant, and lays it on `tree`.
fn read(entries: &Mapping, folder: &std::path::Path, tree: &mut Node) -> Result<Node, Invalid> {
    let mut changes = Vec::new();
    for (key, value) in entries {
        let key = key.as_str().unwrap_or_default();
        let (words, shape) = resolve(tree, key)?;
        let node = Node::read(value, shape, folder).map_err(|fault| fault.within(key))?;
        path::set(tree, &words, node.clone())?;
        changes.push((key.to_owned(), node));
    }
    Ok(Node::Map(changes))
}

fn resolve(tree: &Node, key: &str) -> Result<(Vec<String>, &'static super::keys::Shape), Invalid> {
    let found = path::resolve(tree, key).map_err(|cause| Invalid::new(excerpt(key), cause))?;
    if SECTIONS.contains(&found.0[0].as_str()) {
        Ok(found)
    } else {
        Err(Invalid::new(
            key,
            format!(
                "all variants share one study, so a variant can only change these sections: {}",
                SECTIONS.join(", ")
            ),
        ))
    }
}

/// Lays the checked changes of a variant on a tree.
pub fn lay(tree: &mut Node, changes: &Node) -> Result<(), Invalid> {
    changes
        .entries()
        .iter()
        .try_for_each(|(key, node)| path::set(tree, &resolve(tree, key)?.0, node.clone()))
}

/// Whether a variant gives the number at this path a value.
pub fn sets(tree: &Node, changes: &Node, words: &[String]) -> bool {
    changes.entries().iter().any(|(key, node)| {
        let own = path::resolve(tree, key)
            .map(|found| found.0)
            .unwrap_or_default();
        words
            .strip_prefix(&own[..])
            .and_then(|rest| node.at(rest))
            .is_some()
    })
}

/// The spec with all that any variant adds to it. The study may name whatever is in that.
pub fn union(root: &Node) -> Node {
    let mut all = root.clone();
    for (_, variants) in axes(root) {
        let before = all.clone();
        for (_, changes) in variants {
            let mut own = before.clone();
            // A fault is reported when the variant is laid on for good.
            lay(&mut own, changes).ok();
            add_what_is_new(&mut all, &own);
        }
    }
    all
}

fn add_what_is_new(tree: &mut Node, other: &Node) {
    let Node::Map(entries) = tree else { return };
    for (key, node) in other.entries() {
        match entries.iter_mut().find(|entry| entry.0 == *key) {
            Some(entry) => add_what_is_new(&mut entry.1, node),
            None => entries.push((key.clone(), node.clone())),
        }
    }
}

/// Warns of a variant that is left empty in a file. YAML reads that as `null`, which removes it.
pub fn emptied(files: &[Arc<Layer>]) -> Vec<String> {
    let mut warnings = Vec::new();
    for (index, file) in files.iter().enumerate() {
        for (axis, given) in file.value["scan"].as_mapping().into_iter().flatten() {
            let variants = given["variants"].as_mapping().into_iter().flatten();
            for (name, _) in variants.filter(|variant| variant.1.is_null()) {
                let mut extended = files[index + 1..].iter();
                if extended.all(|other| other.value["scan"][axis]["variants"][name].is_null()) {
                    let [axis, name] = [axis, name].map(|key| key.as_str().unwrap_or_default());
                    warnings.push(format!("scan.{axis}.variants.{name}: it is empty, and so left out; write `{{}}` for a variant that changes nothing"));
                }
            }
        }
    }
    warnings
}

/// The changes of one variant as a layer of typed values for each path.
pub fn typed(root: &Node, layers: &[Arc<Layer>], axis: &str, name: &str) -> Vec<Arc<Layer>> {
    let of_layer = |layer: &Arc<Layer>| {
        let value = match layer.words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            [] => &layer.value["scan"][axis]["variants"][name],
            ["scan", own] if own == axis => &layer.value["variants"][name],
            _ => return Vec::new(),
        };
        let change = |(key, value): (&serde_yaml::Value, &serde_yaml::Value)| {
            let words = path::resolve(root, key.as_str()?).ok()?.0;
            Some(Arc::new(Layer {
                words,
                text: layer.text.clone(),
                value: value.clone(),
            }))
        };
        value
            .as_mapping()
            .into_iter()
            .flatten()
            .filter_map(change)
            .collect()
    };
    layers.iter().flat_map(of_layer).collect()
}

/// Puts the sections of the study, whose values `read` has given their units, back into the spec.
pub fn take_study(root: &mut Node, read: &Node) {
    for section in super::STUDY_SECTIONS.into_iter().chain(["tolerances"]) {
        if let Some((own, new)) = root.at_mut(&[section]).zip(read.get(section)) {
            own.clone_from(new);
        }
    }
    root.overlay(Node::Map(Vec::new()), &SPEC);
}
