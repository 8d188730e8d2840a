//! Which point of a run is the best: the `best` section, or its like from the command line.

use super::keys::BEST;
use super::load::read_constraints;
use super::node::Node;
use super::search::Goal;
use super::{Spec, Study, text};
use crate::Error;
use crate::columns::RATE;
use crate::machine::Invalid;
use crate::units::Unit;

fn entry(key: &str, value: Node) -> Node {
    Node::Map(vec![(key.trim().to_owned(), value)])
}

/// The words of `best`, as options. What is left out comes from the spec.
#[derive(Clone, Debug, Default)]
pub struct Question {
    pub maximize: Option<String>,
    pub minimize: Option<String>,
    /// The constraints, each like `loop_gain<=0.9` or `ring.current=300mA`, or in the spec's words,
    /// like `loop_gain.max=0.9`.
    pub subject_to: Vec<String>,
    /// The axis at each of whose values the best point is wanted.
    pub for_each: Option<String>,
}

/// The axes that are held at one value, each with the index of that value.
pub type Selection = Vec<(usize, u64)>;

/// The ways to write a constraint, and the limits that each sets. The first that fits is taken.
const FORMS: [(&str, &[&str]); 10] = [
    ("<=", &["max"]),
    (">=", &["min"]),
    ("≤", &["max"]),
    ("≥", &["min"]),
    (".max=", &["max"]),
    (".min=", &["min"]),
    ("<", &["max"]),
    (">", &["min"]),
    ("==", &["min", "max"]),
    ("=", &["min", "max"]),
];
/// A typed value is a value of an axis if it agrees to this fraction, as the six digits that are shown do.
const SAME_VALUE: f64 = 1e-5;

fn refusal(constraint: &str, cause: &str) -> Error {
    Error::Usage(format!(
        "--subject-to {}: {cause}",
        text::excerpt(constraint)
    ))
}

/// The axis and the value, if the constraint has the form `AXIS=VALUE`.
fn held<'a>(spec: &Spec, constraint: &'a str) -> Option<(usize, &'a str)> {
    constraint.match_indices('=').find_map(|(at, _)| {
        let axis = spec.axis_named(constraint[..at].trim()).ok()?;
        let value = &constraint[at + 1..];
        let is_a_name = spec.parameters[axis]
            .variants
            .iter()
            .any(|name| name == value);
        Some((
            axis,
            if is_a_name {
                value
            } else {
                value.trim_start_matches('=')
            },
        ))
    })
}

impl Question {
    /// Whether it asks for the points that the run has stored as its best.
    pub fn is_empty(&self) -> bool {
        self.maximize.is_none() && self.minimize.is_none() && self.subject_to.is_empty()
    }

    pub(crate) fn selection(&self, spec: &Spec) -> Result<Selection, Error> {
        let mut selection = Vec::new();
        for constraint in &self.subject_to {
            let Some((axis, text)) = held(spec, constraint) else {
                continue;
            };
            let (parameter, values) = (&spec.parameters[axis], &spec.axes[axis]);
            let value = parameter
                .parse(text)
                .map_err(|cause| refusal(constraint, &cause))?;
            let [first, last] = values.ends();
            let index = values
                .nearest(value.clamp(first.min(last), first.max(last)))
                .unwrap_or(0);
            if (values.at(index) - value).abs() > SAME_VALUE * value.abs() {
                let cause = format!(
                    "the scan has no such value; the nearest is {}",
                    parameter.show(values.at(index))
                );
                return Err(refusal(constraint, &cause));
            }
            selection.push((axis, index));
        }
        Ok(selection)
    }

    /// The words of `best` that it amounts to, apart from its selection.
    fn to_node(&self, spec: &Spec) -> Result<Node, Error> {
        let mut node = Node::Map(Vec::new());
        for (key, name) in [("maximize", &self.maximize), ("minimize", &self.minimize)] {
            if let Some(name) = name {
                node.overlay(entry(key, Node::Text(spec.column_of(name).into())), &BEST);
            }
        }
        for constraint in self
            .subject_to
            .iter()
            .filter(|constraint| held(spec, constraint).is_none())
        {
            let found = FORMS
                .iter()
                .find_map(|(sign, sides)| Some((constraint.rsplit_once(sign)?, sides)));
            let ((name, value), sides) = found.ok_or_else(|| {
                refusal(constraint, "write a column or a path with its limit, such as 'loop_gain<=0.9' or ring.current=300mA")
            })?;
            for side in *sides {
                let limit = entry(side, Node::Text(value.into()));
                node.overlay(
                    entry("subject_to", entry(spec.column_of(name), limit)),
                    &BEST,
                );
            }
        }
        Ok(node)
    }
}

impl Spec {
    /// The column of a parameter that is named by its path. Any other name is a column's own.
    fn column_of<'a>(&'a self, name: &'a str) -> &'a str {
        let found = self
            .parameters
            .iter()
            .find(|parameter| parameter.path() == name.trim());
        found.map_or(name, |parameter| &parameter.column)
    }

    /// The column by which points are ranked, unless something names another.
    pub(crate) fn lifetime_column(&self) -> &'static str {
        if self.outline.optics {
            "lifetime_s_min"
        } else {
            "lifetime_ratio_min"
        }
    }

    /// The column that tests whether a beam stays on a point, and the value at which it no longer
    /// does.
    pub(crate) fn stability_test(&self) -> (&'static str, f64) {
        if self.outline.stability {
            (RATE, 0.0)
        } else {
            ("loop_gain", 1.0)
        }
    }

    /// Whether the optima of its searches are the best points.
    pub(crate) fn ranks_by_search(&self, question: &Question) -> bool {
        self.study() == Study::Search && !self.has_own_goal(question)
    }

    /// Whether the question, or the section `best`, names an objective or a constraint.
    pub(crate) fn has_own_goal(&self, question: &Question) -> bool {
        self.root.has("best")
            || !question
                .to_node(self)
                .is_ok_and(|asked| asked.entries().is_empty())
    }

    /// What makes a point the best.
    pub(crate) fn best_goal(&self, question: &Question) -> Result<Goal, Error> {
        self.goal_with(question.to_node(self)?)
            .map_err(|fault| Error::Usage(fault.to_string()))
    }

    /// The test of stability stays among the constraints, unless one of them is on a column of that
    /// test.
    pub(super) fn goal_with(&self, asked: Node) -> Result<Goal, Invalid> {
        let mut node = entry("maximize", Node::Text(self.lifetime_column().into()));
        let shape = &BEST;
        self.root
            .get("best")
            .cloned()
            .into_iter()
            .chain([asked])
            .for_each(|over| node.overlay(over, shape));
        let (test, threshold) = self.stability_test();
        if ![test, "stable"]
            .iter()
            .any(|column| node.section("subject_to").has(column))
        {
            let constraint = entry("max", Node::Number(threshold, Unit::Number));
            node.overlay(entry("subject_to", entry(test, constraint)), shape);
        }
        read_constraints(&mut node, &self.columns)?;
        Goal::read(&node, &self.columns, 0)
    }
}
