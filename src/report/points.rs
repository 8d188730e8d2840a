//! Reads the rows that figures show, each with its verdict.

use super::border::Standing;
use crate::columns::{MODE_KIND, STABLE};
use crate::store::{Kind, Snapshot};
use crate::{Error, Spec};

pub struct Points<'a> {
    spec: &'a Spec,
    kind: Kind,
    /// The column that places a row.
    place: &'static str,
}

pub struct Point<'a> {
    pub place: u64,
    /// Whether the point did not converge, or is a search with nothing feasible.
    pub failed: bool,
    /// The column that tests its stability, and whether it passes.
    pub test: f64,
    pub passes: bool,
    /// The place of the point's fastest mode among the names of the modes. The first place is for
    /// the floor.
    pub mode_kind: usize,
    pub values: &'a [f64],
}

/// How a solved point stands to the test of stability.
pub fn standing(spec: &Spec, passes: bool, test: f64, mode_kind: usize) -> Standing {
    let is_at_the_floor = spec.outline.stability && mode_kind == 0;
    Standing {
        passes,
        excess: test - spec.stability_test().1,
        mode: (!is_at_the_floor && !test.is_nan()).then_some(mode_kind),
    }
}

impl<'a> Points<'a> {
    /// The points of a scan, or the optima of its searches.
    pub fn of_grid(spec: &'a Spec) -> Self {
        Self {
            spec,
            kind: Kind::of_results(spec.study()),
            place: spec.study().grid_column(),
        }
    }

    pub fn of_search(spec: &'a Spec) -> Self {
        Self {
            spec,
            kind: Kind::Points,
            place: "point",
        }
    }

    /// Gives `take` each row whose place is `wanted`, with the values of these columns. Returns the
    /// names of the modes.
    pub fn read(
        &self,
        snapshot: &Snapshot,
        names: &[String],
        wanted: impl Fn(u64) -> bool,
        mut take: impl FnMut(Point),
    ) -> Result<Vec<String>, Error> {
        let (test, threshold) = self.spec.stability_test();
        let mut read: Vec<&str> = names
            .iter()
            .map(String::as_str)
            .chain([test, "residual", "feasible", STABLE, MODE_KIND, self.place])
            .collect();
        read.sort_unstable();
        read.dedup();
        let mut mode_kinds = vec!["all modes well damped".to_owned()];
        let mut values = Vec::new();
        for batch in snapshot.batches(self.kind, Some(&read))? {
            let batch = batch?;
            let columns: Vec<_> = names.iter().map(|name| batch.numbers(name)).collect();
            let [tests, residuals, feasible, stable] =
                [test, "residual", "feasible", STABLE].map(|name| batch.numbers(name));
            for (row, &place) in batch
                .numbers(self.place)
                .unwrap_or_default()
                .iter()
                .enumerate()
                .filter(|(_, place)| wanted(**place as u64))
            {
                let cell = |column: Option<&[f64]>| column.map_or(f64::NAN, |column| column[row]);
                values.clear();
                values.extend(columns.iter().copied().map(cell));
                let mode_kind = batch
                    .text(MODE_KIND, row)
                    .filter(|name| !name.is_empty())
                    .map_or(0, |name| {
                        mode_kinds
                            .iter()
                            .position(|known| known == name)
                            .unwrap_or_else(|| {
                                mode_kinds.push(name.into());
                                mode_kinds.len() - 1
                            })
                    });
                take(Point {
                    place: place as u64,
                    failed: cell(residuals).is_nan() || cell(feasible) == 0.0,
                    test: cell(tests),
                    passes: cell(tests) < threshold && cell(stable) != 0.0,
                    mode_kind,
                    values: &values,
                });
            }
        }
        Ok(mode_kinds)
    }
}
