//! What a run found, as plain text.

use indicatif::HumanCount;

use super::cells::{self, cell};
use super::tracking::Tracking;
use super::verdict;
use super::{each, margins, robustness, thresholds};
use crate::spec::{Point, Study, below_the_floor, overlap};
use crate::store::{Kind, Row, Snapshot};
use crate::study::ranking::Answer;
use crate::units::counted;
use crate::{Error, Spec};

const MOST_SEARCHES_LISTED: usize = 20;

/// The counts, the warnings, and so many of the best points.
pub fn lines(
    spec: &Spec,
    snapshot: &Snapshot,
    answer: &Answer,
    leaders: usize,
) -> Result<Vec<String>, Error> {
    if let Some(tracking) = Tracking::read(spec, snapshot)? {
        let head = vec![tracking.title() + ".", tracking.verdict().1, String::new()];
        return Ok([head, aligned(tracking.table()), tracking.remarks()].concat());
    }
    let mut lines = verdict::counts(spec, snapshot);
    lines.splice(
        1..1,
        verdict::failures(snapshot)
            .iter()
            .map(|cause| format!("  {cause}")),
    );
    lines.extend(
        verdict::warnings(spec, snapshot)
            .iter()
            .map(|warning| format!("Warning: {warning}")),
    );
    if spec.study() == Study::Threshold {
        let ranges = thresholds::read(
            spec,
            snapshot,
            |number| answer.holds(spec, number),
            thresholds::MOST_LISTED,
        )?;
        lines.extend([String::new(), thresholds::title(spec) + ":"]);
        lines.extend(aligned(thresholds::table(spec, &ranges)));
        lines.extend(thresholds::remarks(spec, snapshot, answer, &ranges));
    }
    if let Some(own) = &answer.each {
        lines.extend([String::new(), each::title(spec, own) + ":"]);
        lines.extend(aligned(each::table(spec, answer, own)));
    }
    if answer.shown().is_none() || !answer.is_wanted {
        return Ok(lines);
    }
    let is_final = answer.of_search && snapshot.is_finished();
    if is_final
        && spec.axes.len() > usize::from(answer.each.is_some())
        && answer.selection.is_empty()
    {
        lines.extend(list_optima(
            spec,
            snapshot,
            &spec.columns[answer.goal.objective].name,
        )?);
    }
    let so_far = if snapshot.is_finished() {
        ""
    } else {
        ", so far"
    };
    lines.extend([
        String::new(),
        format!("{}{so_far}:", verdict::title(spec, answer)),
    ]);
    lines.extend(aligned(explained(
        spec,
        compared(spec, snapshot, answer, leaders)?,
    )));
    lines.extend(remarks(spec, snapshot, answer));
    Ok(lines)
}

/// What limits the best point, and what is known of its stability.
pub fn remarks(spec: &Spec, snapshot: &Snapshot, answer: &Answer) -> Vec<String> {
    let mut lines = verdict::limitations(spec, answer);
    if answer.of_search
        && snapshot.is_finished()
        && spec.axes.is_empty()
        && below_the_floor(spec, &Point::new(spec)).is_none()
        && snapshot.counts().points >= answer.goal.budget as u64
    {
        lines.push(
            "The search used its whole budget, and may have stopped short; raise optimize.budget."
                .into(),
        );
    }
    if snapshot.is_finished()
        && snapshot.archive.record.leaders.is_none()
        && spec.study().rows_are_results()
        && answer.leaders.excluded.is_some()
    {
        lines.push(
            "This folder's best.yaml is from a release that took the longest lifetime, \
            whatever its loop gain."
                .into(),
        );
    }
    if let Some(shown) = answer.shown() {
        lines.extend(robustness::lines(spec, &answer.goal, shown));
        lines.extend(verdict::acceptance(spec, shown));
        lines.extend(verdict::scattering(spec, shown));
        lines.extend(verdict::stability(spec, shown));
        lines.extend(margins::lines(spec, shown));
        // The warnings have said it of the spec's own values, but a search may move on to it.
        let spike = overlap(&Point::of_row(spec, shown)).filter(|_| answer.of_search);
        lines.extend(spike.map(|spike| format!("Warning: at this point, {spike}.")));
    }
    lines
}

