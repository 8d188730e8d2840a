//! The figures of the bunches of chosen points.

use super::cells::cell;
use super::chart::{self, Series};
use super::scale::{COLOURS, Look, Scale, shade};
use super::solved::Solved;
use super::wanted::Wanted;
use super::{Figure, Section};
use crate::columns::Column;
use crate::metrics;
use crate::spec::{LEADING_COLUMNS, Parameter};
use crate::store::Row;
use crate::study::rows::Details;
use crate::units::Unit;
use crate::{Error, Spec};

/// The most profiles in one figure, cavities with figures of their own, and parameters under a figure.
const MOST_PROFILES: usize = 32;
const MOST_CAVITIES: usize = 4;
const MOST_SETTINGS: usize = 4;
/// Every report draws these along the ring, and the lifetime, if the bunches have them.
const USUAL: [&str; 5] = [
    "charge_ratio",
    "length_m",
    "centroid_m",
    "emittance_x_m",
    "energy_spread",
];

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
    column: (&str, &str, Unit),
    series: Vec<Series>,
) -> Result<Figure, Error> {
    chart::figure(
        name.into(),
        caption,
        [
            &Scale::new("Lag behind the reference particle", Unit::Length),
            &Scale::new(column.1, column.2),
        ],
        series,
    )
}

fn train_figure(prefix: &str, column: &Column, series: Vec<Series>) -> Result<Figure, Error> {
    let caption = format!(
        "{} along the ring, head first. {}.",
        column.title(),
        column.definition
    );
    chart::figure(
        format!("{prefix}-{}", column.name),
        caption,
        [&Scale::new("Bucket", Unit::Whole), &Scale::of(column)],
        series,
    )
}

const DENSITY: (&str, &str, Unit) = ("density_per_m", "Line density", Unit::PerLength);

pub fn sections(
    spec: &Spec,
    row: &Row,
    buckets: &[usize],
    wanted: &Wanted,
) -> Result<Vec<Section>, Error> {
    let mut section = Section {
        facts: facts(spec, row),
        ..Section::new(format!("Point {}", row["point"]), Vec::new())
    };
    let Some(solved) = Solved::new(spec, row, Details::all(spec)) else {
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
    section.figures = ends_and_middle(&solved, &train, wanted.whole_point)?;
    if wanted.whole_point {
        section.figures.push(whole_train(&solved, &train)?);
    }
    for column in along_the_ring(spec, &solved, wanted) {
        let series = Series::new(
            "",
            Look::Beads,
            COLOURS[0],
            solved.along(&column.name, buckets),
        );
        section
            .figures
            .push(train_figure("train", &column, vec![series])?);
    }
    let mut modes = super::modes::figures(&solved.modes, &solved.bunches, solved.floor)?;
    modes.truncate(if wanted.whole_point { modes.len() } else { 1 });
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
    let settings = settings(spec, row);
    let noted = |section: Section| Section {
        figures: section
            .figures
            .into_iter()
            .map(|figure| figure.at(&settings))
            .collect(),
        ..section
    };
    Ok([section]
        .into_iter()
        .chain(others.map(titled))
        .map(noted)
        .collect())
}

/// The values that tell a point from the others of its run. A point with many is known by its number.
fn settings(spec: &Spec, row: &Row) -> Vec<String> {
    if spec.parameters.len() > MOST_SETTINGS {
        return vec![format!("Point {}", row["point"])];
    }
    let setting = |own: &Parameter| format!("{} = {}", own.label, cell(spec, row, &own.column));
    spec.parameters.iter().map(setting).collect()
}

/// The profiles of the head, the middle and the tail, and their potentials if those are wanted.
fn ends_and_middle(
    solved: &Solved,
    train: &[usize],
    with_potentials: bool,
) -> Result<Vec<Figure>, Error> {
    let mut three = vec![
        ("head", train[0]),
        ("middle", train[train.len() / 2]),
        ("tail", train[train.len() - 1]),
    ];
    three.dedup_by_key(|bunch| bunch.1);
    let of_three = |column: &'static str| {
        three
            .iter()
            .zip(COLOURS)
            .map(move |(&(place, bunch), colour)| {
                Series::new(
                    format!("{place} ({})", solved.bucket(bunch)),
                    Look::Line,
                    colour,
                    solved.profile(bunch, column),
                )
            })
    };
    let caption = |what: &str| {
        format!("{what} of the head, middle and tail of the train, with their buckets.")
    };
    let densities = [solved.natural()].into_iter().chain(of_three(DENSITY.0));
    let mut figures = vec![profile_figure(
        "bunch-profiles",
        caption("Profiles"),
        DENSITY,
        densities.collect(),
    )?];
    if with_potentials {
        figures.push(profile_figure(
            "bunch-potentials",
            caption("Potential wells"),
            (
                "potential",
                "Potential, over the bunch's temperature",
                Unit::Number,
            ),
            of_three("potential").collect(),
        )?);
    }
    Ok(figures)
}

/// The profiles of bunches all along the train.
fn whole_train(solved: &Solved, train: &[usize]) -> Result<Figure, Error> {
    let count = MOST_PROFILES.min(train.len());
    let are_few = count <= COLOURS.len();
    let series = (0..count).map(|index| {
        let bunch = train[index * (train.len() - 1) / (count - 1).max(1)];
        let is_named = are_few || index == 0 || index + 1 == count;
        Series::new(
            if is_named {
                format!("bucket {}", solved.bucket(bunch))
            } else {
                String::new()
            },
            if are_few { Look::Line } else { Look::Thin },
            shade(0.85 * index as f64 / count as f64),
            solved.profile(bunch, DENSITY.0),
        )
    });
    let caption = format!(
        "Profiles of {count} of the train's {} bunches, from dark to light.",
        train.len()
    );
    profile_figure("train-profiles", caption, DENSITY, series.collect())
}

/// The columns that are drawn along the ring. Charges that are all equal are left out.
fn along_the_ring(spec: &Spec, solved: &Solved, wanted: &Wanted) -> Vec<Column> {
    let lifetime = spec.lifetime_column().trim_end_matches("_min");
    let is_usual = |name: &str| name == lifetime || USUAL.contains(&name);
    let is_drawn = |name: &str| {
        metrics::bunch::METRICS
            .iter()
            .any(|metric| metric.name == name && metric.drawn)
    };
    let of_cavities = spec.outline.tuned.iter().take(MOST_CAVITIES);
    let is_of_a_cavity = |name: &str| {
        of_cavities.clone().any(|own| {
            ["_voltage_v", "_phase_rad"].contains(&name.strip_prefix(&own.name).unwrap_or(""))
        })
    };
    let is_even = solved.machine.fill.heaviest() < 1.0 + 1e-9;
    let mut columns = metrics::bunch::columns(&spec.outline);
    columns.retain(|Column { name, .. }| {
        let by_default =
            is_usual(name) || (wanted.whole_point && (is_drawn(name) || is_of_a_cavity(name)));
        wanted.along_the_ring.contains(name) || (by_default && !(is_even && name == "charge_ratio"))
    });
    columns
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
        .filter_map(|row| Some((label(row), Solved::new(spec, row, Details::SHAPES)?)))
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
