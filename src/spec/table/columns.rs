//! Text tables, as spreadsheets and control systems save them.
//!
//! Whatever stands above the first row of numbers is a title or a header. From there on, every
//! line that is not empty or a comment must have a number in each column of numbers.

use super::cells::{Marks, cells, is_quantity, is_rule, number, number_or_largest, uncommented};
use super::{MOST_VALUES, Table, spaced, too_many};
use crate::spec::text::excerpt;

/// This many rows from the end of a file show its layout, whatever a title may hold.
const SAMPLE: usize = 25;

/// The line that was reached, and the cause.
type Fault = (usize, String);

pub fn read<T>(
    text: &str,
    decimal: Option<&str>,
    mut meaning: impl FnMut(&Table) -> Result<T, String>,
) -> Result<T, String> {
    let starts_with_number = |line: &&str| {
        line.trim_start_matches(|mark: char| mark.is_whitespace() || "\";,+-−.".contains(mark))
            .starts_with(|first: char| first.is_ascii_digit())
    };
    let last_lines = || text.lines().rev().map(|line| uncommented(line).trim_end());
    let mut sample: Vec<&str> = last_lines()
        .filter(starts_with_number)
        .take(SAMPLE)
        .collect();
    if sample.is_empty() {
        sample = last_lines()
            .filter(|line| line.contains(|letter: char| letter.is_ascii_digit()))
            .take(SAMPLE)
            .collect();
    }
    let last = sample
        .first()
        .ok_or("it has no row of numbers; check that it is the right file")?
        .trim();
    let separators = match [';', '\t', '|']
        .into_iter()
        .find(|&separator| last.contains(separator))
    {
        Some(separator) => vec![separator],
        None if decimal == Some("comma") && !last.contains('"') => vec![' '],
        None if last.contains(',') => vec![',', ' '],
        None => vec![' ', ','],
    };
    if text.lines().any(|line| line.len() > MOST_VALUES) {
        return Err(too_many());
    }
    let mut senseless = None;
    let mut fault = None::<Fault>;
    for separator in separators {
        match Layout::of(&sample, separator)
            .table(text, decimal)
            .map(|table| meaning(&table))
        {
            Ok(Ok(content)) => return Ok(content),
            Ok(Err(cause)) => senseless = senseless.or(Some(cause)),
            Err(new) => fault = fault.filter(|old| old.0 >= new.0).or(Some(new)),
        }
    }
    Err(senseless.unwrap_or_else(|| fault.unwrap_or_default().1))
}

struct Layout {
    separator: char,
    /// For each column of the file, whether it holds numbers. The others are empty, or hold notes.
    numeric: Vec<bool>,
}

impl Layout {
    fn of(sample: &[&str], separator: char) -> Self {
        let rows: Vec<Vec<String>> = sample.iter().map(|line| cells(line, separator)).collect();
        let is_numeric = |column: usize| {
            2 * rows
                .iter()
                .filter_map(|row| row.get(column))
                .filter(|cell| is_quantity(cell))
                .count()
                >= rows.len()
        };
        Self {
            separator,
            numeric: (0..rows.iter().map(Vec::len).max().unwrap_or(0))
                .map(is_numeric)
                .collect(),
        }
    }

    fn columns(&self) -> impl Iterator<Item = usize> {
        (0..self.numeric.len()).filter(|&column| self.numeric[column])
    }

