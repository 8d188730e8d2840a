//! Tables whose columns are known by name, among any others: TFS, and text with a header.

use super::cells::{cells, is_rule, number, number_or_largest, uncommented};
use super::{MOST_VALUES, Table, spaced, too_many};
use crate::spec::text::excerpt;

/// Of equally good separators the last counts. The space is first, since spaces may also lie within
/// cells.
const SEPARATORS: [char; 5] = [' ', '|', ',', ';', '\t'];
const COMMENT_MARKS: [char; 4] = ['*', '#', '%', '!'];

fn split(line: &str, separator: char) -> Vec<String> {
    if separator == ' ' {
        spaced::split(line)
    } else {
        cells(line, separator)
    }
}

/// The line with spaces in place of the marks that make it a comment, so that its words stay put.
fn unmarked(line: &str) -> String {
    let words = line.trim_start_matches(COMMENT_MARKS);
    " ".repeat(line.len() - words.len()) + words
}

struct Header {
    line: String,
    separator: char,
    names: Vec<String>,
}

impl Header {
    /// The header that starts in this line, if it has two names that are `wanted`.
    fn of(line: &str, next: &str, wanted: fn(&str) -> bool) -> Option<Self> {
        // Xsuite writes the attributes of a table, with the names of its columns, in a comment.
        if line.starts_with('#') && line.contains(['{', '=']) {
            return None;
        }
        let line = unmarked(line);
        let count = |names: &[String]| names.iter().filter(|name| wanted(name)).count();
        let (separator, mut names) = SEPARATORS
            .map(|separator| (separator, split(&line, separator)))
            .into_iter()
            .max_by_key(|(_, names)| count(names))?;
        let mut header = Self {
            line,
            separator,
            names: Vec::new(),
        };
        // Tao writes `beta` above `a`, and Tracy writes `s` above `[m]`.
        if next.starts_with(['#', '!']) && !is_rule(next) {
            let own = spaced::split(&header.line);
            let below = spaced::beneath(&header.line, &unmarked(next));
            let joined: Vec<String> = own
                .iter()
                .zip(below)
                .map(|(name, end)| format!("{name}{end}"))
                .collect();
            let keeps_names = own
                .iter()
                .zip(&joined)
                .all(|(own, joined)| wanted(joined) || !wanted(own));
            if keeps_names
                && count(&own) > 0
                && (count(&joined) > count(&names) || separator == ' ')
            {
                (header.separator, names) = (' ', joined);
            }
        }
        (count(&names) > 1).then_some(Self { names, ..header })
    }

    /// The unit of each column, from a line of them.
    fn units(&self, line: &str) -> Vec<String> {
        let mut units = split(line, self.separator);
        if self.separator == ' ' && units.len() != self.names.len() {
            units = spaced::beneath(&self.line, line);
        }
        units.resize(self.names.len(), String::new());
        let bare = |unit: &String| unit.trim_matches(['[', ']', '(', ')']).to_owned();
        units.iter().map(bare).collect()
    }

    /// Whether a row starts with a number or a name of its own that has no name in the header, as
    /// Tracy and pandas write it.
    fn lacks_label_of(&self, row: &[String]) -> bool {
        row.len() == self.names.len() + 1
            && (row[0].parse::<u64>().is_ok() || number(&row[0]).is_none())
    }
}

/// Keeps the columns whose names are `wanted`. There is no table unless some line has two of them.
pub fn read(text: &str, wanted: fn(&str) -> bool) -> Result<Option<Table>, String> {
    let mut table = Table::default();
    let mut lines = (1..).zip(text.lines()).peekable();
    let header = loop {
        let Some((_, line)) = lines.next() else {
            return Ok(None);
        };
        let next = lines.peek().map_or("", |next| next.1);
        if let Some(rest) = line.strip_prefix('@') {
            let words: Vec<&str> = rest.split_whitespace().collect();
            let parameter = words.first().zip(words.get(2));
            table.parameters.extend(
                parameter
                    .map(|(name, value)| (name.to_uppercase(), value.trim_matches('"').into())),
            );
        } else if line.len() > MOST_VALUES {
            return Err(too_many());
        } else if let Some(header) = Header::of(line, next, wanted) {
            break header;
        }
    };
    let Header {
        separator,
        ref names,
        ..
    } = header;
    let columns: Vec<usize> = (0..names.len())
        .filter(|&column| wanted(&names[column]))
        .collect();
    let mut has_labels = false;
    while let Some((line, text)) = lines.next() {
        let start = text.trim_start();
        if start.starts_with(['%', '!', '$', '@'])
            || (start.starts_with('#') && uncommented(start).is_empty())
            || is_rule(start)
        {
            continue;
        }
        // A quoted cell may run over several lines, as Xsuite's matrices do in a CSV file.
        let mut text = text.to_owned();
        let has_odd_quotes = |text: &str| text.matches('"').count() % 2 == 1;
        let mut is_open = separator != ' ' && has_odd_quotes(&text);
        while is_open && let Some((_, more)) = lines.next() {
            text += more;
            is_open ^= has_odd_quotes(more);
        }
        let text = text.as_str();
        let row = split(text.split(" #").next().unwrap_or_default(), separator);
        if table.lines.is_empty() {
            has_labels = header.lacks_label_of(&row);
        }
        let labels = usize::from(has_labels);
        let width = names.len() + labels;
        let cell = |column: usize| row.get(column + labels).map_or("", String::as_str);
        let failed = |cause: String| format!("line {line}: {cause}\n  {line} | {}", excerpt(text));
        if row.is_empty() {
            continue;
        } else if table.lines.is_empty()
            && table.units.is_empty()
            && columns.iter().all(|&column| number(cell(column)).is_none())
        {
            let units = header.units(text);
            table.units = columns
                .iter()
                .map(|&column| units[column].clone())
                .collect();
            continue;
        } else if row.len() > width || (separator == ' ' && row.len() < width) {
            return Err(failed(format!(
                "it has {} cells, and the header has {}; give every row the same columns",
                row.len(),
                names.len()
            )));
        }
        for &column in &columns {
            let cause = || {
                failed(format!(
                    "`{}` under {} is not a plain, finite number; mend it",
                    excerpt(cell(column)),
                    names[column]
                ))
            };
            table
                .values
                .push(number_or_largest(cell(column)).ok_or_else(cause)?);
        }
        table.lines.push(line);
        if table.values.len() > MOST_VALUES {
            return Err(too_many());
        }
    }
    table.numbers_in_file = columns.iter().map(|column| column + 1).collect();
    table.names = columns
        .iter()
        .map(|&column| names[column].clone())
        .collect();
    if table.lines.is_empty() {
        Err("it has no row of numbers; check that it is the right file".into())
    } else {
        Ok(Some(table))
    }
}
