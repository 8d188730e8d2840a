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
pub mod statistics;
pub mod touschek;

use crate::equilibrium::Equilibrium;
use crate::stability::growth::Growth;
use crate::units::Unit;

/// All that has been found out about a point.
#[derive(Clone, Copy)]
pub struct Findings<'a> {
    pub equilibrium: &'a Equilibrium<'a>,
    /// Of one period of the fill.
    pub bunches: &'a [bunch::Bunch],
    pub loop_gain: Option<f64>,
    pub growth: Option<&'a Growth>,
}

/// A column of a results table.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: String,
    pub unit: Unit,
    pub definition: String,
    /// It changes in steps or lies flat at zero, which leaves a search no slope to follow.
    pub stepwise: bool,
}

impl Column {
    pub fn new(name: impl Into<String>, unit: Unit, definition: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            unit,
            definition: definition.into(),
            stepwise: false,
        }
    }

    pub fn stepwise(self) -> Self {
        Self {
            stepwise: true,
            ..self
        }
    }
}

/// A column, and how its value follows from a `T`.
struct Metric<T> {
    name: &'static str,
    unit: Unit,
    definition: &'static str,
    stepwise: bool,
    value: fn(&T) -> f64,
}

impl<T> Metric<T> {
    const fn new(
        name: &'static str,
        unit: Unit,
        definition: &'static str,
        value: fn(&T) -> f64,
    ) -> Self {
        Self {
            name,
            unit,
            definition,
            stepwise: false,
            value,
        }
    }

    const fn stepwise(self) -> Self {
        Self {
            stepwise: true,
            ..self
        }
    }

    fn column(&self) -> Column {
        Column {
            stepwise: self.stepwise,
            ..Column::new(self.name, self.unit, self.definition)
        }
    }

    fn of(&self, source: &T) -> f64 {
        (self.value)(source)
    }
}

/// What the columns depend on, which is the same at every point of a study.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outline {
    /// The cavities that are tuned to a harmonic.
    pub tuned: Vec<TunedCavity>,
    /// Whether the ring has a reference lifetime or optics, and whether optics.
    pub absolute_lifetime: bool,
    pub optics: bool,
    pub stability: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TunedCavity {
    pub name: String,
    /// Its place among the machine's cavities.
    pub index: usize,
    pub active: bool,
}
