//! The files that a spec reads: a measured `fill`, tables of `wake` or impedance, a cavity's
//! `modes`, and the `lattice`.

mod columns;
pub mod fill;
mod lattice;
mod modes;
mod wake;

use std::path::Path;
use std::sync::Arc;

use super::content::{Content, Input};
use super::node::Node;
use super::table::{self, Table};
use super::{build, text};
use crate::machine::Invalid;

const MOST_MEGABYTES: u64 = 32;
/// A file that is read by name may have hundreds of columns besides those that are needed.
const MOST_NAMED_MEGABYTES: u64 = 256;

/// Replaces each path in the tree by what its file holds.
pub fn load_all(root: &mut Node, warnings: &mut Vec<String>) -> Result<Vec<Arc<Input>>, Invalid> {
    let mut loader = Loader {
        root,
        inputs: Vec::new(),
        warnings,
    };
    if loader.root.section("fill").has("file") {
        let buckets = build::harmonic_number(loader.root.section("ring"))
            .map_err(|fault| fault.within("ring"))?;
        loader.load(&["fill", "file"], |section, table, mistakes| {
            let readings = fill::Readings::from_table(table, section, buckets)?;
            mistakes.extend(
                readings
                    .mistake
                    .clone()
                    .into_iter()
                    .chain(readings.report(section.number("threshold"))),
            );
            Ok(Content::Fill(readings))
        })?;
    }
    for (name, section) in loader.root.section("wakes").entries().to_vec() {
        wake::check_keys(&section).map_err(|fault| fault.within(&name).within("wakes"))?;
        wake::load(&mut loader, &name)?;
    }
    for (name, _) in loader.root.section("cavities").entries().to_vec() {
        modes::load(&mut loader, &name)?;
    }
    lattice::load(&mut loader)?;
    Ok(loader.inputs)
}

/// Replaces each path in the tree by the bytes of its file, which are not yet understood.
pub fn keep_unread(root: &mut Node) -> Result<Vec<Arc<Input>>, Invalid> {
    let mut inputs: Vec<Arc<Input>> = Vec::new();
    root.change_leaves(&mut |node| {
        let (name, bytes) = match &*node {
            Node::Path(file) => {
                let bytes = text::read(file, MOST_NAMED_MEGABYTES);
                (
                    file.clone(),
                    bytes.map_err(|cause| Invalid::new("", cause))?,
                )
            }
            Node::Bytes(name, bytes) => (name.clone(), bytes.clone()),
            Node::Input(input) => (input.stored_name.clone().into(), input.bytes.clone()),
            _ => return Ok(()),
        };
        let input = Arc::new(Input {
            stored_name: stored_name(&name, &bytes),
            bytes,
            content: Content::Unread(name),
            mistakes: Vec::new(),
        });
        if inputs
            .iter()
            .all(|known| known.stored_name != input.stored_name)
        {
            inputs.push(input.clone());
        }
        *node = Node::Input(input);
        Ok(())
    })?;
    Ok(inputs)
}

struct Loader<'a> {
    root: &'a mut Node,
    inputs: Vec<Arc<Input>>,
    warnings: &'a mut Vec<String>,
}

impl Loader<'_> {
    /// Tries each way to read the file at this path of the tree, and keeps the first that makes
    /// sense. `interpret` gets its section, and a list for what it likely mistakes in the file.
    fn load(
        &mut self,
        path: &[&str],
        interpret: impl FnMut(&Node, &Table, &mut Vec<String>) -> Result<Content, String>,
    ) -> Result<Option<Arc<Input>>, Invalid> {
        self.load_named(path, None, interpret)
    }

    /// Loads a table from a file that may name its columns in ways that `wanted` knows.
    fn load_named(
        &mut self,
        path: &[&str],
        wanted: Option<fn(&str) -> bool>,
        mut interpret: impl FnMut(&Node, &Table, &mut Vec<String>) -> Result<Content, String>,
    ) -> Result<Option<Arc<Input>>, Invalid> {
        let key = path.join(".");
        let mut mistakes = Vec::new();
        let (file, bytes): (_, Arc<[u8]>) = match self.root.at(path) {
            Some(Node::Path(file)) => {
                let bytes = text::read(
                    file,
                    wanted.map_or(MOST_MEGABYTES, |_| MOST_NAMED_MEGABYTES),
                );
                (file, bytes.map_err(|cause| Invalid::new(&key, cause))?)
            }
            Some(Node::Bytes(name, bytes)) => (name, bytes.clone()),
            Some(Node::Input(input)) => match &input.content {
                Content::Unread(name) => (name, input.bytes.clone()),
                _ => return Ok(Some(self.keep(input.clone()))),
            },
            _ => return Ok(None),
        };
        let section = self.root.at(&path[..path.len() - 1]).unwrap_or(&Node::Null);
        let content = table::interpret(&bytes, section.text("decimal"), wanted, |table| {
            mistakes.clear();
            interpret(section, table, &mut mistakes)
        });
        let content =
            content.map_err(|cause| Invalid::new(&key, format!("{}: {cause}", file.display())))?;
        let input = Arc::new(Input {
            mistakes: mistakes
                .iter()
                .map(|mistake| format!("{key}: {} {mistake}", file.display()))
                .collect(),
            stored_name: stored_name(file, &bytes),
            content,
            bytes,
        });
        self.root
            .at_mut(path)
            .into_iter()
            .for_each(|node| *node = Node::Input(input.clone()));
        Ok(Some(self.keep(input)))
    }

    fn keep(&mut self, input: Arc<Input>) -> Arc<Input> {
        self.warnings.extend_from_slice(&input.mistakes);
        self.inputs.push(input.clone());
        input
    }
}

fn stored_name(file: &Path, bytes: &[u8]) -> String {
    let hash = crate::checksum::of_bytes(bytes) + "-";
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let safe = |character: char| {
        if character.is_ascii_alphanumeric() || character == '.' {
            character
        } else {
            '-'
        }
    };
    format!(
        "inputs/{hash}{}",
        name.trim_start_matches(&hash)
            .chars()
            .take(60)
            .map(safe)
            .collect::<String>()
    )
}
