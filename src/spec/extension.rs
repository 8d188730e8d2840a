//! Whether one spec's grid lies within another's.

use super::node::Node;
use super::{Spec, Values, differences};

/// Values of an axis that differ by less than this fraction are one, as two ranges round it.
const SAME: f64 = 1e-11;

impl Spec {
    /// The place in this grid of each point of a narrower or coarser one. Fails with whatever else
    /// differs.
    pub(crate) fn places_of(&self, old: &Self) -> Result<impl Fn(u64) -> u64 + use<>, Vec<String>> {
        let mut changes = differences(&old.without_values(), &self.without_values());
        let mut axes: Vec<(Values, Values)> = Vec::new();
        for axis in 0..if changes.is_empty() {
            self.axes.len()
        } else {
            0
        } {
            let values = self.values_of(old, axis, &mut changes);
            let lost = (0..values.count())
                .find(|&index| place(&self.axes[axis], values.at(index)).is_none());
            changes.extend(lost.map(|index| {
                let parameter = &old.parameters[axis];
                format!(
                    "scan.{}: no longer has {}",
                    parameter.path(),
                    parameter.show(old.axes[axis].at(index))
                )
            }));
            axes.push((values, self.axes[axis].clone()));
        }
        let renumber = move |mut point: u64| {
            let mut number = 0;
            let mut stride = 1;
            for (old, new) in axes.iter().rev() {
                number += stride * place(new, old.at(point % old.count())).unwrap_or_default();
                (point, stride) = (point / old.count(), stride * new.count());
            }
            number
        };
        if changes.is_empty() {
            Ok(renumber)
        } else {
            Err(changes)
        }
    }

    /// The values of an old axis, as this spec has them. A variant is known by its name, and must
    /// not have changed.
    fn values_of(&self, old: &Self, axis: usize, changes: &mut Vec<String>) -> Values {
        let parameter = &old.parameters[axis];
        if parameter.variants.is_empty() {
            return old.axes[axis].clone();
        }
        let mut places = Vec::new();
        for name in &parameter.variants {
            let path = ["scan", &parameter.column, "variants", name];
            let [then, now] = [old, self].map(|spec| spec.root.at(&path).map(Node::to_yaml));
            changes.extend(
                (now.is_some() && now != then)
                    .then(|| format!("{}: it has changed", path.join("."))),
            );
            places.push(self.parameters[axis].parse(name).unwrap_or(f64::NAN));
        }
        Values::List(places)
    }

    /// The resolved spec, with only the paths of its axes.
    fn without_values(&self) -> String {
        let mut root = self.root.clone();
        let axes = &self.parameters[..self.axes.len()];
        for parameter in axes.iter().filter(|axis| axis.variants.is_empty()) {
            parameter.change(&mut root, 0.0);
        }
        if let Some(scan) = root.at_mut(&["scan"]) {
            *scan = Node::List(
                axes.iter()
                    .map(|parameter| Node::Text(parameter.path()))
                    .collect(),
            );
        }
        serde_yaml::to_string(&root.to_yaml()).unwrap_or_default()
    }
}

fn place(axis: &Values, value: f64) -> Option<u64> {
    let is_same = |&index: &u64| (axis.at(index) - value).abs() <= SAME * value.abs();
    match axis {
        Values::List(_) => (0..axis.count()).find(is_same),
        _ => axis.nearest(value).filter(is_same),
    }
}
