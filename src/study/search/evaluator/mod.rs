//! Evaluates batches of designs in parallel, and remembers how each one ranked.
//!
//! An evaluation starts from the cold solution at an anchor nearby, and from nothing else. Its
//! result is therefore the same on any thread, and after any resumption.

mod confirmation;

use std::sync::Mutex;

use rayon::prelude::*;

use super::pace::Pace;
use super::plan::{Plan, WITHOUT_GROWTH};
use super::savings::{self, Savings};
use crate::metrics::growth;
use crate::spec::{Goal, Point, Rank};
use crate::study::analyser::Start;
use crate::study::context::Context;
use crate::study::journal::{Entry, Journal};
use crate::study::rows::{Details, Rows};
use crate::study::worker::Worker;
use crate::units::Unit;

/// Differences between neighbouring designs need more digits than a table does.
const SLOPE_TOLERANCE: f64 = 1e-8;

#[derive(Clone, Debug)]
pub struct Trial {
    pub values: Vec<f64>,
    pub rank: Rank,
    /// Whether it was ruled out without its growth rates, so that its rank is only a bound.
    is_screened: bool,
    /// Whether it lies within every constraint by half the constraint's margin.
    is_safe: bool,
}

impl Trial {
    pub fn compare(&self, other: &Self) -> std::cmp::Ordering {
        self.rank.compare(&other.rank)
    }
}

