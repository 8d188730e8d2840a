//! Takes up a results folder for a run: a new one, or one to resume, extend or overwrite.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::lock::{EVERYTHING, Lock};
use super::parquet::Reader;
use super::plan::{BEST_FILE, MARK, NEXT_SPEC_FILE, Plan, SPEC_FILE};
use super::record::{self, FORMAT_VERSION, MODEL_VERSION, Record};
use super::{Archive, Kind, derived, extension, files, parts};
use crate::{Error, checksum};

pub struct Folder {
    pub path: PathBuf,
    pub record: Record,
    /// The text of its `spec.yaml`.
    pub spec_text: String,
    lock: Lock,
}

/// The file of the spec that a folder's run was started with.
pub fn stored_spec_path(folder: &Path, record: &Record) -> Result<PathBuf, Error> {
    for path in [SPEC_FILE, NEXT_SPEC_FILE].map(|name| folder.join(name)) {
        if files::checksum(&path)?.as_ref() == Some(&record.fingerprint) {
            return Ok(path);
        }
    }
    Err(Error::Usage(format!(
        "{} is missing, or has changed since the run began; restore it, or run the spec again \
         with --overwrite",
        folder.join(SPEC_FILE).display()
    )))
}

/// The text of `spec.yaml` as the record knows it, or else `text`. Either is left in that file.
fn settle_spec(folder: &Path, record: &Record, text: String) -> Result<String, Error> {
    let is_known = |bytes: &Vec<u8>| checksum::of_bytes(bytes) == record.fingerprint;
    let read = |name: &str| {
        Ok::<_, Error>(
            files::read(&folder.join(name))?
                .filter(is_known)
                .and_then(|bytes| String::from_utf8(bytes).ok()),
        )
    };
    if let Some(stored) = read(SPEC_FILE)? {
        return Ok(stored);
    }
    let text = read(NEXT_SPEC_FILE)?.unwrap_or(text);
    files::write(&folder.join(SPEC_FILE), text.as_bytes()).map(|()| text)
}

impl Folder {
    /// Claims `work`, the points of the grid that this process is to do.
    pub fn take(path: &Path, plan: &Plan, work: &Range<u64>) -> Result<Self, Error> {
        let lock = Lock::enter(path, plan.interrupt)?;
        match Self::prepare(path, plan, &lock, work) {
            Ok((record, spec_text)) => {
                lock.open_door(work);
                Ok(Self {
                    path: path.into(),
                    record,
                    spec_text,
                    lock,
                })
            }
            Err(error) => {
                if lock.claim(&EVERYTHING).is_ok() {
                    lock.dissolve();
                }
                Err(error)
            }
        }
    }

