//! The numbers of a spec that a study varies, and the columns that they get.

use super::keys::Shape;
use super::node::Node;
use super::text::{excerpt, suggest};
use super::{path, quantity};
use crate::columns::Column;
use crate::machine::Invalid;
use crate::units::{Unit, engineering};

#[derive(Clone, Debug)]
pub struct Parameter {
    /// The words of its path.
    pub words: Vec<String>,
    pub unit: Unit,
    pub column: String,
    pub label: String,
    /// On an axis of variants, their names. The parameter's value is then a place in this list.
    pub variants: Vec<String>,
}

impl Parameter {
    /// The parameter at a path. The unit of a constraint is left for its column to give.
    pub fn at(root: &Node, path: &str) -> Result<Self, String> {
        let (words, shape) = path::resolve(root, path)?;
        let unit = match (words[0].as_str(), shape) {
            ("optimize" | "threshold", Shape::Value) if words[1] == "subject_to" => {
                Some(Unit::Number)
            }
            ("optimize" | "threshold", _) if words.len() > 2 => None,
            ("scan" | "output" | "best", _) => None,
            ("tolerances", Shape::Value) => Some(error_unit(root, &words[2], path)?),
            _ if words
                .iter()
                .any(|word| word == "first_bucket" || word == "mode_numbers")
                || words
                    .iter()
                    .rev()
                    .nth(1)
                    .is_some_and(|word| word == "columns") =>
            {
                None
            }
            _ => shape.unit(),
        };
        let unit = unit.ok_or_else(|| {
            format!(
                "it is {}, which cannot be varied; give the path of one number of the machine, \
                 such as cavities.hhc.detuning",
                shape.describe()
            )
        })?;
        Ok(Self {
            words,
            unit,
            column: String::new(),
            label: String::new(),
            variants: Vec::new(),
        })
    }

    /// The parameter of an axis of variants, whose column has the axis's name.
    pub fn of_variants(axis: &str, variants: &[(String, Node)]) -> Self {
        Self {
            words: vec!["scan".into(), axis.into()],
            unit: Unit::Whole,
            column: axis.into(),
            label: String::new(),
            variants: variants.iter().map(|variant| variant.0.clone()).collect(),
        }
    }

    /// What the user calls it: the path of its number, or the name of its axis of variants.
    pub fn path(&self) -> String {
        self.words[usize::from(!self.variants.is_empty())..].join(".")
    }

    /// One of its values, as people read it.
    pub fn show(&self, value: f64) -> String {
        self.variants
            .get(value as usize)
            .cloned()
            .unwrap_or_else(|| engineering(value, self.unit))
    }

    /// The parameter at one of its values, as in "Beam current = 300 mA".
    pub fn setting(&self, value: f64) -> String {
        format!("{} = {}", self.label, self.show(value))
    }

    /// Reads one of its values.
    pub fn parse(&self, text: &str) -> Result<f64, String> {
        if self.variants.is_empty() {
            return quantity::parse(text, self.unit);
        }
        let names = || self.variants.iter().map(String::as_str);
        let place = names()
            .position(|name| name == text)
            .or_else(|| names().position(|name| name == text.trim()));
        place.map(|place| place as f64).ok_or_else(|| {
            format!(
                "there is no variant `{}`; {}",
                excerpt(text),
                suggest(text, names())
            )
        })
    }

    pub fn as_column(&self) -> Column {
        Column {
            is_text: !self.variants.is_empty(),
            ..Column::new(&self.column, self.unit, self.path()).labelled(&self.label)
        }
    }

    /// Whether it is a setting of a search or of a threshold, and no part of the machine.
    pub fn is_of_a_study(&self) -> bool {
        ["optimize", "threshold"].contains(&self.words[0].as_str())
    }

    /// The column that this is a constraint on, if it is one.
    pub fn constrained_column(&self) -> Option<&str> {
        (self.is_of_a_study() && self.words.len() == 4).then(|| self.words[2].as_str())
    }

    pub fn shapes_the_fill(&self, root: &Node) -> bool {
        let shares_current = || self.words[1] == "current" && root.section("fill").has("singles");
        self.words[0] == "fill" || self.words[1] == "harmonic_number" || shares_current()
    }

