//! Keeps the reference tables of the docs in step with the code.

use crate::columns::{Column, Outline, TunedCavity};
use crate::metrics;
use crate::study::track;

/// Checks the rows of the first table under a heading. With `BUNCHSCAN_WRITE_DOCS` set it writes
/// them.
pub fn assert_table(page: &str, heading: &str, rows: &[String]) {
    let path = format!("{}/docs/{page}", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(&path).unwrap();
    let mut lines: Vec<String> = text.lines().map(String::from).collect();
    let start = lines.iter().position(|line| line == heading).unwrap();
    let first = start
        + lines[start..]
            .iter()
            .position(|line| line.starts_with("| ---"))
            .unwrap()
        + 1;
    let end = first
        + lines[first..]
            .iter()
            .take_while(|line| line.starts_with('|'))
            .count();
    if std::env::var_os("BUNCHSCAN_WRITE_DOCS").is_some() {
        lines.splice(first..end, rows.iter().cloned());
        std::fs::write(path, lines.join("\n") + "\n").unwrap();
    } else {
        assert_eq!(
            lines[first..end],
            *rows,
            "docs/{page} is out of date; run the tests with BUNCHSCAN_WRITE_DOCS=1"
        );
    }
}

#[test]
fn the_reference_page_lists_every_column() {
    let outline = Outline {
        tuned: vec![TunedCavity {
            name: "<name>".into(),
            index: Some(0),
            active: true,
        }],
        absolute_lifetime: true,
        optics: true,
        intrabeam: true,
        stability: true,
        mode_numbers: vec![1],
        spectrum: true,
    };
    let tables = [
        ("### Metrics", metrics::point::columns(&outline)),
        ("## bunches.parquet", metrics::bunch::columns(&outline)),
        ("## profiles.parquet", metrics::profile::columns()),
        ("## tracking.parquet", track::record_columns().into()),
        ("## tracked_bunches.parquet", track::bunch_columns().into()),
    ];
    for (heading, columns) in tables {
        let row = |column: &Column| {
            format!(
                "| `{}` | {} | {} |",
                column.name,
                column.unit.symbol(),
                column.definition
            )
        };
        assert_table(
            "columns.md",
            heading,
            &columns.iter().map(row).collect::<Vec<_>>(),
        );
    }
}
