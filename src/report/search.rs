//! The figures of one search: its result beside its start, its progress, and its constraints.

use plotters::style::BLACK;

use super::chart::{self, Series};
use super::scale::{COLOURS, GREY, Look, Scale};
use super::solved::{Solved, first_train};
use super::{Figure, Section};
use crate::columns::{Column, STABLE};
use crate::metrics;
use crate::spec::Point;
use crate::store::{Kind, Row, Snapshot};
use crate::study::ranking::Answer;
use crate::study::rows::Details;
use crate::units::Unit;
use crate::{Error, Spec};

/// No search has more evaluations.
const MOST_EVALUATIONS: u64 = 1_000_100;

pub fn section(
    spec: &Spec,
    snapshot: &Snapshot,
    answer: &Answer,
    row: &Row,
) -> Result<Section, Error> {
    let goal = &answer.goal;
    let feasible = answer.best().is_some();
    let first = (row["point"] - row["evaluation"]) as u64;
    let mut names: Vec<&str> = goal
        .ranked_columns()
        .map(|column| spec.columns[column].name.as_str())
        .chain(["search"])
        .collect();
    names.sort_unstable();
    names.dedup();
    let table = snapshot.rows(Kind::Points, first..first + MOST_EVALUATIONS, Some(&names))?;
    let count = table
        .numbers("search")
        .unwrap_or_default()
        .partition_point(|&search| search == row["search"]);
    let column = |index: usize| table.numbers(&spec.columns[index].name).unwrap_or_default();
    let scale = |index: usize| Scale::of(&spec.columns[index]);
    let objective = column(goal.objective);
    let name = &spec.columns[goal.objective].name;
    let within: Vec<bool> = (0..count)
        .map(|index| {
            let cell = |column: usize| table.number(&spec.columns[column].name, index);
            goal.constraints.iter().all(|constraint| {
                constraint.excess_with_error(cell(constraint.column), cell) <= 0.0
            })
        })
        .collect();
    let scatter = |x: &dyn Fn(usize) -> f64, at_optimum: Option<&f64>| {
        let those = |inside: bool| {
            (0..count)
                .filter(|&index| within[index] == inside)
                .map(|index| (x(index), objective[index]))
                .collect::<Vec<_>>()
        };
        vec![
            Series::new(
                "not feasible, or not tested",
                Look::Dots,
                GREY,
                those(false),
            ),
            Series::new("feasible", Look::Dots, COLOURS[4], those(true)),
            Series::new(
                if feasible { "optimum" } else { "nearest" },
                Look::Ring,
                BLACK,
                at_optimum.copied().zip(row.get(name).copied()),
            ),
        ]
    };
    let better = if goal.maximize { f64::max } else { f64::min };
    let best_so_far = (0..count).scan(f64::NAN, |best, index| {
        *best = if within[index] {
            better(*best, objective[index])
        } else {
            *best
        };
        Some((index as f64, *best))
    });
    let mut series = scatter(&|index| index as f64, row.get("evaluation"));
    series.insert(
        2,
        Series::new("best so far", Look::Line, COLOURS[0], best_so_far),
    );
    let caption = format!(
        "{} at each evaluation. Those that failed, or had only some of the samples, have no value to show.",
        spec.columns[goal.objective].title()
    );
    let mut figures = vec![chart::figure(
        "search-progress".into(),
        caption,
        [
            &Scale::new("Evaluation", Unit::Whole),
            &scale(goal.objective),
        ],
        series,
    )?];
    for constraints in goal
        .constraints
        .chunk_by(|a, b| a.column == b.column)
        .take(6)
    {
        let index = constraints[0].column;
        let constrained = &spec.columns[constraints[0].column].name;
        let mut series = scatter(
            &|evaluation| column(index)[evaluation],
            row.get(constrained),
        );
        series.insert(
            2,
            Series::uprights(
                "constraint",
                constraints.iter().map(|constraint| constraint.value),
            ),
        );
        figures.push(chart::figure(
            format!("search-{name}-by-{constrained}"),
            format!("What the constraint on {constrained} costs. Each dot is one evaluation."),
            [&scale(index), &scale(goal.objective)],
            series,
        )?);
    }
    let title = if feasible {
        "The search"
    } else {
        "The search, which found no feasible point"
    };
    Ok(Section::new(title, figures))
}

/// The guard profile and the lifetime along the first train, each beside the start's. A fill without guards
/// has no guard figure.
pub fn result(spec: &Spec, snapshot: &Snapshot, found: &Row) -> Result<Vec<Figure>, Error> {
    let first = (found["point"] - found["evaluation"]) as u64;
    let start = Row::of(&snapshot.rows(Kind::Points, first..first + 1, None)?, 0);
    let is_unstable = start.number(STABLE) == 0.0 || start.number("loop_gain") >= 1.0;
    let labels = [
        if is_unstable {
            "start, which is not stable"
        } else {
            "start"
        },
        if found.number("feasible") == 0.0 {
            "nearest"
        } else {
            "best"
        },
    ];
    let solved = [&start, found].map(|row| Solved::new(spec, row, Details::SHAPES));
    let figure = |name: &str, column: &Column| {
        let series = |((solved, label), colour): ((&Option<Solved>, &str), _)| {
            let solved = solved.as_ref()?;
            let point = |bunch: usize| {
                (
                    solved.bucket(bunch) as f64,
                    solved.bunches.number(&column.name, bunch),
                )
            };
            let mut points: Vec<_> = first_train(&solved.machine.fill)
                .into_iter()
                .map(point)
                .collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            Some(Series::new(label, Look::Beads, colour, points))
        };
        chart::figure(
            name.into(),
            format!(
                "{} along the first train, beside that of the search's start.",
                column.title()
            ),
            [&Scale::new("Bucket", Unit::Whole), &Scale::of(column)],
            solved
                .iter()
                .zip(labels)
                .zip([COLOURS[1], COLOURS[0]])
                .filter_map(series)
                .collect(),
        )
    };
    let lifetime = spec.lifetime_column().trim_end_matches("_min");
    let has_guards = Point::of_row(spec, found).has_guards();
    let drawn = metrics::bunch::columns(&spec.outline);
    let drawn = drawn
        .iter()
        .filter(|_| solved[1].is_some())
        .filter_map(|column| match column.name.as_str() {
            "charge_ratio" if has_guards => Some(figure("search-guard-profile", column)),
            name if name == lifetime => Some(figure("search-lifetime", column)),
            _ => None,
        });
    drawn.collect()
}
