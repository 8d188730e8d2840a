//! Joins the parts of a run into its finished tables, a few parts at a time.

use std::collections::VecDeque;
use std::io::BufWriter;
use std::path::Path;

use super::files::Draft;
use super::parquet::{BATCH_CELLS, Writer};
use super::parts::{Parts, Placed};
use super::{Kind, Table};
use crate::Error;

/// Spans are committed nearly in order, so few parts are needed at once.
const MOST_OPEN_PARTS: usize = 3;

/// Reads spans of one table, keeping the last few parts in memory.
pub struct Cache<'a> {
    parts: &'a Parts,
    kind: Kind,
    open: VecDeque<(usize, Table)>,
}

impl<'a> Cache<'a> {
    pub fn new(parts: &'a Parts, kind: Kind) -> Self {
        Self {
            parts,
            kind,
            open: VecDeque::new(),
        }
    }

    pub fn append_to(&mut self, table: &mut Table, placed: &Placed) -> Result<(), Error> {
        let rows = placed.rows(self.kind);
        if rows.is_empty() {
            return Ok(());
        }
        let part = match self
            .open
            .iter()
            .position(|open| open.0 == placed.part)
            .and_then(|index| self.open.remove(index))
        {
            Some((_, part)) => part,
            None => {
                self.open.truncate(MOST_OPEN_PARTS - 1);
                self.parts.table(placed.part, self.kind)?
            }
        };
        table.append(&part, rows.clone());
        if rows.end < part.rows() {
            self.open.push_front((placed.part, part));
        }
        Ok(())
    }
}

/// Writes one table from these spans. `shape` has its columns, and `inspect` sees each batch first.
///
/// A search numbers its evaluations from zero. Here they get their numbers within the whole run.
pub fn write_table(
    folder: &Path,
    spec: &str,
    mut cache: Cache,
    spans: &[Placed],
    shape: &Table,
    mut inspect: impl FnMut(&Table) -> Result<(), Error>,
) -> Result<(), Error> {
    let path = folder.join(cache.kind.file());
    let draft = Draft::new(&path)?;
    let mut sink = BufWriter::with_capacity(1 << 18, &draft.file);
    let mut writer =
        Writer::new(&mut sink, shape, spec, false).map_err(Error::file("write", &path))?;
    let (mut batch, mut offset) = (shape.clone(), 0);
    for (index, placed) in spans.iter().enumerate() {
        let from = batch.rows();
        cache.append_to(&mut batch, placed)?;
        batch.renumber(from, offset);
        offset += if placed.span.count == 0 {
            placed.span.first
        } else {
            0
        };
        if batch.cells() >= BATCH_CELLS / 2 || index + 1 == spans.len() {
            inspect(&batch)?;
            writer
                .write(std::mem::replace(&mut batch, shape.clone()))
                .map_err(Error::file("write", &path))?;
        }
    }
    writer.finish().map_err(Error::file("write", &path))?;
    sink.into_inner().map_err(Error::file("write", &path))?;
    draft.publish()
}
