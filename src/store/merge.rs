//! Joins the parts of a run into its finished tables, a few parts at a time.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use super::files::Draft;
use super::parquet::{BATCH_CELLS, Output};
use super::parts::{Parts, Placed};
use super::{Kind, Table, Threads};
use crate::Error;

/// Spans are committed nearly in order, so few parts are needed at once.
const MOST_OPEN_PARTS: usize = 4;
static ONE_THREAD: Threads = Threads::NONE;

/// Reads spans of one table, keeping the last few parts in memory.
pub struct Cache<'a> {
    parts: &'a Parts,
    kind: Kind,
    threads: &'a Threads,
    open: VecDeque<(usize, Arc<Table>)>,
}

impl<'a> Cache<'a> {
    pub fn new(parts: &'a Parts, kind: Kind) -> Self {
        Self {
            parts,
            kind,
            threads: &ONE_THREAD,
            open: VecDeque::new(),
        }
    }

    pub fn append_to(&mut self, table: &mut Table, placed: &Placed) -> Result<(), Error> {
        let rows = placed.rows(self.kind);
        if rows.is_empty() {
            return Ok(());
        }
        let known = self.open.iter().position(|open| open.0 == placed.part);
        let part = match known.and_then(|index| self.open.remove(index)) {
            Some((_, part)) => part,
            None => {
                self.open.truncate(MOST_OPEN_PARTS - 1);
                self.parts.table(placed.part, self.kind, self.threads)?
            }
        };
        table.append_all(&[(&part, rows.clone())], self.threads);
        if rows.end < part.rows() {
            self.open.push_front((placed.part, part));
        }
        Ok(())
    }
}

/// The rows of these spans, in tables with the columns of `shape`, or else of the parts.
///
/// A search numbers its evaluations from zero. Here they get their numbers within the whole run.
pub fn batches<'a>(
    mut cache: Cache<'a>,
    spans: &'a [Placed],
    shape: Table,
) -> impl Iterator<Item = Result<Table, Error>> + 'a {
    let mut spans = spans.iter().peekable();
    let mut offset = 0;
    std::iter::from_fn(move || {
        let mut batch = shape.clone();
        while batch.cells() < BATCH_CELLS / 2
            && let Some(placed) = spans.next()
        {
            let from = batch.rows();
            let span = placed.span;
            if let Err(error) = cache.append_to(&mut batch, placed) {
                return Some(Err(error));
            }
            if offset > 0 {
                batch.renumber("point", from, offset as f64);
            }
            if span.search.is_some()
                && spans
                    .peek()
                    .is_some_and(|next| next.span.search != span.search)
            {
                offset += span.end();
            }
        }
        (batch.rows() > 0).then_some(Ok(batch))
    })
}

/// Writes one table from these spans, and returns its checksum. `shape` has its columns, and
/// `inspect` sees each batch first.
pub fn write_table(
    folder: &Path,
    output: Output,
    cache: Cache,
    spans: &[Placed],
    shape: &Table,
    mut inspect: impl FnMut(&Table) -> Result<(), Error>,
) -> Result<String, Error> {
    let draft = Draft::new(&folder.join(cache.kind.file()))?;
    let batches = batches(
        Cache {
            threads: output.threads,
            ..cache
        },
        spans,
        shape.clone(),
    );
    let checksum = output.write(
        &draft,
        shape,
        false,
        batches.map(|batch| batch.and_then(|batch| inspect(&batch).map(|()| Arc::new(batch)))),
    )?;
    draft.publish().map(|()| checksum)
}
