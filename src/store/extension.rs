//! Carries a run's rows over to a wider or finer grid.
//!
//! They are written as parts of the new run, which the old record ignores. Replacing the record
//! then switches from one run to the other at once, so a crash leaves either whole.

use std::sync::atomic::Ordering::Relaxed;

use super::lock::EVERYTHING;
use super::merge::Cache;
use super::parquet::BATCH_CELLS;
use super::parts::{self, Parts, Piece, Placed};
use super::plan::{BEST_FILE, NEXT_SPEC_FILE, Plan, Renumbering};
use super::record::{FORMAT_VERSION, Record};
use super::snapshot::Batches;
use super::{Archive, Kind, Snapshot, Table, files};
use crate::{Error, checksum};

/// The most points that are carried over in one piece, each of which may have many bunches.
const MOST_POINTS: u64 = 64;

/// Extends a stored run, and returns the record of the new one, whose `spec.yaml` is to be `text`.
/// Everything must have been claimed.
pub fn extend(
    mut old: Archive,
    plan: &Plan,
    text: &str,
    places: &Renumbering,
) -> Result<Record, Error> {
    let fingerprint = checksum::of_bytes(text.as_bytes());
    // This removes what an earlier try has left, and damaged parts, whose points are solved again.
    match old.record.finished {
        Some(_) => parts::remove_all(&old.folder)?,
        None => Parts::read(&old.folder, &old.record, &EVERYTHING)?.tidy(&EVERYTHING)?,
    }
    (old.record.ignored, old.record.format_version) = (vec![fingerprint.clone()], FORMAT_VERSION);
    old.record.reserve(&old.folder, [NEXT_SPEC_FILE.into()])?;
    let snapshot = Snapshot::of(&old)?;
    let mut carrier = Carrier {
        snapshot: &snapshot,
        plan,
        text,
        fingerprint: &fingerprint,
        places,
        pending: Vec::new(),
        cells: 0,
    };
    match &snapshot.parts {
        _ if ![Kind::Optima, Kind::Thresholds]
            .iter()
            .any(|kind| plan.tables.contains(kind)) =>
        {
            carrier.points()?
        }
        Some((parts, spans)) => carrier.spans(parts, spans)?,
        None => carrier.searches()?,
    }
    carrier.commit()?;
    files::write(&old.folder.join(NEXT_SPEC_FILE), text.as_bytes())?;
    let record = Record {
        program_version: env!("CARGO_PKG_VERSION").into(),
        fingerprint,
        ignored: vec![old.record.fingerprint.clone()],
        finished: None,
        elapsed_s: snapshot.elapsed_s(),
        grid_points: plan.grid_points,
        shards: None,
        counts: Default::default(),
        leaders: None,
        tracking: None,
        warnings: Some(plan.warnings.into()),
        ..old.record.clone()
    };
    record.write(&old.folder)?;
    old.kinds()
        .map(Kind::file)
        .chain(
            old.record
                .files
                .contains_key(BEST_FILE)
                .then(|| BEST_FILE.into()),
        )
        .try_for_each(|name| files::remove(&old.folder.join(name)))?;
    Ok(record)
}

/// Reads a table from its start, some rows at a time.
struct Cursor<'a> {
    kind: Kind,
    batches: Batches<'a>,
    batch: Table,
    next: usize,
}

impl Cursor<'_> {
    /// The next rows, while this column is below `end`.
    fn until(&mut self, column: &str, end: u64) -> Result<Table, Error> {
        let mut rows = Table::default();
        loop {
            let stop = self
                .batch
                .numbers(column)
                .unwrap_or_default()
                .partition_point(|&number| number < end as f64);
            rows.append(&self.batch, std::mem::replace(&mut self.next, stop)..stop);
            if stop < self.batch.rows() {
                return Ok(rows);
            }
            let Some(batch) = self.batches.next() else {
                return Ok(rows);
            };
            self.batch = batch?;
            self.next = 0;
        }
    }
}

struct Carrier<'a> {
    snapshot: &'a Snapshot<'a>,
    plan: &'a Plan<'a>,
    text: &'a str,
    fingerprint: &'a str,
    places: &'a Renumbering,
    pending: Vec<Piece>,
    cells: usize,
}

