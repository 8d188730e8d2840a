//! What a notebook shows of a run or of one point: a summary, and the main figure.

use super::wanted::Wanted;
use super::{Choices, Report, cells, point, robustness, summary, verdict};
use crate::spec::Question;
use crate::store::{Row, Snapshot};
use crate::study::ranking::Answer;
use crate::{Error, Spec};

pub fn run_summary(spec: &Spec, snapshot: &Snapshot) -> Result<String, Error> {
    let mut lines = Vec::from_iter(verdict::unfinished(spec, snapshot));
    lines.extend(summary::lines(
        spec,
        snapshot,
        &Answer::to(&Question::default(), spec, snapshot)?,
        1,
    )?);
    Ok(lines.join("\n"))
}

pub fn run_figure(spec: &Spec, snapshot: &Snapshot) -> Result<Option<String>, Error> {
    Ok(Report::new(spec, snapshot, &Choices::default())?
        .main
        .into_iter()
        .map(|figure| figure.svg)
        .reduce(|all, svg| all + &svg))
}

pub fn point_summary(spec: &Spec, row: &Row) -> Result<String, Error> {
    let state = ["status", "message"]
        .map(|column| row.text(column))
        .into_iter()
        .flatten();
    let mut lines = vec![state.collect::<Vec<_>>().join(": ")];
    if row.contains_key("residual") {
        let goal = spec.best_goal(&Question::default())?;
        let shown = cells::columns(spec, &goal, &[row])
            .into_iter()
            .map(|name| vec![name.into(), cells::cell(spec, row, name)]);
        lines.extend(summary::aligned(summary::explained(spec, shown.collect())));
        lines.extend(robustness::lines(spec, &goal, row));
        lines.extend(verdict::acceptance(spec, row));
        lines.extend(verdict::scattering(spec, row));
        lines.extend(verdict::stability(spec, row));
    }
    Ok(lines.join("\n"))
}

pub fn point_figure(spec: &Spec, row: &Row) -> Result<Option<String>, Error> {
    let mut figures = point::sections(spec, row, &[], &Wanted::default())?
        .into_iter()
        .flat_map(|section| section.figures);
    Ok(figures.next().map(|figure| figure.svg))
}
