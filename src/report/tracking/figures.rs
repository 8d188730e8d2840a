//! The figures of a tracking.

use super::{Tracking, mean, whole};
use crate::Error;
use crate::report::chart::{self, Series};
use crate::report::scale::{COLOURS, Look, Scale, VERMILION};
use crate::report::solved::first_train;
use crate::report::{Figure, Section};
use crate::store::{Kind, Snapshot, Table};
use crate::units::Unit;

/// A curve against time keeps the extremes of so many stretches, however many records there are.
const STRETCHES: u64 = 600;

/// A curve against time that is thinned as it grows.
#[derive(Clone, Default)]
struct History {
    /// The lowest and the highest point of each stretch.
    stretches: Vec<[(f64, f64); 2]>,
}

impl History {
    fn add(&mut self, stretch: usize, point: (f64, f64)) {
        if point.1.is_nan() {
            return;
        }
        self.stretches
            .resize(self.stretches.len().max(stretch + 1), [point; 2]);
        let [low, high] = &mut self.stretches[stretch];
        if point.1 < low.1 {
            *low = point;
        } else if point.1 > high.1 {
            *high = point;
        }
    }

    fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.stretches.iter().flat_map(|&[low, high]| {
            if low.0 <= high.0 {
                [low, high]
            } else {
                [high, low]
            }
        })
    }
}

impl Tracking<'_> {
    pub(in crate::report) fn section(&self, snapshot: &Snapshot) -> Result<Section, Error> {
        let train = first_train(&self.machine.fill);
        let mut ends = vec![("first", train[0]), ("last", train[train.len() - 1])];
        ends.dedup_by_key(|end| end.1);
        let mut figures = self.against_time(snapshot, &train)?;
        figures.push(self.along_the_ring("centroid_m", "Centroid", "tracked-centroids")?);
        figures.push(self.along_the_ring("length_m", "Bunch length", "tracked-lengths")?);
        let profiles = [
            whole(snapshot, Kind::TrackedProfiles)?,
            whole(snapshot, Kind::Profiles)?,
        ];
        for (place, bunch) in ends {
            figures.push(self.profile(&profiles, place, bunch)?);
        }
        Ok(Section::new("Tracking", figures))
    }

    /// The centroids of three bunches, and the energy spread of the whole beam.
    fn against_time(&self, snapshot: &Snapshot, train: &[usize]) -> Result<Vec<Figure>, Error> {
        let buckets = self.machine.fill.buckets();
        let mut shown = vec![train[0], train[train.len() / 2], train[train.len() - 1]];
        shown.dedup();
        let mut centroids = vec![History::default(); shown.len()];
        let mut spread = History::default();
        let mut record = Vec::new();
        for batch in snapshot.batches(Kind::Tracking, None)? {
            let batch = batch?;
            let [turns, times, lags, spreads] = ["turn", "time_s", "centroid_m", "energy_spread"]
                .map(|name| batch.numbers(name).unwrap_or_default());
            for row in 0..batch.rows() {
                let stretch = (turns[row] as u64 * STRETCHES / (self.record.turns + 1)) as usize;
                if let Some(place) = shown.iter().position(|&bunch| bunch == record.len()) {
                    centroids[place].add(stretch, (times[row], lags[row]));
                }
                record.push(spreads[row]);
                if record.len() == buckets.len() {
                    spread.add(stretch, (times[row], mean(record.drain(..))));
                }
            }
        }
        let time = Scale::new("Time", Unit::Time);
        let of_bunch = |((history, &bunch), colour): ((&History, &usize), _)| {
            Series::new(
                format!("bucket {}", buckets[bunch]),
                Look::Thin,
                colour,
                history.points(),
            )
        };
        let steady = mean((0..self.calculated.rows()).map(|row| self.energy_spread(row)));
        let percent = |point: (f64, f64)| (point.0, 100.0 * point.1);
        let spreads = vec![
            Series::new(
                "tracked",
                Look::Thin,
                VERMILION,
                spread.points().map(percent),
            ),
            Series::new(
                "equilibrium",
                Look::Dashed,
                COLOURS[0],
                [(0.0, steady), (self.seconds(), steady)].map(percent),
            ),
        ];
        Ok(vec![
            chart::figure(
                "tracked-centroids-by-time".into(),
                "The tracked centroids of the first, the middle and the last bunch of a train."
                    .into(),
                [&time, &Scale::new("Centroid", Unit::Length)],
                centroids
                    .iter()
                    .zip(&shown)
                    .zip(COLOURS)
                    .map(of_bunch)
                    .collect(),
            )?,
            chart::figure(
                "tracked-energy-spread".into(),
                "The energy spread, as the mean over the bunches.".into(),
                [&time, &Scale::new("Energy spread", Unit::Percent)],
                spreads,
            )?,
        ])
    }

    fn along_the_ring(&self, column: &str, label: &str, name: &str) -> Result<Figure, Error> {
        let points = |table: &Table| {
            (0..table.rows())
                .map(|row| (table.number("bucket", row), table.number(column, row)))
                .collect::<Vec<_>>()
        };
        let spacings = self.machine.fill.spacings();
        let nearest = spacings.iter().min();
        let with_gaps =
            points(&self.calculated)
                .into_iter()
                .zip(spacings)
                .flat_map(|(point, spacing)| {
                    [point, (point.0, f64::NAN)]
                        .into_iter()
                        .take(if Some(spacing) > nearest { 2 } else { 1 })
                });
        let series = vec![
            Series::new("tracked", Look::Dots, VERMILION, points(&self.tracked)),
            Series::new("equilibrium", Look::Line, COLOURS[0], with_gaps),
        ];
        let caption = format!(
            "{label} along the ring. The tracked values are means over the last fifth of the turns."
        );
        chart::figure(
            name.into(),
            caption,
            [
                &Scale::new("Bucket", Unit::Whole),
                &Scale::new(label, Unit::Length),
            ],
            series,
        )
    }

    fn profile(
        &self,
        [tracked, calculated]: &[Table; 2],
        place: &str,
        bunch: usize,
    ) -> Result<Figure, Error> {
        /// The equilibrium is drawn where it reaches this fraction of its peak.
        const VISIBLE: f64 = 1e-4;
        let bucket = self.machine.fill.buckets()[bunch];
        let points = |table: &Table| {
            let rows =
                (0..table.rows()).filter(|&row| table.number("bucket", row) == bucket as f64);
            rows.map(|row| (table.number("z_m", row), table.number("density_per_m", row)))
                .collect::<Vec<_>>()
        };
        let mut solved = points(calculated);
        let peak = solved.iter().map(|point| point.1).fold(0.0, f64::max);
        solved.retain(|point| point.1 > VISIBLE * peak);
        let series = vec![
            Series::new("equilibrium", Look::Line, COLOURS[0], solved),
            Series::new("tracked", Look::Dots, VERMILION, points(tracked)),
        ];
        chart::figure(
            format!("tracked-profile-{place}"),
            format!(
                "The profile of a train's {place} bunch, in bucket {bucket}, at the last turn."
            ),
            [
                &Scale::new("Lag behind the reference particle", Unit::Length),
                &Scale::new("Line density", Unit::PerLength),
            ],
            series,
        )
    }
}
