//! Evaluates batches of designs in parallel, and remembers how each one ranked.
//!
//! An evaluation starts from the cold solution at an anchor nearby, and from nothing else. Its
//! result is therefore the same on any thread, and after any resumption.

use std::sync::Mutex;

use rayon::prelude::*;

use super::context::Context;
use super::journal::{Entry, Journal};
use super::margins::{self, Probe};
use crate::columns::{RATE, STABLE};
use crate::equilibrium::Status;
use crate::metrics::growth;
use crate::spec::{Goal, Point, Rank, column_index};
use crate::study::analyser::Start;
use crate::study::rows::{Details, Rows};
use crate::study::worker::Worker;
use crate::units::Unit;

/// Differences between neighbouring designs need more digits than a table does.
const SLOPE_TOLERANCE: f64 = 1e-8;

/// The most designs that are solved from a cold start at the end, until one is confirmed.
const MOST_CONFIRMATIONS: usize = 8;

/// A cold solve confirms a design if its objective is no worse by this fraction, and its violation by
/// this factor. Two solves of one equilibrium agree better than that.
const SAME_OBJECTIVE: f64 = 1e-4;
const SAME_VIOLATION: f64 = 1.001;

#[derive(Clone, Debug)]
pub struct Trial {
    pub values: Vec<f64>,
    pub rank: Rank,
    /// Whether it lies within every constraint by half the constraint's margin.
    is_safe: bool,
}

impl Trial {
    pub fn compare(&self, other: &Self) -> std::cmp::Ordering {
        self.rank.compare(&other.rank)
    }
}

struct Evaluation {
    number: u64,
    entry: Entry,
    /// The evaluation's rows. There are none if it was replayed from a stored run.
    rows: Option<Rows>,
}

