//! Numbers the evaluations of a search or a threshold, stores them as they come, and replays those of
//! an earlier try.
//!
//! A search is a function of its evaluations alone, so replaying them brings it back to where it
//! was. A stored evaluation that is not the one asked for, as after a change of release, keeps its
//! number, and the search goes on past it.

use std::collections::BTreeMap;
use std::time::Instant;

use super::context::Context;
use crate::Error;
use crate::columns::MODE_KIND;
use crate::machine::Invalid;
use crate::spec::{LEADING_COLUMNS, Point, Study};
use crate::store::merge::Cache;
use crate::store::parts::{Parts, Piece, Placed};
use crate::store::{Kind, Table};
use crate::study::rows::{Rows, journal_columns};

/// The journal's number for the values that were withheld from a row. They are stored after a flag for
/// whether the design was screened.
const WITHHELD: f64 = -1.0;

#[derive(Clone, Debug, Default)]
pub struct Entry {
    /// The evaluation's numbers, in the spec's columns.
    pub row: Vec<f64>,
    pub converged: bool,
    /// The status of a failed evaluation, and the fastest mode of one that converged.
    pub fate: String,
    /// Whether it was ruled out without its growth rates.
    pub is_screened: bool,
    /// For the objective and then each constraint, the smooth functions that it is the extreme of. They
    /// are only found for the stage that needs them.
    pub pieces: Vec<Vec<f64>>,
}

pub struct Journal<'a> {
    context: Context<'a>,
    /// The parameters that this design lacks, whose values no row holds.
    is_inert: &'a [bool],
    stored: BTreeMap<u64, Entry>,
    next: u64,
    /// The evaluations from `first` on that have not been sent, and their pieces.
    first: u64,
    rows: Rows,
    pieces: Vec<f64>,
    last_sent: Instant,
}

impl<'a> Journal<'a> {
    pub fn read(context: Context<'a>, parts: &Parts, placed: &[Placed]) -> Result<Self, Error> {
        let own = placed
            [placed.partition_point(|placed| placed.span.search < Some(context.number))..]
            .iter()
            .take_while(|placed| placed.span.search == Some(context.number));
        let [points, pieces] = [Kind::Points, Kind::Journal].map(|kind| {
            let mut table = Rows::shape(context.spec, kind);
            let mut cache = Cache::new(parts, kind);
            own.clone()
                .try_for_each(|placed| cache.append_to(&mut table, placed))
                .map(|()| table)
        });
        let points = points?;
        let pieces = pieces?;
        let mut stored = BTreeMap::new();
        for index in 0..points.rows() {
            let row = context
                .spec
                .columns
                .iter()
                .map(|column| points.number(&column.name, index))
                .collect();
            let converged = points.text("status", index) == Some("converged");
            stored.insert(
                points.number("point", index) as u64,
                Entry {
                    row,
                    converged,
                    fate: points
                        .text(if converged { MODE_KIND } else { "status" }, index)
                        .unwrap_or_default()
                        .into(),
                    ..Entry::default()
                },
            );
        }
        let mut withheld = BTreeMap::<u64, Vec<f64>>::new();
        for index in 0..pieces.rows() {
            let [point, function, value] =
                ["point", "function", "value"].map(|name| pieces.number(name, index));
            if function == WITHHELD {
                withheld.entry(point as u64).or_default().push(value);
            } else if let Some(Entry { pieces, .. }) = stored.get_mut(&(point as u64)) {
                pieces.resize(pieces.len().max(function as usize + 1), Vec::new());
                pieces[function as usize].push(value);
            }
        }
        for (point, values) in withheld {
            // A later release may have other columns, and then evaluates the design anew.
            match stored.get_mut(&point) {
                Some(entry) if values.len() == 1 + entry.row.len() => {
                    entry.is_screened = values[0] == 1.0;
                    entry.row.copy_from_slice(&values[1..]);
                }
                Some(entry) => entry.row.fill(f64::NAN),
                None => {}
            }
        }
        let mut point = Point::new(context.spec);
        point.move_to(context.number);
        Ok(Self {
            context,
            is_inert: &point.design().is_inert,
            stored,
            next: 0,
            first: 0,
            rows: Rows::default(),
            pieces: Vec::new(),
            last_sent: Instant::now(),
        })
    }

