//! Drives the solver over a grid, a search or a threshold, and hands the rows to the store.
//!
//! A `run` gives each thread a `worker`. Its `analyser` solves and measures a point, and its
//! `sampler` the machines that are drawn round that.

pub mod analyser;
pub mod claim;
mod context;
pub mod estimate;
mod finish;
pub mod grid;
mod guard;

mod journal;
mod options;
mod progress;
pub mod ranking;
mod remarks;
mod results;
pub mod rows;
mod run;
mod sampler;
mod search;
mod shard;
pub mod threshold;
pub mod track;
pub mod worker;

pub use finish::merge;
pub use options::{Earlier, Options};
pub use progress::{Ending, Event, Meter, Progress};
pub use results::Results;
pub use run::run;
pub use shard::{MAX_SHARDS, Shard};

use std::path::Path;

use crate::spec::Point;
use crate::store::{Kind, Table};
use crate::{Error, Spec};
use rows::{Details, Rows};
use worker::Worker;

impl Spec {
    /// Solves the machine as the spec gives it, from a cold start and without its scan or search.
    /// The result is one row with the columns of `points.parquet`; see its `status`.
    pub fn solve(&self) -> Table {
        self.solve_with(Details::default()).points(self, 0, None)
    }

    /// Solves like [`Self::solve`], and gives a row for each bunch, as in `bunches.parquet`.
    ///
    /// # Errors
    /// [`Error::Failed`] with the reason, if the point does not converge.
    pub fn solve_bunches(&self) -> Result<Table, Error> {
        let rows = self.solve_with(Details {
            bunches: true,
            ..Details::NOMINAL
        });
        rows.failure().map_or_else(
            || Ok(rows.detail(self, Kind::Bunches)),
            |failure| Err(Error::Failed(failure.to_string())),
        )
    }

    fn solve_with(&self, details: Details) -> Rows {
        Worker::alone(self, Point::new(self), 0, details)
    }

    /// Runs the scan or the search into a folder, on all cores, like `bunchscan run`. It resumes a
    /// run of the same spec.
    ///
    /// # Errors
    /// If the folder holds another spec's run, or cannot be written.
    pub fn run(&self, folder: impl AsRef<Path>) -> Result<Results, Error> {
        run(self, folder.as_ref(), &Options::default(), &mut |_| {})?;
        Results::open(folder)
    }
}
