//! What `run.json` says of a tracking.

use serde::{Deserialize, Serialize};

use crate::tracking::analysis::Rate;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tracked {
    /// The turns that were tracked, and those that were asked for. An interruption leaves fewer.
    pub turns: u64,
    pub planned_turns: u64,
    pub turns_between_records: u64,
    /// The particles of each bunch.
    pub particles: usize,
    pub seed: u64,
    pub starts_natural: bool,
    pub elapsed_s: f64,
    /// The rate of the linear stage, if it showed one.
    pub rate: Option<Rate>,
    pub warnings: Vec<String>,
}
