//! What `bunchscan check` prints, with its numbers.

use pyo3::prelude::*;

use super::spec::Spec;
use crate::report::check::{Cost, Derived};
use crate::study::estimate::bytes;

/// The text, the derived values, the warnings, and the grid's points with their seconds and bytes.
type Checked = (String, Vec<(String, f64)>, Vec<String>, (u64, f64, u64));

/// Zero threads stand for all cores.
#[pyfunction(name = "check")]
pub fn check_spec(py: Python, spec: &Spec, threads: usize) -> Checked {
    let spec = &*spec.whole;
    py.detach(|| {
        let derived = Derived::of(spec);
        let cost = Cost::of(spec, (threads > 0).then_some(threads));
        (
            [derived.lines, cost.lines].concat().join("\n"),
            derived.values,
            derived.warning.into_iter().chain(cost.warning).collect(),
            (spec.point_count(), cost.seconds, bytes(spec) as u64),
        )
    })
}
