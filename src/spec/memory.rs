//! Specs that are made and changed in memory. The files that they have read are not read again.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value;

use super::Spec;
use super::node::Node;
use super::source::{Sources, UNNAMED};
use super::{variants, yaml};
use crate::Error;
use crate::columns::Catalogue;
use crate::machine::Invalid;

pub enum Origin<'a> {
    File(&'a Path),
    Value(&'a Value),
    /// A value whose numbers another program has given, in SI units.
    Converted(&'a Value),
    Spec(&'a Spec),
    /// The resolved text, and each input with its stored name.
    Stored(&'a str, &'a [(String, Vec<u8>)]),
}

impl Spec {
    /// Makes a spec from another and some overrides, each of which is a path and its value.
    pub(crate) fn made_from(
        origin: Origin,
        overrides: &[(String, Value)],
        catalogue: Catalogue,
    ) -> Result<Self, Error> {
        let mut sources = Sources::default();
        sources.is_converted = matches!(origin, Origin::Converted(_));
        let mut warnings = Vec::new();
        let mut root = match origin {
            Origin::File(file) => sources.read(file).and_then(|top| sources.merge(top))?,
            Origin::Value(value) | Origin::Converted(value) => sources
                .add(UNNAMED.as_ref(), String::new(), as_yaml(value))
                .and_then(|top| sources.merge(top))?,
            Origin::Stored(text, inputs) => stored(&mut sources, text, inputs)?,
            Origin::Spec(spec) => {
                sources = spec.sources.clone();
                spec.root.clone()
            }
        };
        for (path, value) in overrides {
            if !is_like_a_scan(&root, path, value) {
                root.change_leaves(&mut reopen)
                    .map_err(|fault| sources.explain(&fault))?;
            }
            let set = sources.set(&mut root, path, as_yaml(value), "", &mut warnings);
            set.map_err(|cause| {
                sources.refusal(
                    &format!(
                        "{path}={}",
                        value.as_str().map_or(value.to_string(), String::from)
                    ),
                    &cause,
                )
            })?;
        }
        Self::from_sources(root, sources, warnings, catalogue)
    }

    /// The spec of this one's own machine alone, without a scan or a search.
    pub(crate) fn single(&self, catalogue: Catalogue) -> Result<Self, Error> {
        self.of_point(&super::Point::new(self), &[], catalogue)
    }

    /// The resolved spec, in the words of its YAML.
    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string(&self.root.to_yaml()).unwrap_or_default()
    }
}

fn as_yaml(value: &Value) -> serde_yaml::Value {
    serde_yaml::to_value(value).unwrap_or_default()
}

fn stored(sources: &mut Sources, text: &str, inputs: &[(String, Vec<u8>)]) -> Result<Node, Error> {
    let value = yaml::parse(text).map_err(|failure| Error::Spec(failure.0))?;
    let mut root = sources.add(UNNAMED.as_ref(), String::new(), value)?;
    let mut take_bytes = |node: &mut Node| {
        if let Node::Path(path) = node
            && let Some((name, bytes)) = inputs.iter().find(|input| Path::new(&input.0) == path)
        {
            *node = Node::Bytes(name.into(), Arc::from(&bytes[..]));
        }
        Ok(())
    };
    variants::check(&mut root)
        .and_then(|()| root.change_leaves(&mut take_bytes))
        .map_err(|fault| sources.explain(&fault))?;
    Ok(root)
}

/// Whether an override only changes the values that a scan could, which no file's meaning rests on.
fn is_like_a_scan(root: &Node, path: &str, value: &Value) -> bool {
    let is_value = !(value.is_object() || value.is_null());
    let how_files_are_read = [
        "harmonic_number",
        "first_bucket",
        "columns",
        "threshold",
        "source_",
    ];
    let is_number = || {
        super::path::resolve(root, path)
            .is_ok_and(|(_, shape)| shape.child("0").unwrap_or(shape).unit().is_some())
    };
    is_value && !how_files_are_read.iter().any(|word| path.contains(word)) && is_number()
}

/// Makes a file that was understood one that is to be understood again.
fn reopen(node: &mut Node) -> Result<(), Invalid> {
    if let Node::Input(input) = node {
        *node = Node::Bytes(PathBuf::from(&input.stored_name), input.bytes.clone());
    }
    Ok(())
}
