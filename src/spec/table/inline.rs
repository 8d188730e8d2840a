//! A table that a spec holds itself, as the text of the file that it stands for.

use serde_yaml::Value;

/// Writes a table as text, from a list of numbers, a list of rows, or columns by name.
pub fn text(value: &Value) -> Result<String, String> {
    let Value::Mapping(columns) = value else {
        let rows = value.as_sequence().into_iter().flatten();
        return rows
            .map(|row| row.as_sequence().map_or_else(|| line([row]), line))
            .collect();
    };
    let (mut names, mut lists) = (Vec::new(), Vec::new());
    for (name, column) in columns {
        let name = name
            .as_str()
            .unwrap_or_default()
            .replace(char::is_control, " ");
        lists.push(
            column
                .as_sequence()
                .ok_or_else(|| format!("the column `{name}` is not a list; give its numbers"))?,
        );
        names.push(name);
    }
    let count = lists.first().map_or(0, |list| list.len());
    if lists.iter().any(|list| list.len() != count) {
        return Err("its columns differ in length; give each the same number of values".into());
    }
    let rows = (0..count).map(|row| line(lists.iter().map(|list| &list[row])));
    [Ok(names.join("\t") + "\n")]
        .into_iter()
        .chain(rows)
        .collect()
}

fn line<'a>(cells: impl IntoIterator<Item = &'a Value>) -> Result<String, String> {
    let written = |cell: &Value| {
        let number = cell
            .as_f64()
            .or_else(|| cell.as_str()?.parse().ok())
            .filter(|number| number.is_finite());
        number
            .map(|number| format!("{number:e}"))
            .ok_or("a cell is not a plain, finite number; mend it".to_owned())
    };
    Ok(cells
        .into_iter()
        .map(written)
        .collect::<Result<Vec<_>, _>>()?
        .join("\t")
        + "\n")
}
