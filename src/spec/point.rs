//! One point of a study: the spec with a value for each of its parameters.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use serde_yaml::Value;

use super::Spec;
use super::build::{self, Setup};
use super::design::Design;
use super::draws::Draws;
use super::node::Node;
use super::parameter::Parameter;
use super::search::Goal;
use super::text::excerpt;
use super::threshold::Threshold;
use crate::machine::Damping;
use crate::machine::{Fill, Invalid};

#[derive(Clone, Debug)]
pub struct Point<'a> {
    spec: &'a Spec,
    design: &'a Design,
    /// The design's tree, which is copied only when a parameter changes.
    root: Cow<'a, Node>,
    values: Vec<f64>,
    /// The fill, for as long as no parameter changes it.
    fill: Option<Arc<Fill>>,
}

impl<'a> Point<'a> {
    /// The point with the values that the spec itself gives.
    pub fn new(spec: &'a Spec) -> Self {
        let design = &spec.designs[0];
        let own = |parameter: &Parameter| match parameter.variants[..] {
            [] => parameter.value(&design.root).unwrap_or(f64::NAN),
            _ => 0.0,
        };
        let mut point = Self {
            spec,
            design,
            root: Cow::Borrowed(&design.root),
            values: spec.parameters.iter().map(own).collect(),
            fill: None,
        };
        point.start_variables();
        point
    }

    /// The point with the values that a row of the results has in the parameters' columns. Its
    /// variants follow from its place in the grid.
    pub fn of_row(spec: &'a Spec, row: &BTreeMap<String, f64>) -> Self {
        let mut point = Self::new(spec);
        if let Some(&place) = row
            .get(spec.study().grid_column())
            .filter(|_| spec.designs.len() > 1)
        {
            point.move_to(place as u64);
        }
        for (index, parameter) in spec.parameters.iter().enumerate() {
            if let Some(&value) = row.get(&parameter.column) {
                point.set(index, value);
            }
        }
        point
    }

    pub(super) fn section(&self, name: &str) -> &Node {
        self.root.section(name)
    }

    pub fn has_guards(&self) -> bool {
        self.section("fill").has("guards")
    }

