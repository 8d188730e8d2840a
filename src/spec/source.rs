//! Gathers a spec from its file, the files that it extends and the command line, and remembers
//! where each key came from.

use std::path::{Path, PathBuf};

use super::doubts::Layer;
use super::keys::SPEC;
use super::node::Node;
use super::{path, text, yaml};
use crate::Error;
use crate::machine::Invalid;

const MOST_MEGABYTES: u64 = 4;
const MOST_FILES: usize = 16;

#[derive(Clone, Debug, Default)]
pub struct Sources {
    /// Each file with its text, and the one that it extends after it.
    files: Vec<(PathBuf, String)>,
    /// The paths that were set on the command line.
    overridden: Vec<String>,
    pub layers: Vec<Layer>,
}

impl Sources {
    /// The merged tree. Overrides have the form `PATH=VALUE`.
    pub fn gather(
        &mut self,
        file: &Path,
        overrides: &[String],
        warnings: &mut Vec<String>,
    ) -> Result<Node, Error> {
        let (mut layers, mut next) = (Vec::new(), Some(file.to_owned()));
        while let Some(file) = next {
            let mut layer = self.read(&file)?;
            next = if let Some(Node::Path(parent)) = layer.remove("extends") {
                Some(parent)
            } else {
                None
            };
            layers.push(layer);
        }
        let mut root = Node::Map(Vec::new());
        layers
            .into_iter()
            .rev()
            .for_each(|layer| root.overlay(layer, &SPEC));
        for assignment in overrides {
            let failed = |cause: String| {
                Error::Spec(format!(
                    "{}: --set {}: {cause}",
                    file.display(),
                    text::excerpt(assignment)
                ))
            };
            let layer = assign(&mut root, assignment, warnings).map_err(failed)?;
            self.overridden.push(layer.words.join("."));
            self.layers.push(layer);
        }
        Ok(root)
    }

    fn read(&mut self, file: &Path) -> Result<Node, Error> {
        let refused = |cause: String| match self.files.len() {
            0 => Error::Spec(cause),
            count => self.explain_from(count - 1, &Invalid::new("extends", cause)),
        };
        if self.files.iter().any(|(known, _)| {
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
        let text = text::decode(&bytes)
            .map_err(|cause| Error::Spec(format!("{}: {cause}", file.display())))?;
        // YAML does not take the no-break spaces of text that was pasted from a page for spaces.
        let text = text.replace('\u{a0}', " ");
        let value =
            yaml::parse(&text).map_err(|(cause, line)| located(file, &text, line, &cause))?;
        self.layers.push(Layer {
            words: Vec::new(),
            text: text.clone(),
            value: value.clone(),
        });
        self.files.push((file.to_owned(), text));
        if value.is_null() {
            return Err(Error::Spec(format!(
                "{}: the spec is empty; `bunchscan init` writes one to start from",
                file.display()
            )));
        }
        Node::read(&value, &SPEC, file.parent().unwrap_or(Path::new("")))
            .map_err(|fault| self.explain_from(self.files.len() - 1, &fault))
    }

    /// The fault with the file and the line of its key, or of the nearest section around it.
    pub fn explain(&self, fault: &Invalid) -> Error {
        if self.overridden.iter().any(|path| {
            fault
                .key
                .strip_prefix(path)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        }) {
            return Error::Spec(format!("{}: --set {fault}", self.files[0].0.display()));
        }
        self.explain_from(0, fault)
    }

    fn explain_from(&self, first: usize, fault: &Invalid) -> Error {
        let found = self.files[first..].iter().map(|(file, text)| {
            (
                file,
                text,
                yaml::parse(text)
                    .map(|value| words_in(&value, &fault.key))
                    .unwrap_or_default(),
            )
        });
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
            Error::Spec(message) if *file != self.files[0].0 => Error::Spec(format!(
                "{message}\n  which {} extends",
                self.files[0].0.display()
            )),
            error => error,
        }
    }
}

/// The words of a dotted path, as far as the YAML has them.
fn words_in(mut value: &serde_yaml::Value, mut rest: &str) -> Vec<String> {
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

/// Applies `PATH=VALUE`.
fn assign(root: &mut Node, assignment: &str, warnings: &mut Vec<String>) -> Result<Layer, String> {
    let (path, text) = assignment
        .split_once('=')
        .ok_or("there is no `=`; write PATH=VALUE, such as ring.current=300mA")?;
    let (words, shape) = path::resolve(root, path)?;
    let dotted = words.join(".");
    if text.trim().is_empty() || dotted == "extends" {
        return Err(
            "this cannot be set; give a key of the spec itself and a value, or `null` to \
                 remove the key"
                .into(),
        );
    }
    let value = yaml::parse(text).map_err(|failure| failure.0)?;
    let node = Node::read(&value, shape, Path::new(""))
        .map_err(|fault| fault.within(&dotted).to_string())?;
    path::set(root, &words, node).map_err(|fault| fault.cause)?;
    let scanned = root
        .section("scan")
        .entries()
        .iter()
        .map(|entry| entry.0.clone())
        .find(|axis| path::resolve(root, axis).is_ok_and(|found| found.0 == words));
    if scanned
        .and_then(|axis| root.at_mut(&["scan"])?.remove(&axis))
        .is_some()
    {
        warnings.push(format!("--set fixes {dotted}, so it is not scanned"));
    }
    Ok(Layer {
        words,
        text: text.into(),
        value,
    })
}
