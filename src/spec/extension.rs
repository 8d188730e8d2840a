//! Whether one spec's grid lies within another's.

use super::node::Node;
use super::{Spec, Values, differences};
use crate::units::engineering;

/// Values of an axis that differ by less than this fraction are one, as two ranges round it.
const SAME: f64 = 1e-11;

impl Spec {
    /// The place in this grid of each point of a narrower or coarser one. Fails with whatever else
    /// differs.
    pub(crate) fn places_of(&self, old: &Self) -> Result<impl Fn(u64) -> u64 + use<>, Vec<String>> {
        let mut changes = differences(&old.without_values(), &self.without_values());
        if changes.is_empty() {
            for ((parameter, old), new) in self.parameters.iter().zip(&old.axes).zip(&self.axes) {
                let lost = (0..old.count())
                    .map(|index| old.at(index))
                    .find(|&value| place(new, value).is_none());
                changes.extend(lost.map(|value| {
                    format!(
                        "scan.{}: no longer has {}",
                        parameter.path(),
                        engineering(value, parameter.unit)
                    )
                }));
            }
        }
        let axes: Vec<(Values, Values)> = old
            .axes
            .iter()
            .cloned()
            .zip(self.axes.iter().cloned())
            .collect();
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

    /// The resolved spec, with only the paths of its axes.
    fn without_values(&self) -> String {
        let mut root = self.root.clone();
        let axes = &self.parameters[..self.axes.len()];
        axes.iter()
            .for_each(|parameter| parameter.change(&mut root, 0.0));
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
