//! What a folder holds at one moment: its finished tables, or the parts of a run that goes on.
//!
//! It only reads, and takes no lock.

use std::cell::OnceCell;
use std::ops::Range;

use super::merge::{Cache, batches};
use super::parquet::Reader;
use super::parts::{Parts, Placed, coverage};
use super::tally::Tally;
use super::{Archive, Kind, Table};
use crate::Error;

pub struct Snapshot<'a> {
    pub archive: &'a Archive,
    /// The parts of an unfinished run, with the spans to read.
    pub(super) parts: Option<(Parts, Vec<Placed>)>,
    /// The points or searches that are not finished.
    pub open: Vec<Range<u64>>,
    readers: [OnceCell<Reader>; Kind::ALL.len()],
}

pub type Batches<'a> = Box<dyn Iterator<Item = Result<Table, Error>> + 'a>;

impl<'a> Snapshot<'a> {
    pub fn of(archive: &'a Archive) -> Result<Self, Error> {
        let mut snapshot = Self {
            archive,
            parts: None,
            open: Vec::new(),
            readers: Default::default(),
        };
        if archive.record.finished.is_none() {
            let parts = Parts::read(&archive.folder, &archive.record, &(0..0))?;
            let mut placed = parts.placed();
            let (whole, open) = coverage(&placed, archive.record.grid_points);
            // A search that is under way has evaluations to show too.
            placed.retain(|placed| placed.span.search.is_some());
            snapshot.parts = Some((parts, if placed.is_empty() { whole } else { placed }));
            snapshot.open = open;
        }
        Ok(snapshot)
    }

    pub fn is_finished(&self) -> bool {
        self.parts.is_none()
    }

    /// The points or searches that are finished.
    pub fn done(&self) -> u64 {
        self.archive.record.grid_points
            - self
                .open
                .iter()
                .map(|range| range.end - range.start)
                .sum::<u64>()
    }

    pub fn counts(&self) -> &Tally {
        self.parts
            .as_ref()
            .map_or(&self.archive.record.counts, |parts| &parts.0.counts)
    }

    pub fn elapsed_s(&self) -> f64 {
        self.archive.record.elapsed_s
            + self
                .archive
                .record
                .tracking
                .as_ref()
                .map_or(0.0, |tracking| tracking.elapsed_s)
            + self.parts.as_ref().map_or(0.0, |parts| parts.0.elapsed_s)
    }

    /// A table in order of `point`, with at least these columns, or with all.
    pub fn batches<'b>(
        &'b self,
        kind: Kind,
        columns: Option<&'b [&'b str]>,
    ) -> Result<Batches<'b>, Error> {
        if let Some((parts, spans)) = &self.parts {
            return Ok(Box::new(batches(
                Cache::new(parts, kind),
                spans,
                Table::default(),
            )));
        }
        Ok(Box::new(self.reader(kind)?.batches(columns)))
    }

    /// The rows of a table that belong to these points.
    pub fn rows(
        &self,
        kind: Kind,
        points: Range<u64>,
        columns: Option<&[&str]>,
    ) -> Result<Table, Error> {
        if self.is_finished() && kind == Kind::Points {
            let reader = self.reader(kind)?;
            let [first, end] =
                [points.start, points.end].map(|point| reader.rows().min(point as usize));
            return reader.slice(first, end - first, columns);
        }
        let mut rows = Table::default();
        for batch in self.batches(kind, None)? {
            let batch = batch?;
            let within = batch.rows_of(&points);
            rows.append(&batch, within.clone());
            if within.end < batch.rows() {
                break;
            }
        }
        Ok(rows)
    }

    pub(super) fn reader(&self, kind: Kind) -> Result<&Reader, Error> {
        match self.readers[kind as usize].get() {
            Some(reader) => Ok(reader),
            None => self
                .archive
                .reader(kind)
                .map(|reader| self.readers[kind as usize].get_or_init(|| reader)),
        }
    }
}
