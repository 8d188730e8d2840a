//! Runs a study into a folder. The pool's threads solve; the calling thread commits and reports.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::context::Context;
use super::grid::{self, Walker};
use super::options::Options;
use super::progress::{Ending, Event, Progress};
use super::rows::Details;
use super::{claim, estimate, finish, search, threshold};
use crate::spec::Study;
use crate::store::Threads;
use crate::store::folder::Folder;
use crate::store::lock::EVERYTHING;
use crate::store::parquet::{BATCH_CELLS, Output};
use crate::store::parts::{self, Fresh, Parts, Piece};
use crate::{Error, Spec};

pub fn run(
    spec: &Spec,
    path: &Path,
    options: &Options,
    observe: &mut dyn FnMut(Event),
) -> Result<Ending, Error> {
    let claim = options.shard.map_or(EVERYTHING, |shard| shard.points(spec));
    let folder = claim::take(path, spec, Some(&claim), options)?;
    if folder.record.finished.is_some() {
        return folder.tidy().map(|()| Ending::AlreadyFinished);
    }
    let stored = Parts::read(path, &folder.record, &claim)?;
    let damaged = stored
        .damaged
        .iter()
        .map(|name| format!("the part {name} is damaged, and will be computed again"));
    stored.tidy(&claim)?;
    let (_, open) = parts::coverage(&stored.placed(), spec.point_count());
    let open: Vec<_> = open
        .into_iter()
        .map(|range| range.start.max(claim.start)..range.end.min(claim.end))
        .filter(|range| !range.is_empty())
        .collect();
    let total = claim.end.min(spec.point_count()) - claim.start;
    let left: u64 = open.iter().map(|range| range.end - range.start).sum();
    damaged
        .chain(folder.unguarded())
        .chain(estimate::lack_of_room(spec, path, left))
        .for_each(|warning| observe(Event::Warning(warning)));
    observe(Event::Started {
        total,
        stored: total - left,
    });

    let progress = Arc::new(Progress::default());
    let pieces = launch(spec, stored, open, options, progress.clone())?;
    let threads = Threads::new(options.threads);
    let outcome = commit_all(&folder, &pieces, options, &threads, &progress, observe);
    progress.stop();
    let fresh = outcome?;
    observe(Event::Solved(&progress));
    if options.shard.is_some() {
        Ok(Ending::ShardStored)
    } else {
        finish::finish(spec, folder, &options.interrupt, &threads, fresh).map(|()| Ending::Finished)
    }
}

/// The threads are not waited for: an interrupted run must end at once, however slow a point is.
fn launch(
    spec: &Spec,
    stored: Parts,
    open: Vec<Range<u64>>,
    options: &Options,
    progress: Arc<Progress>,
) -> Result<Receiver<Result<Piece, Error>>, Error> {
    let failed = |cause: &dyn std::fmt::Display| {
        Error::Failed(format!(
            "cannot start the threads: {cause}; ask for fewer with --threads"
        ))
    };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(options.threads)
        .build()
        .map_err(|cause| failed(&cause))?;
    let (sender, receiver) = mpsc::sync_channel(8);
    let runs = Mutex::new(grid::runs(open, grid::run_length(spec)));
    let spec = spec.clone();
    let interval = options.commit_interval;
    let work = move || {
        let placed = stored.placed();
        pool.broadcast(|_| {
            let mut walker = Walker::new(&spec, &progress);
            while let Some(run) = runs
                .lock()
                .ok()
                .and_then(|mut runs| runs.next())
                .filter(|_| !progress.is_stopped())
            {
                let context = Context {
                    spec: &spec,
                    number: run[0].start,
                    progress: &progress,
                    sender: &sender,
                    interval: interval / 4,
                };
                let outcome = match spec.study() {
                    Study::Search => search::run(context, &stored, &placed),
                    Study::Threshold => threshold::run(context, &stored, &placed),
                    Study::Scan => {
                        walk(&mut walker, run, Details::of(&spec), &sender);
                        Ok(())
                    }
                };
                outcome.unwrap_or_else(|error| drop(sender.send(Err(error))));
            }
        });
    };
    std::thread::Builder::new()
        .spawn(work)
        .map_err(|cause| failed(&cause))?;
    Ok(receiver)
}

fn walk(
    walker: &mut Walker,
    mut run: VecDeque<Range<u64>>,
    details: Details,
    sender: &SyncSender<Result<Piece, Error>>,
) {
    let send = |pieces: Vec<Piece>| {
        pieces
            .into_iter()
            .all(|piece| sender.send(Ok(piece)).is_ok())
    };
    while !run.is_empty() && walker.pieces(&mut run, details).is_some_and(send) {}
}

/// Commits rows as they arrive. It returns the tables of the last two commits, which are all of a
/// short run.
fn commit_all(
    folder: &Folder,
    pieces: &Receiver<Result<Piece, Error>>,
    options: &Options,
    threads: &Threads,
    progress: &Progress,
    observe: &mut dyn FnMut(Event),
) -> Result<Fresh, Error> {
    let output = Output {
        spec: &folder.spec_text,
        threads,
    };
    let mut fresh = [Fresh::new(), Fresh::new()];
    let mut pending = Vec::new();
    let mut cells = 0;
    let mut last_commit = Instant::now();
    loop {
        let received = pieces.recv_timeout(Duration::from_millis(100));
        let ended = matches!(received, Err(RecvTimeoutError::Disconnected));
        let interrupted = options.interrupt.load(Relaxed);
        let mut fault = None;
        for piece in received
            .into_iter()
            .chain(pieces.try_iter().take(if interrupted { 8 } else { 0 }))
        {
            match piece {
                Ok(piece) => {
                    cells += piece.cells();
                    pending.push(piece);
                }
                Err(error) => fault = Some(error),
            }
        }
        let is_last = ended || interrupted || fault.is_some();
        if !pending.is_empty()
            && (is_last || cells >= BATCH_CELLS || last_commit.elapsed() >= options.commit_interval)
        {
            let elapsed = std::mem::replace(&mut last_commit, Instant::now())
                .elapsed()
                .as_secs_f64();
            let committed = parts::commit(
                &folder.path,
                output,
                &folder.record.fingerprint,
                std::mem::take(&mut pending),
                elapsed,
            );
            fresh = [
                std::mem::take(&mut fresh[1]),
                committed.map_err(finish::resumable)?,
            ];
            cells = 0;
        }
        if interrupted {
            return Err(finish::interrupted(&folder.path));
        } else if is_last {
            return fault.map_or(Ok(fresh.concat()), Err);
        }
        observe(Event::Advanced(progress));
    }
}
