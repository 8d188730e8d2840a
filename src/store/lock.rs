//! Keeps two processes from doing the same work.
//!
//! Each holds a POSIX lock on the bytes of one file that stand for its points or searches. Shards
//! therefore exclude each other exactly where they overlap, across NFS too, and the system releases
//! the lock of a process that dies.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::files;
use crate::Error;

pub const EVERYTHING: Range<u64> = 0..1 << 60;
/// The byte that is held while a process looks at the folder and sets it up.
const DOOR: Range<u64> = EVERYTHING.end..EVERYTHING.end + 1;

pub struct Lock {
    file: File,
    path: PathBuf,
}

fn path(folder: &Path) -> PathBuf {
    folder.join("parts/lock")
}

fn control(
    file: &File,
    command: libc::c_int,
    kind: libc::c_int,
    range: &Range<u64>,
) -> io::Result<libc::flock> {
    // SAFETY: `flock` is plain data, for which zeros are valid.
    let mut request: libc::flock = unsafe { std::mem::zeroed() };
    (request.l_type, request.l_whence) = (kind as libc::c_short, libc::SEEK_SET as libc::c_short);
    (request.l_start, request.l_len) = (
        range.start as libc::off_t,
        (range.end - range.start) as libc::off_t,
    );
    // SAFETY: the descriptor is open, and these commands take a pointer to a `flock`.
    if unsafe { libc::fcntl(file.as_raw_fd(), command, &raw mut request) } == 0 {
        Ok(request)
    } else {
        Err(io::Error::last_os_error())
    }
}

impl Lock {
    /// Waits until no other process is setting the folder up, and keeps others waiting until
    /// [`Self::open_door`].
    pub fn enter(folder: &Path) -> Result<Self, Error> {
        let path = path(folder);
        loop {
            files::create_folder(&folder.join("parts"))?;
            let file = match File::options()
                .write(true)
                .create(true)
                .truncate(false)
                .open(&path)
            {
                Err(cause)
                    if cause.kind() == io::ErrorKind::NotFound
                        && !folder.join("parts").exists() =>
                {
                    continue;
                }
                opened => opened.map_err(Error::file("write", &path))?,
            };
            control(&file, libc::F_SETLKW, libc::F_WRLCK as libc::c_int, &DOOR).map_err(
                |cause| {
                    Error::Failed(format!(
                        "cannot lock {}: {cause}; use a file system with POSIX locks",
                        path.display()
                    ))
                },
            )?;
            // A run that finished meanwhile has removed the file that was locked.
            if file.metadata().ok().map(|held| held.ino())
                == fs::metadata(&path).ok().map(|named| named.ino())
            {
                return Ok(Self { file, path });
            }
        }
    }

    pub fn claim(&self, work: &Range<u64>) -> Result<(), Error> {
        if work.is_empty()
            || control(
                &self.file,
                libc::F_SETLK,
                libc::F_WRLCK as libc::c_int,
                work,
            )
            .is_ok()
        {
            return Ok(());
        }
        let folder = self.path.ancestors().nth(2).unwrap_or(&self.path).display();
        Err(Error::Usage(format!(
            "another bunchscan process is already running this work in {folder}, and holds its \
             lock; wait for it, stop it, or choose another --out"
        )))
    }

    /// Keeps only the claim on this work, and lets the next process in.
    pub fn open_door(&self, work: &Range<u64>) {
        for range in [0..work.start, work.end..DOOR.end]
            .iter()
            .filter(|range| !range.is_empty())
        {
            control(
                &self.file,
                libc::F_SETLK,
                libc::F_UNLCK as libc::c_int,
                range,
            )
            .ok();
        }
    }

    /// Removes the lock's file, and its folder if that is empty. Everything must have been claimed.
    pub fn dissolve(self) {
        fs::remove_file(&self.path).ok();
        self.path.parent().map(fs::remove_dir);
    }
}

/// Whether another process is working in the folder. The asking one must hold no lock there,
/// because closing the file would release it.
pub fn is_held(folder: &Path) -> bool {
    let found = File::open(path(folder)).and_then(|file| {
        control(
            &file,
            libc::F_GETLK,
            libc::F_WRLCK as libc::c_int,
            &EVERYTHING,
        )
    });
    found.is_ok_and(|found| found.l_type != libc::F_UNLCK as libc::c_short)
}
