//! What a summary needs from the points, gathered as they stream past.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Table;

/// The column by which the points of a grid are ranked.
pub const RANKED_BY: &str = "lifetime_ratio_min";
const MOST_BEST: usize = 5;
const MOST_CAUSES: usize = 40;

/// The numbers of one row that are not null.
pub type Row = BTreeMap<String, f64>;

pub fn row_of(table: &Table, row: usize) -> Row {
    table
        .names()
        .map(|name| (name.to_owned(), table.number(name, row)))
        .filter(|cell| cell.1.is_finite())
        .collect()
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Tally {
    pub points: u64,
    pub converged: u64,
    /// Converged, with a loop gain of 1 or more.
    pub unstable: u64,
    pub failures: Vec<Cause>,
    pub best: Vec<Row>,
    /// The best with a loop gain below 1.
    pub best_stable: Vec<Row>,
}

/// Failures whose messages differ only in their numbers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cause {
    pub status: String,
    pub count: u64,
    pub first_point: u64,
    pub message: String,
}

/// The longer words of a message: numbers, their units and the articles fall away.
fn gist(message: &str) -> impl Iterator<Item = &str> {
    message.split(' ').filter(|word| {
        word.len() > 3
            && !word.starts_with(|first: char| first.is_ascii_digit() || "(-".contains(first))
    })
}

impl Tally {
    pub fn add(&mut self, points: &Table) {
        let (values, gains) = (
            points.numbers(RANKED_BY).unwrap_or_default(),
            points.numbers("loop_gain").unwrap_or_default(),
        );
        let (mut best, mut stable) = (Vec::new(), Vec::new());
        for (row, (&value, &gain)) in values.iter().zip(gains).enumerate() {
            self.points += 1;
            if value.is_nan() {
                let text = |name: &str| points.text(name, row).unwrap_or_default().to_owned();
                self.add_cause(Cause {
                    status: text("status"),
                    count: 1,
                    first_point: points.number("point", row) as u64,
                    message: text("message"),
                });
                continue;
            }
            self.converged += 1;
            self.unstable += u64::from(gain >= 1.0);
            for rows in [Some(&mut best), (gain < 1.0).then_some(&mut stable)]
                .into_iter()
                .flatten()
            {
                if rows
                    .get(MOST_BEST - 1)
                    .is_none_or(|&last| value > values[last])
                {
                    rows.insert(rows.partition_point(|&other| values[other] >= value), row);
                    rows.truncate(MOST_BEST);
                }
            }
        }
        let rows = |rows: Vec<usize>| rows.into_iter().map(|row| row_of(points, row)).collect();
        self.join(Self {
            best: rows(best),
            best_stable: rows(stable),
            ..Self::default()
        });
    }

    fn add_cause(&mut self, cause: Cause) {
        let full = self.failures.len() >= MOST_CAUSES;
        let same = self.failures.iter().position(|known| {
            known.status == cause.status
                && (known.message == cause.message || gist(&known.message).eq(gist(&cause.message)))
        });
        match same.or_else(|| {
            self.failures
                .iter()
                .rposition(|known| full && known.status == cause.status)
        }) {
            Some(index) if self.failures[index].first_point <= cause.first_point => {
                self.failures[index].count += cause.count
            }
            Some(index) => {
                self.failures[index] = Cause {
                    count: self.failures[index].count + cause.count,
                    ..cause
                }
            }
            None => self.failures.push(cause),
        }
    }

    pub fn join(&mut self, other: Self) {
        (self.points, self.converged, self.unstable) = (
            self.points + other.points,
            self.converged + other.converged,
            self.unstable + other.unstable,
        );
        other
            .failures
            .into_iter()
            .for_each(|cause| self.add_cause(cause));
        let key = |row: &Row, name: &str| row.get(name).copied().unwrap_or_default();
        for (mine, theirs) in [
            (&mut self.best, other.best),
            (&mut self.best_stable, other.best_stable),
        ] {
            mine.extend(theirs);
            mine.sort_by(|a, b| {
                key(b, RANKED_BY)
                    .total_cmp(&key(a, RANKED_BY))
                    .then(key(a, "point").total_cmp(&key(b, "point")))
            });
            mine.truncate(MOST_BEST);
        }
    }
}