    pub fn design(&self) -> &'a Design {
        self.design
    }

    /// The value of each parameter.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn set(&mut self, index: usize, value: f64) {
        if std::mem::replace(&mut self.values[index], value) == value {
            return;
        }
        if self.spec.parameters[index].variants.is_empty() {
            return self.write(index);
        }
        let chosen = self.spec.parameters.iter().zip(&self.values);
        let number = chosen.fold(0, |number, (axis, &value)| match axis.variants.len() {
            0 => number,
            count => number * count + value as usize,
        });
        self.take_design(number);
    }

    /// Puts a parameter's value into the tree.
    fn write(&mut self, index: usize) {
        let parameter = &self.spec.parameters[index];
        if !self.design.is_inert[index] && self.values[index].is_finite() {
            parameter.change(self.root.to_mut(), self.values[index]);
            self.fill.take_if(|_| parameter.shapes_the_fill(&self.root));
        }
    }

    /// Changes to another design. The other axes keep their values.
    pub(super) fn take_design(&mut self, mut number: usize) {
        let spec = self.spec;
        if std::ptr::eq(self.design, &spec.designs[number]) {
            return;
        }
        self.design = &spec.designs[number];
        self.root = Cow::Borrowed(&self.design.root);
        self.fill = None;
        for index in (0..spec.axes.len()).rev() {
            match spec.parameters[index].variants.len() {
                0 => self.write(index),
                count => (self.values[index], number) = ((number % count) as f64, number / count),
            }
        }
        self.start_variables();
    }

    /// Gives each variable the design's own value, brought within its bounds.
    fn start_variables(&mut self) {
        for (index, variable) in (self.spec.axes.len()..).zip(&self.spec.variables) {
            let own = self.spec.parameters[index].value(&self.design.root);
            self.values[index] = own
                .unwrap_or(variable.start)
                .clamp(variable.bounds[0], variable.bounds[1]);
            if own != Some(self.values[index]) {
                self.write(index);
            }
        }
    }

    /// Goes to a point of the grid, in which the last axis varies fastest.
    pub fn move_to(&mut self, mut point: u64) {
        for (index, axis) in self.spec.axes.iter().enumerate().rev() {
            self.set(index, axis.at(point % axis.count()));
            point /= axis.count();
        }
    }

    pub fn setup(&mut self) -> Result<Setup, Invalid> {
        let setup = build::setup(&self.root, self.fill.clone())?;
        self.fill = Some(setup.machine.fill.clone());
        Ok(setup)
    }

    /// The point's radiation damping. There is none without `stability`, or if that section is at
    /// fault.
    pub fn damping(&self) -> Option<Damping> {
        Some(build::stability(self.root.get("stability")?).ok()?.damping)
    }

    /// The machines round this point, if it has tolerances.
    pub fn draws(&self) -> Result<Option<Draws<'a>>, Invalid> {
        let read = |errors| {
            Draws::read(&self.root, errors, self.fill.clone())
                .map_err(|fault| fault.within("tolerances"))
        };
        self.spec
            .tolerances
            .as_ref()
            .map(|tolerances| read(&tolerances.errors))
            .transpose()
    }

    /// What the search at this point is to do, if there is one.
    pub fn goal(&self) -> Result<Option<Goal>, Invalid> {
        let read = |node: &Node| {
            Goal::read(node, &self.spec.columns, self.spec.variables.len())
                .map_err(|fault| fault.within("optimize"))
        };
        self.root.get("optimize").map(read).transpose()
    }

    /// The threshold that is sought at this point, if there is one.
    pub fn threshold(&self) -> Result<Option<Threshold>, Invalid> {
        let read = |node: &Node| {
            Threshold::read(node, &self.spec.columns, self.spec.stability_test())
                .map_err(|fault| fault.within("threshold"))
        };
        self.root.get("threshold").map(read).transpose()
    }

    /// The tree of this point alone, without the study around it.
    pub(super) fn machine_tree(&self) -> Node {
        let mut root = Node::clone(&self.root);
        for section in super::STUDY_SECTIONS {
            root.remove(section);
        }
        root
    }

    /// A spec of this point alone.
    pub fn to_yaml(&self) -> String {
        serde_yaml::to_string(&self.machine_tree().to_yaml()).unwrap_or_default()
    }
}

/// What differs between two resolved specs, one line for each key.
pub fn differences(old: &str, new: &str) -> Vec<String> {
    let mut found = Vec::new();
    let [old, new] = [old, new].map(|text| serde_yaml::from_str(text).unwrap_or_default());
    compare(&old, &new, "", &mut found);
    found
}

fn compare(old: &Value, new: &Value, path: &str, found: &mut Vec<String>) {
    let show = |value: &Value| {
        if value.is_null() {
            "not given".into()
        } else {
            excerpt(
                &serde_json::to_string(value)
                    .unwrap_or_default()
                    .replace('"', ""),
            )
        }
    };
    match (old, new) {
        (Value::Mapping(before), Value::Mapping(after)) => {
            let count = found.len();
            for key in before
                .keys()
                .chain(after.keys().filter(|key| !before.contains_key(key)))
            {
                compare(
                    &old[key],
                    &new[key],
                    format!("{path}.{}", key.as_str().unwrap_or_default()).trim_start_matches('.'),
                    found,
                );
            }
            if found.len() == count && !before.keys().eq(after.keys()) {
                found.push(format!("{path}: the entries are in another order"));
            }
        }
        _ if old == new => {}
        (Value::String(before), Value::String(after)) if before.starts_with("inputs/") => {
            found.push(format!(
                "{path}: the file {} has changed; the run's own copy is {before}",
                after.split_once('-').map_or("", |parts| parts.1)
            ));
        }
        _ => found.push(format!("{path}: was {}, is now {}", show(old), show(new))),
    }
}