/// A table of the best points side by side, with the one that they are to be compared with. Its
/// first line is the header.
pub fn compared(
    spec: &Spec,
    snapshot: &Snapshot,
    answer: &Answer,
    leaders: usize,
) -> Result<Vec<Vec<String>>, Error> {
    let named = |word: &str, row: &Row| (format!("{word} (point {})", row["point"]), row.clone());
    let mut points: Vec<(String, Row)> = Vec::new();
    if let Some(shown) = answer
        .shown()
        .filter(|_| answer.of_search && snapshot.is_finished())
    {
        let first = (shown["point"] - shown["evaluation"]) as u64;
        points.push((
            "start".into(),
            Row::of(&snapshot.rows(Kind::Points, first..first + 1, None)?, 0),
        ));
        points.push(named(
            if answer.best().is_some() {
                "optimum"
            } else {
                "nearest"
            },
            shown,
        ));
    } else {
        let feasible =
            answer
                .leaders
                .feasible
                .iter()
                .take(if answer.of_search { 1 } else { leaders });
        points.extend(feasible.map(|row| (format!("point {}", row["point"]), row.clone())));
        points.extend(answer.leaders.excluded.iter().map(|row| {
            named(
                if answer.of_search {
                    "nearest"
                } else {
                    "best of all"
                },
                row,
            )
        }));
    }
    let rows: Vec<&Row> = points.iter().map(|point| &point.1).collect();
    let header = [String::new()]
        .into_iter()
        .chain(points.iter().map(|point| point.0.clone()))
        .collect();
    let line = |name: &str| {
        [name.to_owned()]
            .into_iter()
            .chain(rows.iter().map(|row| cell(spec, row, name)))
            .collect()
    };
    Ok([header]
        .into_iter()
        .chain(
            cells::columns(spec, &answer.goal, &rows)
                .into_iter()
                .map(line),
        )
        .collect())
}

/// Ends each line that starts with a column's name on that column's label.
pub fn explained(spec: &Spec, mut lines: Vec<Vec<String>>) -> Vec<Vec<String>> {
    for line in &mut lines {
        line.extend(cells::column(spec, &line[0]).map(|column| column.label.clone()));
    }
    lines
}

/// Lays cells out in indented columns.
pub fn aligned(lines: Vec<Vec<String>>) -> Vec<String> {
    let width = |column: usize| {
        lines
            .iter()
            .filter_map(|line| line.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
            .min(60)
    };
    let padded = |line: &Vec<String>| {
        let cells: Vec<String> = line
            .iter()
            .enumerate()
            .map(|(column, cell)| format!("{cell:<0$}", width(column)))
            .collect();
        format!("  {}", cells.join("  ").trim_end())
    };
    lines.iter().map(padded).collect()
}

fn list_optima(spec: &Spec, snapshot: &Snapshot, objective: &str) -> Result<Vec<String>, Error> {
    let parameters = spec
        .parameters
        .iter()
        .take(spec.axes.len() + 4)
        .map(|parameter| parameter.column.as_str());
    let mut names: Vec<&str> = parameters
        .chain([objective, spec.stability_test().0])
        .collect();
    names.dedup();
    let mut table = vec![names.iter().map(|&name| name.into()).collect()];
    let mut feasible = 0;
    for batch in snapshot.batches(Kind::Optima, None)? {
        let batch = batch?;
        feasible += batch
            .numbers("feasible")
            .unwrap_or_default()
            .iter()
            .sum::<f64>() as u64;
        for row in (0..batch.rows())
            .take(MOST_SEARCHES_LISTED + 1 - table.len())
            .map(|row| Row::of(&batch, row))
        {
            let cells = names.iter().map(|name| cell(spec, &row, name));
            table.push(
                cells
                    .chain((row["feasible"] == 0.0).then(|| "not feasible".into()))
                    .collect(),
            );
        }
    }
    let total = spec.point_count();
    let listed = table.len() as u64 - 1;
    let mut lines = vec![
        String::new(),
        format!(
            "{}, {} with a feasible optimum:",
            counted(total, "search"),
            HumanCount(feasible)
        ),
    ];
    lines.extend(aligned(table));
    lines.extend((total > listed).then(|| {
        format!(
            "  and {} more in optima.parquet",
            HumanCount(total - listed)
        )
    }));
    Ok(lines)
}
