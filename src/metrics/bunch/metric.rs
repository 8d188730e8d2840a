//! All that is declared of one metric of a bunch, and the columns that follow from it.

use super::measured::{Beam, Measured, Shape};
use crate::columns::{Better, Column, Outline, lowered};
use crate::units::Unit;

pub struct BunchMetric {
    /// The metric's column in `bunches.parquet`.
    pub name: &'static str,
    /// The metric's name in words, for figures.
    pub label: &'static str,
    pub unit: Unit,
    pub definition: &'static str,
    pub source: Source,
    /// The metric has columns only in a study that passes this test.
    pub needs: Option<fn(&Outline) -> bool>,
    /// The columns that it gives `points.parquet`.
    pub summaries: &'static [Summary],
    /// The summaries' columns stand in rising order of this number, which keeps released columns
    /// where they were.
    pub place: u8,
    /// Whether the summary stands before the unit in a column's name, as in `length_mean_m`.
    pub unit_last: bool,
    pub better: Option<Better>,
    /// Whether the metric lies flat at zero or moves in steps, which leaves a search no slope.
    pub stepwise: bool,
    /// The report draws it along the train.
    pub drawn: bool,
}

/// What a declaration leaves out: a plain number, with no summary and no figure.
pub const PLAIN: BunchMetric = BunchMetric {
    name: "",
    label: "",
    unit: Unit::Number,
    definition: "",
    source: Source::Shape(|_| f64::NAN),
    needs: None,
    summaries: &[],
    place: u8::MAX,
    unit_last: false,
    better: None,
    stepwise: false,
    drawn: false,
};

#[derive(Clone, Copy)]
pub enum Source {
    /// Appends the value of each bunch. One call for all of them lets the compiler use vectors.
    Measured(fn(&[Measured], &mut Vec<f64>)),
    Shape(fn(&Shape) -> f64),
}

/// A number that stands for all bunches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Summary {
    Min,
    Mean,
    Max,
    Spread,
}

impl BunchMetric {
    pub fn applies_to(&self, outline: &Outline) -> bool {
        self.needs.is_none_or(|needs| needs(outline))
    }

    pub fn column(&self) -> Column {
        Column::new(self.name, self.unit, self.definition).labelled(self.label)
    }

    /// Appends its value for each bunch.
    pub fn values(&self, beam: &Beam, values: &mut Vec<f64>) {
        match self.source {
            Source::Measured(of_all) => of_all(beam.bunches, values),
            Source::Shape(of_one) => values.extend(beam.shapes().iter().map(of_one)),
        }
    }

    pub fn summary_column(&self, summary: Summary) -> Column {
        let (ending, words) = match summary {
            Summary::Min => ("min", "Least"),
            Summary::Mean => ("mean", "Mean"),
            Summary::Max => ("max", "Greatest"),
            Summary::Spread => ("spread", "Range"),
        };
        let is_lifetime = self.label.to_lowercase().contains("lifetime");
        let qualifier = match summary {
            Summary::Min if is_lifetime => "Worst-bunch",
            Summary::Max if is_lifetime => "Best-bunch",
            Summary::Min => "Smallest",
            Summary::Mean => "Mean",
            Summary::Max => "Largest",
            Summary::Spread => "Range of the",
        };
        let suffix = if self.unit_last {
            self.unit.column_suffix()
        } else {
            ""
        };
        let stem = self.name.strip_suffix(suffix).unwrap_or(self.name);
        let unit = if self.unit == Unit::Whole && summary == Summary::Mean {
            Unit::Number
        } else {
            self.unit
        };
        Column {
            stepwise: self.stepwise,
            better: if summary == Summary::Spread {
                Some(Better::Less)
            } else {
                self.better
            },
            ..Column::new(
                format!("{stem}_{ending}{suffix}"),
                unit,
                format!("{words} over the bunches of `{}`", self.name),
            )
            .labelled(format!("{qualifier} {}", lowered(self.label)))
        }
    }
}

/// The least, the mean and the greatest of some values. All three are NaN if any value is.
#[derive(Clone, Copy)]
pub struct Extent {
    pub least: f64,
    pub mean: f64,
    pub greatest: f64,
}

impl Extent {
    #[inline(always)]
    pub fn of(values: &[f64]) -> Self {
        // This many running results side by side fill the processor's vectors.
        const WAYS: usize = 8;
        let [mut least, mut sums, mut greatest] =
            [f64::MAX, 0.0, f64::MIN].map(|start| [start; WAYS]);
        let mut take = |way: usize, value: f64| {
            least[way] = if least[way] < value {
                least[way]
            } else {
                value
            };
            greatest[way] = if greatest[way] > value {
                greatest[way]
            } else {
                value
            };
            sums[way] += value;
        };
        let (chunks, rest) = values.as_chunks::<WAYS>();
        for chunk in chunks {
            (0..WAYS).for_each(|way| take(way, chunk[way]));
        }
        rest.iter()
            .enumerate()
            .for_each(|(way, &value)| take(way, value));
        let mean = sums.iter().sum::<f64>() / values.len() as f64;
        if mean.is_nan() {
            return Self {
                least: mean,
                mean,
                greatest: mean,
            };
        }
        let least = least.into_iter().fold(f64::MAX, f64::min);
        let greatest = greatest.into_iter().fold(f64::MIN, f64::max);
        // Rounding must not put the mean of equal values outside them.
        Self {
            least,
            mean: mean.max(least).min(greatest),
            greatest,
        }
    }

    pub fn summary(self, summary: Summary) -> f64 {
        match summary {
            Summary::Min => self.least,
            Summary::Mean => self.mean,
            Summary::Max => self.greatest,
            Summary::Spread => self.greatest - self.least,
        }
    }
}
