//! What a run wants of its results folder, and the names of the files that hold its spec.

use std::sync::atomic::AtomicBool;

use super::Kind;
use super::record::Record;
use crate::Error;

pub const SPEC_FILE: &str = "spec.yaml";
/// Holds the spec for the moment in which an extension replaces the record.
pub const NEXT_SPEC_FILE: &str = "spec.next.yaml";
pub const BEST_FILE: &str = "best.yaml";
/// Opens the YAML files of a run, and marks them as ours.
pub const MARK: &str = "# Written by bunchscan";

/// The place in the new grid of each point of the old.
pub type Renumbering = Box<dyn Fn(u64) -> u64>;

/// What a run wants of its folder.
pub struct Plan<'a> {
    pub spec_text: String,
    pub grid_points: u64,
    pub warnings: &'a [String],
    pub tables: Vec<Kind>,
    /// The name and the bytes of each file that the spec reads.
    pub inputs: Vec<(&'a str, &'a [u8])>,
    pub shards: Option<u64>,
    pub overwrite: bool,
    pub interrupt: &'a AtomicBool,
    /// Fails if the rows of a stored run must not be joined by new ones.
    pub may_add_to: &'a dyn Fn(&Record) -> Result<(), Error>,
    /// Fails unless a stored run, whose spec has another text, is the same study or one to extend.
    pub compare: &'a dyn Fn(&Record) -> Result<Option<Renumbering>, Error>,
}
