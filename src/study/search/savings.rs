//! The work that a search leaves out of an evaluation, where it hardly bears on the optimum.
//!
//! A row of `points.parquet` never holds a value that the same design alone would not give. What was
//! left out, or found from too few samples, is null there, and `message` says so.

use crate::Spec;
use crate::spec::{Goal, Rank};
use crate::study::journal::Entry;
use crate::study::rows::Rows;

/// The first look over the box takes this fraction of the samples, but no fewer than leave one beyond
/// a percentile of 5%. It is not worth a stage of its own unless it halves the work.
const FIRST_FRACTION: usize = 8;
const FEWEST_SAMPLES: usize = 20;

#[derive(Clone, Copy, Debug, Default)]
pub struct Savings {
    /// The number of samples, if it is not the spec's.
    pub samples: Option<usize>,
    /// The objective that a design must beat to get its growth rates, as in a [`Rank`].
    pub bar: Option<f64>,
}

/// The samples of a search's first look, if that takes fewer than all. Few samples can favour a peak that is
/// slightly lower than the best, so only a search that needs growth rates takes that risk.
pub fn first_samples(spec: &Spec, goal: &Goal, all: usize) -> Option<usize> {
    let is_dear = goal.needs_growth(&spec.columns);
    Some((all / FIRST_FRACTION).max(FEWEST_SAMPLES)).filter(|few| is_dear && 2 * few <= all)
}

/// Whether the growth rates only decide if a design is feasible, so that its objective can rule it out
/// without them.
pub fn can_screen(spec: &Spec, goal: &Goal) -> bool {
    !spec.columns[goal.objective].needs_growth && goal.needs_growth(&spec.columns)
}

/// The rank of a row that has no growth rates, if those turn out as well as they can.
pub fn best_possible_rank(spec: &Spec, goal: &Goal, row: &[f64], converged: bool) -> Rank {
    let mut without = goal.clone();
    without
        .constraints
        .retain(|constraint| !spec.columns[constraint.column].needs_growth);
    without.rank(row, converged)
}

/// Takes the values that are not final out of an evaluation's row. Returns whether there were any.
pub fn withhold(spec: &Spec, savings: Savings, entry: &Entry, rows: &mut Rows) -> bool {
    if !entry.converged {
        return false;
    }
    if entry.is_screened {
        for (value, column) in rows.values.iter_mut().zip(&spec.columns) {
            if column.needs_growth {
                *value = f64::NAN;
            }
        }
        rows.remark("no growth rate was sought, since the design could not beat the best so far");
    }
    if let Some((samples, tolerances)) = savings.samples.zip(spec.tolerances.as_ref()) {
        let first = rows.values.len() - tolerances.statistics.len();
        rows.values[first..].fill(f64::NAN);
        rows.remark(&format!(
            "the search took a first look with only {samples} samples, so the row has no statistics"
        ));
    }
    entry.is_screened || savings.samples.is_some()
}
