//! Keeps two runs from doing the same work.
//!
//! Each holds a record lock on the bytes of one file that stand for its points or searches. Shards
//! therefore exclude each other exactly where they overlap, across NFS too, and the system releases
//! the lock of a process that dies.
//!
//! On Linux a lock belongs to the open file, and not to the process. It then also keeps two threads
//! apart, and outlives the closing of another copy of the file.

use std::cell::Cell;
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::files;
use crate::Error;

pub const EVERYTHING: Range<u64> = 0..1 << 60;
/// The byte that is held while a process looks at the folder and sets it up.
const DOOR: Range<u64> = EVERYTHING.end..EVERYTHING.end + 1;
const PATIENCE: Duration = Duration::from_millis(10);

/// Each command, and the one for kernels that lack it.
#[cfg(target_os = "linux")]
const COMMANDS: [[libc::c_int; 2]; 2] = [
    [libc::F_OFD_SETLK, libc::F_SETLK],
    [libc::F_OFD_GETLK, libc::F_GETLK],
];
#[cfg(not(target_os = "linux"))]
const COMMANDS: [[libc::c_int; 2]; 2] = [[libc::F_SETLK; 2], [libc::F_GETLK; 2]];

#[derive(Clone, Copy, PartialEq)]
enum Request {
    Take,
    Release,
    Ask,
}

pub struct Lock {
    file: File,
    path: PathBuf,
    /// The file system has no locks, so every claim passes.
    is_void: Cell<bool>,
}

fn path(folder: &Path) -> PathBuf {
    folder.join("parts/lock")
}

fn control(file: &File, request: Request, range: &Range<u64>) -> io::Result<libc::flock> {
    let send = |command: libc::c_int| {
        // SAFETY: `flock` is plain data, for which zeros are valid.
        let mut lock: libc::flock = unsafe { std::mem::zeroed() };
        lock.l_type = (if request == Request::Release {
            libc::F_UNLCK
        } else {
            libc::F_WRLCK
        }) as libc::c_short;
        lock.l_whence = libc::SEEK_SET as libc::c_short;
        (lock.l_start, lock.l_len) = (
            range.start as libc::off_t,
            (range.end - range.start) as libc::off_t,
        );
        // SAFETY: the descriptor is open, and these commands take a pointer to a `flock`.
        if unsafe { libc::fcntl(file.as_raw_fd(), command, &raw mut lock) } == 0 {
            Ok(lock)
        } else {
            Err(io::Error::last_os_error())
        }
    };
    let [command, older] = COMMANDS[usize::from(request == Request::Ask)];
    send(command).or_else(|cause| {
        if cause.raw_os_error() == Some(libc::EINVAL) {
            send(older)
        } else {
            Err(cause)
        }
    })
}

impl Lock {
    /// Waits until no other process is setting the folder up, and keeps others waiting until
    /// [`Self::open_door`].
    pub fn enter(folder: &Path, interrupt: &AtomicBool) -> Result<Self, Error> {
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
            let lock = Self {
                file,
                path: path.clone(),
                is_void: Cell::new(false),
            };
            while !lock.take(&DOOR)? {
                if interrupt.load(Relaxed) {
                    return Err(Error::Interrupted(format!(
                        "interrupted while waiting for the lock of {}; nothing was changed",
                        folder.display()
                    )));
                }
                std::thread::sleep(PATIENCE);
            }
            // A run that finished meanwhile has removed the file that was locked.
            if lock.file.metadata().ok().map(|held| held.ino())
                == fs::metadata(&path).ok().map(|named| named.ino())
            {
                return Ok(lock);
            }
        }
    }

    /// Tries to lock a range of bytes, and returns whether it was free.
    fn take(&self, range: &Range<u64>) -> Result<bool, Error> {
        let Err(cause) = control(&self.file, Request::Take, range) else {
            return Ok(true);
        };
        match cause.raw_os_error() {
            Some(libc::EAGAIN | libc::EACCES) => Ok(false),
            Some(libc::EINTR) => self.take(range),
            code if code == Some(libc::ENOLCK) || files::is_unsupported(&cause) => {
                self.is_void.set(true);
                Ok(true)
            }
            _ => Err(Error::file("lock", &self.path)(cause)),
        }
    }

    pub fn is_void(&self) -> bool {
        self.is_void.get()
    }

    pub fn claim(&self, work: &Range<u64>) -> Result<(), Error> {
        if work.is_empty() || self.take(work)? {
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
            control(&self.file, Request::Release, range).ok();
        }
    }

    /// Removes the lock's file, and its folder if that is empty. Everything must have been claimed.
    pub fn dissolve(self) {
        fs::remove_file(&self.path).ok();
        self.path.parent().map(fs::remove_dir);
    }
}

/// A forked process shares the open file, so closing it would not be enough.
impl Drop for Lock {
    fn drop(&mut self) {
        self.open_door(&(0..0));
    }
}

/// Whether a run is working in the folder.
pub fn is_held(folder: &Path) -> bool {
    let found = File::open(path(folder)).and_then(|file| control(&file, Request::Ask, &EVERYTHING));
    found.is_ok_and(|found| found.l_type != libc::F_UNLCK as libc::c_short)
}
