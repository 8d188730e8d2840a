//! Numbers that were typed without their unit, or with a decimal comma.

use std::sync::Arc;

use serde_yaml::Value;

use super::ranges::{self, Range};
use crate::spec::node::Node;
use crate::spec::text::excerpt;
use crate::spec::{path, quantity};
use crate::units::{Unit, significant};

/// A file, or the value of a `--set`, as it was typed.
#[derive(Clone, Debug)]
pub struct Layer {
    /// The path of the number in the spec.
    pub words: Vec<String>,
    pub text: String,
    pub value: Value,
}

/// Warns of numbers whose unit seems mistaken. Only those that no later layer has replaced count.
pub fn of_numbers(root: &Node, layers: &[Arc<Layer>]) -> Vec<String> {
    let mut mistakes = Vec::new();
    for layer in layers {
        let mut reader = Reader {
            root,
            commas: lists_with_commas(&layer.text),
            words: layer.words.clone(),
            mistakes: &mut mistakes,
        };
        reader.visit(&layer.value);
    }
    mistakes
}

struct Reader<'a> {
    root: &'a Node,
    commas: Vec<(Value, &'a str)>,
    words: Vec<String>,
    mistakes: &'a mut Vec<String>,
}

/// A number of the spec, and the unit that was typed with it.
struct Typed {
    value: f64,
    unit: Unit,
    symbol: Option<String>,
}

impl Typed {
    /// The number as it was typed. There is none unless the node has this value.
    fn of(raw: &Value, node: &Node) -> Option<Self> {
        let &Node::Number(value, unit) = node else {
            return None;
        };
        let text = raw.as_str().map_or_else(
            || raw.as_f64().map(|number| number.to_string()),
            |text| Some(quantity::plain(text)),
        )?;
        let symbol = text
            .rsplit(|letter: char| letter.is_ascii_digit())
            .next()
            .unwrap_or_default()
            .trim_start_matches(['.', ' ']);
        (quantity::parse(&text, unit) == Ok(value)).then(|| Self {
            value,
            unit,
            symbol: (!symbol.is_empty()).then(|| symbol.into()),
        })
    }

    fn is_bare(&self) -> bool {
        self.symbol.is_none() && self.value != 0.0
    }

    fn understood(&self) -> String {
        format!("{} {}", significant(self.value, 9), self.unit.symbol())
            .trim_end()
            .into()
    }
}

