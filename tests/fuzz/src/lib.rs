//! Fuzz targets for the parsers. None may panic, overflow or hang on any bytes, and what one accepts
//! must keep the promises that its callers rely on.

#![allow(
    dead_code,
    unused_imports,
    reason = "the program uses the rest of these modules"
)]

#[cfg(test)]
mod seeded;
#[path = "../../../src/spec"]
mod spec {
    pub mod quantity;
    pub mod table;
    pub mod text;
    pub mod yaml;
}
#[path = "../../../src/units.rs"]
mod units;

use spec::table::{self, Table};
use spec::{quantity, text, yaml};
use units::Unit;

/// It returns whether the parser accepted the bytes.
pub type Target = fn(&[u8]) -> bool;

/// Each has its seeds in the folder of its name.
pub const TARGETS: [(&str, Target); 6] = [
    ("units", quantities),
    ("text", text_table),
    ("tfs", named_table),
    ("sdds", sdds),
    ("epics", epics),
    ("yaml", yaml_document),
];

/// A quantity is finite, and reads back exactly from the text that is written for it.
fn quantities(bytes: &[u8]) -> bool {
    use Unit::*;
    let given = String::from_utf8_lossy(bytes);
    let kinds = [
        Number,
        Whole,
        Energy,
        Frequency,
        Voltage,
        Current,
        Impedance,
        Length,
        Time,
        Angle,
        Power,
        Inductance,
        Conductivity,
        Rate,
        Percent,
    ];
    let read = |&kind: &Unit| {
        quantity::parse(&given, kind)
            .inspect(|&value| {
                assert!(value.is_finite());
                assert_eq!(
                    quantity::parse(&quantity::write(value, kind), kind),
                    Ok(value)
                );
            })
            .is_ok()
    };
    kinds.into_iter().filter(read).count() > 0
}

/// A table has at least one row, and can be asked about any of its rows and columns.
fn inspect(table: &Table) -> Result<(), String> {
    let rows = table.rows().count();
    assert!(rows > 0 && table.width() > 0);
    for column in 0..table.width() {
        assert_ne!(table.unit(column), Some(""));
    }
    assert!(!table.place(rows - 1).is_empty());
    table.header_units(|unit| quantity::unit_size(unit, Unit::Length).ok());
    table.mentions_percent();
    table.starts_block(rows - 1);
    table.check_finite(&[table.width() - 1])
}

fn text_table(bytes: &[u8]) -> bool {
    let read = |decimal| table::interpret(bytes, decimal, None, inspect).is_ok();
    [None, Some("comma"), Some("point")]
        .map(read)
        .contains(&true)
}

fn named_table(bytes: &[u8]) -> bool {
    let wanted = |name: &str| {
        ["s", "bet", "alf", "d"]
            .iter()
            .any(|start| name.to_lowercase().starts_with(start))
    };
    table::interpret(bytes, None, Some(wanted), inspect).is_ok()
}

fn sdds(bytes: &[u8]) -> bool {
    table::interpret(&[b"SDDS1\n", bytes].concat(), None, None, inspect).is_ok()
}

fn epics(bytes: &[u8]) -> bool {
    let as_waveform = |table: &Table| match table.readings {
        0 => Err("it is a plain table".into()),
        _ => inspect(table),
    };
    table::interpret(bytes, None, None, as_waveform).is_ok()
}

/// A document keeps within the limit on nesting, and the line of each top key can be found.
fn yaml_document(bytes: &[u8]) -> bool {
    fn depth(value: &serde_yaml::Value) -> usize {
        let items = value.as_sequence().into_iter().flatten();
        let entries = value
            .as_mapping()
            .into_iter()
            .flat_map(|entries| entries.values());
        items
            .chain(entries)
            .map(|inner| 1 + depth(inner))
            .max()
            .unwrap_or(0)
    }
    let Ok(document) = text::decode(bytes) else {
        return false;
    };
    let Ok(value) = yaml::parse(&document) else {
        return false;
    };
    assert!(depth(&value) <= 32);
    for (key, inner) in value.as_mapping().into_iter().flatten().take(3) {
        let key = key.as_str().expect("a key that is text");
        yaml::line_of(&document, &[key.into()]);
        table::inline::text(inner).ok();
    }
    true
}
