//! One row of a table, by the names of its columns.

use std::collections::BTreeMap;
use std::ops::Deref;

use serde::{Deserialize, Serialize};

use super::Table;

/// One row of a table. It reads as a map of the numbers that are not null.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Row {
    numbers: BTreeMap<String, f64>,
    texts: BTreeMap<String, String>,
}

impl Row {
    pub fn of(table: &Table, row: usize) -> Self {
        let numbers = table
            .names()
            .map(|name| (name.to_owned(), table.number(name, row)));
        let texts = table
            .names()
            .filter_map(|name| Some((name.to_owned(), table.text(name, row)?.to_owned())));
        Self {
            numbers: numbers.filter(|cell| cell.1.is_finite()).collect(),
            texts: texts.filter(|cell| !cell.1.is_empty()).collect(),
        }
    }

    /// The number in a column, or NaN for a null.
    pub fn number(&self, name: &str) -> f64 {
        self.get(name).copied().unwrap_or(f64::NAN)
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        self.texts.get(name).map(String::as_str)
    }
}

impl Deref for Row {
    type Target = BTreeMap<String, f64>;

    fn deref(&self) -> &Self::Target {
        &self.numbers
    }
}

/// The rows that lead a ranking.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Leaders {
    /// The best few of those within the constraints.
    pub feasible: Vec<Row>,
    /// The best of all, if it is outside them.
    pub excluded: Option<Row>,
}
