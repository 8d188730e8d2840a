//! The `threshold` section: one parameter with its range, and the constraints whose crossings are sought.

use super::node::Node;
use super::parameter::{Parameter, give_unit};
use super::search::{Constraint, Variable, constraints};
use crate::columns::Column;
use crate::machine::{Invalid, whole};
use crate::units::Unit;

/// With so many samples, a band that is wider than 1/32 of the range cannot be missed.
const POINTS: f64 = 33.0;
const MOST_POINTS: usize = 10_001;

/// What is sought at one point of the grid.
#[derive(Clone, Debug)]
pub struct Threshold {
    pub from: f64,
    pub to: f64,
    pub points: usize,
    pub constraints: Vec<Constraint>,
}

/// Reads `vary`, and makes sure that the tree has a number for its parameter.
pub fn variable(root: &mut Node) -> Result<Option<(Parameter, Variable)>, Invalid> {
    let Some(section) = root.get("threshold") else {
        return Ok(None);
    };
    if root.has("optimize") {
        return Err(Invalid::new(
            "threshold",
            "a spec has either `threshold` or `optimize`; remove one, or give each a spec of its own",
        ));
    }
    let [(key, range)] = section.section("vary").entries() else {
        return Err(Invalid::new(
            "threshold.vary",
            "it takes exactly one parameter, such as `ring.current: {from: 200 mA, to: 500 mA}`; put any others under `scan`",
        ));
    };
    let (key, mut range) = (key.clone(), range.clone());
    let within = |fault: Invalid| fault.within(&key).within("threshold.vary");
    let refused = |cause: String| within(Invalid::new("", cause));
    let parameter = Parameter::at(root, &key).map_err(refused)?;
    if parameter.is_of_a_study() {
        return Err(refused(
            "a threshold cannot vary its own settings; put this under `scan`".into(),
        ));
    }
    give_unit(&mut range, parameter.unit).map_err(within)?;
    let from = range.need("from").map_err(within)?;
    let to = range.need("to").map_err(within)?;
    if from == to || !(to - from).is_finite() {
        return Err(refused(
            "the range is empty; give a `from` and a `to` that differ".into(),
        ));
    }
    let bounds = [from.min(to), from.max(to)];
    let start = parameter
        .value(root)
        .map_or(from, |own| own.clamp(bounds[0], bounds[1]));
    parameter.insert(root, start)?;
    if let Some(node) = root.at_mut(&["threshold", "vary", &key]) {
        *node = range;
    }
    let variable = Variable {
        bounds,
        start,
        whole: parameter.unit == Unit::Whole,
        guard: None,
    };
    Ok(Some((parameter, variable)))
}

impl Threshold {
    /// Reads the section, whose values are numbers already. `test` is the column and the limit of the
    /// default constraint.
    pub fn read(node: &Node, columns: &[Column], test: (&str, f64)) -> Result<Self, Invalid> {
        let range = node
            .section("vary")
            .entries()
            .first()
            .map_or(&Node::Null, |entry| &entry.1);
        let limit = Node::Map(vec![("max".into(), Node::Number(test.1, Unit::Number))]);
        let default = Node::Map(vec![(test.0.into(), limit)]);
        let given = Some(node.section("subject_to")).filter(|given| !given.entries().is_empty());
        Ok(Self {
            from: range.need("from")?,
            to: range.need("to")?,
            points: whole(
                "points",
                node.number("points").unwrap_or(POINTS),
                2,
                MOST_POINTS,
            )?,
            constraints: constraints(given.unwrap_or(&default), columns)?,
        })
    }

    /// The first constraint that a row does not meet. A null meets none. A growth rate counts without
    /// its error, so that the threshold is the best estimate and not a safe side of it.
    pub fn broken(&self, cell: impl Fn(usize) -> f64) -> Option<&Constraint> {
        self.constraints.iter().find(|constraint| {
            let excess = constraint.excess(cell(constraint.column));
            excess.is_nan() || excess > 0.0
        })
    }
}
