//! Tables of numbers from users' files.

mod cells;
mod columns;
mod complex;
mod epics;
mod header;
pub mod inline;
mod named;
mod sdds;
mod spaced;

use super::text;
pub use cells::number;

/// The most numbers that a table may have.
const MOST_VALUES: usize = 3_000_000;

/// A table of numbers, with at least one row, and all rows of one width.
#[derive(Debug, Default)]
pub struct Table {
    values: Vec<f64>,
    /// The number of each column in the file, from 1. Columns of text are left out.
    numbers_in_file: Vec<usize>,
    /// The names of the columns, which are empty where the file has none.
    names: Vec<String>,
    units: Vec<String>,
    lines: Vec<usize>,
    /// The parameters of a TFS file, with their names in capitals.
    parameters: Vec<(String, String)>,
    /// The last lines above the numbers.
    header: Vec<String>,
    /// The number of readings that a control system's record has in the file. The table holds the
    /// last.
    pub readings: usize,
}

/// Gives `meaning` each way to read a file, the likeliest first, until one makes sense. There are
/// two where commas may divide columns or be decimal marks. `wanted` knows the names of the
/// columns, in files that are read by name.
pub fn interpret<T>(
    bytes: &[u8],
    decimal: Option<&str>,
    wanted: Option<fn(&str) -> bool>,
    mut meaning: impl FnMut(&Table) -> Result<T, String>,
) -> Result<T, String> {
    let is_sdds =
        |bytes: &[u8]| bytes.starts_with(b"SDDS") && bytes.get(4).is_some_and(u8::is_ascii_digit);
    if is_sdds(bytes) {
        return meaning(&sdds::read(bytes)?);
    }
    let text = text::decode(bytes)?;
    if is_sdds(text.as_bytes()) {
        meaning(&sdds::read(text.as_bytes())?)
    } else if let Some(table) = wanted.map_or(Ok(None), |wanted| named::read(&text, wanted))? {
        meaning(&table)
    } else if let Some(text) = complex::spread(&text) {
        columns::read(&text, decimal, meaning)
    } else {
        match epics::read(&text).map(|table| meaning(&table)) {
            Some(Ok(content)) => Ok(content),
            Some(Err(cause)) => columns::read(&text, decimal, meaning).map_err(|_| cause),
            None => columns::read(&text, decimal, meaning),
        }
    }
}

fn too_many() -> String {
    format!("it has more than the limit of {MOST_VALUES} numbers; thin it out")
}

impl Table {
    pub fn width(&self) -> usize {
        self.numbers_in_file.len()
    }

    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.values.chunks_exact(self.width())
    }

    pub fn name(&self, column: usize) -> Option<&str> {
        self.names.get(column).map(String::as_str)
    }

    /// The number of each column in the file, from 1.
    pub fn numbers_in_file(&self) -> &[usize] {
        &self.numbers_in_file
    }

    pub fn parameter(&self, name: &str) -> Option<&str> {
        self.parameters
            .iter()
            .find(|parameter| parameter.0 == name)
            .map(|parameter| parameter.1.as_str())
    }

    /// The unit that the file states: in an SDDS header, or in brackets after a column's name.
    pub fn unit(&self, column: usize) -> Option<&str> {
        let bracketed = || {
            self.name(column)?
                .strip_suffix([')', ']'])?
                .rsplit_once(['(', '['])
                .map(|parts| parts.1)
        };
        self.units
            .get(column)
            .map(String::as_str)
            .filter(|unit| !unit.is_empty())
            .or_else(bracketed)
            .filter(|unit| !unit.is_empty())
    }

    /// The units that `size` knows, with their sizes, in the last line of the header that has any.
    pub fn header_units(&self, size: impl Fn(&str) -> Option<f64>) -> Vec<(String, f64)> {
        let known = |line: &String| {
            header::units(line)
                .into_iter()
                .filter_map(|unit| size(&unit).map(|size| (unit, size)))
                .collect::<Vec<_>>()
        };
        self.header
            .iter()
            .rev()
            .map(known)
            .find(|units| !units.is_empty())
            .unwrap_or_default()
    }

    /// Whether the header's last line has a percent sign that does not start a comment.
    pub fn mentions_percent(&self) -> bool {
        self.header
            .last()
            .is_some_and(|line| line.trim_start_matches([' ', '%']).contains('%'))
    }

    /// Fails unless every value in these columns is a finite number.
    pub fn check_finite(&self, columns: &[usize]) -> Result<(), String> {
        match self
            .rows()
            .position(|row| !columns.iter().all(|&column| row[column].abs() < 1e100))
        {
            Some(row) => Err(format!(
                "{} has a value that is not a finite number; mend it",
                self.place(row)
            )),
            None => Ok(()),
        }
    }

    /// Whether comments or empty lines set this row apart from the one before.
    pub fn starts_block(&self, row: usize) -> bool {
        let gap = |row: usize| Some(self.lines.get(row)? - self.lines.get(row.checked_sub(1)?)?);
        gap(row) > gap(1)
    }

    /// The last lines above the numbers.
    pub fn header(&self) -> &[String] {
        &self.header
    }

    /// Where a row stands in the file.
    pub fn place(&self, row: usize) -> String {
        self.lines
            .get(row)
            .map_or_else(|| format!("row {}", row + 1), |line| format!("line {line}"))
    }
}
