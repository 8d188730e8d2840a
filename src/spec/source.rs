//! Gathers a spec from its file, the files that it extends and the command line, and remembers
//! where each key came from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_yaml::Value;

use super::keys::SPEC;
use super::mistakes::Layer;
use super::node::Node;
use super::{path, text, yaml};
use crate::Error;
use crate::machine::Invalid;

/// What messages call a spec that has no file.
pub const UNNAMED: &str = "<spec>";
const MOST_MEGABYTES: u64 = 4;
const MOST_FILES: usize = 16;
const UNSETTABLE: &str =
    "this cannot be set; give a key of the spec itself and a value, or `null` to remove the key";

#[derive(Clone, Debug, Default)]
pub struct Sources {
    /// The spec's files, each followed by the one that it extends.
    files: Vec<PathBuf>,
    /// One layer of values for each file, and then one for each path that was set.
    pub layers: Vec<Arc<Layer>>,
    /// The first layer was converted from another program, so nobody can have mistyped its units.
    pub is_converted: bool,
}

impl Sources {
    /// The layers that come from files.
    pub fn of_files(&self) -> &[Arc<Layer>] {
        &self.layers[..self.files.len()]
    }

    /// Lays a file's tree over those that it extends.
    pub fn merge(&mut self, mut layer: Node) -> Result<Node, Error> {
        let mut root = match layer.remove("extends") {
            Some(Node::Path(parent)) => self.read(&parent).and_then(|parent| self.merge(parent))?,
            _ => Node::Map(Vec::new()),
        };
        root.overlay(layer, &SPEC);
        Ok(root)
    }

    /// Applies `PATH=VALUE`.
    pub fn assign(
        &mut self,
        root: &mut Node,
        assignment: &str,
        warnings: &mut Vec<String>,
    ) -> Result<(), Error> {
        let mut apply = || {
            let (path, text) = assignment
                .split_once('=')
                .ok_or("there is no `=`; write PATH=VALUE, such as ring.current=300mA")?;
            if text.trim().is_empty() {
                return Err(UNSETTABLE.into());
            }
            let value = yaml::parse(text).map_err(|failure| failure.0)?;
            self.set(root, path, value, text, warnings)
        };
        apply().map_err(|cause| self.refusal(assignment, &cause))
    }

    pub fn refusal(&self, assignment: &str, cause: &str) -> Error {
        Error::Spec(format!(
            "{}: --set {}: {cause}",
            self.files[0].display(),
            text::excerpt(assignment)
        ))
    }

    /// Gives a path a value, which was typed as `text`.
    pub fn set(
        &mut self,
        root: &mut Node,
        path: &str,
        value: Value,
        text: &str,
        warnings: &mut Vec<String>,
    ) -> Result<(), String> {
        let (words, shape) = path::resolve(root, path)?;
        let dotted = words.join(".");
        if dotted == "extends" {
            return Err(UNSETTABLE.into());
        }
        let node = Node::read(&value, shape, Path::new(""))
            .map_err(|fault| fault.within(&dotted).to_string())?;
        path::set(root, &words, node).map_err(|fault| fault.cause)?;
        let scanned = root
            .section("scan")
            .entries()
            .iter()
            .filter(|entry| !entry.1.has("variants"))
            .map(|entry| entry.0.clone())
            .find(|axis| path::resolve(root, axis).is_ok_and(|found| found.0 == words));
        if scanned
            .and_then(|axis| root.at_mut(&["scan"])?.remove(&axis))
            .is_some()
        {
            warnings.push(format!("--set fixes {dotted}, so it is not scanned"));
        }
        self.layers.push(Arc::new(Layer {
            words,
            text: text.into(),
            value,
        }));
        Ok(())
    }

