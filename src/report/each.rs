//! The best point at each value of one axis: the detuning to set at each current, or the best of each
//! variant.

use super::cells::cell;
use super::chart::{self, Series};
use super::scale::{COLOURS, Look, Scale};
use super::{Section, grid};
use crate::columns::lowered;
use crate::spec::{LEADING_COLUMNS, Study};
use crate::store::row::Leaders;
use crate::study::ranking::{Answer, Each};
use crate::{Error, Spec};

/// The most other parameters that are listed, and drawn.
const MOST_PARAMETERS: usize = 4;

pub fn title(spec: &Spec, each: &Each) -> String {
    format!("The best for each {}", spec.parameters[each.axis].path())
}

/// The places among the columns of the other parameters, the objective and the constraints.
fn columns(spec: &Spec, answer: &Answer, each: &Each) -> Vec<usize> {
    let others = (0..spec.parameters.len()).filter(|&index| index != each.axis);
    let mut columns = Vec::new();
    for column in others
        .take(MOST_PARAMETERS)
        .map(|index| LEADING_COLUMNS + index)
        .chain(answer.goal.columns())
    {
        columns.extend(
            (!columns.contains(&column) && column != LEADING_COLUMNS + each.axis).then_some(column),
        );
    }
    columns
}

/// A line for each value, after the header.
pub fn table(spec: &Spec, answer: &Answer, each: &Each) -> Vec<Vec<String>> {
    let parameter = &spec.parameters[each.axis];
    let names: Vec<&str> = columns(spec, answer, each)
        .into_iter()
        .map(|column| spec.columns[column].name.as_str())
        .collect();
    let header = [&parameter.column, "point"]
        .into_iter()
        .chain(names.iter().copied())
        .map(String::from)
        .collect();
    let line = |(index, leaders): (u64, &Leaders)| {
        let mut cells = vec![parameter.show(spec.axes[each.axis].at(index))];
        match leaders.feasible.first().or(leaders.excluded.as_ref()) {
            Some(row) => {
                cells.push(row["point"].to_string());
                cells.extend(names.iter().map(|name| cell(spec, row, name)));
                cells.extend(
                    leaders
                        .feasible
                        .is_empty()
                        .then(|| "none meets the constraints".into()),
                );
            }
            None => cells.push("no result".into()),
        }
        cells
    };
    [header]
        .into_iter()
        .chain((0..).zip(&each.leaders).map(line))
        .collect()
}

pub fn section(
    spec: &Spec,
    answer: &Answer,
    each: &Each,
    axes: &[grid::axis::Axis],
) -> Result<Section, Error> {
    let mut section = Section {
        table: table(spec, answer, each),
        ..Section::new(title(spec, each), Vec::new())
    };
    let own = &spec.parameters[each.axis];
    // The optima of a single axis are its trade-off, which the section of the grid draws.
    let is_drawn = spec.study() == Study::Search && axes.len() == 1;
    let Some(axis) = axes
        .iter()
        .find(|axis| axis.parameter.words == own.words && !is_drawn)
    else {
        return Ok(section);
    };
    let is_parameter = |column: usize| column < LEADING_COLUMNS + spec.parameters.len();
    let drawn = columns(spec, answer, each)
        .into_iter()
        .filter(|&column| is_parameter(column) || column == answer.goal.objective);
    for column in drawn
        .map(|column| &spec.columns[column])
        .filter(|column| !column.is_text)
    {
        let value = |leaders: &Leaders| {
            leaders
                .feasible
                .first()
                .map_or(f64::NAN, |row| row.number(&column.name))
        };
        let mut points: Vec<(f64, f64)> = (0..)
            .zip(&each.leaders)
            .map(|(index, leaders)| (axis.place(index), value(leaders)))
            .collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let look = if own.variants.is_empty() {
            Look::Beads
        } else {
            Look::Dots
        };
        section.figures.push(chart::figure(
            format!("best-{}-for-each-{}", column.name, own.column),
            format!(
                "{} at the best point for each {}.",
                column.title(),
                lowered(&own.label)
            ),
            [&axis.scale(false), &Scale::of(column)],
            vec![Series::new("", look, COLOURS[0], points)],
        )?);
    }
    Ok(section)
}
