//! From an equilibrium to numbers.
//!
//! Each table's columns are listed once, with their units and definitions, beside the code that
//! fills them.

pub mod bunch;
mod cavity;
pub mod growth;
mod peaks;
pub mod point;
pub mod profile;

pub mod touschek;

use crate::columns::{Better, Column};

use crate::units::Unit;

/// A column, and how its value follows from a `T`.
struct Metric<T> {
    name: &'static str,
    label: &'static str,
    unit: Unit,
    definition: &'static str,
    stepwise: bool,
    better: Option<Better>,
    value: fn(&T) -> f64,
}

impl<T> Metric<T> {
    const fn new(
        [name, label]: [&'static str; 2],
        unit: Unit,
        definition: &'static str,
        value: fn(&T) -> f64,
    ) -> Self {
        Self {
            name,
            label,
            unit,
            definition,
            stepwise: false,
            better: None,
            value,
        }
    }

    const fn stepwise(self) -> Self {
        Self {
            stepwise: true,
            ..self
        }
    }

    const fn better(self, side: Better) -> Self {
        Self {
            better: Some(side),
            ..self
        }
    }

    fn column(&self) -> Column {
        Column {
            better: self.better,
            stepwise: self.stepwise,
            ..Column::new(self.name, self.unit, self.definition).labelled(self.label)
        }
    }

    fn of(&self, source: &T) -> f64 {
        (self.value)(source)
    }
}
