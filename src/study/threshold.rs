//! Finds where along one parameter a constraint is lost or regained.
//!
//! The range is sampled evenly, and each change between two samples is narrowed by bisection. That
//! needs no slope, so it also finds a growth rate that leaves the floor in a jump, and the end of the
//! equilibrium. Every evaluation starts cold, so a threshold is the same from either direction.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::context::Context;
use super::journal::{Entry, Journal};
use super::rows::{Crossing, Details, Rows};
use super::worker::Worker;
use crate::columns::{mode_of_rate, statistics};
use crate::equilibrium::Status;
use crate::spec::{Point, Threshold};
use crate::store::Kind;
use crate::store::parts::{Parts, Placed};
use crate::{Error, Spec};

/// A crossing is narrowed to this fraction of the range, which takes 14 halvings at most.
const RESOLUTION: f64 = 1e-4;

/// The evaluations that a range with one crossing takes.
pub fn evaluations(threshold: &Threshold) -> f64 {
    let points = threshold.points as f64;
    points + (RESOLUTION * (points - 1.0)).recip().log2().ceil().max(0.0)
}

#[derive(Clone)]
struct Evaluation {
    number: u64,
    value: f64,
    /// Why it does not meet the constraints, unless it does.
    fault: Option<String>,
}

struct Range<'a> {
    context: Context<'a>,
    point: Point<'a>,
    threshold: Threshold,
    journal: Journal<'a>,
}

/// Finds the crossings at one point of the grid, replaying those of its evaluations that are stored.
pub fn run(context: Context, parts: &Parts, placed: &[Placed]) -> Result<(), Error> {
    let mut point = Point::new(context.spec);
    point.move_to(context.number);
    let journal = Journal::read(context, parts, placed)?;
    match point.threshold() {
        Ok(Some(threshold)) => Range {
            context,
            point,
            threshold,
            journal,
        }
        .find_crossings(),
        faulty => journal.close_invalid(point, faulty.err()),
    }
    context.progress.done.fetch_add(1, Relaxed);
    Ok(())
}

