//! Text tables, as spreadsheets and control systems save them.
//!
//! Whatever stands above the first row of numbers is a title or a header. From there on, every
//! line that is not empty or a comment must be a full row of numbers.

use super::{MOST_VALUES, Table, too_many};
use crate::spec::quantity::plain;
use crate::spec::text::excerpt;

const COMMENTS: [&str; 4] = ["#", "%", "!", "//"];

pub fn read(text: &str, decimal: Option<&str>) -> Result<Vec<Table>, String> {
    let lines = || text.lines().enumerate().map(|(index, line)| (index + 1, line)).filter(|(_, line)| !line.trim().is_empty());
    // The end of the file shows the separator, whatever a title may hold.
    let is_data = |line: &&str| {
        line.trim_start_matches(|mark: char| mark.is_whitespace() || "\";,+-−.".contains(mark))
            .starts_with(|first: char| first.is_ascii_digit())
    };
    let last = uncommented(text.lines().rev().find(is_data).ok_or("it has no row of numbers; check that it is the right file")?).trim();
    let separators = match [';', '\t', '|'].into_iter().find(|&separator| last.contains(separator)) {
        Some(separator) => vec![separator],
        None if decimal == Some("comma") && !last.contains('"') => vec![' '],
        None if last.contains(',') => vec![',', ' '],
        None => vec![' ', ','],
    };
    let (mut tables, mut fault) = (Vec::new(), None::<(usize, String)>);
    for separator in separators {
        match table(lines(), separator, decimal) {
            Ok(table) => tables.push(table),
            Err(new) => fault = fault.filter(|old| old.0 >= new.0).or(Some(new)),
        }
    }
    if tables.is_empty() { Err(fault.unwrap_or_default().1) } else { Ok(tables) }
}

fn uncommented(line: &str) -> &str {
    if COMMENTS.iter().any(|mark| line.trim_start_matches([' ', '\t', '"']).starts_with(mark)) {
        ""
    } else {
        line.split('#').next().unwrap_or_default()
    }
}

fn cells(line: &str, separator: char) -> Vec<String> {
    let mut cells: Vec<String> = if separator == ' ' {
        line.split_whitespace().map(|cell| plain(cell.trim_matches('"'))).collect()
    } else if line.contains('"') {
        let mut reader =
            csv::ReaderBuilder::new().has_headers(false).delimiter(separator as u8).buffer_capacity(256).from_reader(line.as_bytes());
        reader
            .records()
            .flatten()
            .flat_map(|record| record.iter().map(|cell| plain(cell.trim().trim_matches('"'))).collect::<Vec<_>>())
            .collect()
    } else {
        line.split(separator).map(plain).collect()
    };
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

/// What the numbers so far say about their decimal mark.
#[derive(Default)]
struct Marks {
    point: bool,
    comma: bool,
    /// A comma that cannot be a thousands mark.
    sure_comma: bool,
    /// A whole number that would dwarf the others if their commas were decimal marks.
    large_whole: bool,
}

impl Marks {
    fn note(&mut self, cell: &str) {
        match cell.split_once(',') {
            Some((whole, fraction)) => {
                (self.comma, self.sure_comma) =
                    (true, self.sure_comma || fraction.len() != 3 || whole.trim_start_matches(['+', '-']).starts_with('0'))
            }
            None if cell.contains('.') => self.point = true,
            None => self.large_whole |= cell.trim_start_matches(['+', '-']).len() >= 3,
        }
    }
}

fn number(cell: &str) -> Option<f64> {
    // Fortran writes its exponents with a D.
    cell.parse().ok().or_else(|| cell.replace(',', ".").replace(['D', 'd'], "e").parse().ok()).filter(|value: &f64| value.abs() < 1e100)
}

/// On failure, the line that was reached and the cause.
fn table<'a>(lines: impl Iterator<Item = (usize, &'a str)>, separator: char, decimal: Option<&str>) -> Result<Table, (usize, String)> {
    let (mut table, mut above, mut indent) = (Table::default(), Vec::new(), 0);
    let mut marks: Vec<Marks> = Vec::new();
    for (line, text) in lines {
        let failed = |cause: String| (line, format!("line {line}: {cause}\n  {line} | {}", excerpt(text)));
        if text.matches(separator).count() > MOST_VALUES || table.values.len() > MOST_VALUES {
            return Err((line, too_many()));
        }
        let mut row = cells(uncommented(text), separator);
        if table.width == 0 {
            indent = row.iter().take_while(|cell| cell.is_empty()).count();
            if indent == row.len() || !row[indent..].iter().all(|cell| number(cell).is_some()) {
                above.push((line, text));
                continue;
            }
            table.width = row.len() - indent;
            marks.resize_with(table.width, Marks::default);
        }
        if row.is_empty() {
            continue;
        }
        row.drain(..row.iter().take(indent).take_while(|cell| cell.is_empty()).count());
        for (column, cell) in row.iter().enumerate() {
            let cause = || {
                if cell.is_empty() {
                    "a cell is empty; write 0 for nothing".into()
                } else {
                    format!("`{}` is not a plain, finite number; mend it, or start the line with #", excerpt(cell))
                }
            };
            table.values.push(number(cell).ok_or_else(|| failed(cause()))?);
            marks[column.min(table.width - 1)].note(cell);
            if marks.iter().take(8).any(|marks| marks.comma) && (decimal == Some("point") || marks.iter().take(8).any(|marks| marks.point))
            {
                return Err(failed(
                    "numbers have both commas and decimal points; remove the thousands marks, or use one decimal mark".into(),
                ));
            }
        }
        if row.len() != table.width {
            return Err(failed(format!(
                "it has {} values, and line {} has {}; give every row the same columns",
                row.len(),
                table.lines[0],
                table.width
            )));
        }
        table.lines.push(line);
    }
    if table.lines.is_empty() {
        return Err((0, "no line is a row of plain numbers; remove units and other text from the rows".into()));
    }
    if decimal.is_none() && marks.iter().any(|marks| marks.comma && !marks.sure_comma && marks.large_whole) {
        return Err((usize::MAX, "its commas could be thousands marks or decimal marks; remove them, or set `decimal: comma`".into()));
    }
    for (line, text) in above {
        let is_comment = uncommented(text).is_empty();
        let header = cells(text.trim_start_matches(['#', '%', '!', '/']), separator);
        let header = header.get(indent..).unwrap_or_default();
        if !is_comment && is_spoilt_row(header, table.width, separator) {
            return Err((
                usize::MAX,
                format!(
                    "line {line} is neither a header nor a full row of numbers; mend it, or start it with #\n  {line} | {}",
                    excerpt(text)
                ),
            ));
        } else if header.len() == table.width && !(is_comment && table.names.len() == table.width) {
            table.names = header.to_vec();
        }
    }
    Ok(table)
}

/// A first row with one slip in it, which must not pass for a title.
fn is_spoilt_row(cells: &[String], width: usize, separator: char) -> bool {
    // With spaces between columns, a title such as `Fill 1234` has a number in it too, but not first.
    let starts_as_one = || separator != ' ' || cells[0].starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first));
    width > 1 && cells.len() == width && cells.iter().filter(|cell| number(cell).is_none()).count() == 1 && starts_as_one()
}