    /// The cells of a row in the columns of numbers.
    fn pick<'a>(&self, row: &'a [String]) -> impl Iterator<Item = &'a str> {
        self.columns()
            .map(|column| row.get(column).map_or("", String::as_str))
    }

    /// A cell outside those columns that cannot be a note. With only spaces between cells, a word
    /// could be a unit.
    fn stray<'a>(&self, row: &'a [String]) -> Option<&'a String> {
        row.iter()
            .enumerate()
            .find(|&(column, cell)| {
                self.numeric.get(column) != Some(&true)
                    && (self.separator == ' ' || number(cell).is_some())
            })
            .map(|found| found.1)
    }

    /// A first row with one mistake in it, which must not pass for a title.
    fn is_spoilt_row(&self, row: &[String]) -> bool {
        // With spaces between columns, a title such as `Fill 1234` has a number in it too, but not
        // first.
        let starts_as_one = || {
            self.separator != ' '
                || (row.len() <= self.numeric.len()
                    && row.iter().any(|cell| is_quantity(cell))
                    && (is_quantity(&row[0])
                        || ["nan", "inf"].contains(&row[0].to_lowercase().trim_start_matches('-'))))
        };
        self.columns().count() > 1
            && self.pick(row).filter(|cell| number(cell).is_none()).count() <= 1
            && starts_as_one()
    }

    fn table(&self, text: &str, decimal: Option<&str>) -> Result<Table, Fault> {
        let mut table = Table {
            numbers_in_file: self.columns().map(|column| column + 1).collect(),
            ..Table::default()
        };
        let mut marks = vec![Marks::default(); table.width()];
        let mut spoilt = None;
        for (line, text) in (1..).zip(text.lines()).filter(|_| !self.numeric.is_empty()) {
            let failed = |cause: String| {
                (
                    line,
                    format!("line {line}: {cause}\n  {line} | {}", excerpt(text)),
                )
            };
            let row = cells(uncommented(text), self.separator);
            if table.lines.is_empty()
                && (table.width() == 0
                    || self
                        .pick(&row)
                        .any(|cell| number_or_largest(cell).is_none())
                    || self.stray(&row).is_some())
            {
                if is_rule(text) {
                    self.take_printed_header(&mut table);
                    continue;
                } else if !text.trim().is_empty() {
                    table
                        .header
                        .drain(..table.header.len().saturating_sub(SAMPLE));
                    table.header.push(text.chars().take(1000).collect());
                }
                let header = cells(
                    text.trim_start_matches(['#', '%', '!', '/']),
                    self.separator,
                );
                if !row.is_empty() && self.is_spoilt_row(&row) {
                    spoilt = spoilt.or(Some(failed(
                        "it is neither a header nor a full row of plain numbers; mend \
                                 it, or start it with #"
                            .into(),
                    )));
                } else if self.pick(&header).all(|name| !name.is_empty())
                    && (self.separator != ' ' || header.len() == self.numeric.len())
                    && (table.names.is_empty() || !row.is_empty())
                {
                    table.names = self.pick(&header).map(String::from).collect();
                }
                continue;
            } else if row.is_empty() {
                continue;
            } else if let Some(cell) = self.stray(&row) {
                return Err(failed(format!(
                    "`{}` is outside the columns of the other rows; give every row the same \
                     columns",
                    excerpt(cell)
                )));
            }
            for (cell, marks) in self.pick(&row).zip(&mut marks) {
                let cause = || {
                    if cell.is_empty() {
                        "a cell is empty; write 0 for nothing".into()
                    } else {
                        format!(
                            "`{}` is not a plain, finite number; mend it, or start the line with #",
                            excerpt(cell)
                        )
                    }
                };
                table
                    .values
                    .push(number_or_largest(cell).ok_or_else(|| failed(cause()))?);
                marks.note(cell);
            }
            if marks.iter().any(|marks| marks.comma)
                && (decimal == Some("point") || marks.iter().any(|marks| marks.point))
            {
                return Err(failed(
                    "numbers have both commas and decimal points; remove the thousands marks, \
                     or use one decimal mark"
                        .into(),
                ));
            } else if table.values.len() > MOST_VALUES {
                return Err((usize::MAX, too_many()));
            }
            table.lines.push(line);
        }
        match spoilt {
            Some(fault) => Err(if table.lines.is_empty() {
                fault
            } else {
                (usize::MAX, fault.1)
            }),
            None if table.lines.is_empty() => Err((
                0,
                "no line is a row of plain numbers; remove units and thousands marks \
                         from the cells"
                    .into(),
            )),
            None if decimal.is_none() && marks.iter().any(Marks::could_be_thousands) => Err((
                usize::MAX,
                "its commas could be thousands marks or decimal marks; remove them, or \
                         set `decimal: comma`"
                    .into(),
            )),
            None => {
                self.name_numbered_rows(&mut table);
                Ok(table)
            }
        }
    }

    /// Above its rule, `sddsprintout` has a line of names and then one of units.
    fn take_printed_header(&self, table: &mut Table) {
        let [.., names, units] = &table.header[..] else {
            return;
        };
        let [words, below] = [spaced::split(names), spaced::beneath(names, units)];
        let is_printout = table
            .header
            .iter()
            .any(|line| line.contains("Printout for SDDS"));
        if is_printout && self.separator == ' ' && words.len() == self.numeric.len() {
            table.names = self.pick(&words).map(String::from).collect();
            table.units = self.pick(&below).map(String::from).collect();
        }
    }

    /// pandas and Tracy start each row with its number, which has no name in the header. Two columns
    /// are left alone, since a fill needs the numbers of its buckets.
    fn name_numbered_rows(&self, table: &mut Table) {
        let Some(line) = table.header.last().filter(|_| table.width() > 2) else {
            return;
        };
        let line = line.trim_start_matches(['#', '%', '!', '/']);
        let mut names = match self.separator {
            ' ' => spaced::split(line),
            separator => cells(line, separator),
        };
        if names.len() + 1 == self.numeric.len() {
            names.insert(0, String::new());
        }
        let first = table.values[0];
        let counts_up = (0..)
            .zip(table.rows())
            .all(|(index, row)| row[0] == first + f64::from(index));
        if names.len() == self.numeric.len()
            && names[0].is_empty()
            && first.fract() == 0.0
            && counts_up
        {
            table.names = self.pick(&names).map(String::from).collect();
        }
    }
}
