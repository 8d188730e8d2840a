//! What a summary needs from the points, gathered as they stream past.

use serde::{Deserialize, Serialize};

use super::{Data, Table};
use crate::columns::{RATE, RATE_ERROR, STABLE};
use crate::equilibrium::Status;

const MOST_CAUSES: usize = 40;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Tally {
    pub points: u64,
    pub converged: u64,
    /// Converged, with a loop gain of 1 or more.
    #[serde(alias = "unstable")]
    pub high_gain: u64,
    /// This and the next two count the points whose growth rate is below zero, within its error of
    /// zero, and above that.
    pub damped: u64,
    pub marginal: u64,
    pub growing: u64,
    /// The causes of failures, and also the messages of points that converged.
    pub failures: Vec<Cause>,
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
        let count = |name: &str, holds: fn(f64) -> bool| {
            points
                .numbers(name)
                .unwrap_or_default()
                .iter()
                .filter(|&&value| holds(value))
                .count() as u64
        };
        self.points += points.rows() as u64;
        if let Some(Data::Text(statuses)) = points.data("status") {
            let converged = statuses
                .iter()
                .filter(|&status| status == Status::Converged.name());
            self.converged += converged.count() as u64;
        }
        self.high_gain += count("loop_gain", |gain| gain >= 1.0);
        let [rates, errors] =
            [RATE, RATE_ERROR].map(|name| points.numbers(name).unwrap_or_default());
        let marginal = rates
            .iter()
            .zip(errors)
            .filter(|&(rate, &error)| rate.abs() <= error)
            .count() as u64;
        self.damped += count(STABLE, |flag| flag == 1.0);
        self.marginal += marginal;
        self.growing += count(STABLE, |flag| flag == 0.0).saturating_sub(marginal);
        let Some(Data::Text(messages)) = points.data("message") else {
            return;
        };
        for row in (0..messages.len()).filter(|&row| !messages[row].is_empty()) {
            let text = |name: &str| points.text(name, row).unwrap_or_default().to_owned();
            self.add_cause(Cause {
                status: text("status"),
                count: 1,
                first_point: points.number("point", row) as u64,
                message: text("message"),
            });
        }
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
        self.points += other.points;
        self.converged += other.converged;
        self.high_gain += other.high_gain;
        self.damped += other.damped;
        self.marginal += other.marginal;
        self.growing += other.growing;
        other
            .failures
            .into_iter()
            .for_each(|cause| self.add_cause(cause));
    }
}