pub struct Evaluator<'a> {
    context: Context<'a>,
    point: Point<'a>,
    pub goal: Goal,
    journal: Journal<'a>,
    pub trials: Vec<Trial>,
    /// The values of the design from which warm solves start, and its solution once that has been
    /// needed. It has none if it does not converge.
    anchor: (Vec<f64>, Option<Option<Start>>),
    idle: Mutex<Vec<Worker<'a>>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(context: Context<'a>, point: Point<'a>, goal: Goal, journal: Journal<'a>) -> Self {
        Self {
            context,
            point,
            goal,
            journal,
            trials: Vec::new(),
            anchor: (Vec::new(), Some(None)),
            idle: Mutex::default(),
        }
    }

    /// Evaluates the spec's own design, from a cold start.
    pub fn start(&mut self, values: Vec<f64>) {
        self.evaluate(&[values], false);
    }

    /// The evaluations that the methods may still use. One is kept back to confirm the optimum.
    pub fn remaining(&self) -> usize {
        if self.context.progress.is_stopped() {
            0
        } else {
            self.goal.budget.saturating_sub(self.trials.len() + 1)
        }
    }

    /// Whether the goal names a column that has no slope to follow.
    pub fn is_stepwise(&self) -> bool {
        self.goal
            .columns()
            .any(|column| self.context.spec.columns[column].stepwise)
    }

    /// Whether the goal names a growth rate, whose resolution changes in small steps.
    pub fn follows_growth(&self) -> bool {
        self.goal
            .columns()
            .any(|column| self.context.spec.columns[column].unit == Unit::Rate)
    }

    /// Moves the anchor here, unless it is within this distance. Returns whether it moved.
    pub fn anchor_near(&mut self, values: &[f64], distance: f64) -> bool {
        let far = self.anchor.0.is_empty()
            || super::space::distance(&self.context.spec.variables, values, &self.anchor.0)
                > distance;
        if far {
            self.anchor = (values.to_vec(), None);
        }
        far
    }

    pub fn best(&self) -> &Trial {
        self.trials
            .iter()
            .min_by(|a, b| a.compare(b))
            .unwrap_or(&self.trials[0])
    }

    /// Results for as many of the designs as the budget allows.
    pub fn evaluate(&mut self, designs: &[Vec<f64>], with_pieces: bool) -> Vec<Entry> {
        let designs = &designs[..designs
            .len()
            .min(self.remaining().max(usize::from(self.trials.is_empty())))];
        let mut entries = Vec::new();
        // Between chunks the results are sent on, so that a crash loses few of them.
        let each = if self.context.spec.tolerances.is_some() {
            1
        } else {
            8
        };
        for chunk in designs.chunks(each * rayon::current_num_threads()) {
            entries.extend(
                self.evaluate_all(chunk, with_pieces, Details::default())
                    .into_iter()
                    .map(|done| done.entry),
            );
        }
        entries
    }

    fn evaluate_all(
        &mut self,
        designs: &[Vec<f64>],
        with_pieces: bool,
        details: Details,
    ) -> Vec<Evaluation> {
        let numbered: Vec<_> = designs
            .iter()
            .map(|values| self.journal.number(values, with_pieces))
            .collect();
        if self.anchor.1.is_none() && numbered.iter().any(|(_, stored)| stored.is_none()) {
            let seed = self.with_worker(&self.anchor.0, |worker| {
                worker
                    .solve(0, false, Details::NOMINAL, &mut Rows::default())
                    .then(|| worker.analyser.start())
            });
            self.anchor.1 = Some(seed);
        }
        let this = &*self;
        let solve = |(values, (number, stored)): (&Vec<f64>, (u64, Option<Entry>))| {
            (
                number,
                stored.map_or_else(
                    || this.solve(number, values, with_pieces, details),
                    |entry| (entry, None),
                ),
            )
        };
        let solved: Vec<_> = designs.par_iter().zip(numbered).map(solve).collect();
        let mut entries = Vec::new();
        for (values, (number, (entry, rows))) in designs.iter().zip(solved) {
            rows.iter()
                .for_each(|rows| self.journal.add(number, rows, &entry.pieces));
            self.trials.push(Trial {
                values: values.clone(),
                rank: self.goal.rank(&entry.row, entry.converged),
                is_safe: self.goal.constraints.iter().all(|constraint| {
                    constraint.excess_in(&entry.row) <= -0.5 * constraint.margin()
                }),
            });
            entries.push(Evaluation {
                number,
                entry,
                rows,
            });
        }
        entries
    }

    fn with_worker<T>(&self, values: &[f64], work: impl FnOnce(&mut Worker<'a>) -> T) -> T {
        let mut worker = self
            .idle
            .lock()
            .ok()
            .and_then(|mut idle| idle.pop())
            .unwrap_or_else(|| {
                Worker::new(self.context.spec, self.point.clone(), self.context.progress)
            });
        values.iter().enumerate().for_each(|(index, &value)| {
            worker
                .point
                .set(self.context.spec.axes.len() + index, value)
        });
        worker.tolerance = f64::MAX;
        let result = work(&mut worker);
        if let Ok(mut idle) = self.idle.lock() {
            idle.push(worker);
        }
        result
    }

    fn solve(
        &self,
        number: u64,
        values: &[f64],
        with_pieces: bool,
        details: Details,
    ) -> (Entry, Option<Rows>) {
        self.with_worker(values, |worker| {
            let mut rows = Rows::default();
            let seed = self.anchor.1.as_ref().and_then(Option::as_ref);
            seed.into_iter()
                .for_each(|seed| worker.analyser.start_from(seed));
            worker.tolerance = if with_pieces {
                SLOPE_TOLERANCE
            } else {
                f64::MAX
            };
            worker.modes = if with_pieces && self.follows_growth() {
                growth::PIECES
            } else {
                1
            };
            let converged = worker.solve(number, seed.is_some(), details, &mut rows);
            self.context.progress.count(0, converged);
            let functions = [(self.goal.objective, !self.goal.maximize)]
                .into_iter()
                .chain(
                    self.goal
                        .constraints
                        .iter()
                        .map(|constraint| (constraint.column, constraint.is_upper)),
                );
            let of_column = |(column, greatest): (usize, bool)| {
                worker.analyser.pieces(
                    &self.context.spec.columns[column].name,
                    rows.values[column],
                    greatest,
                )
            };
            let pieces = functions
                .filter(|_| with_pieces && converged)
                .map(of_column)
                .collect();
            (
                Entry {
                    row: rows.values.clone(),
                    converged,
                    pieces,
                },
                Some(rows),
            )
        })
    }

    /// Confirms the best design by solving it as `best.yaml` would be, and stores it as the
    /// optimum. One that a cold start does not confirm gives way to the next that lies safely
    /// within the constraints.
    pub fn close(mut self) {
        let mut candidates = self.trials.clone();
        candidates.sort_by(Trial::compare);
        let mut winner = None::<(Evaluation, Trial)>;
        let details = Details::of(self.context.spec);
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
                .evaluate_all(std::slice::from_ref(&claimed.values), false, details)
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
            if confirmed || candidates.is_empty() || self.trials.len() >= self.goal.budget {
                break;
            }
        }
        let Some((Evaluation { number, rows, .. }, trial)) = winner else {
            return;
        };
        let mut rows = rows
            .or_else(|| self.solve(number, &trial.values, false, details).1)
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
