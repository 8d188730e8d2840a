//! Dotted paths into a spec, such as `cavities.hhc.detuning` or `fill.trains.0`.

use super::keys::{SPEC, Shape};
use super::node::{Node, unknown_key};
use super::text::{nearest, suggest};
use crate::machine::Invalid;

/// Splits a path into its words, and finds the shape at its end. Names may hold dots themselves.
pub fn resolve(root: &Node, path: &str) -> Result<(Vec<String>, &'static Shape), String> {
    let (mut words, mut shape, mut rest): (Vec<String>, &'static Shape, String) =
        (Vec::new(), &SPEC, path.trim().to_owned());
    while !rest.is_empty() {
        let node = root.at(&words).unwrap_or(&Node::Null);
        let names = || node.entries().iter().map(|entry| entry.0.as_str());
        let known = names()
            .filter(|name| {
                rest.strip_prefix(name)
                    .is_some_and(|after| after.is_empty() || after.starts_with(['.', '[']))
            })
            .max_by_key(|name| name.len());
        let first = rest.split(['.', '[', ']']).next().unwrap_or_default();
        let word = match (known, words.last().map(String::as_str), shape) {
            (Some(name), ..) => name,
            (None, Some("scan" | "vary"), Shape::Named(_)) => &rest,
            (None, Some("errors"), Shape::Named(_)) => [".rms", ".within"]
                .iter()
                .find_map(|size| rest.strip_suffix(size))
                .unwrap_or(&rest),
            // One key makes a whole wake, so there only a near miss is taken for a mistake.
            (None, Some("wakes"), _) if nearest(first, names()).is_none() => first,
            (None, Some("cavities" | "wakes"), Shape::Named(_)) if first != rest => {
                return Err(format!(
                    "there is no `{first}` in `{}`; {}",
                    words.join("."),
                    suggest(first, names())
                ));
            }
            _ => first,
        };
        let parent = shape;
        shape = parent.child(word).ok_or_else(|| match parent.keys() {
            [] => format!(
                "`{}` is {}, with no `{word}` in it; shorten the path",
                words.join("."),
                parent.describe()
            ),
            _ => format!("`{word}` is an {}", unknown_key(word, parent).cause),
        })?;
        if parent
            .choices()
            .iter()
            .any(|choice| matches!(choice, Shape::List(_)))
            && word.parse::<usize>().is_ok()
            && node.at(&[word]).is_none()
        {
            return Err(format!(
                "`{}` has no item {word}; give it as a list, whose items count from 0",
                words.join(".")
            ));
        }
        words.push(word.to_owned());
        rest = rest[word.len()..]
            .trim_start_matches(['.', '[', ']'])
            .to_owned();
    }
    if words.is_empty() {
        Err("the path is empty; give one such as `ring.current`".into())
    } else {
        Ok((words, shape))
    }
}

/// Lays a value over the tree, at a path that [`resolve`] gave.
pub fn set(root: &mut Node, words: &[String], value: Node) -> Result<(), Invalid> {
    if let Some(Node::List(_)) = root.at(&words[..words.len() - 1]) {
        if let Node::Null = value {
            return Err(Invalid::new(
                words.join("."),
                "an item of a list cannot be empty; give it a value",
            ));
        }
        root.at_mut(words)
            .into_iter()
            .for_each(|item| *item = value.clone());
    } else {
        root.overlay(
            words
                .iter()
                .rev()
                .fold(value, |inner, word| Node::Map(vec![(word.clone(), inner)])),
            &SPEC,
        );
    }
    Ok(())
}
