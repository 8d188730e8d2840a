//! The tables as CSV that is safe to open in a spreadsheet.

use std::borrow::Cow;
use std::fmt::Write;
use std::path::PathBuf;

use super::files::Draft;
use super::{Data, Kind, Snapshot, Table, derived};
use crate::Error;

/// Writes each table beside its Parquet file, and returns the paths with their numbers of rows.
/// `shape` gives the columns of a table that is not finished.
pub fn export(
    snapshot: &Snapshot,
    shape: impl Fn(Kind) -> Table,
) -> Result<Vec<(PathBuf, usize)>, Error> {
    let archive = snapshot.archive;
    let names: Vec<String> = archive
        .kinds()
        .map(|kind| format!("{}.csv", kind.name()))
        .collect();
    derived::reserve(archive, &names, None)?;
    let mut written = Vec::new();
    for (kind, name) in archive.kinds().zip(names) {
        let shape = if snapshot.is_finished() {
            snapshot.reader(kind)?.slice(0, 0, None)?
        } else {
            shape(kind)
        };
        let path = archive.folder.join(name);
        let mut rows = 0;
        let draft = Draft::new(&path)?;
        let mut writer = csv::Writer::from_writer(&draft.file);
        writer
            .write_record(shape.names().map(|name| as_text(name).into_owned()))
            .map_err(Error::file("write", &path))?;
        for batch in snapshot.batches(kind, None)? {
            let batch = batch?;
            let mut shaped = shape.clone();
            shaped.append(&batch, 0..batch.rows());
            write_rows(&mut writer, &shaped).map_err(Error::file("write", &path))?;
            rows += batch.rows();
        }
        writer.flush().map_err(Error::file("write", &path))?;
        drop(writer);
        draft.publish()?;
        written.push((path, rows));
    }
    Ok(written)
}

/// A spreadsheet takes a cell that starts with one of these for a formula, unless an apostrophe
/// leads. Where it splits at semicolons or tabs, a cell also starts after each of them.
fn as_text(text: &str) -> Cow<'_, str> {
    let is_formula = |cell: &str| {
        cell.trim_start_matches([' ', '"'])
            .starts_with(['=', '+', '-', '@', '\t', '\r'])
    };
    let cells = || text.split_inclusive([';', '\t', '\n']);
    if cells().any(is_formula) {
        cells()
            .map(|cell| {
                if is_formula(cell) {
                    format!("'{cell}")
                } else {
                    cell.into()
                }
            })
            .collect()
    } else {
        text.into()
    }
}

fn write_rows(writer: &mut csv::Writer<impl std::io::Write>, table: &Table) -> csv::Result<()> {
    let mut cell = String::new();
    for row in 0..table.rows() {
        for (_, data) in &table.columns {
            cell.clear();
            let written = match data {
                Data::Text(texts) => cell.write_str(&as_text(&texts[row])),
                Data::Number(values) | Data::Whole(values) | Data::Flag(values)
                    if values[row].is_nan() =>
                {
                    Ok(())
                }
                Data::Number(values) => write!(cell, "{:?}", values[row]),
                Data::Whole(values) => write!(cell, "{}", values[row] as i64),
                Data::Flag(values) => write!(cell, "{}", values[row] == 1.0),
            };
            written.map_err(std::io::Error::other)?;
            writer.write_field(&cell)?;
        }
        writer.write_record(None::<&str>)?;
    }
    Ok(())
}
