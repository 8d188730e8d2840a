//! The figures of one search: its progress, its constraints, and the guards that it found.

use plotters::style::BLACK;

use super::chart::{self, Series};
use super::point::first_train;
use super::scale::{COLOURS, GREY, Look, Scale};
use super::{Figure, Section};
use crate::spec::Point;
use crate::store::{Kind, Row, Snapshot};
use crate::study::ranking::Answer;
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
    let scale = |index: usize| Scale::new(&spec.columns[index].name, spec.columns[index].unit);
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
        "Progress: {name} at each evaluation. Those that failed, or had only some of the samples, have no value to show."
    );
    let mut figures = vec![chart::figure(
        "search-progress".into(),
        caption,
        [
            &Scale::new("evaluation", Unit::Whole),
            &scale(goal.objective),
        ],
        series,
    )?];
    figures.extend(guards(
        spec,
        &Row::of(&snapshot.rows(Kind::Points, first..first + 1, None)?, 0),
        row,
    )?);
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
                "limit",
                constraints.iter().map(|constraint| constraint.value),
            ),
        );
        figures.push(chart::figure(
            format!("search-{name}-by-{constrained}"),
            format!("What the limit costs: {name} against {constrained}, for every evaluation."),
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

fn guards(spec: &Spec, start: &Row, best: &Row) -> Result<Option<Figure>, Error> {
    let charges = |row: &Row| {
        let fill = Point::of_row(spec, row).setup().ok()?.machine.fill;
        Some(
            first_train(&fill)
                .into_iter()
                .map(|bunch| (fill.buckets()[bunch] as f64, fill.charge_ratios()[bunch]))
                .collect::<Vec<_>>(),
        )
    };
    let Some(found) = charges(best) else {
        return Ok(None);
    };
    let series = vec![
        Series::new(
            "start",
            Look::Beads,
            COLOURS[1],
            charges(start).unwrap_or_default(),
        ),
        Series::new("best", Look::Beads, COLOURS[0], found),
    ];
    let scales = [
        &Scale::new("bucket", Unit::Whole),
        &Scale::new("charge_ratio", Unit::Number),
    ];
    chart::figure(
        "search-guard-profile".into(),
        "The best guard profile beside the starting one: charge along the first train.".into(),
        scales,
        series,
    )
    .map(Some)
}
