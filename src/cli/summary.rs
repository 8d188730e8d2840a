//! What a run found, in words, for standard output.

use indicatif::HumanCount;

use crate::spec::{Limit, Variable};
use crate::store::Kind;
use crate::store::tally::{RANKED_BY, Row, Tally, row_of};
use crate::study::Ending;
use crate::study::optimum::Optimum;
use crate::units::{counted, duration, engineering};
use crate::{Error, Results, Spec};

/// The metrics that are shown for a point.
const HEADLINE: [&str; 8] = [
    RANKED_BY,
    "lifetime_s_min",
    "beam_lifetime_ratio",
    "touschek_ratio_min",
    "lengthening_mean",
    "flatness_min",
    "centroid_spread_m",
    "loop_gain",
];
/// A limit binds if the optimum is within this share of it.
const BINDING: f64 = 1e-3;
const MOST_SEARCHES_LISTED: usize = 20;

/// Prints the summary of a finished run. Fails if the run found nothing.
pub fn conclude(results: &Results, ending: Ending) -> Result<(), Error> {
    if ending == Ending::AlreadyFinished {
        results
            .archive
            .kinds()
            .try_for_each(|kind| results.archive.reader(kind).map(drop))?;
        say!("This run is already finished, so there is nothing to do. --overwrite runs it again.");
    }
    match (
        finished(results, 1)?,
        results.archive.record.counts.converged,
    ) {
        (_, 0) => Err(Error::Failed(format!(
            "no point converged: {}",
            results
                .archive
                .record
                .counts
                .failures
                .first()
                .map_or("", |cause| &cause.message)
        ))),
        (false, _) => Err(Error::Failed(
            "no feasible point was found; loosen the limits or widen the bounds".into(),
        )),
        (true, _) => Ok(()),
    }
}

/// Prints the summary, with so many of the best points. Returns whether there is a feasible one.
pub fn finished(results: &Results, best: usize) -> Result<bool, Error> {
    say!(
        "Finished in {}: {}",
        duration(results.archive.record.elapsed_s),
        results.archive.folder.display()
    );
    counts(&results.spec, &results.archive.record.counts);
    if results.spec.is_search() {
        return search(results);
    }
    best_points(&results.spec, &results.archive.record.counts, best);
    Ok(true)
}

pub fn counts(spec: &Spec, tally: &Tally) {
    let noun = spec.row_noun();
    say!(
        "{}: {} converged, {} failed",
        counted(tally.points, noun),
        HumanCount(tally.converged),
        HumanCount(tally.points - tally.converged)
    );
    let mut failures: Vec<_> = tally.failures.iter().collect();
    failures.sort_by_key(|cause| (std::cmp::Reverse(cause.count), cause.first_point));
    for cause in failures {
        say!(
            "  {} {}, such as point {}: {}",
            HumanCount(cause.count),
            cause.status,
            cause.first_point,
            cause.message
        );
    }
    say!(
        "{} with a loop gain of 1 or more",
        counted(tally.unstable, noun)
    );
}

pub fn best_points(spec: &Spec, tally: &Tally, count: usize) {
    let Some(best) = tally.best.first() else {
        return;
    };
    let title = |row: &Row| format!("point {}", row.get("point").copied().unwrap_or_default());
    say!("\nBest by {RANKED_BY}:");
    compare(
        spec,
        &[],
        &tally
            .best
            .iter()
            .take(count)
            .map(|row| (title(row), row))
            .collect::<Vec<_>>(),
    );
    if warn_if_unstable(best) && !tally.best_stable.is_empty() {
        say!("\nBest with a loop gain below 1:");
        compare(
            spec,
            &[],
            &tally
                .best_stable
                .iter()
                .take(count)
                .map(|row| (title(row), row))
                .collect::<Vec<_>>(),
        );
    }
}

pub fn best_so_far(spec: &Spec, best: &Optimum) {
    say!(
        "\n{} so far:",
        if best.is_feasible() {
            "Best"
        } else {
            "Nothing feasible. Nearest"
        }
    );
    compare(
        spec,
        &[&spec.columns[best.goal.objective].name],
        &[(String::new(), &best.row)],
    );
    warn_if_unstable(&best.row);
}

fn warn_if_unstable(row: &Row) -> bool {
    let unstable = row.get("loop_gain").is_some_and(|&gain| gain >= 1.0);
    if unstable {
        say!(
            "The best point has a loop gain of 1 or more: it is unstable, and the beam would \
             not stay on it."
        );
    }
    unstable
}

fn cell(spec: &Spec, row: &Row, name: &str) -> String {
    let unit = spec
        .columns
        .iter()
        .find(|column| column.name == name)
        .map(|column| column.unit);
    row.get(name)
        .zip(unit)
        .map_or("-".into(), |(&value, unit)| engineering(value, unit))
}

/// Points side by side: their parameters, these columns, and the headline metrics.
fn compare(spec: &Spec, first: &[&str], points: &[(String, &Row)]) {
    let held = spec
        .columns
        .iter()
        .map(|column| column.name.as_str())
        .filter(|name| {
            spec.parameters.is_empty()
                && (name.ends_with("_detuning_hz") || name.ends_with("_voltage_v"))
        });
    let mut names: Vec<&str> = Vec::new();
    for name in spec
        .parameters
        .iter()
        .map(|parameter| parameter.column.as_str())
        .chain(first.iter().copied())
        .chain(HEADLINE)
        .chain(held)
    {
        names.extend(
            (!names.contains(&name) && points.iter().any(|point| point.1.contains_key(name)))
                .then_some(name),
        );
    }
    let header = [String::new()]
        .into_iter()
        .chain(points.iter().map(|point| point.0.clone()))
        .collect();
    let line = |name: &str| {
        [name.to_owned()]
            .into_iter()
            .chain(points.iter().map(|point| cell(spec, point.1, name)))
            .collect()
    };
    aligned(
        [header]
            .into_iter()
            .chain(names.into_iter().map(line))
            .collect(),
    );
}

