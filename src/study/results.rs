//! A run's folder together with the spec that it holds.

use std::path::Path;

use crate::store::folder::stored_spec_path;
use crate::store::record::Record;
use crate::store::{Archive, Kind, Snapshot, Table};
use crate::{Error, Spec};

/// The results of a run, from this release or any earlier one.
#[derive(Debug)]
pub struct Results {
    pub(crate) archive: Archive,
    pub(crate) spec: Spec,
}

/// The spec that a folder's run was started with.
pub fn stored_spec(folder: &Path, record: &Record) -> Result<Spec, Error> {
    Spec::load(stored_spec_path(folder, record)?, &[])
}

impl Results {
    /// Opens the folder of a run, finished or not.
    ///
    /// # Errors
    /// If the folder holds no run, a damaged one, or one from a later release.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let archive = Archive::open(folder.as_ref())?;
        Ok(Self {
            spec: stored_spec(&archive.folder, &archive.record)?,
            archive,
        })
    }

    /// Lets `reader` see what a folder holds now. If the run ends meanwhile, and removes the parts
    /// that were being read, it sees the finished tables instead.
    pub(crate) fn read<T>(
        folder: &Path,
        mut reader: impl FnMut(&Spec, &Snapshot) -> Result<T, Error>,
    ) -> Result<T, Error> {
        loop {
            let Self { archive, spec } = Self::open(folder)?;
            let outcome = Snapshot::of(&archive).and_then(|snapshot| reader(&spec, &snapshot));
            let (then, now) = (&archive.record, Archive::open(folder)?.record);
            if (&then.finished, &then.fingerprint) == (&now.finished, &now.fingerprint) {
                return outcome;
            }
        }
    }

    /// Reads a whole table into memory: `points`, `bunches`, `profiles`, `optima`, `thresholds`,
    /// `modes`, `samples`, `tracking`, `tracked_bunches` or `tracked_profiles`.
    ///
    /// # Errors
    /// If the run is not finished, or has no such table, or the table is damaged.
    pub fn table(&self, name: &str) -> Result<Table, Error> {
        let missing = || Kind::missing(&self.archive.folder, name);
        let kind = self
            .archive
            .kinds()
            .find(|kind| kind.name() == name)
            .ok_or_else(missing)?;
        let reader = self.archive.reader(kind)?;
        reader.slice(0, reader.rows(), None)
    }
}
