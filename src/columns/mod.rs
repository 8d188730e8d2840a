//! What a column of a results table is, apart from how its values are found.
//!
//! A spec names columns in its goals, and the store writes them, so both need this much. `metrics`
//! declares the columns themselves, and `statistics` derives percentiles from any of them.

pub mod statistics;

use crate::units::Unit;

/// The columns that have a meaning of their own to searches and summaries.
pub const RATE: &str = "growth_rate_per_s";
pub const RATE_ERROR: &str = "growth_rate_error_per_s";
pub const STABLE: &str = "stable";
/// The column of text that names a mode.
pub const MODE_KIND: &str = "growth_motion";

/// The column with the growth rate of the modes of one number.
pub fn rate_of_mode(number: usize) -> String {
    format!("growth_rate_mode_{number}_per_s")
}

/// The mode number, if the column is such a rate or one of its percentiles.
pub fn mode_of_rate(column: &str) -> Option<usize> {
    let stem = statistics::stem(column).unwrap_or(column);
    stem.strip_prefix("growth_rate_mode_")?
        .strip_suffix("_per_s")?
        .parse()
        .ok()
}

/// The column with the error of a growth rate, or of one of its percentiles. Other columns have none.
pub fn error_of_rate(column: &str) -> Option<String> {
    let stem = statistics::stem(column).unwrap_or(column);
    (stem == RATE || mode_of_rate(stem).is_some()).then(|| stem.replace("_per_s", "_error_per_s"))
}

/// Gives the metrics that a point of such a study has.
pub type Catalogue = fn(&Outline) -> Vec<Column>;

/// The side on which a metric is better. A sample that failed counts on the other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Better {
    More,
    Less,
}

/// A column of a results table.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: String,
    /// The column's name in words, for figures and tables.
    pub label: String,
    pub unit: Unit,
    pub definition: String,
    /// Whether the column changes in steps or lies flat at zero, which leaves a search no slope to
    /// follow.
    pub stepwise: bool,
    pub better: Option<Better>,
    /// Whether it takes the growth rates to find the column, which cost far more than the rest.
    pub needs_growth: bool,
    /// Whether its numbers stand for names, which the tables hold in their place.
    pub is_text: bool,
}

impl Column {
    pub fn new(name: impl Into<String>, unit: Unit, definition: impl Into<String>) -> Self {
        let name = name.into();
        Self {
            label: capitalised(
                &name
                    .strip_suffix(unit.column_suffix())
                    .unwrap_or(&name)
                    .replace('_', " "),
            ),
            name,
            unit,
            definition: definition.into(),
            stepwise: false,
            better: None,
            needs_growth: false,
            is_text: false,
        }
    }

    /// Gives it a label in place of the words of its name.
    pub fn labelled(self, label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            ..self
        }
    }

    /// Its label with its name, as a caption starts.
    pub fn title(&self) -> String {
        format!("{} ({})", self.label, self.name)
    }

    pub fn stepwise(self) -> Self {
        Self {
            stepwise: true,
            ..self
        }
    }
}

/// The words as they stand at the head of a label.
pub fn capitalised(words: &str) -> String {
    let mut letters = words.chars();
    letters
        .next()
        .into_iter()
        .flat_map(char::to_uppercase)
        .chain(letters)
        .collect()
}

/// A label as it stands within a sentence.
pub fn lowered(label: &str) -> String {
    let mut letters = label.chars();
    if ["Touschek", "Coulomb", "RF"]
        .iter()
        .any(|name| label.starts_with(name))
    {
        return label.into();
    }
    letters
        .next()
        .into_iter()
        .flat_map(char::to_lowercase)
        .chain(letters)
        .collect()
}

/// What the columns depend on, which is the same at every point of a study.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outline {
    /// The cavities that are tuned to a harmonic.
    pub tuned: Vec<TunedCavity>,
    /// Whether the ring has a reference lifetime or optics, and whether optics.
    pub absolute_lifetime: bool,
    pub optics: bool,
    pub intrabeam: bool,
    pub stability: bool,
    /// The mode numbers that get rates of their own, and whether the coherent frequency is found.
    pub mode_numbers: Vec<usize>,
    pub spectrum: bool,
}

impl Outline {
    /// Widens it to have the columns of another too.
    pub fn include(&mut self, other: Self) {
        for cavity in other.tuned {
            match self.tuned.iter_mut().find(|own| own.name == cavity.name) {
                Some(own) => own.active |= cavity.active,
                None => self.tuned.push(cavity),
            }
        }
        for number in other.mode_numbers {
            self.mode_numbers
                .extend((!self.mode_numbers.contains(&number)).then_some(number));
        }
        self.absolute_lifetime |= other.absolute_lifetime;
        self.optics |= other.optics;
        self.intrabeam |= other.intrabeam;
        self.stability |= other.stability;
        self.spectrum |= other.spectrum;
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct TunedCavity {
    pub name: String,
    /// The cavity's place among the machine's cavities. It has none in a variant that lacks it.
    pub index: Option<usize>,
    pub active: bool,
}