    /// Gives the next evaluation its number, with its result if that is stored.
    pub fn number(&mut self, variables: &[f64], with_pieces: bool) -> (u64, Option<Entry>) {
        let first = LEADING_COLUMNS + self.context.spec.axes.len();
        let is_inert = &self.is_inert[first - LEADING_COLUMNS..];
        let is_same = |entry: &Entry| {
            let mut pairs = entry.row[first..].iter().zip(variables).zip(is_inert);
            pairs.all(|((stored, asked), &is_inert)| is_inert || stored == asked)
        };
        loop {
            self.next += 1;
            match self.stored.remove(&(self.next - 1)) {
                Some(entry)
                    if !is_same(&entry)
                        || (with_pieces && entry.converged && entry.pieces.is_empty()) => {}
                found => return (self.next - 1, found),
            }
        }
    }

    /// Takes a new evaluation. They must come in the order of their numbers. The entry's own row is
    /// stored too, if some of it is `withheld` from the rows.
    pub fn add(&mut self, number: u64, rows: &Rows, entry: &Entry, withheld: bool) {
        if number != self.first + self.rows.count() {
            self.send();
            self.first = number;
        }
        self.rows.extend(rows);
        let mut store = |function: f64, values: &[f64]| {
            self.pieces.extend(
                values
                    .iter()
                    .flat_map(|&value| [number as f64, function, value]),
            );
        };
        for (function, values) in entry.pieces.iter().enumerate() {
            store(function as f64, values);
        }
        if withheld {
            store(WITHHELD, &[entry.is_screened.into()]);
            store(WITHHELD, &entry.row);
        }
        if self.last_sent.elapsed() >= self.context.interval || self.pieces.len() > 1 << 19 {
            self.send();
        }
    }

    fn send(&mut self) {
        let Context {
            spec,
            number,
            sender,
            ..
        } = self.context;
        let rows = std::mem::take(&mut self.rows);
        let first = self.first;
        if rows.count() > 0 {
            self.first += rows.count();
            let pieces =
                Table::default().with_rows(&journal_columns(), &std::mem::take(&mut self.pieces));
            let tables = vec![
                (Kind::Points, rows.points(spec, first, Some(number))),
                (Kind::Journal, pieces),
            ];
            // The receiver only goes when the run has stopped.
            sender
                .send(Ok(Piece::new(Some(number), first..self.first, tables)))
                .ok();
        }
        self.last_sent = Instant::now();
    }

    /// Ends a search with the rows of its optimum, which was this evaluation.
    pub fn close(self, evaluation: u64, optimum: &Rows, feasible: bool) {
        let Context { spec, number, .. } = self.context;
        let row = optimum.optima(spec, evaluation, number, feasible);
        self.close_with(optimum.details(spec).chain([(Kind::Optima, row)]).collect());
    }

    /// Ends the work at this point of the grid with its results.
    pub fn close_with(mut self, tables: Vec<(Kind, Table)>) {
        let Context {
            number,
            sender,
            progress,
            ..
        } = self.context;
        self.send();
        while self.stored.contains_key(&self.next) {
            self.next += 1;
        }
        if !progress.is_stopped() {
            sender
                .send(Ok(Piece::new(Some(number), self.next..self.next, tables)))
                .ok();
        }
    }

    /// Ends a search that the grid has given settings which make no sense.
    pub fn close_invalid(mut self, point: Point, fault: Option<Invalid>) {
        let rows = Rows::invalid(
            self.context.spec,
            &point,
            fault.map(|fault| fault.to_string()).unwrap_or_default(),
        );
        let (number, stored) = self.number(&point.values()[self.context.spec.axes.len()..], false);
        if stored.is_none() {
            self.add(number, &rows, &Entry::default(), false);
        }
        match self.context.spec.study() {
            Study::Search => self.close(number, &rows, false),
            Study::Threshold | Study::Scan => self.close_with(Vec::new()),
        }
    }
}
