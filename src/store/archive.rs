//! A run's folder, opened for reading.

use std::path::{Path, PathBuf};

use super::Kind;
use super::parquet::Reader;
use super::record::{self, Record};
use crate::Error;

#[derive(Debug)]
pub struct Archive {
    pub folder: PathBuf,
    pub record: Record,
}

impl Archive {
    pub fn open(folder: &Path) -> Result<Self, Error> {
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

            record,
        })
    }

    pub fn kinds(&self) -> impl Iterator<Item = Kind> {
        Kind::RESULTS
            .into_iter()
            .filter(|kind| self.record.files.contains_key(&kind.file()))
    }

    /// Damage inside a Parquet file can pass for data, so its checksum is compared first.
    pub fn reader(&self, kind: Kind) -> Result<Reader, Error> {
        if self.record.finished.is_none() {
            return Err(Error::Failed(format!(
                "the run in {} is not finished; run its spec again, or `bunchscan merge` its \
                 shards",
                self.folder.display()
            )));
        }
        let path = self.folder.join(kind.file());
        let found = super::files::checksum(&path)?;
        if found.is_none() || self.record.files.get(&kind.file()) != Some(&found) {
            return Err(Error::Failed(format!(
                "{} is missing, damaged or changed; restore it, or run the spec again with \
                 --overwrite",
                path.display()
            )));
        }
        Reader::open(&path)
    }
}
