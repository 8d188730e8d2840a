//! A run's folder, opened for reading.

use std::path::{Path, PathBuf};

use super::parquet::Reader;
use super::record::{self, Record};
use super::{Kind, Table, files, folder};
use crate::{Error, Spec};

/// The results of a run, from this release or any earlier one.
#[derive(Debug)]
pub struct Results {
    pub(crate) folder: PathBuf,
    pub(crate) record: Record,
    pub(crate) spec: Spec,
}

impl Results {
    /// Opens the folder of a run, finished or not.
    ///
    /// # Errors
    /// If the folder holds no run, a damaged one, or one from a later release.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = folder.as_ref();
        let missing = || {
            Error::Usage(format!(
                "{} has no {}, so it holds no run; give the folder that `bunchscan run` wrote",
                folder.display(),
                record::FILE
            ))
        };
        let record = Record::read(folder)?.ok_or_else(missing)?;
        Ok(Self {
            folder: folder.into(),
            spec: folder::stored_spec(folder, &record)?,
            record,
        })
    }

    /// Reads a whole table into memory: `points`, `bunches`, `profiles` or `optima`.
    ///
    /// # Errors
    /// If the run is not finished, or has no such table, or the table is damaged.
    pub fn table(&self, name: &str) -> Result<Table, Error> {
        let kind = self
            .kinds()
            .find(|kind| kind.name() == name)
            .ok_or_else(|| {
                Error::Usage(format!(
                    "the run in {} has no table `{name}`",
                    self.folder.display()
                ))
            })?;
        let reader = self.reader(kind)?;
        reader.slice(0, reader.rows(), None)
    }

    pub(crate) fn kinds(&self) -> impl Iterator<Item = Kind> {
        Kind::RESULTS
            .into_iter()
            .filter(|kind| self.record.files.contains_key(&kind.file()))
    }

    /// Damage inside a Parquet file can pass for data, so its checksum is compared first.
    pub(crate) fn reader(&self, kind: Kind) -> Result<Reader, Error> {
        if self.record.finished.is_none() {
            return Err(Error::Failed(format!(
                "the run in {} is not finished; run its spec again, or `bunchscan merge` its \
                 shards",
                self.folder.display()
            )));
        }
        let path = self.folder.join(kind.file());
        if files::checksum_of(&path).ok() != self.record.files.get(&kind.file()).cloned().flatten()
        {
            return Err(Error::Failed(format!(
                "{} is missing, damaged or changed; restore it, or run the spec again with \
                 --overwrite",
                path.display()
            )));
        }
        Reader::open(&path)
    }
}
