//! A spec as a tree of checked values, and the ways to read, overlay and write one.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_yaml::{Mapping, Value};

use super::content::{Content, Input};
use super::keys::Shape;
use super::quantity;
use super::table::inline;
use super::text::{excerpt, suggest};
use crate::machine::Invalid;
use crate::units::Unit;

/// The most entries of a section whose names the user chooses.
const MOST_NAMES: usize = crate::machine::cavity::MAX_CAVITIES;

#[derive(Clone, Debug)]
pub enum Node {
    /// Removes what it is laid over.
    Null,
    Flag(bool),
    /// A number in SI units, or in eV.
    Number(f64, Unit),
    Text(String),
    /// A file that has not been read yet.
    Path(PathBuf),
    /// The name and the bytes of one that is in memory, and has not been understood yet.
    Bytes(PathBuf, Arc<[u8]>),
    Input(Arc<Input>),
    /// The changes of a variant as they were typed, and the folder that their paths start from.
    Unchecked(Arc<Mapping>, PathBuf),
    List(Vec<Node>),
    Map(Vec<(String, Node)>),
}

impl Node {
    /// Checks YAML against a shape. Paths are taken from `folder`.
    pub fn read(value: &Value, shape: &Shape, folder: &Path) -> Result<Self, Invalid> {
        let mut fault = None;
        for choice in shape.choices() {
            let scalar = |read: Result<Self, String>| read.map_err(|cause| Invalid::new("", cause));
            let read = match (choice, value) {
                (_, Value::Null) => Ok(Self::Null),
                (&Shape::Quantity(unit), Value::Number(number)) => scalar(
                    quantity::checked(number.as_f64().unwrap_or(f64::NAN), unit)
                        .map(|number| Self::Number(number, unit)),
                ),
                (&Shape::Quantity(unit), Value::String(text)) => scalar(
                    quantity::parse(&excerpt(text), unit).map(|number| Self::Number(number, unit)),
                ),
                (Shape::Value, Value::Number(number)) => Ok(Self::Number(
                    number.as_f64().unwrap_or(f64::NAN),
                    Unit::Number,
                )),
                (Shape::Value | Shape::Text, Value::String(text)) => {
                    Ok(Self::Text(text.trim().into()))
                }
                (Shape::Words(words), Value::String(text)) => {
                    let word = words
                        .iter()
                        .find(|word| word.eq_ignore_ascii_case(text.trim()));
                    scalar(word.map(|&word| Self::Text(word.into())).ok_or_else(|| {
                        format!(
                            "`{}` is not known here; {}",
                            excerpt(text),
                            suggest(text, words.iter().copied())
                        )
                    }))
                }
                (Shape::Flag, &Value::Bool(flag)) => Ok(Self::Flag(flag)),
                (Shape::Flag, Value::String(text))
                    if ["yes", "no", "on", "off"].contains(&text.to_lowercase().as_str()) =>
                {
                    Ok(Self::Flag(
                        ["yes", "on"].contains(&text.to_lowercase().as_str()),
                    ))
                }
                (Shape::File | Shape::Table, Value::String(text)) => {
                    Ok(Self::Path(path_from(folder, text)))
                }
                (Shape::Table, Value::Sequence(_) | Value::Mapping(_)) => scalar(
                    inline::text(value)
                        .map(|text| Self::Bytes("table".into(), text.into_bytes().into())),
                ),
                (Shape::Changes, Value::Mapping(entries)) => {
                    Ok(Self::Unchecked(Arc::new(entries.clone()), folder.into()))
                }
                (Shape::List(inner), Value::Sequence(items)) => {
                    Self::read_list(items, inner, folder)
                }
                (Shape::Section(_) | Shape::Named(_), Value::Mapping(entries)) => {
                    Self::read_map(entries, choice, folder)
                }
                _ => continue,
            };
            match read {
                Ok(node) => return Ok(node),
                // Where a quantity or a word may stand, the message is about the one that the text
                // looks like.
                Err(new)
                    if fault.is_none()
                        || value
                            .as_str()
                            .is_some_and(|text| text.starts_with(char::is_alphabetic)) =>
                {
                    fault = Some(new)
                }
                Err(_) => {}
            }
        }
        Err(fault.unwrap_or_else(|| {
            let found = match value {
                Value::Sequence(_) => "a list".into(),
                Value::Mapping(_) => "a section of keys".into(),
                other => format!(
                    "`{}`",
                    excerpt(&serde_yaml::to_string(other).unwrap_or_default())
                ),
            };
            Invalid::new(
                "",
                format!("{found} does not belong here; give {}", shape.describe()),
            )
        }))
    }

