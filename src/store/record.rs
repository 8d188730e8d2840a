//! `run.json`: what a folder holds, and how far its run has come.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::files;
use super::row::Leaders;
use super::tally::Tally;
use super::tracked::Tracked;
use crate::Error;

/// Raised whenever a release stores something that an earlier one would misread.
pub const FORMAT_VERSION: u64 = 3;
/// Raised whenever a release corrects the results of some specs. Model 1 applied RF feedback to the
/// carrier alone.
pub const MODEL_VERSION: u64 = 2;
pub const FILE: &str = "run.json";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub format_version: u64,
    pub program_version: String,
    /// The model version of the release which began the run. Formats 1 and 2 have none, and are of
    /// model 1.
    #[serde(default = "first_model")]
    pub model_version: u64,
    /// The checksum of `spec.yaml`, which every part repeats.
    pub fingerprint: String,
    /// Parts with these fingerprints belong to the grid before or after an extension.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ignored: Vec<String>,
    pub started: String,
    pub finished: Option<String>,
    /// The time that all processes together spent on it.
    pub elapsed_s: f64,
    pub grid_points: u64,
    /// How many shards the run was last split into.
    pub shards: Option<u64>,
    /// How the points of a finished run ended.
    pub counts: Tally,
    /// The run's best points, by the spec's own `best`. Format 1 has none.
    #[serde(default)]
    pub leaders: Option<Leaders>,
    /// The warnings about the spec as it was typed, which `spec.yaml` no longer shows. Format 1 has
    /// none.
    #[serde(default)]
    pub warnings: Option<Vec<String>>,
    /// What `bunchscan track` did, if the folder is one of its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tracking: Option<Tracked>,
    /// The files that bunchscan wrote, with the checksums of the finished tables. Parts are not
    /// listed.
    pub files: BTreeMap<String, Option<String>>,
}

fn first_model() -> u64 {
    1
}

pub fn now() -> String {
    humantime::format_rfc3339_seconds(SystemTime::now()).to_string()
}

impl Record {
    /// Reads a folder's record. There is none in a folder without the file.
    pub fn read(folder: &Path) -> Result<Option<Self>, Error> {
        let path = folder.join(FILE);
        let Some(bytes) = files::read(&path)? else {
            return Ok(None);
        };
        let damaged = |cause: serde_json::Error| {
            Error::Usage(format!(
                "{} is damaged, or not bunchscan's ({cause}); restore it, or start again with \
                 --overwrite",
                path.display()
            ))
        };
        let value: serde_json::Value = serde_json::from_slice(&bytes).map_err(damaged)?;
        if let Some(version) = value["format_version"]
            .as_u64()
            .filter(|&version| version > FORMAT_VERSION)
        {
            return Err(Error::Usage(format!(
                "{} has format version {version}, and this bunchscan reads up to \
                 {FORMAT_VERSION}; install a newer one",
                path.display()
            )));
        }
        let mut record: Self = serde_json::from_value(value).map_err(damaged)?;
        record.files.retain(|name, _| files::is_inside(name));
        Ok(Some(record))
    }

    pub fn write(&self, folder: &Path) -> Result<(), Error> {
        let text =
            serde_json::to_string_pretty(self).map_err(Error::file("write", &folder.join(FILE)))?;
        files::write(&folder.join(FILE), (text + "\n").as_bytes())
    }

    /// Lists files that are about to be written. It fails if one is there and is somebody else's.
    pub fn reserve(
        &mut self,
        folder: &Path,
        names: impl IntoIterator<Item = String>,
    ) -> Result<(), Error> {
        for name in names {
            if !self.files.contains_key(&name) {
                files::check_free(&folder.join(&name))?;
            }
            self.files.entry(name).or_default();
        }
        self.write(folder)
    }
}
