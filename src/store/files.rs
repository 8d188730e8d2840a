//! Files that are either whole or absent, whenever the power fails.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::Error;

/// Ends the name of a file that is still being written.
pub const UNFINISHED: &str = ".bunchscan-tmp";

/// A file under a temporary name, which is removed unless it is published.
pub struct Draft {
    pub file: File,
    path: PathBuf,
    target: PathBuf,
}

impl Draft {
    pub fn new(target: &Path) -> Result<Self, Error> {
        let mut path = target.as_os_str().to_owned();
        path.push(UNFINISHED);
        target.parent().map_or(Ok(()), create_folder)?;
        Ok(Self {
            file: File::create(&path).map_err(Error::file("write", target))?,
            path: path.into(),
            target: target.into(),
        })
    }

    pub fn publish(self) -> Result<(), Error> {
        self.file
            .sync_all()
            .and_then(|()| fs::rename(&self.path, &self.target))
            .map_err(Error::file("write", &self.target))?;
        sync_parent(&self.target);
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        fs::remove_file(&self.path).ok();
    }
}

/// Some network file systems cannot sync a folder, and commit its entries by themselves.
fn sync_parent(path: &Path) {
    File::open(
        path.parent()
            .filter(|parent| *parent != Path::new(""))
            .unwrap_or(Path::new(".")),
    )
    .and_then(|folder| folder.sync_all())
    .ok();
}

pub fn create_folder(path: &Path) -> Result<(), Error> {
    if !path.is_dir() {
        fs::create_dir_all(path).map_err(Error::file("create the folder", path))?;
        sync_parent(path);
    }
    Ok(())
}

pub fn write(target: &Path, bytes: &[u8]) -> Result<(), Error> {
    let mut draft = Draft::new(target)?;
    draft
        .file
        .write_all(bytes)
        .map_err(Error::file("write", target))?;
    draft.publish()
}

/// Removes a file, if it is there.
pub fn remove(path: &Path) -> Result<(), Error> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
            Err(Error::file("remove", path)(cause))
        }
        _ => Ok(()),
    }
}

/// The names in a folder, sorted. A missing folder has none.
pub fn names(folder: &Path) -> Vec<String> {
    let mut names: Vec<String> = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    names.sort();
    names
}
