//! Turns the parts of a complete study into a finished run.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use super::claim::{self, result_kinds};
use super::options::Options;
use super::progress::Ending;
use super::ranking::Ranking;
use super::rows::Rows;
use super::shard::Shard;
use crate::spec::{Point, Question};
use crate::store::folder::Folder;
use crate::store::plan::{BEST_FILE, MARK, NEXT_SPEC_FILE};

use crate::store::merge::{Cache, write_table};
use crate::store::parquet::Output;
use crate::store::parts::{Fresh, Parts, coverage};
use crate::store::tally::Tally;
use crate::store::{Kind, Threads, files, record};
use crate::units::counted;
use crate::{Error, Results, Spec};

/// Joins the shards in a folder.
pub fn merge(path: &Path, options: &Options) -> Result<Ending, Error> {
    let spec = Results::open(path)?.spec;
    let folder = claim::take(path, &spec, None, options)?;
    if folder.record.finished.is_some() {
        folder.tidy().map(|()| Ending::AlreadyFinished)
    } else {
        finish(
            &spec,
            folder,
            &options.interrupt,
            &Threads::new(options.threads),
            Fresh::new(),
        )
        .map(|()| Ending::Finished)
    }
}

pub fn interrupted(folder: &Path) -> Error {
    Error::Interrupted(format!(
        "interrupted; the finished work is stored in {}. Run the same command again, without \
         --overwrite, to resume",
        folder.display()
    ))
}

/// Adds to a failure to write that nothing stored is lost.
pub fn resumable(error: Error) -> Error {
    if let Error::Failed(cause) = error {
        Error::Failed(format!(
            "{cause}; what was committed is kept, so mend this and run the same command to resume"
        ))
    } else {
        error
    }
}

/// Merges the parts into the final tables. Each step can be repeated, and the record is written
/// last, so a crash anywhere here loses nothing.
pub fn finish(
    spec: &Spec,
    mut folder: Folder,
    interrupt: &AtomicBool,
    threads: &Threads,
    fresh: Fresh,
) -> Result<(), Error> {
    let started = Instant::now();
    // The tables' checksums are compared as they are merged.
    let mut parts = Parts::read(&folder.path, &folder.record, &(0..0))?;
    parts.fresh = fresh;
    let (spans, open) = coverage(&parts.placed(), spec.point_count());
    if !open.is_empty() {
        let missing = counted(
            open.iter().map(|range| range.end - range.start).sum(),
            spec.study().grid_noun(),
        );
        return Err(Error::Failed(match folder.record.shards {
            Some(count) => format!(
                "missing, unfinished or damaged shards, of {count}: {} ({missing}); run each \
                 with --shard I/{count}, or submit again",
                Shard::list(&Shard::holding(spec, count, &open))
            ),
            None => format!(
                "the run in {} still lacks {missing}; run its spec again to finish it",
                folder.path.display()
            ),
        }));
    }
    let mut tally = Tally::default();
    let mut ranking = Ranking::new(spec, &Question::default())?;
    for kind in result_kinds(spec) {
        let written = write_table(
            &folder.path,
            Output {
                spec: &folder.spec_text,
                threads,
            },
            Cache::new(&parts, kind),
            &spans,
            &Rows::shape(spec, kind),
            |batch| {
                if kind == Kind::Points {
                    tally.add(batch);
                }
                if kind == ranking.kind() {
                    ranking.add(batch);
                }
                if interrupt.load(Relaxed) {
                    Err(interrupted(&folder.path))
                } else {
                    Ok(())
                }
            },
        );
        folder
            .record
            .files
            .insert(kind.file(), Some(written.map_err(resumable)?));
    }
    threads.discard(std::mem::take(&mut parts.fresh));
    let leaders = ranking.leaders();
    if let Some(row) = leaders.feasible.first() {
        let text = format!(
            "{MARK}: point {} of this run, the best.\n{}",
            row["point"],
            Point::of_row(spec, row).to_yaml()
        );
        folder.record.reserve(&folder.path, [BEST_FILE.into()])?;
        files::write(&folder.path.join(BEST_FILE), text.as_bytes()).map_err(resumable)?;
    }
    // An extended run may no longer have all that it had.
    let tables = Kind::RESULTS
        .into_iter()
        .filter(|&kind| result_kinds(spec).all(|own| own != kind));
    for name in tables
        .map(Kind::file)
        .chain([NEXT_SPEC_FILE.into()])
        .chain(leaders.feasible.is_empty().then(|| BEST_FILE.into()))
    {
        if folder.record.files.remove(&name).is_some() {
            files::remove(&folder.path.join(name))?;
        }
    }
    let record = &mut folder.record;
    record.finished = Some(record::now());
    record.counts = tally;
    record.leaders = Some(leaders);
    record.elapsed_s += parts.elapsed_s + started.elapsed().as_secs_f64();
    folder.record.write(&folder.path).map_err(resumable)?;
    folder.tidy()
}