pub fn aligned(lines: Vec<Vec<String>>) {
    let width = |column: usize| {
        lines
            .iter()
            .filter_map(|line| line.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
            .min(60)
    };
    for line in &lines {
        let cells: Vec<String> = line
            .iter()
            .enumerate()
            .map(|(column, cell)| format!("{cell:<0$}", width(column)))
            .collect();
        say!("  {}", cells.join("  ").trim_end());
    }
}

fn search(results: &Results) -> Result<bool, Error> {
    let (spec, optima) = (&results.spec, results.archive.reader(Kind::Optima)?);
    let (mut best, mut listed, mut feasible) = (None, Vec::new(), 0);
    for batch in optima.batches(None) {
        for optimum in Optimum::all(spec, &batch?) {
            feasible += u64::from(optimum.is_feasible());
            listed.extend((listed.len() < MOST_SEARCHES_LISTED).then(|| optimum.clone()));
            best = Optimum::best(best.into_iter().chain([optimum]));
        }
    }
    let found = best.as_ref().is_some_and(Optimum::is_feasible);
    let Some(Optimum { row, goal, .. }) =
        best.filter(|_| results.archive.record.counts.converged > 0)
    else {
        return Ok(false);
    };
    let named = |column: usize| spec.columns[column].name.as_str();
    let (objective, columns): (_, Vec<&str>) = (
        named(goal.objective),
        [goal.objective]
            .into_iter()
            .chain(goal.limits.iter().map(|limit| limit.column))
            .map(named)
            .collect(),
    );
    if !spec.axes.is_empty() {
        say!(
            "\n{}, {} with a feasible optimum:",
            counted(optima.rows() as u64, "search"),
            HumanCount(feasible)
        );
        list_optima(spec, objective, &listed, optima.rows());
    }
    let start = results.archive.reader(Kind::Points)?.slice(
        (row["point"] - row["evaluation"]) as usize,
        1,
        None,
    )?;
    let aim = format!(
        "{} {objective}",
        if goal.maximize {
            "maximise"
        } else {
            "minimise"
        }
    );
    say!(
        "\n{}",
        if found {
            format!("Optimum, to {aim}:")
        } else {
            format!("No feasible point was found to {aim}. The nearest:")
        }
    );
    compare(
        spec,
        &columns,
        &[
            ("start".into(), &row_of(&start, 0)),
            (
                format!(
                    "{} (point {})",
                    if found { "optimum" } else { "nearest" },
                    row["point"]
                ),
                &row,
            ),
        ],
    );
    let excess = |limit: &Limit| {
        row.get(named(limit.column))
            .map_or(f64::INFINITY, |&value| limit.excess(value))
    };
    let limit = |limit: &Limit| {
        format!(
            "{} {} {}",
            named(limit.column),
            if limit.is_upper { "≤" } else { "≥" },
            engineering(limit.value, spec.columns[limit.column].unit)
        )
    };
    let list = |items: Vec<String>| {
        if items.is_empty() {
            "none".into()
        } else {
            items.join(", ")
        }
    };
    if !found {
        say!(
            "Limits that it breaks: {}",
            list(
                goal.limits
                    .iter()
                    .filter(|limit| excess(limit) > 0.0)
                    .map(limit)
                    .collect()
            )
        );
    }
    say!(
        "Limits that bind: {}",
        list(
            goal.limits
                .iter()
                .filter(|limit| (-BINDING..=0.0).contains(&excess(limit)))
                .map(limit)
                .collect()
        )
    );
    say!("Bounds that bind: {}", list(binding_bounds(spec, &row)));
    if spec.axes.is_empty() && results.archive.record.counts.points >= goal.budget as u64 {
        say!(
            "The search used its whole budget, and may have stopped short; raise optimize.budget."
        );
    }
    warn_if_unstable(&row);
    Ok(found)
}

fn list_optima(spec: &Spec, objective: &str, listed: &[Optimum], total: usize) {
    let mut names: Vec<&str> = spec
        .parameters
        .iter()
        .take(spec.axes.len() + 4)
        .map(|parameter| parameter.column.as_str())
        .chain([objective, "loop_gain"])
        .collect();
    names.dedup();
    let line = |optimum: &Optimum| {
        names
            .iter()
            .map(|name| cell(spec, &optimum.row, name))
            .chain((!optimum.is_feasible()).then(|| "not feasible".into()))
            .collect()
    };
    aligned(
        [names.iter().map(|&name| name.into()).collect()]
            .into_iter()
            .chain(listed.iter().map(line))
            .collect(),
    );
    if total > listed.len() {
        say!(
            "  and {} more in optima.parquet",
            HumanCount((total - listed.len()) as u64)
        );
    }
}

fn binding_bounds(spec: &Spec, row: &Row) -> Vec<String> {
    let binds = |(parameter, Variable { bounds, .. }): (&crate::spec::Parameter, &Variable)| {
        let value = row.get(&parameter.column)?;
        let side = bounds
            .iter()
            .position(|bound| (value - bound).abs() <= 0.1 * BINDING * (bounds[1] - bounds[0]))?;
        Some(format!(
            "{} {} {}",
            parameter.path(),
            ["≥", "≤"][side],
            engineering(bounds[side], parameter.unit)
        ))
    };
    spec.parameters[spec.axes.len()..]
        .iter()
        .zip(&spec.variables)
        .filter_map(binds)
        .collect()
}
