//! Chooses the columns of a table that a section of the spec means.

use crate::spec::node::Node;
use crate::spec::table::Table;
use crate::spec::text::suggest;
use crate::units::counted;

/// The columns with these meanings: those under the section's `columns`, or else all there are.
pub fn pick<const N: usize>(
    table: &Table,
    section: &Node,
    meanings: [&str; N],
) -> Result<[usize; N], String> {
    let mut picked = std::array::from_fn(|index| index);
    match section.get("columns") {
        None if table.width() == N => {}
        // The first column only numbers the rows.
        None if table.width() == N + 1 && table.name(0) == Some("") => {
            picked = picked.map(|column| column + 1);
        }
        Some(Node::List(given)) if given.len() == N => {
            for (picked, given) in picked.iter_mut().zip(given) {
                *picked = find(table, given)?;
            }
            if (1..N).any(|index| picked[..index].contains(&picked[index])) {
                return Err("`columns` names one column twice; correct it".into());
            }
        }
        _ => {
            return Err(format!(
                "it has {} of numbers, and {N} are needed: {}; name them under `columns`",
                counted(table.width() as u64, "column"),
                meanings.join(", ")
            ));
        }
    }
    table.check_finite(&picked).map(|()| picked)
}

/// The column with this name, or with this number in the file.
fn find(table: &Table, given: &Node) -> Result<usize, String> {
    if let Node::Text(name) = given {
        let names = || (0..table.width()).map_while(|column| table.name(column));
        return names()
            .position(|known| known == name)
            .ok_or_else(|| format!("it has no column `{name}`; {}", suggest(name, names())));
    }
    let numbers = table.numbers_in_file();
    numbers
        .iter()
        .position(|&known| given.as_number() == Some(known as f64))
        .ok_or_else(|| {
            format!("its columns of numbers are {numbers:?}; choose `columns` from those")
        })
}