    /// The tree of one file, without what it extends.
    pub fn read(&mut self, file: &Path) -> Result<Node, Error> {
        let refused = |cause: String| match self.files.len() {
            0 => Error::Spec(cause),
            count => self.explain_from(count - 1, &Invalid::new("extends", cause)),
        };
        if self.files.iter().any(|known| {
            known
                .canonicalize()
                .is_ok_and(|known| file.canonicalize().is_ok_and(|file| file == known))
        }) {
            return Err(refused(format!(
                "{} extends itself in a cycle; remove one `extends`",
                file.display()
            )));
        } else if self.files.len() == MOST_FILES {
            return Err(refused(format!(
                "the chain of `extends` is deeper than the limit of {MOST_FILES} files; merge some"
            )));
        }
        let bytes = text::read(file, MOST_MEGABYTES).map_err(refused)?;
        self.read_text(file, &bytes)
    }

    /// Adds a spec from the bytes of its text. Paths in it are relative to the folder of `file`.
    pub fn read_text(&mut self, file: &Path, bytes: &[u8]) -> Result<Node, Error> {
        let text = text::decode(bytes)
            .map_err(|cause| Error::Spec(format!("{}: {cause}", file.display())))?;
        // YAML does not take the no-break spaces of text that was pasted from a page for spaces.
        let text = text.replace('\u{a0}', " ");
        let value =
            yaml::parse(&text).map_err(|(cause, line)| located(file, &text, line, &cause))?;
        self.add(file, text, value)
    }

    /// Adds a spec whose text has been parsed already.
    pub fn add(&mut self, file: &Path, text: String, value: Value) -> Result<Node, Error> {
        let layer = Arc::new(Layer {
            words: Vec::new(),
            text,
            value,
        });
        self.layers.push(layer.clone());
        self.files.push(file.to_owned());
        if layer.value.is_null() {
            return Err(Error::Spec(format!(
                "{}: the spec is empty; `bunchscan init` writes one to start from",
                file.display()
            )));
        }
        Node::read(&layer.value, &SPEC, file.parent().unwrap_or(Path::new("")))
            .map_err(|fault| self.explain_from(self.files.len() - 1, &fault))
    }

    /// The fault with the file and the line of its key, or of the nearest section around it.
    pub fn explain(&self, fault: &Invalid) -> Error {
        if self.layers[self.files.len()..].iter().any(|set| {
            fault
                .key
                .strip_prefix(&set.words.join("."))
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        }) {
            return Error::Spec(format!("{}: --set {fault}", self.files[0].display()));
        }
        self.explain_from(0, fault)
    }

    fn explain_from(&self, first: usize, fault: &Invalid) -> Error {
        let layers = self.files.iter().zip(&self.layers).skip(first);
        let found =
            layers.map(|(file, layer)| (file, &layer.text, words_in(&layer.value, &fault.key)));
        let Some((file, text, words)) = found.rev().max_by_key(|found| found.2.len()) else {
            return Error::Spec(fault.to_string());
        };
        let line = if words.is_empty() {
            None
        } else {
            yaml::line_of(text, &words)
        };
        let cause = if fault.key.is_empty() {
            fault.cause.clone()
        } else {
            fault.to_string()
        };
        match located(file, text, line, &cause) {
            Error::Spec(message) if *file != self.files[0] => Error::Spec(format!(
                "{message}\n  which {} extends",
                self.files[0].display()
            )),
            error => error,
        }
    }
}

/// The words of a dotted path, as far as the YAML has them.
fn words_in(mut value: &Value, mut rest: &str) -> Vec<String> {
    let mut words = Vec::new();
    loop {
        let ends = rest
            .match_indices('.')
            .map(|found| found.0)
            .chain([rest.len()])
            .rev();
        let Some((word, inner)) = ends.map(|end| &rest[..end]).find_map(|word| {
            Some((
                word,
                value
                    .get(word)
                    .or_else(|| value.as_sequence()?.get(word.parse::<usize>().ok()?))?,
            ))
        }) else {
            return words;
        };
        words.push(word.to_owned());
        (value, rest) = (inner, rest[word.len()..].trim_start_matches('.'));
    }
}

fn located(file: &Path, text: &str, line: Option<usize>, cause: &str) -> Error {
    Error::Spec(
        match line.and_then(|line| Some((line, text.lines().nth(line - 1)?))) {
            Some((line, source)) => format!(
                "{}, line {line}: {cause}\n  {line} | {}",
                file.display(),
                text::excerpt(source)
            ),
            None => format!("{}: {cause}", file.display()),
        },
    )
}
