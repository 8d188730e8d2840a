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
    /// The constraints, each like `loop_gain<=0.9`, or in the spec's words, like
    /// `loop_gain.max=0.9`.
    pub subject_to: Vec<String>,
}

impl Question {
    pub fn is_empty(&self) -> bool {
        self.maximize.is_none() && self.minimize.is_none() && self.subject_to.is_empty()
    }

    fn to_node(&self) -> Result<Node, Error> {
        let mut node = Node::Map(Vec::new());
        let shape = &BEST;
        for (key, column) in [("maximize", &self.maximize), ("minimize", &self.minimize)] {
            column
                .iter()
                .for_each(|column| node.overlay(entry(key, Node::Text(column.clone())), shape));
        }
        for constraint in &self.subject_to {
            let forms = [
                ("<=", "max"),
                (">=", "min"),
                ("≤", "max"),
                ("≥", "min"),
                (".max=", "max"),
                (".min=", "min"),
                ("<", "max"),
                (">", "min"),
            ];
            let refused = || {
                Error::Usage(format!(
                    "--subject-to {}: write a column and its limit, such as 'loop_gain<=0.9' \
                     or flatness_min.min=0.75",
                    text::excerpt(constraint)
                ))
            };
            let ((column, value), side) = forms
                .iter()
                .find_map(|(sign, side)| Some((constraint.rsplit_once(sign)?, side)))
                .ok_or_else(refused)?;
            node.overlay(
                entry(
                    "subject_to",
                    entry(column, entry(side, Node::Text(value.into()))),
                ),
                shape,
            );
        }
        Ok(node)
    }
}

impl Spec {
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
        self.study() == Study::Search && question.is_empty() && !self.root.has("best")
    }

    /// What makes a point the best.
    pub(crate) fn best_goal(&self, question: &Question) -> Result<Goal, Error> {
        self.goal_with(question.to_node()?)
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
