//! Tables whose columns are known by name, among any others: TFS, and text with a header.

use super::cells::{cells, number, uncommented};
use super::{MOST_VALUES, Table, too_many};
use crate::spec::text::excerpt;

/// Splits a header into names. With only spaces between cells, a unit in brackets belongs to the
/// name before it.
fn split(line: &str, separator: char) -> Vec<String> {
    if separator != ' ' {
        return cells(line, separator);
    }
    let mut words = Vec::<String>::new();
    let mut quoted = false;
    for word in line.split_whitespace() {
        match words.last_mut() {
            Some(last) if quoted || word.starts_with(['[', '(']) => last.push_str(word),
            _ => words.push(word.into()),
        }
        quoted ^= word.matches('"').count() % 2 == 1;
    }
    words
        .iter()
        .map(|word| crate::spec::quantity::plain(word.trim_matches('"')))
        .collect()
}

/// Keeps the columns whose names are `wanted`. There is no table unless some line has two of them.
pub fn read(text: &str, wanted: fn(&str) -> bool) -> Result<Option<Table>, String> {
    let mut table = Table::default();
    let mut lines = (1..).zip(text.lines());
    let found = lines.find_map(|(_, line)| {
        if let Some(rest) = line.strip_prefix('@') {
            let words: Vec<&str> = rest.split_whitespace().collect();
            table.parameters.extend(
                words
                    .first()
                    .zip(words.get(2))
                    .map(|(name, value)| (name.to_uppercase(), value.trim_matches('"').into())),
            );
            return None;
        }
        // Xsuite writes the attributes of a table, with the names of its columns, in a comment.
        if line.starts_with('#') && line.contains(['{', '=']) {
            return None;
        }
        let header = |separator: char| {
            (
                separator,
                split(line.trim_start_matches(['*', '#', '%', '!']), separator),
            )
        };
        let count = |names: &[String]| names.iter().filter(|name| wanted(name)).count();
        // Of equally good separators the last counts. The space is first, since spaces may also lie
        // within cells.
        [' ', '|', ',', ';', '\t']
            .map(header)
            .into_iter()
            .max_by_key(|(_, names)| count(names))
            .filter(|(_, names)| count(names) > 1)
    });
    let Some((separator, names)) = found else {
        return Ok(None);
    };
    let columns: Vec<usize> = (0..names.len())
        .filter(|&column| wanted(&names[column]))
        .collect();
    while let Some((line, text)) = lines.next() {
        let start = text.trim_start();
        if start.starts_with(['%', '!', '$', '@'])
            || (start.starts_with('#') && uncommented(start).is_empty())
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
        let cell = |column: usize| row.get(column).map_or("", String::as_str);
        let failed = |cause: String| format!("line {line}: {cause}\n  {line} | {}", excerpt(text));
        if row.is_empty() {
            continue;
        } else if table.lines.is_empty()
            && table.units.is_empty()
            && columns.iter().all(|&column| number(cell(column)).is_none())
        {
            table.units = columns
                .iter()
                .map(|&column| {
                    if row.len() == names.len() {
                        cell(column).trim_matches(['[', ']', '(', ')'])
                    } else {
                        ""
                    }
                    .into()
                })
                .collect();
            continue;
        } else if row.len() > names.len() || (separator == ' ' && row.len() < names.len()) {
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
            table.values.push(number(cell(column)).ok_or_else(cause)?);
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
