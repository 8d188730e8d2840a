//! Rows of a search's results, judged against their searches' goals.

use crate::Spec;
use crate::spec::{Goal, Point};
use crate::store::Table;
use crate::store::tally::{Row, row_of};

#[derive(Clone, Debug)]
pub struct Optimum {
    pub row: Row,
    pub goal: Goal,
    pub feasible: bool,
    /// Lower is better: how far it is from feasible, and then its objective.
    rank: (f64, f64),
}

impl Optimum {
    pub fn all<'a>(spec: &'a Spec, optima: &'a Table) -> impl Iterator<Item = Self> + 'a {
        (0..optima.rows()).filter_map(|index| {
            let row = row_of(optima, index);
            let goal = Point::of_row(spec, |name| row.get(name).copied())
                .goal()
                .ok()??;
            let values: Vec<f64> = spec
                .columns
                .iter()
                .map(|column| optima.number(&column.name, index))
                .collect();
            let rank = goal.rank(&values, optima.text("status", index) == Some("converged"));
            Some(Self {
                feasible: rank.0 == 0.0,
                row,
                goal,
                rank,
            })
        })
    }

    /// The best feasible one, or else the nearest to feasible.
    pub fn best(optima: impl Iterator<Item = Self>) -> Option<Self> {
        optima.min_by(|a, b| {
            a.rank
                .0
                .total_cmp(&b.rank.0)
                .then(a.rank.1.total_cmp(&b.rank.1))
        })
    }
}
