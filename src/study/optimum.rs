//! Rows of a search's results, judged against their searches' goals.

use crate::Spec;
use crate::spec::{Goal, Point, Rank};
use crate::store::Table;
use crate::store::tally::{Row, row_of};

#[derive(Clone, Debug)]
pub struct Optimum {
    pub row: Row,
    pub goal: Goal,
    rank: Rank,
}

impl Optimum {
    pub fn all<'a>(spec: &'a Spec, table: &'a Table) -> impl Iterator<Item = Self> + 'a {
        // The rows of one search stand together, and share its goal.
        let mut last: Option<(f64, Goal)> = None;
        (0..table.rows()).filter_map(move |index| {
            let (row, search) = (row_of(table, index), table.number("search", index));
            if last.as_ref().is_none_or(|last| last.0 != search) {
                last = Some((search, Point::of_row(spec, &row).goal().ok()??));
            }
            let goal = last.as_ref()?.1.clone();
            let values: Vec<f64> = spec
                .columns
                .iter()
                .map(|column| table.number(&column.name, index))
                .collect();
            let rank = goal.rank(&values, table.text("status", index) == Some("converged"));
            Some(Self { row, goal, rank })
        })
    }

    pub fn is_feasible(&self) -> bool {
        self.rank.is_feasible()
    }

    /// The best feasible one, or else the nearest to feasible.
    pub fn best(optima: impl Iterator<Item = Self>) -> Option<Self> {
        optima.min_by(|a, b| a.rank.compare(&b.rank))
    }
}
