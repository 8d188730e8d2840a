//! How a study is to be run, as against what it is.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::shard::Shard;

/// What becomes of the results that a folder holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Earlier {
    /// Stored results are continued. They must be of the same spec.
    Resume,
    /// Stored results are continued. They may also be of a grid that lies within this one.
    Extend,
    Overwrite,
}

impl Earlier {
    pub fn from_flags(extend: bool, overwrite: bool) -> Self {
        match (extend, overwrite) {
            (true, _) => Self::Extend,
            (_, true) => Self::Overwrite,
            _ => Self::Resume,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Options {
    /// The number of threads. Zero takes all cores.
    pub threads: usize,
    pub shard: Option<Shard>,
    pub earlier: Earlier,
    /// The longest that finished work waits to be committed.
    pub commit_interval: Duration,
    /// A signal sets this flag to stop the run.
    pub interrupt: Arc<AtomicBool>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            threads: 0,
            shard: None,
            earlier: Earlier::Resume,
            commit_interval: Duration::from_secs(4),
            interrupt: Arc::default(),
        }
    }
}