    /// The last words of the path, and the unit.
    fn name(&self, words: usize) -> String {
        self.words[self.words.len().saturating_sub(words)..].join("_") + self.unit.column_suffix()
    }

    /// A relative error is no value of an absolute one.
    pub fn value(&self, root: &Node) -> Option<f64> {
        match *root.at(&self.words)? {
            Node::Number(value, unit)
                if (unit == Unit::Percent) == (self.unit == Unit::Percent) =>
            {
                Some(value)
            }
            _ => None,
        }
    }

    /// Gives it a value in the tree, in place of whatever it replaces there.
    pub fn insert(&self, root: &mut Node, value: f64) -> Result<(), Invalid> {
        path::set(root, &self.words, Node::Number(value, self.unit))
    }

    /// Changes the value that [`Self::insert`] gave.
    pub fn change(&self, root: &mut Node, value: f64) {
        if let Some(node) = root.at_mut(&self.words) {
            *node = Node::Number(value, self.unit);
        }
    }
}

/// The unit in which the error of the number at `target` is scanned or varied, under this key.
fn error_unit(root: &Node, target: &str, key: &str) -> Result<Unit, String> {
    let given = [
        root.section("scan"),
        root.section("optimize").section("vary"),
        root.section("threshold").section("vary"),
    ];
    size_unit(
        root,
        target,
        given
            .iter()
            .find_map(|section| section.get(key))
            .unwrap_or(&Node::Null),
    )
}

/// The unit of these sizes of an error of the number at `target`.
pub fn size_unit(root: &Node, target: &str, sizes: &Node) -> Result<Unit, String> {
    fn has_percent(node: &Node) -> bool {
        match node {
            Node::Text(text) => text.ends_with('%'),
            Node::Number(_, unit) => *unit == Unit::Percent,
            Node::List(items) => items.iter().any(has_percent),
            _ => node.entries().iter().any(|entry| has_percent(&entry.1)),
        }
    }
    if ![
        "ring",
        "cavities",
        "wakes",
        "fill",
        "stability",
        "intrabeam",
    ]
    .contains(&path::resolve(root, target)?.0[0].as_str())
    {
        return Err(
            "it is no number of the machine; give a path such as cavities.hhc.detuning".into(),
        );
    }
    Ok(match Parameter::at(root, target)?.unit {
        _ if has_percent(sizes) => Unit::Percent,
        Unit::Whole => Unit::Number,
        unit => unit,
    })
}

/// Labels the parameters, and names each column by the last two words of its path, or by more where those would clash. A
/// cavity's detuning or voltage shares the column that the cavity has anyway.
pub fn name_columns(parameters: &mut [Parameter], metrics: &[Column]) {
    for index in 0..parameters.len() {
        parameters[index].label = super::label::of_path(&parameters[index].words, metrics);
        let own = &parameters[index];
        if !own.variants.is_empty() {
            continue;
        }
        let shared =
            own.words[0] == "cavities" && ["detuning", "voltage"].contains(&own.words[2].as_str());
        let is_free = |&words: &usize| {
            let name = own.name(words);
            (shared || metrics.iter().all(|metric| metric.name != name))
                && parameters
                    .iter()
                    .filter(|other| other.name(words) == name)
                    .count()
                    == 1
        };
        parameters[index].column = own.name(
            (2..own.words.len())
                .find(is_free)
                .unwrap_or(own.words.len()),
        );
    }
}

/// Reads the values of a list, a range, bounds or constraints, now that their unit is known.
pub fn give_unit(node: &mut Node, unit: Unit) -> Result<(), Invalid> {
    let value = match node {
        Node::List(items) => {
            return items.iter_mut().enumerate().try_for_each(|(index, item)| {
                give_unit(item, unit).map_err(|fault| fault.within(&index.to_string()))
            });
        }
        Node::Map(entries) => {
            let mut values = entries
                .iter_mut()
                .filter(|entry| !["points", "spacing"].contains(&entry.0.as_str()));
            return values.try_for_each(|(key, value)| {
                give_unit(value, unit).map_err(|fault| fault.within(key))
            });
        }
        Node::Text(text) => quantity::parse(&excerpt(text), unit),
        Node::Number(number, _) => quantity::checked(*number, unit),
        _ => return Ok(()),
    };
    *node = Node::Number(value.map_err(|cause| Invalid::new("", cause))?, unit);
    Ok(())
}
