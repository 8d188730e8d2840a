//! What a run has found, as far as it has come: a `summary` in text, SVG figures, and one `page`
//! that holds them all.

mod border;
mod chart;
mod each;
#[cfg(feature = "python")]
pub mod glance;
mod grid;
mod losses;
mod map;
mod margins;
mod modes;
mod page;
mod point;
mod points;
mod robustness;
mod scale;
mod search;
mod spread;
pub mod summary;
mod thresholds;
mod tracking;
pub mod verdict;

use std::path::PathBuf;

use crate::columns::Column;
use crate::spec::Study;
use crate::spec::{Question, column_index};
use crate::store::{Kind, Row, Snapshot, derived, files};
use crate::study::ranking::Answer;
use crate::{Error, Spec};
use grid::axis::Axis;
use tracking::Tracking;

const PAGE: &str = "report.html";

/// What the user has asked to see. Whatever is empty takes its default.
#[derive(Clone, Debug, Default)]
pub struct Choices {
    pub metrics: Vec<String>,
    /// `AXIS=VALUE`.
    pub slices: Vec<String>,
    pub points: Vec<u64>,
    pub buckets: Vec<usize>,
    pub question: Question,
}

struct Figure {
    /// The stem of its file.
    name: String,
    caption: String,
    svg: String,
}

struct Section {
    title: String,
    /// Names and values, shown above the figures.
    facts: Vec<(String, String)>,
    /// A table with its header, shown there too.
    table: Vec<Vec<String>>,
    figures: Vec<Figure>,
}

impl Section {
    fn new(title: impl Into<String>, figures: Vec<Figure>) -> Self {
        Self {
            title: title.into(),
            facts: Vec::new(),
            table: Vec::new(),
            figures,
        }
    }
}

/// All that the page shows.
struct Report<'a> {
    spec: &'a Spec,
    snapshot: &'a Snapshot<'a>,
    answer: Answer,
    tracking: Option<Tracking<'a>>,
    axes: Vec<Axis<'a>>,
    /// The column that is shown first.
    metric: &'a Column,
    /// The figure that matters most, which no section repeats.
    main: Option<Figure>,
    sections: Vec<Section>,
}

impl<'a> Report<'a> {
    fn new(spec: &'a Spec, snapshot: &'a Snapshot, choices: &Choices) -> Result<Self, Error> {
        let answer = Answer::to(&choices.question, spec, snapshot)?;
        let best = answer
            .best()
            .map(|row| row[spec.study().grid_column()] as u64);
        let is_threshold = spec.study() == Study::Threshold;
        let axes = grid::axis::axes(
            spec,
            best.filter(|_| answer.is_wanted),
            &answer.selection,
            &choices.slices,
        )?;
        let metrics = metrics(spec, &answer, &choices.metrics)?;
        let mut sections = Vec::new();
        let tracking = Tracking::read(spec, snapshot)?;
        sections.extend(
            tracking
                .as_ref()
                .map(|tracking| tracking.section(snapshot))
                .transpose()?,
        );
        let mut shown = answer.shown().cloned();
        if is_threshold {
            let (section, crossing) = thresholds::section(spec, snapshot, &axes)?;
            sections.push(section);
            shown = shown.filter(|_| answer.is_wanted).or(crossing);
        } else {
            sections.extend(grid::section(spec, snapshot, &axes, best, &metrics)?);
        }
        if let (Study::Search, Some(shown)) = (spec.study(), &shown) {
            sections.push(search::section(spec, snapshot, &answer, shown)?);
        }
        if let Some(own) = &answer.each {
            sections.push(each::section(spec, &answer, own, &axes)?);
        }
        sections.extend(of_points(spec, snapshot, &answer, shown.as_ref(), choices)?);
        let main = sections
            .iter_mut()
            .find(|section| !section.figures.is_empty())
            .map(|section| section.figures.remove(0));
        Ok(Self {
            spec,
            snapshot,
            answer,
            tracking,
            axes,
            metric: metrics[0],
            main,
            sections,
        })
    }
}

