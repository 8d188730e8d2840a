//! A point of a run that is solved again, so that its bunches can be drawn.

use std::f64::consts::TAU;

use super::chart::Series;
use super::scale::{GREY, Look};
use crate::machine::lattice::Lattice;
use crate::machine::{Fill, Machine};
use crate::spec::{Point, Setup};
use crate::store::{Kind, Row, Table};
use crate::study::Progress;
use crate::study::grid::Walker;
use crate::study::rows::{Details, Rows};
use crate::study::worker::Worker;
use crate::{Error, Spec};

/// The column by which a point that is solved again is known for the same equilibrium.
const WITNESS: &str = "lifetime_ratio_min";

pub struct Solved {
    pub machine: Machine,
    pub bunches: Table,
    pub profiles: Table,
    pub modes: Table,
    pub response: Vec<(f64, f64)>,
    pub floor: f64,
    pub lattice: Option<Lattice>,
    /// Whether this is the equilibrium that the run stored.
    pub agrees: bool,
}

impl Solved {
    /// Past a loop gain of 1 a cold start may find another equilibrium than the scan did. The
    /// scan's way to the point is then followed again.
    pub fn new(spec: &Spec, row: &Row, details: Details) -> Option<Self> {
        let stored = *row.get(WITNESS)?;
        let number = row["point"] as u64;
        let mut point = Point::of_row(spec, row);
        let Setup {
            machine,
            stability,
            lattice,
            ..
        } = point.setup().ok()?;
        let agrees = |rows: &Rows| {
            (rows.points(spec, 0, None).number(WITNESS, 0) / stored - 1.0).abs() < 1e-3
        };
        let mut rows = Worker::alone(spec, point, number, details);
        if !agrees(&rows) && spec.study().rows_are_results() {
            rows = Walker::new(spec, &Progress::default()).retrace(number, details);
        }
        rows.failure().is_none().then(|| Self {
            machine,
            bunches: rows.detail(spec, Kind::Bunches),
            profiles: rows.detail(spec, Kind::Profiles),
            modes: rows.detail(spec, Kind::Modes),
            response: rows.response.clone(),
            floor: stability.map_or(0.0, |settings| settings.damping.floor()),
            lattice,
            agrees: agrees(&rows),
        })
    }

    /// The bunches in these buckets, or else those of the first train.
    pub fn chosen(&self, buckets: &[usize]) -> Result<Vec<usize>, Error> {
        let fill = &self.machine.fill;
        let chosen: Vec<usize> = if buckets.is_empty() {
            first_train(fill)
        } else {
            buckets
                .iter()
                .filter_map(|bucket| fill.buckets().binary_search(bucket).ok())
                .collect()
        };
        if chosen.is_empty() {
            Err(Error::Usage(
                "--buckets: all of them are empty, or beyond the ring; choose filled ones".into(),
            ))
        } else {
            Ok(chosen)
        }
    }

    pub fn bucket(&self, bunch: usize) -> usize {
        self.machine.fill.buckets()[bunch]
    }

    /// One bunch's density, or its potential where the density shows.
    pub fn profile(&self, bunch: usize, column: &str) -> Vec<(f64, f64)> {
        let nodes = self.profiles.rows() / self.bunches.rows();
        let [z, values, potential] = ["z_m", column, "potential"]
            .map(|name| &self.profiles.numbers(name).unwrap_or_default()[bunch * nodes..][..nodes]);
        let shown = potential.iter().position(|&depth| depth < 9.0).unwrap_or(0)
            ..=potential
                .iter()
                .rposition(|&depth| depth < 9.0)
                .unwrap_or(0);
        shown
            .step_by(nodes.div_ceil(250))
            .map(|node| (z[node], values[node]))
            .collect()
    }

    /// A column against the bucket, with a break at each gap.
    pub fn along(&self, column: &str, buckets: &[usize]) -> Vec<(f64, f64)> {
        let fill = &self.machine.fill;
        let values = self.bunches.numbers(column).unwrap_or_default();
        let nearest = fill.spacings().iter().min().copied().unwrap_or(1);
        let shown = (0..values.len()).filter(|&bunch| {
            buckets.is_empty() || buckets.binary_search(&self.bucket(bunch)).is_ok()
        });
        shown
            .flat_map(|bunch| {
                [values[bunch], f64::NAN]
                    .into_iter()
                    .take(1 + usize::from(fill.spacings()[bunch] > nearest))
                    .map(move |value| (self.bucket(bunch) as f64, value))
            })
            .collect()
    }

    pub fn natural(&self) -> Series {
        let length = self.machine.ring.natural_length();
        let gaussian = (-40..=40)
            .map(|step| 0.1 * f64::from(step))
            .map(|x| (x * length, (-0.5 * x * x).exp() / (length * TAU.sqrt())));
        Series::new("zero current", Look::Dashed, GREY, gaussian)
    }
}

/// The bunches from the first gap's end to the next gap, or all of an even fill.
pub fn first_train(fill: &Fill) -> Vec<usize> {
    let spacings = fill.spacings();
    let count = fill.buckets().len();
    let nearest = spacings.iter().min().copied().unwrap_or(1);
    let ends: Vec<usize> = (0..count)
        .filter(|&bunch| spacings[bunch] > nearest)
        .collect();
    let head = if spacings[count - 1] > nearest {
        0
    } else {
        ends.first().map_or(0, |end| end + 1)
    };
    let tail = ends
        .iter()
        .find(|&&end| end >= head)
        .copied()
        .or(ends.first().map(|end| end + count))
        .unwrap_or(count - 1);
    (head..=tail).map(|bunch| bunch % count).collect()
}