/// What is wanted of some evaluations.
#[derive(Clone, Copy, Default)]
struct Ask {
    with_pieces: bool,
    details: Details,
    savings: Savings,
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
    /// The samples of each design, and how many of them are taken during the first look.
    samples: usize,
    few_samples: Option<usize>,
    /// The evaluations of the first look, once they no longer count among the trials.
    retired: usize,
    pace: Pace<'a>,
    /// The values of the design from which warm solves start, and its solution once that has been
    /// needed. It has none if it does not converge.
    anchor: (Vec<f64>, Option<Option<Start>>),
    idle: Mutex<Vec<Worker<'a>>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(context: Context<'a>, point: Point<'a>, goal: Goal, journal: Journal<'a>) -> Self {
        let samples = point
            .draws()
            .ok()
            .flatten()
            .map_or(0, |draws| draws.samples);
        Self {
            pace: Pace::new(context.progress, Plan::new(context.spec, &goal, samples)),
            samples,
            few_samples: None,
            retired: 0,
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

    /// Takes fewer samples from now on, if there are many.
    pub fn begin_first_look(&mut self) {
        self.few_samples = savings::first_samples(self.context.spec, &self.goal, self.samples);
    }

    pub fn is_first_look(&self) -> bool {
        self.few_samples.is_some()
    }

    /// Goes back to all samples, and forgets how designs ranked with fewer. Returns whether it did.
    pub fn end_first_look(&mut self) -> bool {
        let was_looking = self.few_samples.take().is_some();
        if was_looking {
            self.retired = self.trials.drain(1..).len();
        }
        was_looking
    }

    fn used(&self) -> usize {
        self.retired + self.trials.len()
    }

    /// The evaluations that the methods may still use. One is kept back to confirm the optimum, and
    /// during the first look a quarter of the budget.
    pub fn remaining(&self) -> usize {
        let kept = if self.is_first_look() {
            self.goal.budget.div_ceil(4) + 1
        } else {
            1
        };
        if self.context.progress.is_stopped() {
            0
        } else {
            self.goal.budget.saturating_sub(self.used() + kept)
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
        // The bar is set before the batch, so that it does not depend on how that is shared out.
        let screens = !with_pieces
            && !self.trials.is_empty()
            && savings::can_screen(self.context.spec, &self.goal);
        let best = screens.then(|| self.best().rank).filter(Rank::is_feasible);
        let ask = Ask {
            with_pieces,
            details: Details::default(),
            savings: Savings {
                samples: self.few_samples,
                bar: best.map(|best| best.objective),
            },
        };
        let mut entries = Vec::new();
        // Between chunks the results are sent on, so that a crash loses few of them.
        let each = if self.samples > 0 { 1 } else { 8 };
        for chunk in designs.chunks(each * rayon::current_num_threads()) {
            entries.extend(
                self.evaluate_all(chunk, ask)
                    .into_iter()
                    .map(|done| done.entry),
            );
        }
        entries
    }

    fn evaluate_all(&mut self, designs: &[Vec<f64>], ask: Ask) -> Vec<Evaluation> {
        let spec = self.context.spec;
        let numbered: Vec<_> = designs
            .iter()
            .map(|values| self.journal.number(values, ask.with_pieces))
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
            let (entry, rows) =
                stored.map_or_else(|| this.solve(number, values, ask), |entry| (entry, None));
            Evaluation {
                number,
                entry,
                rows,
            }
        };
        let mut solved: Vec<_> = designs.par_iter().zip(numbered).map(solve).collect();
        for (
            values,
            Evaluation {
                number,
                entry,
                rows,
            },
        ) in designs.iter().zip(&mut solved)
        {
            if let Some(rows) = rows {
                let withheld = savings::withhold(spec, ask.savings, entry, rows);
                self.journal.add(*number, rows, entry, withheld);
            }
            let machines = 1.0 + ask.savings.samples.unwrap_or(self.samples) as f64;
            let each = if entry.is_screened {
                WITHOUT_GROWTH
            } else {
                1.0
            };
            self.pace.add(machines * each, rows.is_none());
            self.trials.push(self.trial(values, entry));
        }
        solved
    }

    fn trial(&self, values: &[f64], entry: &Entry) -> Trial {
        let mut constraints = self.goal.constraints.iter();
        Trial {
            values: values.to_vec(),
            rank: if entry.is_screened {
                savings::best_possible_rank(
                    self.context.spec,
                    &self.goal,
                    &entry.row,
                    entry.converged,
                )
            } else {
                self.goal.rank(&entry.row, entry.converged)
            },
            is_screened: entry.is_screened,
            is_safe: constraints
                .all(|constraint| constraint.excess_in(&entry.row) <= -0.5 * constraint.margin()),
        }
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
        worker.modes = 1;
        worker.with_growth = true;
        let result = work(&mut worker);
        if let Ok(mut idle) = self.idle.lock() {
            idle.push(worker);
        }
        result
    }

    fn solve(&self, number: u64, values: &[f64], ask: Ask) -> (Entry, Option<Rows>) {
        let spec = self.context.spec;
        let seed = self.anchor.1.as_ref().and_then(Option::as_ref);
        self.with_worker(values, |worker| {
            worker.most_samples = ask.savings.samples.unwrap_or(usize::MAX);
            if ask.with_pieces {
                worker.tolerance = SLOPE_TOLERANCE;
                worker.modes = if self.follows_growth() {
                    growth::PIECES
                } else {
                    1
                };
            }
            let mut solve = |with_growth: bool| {
                let mut rows = Rows::default();
                seed.inspect(|seed| worker.analyser.start_from(seed));
                worker.with_growth = with_growth;
                let converged = worker.solve(number, seed.is_some(), ask.details, &mut rows);
                (rows, converged)
            };
            let screened = ask.savings.bar.and_then(|bar| {
                let (rows, converged) = solve(false);
                let rank = savings::best_possible_rank(spec, &self.goal, &rows.values, converged);
                (!rank.is_feasible() || rank.objective > bar).then_some((rows, converged))
            });
            let is_screened = screened.is_some();
            let (rows, converged) = screened.unwrap_or_else(|| solve(true));
            self.context.progress.count(0, converged);
            let entry = Entry {
                row: rows.values.clone(),
                converged,
                fate: rows.fate(),
                is_screened,
                pieces: if ask.with_pieces && converged {
                    self.pieces(worker, &rows.values)
                } else {
                    Vec::new()
                },
            };
            (entry, Some(rows))
        })
    }

    /// The pieces of the objective and of each constraint, for the design that a worker has just solved.
    fn pieces(&self, worker: &Worker, row: &[f64]) -> Vec<Vec<f64>> {
        let constraints = self.goal.constraints.iter();
        [(self.goal.objective, !self.goal.maximize)]
            .into_iter()
            .chain(constraints.map(|constraint| (constraint.column, constraint.is_upper)))
            .map(|(column, greatest)| {
                let name = &self.context.spec.columns[column].name;
                worker.analyser.pieces(name, row[column], greatest)
            })
            .collect()
    }
}