    fn prepare(
        path: &Path,
        plan: &Plan,
        lock: &Lock,
        work: &Range<u64>,
    ) -> Result<(Record, String), Error> {
        let Plan {
            shards, overwrite, ..
        } = *plan;
        if lock.is_void() && shards.is_some() {
            return Err(Error::Failed(format!(
                "the file system of {} has no POSIX locks, which shards need to keep apart; run \
                 without --shard, or use another (Lustre needs its `flock` mount option)",
                path.display()
            )));
        }
        let text = format!(
            "{MARK}: the spec of this run, with `extends` and --set worked in.\n{}",
            plan.spec_text
        );
        let fingerprint = checksum::of_bytes(text.as_bytes());
        let mut found = Record::read(path).and_then(|record| match record {
            Some(record) => {
                let is_same_text = record.fingerprint == fingerprint;
                let places = if is_same_text {
                    None
                } else {
                    (plan.compare)(&record)?
                };
                if record.finished.is_none() || places.is_some() {
                    (plan.may_add_to)(&record)?;
                }
                let Some(places) = places else {
                    return Ok(Some(record));
                };
                lock.claim(&EVERYTHING)?;
                // An earlier extension may have stopped before it put its spec in place.
                settle_spec(path, &record, String::new())?;
                extension::extend(
                    Archive {
                        folder: path.into(),
                        record,
                    },
                    plan,
                    &text,
                    &places,
                )
                .map(Some)
            }
            None => Ok(None),
        });
        // Every shard of a run may be given --overwrite, and must not undo the work of the others.
        let joins_others =
            shards.is_some() && matches!(&found, Ok(Some(record)) if record.finished.is_none());
        if overwrite && !joins_others {
            lock.claim(&EVERYTHING)?;
            clear(path)?;
            found = Ok(None);
        }
        let mut record = found?.unwrap_or_else(|| Record {
            format_version: FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").into(),
            model_version: MODEL_VERSION,
            fingerprint,
            ignored: Vec::new(),
            started: record::now(),
            finished: None,
            elapsed_s: 0.0,
            grid_points: plan.grid_points,
            shards,
            counts: Default::default(),
            leaders: None,
            warnings: Some(plan.warnings.into()),
            tracking: None,
            files: Default::default(),
        });
        lock.claim(work)?;
        let missing: Vec<_> = plan
            .inputs
            .iter()
            .filter(|input| !path.join(input.0).exists())
            .collect();
        if record.finished.is_none()
            && (record.files.is_empty()
                || record.format_version < FORMAT_VERSION
                || shards.is_some_and(|count| record.shards != Some(count)))
        {
            (record.shards, record.format_version) = (shards.or(record.shards), FORMAT_VERSION);
            let names = plan
                .tables
                .iter()
                .map(|kind| kind.file())
                .chain([SPEC_FILE.into(), BEST_FILE.into()]);
            record.reserve(
                path,
                names.chain(missing.iter().map(|input| input.0.into())),
            )?;
        }
        for (name, bytes) in missing {
            files::write(&path.join(name), bytes)?;
        }
        let text = settle_spec(path, &record, text)?;
        if record.files.contains_key(NEXT_SPEC_FILE) {
            files::remove(&path.join(NEXT_SPEC_FILE))?;
        }
        Ok((record, text))
    }

    /// A warning, if nothing keeps a second run out of the folder.
    pub fn unguarded(&self) -> Option<String> {
        self.lock.is_void().then(|| {
            format!(
                "the file system of {} has no POSIX locks, so nothing \
            keeps a second run out of it; start none until this one ends",
                self.path.display()
            )
        })
    }

    /// Removes the parts and the lock of a finished run, unless another process is still looking.
    pub fn tidy(self) -> Result<(), Error> {
        if self.lock.claim(&EVERYTHING).is_ok() {
            parts::remove_all(&self.path)?;
            self.lock.dissolve();
        }
        Ok(())
    }
}

/// Removes what bunchscan wrote, and nothing else. Without a record, files are known by their
/// marks.
fn clear(path: &Path) -> Result<(), Error> {
    let mut names: Vec<String> = match Record::read(path) {
        Ok(Some(record)) => record
            .files
            .into_keys()
            .chain([record::FILE.into()])
            .collect(),
        _ => {
            let starts = |name: &str, mark: &str| {
                std::fs::read(path.join(name)).is_ok_and(|bytes| bytes.starts_with(mark.as_bytes()))
            };
            let tables = Kind::RESULTS
                .map(Kind::file)
                .into_iter()
                .filter(|name| Reader::open(&path.join(name)).is_ok_and(|reader| reader.is_ours()));
            let marked: Vec<String> = tables
                .chain(
                    [SPEC_FILE, BEST_FILE]
                        .into_iter()
                        .filter(|name| starts(name, MARK))
                        .map(String::from),
                )
                .collect();
            if marked.is_empty()
                && path.join(record::FILE).exists()
                && !starts(record::FILE, "{\n  \"format_version\"")
            {
                return Err(Error::Usage(format!(
                    "{} was not written by bunchscan; move it away, or choose another --out",
                    path.join(record::FILE).display()
                )));
            }
            marked.into_iter().chain([record::FILE.into()]).collect()
        }
    };
    names.splice(
        0..0,
        derived::list(path)?
            .into_iter()
            .chain([derived::FILE.into()]),
    );
    names.splice(
        0..0,
        files::names(path)?
            .into_iter()
            .filter(|name| name.ends_with(files::UNFINISHED)),
    );
    parts::remove_all(path)?;
    for name in names {
        files::remove(&path.join(&name))?;
        if let Some((inner, _)) = name.rsplit_once('/') {
            std::fs::remove_dir(path.join(inner)).ok();
        }
    }
    Ok(())
}
