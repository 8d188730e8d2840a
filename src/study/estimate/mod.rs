//! Estimates a study's `time` from a few `trials`, and its `disk` space.

mod disk;
mod time;
mod trials;

pub use disk::{bytes, lack_of_room};
pub use time::estimate;

use super::search::plan::Plan;
use crate::Spec;
use crate::spec::Point;

/// The number of samples of each point.
pub fn samples(spec: &Spec) -> usize {
    Point::new(spec)
        .draws()
        .ok()
        .flatten()
        .map_or(0, |draws| draws.samples)
}

/// The work at each point of the grid, if that is a search or a threshold.
fn plan(spec: &Spec) -> Option<Plan> {
    let point = Point::new(spec);
    if let Ok(Some(threshold)) = point.threshold() {
        let evaluations = super::threshold::evaluations(&threshold);
        let spread = evaluations * (1.0 + samples(spec) as f64);
        return Some(Plan {
            evaluations,
            spread,
            near: 0.0,
            screenings: 0.0,
        });
    }
    Some(Plan::new(spec, &point.goal().ok()??, samples(spec)))
}
