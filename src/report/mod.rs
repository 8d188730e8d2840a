//! What a run has found, as far as it has come: a `summary` in text, SVG figures, and one `page`
//! that holds them all.

mod border;
mod cells;
mod chart;
pub mod check;
mod each;
mod figure;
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
mod solved;
mod spread;
pub mod summary;
mod thresholds;
mod tracking;
pub mod verdict;
mod wanted;

use std::path::PathBuf;

use crate::columns::Column;
use crate::spec::{Question, Study};
use crate::store::{Kind, Row, Snapshot, derived, files};
use crate::study::ranking::Answer;
use crate::{Error, Spec};
use figure::{Figure, Section};
use grid::axis::Axis;
use tracking::Tracking;
use wanted::Wanted;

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

/// All that the page shows.
struct Report<'a> {
    spec: &'a Spec,
    snapshot: &'a Snapshot<'a>,
    answer: Answer,
    tracking: Option<Tracking<'a>>,
    axes: Vec<Axis<'a>>,
    /// The column that is shown first.
    metric: &'a Column,
    /// The figures that matter most, which no section repeats.
    main: Vec<Figure>,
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
        let wanted = Wanted::new(
            spec,
            &answer,
            &choices.metrics,
            !choices.points.is_empty() || !choices.buckets.is_empty(),
        )?;
        let mut sections = Vec::new();
        let tracking = Tracking::read(spec, snapshot)?;
        sections.extend(
            tracking
                .as_ref()
                .map(|tracking| tracking.section(snapshot))
                .transpose()?,
        );
        let mut main = Vec::new();
        let mut shown = answer.shown().cloned();
        if is_threshold {
            let (section, crossing) = thresholds::section(spec, snapshot, &axes)?;
            sections.push(section);
            shown = shown.filter(|_| answer.is_wanted).or(crossing);
        } else {
            sections.extend(grid::section(spec, snapshot, &axes, best, &wanted)?);
        }
        if let (Study::Search, Some(shown)) = (spec.study(), &shown) {
            let result = search::result(spec, snapshot, shown)?;
            let mut section = search::section(spec, snapshot, &answer, shown)?;
            // A scan of searches opens on its trade-off, and one search on its result.
            if axes.is_empty() {
                main = result;
            } else {
                section.figures.splice(0..0, result);
            }
            sections.push(section);
        }
        if let Some(own) = &answer.each {
            sections.push(each::section(spec, &answer, own, &axes)?);
        }
        sections.extend(of_points(
            spec,
            snapshot,
            &answer,
            shown.as_ref(),
            choices,
            &wanted,
        )?);
        if main.is_empty() {
            let first = sections
                .iter_mut()
                .find(|section| !section.figures.is_empty());
            main.extend(first.map(|section| section.figures.remove(0)));
        }
        Ok(Self {
            spec,
            snapshot,
            answer,
            tracking,
            axes,
            metric: wanted.over_the_grid[0],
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

/// The sections that show the bunches of single points.
fn of_points(
    spec: &Spec,
    snapshot: &Snapshot,
    answer: &Answer,
    shown: Option<&Row>,
    choices: &Choices,
    wanted: &Wanted,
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
        sections.extend(point::sections(spec, row, &choices.buckets, wanted)?);
    }
    Ok(sections)
}
