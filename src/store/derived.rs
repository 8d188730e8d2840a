//! The list of the files that were made from a run: its report, its figures and its CSV.
//!
//! It is kept apart from `run.json`, which belongs to the process that runs.

use std::collections::BTreeSet;
use std::path::Path;

use super::{Archive, files};
use crate::Error;

pub const FILE: &str = ".derived.json";

pub fn list(folder: &Path) -> Result<BTreeSet<String>, Error> {
    let names: Option<BTreeSet<String>> =
        files::read(&folder.join(FILE))?.and_then(|bytes| serde_json::from_slice(&bytes).ok());
    Ok(names
        .into_iter()
        .flatten()
        .filter(|name| files::is_inside(name))
        .collect())
}

/// Lists files that are about to be written, and removes the earlier ones in `replaced`, which is a
/// folder's name and a slash. It fails if a file is there and is somebody else's.
pub fn reserve(archive: &Archive, names: &[String], replaced: Option<&str>) -> Result<(), Error> {
    let folder = &archive.folder;
    let mut listed = list(&archive.folder)?;
    // Format 1 lists them in the record.
    let ours: BTreeSet<String> = listed
        .iter()
        .chain(archive.record.files.keys())
        .cloned()
        .collect();
    for name in names.iter().filter(|&name| !ours.contains(name)) {
        files::check_free(&folder.join(name))?;
    }
    for name in ours.iter().filter(|name| {
        replaced.is_some_and(|start| name.starts_with(start)) && !names.contains(name)
    }) {
        files::remove(&folder.join(name))?;
        listed.remove(name);
    }
    listed.extend(names.iter().cloned());
    files::write(
        &folder.join(FILE),
        format!("{:#}\n", serde_json::json!(listed)).as_bytes(),
    )
}