impl<'a> Carrier<'a> {
    /// A cursor for each table of the new run, that of the points first.
    fn cursors(&self) -> Result<Vec<Cursor<'a>>, Error> {
        let cursor = |&kind: &Kind| {
            Ok(Cursor {
                kind,
                batches: self.snapshot.batches(kind, None)?,
                batch: Table::default(),
                next: 0,
            })
        };
        self.plan
            .tables
            .iter()
            .filter(|kind| self.snapshot.archive.kinds().any(|old| old == **kind))
            .map(cursor)
            .collect()
    }

    fn points(&mut self) -> Result<(), Error> {
        let mut cursors = self.cursors()?;
        let total = self.snapshot.archive.record.grid_points;
        let mut first = 0;
        for open in self.snapshot.open.iter().chain([&(total..total)]) {
            while first < open.start {
                let place = (self.places)(first);
                let stays_beside = |&offset: &u64| (self.places)(first + offset) == place + offset;
                let count = (0..MOST_POINTS.min(open.start - first))
                    .take_while(stays_beside)
                    .count() as u64;
                let mut tables = take(&mut cursors, first + count)?;
                tables
                    .iter_mut()
                    .for_each(|(_, table)| table.renumber("point", 0, place as f64 - first as f64));
                self.add(Piece::new(None, place..place + count, tables))?;
                first += count;
            }
            first = open.end;
        }
        Ok(())
    }

    /// Carries the searches over from finished tables. In parts, each search numbers its
    /// evaluations from zero.
    fn searches(&mut self) -> Result<(), Error> {
        let mut cursors = self.cursors()?;
        let mut first = 0;
        for search in 0..self.snapshot.archive.record.grid_points {
            let points = cursors[0].until("search", search + 1)?;
            let count = points.rows() as u64;
            for (numbers, mut tables) in [
                (0..count, vec![(Kind::Points, points)]),
                (count..count, take(&mut cursors[1..], first + count)?),
            ] {
                tables
                    .iter_mut()
                    .for_each(|(_, table)| table.renumber("point", 0, -(first as f64)));
                self.add_of_search(search, numbers, tables)?;
            }
            first += count;
        }
        Ok(())
    }

    /// Carries the searches over from parts. Some of them may be under way.
    fn spans(&mut self, parts: &Parts, spans: &[Placed]) -> Result<(), Error> {
        let mut caches = Kind::ALL.map(|kind| Cache::new(parts, kind));
        for placed in spans {
            let mut tables = Kind::ALL.map(|kind| (kind, Table::default()));
            tables
                .iter_mut()
                .zip(&mut caches)
                .try_for_each(|((_, table), cache)| cache.append_to(table, placed))?;
            self.add_of_search(
                placed.span.place(),
                placed.span.first..placed.span.end(),
                tables.into(),
            )?;
        }
        Ok(())
    }

    fn add_of_search(
        &mut self,
        search: u64,
        numbers: std::ops::Range<u64>,
        mut tables: Vec<(Kind, Table)>,
    ) -> Result<(), Error> {
        let place = (self.places)(search);
        tables
            .iter_mut()
            .for_each(|(_, table)| table.renumber("search", 0, place as f64 - search as f64));
        self.add(Piece::new(Some(place), numbers, tables))
    }

    fn add(&mut self, piece: Piece) -> Result<(), Error> {
        // A piece of one row takes about as much memory as ten rows.
        self.cells += piece.cells() + 400;
        self.pending.push(piece);
        if self.cells >= BATCH_CELLS {
            self.commit()
        } else {
            Ok(())
        }
    }

    fn commit(&mut self) -> Result<(), Error> {
        if self.plan.interrupt.load(Relaxed) {
            return Err(Error::Interrupted(
                "interrupted; the run is as it was before. Run the same command again to extend it"
                    .into(),
            ));
        }
        self.cells = 0;
        let output = super::parquet::Output {
            spec: self.text,
            threads: &super::Threads::NONE,
        };
        parts::commit(
            &self.snapshot.archive.folder,
            output,
            self.fingerprint,
            std::mem::take(&mut self.pending),
            0.0,
        )
        .map(drop)
    }
}

/// The next rows of each table, up to this point.
fn take(cursors: &mut [Cursor], end: u64) -> Result<Vec<(Kind, Table)>, Error> {
    cursors
        .iter_mut()
        .map(|cursor| Ok((cursor.kind, cursor.until("point", end)?)))
        .collect()
}
