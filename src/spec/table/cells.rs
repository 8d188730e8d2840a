//! The cells of one line of a text table, and the numbers in them.

use crate::spec::quantity::plain;

/// The line without its comment. A spreadsheet's error, such as `#DIV/0!`, is none: it stands for a
/// value.
pub fn uncommented(line: &str) -> &str {
    let is_error = |rest: &str| {
        let word = rest[1..]
            .split([',', ';', '\t', ' ', '"', '|'])
            .next()
            .unwrap_or_default();
        let shouts =
            word.len() > 2 && word.ends_with(['!', '?']) && !word.contains(char::is_lowercase);
        shouts
            || ["N/A", "N/D", "N/B", "NV"].contains(&word)
            || (word.starts_with("##")
                && word.len() < rest.len() - 1
                && !rest[1 + word.len()..].starts_with(' '))
    };
    let start = line.trim_start_matches([' ', '\t', '"']);
    if ["%", "!", "//", "$"]
        .iter()
        .any(|mark| start.starts_with(mark))
        || (start.starts_with('#') && !is_error(start))
    {
        return "";
    }
    line.find('#')
        .filter(|&mark| !is_error(&line[mark..]))
        .map_or(line, |mark| &line[..mark])
}

/// Splits a line into its cells, without the empty ones at the end.
pub fn cells(line: &str, separator: char) -> Vec<String> {
    let mut cells: Vec<String> = if separator == ' ' {
        line.split_whitespace()
            .map(|cell| plain(cell.trim_matches('"')))
            .collect()
    } else if line.contains('"') {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .delimiter(separator as u8)
            .buffer_capacity(256)
            .from_reader(line.as_bytes());
        reader
            .records()
            .flatten()
            .flat_map(|record| {
                record
                    .iter()
                    .map(|cell| plain(cell.trim().trim_matches('"')))
                    .collect::<Vec<_>>()
            })
            .collect()
    } else {
        line.split(separator).map(plain).collect()
    };
    cells.truncate(
        cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1),
    );
    cells
}

pub fn number(cell: &str) -> Option<f64> {
    // Fortran writes its exponents with a D.
    cell.parse()
        .ok()
        .or_else(|| cell.replace(',', ".").replace(['D', 'd'], "e").parse().ok())
        .filter(|value: &f64| value.abs() < 1e100)
}

/// A number, or the largest float, which Pelegant writes for a limit that it has not found. Rounded
/// to fewer digits, that float may read as infinite.
pub fn number_or_largest(cell: &str) -> Option<f64> {
    let largest = || {
        let value: f64 = cell.parse().ok()?;
        (value.abs() > 1e308 && cell.ends_with("308")).then(|| f64::MAX.copysign(value))
    };
    number(cell).or_else(largest)
}

/// Whether a line is only a rule that is drawn under a header.
pub fn is_rule(line: &str) -> bool {
    let is_drawn = |mark: char| mark.is_whitespace() || "-=_+|:#".contains(mark);
    line.chars().all(is_drawn) && ["--", "==", "__"].iter().any(|rule| line.contains(rule))
}

/// Whether a cell is meant as a number, though it may have a unit or marks that spoil it. A date is
/// not.
pub fn is_quantity(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['+', '-', '.', '(']);
    let is_date = || {
        digits.contains(':')
            || digits.matches(['-', '/']).count() > 1
            || (digits.matches('.').count() == 2 && digits.len() == 10)
    };
    number(cell).is_some()
        || ["nan", "inf", "n/a"].contains(&digits.to_lowercase().as_str())
        || (digits.starts_with(|first: char| first.is_ascii_digit()) && !is_date())
}

/// What the numbers of a column say about their decimal mark.
#[derive(Clone, Default)]
pub struct Marks {
    pub point: bool,
    pub comma: bool,
    /// A comma that cannot be a thousands mark.
    sure_comma: bool,
    /// A whole number that would dwarf the others if their commas were decimal marks.
    large_whole: bool,
}

impl Marks {
    pub fn note(&mut self, cell: &str) {
        let digits = cell.trim_start_matches(['+', '-']);
        match digits.split_once(',') {
            Some((whole, fraction)) => {
                (self.comma, self.sure_comma) = (
                    true,
                    self.sure_comma || fraction.len() != 3 || whole.starts_with('0'),
                )
            }
            None if digits.contains('.') => self.point = true,
            None => self.large_whole |= digits.len() >= 3,
        }
    }

    pub fn could_be_thousands(&self) -> bool {
        self.comma && !self.sure_comma && self.large_whole
    }
}