    fn read_list(items: &[Value], shape: &Shape, folder: &Path) -> Result<Self, Invalid> {
        let read = |(index, item): (usize, &Value)| {
            let node = if item.is_null() {
                Err(Invalid::new("", "this item is empty; give it a value"))
            } else {
                Self::read(item, shape, folder)
            };
            node.map_err(|fault| fault.within(&index.to_string()))
        };
        items
            .iter()
            .enumerate()
            .map(read)
            .collect::<Result<_, _>>()
            .map(Self::List)
    }

    fn read_map(entries: &Mapping, shape: &Shape, folder: &Path) -> Result<Self, Invalid> {
        if entries.len() > MOST_NAMES {
            return Err(Invalid::new(
                "",
                format!("it has more than the limit of {MOST_NAMES} entries; remove some"),
            ));
        }
        let read = |(key, value): (&Value, &Value)| {
            let key = key.as_str().unwrap_or_default();
            let child = shape.child(key).ok_or_else(|| unknown_key(key, shape))?;
            if key.trim().is_empty() || key.len() > 200 || key.contains(char::is_control) {
                return Err(Invalid::new(
                    "",
                    "a name is empty, has a control character or is longer than the limit of \
                     200 bytes; rename it",
                ));
            }
            Ok((
                key.to_owned(),
                Self::read(value, child, folder).map_err(|fault| fault.within(key))?,
            ))
        };
        entries
            .iter()
            .map(read)
            .collect::<Result<_, _>>()
            .map(Self::Map)
    }

    /// Lays another tree over this one, key by key.
    pub fn overlay(&mut self, over: Self, shape: &Shape) {
        let Self::Map(new) = over else {
            return *self = over;
        };
        if !matches!(self, Self::Map(_)) {
            *self = Self::Map(Vec::new());
        }
        let mode = new
            .iter()
            .find(|entry| entry.0 == "mode")
            .map(|entry| &entry.1)
            .or(self.get("mode"));
        let driven = matches!(mode, Some(Self::Text(mode)) if mode != "passive");
        let Self::Map(entries) = self else { return };
        let given = shape.keys().iter().filter(|key| {
            new.iter()
                .any(|(name, node)| name == key.name && !matches!(node, Self::Null))
        });
        for key in given {
            // A driven cavity has both a voltage and a tuning.
            let stays = |name: &str| {
                driven
                    && [key.name, name].contains(&"voltage")
                    && ![key.name, name].contains(&"frequency")
            };
            entries.retain(|(name, _)| stays(name) || !key.replaces.contains(&name.as_str()));
        }
        for (name, node) in new {
            let index = entries
                .iter()
                .position(|entry| entry.0 == name)
                .unwrap_or_else(|| {
                    entries.push((name.clone(), Self::Null));
                    entries.len() - 1
                });
            entries[index]
                .1
                .overlay(node, shape.child(&name).unwrap_or(shape));
        }
        entries.retain(|entry| !matches!(entry.1, Self::Null));
        // With keys in one order, equal specs are written alike.
        entries.sort_by_key(|entry| shape.keys().iter().position(|key| key.name == entry.0));
    }

    pub fn entries(&self) -> &[(String, Self)] {
        if let Self::Map(entries) = self {
            entries
        } else {
            &[]
        }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.entries()
            .iter()
            .find(|entry| entry.0 == key)
            .map(|entry| &entry.1)
    }

