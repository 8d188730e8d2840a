//! Files that are either whole or absent, whenever the power fails.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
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

    pub fn target(&self) -> &Path {
        &self.target
    }

    /// Under another name in the same folder.
    pub fn publish_as(mut self, target: PathBuf) -> Result<(), Error> {
        self.target = target;
        self.publish()
    }

    pub fn publish(self) -> Result<(), Error> {
        sync(&self.file)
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

/// Whether a call failed only because the file system does not offer it. `ENOTSUP` and
/// `EOPNOTSUPP` are one number on Linux, but two on macOS.
pub fn is_unsupported(cause: &std::io::Error) -> bool {
    let codes = [libc::ENOTSUP, libc::EOPNOTSUPP, libc::ENOSYS, libc::EINVAL];
    cause
        .raw_os_error()
        .is_some_and(|code| codes.contains(&code))
}

/// Writes a file through to its disk, as far as its file system can. On macOS `sync_all` also asks
/// the drive to empty its cache, which network shares refuse, so a plain `fsync` is tried next.
fn sync(file: &File) -> std::io::Result<()> {
    match file.sync_all() {
        Err(cause) if is_unsupported(&cause) => {}
        outcome => return outcome,
    }
    // SAFETY: the descriptor is open for as long as `file` is borrowed.
    let has_failed = unsafe { libc::fsync(file.as_raw_fd()) } != 0;
    let cause = std::io::Error::last_os_error();
    if has_failed && !is_unsupported(&cause) {
        Err(cause)
    } else {
        Ok(())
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
pub fn names(folder: &Path) -> Result<Vec<String>, Error> {
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let entries = unless_missing(entries, folder)?.into_iter().flatten();
    let mut names: Vec<String> = entries
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    names.sort();
    Ok(names)
}

/// What was read from a path, if it exists. Any other error may pass, as on a network disk, and so
/// must never be taken for a missing or damaged file.
pub fn unless_missing<T>(read: io::Result<T>, path: &Path) -> Result<Option<T>, Error> {
    match read {
        Err(cause)
            if matches!(
                cause.kind(),
                io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
            ) =>
        {
            Ok(None)
        }
        read => read.map(Some).map_err(Error::file("read", path)),
    }
}

pub fn read(path: &Path) -> Result<Option<Vec<u8>>, Error> {
    unless_missing(fs::read(path), path)
}

pub fn checksum(path: &Path) -> Result<Option<String>, Error> {
    unless_missing(crate::checksum::of_file(path), path)
}

/// Whether a name from a list of ours stays within its folder. Such a list decides what may be
/// deleted.
pub fn is_inside(name: &str) -> bool {
    Path::new(name)
        .components()
        .all(|part| matches!(part, std::path::Component::Normal(_)))
}

/// Fails if something has this name, which bunchscan has no record of.
pub fn check_free(path: &Path) -> Result<(), Error> {
    if path.symlink_metadata().is_ok() {
        return Err(Error::Usage(format!(
            "{} exists, and is not part of a run that bunchscan has a record of; move it away, or \
             choose another folder",
            path.display()
        )));
    }
    Ok(())
}

/// The bytes that this user may still write to the folder's disk, if the system tells.
pub fn free_bytes(folder: &Path) -> Option<f64> {
    let folder = File::open(folder).ok()?;
    // SAFETY: `statvfs` is plain data, which the call fills in for an open descriptor.
    unsafe {
        let mut disk: libc::statvfs = std::mem::zeroed();
        let told = libc::fstatvfs(std::os::fd::AsRawFd::as_raw_fd(&folder), &raw mut disk) == 0;
        (told && disk.f_blocks > 0).then_some(disk.f_bavail as f64 * disk.f_frsize as f64)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Error;
    use std::os::fd::OwnedFd;

    use super::*;

    #[test]
    fn a_file_that_cannot_be_synced_is_no_failure_but_a_full_disk_is() {
        let pipe = File::from(OwnedFd::from(std::io::pipe().unwrap().1));
        assert!(pipe.sync_all().is_err() && sync(&pipe).is_ok());
        let passes = |code| is_unsupported(&Error::from_raw_os_error(code));
        assert_eq!(
            [libc::ENOTSUP, libc::EOPNOTSUPP, libc::ENOSPC, libc::EIO].map(passes),
            [true, true, false, false]
        );
    }
}
