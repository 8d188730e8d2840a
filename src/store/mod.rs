//! The results folder: Parquet tables, the record of the run, and the parts that it resumes from.
//!
//! `docs/results.md` describes the format.

mod archive;
#[cfg(feature = "python")]
pub mod arrow;
pub mod derived;
pub mod export;
mod extension;
pub mod files;
pub mod folder;
pub mod lock;
pub mod merge;
pub mod parquet;
pub mod parts;
pub mod plan;
pub mod record;

pub mod row;
mod snapshot;
pub mod table;
pub mod tally;
mod threads;
pub mod tracked;

pub use archive::Archive;
pub use row::Row;
pub use snapshot::Snapshot;
pub use table::{Data, Table};
pub use threads::Threads;

use crate::spec::Study;

/// The tables of a run.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Points,
    Bunches,
    Profiles,
    Optima,
    /// What a search needs besides its points to be replayed. It is dropped when the run finishes.
    Journal,
    Modes,
    Samples,
    Thresholds,
    /// The records of `bunchscan track`, and each bunch and its profile at the end.
    Tracking,
    TrackedBunches,
    TrackedProfiles,
}

impl Kind {
    pub const ALL: [Self; 11] = [
        Self::Points,
        Self::Bunches,
        Self::Profiles,
        Self::Optima,
        Self::Journal,
        Self::Modes,
        Self::Samples,
        Self::Thresholds,
        Self::Tracking,
        Self::TrackedBunches,
        Self::TrackedProfiles,
    ];
    pub const RESULTS: [Self; 10] = [
        Self::Points,
        Self::Bunches,
        Self::Profiles,
        Self::Optima,
        Self::Modes,
        Self::Samples,
        Self::Thresholds,
        Self::Tracking,
        Self::TrackedBunches,
        Self::TrackedProfiles,
    ];

    /// Says that a run lacks the table of this name, and how to get it.
    pub fn missing(folder: &std::path::Path, name: &str) -> crate::Error {
        let mend = match Self::RESULTS.into_iter().find(|kind| kind.name() == name) {
            Some(Self::Bunches) => "add `output: {bunches: true}` to the spec, and run it again".into(),
            Some(Self::Profiles) => "add `output: {profiles: true}` to the spec and run it again, or run one point alone, such as best.yaml".into(),
            Some(Self::Optima) => "only a search has it, so add `optimize` to the spec".into(),
            Some(Self::Thresholds) => "only a spec with `threshold` has it".into(),
            Some(Self::Modes) => "it needs `stability`, and a search or a single point, such as best.yaml".into(),
            Some(Self::Samples) => "it needs `tolerances`, and a search or a single point, such as best.yaml".into(),
            Some(Self::Tracking | Self::TrackedBunches | Self::TrackedProfiles) => "`bunchscan track` writes it, into a folder of its own".into(),
            Some(Self::Points | Self::Journal) => "run the spec again to finish it".into(),
            None => crate::spec::suggest(name, Self::RESULTS.map(Self::name)),
        };
        crate::Error::Usage(format!(
            "the run in {} has no table `{name}`; {mend}",
            folder.display()
        ))
    }

    /// The table that has a study's result at each point of its grid.
    pub fn of_results(study: Study) -> Self {
        match study {
            Study::Scan => Self::Points,
            Study::Search => Self::Optima,
            Study::Threshold => Self::Thresholds,
        }
    }

    pub fn name(self) -> &'static str {
        [
            "points",
            "bunches",
            "profiles",
            "optima",
            "journal",
            "modes",
            "samples",
            "thresholds",
            "tracking",
            "tracked_bunches",
            "tracked_profiles",
        ][self as usize]
    }

    pub fn file(self) -> String {
        format!("{}.parquet", self.name())
    }
}
