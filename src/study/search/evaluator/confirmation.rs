//! The end of a search: its best design is confirmed from a cold start, and given its margins.

use rayon::prelude::*;

use super::{Ask, Evaluation, Evaluator, Trial};
use crate::columns::{RATE, STABLE};
use crate::equilibrium::Status;
use crate::spec::column_index;
use crate::study::rows::{Details, Rows};
use crate::study::search::margins::{self, Probe};

/// The most designs that are solved from a cold start at the end, until one is confirmed.
const MOST_CONFIRMATIONS: usize = 8;

/// A cold solve confirms a design if its objective is no worse by this fraction, and its violation by
/// this factor. Two solves of one equilibrium agree better than that.
const SAME_OBJECTIVE: f64 = 1e-4;
const SAME_VIOLATION: f64 = 1.001;

impl Evaluator<'_> {
    /// Confirms the best design by solving it as `best.yaml` would be, and stores it as the
    /// optimum. One that a cold start does not confirm gives way to the next that lies safely
    /// within the constraints.
    pub fn close(mut self) {
        let mut candidates = self.trials.clone();
        candidates.retain(|trial| !trial.is_screened);
        candidates.sort_by(Trial::compare);
        let mut winner = None::<(Evaluation, Trial)>;
        let ask = Ask {
            details: Details::of(self.context.spec),
            ..Ask::default()
        };
        self.anchor = (Vec::new(), Some(None));
        for attempt in 0..MOST_CONFIRMATIONS {
            let next = candidates
                .iter()
                .position(|trial| attempt == 0 || trial.is_safe)
                .unwrap_or(0);
            let claimed = candidates[next].clone();
            // Each retry passes over twice as many candidates, to get away from a branch that a
            // cold start does not reach.
            candidates.drain(..candidates.len().min(next + (1 << attempt)));
            let evaluation = self
                .evaluate_all(std::slice::from_ref(&claimed.values), ask)
                .remove(0);
            let found = self.trials[self.trials.len() - 1].clone();
            let claimed = claimed.rank;
            let rank = found.rank;
            let as_good =
                rank.objective <= claimed.objective + SAME_OBJECTIVE * claimed.objective.abs();
            let confirmed = rank.violation <= claimed.violation * SAME_VIOLATION
                && (as_good || !claimed.is_feasible());
            winner = winner
                .filter(|winner| winner.1.compare(&found).is_le())
                .or(Some((evaluation, found)));
            if confirmed || candidates.is_empty() || self.used() >= self.goal.budget {
                break;
            }
        }
        let Some((Evaluation { number, rows, .. }, trial)) = winner else {
            return;
        };
        let mut rows = rows
            .or_else(|| self.solve(number, &trial.values, ask).1)
            .unwrap_or_default();
        let feasible = self
            .goal
            .rank(&rows.values, rows.failure().is_none())
            .is_feasible();
        rows.margins = self.margins(&trial.values).unwrap_or_default();
        self.journal.close(number, &rows, feasible);
    }

    /// For each variable of a stable design, how far it can fall and how far it can rise. These
    /// solves are no evaluations of the search, and get no rows.
    fn margins(&self, values: &[f64]) -> Option<Vec<f64>> {
        let spec = self.context.spec;
        let [rate, stable] = [RATE, STABLE].map(|name| column_index(&spec.columns, name).ok());
        let (rate, stable) = rate.zip(stable)?;
        let mut optimum = Rows::default();
        let start = self.with_worker(values, |worker| {
            worker.solve(0, false, Details::NOMINAL, &mut optimum);
            worker.analyser.start()
        });
        if optimum.values[stable] != 1.0 {
            return None;
        }
        let probe = |moved: &[f64]| {
            if self.context.progress.is_stopped() {
                return Probe::OutOfReach;
            }
            let mut rows = Rows::default();
            self.with_worker(moved, |worker| {
                worker.analyser.start_from(&start);
                worker.solve(0, true, Details::NOMINAL, &mut rows)
            });
            match rows.failure() {
                Some(failure) if failure.status == Status::Invalid => Probe::OutOfReach,
                _ => Probe::GrowthRate(rows.values[rate]),
            }
        };
        let margin = |entry: usize| {
            let index = entry / 2;
            let direction = [-1.0, 1.0][entry % 2];
            let mut moved = values.to_vec();
            margins::distance(&spec.variables[index], optimum.values[rate], |distance| {
                moved[index] = values[index] + direction * distance;
                probe(&moved)
            })
        };
        Some((0..2 * values.len()).into_par_iter().map(margin).collect())
    }
}
