//! Draws a finished run: SVG figures, and one page that holds them all.

mod chart;
mod grid;
mod map;
mod page;
mod point;
mod scale;
mod search;

use std::path::PathBuf;

use crate::spec::column_index;
use crate::store::tally::{RANKED_BY, Row, row_of};
use crate::store::{Kind, files};
use crate::study::optimum::Optimum;
use crate::{Error, Results};

/// The columns that a grid is drawn for, unless the user names others.
const DEFAULT_METRICS: [&str; 4] = [RANKED_BY, "loop_gain", "flatness_min", "centroid_spread_m"];
const PAGE: &str = "report.html";

/// What the user has asked to see. Whatever is empty takes its default.
#[derive(Clone, Debug, Default)]
pub struct Choices {
    pub metrics: Vec<String>,
    /// `AXIS=VALUE`.
    pub slices: Vec<String>,
    pub points: Vec<u64>,
    pub buckets: Vec<usize>,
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
    figures: Vec<Figure>,
}

/// Writes the page and the figures, and returns the page's path with the number of figures.
pub fn write(results: &mut Results, choices: &Choices) -> Result<(PathBuf, usize), Error> {
    let sections = sections(results, choices)?;
    let figures = || sections.iter().flat_map(|section| &section.figures);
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
    let stale: Vec<String> = results
        .archive
        .record
        .files
        .keys()
        .filter(|name| name.starts_with("figures/") && !names.contains(name))
        .cloned()
        .collect();
    for name in stale {
        files::remove(&results.archive.folder.join(&name))?;
        results.archive.record.files.remove(&name);
    }
    results.archive.record.reserve(
        &results.archive.folder,
        names.iter().cloned().chain([PAGE.into()]),
    )?;
    figures().zip(&names).try_for_each(|(figure, name)| {
        files::write(&results.archive.folder.join(name), figure.svg.as_bytes())
    })?;
    let path = results.archive.folder.join(PAGE);
    files::write(&path, page::html(results, &sections).as_bytes())?;
    Ok((path, names.len()))
}

fn sections(results: &Results, choices: &Choices) -> Result<Vec<Section>, Error> {
    let (spec, points) = (&results.spec, results.archive.reader(Kind::Points)?);
    let row = |point: u64| match point < points.rows() as u64 {
        true => Ok(row_of(&points.slice(point as usize, 1, None)?, 0)),
        false => Err(Error::Usage(format!(
            "there is no point {point}; choose one from 0 to {}",
            points.rows() - 1
        ))),
    };
    let metric = |name: &str| {
        column_index(&spec.columns, name)
            .map(|index| &spec.columns[index])
            .map_err(|cause| Error::Usage(format!("--metric: {cause}")))
    };
    let mut metrics = choices
        .metrics
        .iter()
        .map(|name| metric(name))
        .collect::<Result<Vec<_>, _>>()?;
    let mut chosen = choices
        .points
        .iter()
        .map(|&point| row(point))
        .collect::<Result<Vec<Row>, _>>()?;
    let (mut sections, best);
    if spec.is_search() {
        let (optima, mut optimum) = (results.archive.reader(Kind::Optima)?, None);
        for batch in optima.batches(None) {
            optimum = Optimum::best(optimum.into_iter().chain(Optimum::all(spec, &batch?)));
        }
        if let (Some(optimum), true) = (&optimum, metrics.is_empty()) {
            metrics = vec![&spec.columns[optimum.goal.objective]];
            metrics.extend(
                spec.parameters[spec.axes.len()..]
                    .iter()
                    .take(3)
                    .map(|parameter| metric(&parameter.column))
                    .collect::<Result<Vec<_>, _>>()?,
            );
        }
        sections = optimum
            .iter()
            .map(|optimum| search::section(spec, &points, optimum))
            .collect::<Result<Vec<_>, _>>()?;
        let feasible = optimum
            .as_ref()
            .filter(|optimum| optimum.is_feasible())
            .map(|optimum| &optimum.row);
        sections.extend(grid::section(
            spec,
            &optima,
            feasible,
            &metrics,
            &choices.slices,
        )?);
        best = optimum.map(|optimum| optimum.row);
    } else {
        if metrics.is_empty() {
            metrics = DEFAULT_METRICS
                .into_iter()
                .map(metric)
                .collect::<Result<_, _>>()?;
        }
        best = results.archive.record.counts.best.first().cloned();
        sections = grid::section(spec, &points, best.as_ref(), &metrics, &choices.slices)?
            .into_iter()
            .collect();
    }
    // A short list of cases is compared bunch by bunch without being asked for.
    let count = points.rows() as u64;
    let compared = match (&chosen[..], count) {
        ([], 2..=16) if !spec.is_search() => (0..count)
            .filter(|point| point % count.div_ceil(7) == 0 || point + 1 == count)
            .map(row)
            .collect::<Result<_, _>>()?,
        _ => chosen.clone(),
    };
    sections.extend(point::comparison(spec, &compared, &choices.buckets)?);
    chosen.extend(best);
    sections.extend(
        chosen
            .first()
            .map(|row| point::section(spec, row, &choices.buckets))
            .transpose()?,
    );
    Ok(sections)
}