    /// What stands under a key, or an empty section.
    pub fn section(&self, key: &str) -> &Self {
        self.get(key).unwrap_or(&Self::Null)
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    pub fn as_number(&self) -> Option<f64> {
        if let &Self::Number(number, _) = self {
            Some(number)
        } else {
            None
        }
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.get(key)?.as_number()
    }

    /// A number that must be there.
    pub fn need(&self, key: &str) -> Result<f64, Invalid> {
        self.number(key)
            .ok_or_else(|| Invalid::new(key, "it is missing; add it"))
    }

    pub fn numbers(&self, key: &str) -> Option<Vec<f64>> {
        if let Self::List(items) = self.get(key)? {
            items.iter().map(Self::as_number).collect()
        } else {
            None
        }
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        if let Self::Text(text) = self.get(key)? {
            Some(text)
        } else {
            None
        }
    }

    /// What the file under a key holds, once it has been read.
    pub fn content(&self, key: &str) -> Option<&Content> {
        if let Self::Input(input) = self.get(key)? {
            Some(&input.content)
        } else {
            None
        }
    }

    pub fn flag(&self, key: &str) -> Option<bool> {
        if let &Self::Flag(flag) = self.get(key)? {
            Some(flag)
        } else {
            None
        }
    }

    /// The first of two keys, or `convert` of the second. Exactly one must be given.
    pub fn one_of(
        &self,
        [first, second]: [&str; 2],
        convert: impl FnOnce(f64) -> Result<f64, Invalid>,
    ) -> Result<f64, Invalid> {
        match (self.number(first), self.number(second)) {
            (Some(value), None) => Ok(value),
            (None, Some(value)) => convert(value),
            (None, None) => Err(Invalid::new(
                first,
                format!("it is missing; add it, or `{second}`"),
            )),
            (Some(_), Some(_)) => Err(Invalid::new(
                second,
                format!("it says the same as `{first}`; keep only one of the two"),
            )),
        }
    }

    /// Fails if any of these keys is there.
    pub fn refuse(&self, keys: &[&str], reason: &str) -> Result<(), Invalid> {
        keys.iter()
            .find(|key| self.has(key))
            .map_or(Ok(()), |&key| {
                Err(Invalid::new(key, format!("{reason}; remove it")))
            })
    }

    /// Follows keys and indices down the tree.
    pub fn at<W: AsRef<str>>(&self, path: &[W]) -> Option<&Self> {
        path.iter().try_fold(self, |node, word| {
            if let Self::List(items) = node {
                items.get(word.as_ref().parse::<usize>().ok()?)
            } else {
                node.get(word.as_ref())
            }
        })
    }

    pub fn at_mut<W: AsRef<str>>(&mut self, path: &[W]) -> Option<&mut Self> {
        path.iter().try_fold(self, |node, word| match node {
            Self::List(items) => items.get_mut(word.as_ref().parse::<usize>().ok()?),
            Self::Map(entries) => entries
                .iter_mut()
                .find(|entry| entry.0 == word.as_ref())
                .map(|entry| &mut entry.1),
            _ => None,
        })
    }

    /// Visits what stands under every key, at any depth, that is no section itself. It stops at the
    /// first fault, and adds the path to it.
    pub fn change_leaves(
        &mut self,
        change: &mut impl FnMut(&mut Self) -> Result<(), Invalid>,
    ) -> Result<(), Invalid> {
        match self {
            Self::Map(entries) => entries.iter_mut().try_for_each(|(key, node)| {
                node.change_leaves(change)
                    .map_err(|fault| fault.within(key))
            }),
            leaf => change(leaf),
        }
    }

    pub fn remove(&mut self, key: &str) -> Option<Self> {
        let Self::Map(entries) = self else {
            return None;
        };
        Some(
            entries
                .remove(entries.iter().position(|entry| entry.0 == key)?)
                .1,
        )
    }

    /// YAML that reads back as this tree, once the inputs are stored beside it.
    pub fn to_yaml(&self) -> Value {
        match self {
            Self::Null => Value::Null,
            &Self::Flag(flag) => flag.into(),
            &Self::Number(number, unit) if unit.symbol().is_empty() => {
                if number.fract() == 0.0 && number.abs() < 1e15 {
                    (number as i64).into()
                } else {
                    number.into()
                }
            }
            &Self::Number(number, unit) => quantity::write(number, unit).into(),
            Self::Text(text) => text.as_str().into(),
            Self::Path(path) | Self::Bytes(path, _) => path.display().to_string().into(),
            Self::Input(input) => input.stored_name.as_str().into(),
            Self::Unchecked(entries, _) => Value::Mapping(Mapping::clone(entries)),
            Self::List(items) => Value::Sequence(items.iter().map(Self::to_yaml).collect()),
            Self::Map(entries) => Value::Mapping(
                entries
                    .iter()
                    .map(|(key, node)| (key.as_str().into(), node.to_yaml()))
                    .collect(),
            ),
        }
    }
}

/// A spec that was written on Windows may divide its paths with backslashes.
fn path_from(folder: &Path, text: &str) -> PathBuf {
    Some(folder.join(text))
        .filter(|path| path.exists())
        .unwrap_or_else(|| folder.join(text.replace('\\', "/")))
}

pub fn unknown_key(key: &str, shape: &Shape) -> Invalid {
    let mend = if key.starts_with(|first: char| first.is_ascii_digit()) {
        "if it is the end of a number, write that with a decimal point, not a comma".into()
    } else if key.contains([':', '=']) {
        "put a colon and a space between a key and its value".into()
    } else {
        suggest(key, shape.keys().iter().map(|key| key.name))
    };
    Invalid::new(excerpt(key), format!("unknown key; {mend}"))
}
