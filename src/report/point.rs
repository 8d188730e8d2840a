//! The bunches of chosen points, which are solved again for it.

use std::f64::consts::TAU;

use super::chart::{self, Series};
use super::scale::{COLOURS, GREY, Look, Scale, shade};
use super::verdict::cell;
use super::{Figure, Section};
use crate::columns::Column;
use crate::machine::lattice::Lattice;
use crate::machine::{Fill, Machine};
use crate::metrics;
use crate::metrics::bunch::BunchMetric;
use crate::spec::{LEADING_COLUMNS, Point, Setup};
use crate::store::{Kind, Row, Table};
use crate::study::Progress;
use crate::study::grid::Walker;
use crate::study::rows::{Details, Rows};
use crate::study::worker::Worker;
use crate::units::Unit;
use crate::{Error, Spec};

const MOST_PROFILES: usize = 32;
/// The column by which a point that is solved again is known for the same equilibrium.
const WITNESS: &str = "lifetime_ratio_min";

struct Solved {
    machine: Machine,
    bunches: Table,
    profiles: Table,
    modes: Table,
    response: Vec<(f64, f64)>,
    floor: f64,
    lattice: Option<Lattice>,
    /// Whether this is the equilibrium that the run stored.
    agrees: bool,
}

impl Solved {
    /// Past a loop gain of 1 a cold start may find another equilibrium than the scan did. The
    /// scan's way to the point is then followed again.
    fn new(spec: &Spec, row: &Row) -> Option<Self> {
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
        let mut rows = Worker::alone(spec, point, number, Details::all(spec));
        if !agrees(&rows) && spec.study().rows_are_results() {
            rows = Walker::new(spec, &Progress::default()).retrace(number, Details::all(spec));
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
    fn chosen(&self, buckets: &[usize]) -> Result<Vec<usize>, Error> {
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

    fn bucket(&self, bunch: usize) -> usize {
        self.machine.fill.buckets()[bunch]
    }

    /// One bunch's density, or its potential where the density shows.
    fn profile(&self, bunch: usize, column: &str) -> Vec<(f64, f64)> {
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
    fn along(&self, column: &str, buckets: &[usize]) -> Vec<(f64, f64)> {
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

    fn natural(&self) -> Series {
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

/// The parameters and the metrics of a row.
fn facts(spec: &Spec, row: &Row) -> Vec<(String, String)> {
    spec.columns[LEADING_COLUMNS..]
        .iter()
        .filter(|column| row.contains_key(&column.name) || column.is_text)
        .map(|column| (column.name.clone(), cell(spec, row, &column.name)))
        .collect()
}

fn profile_figure(
    name: &str,
    caption: String,
    column: (&str, Unit),
    series: Vec<Series>,
) -> Result<Figure, Error> {
    chart::figure(
        name.into(),
        caption,
        [
            &Scale::new("z, lag behind the reference", Unit::Length),
            &Scale::new(column.0, column.1),
        ],
        series,
    )
}

fn declaration(column: &Column) -> Option<&'static BunchMetric> {
    metrics::bunch::METRICS
        .iter()
        .find(|metric| metric.name == column.name)
}

fn train_figure(prefix: &str, column: &Column, series: Vec<Series>) -> Result<Figure, Error> {
    let title = match declaration(column) {
        Some(metric) => format!("{} ({})", metric.label, column.name),
        None => column.name.clone(),
    };
    let caption = format!("{title} along the ring, head first. {}.", column.definition);
    chart::figure(
        format!("{prefix}-{}", column.name),
        caption,
        [
            &Scale::new("bucket", Unit::Whole),
            &Scale::new(&column.name, column.unit),
        ],
        series,
    )
}

const DENSITY: (&str, Unit) = ("density_per_m", Unit::PerLength);

pub fn sections(spec: &Spec, row: &Row, buckets: &[usize]) -> Result<Vec<Section>, Error> {
    let mut section = Section {
        facts: facts(spec, row),
        ..Section::new(format!("Point {}", row["point"]), Vec::new())
    };
    let Some(solved) = Solved::new(spec, row) else {
        section.title += " has no equilibrium to draw";
        return Ok(vec![section]);
    };
    section.title += match (solved.agrees, row.get("loop_gain")) {
        (false, _) => {
            ": solving it again gave another equilibrium than the stored one, and the figures \
             show that"
        }
        (_, Some(1.0..)) => ", which has a loop gain of 1 or more",
        _ => "",
    };
    let train = solved.chosen(buckets)?;
    let mut three = vec![
        ("head", train[0]),
        ("middle", train[train.len() / 2]),
        ("tail", train[train.len() - 1]),
    ];
    three.dedup_by_key(|bunch| bunch.1);
    let of_three = |column: &str| -> Vec<Series> {
        three
            .iter()
            .zip(COLOURS)
            .map(|(&(place, bunch), colour)| {
                Series::new(
                    format!("{place} ({})", solved.bucket(bunch)),
                    Look::Line,
                    colour,
                    solved.profile(bunch, column),
                )
            })
            .collect()
    };
    let caption = |what: &str| {
        format!("{what} of the head, middle and tail of the train, with their buckets.")
    };
    section.figures.push(profile_figure(
        "bunch-profiles",
        caption("Profiles"),
        DENSITY,
        [solved.natural()]
            .into_iter()
            .chain(of_three(DENSITY.0))
            .collect(),
    )?);
    section.figures.push(profile_figure(
        "bunch-potentials",
        caption("Potential wells, in units of the beam's temperature,"),
        ("potential", Unit::Number),
        of_three("potential"),
    )?);
    let many: Vec<usize> = (0..MOST_PROFILES.min(train.len()))
        .map(|index| train[index * (train.len() - 1) / (MOST_PROFILES.min(train.len()) - 1).max(1)])
        .collect();
    let of_many = many.iter().enumerate().map(|(index, &bunch)| {
        let label = if many.len() <= 8 || index == 0 || index + 1 == many.len() {
            format!("bucket {}", solved.bucket(bunch))
        } else {
            String::new()
        };
        Series::new(
            label,
            if many.len() <= 8 {
                Look::Line
            } else {
                Look::Thin
            },
            shade(0.85 * index as f64 / many.len() as f64),
            solved.profile(bunch, DENSITY.0),
        )
    });
    section.figures.push(profile_figure(
        "train-profiles",
        format!(
            "Profiles of {} of the train's {} bunches, from dark to light.",
            many.len(),
            train.len()
        ),
        DENSITY,
        of_many.collect(),
    )?);
    let columns = metrics::bunch::columns(&spec.outline);
    let of_cavities = columns
        .iter()
        .filter(|column| {
            matches!(column.unit, Unit::Voltage | Unit::Angle | Unit::Time)
                && column.name != "mode_phase_rad"
        })
        .take(9);
    for column in columns
        .iter()
        .filter(|column| declaration(column).is_some_and(|metric| metric.drawn))
        .chain(of_cavities)
    {
        section.figures.push(train_figure(
            "train",
            column,
            vec![Series::new(
                "",
                Look::Beads,
                COLOURS[0],
                solved.along(&column.name, buckets),
            )],
        )?);
    }
    let mut modes = super::modes::figures(&solved.modes, &solved.bunches, solved.floor)?;
    modes.extend(super::modes::response(&solved.response, row)?);
    let losses = solved.lattice.as_ref().map_or(Ok(Vec::new()), |lattice| {
        super::losses::figures(&solved.machine, lattice, &solved.bunches)
    })?;
    let others = [("Modes", modes), ("Touschek losses", losses)]
        .into_iter()
        .filter(|other| !other.1.is_empty());
    let titled = |(title, figures): (&str, Vec<Figure>)| {
        Section::new(format!("{title}, at point {}", row["point"]), figures)
    };
    Ok([section].into_iter().chain(others.map(titled)).collect())
}

/// Several points in the same figures. If they differ along one `axis`, its values name them.
pub fn comparison(
    spec: &Spec,
    rows: &[Row],
    axis: Option<usize>,
    buckets: &[usize],
) -> Result<Option<Section>, Error> {
    if rows.len() < 2 {
        return Ok(None);
    }
    let named_by = axis.or((spec.parameters.len() == 1).then_some(0));
    let label = |row: &Row| match named_by {
        Some(index) => cell(spec, row, &spec.parameters[index].column),
        None => format!("point {}", row["point"]),
    };
    let solved: Vec<_> = rows
        .iter()
        .filter_map(|row| Some((label(row), Solved::new(spec, row)?)))
        .zip(COLOURS)
        .collect();
    let mut profiles = Vec::new();
    for ((label, solved), colour) in &solved {
        let train = solved.chosen(buckets)?;
        profiles.push(Series::new(
            label,
            Look::Line,
            *colour,
            solved.profile(train[train.len() / 2], DENSITY.0),
        ));
    }
    let mut figures = vec![profile_figure(
        "compared-profiles",
        "The profile of the train's middle bunch at each point.".into(),
        DENSITY,
        profiles,
    )?];
    for column in metrics::bunch::columns(&spec.outline)
        .iter()
        .filter(|column| {
            ["lengthening", "centroid_m", "touschek_ratio"].contains(&column.name.as_str())
        })
    {
        let series = solved.iter().map(|((label, solved), colour)| {
            Series::new(
                label,
                Look::Beads,
                *colour,
                solved.along(&column.name, buckets),
            )
        });
        figures.push(train_figure("compared", column, series.collect())?);
    }
    Ok(Some(Section::new("Points compared", figures)))
}