impl Range<'_> {
    fn find_crossings(mut self) {
        let Context {
            spec,
            number: search,
            progress,
            ..
        } = self.context;
        let mut samples = Vec::new();
        for values in self.samples().chunks(rayon::current_num_threads()) {
            if progress.is_stopped() {
                return;
            }
            samples.extend(self.evaluate(values));
        }
        let changes = samples
            .windows(2)
            .filter(|pair| pair[0].fault.is_some() != pair[1].fault.is_some());
        let mut found = Vec::new();
        for (number, pair) in changes.enumerate() {
            let is_lost = pair[0].fault.is_none();
            let [inside, outside] =
                [!is_lost, is_lost].map(|is_second| pair[usize::from(is_second)].clone());
            let (inside, cause) = self.narrow(inside, outside);
            // Only a crossing gets its bunches and modes, so it is solved once more for them.
            let rows = self.solve(inside.number, inside.value, Details::of(spec));
            let crossing = Crossing {
                number,
                is_lost,
                cause,
            };
            let row = rows.thresholds(spec, inside.number, search, &crossing);
            let tables: Vec<_> = rows
                .details(spec)
                .chain([(Kind::Thresholds, row)])
                .collect();
            found.push((inside.number, tables));
        }
        self.journal.close_with(joined(spec, found));
    }

    fn round(&self, value: f64) -> f64 {
        if self.context.spec.variables[0].whole {
            value.round()
        } else {
            value
        }
    }

    fn samples(&self) -> Vec<f64> {
        let Threshold {
            from, to, points, ..
        } = self.threshold;
        let at = |index: usize| self.round(from + (to - from) * index as f64 / (points - 1) as f64);
        let mut values: Vec<f64> = (0..points - 1).map(at).chain([to]).collect();
        values.dedup();
        values
    }

    /// Bisects between an evaluation that meets the constraints and one that does not. Returns the
    /// last that meets them, and the fault just beyond it.
    fn narrow(&mut self, mut inside: Evaluation, mut outside: Evaluation) -> (Evaluation, String) {
        let resolution = RESOLUTION * (self.threshold.to - self.threshold.from).abs();
        while (inside.value - outside.value).abs() > resolution
            && !self.context.progress.is_stopped()
        {
            let middle = self.round(0.5 * (inside.value + outside.value));
            if middle == inside.value || middle == outside.value {
                break;
            }
            for new in self.evaluate(&[middle]) {
                match new.fault {
                    Some(_) => outside = new,
                    None => inside = new,
                }
            }
        }
        (inside, outside.fault.unwrap_or_default())
    }

    fn solve(&self, number: u64, value: f64, details: Details) -> Rows {
        let Context { spec, progress, .. } = self.context;
        let mut worker = Worker::new(spec, self.point.clone(), progress);
        worker.point.set(spec.axes.len(), value);
        let mut rows = Rows::default();
        worker.solve(number, false, details, &mut rows);
        rows
    }

    fn evaluate(&mut self, values: &[f64]) -> Vec<Evaluation> {
        let numbered: Vec<_> = values
            .iter()
            .map(|&value| (value, self.journal.number(&[value], false)))
            .collect();
        let solve = |(value, (number, stored)): &(f64, (u64, Option<Entry>))| {
            stored
                .is_none()
                .then(|| self.solve(*number, *value, Details::default()))
        };
        let solved: Vec<Option<Rows>> = numbered.par_iter().map(solve).collect();
        let mut evaluations = Vec::new();
        for ((value, (number, stored)), rows) in numbered.into_iter().zip(solved) {
            let mut entry = stored.unwrap_or_default();
            if let Some(rows) = rows {
                entry.row.clone_from(&rows.values);
                entry.converged = rows.failure().is_none();
                entry.fate = rows.fate();
                self.context.progress.count(0, entry.converged);
                self.journal.add(number, &rows, &entry, false);
            }
            evaluations.push(Evaluation {
                number,
                value,
                fault: self.fault(&entry),
            });
        }
        evaluations
    }

    /// The words of the column `cause`.
    fn fault(&self, entry: &Entry) -> Option<String> {
        if !entry.converged {
            let is_invalid = entry.fate == Status::Invalid.name();
            return Some(
                if is_invalid {
                    "no possible machine"
                } else {
                    "loss of the equilibrium"
                }
                .into(),
            );
        }
        let broken = self.threshold.broken(|column| entry.row[column])?;
        let column = &self.context.spec.columns[broken.column];
        let is_nominal =
            statistics::stem(&column.name).is_none() && !column.name.ends_with("_share");
        Some(match mode_of_rate(&column.name) {
            _ if entry.row[broken.column].is_nan() => format!("no value of {}", column.name),
            Some(number) => format!("mode {number}"),
            None if column.needs_growth && is_nominal && !entry.fate.is_empty() => {
                entry.fate.clone()
            }
            None => column.name.clone(),
        })
    }
}

type Tables = Vec<(Kind, crate::Table)>;

/// Joins the tables of the crossings. The thresholds keep the order of the range. The details are put
/// in order of `point`, and a band of one whole number has them only once.
fn joined(spec: &Spec, found: Vec<(u64, Tables)>) -> Tables {
    let mut by_point: Vec<_> = found.iter().collect();
    by_point.sort_by_key(|crossing| crossing.0);
    by_point.dedup_by_key(|crossing| crossing.0);
    let kinds = Details::of(spec).kinds().chain([Kind::Thresholds]);
    let join = |(index, kind): (usize, Kind)| {
        let order = if kind == Kind::Thresholds {
            found.iter().collect()
        } else {
            by_point.clone()
        };
        let mut table = Rows::shape(spec, kind);
        for (_, tables) in order {
            table.append(&tables[index].1, 0..tables[index].1.rows());
        }
        (kind, table)
    };
    kinds.enumerate().map(join).collect()
}
