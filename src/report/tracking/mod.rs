//! What a tracking has found, beside the equilibrium: its verdict and table here, and its `figures`.

mod figures;

use indicatif::HumanCount;

use crate::columns::RATE;
use crate::machine::Machine;
use crate::spec::Point;
use crate::store::tracked::Tracked;
use crate::store::{Kind, Row, Snapshot, Table};
use crate::units::{Unit, counted, duration, rounded, significant, to_digits};
use crate::{Error, Spec};

/// The beam oscillates if its bunches move by this fraction of their length, as an rms, and by more than
/// this multiple of their particles' noise.
const MOTION: f64 = 0.03;
const OF_NOISE: f64 = 2.0;
/// A beam at rest has left the equilibrium if its centroids differ by this fraction of a length, or its
/// lengths or its energy spreads by this fraction.
const OTHER_PLACE: f64 = 0.15;
const OTHER_SIZE: f64 = 0.03;
/// A fitted rate is a growth, and no drift of the noise, if it gives so many e-folds over the tracking.
const GROWTH: f64 = 0.5;
/// A calculated growth is sure to rise out of the noise only after so many e-folds. The disturbance may
/// hardly excite a slow mode, which then starts from a thousandth of a length.
const E_FOLDS_TO_SHOW: f64 = 8.0;

pub struct Tracking<'a> {
    record: &'a Tracked,
    machine: Machine,
    floor: f64,
    /// The tracked bunches, and the equilibrium's with its point. Those are empty if there is none.
    tracked: Table,
    calculated: Table,
    point: Row,
}

