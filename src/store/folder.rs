//! Takes up a results folder for a run: a new one, one to resume, or one to overwrite.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::lock::{EVERYTHING, Lock};
use super::parquet::Reader;
use super::record::{self, FORMAT_VERSION, Record};
use super::{Kind, files, parts};
use crate::spec::differences;
use crate::{Error, Spec};

pub const SPEC_FILE: &str = "spec.yaml";
pub const BEST_FILE: &str = "best.yaml";
/// Opens the YAML files of a run, and marks them as ours.
pub const MARK: &str = "# Written by bunchscan";

pub struct Folder {
    pub path: PathBuf,
    pub record: Record,
    /// The text of its `spec.yaml`.
    pub spec_text: String,
    lock: Lock,
}

/// The spec that a folder's run was started with.
pub fn stored_spec(folder: &Path, record: &Record) -> Result<Spec, Error> {
    let path = folder.join(SPEC_FILE);
    if files::checksum_of(&path).map_err(Error::file("read", &path))? != record.fingerprint {
        return Err(Error::Usage(format!(
            "{} has changed since the run began; restore it, or run the spec again with \
             --overwrite",
            path.display()
        )));
    }
    Spec::load(path, &[])
}

impl Folder {
    /// Claims `work`, the points of the grid that this process is to do.
    pub fn take(
        path: &Path,
        spec: &Spec,
        work: &Range<u64>,
        shards: Option<u64>,
        overwrite: bool,
    ) -> Result<Self, Error> {
        let lock = Lock::enter(path)?;
        match Self::prepare(path, spec, &lock, work, shards, overwrite) {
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
        spec: &Spec,
        lock: &Lock,
        work: &Range<u64>,
        shards: Option<u64>,
        overwrite: bool,
    ) -> Result<(Record, String), Error> {
        let mut text = format!(
            "{MARK}: the spec of this run, with `extends` and --set worked in.\n{}",
            spec.resolved()
        );
        let mut found = Record::read(path).and_then(|record| {
            record
                .map(|record| check_same(path, &record, spec, &text).map(|()| record))
                .transpose()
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
            fingerprint: files::checksum(text.as_bytes()),
            started: record::now(),
            finished: None,
            elapsed_s: 0.0,
            grid_points: spec.point_count(),
            shards,
            counts: Default::default(),
            files: Default::default(),
        });
        lock.claim(work)?;
        if record.finished.is_none()
            && (record.files.is_empty() || shards.is_some_and(|count| record.shards != Some(count)))
        {
            record.shards = shards;
            let inputs = spec
                .inputs
                .iter()
                .map(|input| input.stored_name.clone())
                .filter(|name| !path.join(name).exists());
            record.reserve(
                path,
                result_kinds(spec)
                    .map(Kind::file)
                    .chain([SPEC_FILE.into(), BEST_FILE.into()])
                    .chain(inputs),
            )?;
        }
        for input in spec
            .inputs
            .iter()
            .filter(|input| !path.join(&input.stored_name).exists())
        {
            files::write(&path.join(&input.stored_name), &input.bytes)?;
        }
        match std::fs::read_to_string(path.join(SPEC_FILE)) {
            Ok(stored) if files::checksum(stored.as_bytes()) == record.fingerprint => text = stored,
            _ => files::write(&path.join(SPEC_FILE), text.as_bytes())?,
        }
        Ok((record, text))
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

/// The tables that a finished run of this spec has.
pub fn result_kinds(spec: &Spec) -> impl Iterator<Item = Kind> {
    Kind::RESULTS
        .into_iter()
        .zip([
            true,
            spec.stores_bunches(),
            spec.stores_profiles(),
            spec.is_search(),
        ])
        .filter_map(|(kind, stored)| stored.then_some(kind))
}

/// Another release may write the same spec differently, so the stored one is read and written
/// again.
fn check_same(path: &Path, record: &Record, spec: &Spec, text: &str) -> Result<(), Error> {
    if record.fingerprint == files::checksum(text.as_bytes()) {
        return Ok(());
    }
    let mut changes = stored_spec(path, record).map_or_else(
        |error| vec![error.to_string()],
        |stored| differences(&stored.resolved(), &spec.resolved()),
    );
    if changes.is_empty() {
        return Ok(());
    }
    changes.truncate(12);
    Err(Error::Usage(format!(
        "{} holds the results of a different spec:\n  {}\nchoose another --out, or replace \
         them with --overwrite",
        path.display(),
        changes.join("\n  ")
    )))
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
        files::names(path)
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