/// Writes the page and the figures, and returns the page's path with the number of figures.
pub fn write(
    spec: &Spec,
    snapshot: &Snapshot,
    choices: &Choices,
) -> Result<(PathBuf, usize), Error> {
    let report = Report::new(spec, snapshot, choices)?;
    let figures = || {
        report
            .main
            .iter()
            .chain(report.sections.iter().flat_map(|section| &section.figures))
    };
    let mut names: Vec<String> = Vec::new();
    for figure in figures() {
        let stem: String = figure
            .name
            .chars()
            .take(120)
            .map(|letter| {
                if letter.is_ascii_alphanumeric() || letter == '_' {
                    letter
                } else {
                    '-'
                }
            })
            .collect();
        let name = format!("figures/{stem}.svg");
        names.push(if names.contains(&name) {
            format!("figures/{stem}-{}.svg", names.len())
        } else {
            name
        });
    }
    let folder = &snapshot.archive.folder;
    let html = page::html(&report)?;
    derived::reserve(
        snapshot.archive,
        &[&names[..], &[PAGE.into()]].concat(),
        Some("figures/"),
    )?;
    figures()
        .zip(&names)
        .try_for_each(|(figure, name)| files::write(&folder.join(name), figure.svg.as_bytes()))?;
    let path = folder.join(PAGE);
    files::write(&path, html.as_bytes())?;
    Ok((path, names.len()))
}

/// The columns that a grid is drawn for.
fn metrics<'a>(
    spec: &'a Spec,
    answer: &Answer,
    named: &[String],
) -> Result<Vec<&'a Column>, Error> {
    let mut names: Vec<&str> = named.iter().map(String::as_str).collect();
    if names.is_empty() {
        let varied = spec.parameters[spec.axes.len()..]
            .iter()
            .take(3)
            .map(|parameter| parameter.column.as_str());
        let of_grid = [spec.stability_test().0, "flatness_min", "centroid_spread_m"]
            .into_iter()
            .filter(|_| spec.study().rows_are_results());
        names.push(&spec.columns[answer.goal.objective].name);
        names.extend(
            varied
                .chain(of_grid)
                .filter(|name| *name != spec.columns[answer.goal.objective].name),
        );
    }
    let column = |name: &str| column_index(&spec.columns, name).map(|index| &spec.columns[index]);
    names
        .into_iter()
        .map(column)
        .collect::<Result<_, _>>()
        .map_err(|cause| Error::Usage(format!("--metric: {cause}")))
}

/// The sections that show the bunches of single points.
fn of_points(
    spec: &Spec,
    snapshot: &Snapshot,
    answer: &Answer,
    shown: Option<&Row>,
    choices: &Choices,
) -> Result<Vec<Section>, Error> {
    let count = snapshot.counts().points;
    let row =
        |point: u64| match snapshot.rows(Kind::Points, point..point.saturating_add(1), None)? {
            rows if rows.rows() > 0 => Ok(Row::of(&rows, 0)),
            _ if snapshot.is_finished() => Err(Error::Usage(format!(
                "there is no point {point}; choose one from 0 to {}",
                count - 1
            ))),
            _ => Err(Error::Usage(format!(
                "point {point} is not in yet; choose one that is"
            ))),
        };
    let chosen = choices
        .points
        .iter()
        .map(|&point| row(point))
        .collect::<Result<Vec<Row>, _>>()?;
    let mut sections = Vec::new();
    // A short list of cases is compared bunch by bunch without being asked for.
    let compared = match (&chosen[..], count) {
        ([], _) if let Some(each) = &answer.each => {
            let best = each
                .leaders
                .iter()
                .filter_map(|leaders| leaders.feasible.first().or(leaders.excluded.as_ref()));
            best.step_by(each.leaders.len().div_ceil(scale::COLOURS.len()))
                .cloned()
                .collect()
        }
        ([], 2..=16) if spec.study().rows_are_results() && snapshot.is_finished() => (0..count)
            .filter(|point| point % count.div_ceil(7) == 0 || point + 1 == count)
            .map(row)
            .collect::<Result<_, _>>()?,
        _ => chosen.clone(),
    };
    sections.extend(point::comparison(
        spec,
        &compared,
        answer
            .each
            .as_ref()
            .filter(|_| chosen.is_empty())
            .map(|each| each.axis),
        &choices.buckets,
    )?);
    if let Some(row) = chosen.first().or(shown) {
        sections.extend(spread::section(spec, snapshot, &answer.goal, row)?);
        sections.extend(point::sections(spec, row, &choices.buckets)?);
    }
    Ok(sections)
}