impl Reader<'_> {
    fn visit(&mut self, raw: &Value) {
        let Some(node) = self
            .root
            .at(&self.words)
            .filter(|node| !matches!(node, Node::Input(_)))
        else {
            return;
        };
        let children: Vec<(String, &Value)> = match raw {
            Value::Sequence(items) => (0..)
                .map(|index: usize| index.to_string())
                .zip(items)
                .collect(),
            Value::Mapping(entries) => entries
                .iter()
                .filter_map(|(key, value)| Some((key.as_str()?.to_owned(), value)))
                .collect(),
            _ => return self.check(Typed::of(raw, node).as_slice(), None),
        };
        let is_value =
            |word: &str| raw.is_sequence() || ["from", "to", "step", "min", "max"].contains(&word);
        let typed = |(word, raw): &(String, &Value)| {
            Typed::of(raw, node.at(&[word])?).filter(|_| is_value(word))
        };
        let values: Vec<Typed> = children.iter().filter_map(typed).collect();
        if !values.is_empty() {
            let step = children
                .iter()
                .filter(|child| child.0 == "step")
                .find_map(typed);
            return self.check_together(raw, &values, step.map(|step| step.value));
        }
        for (word, raw) in children {
            self.words.push(word);
            self.visit(raw);
            self.words.pop();
        }
    }

    /// The values of a list, a range, or a pair of limits.
    fn check_together(&mut self, raw: &Value, values: &[Typed], step: Option<f64>) {
        let commas = self
            .commas
            .iter()
            .find(|(list, _)| list == raw && values[0].unit != Unit::Whole);
        if let Some((_, text)) = commas {
            let read = values.iter().map(Typed::understood).collect::<Vec<_>>();
            let meant = items(text)
                .map(|item| item.replace(',', "."))
                .collect::<Vec<_>>();
            self.mistake(format!(
                "every comma divides the list, so {} is read as [{}]; with decimal \
                points it is [{}]",
                excerpt(text),
                excerpt(&read.join(
                    ", \
                "
                )),
                excerpt(&meant.join(", "))
            ));
        } else if let Some((bare, symbol)) = values
            .iter()
            .find(|value| value.is_bare())
            .zip(values.iter().find_map(|value| value.symbol.as_ref()))
        {
            self.mistake(format!(
                "only some of its values have a unit, so {0} is read as {1}; if \
                you mean `{0} {symbol}`, write the unit on each",
                bare.value,
                bare.understood()
            ));
        } else {
            self.check(values, step);
        }
    }

    /// Doubts the first bare value that no ring has. A `step` may have any size.
    fn check(&mut self, values: &[Typed], step: Option<f64>) {
        let Some(range @ [least, _, most]) =
            values.first().and_then(|first| self.range(first.unit))
        else {
            return;
        };
        let is_usual = |value: &&Typed| (least..=most).contains(&value.value.abs());
        // A scan that starts from next to nothing is no mistake.
        let reaches_up = values
            .iter()
            .any(|value| is_usual(&value) && value.value.abs() > 10.0 * least);
        let is_odd = |value: &&Typed| {
            value.is_bare()
                && !is_usual(value)
                && Some(value.value) != step
                && !(reaches_up && value.value.abs() < least)
        };
        if let Some(odd) = values.iter().find(is_odd) {
            let mend = match ranges::likely(odd.value, odd.unit, range) {
                Some(likely) => format!("did you mean `{likely}`?"),
                None => "check its size".into(),
            };
            self.mistake(format!(
                "{} is read as {}, far from what rings have; {mend}",
                odd.value,
                odd.understood()
            ));
        }
    }

    fn range(&self, unit: Unit) -> Option<Range> {
        let words: Vec<&str> = self.words.iter().map(String::as_str).collect();
        match words[..] {
            [_, "subject_to", ..] => ranges::of_constraint(unit),
            ["tolerances", "errors", key, _] => {
                ranges::of_error(self.root, &path::resolve(self.root, key).ok()?.0)
            }
            ["scan", key] | ["optimize" | "threshold", "vary", key] => {
                ranges::of_key(self.root, &path::resolve(self.root, key).ok()?.0)
            }
            _ => ranges::of_key(self.root, &self.words),
        }
    }

    fn mistake(&mut self, mistake: String) {
        let mistake = format!("{}: {mistake}", self.words.join("."));
        self.mistakes
            .extend((!self.mistakes.contains(&mistake)).then_some(mistake));
    }
}

/// What the commas with a space after them divide a list into.
fn items(list: &str) -> impl Iterator<Item = &str> {
    list.trim_matches(['[', ']'])
        .split(", ")
        .flat_map(|part| part.split(",\n"))
        .map(str::trim)
}

/// The lists in brackets whose commas between digits look like decimal marks: each item has one at
/// most, and others or a unit show where the items end.
fn lists_with_commas(text: &str) -> Vec<(Value, &str)> {
    let lists = text.match_indices('[').filter_map(|(start, _)| {
        let end = start + 1 + text[start + 1..].find(['[', ']'])?;
        text[end..].starts_with(']').then(|| &text[start..=end])
    });
    let has_mark = |item: &str| {
        item.split_once(',').is_some_and(|(before, after)| {
            before.ends_with(|last: char| last.is_ascii_digit())
                && after.starts_with(|first: char| first.is_ascii_digit())
        })
    };
    let is_doubtful = |list: &&str| {
        let ends_show = items(list).count() > 1
            || items(list).any(|item| !item.ends_with(|last: char| last.is_ascii_digit()));
        ends_show
            && items(list).any(has_mark)
            && items(list).all(|item| item.matches(',').count() < 2)
    };
    lists
        .filter(is_doubtful)
        .filter_map(|list| Some((crate::spec::yaml::parse(list).ok()?, list)))
        .take(256)
        .collect()
}
