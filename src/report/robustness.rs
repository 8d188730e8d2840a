//! What the summary and the page say of a point's samples.

use crate::Spec;
use crate::columns::error_of_rate;
use crate::columns::statistics::Statistic;
use crate::spec::Goal;
use crate::store::Row;
use crate::study::rows::CONFIRMATIONS;
use crate::units::{Unit, significant, to_digits, with_error};

pub fn lines(spec: &Spec, goal: &Goal, row: &Row) -> Vec<String> {
    let Some(tolerances) = &spec.tolerances else {
        return Vec::new();
    };
    let lifetime = format!("{}_p05", spec.lifetime_column());
    let in_goal = |name: &str| {
        goal.columns()
            .any(|column| spec.columns[column].name == name)
    };
    let matters = |statistic: &&Statistic| {
        in_goal(&statistic.column.name) || statistic.column.name == lifetime
    };
    let mut lines: Vec<String> = tolerances
        .statistics
        .iter()
        .filter(matters)
        .filter_map(|statistic| confirmation(spec, goal, statistic, row))
        .collect();
    let mishaps = [
        ("converged_share", "have no equilibrium"),
        ("low_gain_share", "fail or reach a loop gain of 1"),
        ("stable_share", "are not known to be stable"),
    ];
    lines.extend(mishaps.into_iter().filter_map(|(name, words)| {
        let fraction = 1.0 - row.get(name).filter(|&&fraction| fraction < 1.0)?;
        Some(format!(
            "Under the tolerances, {}% of the samples {words}.",
            significant(100.0 * fraction, 3)
        ))
    }));
    lines
}

/// An optimum's statistic on the draws that it was chosen on, which flatter it, and on fresh ones.
fn confirmation(spec: &Spec, goal: &Goal, statistic: &Statistic, row: &Row) -> Option<String> {
    let name = &statistic.column.name;
    let unit = statistic.column.unit;
    let [error, fresh, fresh_error] =
        CONFIRMATIONS.map(|ending| row.number(&format!("{name}{ending}")));
    row.get("converged_share_fresh")?;
    let cell = |column: usize| row.number(&spec.columns[column].name);
    let mut constraints = goal
        .constraints
        .iter()
        .filter(|constraint| spec.columns[constraint.column].name == *name);
    let verdict = match constraints
        .find(|constraint| fresh.is_nan() || constraint.excess_with_error(fresh, cell) > 0.0)
    {
        Some(constraint) if (fresh - constraint.value).abs() <= 2.0 * error.hypot(fresh_error) => {
            " That breaks its constraint, though only within the sampling error."
        }
        Some(_) => " That breaks its constraint: take more samples, or leave a margin.",
        None => "",
    };
    let floor = super::cells::floor(spec, row).filter(|_| error_of_rate(name).is_some());
    let shown = |value: f64, error: f64| match floor {
        Some(floor) if value <= floor => super::cells::below(floor),
        _ => shown(value, error, unit),
    };
    Some(format!(
        "{name} is {} with the random errors that the search used, and {} with fresh draws of them.{verdict}",
        shown(row.number(name), error),
        shown(fresh, fresh_error)
    ))
}

fn shown(value: f64, error: f64, unit: Unit) -> String {
    match (value.is_nan(), error.is_nan()) {
        (true, _) => "among the failed samples".into(),
        (_, true) => to_digits(value, unit, 4),
        _ => with_error(value, error, unit),
    }
}