fn whole(snapshot: &Snapshot, kind: Kind) -> Result<Table, Error> {
    let mut table = Table::default();
    snapshot
        .batches(kind, None)?
        .try_for_each(|batch| batch.map(|batch| table.append(&batch, 0..batch.rows())))?;
    Ok(table)
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values
        .filter(|value| !value.is_nan())
        .fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

impl<'a> Tracking<'a> {
    /// There is none in a folder that `track` has not written.
    pub fn read(spec: &Spec, snapshot: &'a Snapshot) -> Result<Option<Self>, Error> {
        let (Some(record), Ok(setup)) =
            (&snapshot.archive.record.tracking, Point::new(spec).setup())
        else {
            return Ok(None);
        };
        Ok(Some(Self {
            record,
            machine: setup.machine,
            floor: setup
                .stability
                .map_or(f64::NAN, |settings| settings.damping.floor()),
            tracked: whole(snapshot, Kind::TrackedBunches)?,
            calculated: whole(snapshot, Kind::Bunches)?,
            point: Row::of(&whole(snapshot, Kind::Points)?, 0),
        }))
    }

    fn seconds(&self) -> f64 {
        self.record.turns as f64 * self.machine.ring.revolution_time()
    }

    /// The rms over the bunches of something that follows from a row, in units of the tracked length.
    fn rms(&self, value: impl Fn(usize) -> f64) -> f64 {
        mean(
            (0..self.tracked.rows())
                .map(|row| (value(row) / self.tracked.number("length_m", row)).powi(2)),
        )
        .sqrt()
    }

    /// The equilibrium's energy spread of one bunch.
    fn energy_spread(&self, row: usize) -> f64 {
        match self.calculated.numbers("energy_spread") {
            _ if self.calculated.rows() == 0 => f64::NAN,
            Some(spreads) => spreads[row],
            None => self.machine.ring.energy_spread,
        }
    }

    /// Whether the beam has settled on the equilibrium, and a sentence on how it ended.
    pub fn verdict(&self) -> (bool, String) {
        let column = |name: &'static str| move |row: usize| self.tracked.number(name, row);
        let rows = || 0..self.tracked.rows();
        let ratios = self.machine.fill.charge_ratios();
        let lost = mean(rows().map(|row| ratios[row] * (1.0 - column("surviving_fraction")(row))));
        let noise = OF_NOISE / (self.record.particles as f64).sqrt();
        let [moves, breathes] =
            ["centroid_motion_m", "length_motion_m"].map(|name| self.rms(column(name)));
        let change = |name: &'static str| {
            self.rms(|row| column(name)(row) - self.calculated.number(name, row))
        };
        let heating =
            mean(rows().map(|row| column("energy_spread")(row) / self.energy_spread(row))) - 1.0;
        let rate = self.record.rate.map_or(0.0, |rate| rate.growth_rate_per_s);
        let percent = |fraction: f64| significant(100.0 * fraction, 2);
        let sentence = if lost > 0.0 {
            format!(
                "The beam lost particles: {}% of its charge left the buckets.",
                percent(lost)
            )
        } else if moves.max(breathes) > MOTION.max(noise) {
            let fate = if rate < 0.0 {
                " The motion decays, so more turns may settle it."
            } else {
                ""
            };
            format!(
                "The beam oscillates: at the end its centroids move by {}% of a bunch length, and its lengths by {}%, as rms values.{fate}",
                percent(moves),
                percent(breathes)
            )
        } else if heating > OTHER_SIZE.max(noise) {
            format!(
                "The beam oscillates within its bunches, which raises their energy spread by {}%.",
                percent(heating)
            )
        } else if change("centroid_m") > OTHER_PLACE.max(noise)
            || change("length_m") > OTHER_SIZE.max(noise)
        {
            format!(
                "The beam has left the calculated equilibrium, and hardly moves: its centroids differ by {}% of a bunch length, and its lengths by {}%.",
                percent(change("centroid_m")),
                percent(change("length_m"))
            )
        } else if rate * self.seconds() > GROWTH {
            "The beam oscillates: its motion is still small, but it grows. Track more turns to see where it ends.".into()
        } else if self.point.number(RATE) > 0.0
            && self.point.number(RATE) * self.seconds() < E_FOLDS_TO_SHOW
        {
            "The beam has hardly moved, but the tracking is too short to show the calculated growth.".into()
        } else {
            return (true, "The beam settled.".into());
        };
        (false, sentence)
    }

    /// What was tracked.
    pub fn title(&self) -> String {
        let Tracked {
            turns,
            planned_turns,
            particles,
            ..
        } = *self.record;
        let planned = if turns < planned_turns {
            format!(" of {}", HumanCount(planned_turns))
        } else {
            String::new()
        };
        format!(
            "Tracked {}{planned} ({}) with {} particles in each of {}, from {}, in {}",
            counted(turns, "turn"),
            rounded(self.seconds(), Unit::Time),
            HumanCount(particles as u64),
            counted(self.tracked.rows() as u64, "bunch"),
            if self.record.starts_natural {
                "Gaussian bunches"
            } else {
                "the equilibrium"
            },
            duration(self.record.elapsed_s)
        )
    }

    /// The tracked values beside the calculated ones, after the header.
    pub fn table(&self) -> Vec<Vec<String>> {
        let shown = |value: f64, unit: Unit, digits: usize| {
            if value.is_finite() {
                to_digits(value, unit, digits)
            } else {
                "-".into()
            }
        };
        let line = |label: &str, values: [f64; 2], unit: Unit, digits: usize| {
            vec![
                label.into(),
                shown(values[0], unit, digits),
                shown(values[1], unit, digits),
            ]
        };
        let tracked = self.record.rate.map_or([f64::NAN; 3], |rate| {
            [rate.growth_rate_per_s, rate.frequency_hz, rate.mode as f64]
        });
        let mut lines = vec![
            vec![String::new(), "tracked".into(), "calculated".into()],
            line(
                "Growth rate",
                [tracked[0], self.point.number(RATE)],
                Unit::Rate,
                3,
            ),
            line(
                "Its frequency",
                [tracked[1], self.point.number("growth_frequency_hz")],
                Unit::Frequency,
                4,
            ),
            line(
                "Its mode number",
                [tracked[2], self.point.number("growth_mode")],
                Unit::Whole,
                6,
            ),
        ];
        if self.point.number(RATE) <= self.floor {
            lines[1][2] = super::cells::below(self.floor);
        }
        let each = |table: &Table, name: &str| table.numbers(name).unwrap_or_default().to_vec();
        let both = |name: &str| [&self.tracked, &self.calculated].map(|table| each(table, name));
        let spreads = [
            each(&self.tracked, "energy_spread"),
            (0..self.calculated.rows())
                .map(|row| self.energy_spread(row))
                .collect(),
        ];
        let of = |values: &[Vec<f64>; 2], pick: fn(f64, f64) -> f64| {
            values
                .each_ref()
                .map(|own| own.iter().copied().fold(f64::NAN, pick))
        };
        let means = |values: &[Vec<f64>; 2]| values.each_ref().map(|own| mean(own.iter().copied()));
        lines.extend([
            line(
                "Mean bunch length",
                means(&both("length_m")),
                Unit::Length,
                4,
            ),
            line(
                "Shortest bunch",
                of(&both("length_m"), f64::min),
                Unit::Length,
                4,
            ),
            line(
                "Longest bunch",
                of(&both("length_m"), f64::max),
                Unit::Length,
                4,
            ),
            line("Mean energy spread", means(&spreads), Unit::Number, 4),
            line(
                "Largest energy spread",
                of(&spreads, f64::max),
                Unit::Number,
                4,
            ),
            line(
                "Worst-bunch lifetime gain",
                of(&both("lifetime_ratio"), f64::min),
                Unit::Number,
                4,
            ),
        ]);
        lines.extend(self.point.get("lifetime_s_min").map(|_| {
            line(
                "Worst-bunch lifetime",
                of(&both("lifetime_s"), f64::min),
                Unit::Time,
                3,
            )
        }));
        lines
    }

    /// Why a value of the table is missing, and the warnings.
    pub fn remarks(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if self.record.starts_natural {
            lines.push(
                "A start from Gaussian bunches has no linear stage, and so no tracked growth rate."
                    .into(),
            );
        } else if self.record.rate.is_none() {
            lines.push(
                "No one mode stood out of the noise for long enough to give a tracked growth rate."
                    .into(),
            );
        }
        // The floor is half the radiation damping.
        if self.verdict().0 && -2.0 * self.floor * self.seconds() < 1.0 {
            lines.push(
                "The tracking is shorter than a damping time, so it would miss a slow growth."
                    .into(),
            );
        }
        lines.extend(
            self.point
                .text("message")
                .map(|message| format!("Of the equilibrium: {message}.")),
        );
        lines.extend(
            self.record
                .warnings
                .iter()
                .map(|warning| format!("Warning: {warning}.")),
        );
        lines
    }
}
