//! What is to be said of a run and of its best point. The summary and the page say it alike.

use indicatif::HumanCount;

use crate::Spec;
use crate::columns::{MODE_KIND, RATE, RATE_ERROR, STABLE, lowered};
use crate::spec::{Constraint, Goal, Point};
use crate::store::{Row, Snapshot};
use crate::study::claim;
use crate::study::ranking::Answer;
use crate::units::{Unit, counted, engineering, significant, to_digits};

/// A constraint binds if the optimum is within this fraction of it.
const BINDING: f64 = 1e-3;

/// How much of an unfinished run is in.
pub fn progress(spec: &Spec, snapshot: &Snapshot) -> String {
    let (done, total) = (snapshot.done(), spec.point_count());
    format!(
        "{} of {} ({}%)",
        HumanCount(done),
        counted(total, spec.study().grid_noun()),
        significant(100.0 * done as f64 / total as f64, 3)
    )
}

/// A sentence on how much of the run is in. There is none for a finished run.
pub fn unfinished(spec: &Spec, snapshot: &Snapshot) -> Option<String> {
    (!snapshot.is_finished()).then(|| {
        format!(
            "The run is not finished: {} are in.",
            progress(spec, snapshot)
        )
    })
}

/// What figures call the threshold of stability, the points that do not pass it, and those that
/// failed.
pub fn test_words(spec: &Spec) -> [&'static str; 3] {
    let failure = spec.study().failure_word();
    if spec.outline.stability {
        ["growth rate = 0", "not stable", failure]
    } else {
        ["loop gain = 1", "loop gain ≥ 1", failure]
    }
}

pub fn counts(spec: &Spec, snapshot: &Snapshot) -> Vec<String> {
    let noun = spec.study().row_noun();
    let tally = snapshot.counts();
    let failed = HumanCount(tally.points - tally.converged);
    let mut lines = vec![
        format!(
            "{}: {} converged, {failed} failed",
            counted(tally.points, noun),
            HumanCount(tally.converged)
        ),
        format!(
            "{} with a loop gain of 1 or more",
            counted(tally.high_gain, noun)
        ),
    ];
    if spec.outline.stability {
        let unsure = HumanCount(tally.converged - tally.damped - tally.marginal - tally.growing);
        let marginal = match tally.marginal {
            0 => String::new(),
            count => format!("{} marginal, ", HumanCount(count)),
        };
        lines.push(format!(
            "{} stable, {marginal}{} growing, {unsure} without a growth rate",
            HumanCount(tally.damped),
            HumanCount(tally.growing)
        ));
    }
    lines
}

pub fn warnings(spec: &Spec, snapshot: &Snapshot) -> Vec<String> {
    let record = &snapshot.archive.record;
    let of_spec = record.warnings.as_deref().unwrap_or(spec.warnings());
    outdated(spec, snapshot)
        .into_iter()
        .chain(of_spec.iter().cloned())
        .collect()
}

/// Says so if a later release has corrected the results of this run.
pub fn outdated(spec: &Spec, snapshot: &Snapshot) -> Option<String> {
    let cause = claim::outdated(spec, &snapshot.archive.record)?;
    Some(format!("this run should be run again: {cause}"))
}

/// The messages of the points, the commonest first.
pub fn failures(snapshot: &Snapshot) -> Vec<String> {
    let mut causes: Vec<_> = snapshot.counts().failures.iter().collect();
    causes.sort_by_key(|cause| (std::cmp::Reverse(cause.count), cause.first_point));
    causes
        .iter()
        .map(|cause| {
            format!(
                "{} {}, such as point {}: {}",
                HumanCount(cause.count),
                if cause.status == "converged" {
                    "converged with a remark"
                } else {
                    &cause.status
                },
                cause.first_point,
                cause.message
            )
        })
        .collect()
}

pub fn constraint(spec: &Spec, constraint: &Constraint) -> String {
    let value = engineering(
        constraint.value,
        if constraint.unit == Unit::Flag {
            Unit::Number
        } else {
            constraint.unit
        },
    );
    format!(
        "{} {} {value}",
        spec.columns[constraint.column].name,
        if constraint.is_upper { "≤" } else { "≥" }
    )
}

/// The constraints of a goal whose excess in this row is such.
fn constraints(spec: &Spec, goal: &Goal, row: &Row, such: impl Fn(f64) -> bool) -> Vec<String> {
    let excess = |constraint: &Constraint| {
        row.get(&spec.columns[constraint.column].name)
            .map_or(f64::INFINITY, |&value| {
                constraint.excess_with_error(value, |column| row.number(&spec.columns[column].name))
            })
    };
    let those = goal.constraints.iter().filter(|own| such(excess(own)));
    those.map(|own| constraint(spec, own)).collect()
}

/// What the best point is the best of, or that there is none.
pub fn title(spec: &Spec, answer: &Answer) -> String {
    let goal = &answer.goal;
    let objective = &spec.columns[answer.goal.objective];
    let aim = format!(
        "the {} {} ({})",
        if goal.maximize { "highest" } else { "lowest" },
        lowered(&objective.label),
        objective.name
    );
    let condition = |own: &Constraint| match (
        spec.columns[own.column].name.as_str(),
        own.is_upper,
        own.value,
    ) {
        ("loop_gain", true, 1.0) => "has a loop gain below 1".into(),
        (RATE, true, 0.0) => "is stable".into(),
        _ => format!("has {}", constraint(spec, own)),
    };
    let conditions = goal
        .constraints
        .iter()
        .map(condition)
        .collect::<Vec<_>>()
        .join(" and ");
    let held = answer.selection.iter().map(|&(axis, index)| {
        let parameter = &spec.parameters[axis];
        format!(
            ", at {} = {}",
            parameter.path(),
            parameter.show(spec.axes[axis].at(index))
        )
    });
    let title: String = match (answer.of_search, answer.best()) {
        (true, Some(_)) => format!("Optimum, with {aim}"),
        (true, None) => format!("No feasible point was found in the search for {aim}"),
        (false, Some(_)) => format!("Best point that {conditions}, by {aim}"),
        (false, None) => format!("There is no best point: no point {conditions}"),
    };
    title + &held.collect::<String>()
}

/// What keeps the best point from being better.
pub fn limitations(spec: &Spec, answer: &Answer) -> Vec<String> {
    let goal = &answer.goal;
    let mut lines = Vec::new();
    if let Some(row) = &answer.leaders.excluded {
        let broken = constraints(spec, goal, row, |excess| excess > 0.0);
        if answer.of_search {
            lines.push(format!(
                "The nearest point breaks {}.",
                broken.join(" and ")
            ));
        } else {
            lines.push(ruled_out(spec, answer, row, &broken));
        }
    }
    let Some(row) = answer.shown() else {
        return lines;
    };
    if answer.of_search {
        let binding = constraints(spec, goal, row, |excess| (-BINDING..=0.0).contains(&excess));
        let bounds = binding_bounds(spec, row);
        lines.extend(
            (!binding.is_empty())
                .then(|| format!("The optimum is held back by {}.", binding.join(" and by "))),
        );
        lines.extend((!bounds.is_empty()).then(|| {
            format!(
                "It lies at an end of its range, {}, so a wider range may do better.",
                bounds.join(" and ")
            )
        }));
        lines.extend(
            (binding.is_empty() && bounds.is_empty() && answer.best().is_some())
                .then(|| "No constraint and no end of a range holds the optimum back.".into()),
        );
    }
    let at_end = |(parameter, axis): (&crate::spec::Parameter, &crate::spec::Values)| {
        let is_end = axis.count() > 2 && axis.ends().contains(row.get(&parameter.column)?);
        is_end.then(|| parameter.path())
    };
    let ends: Vec<String> = spec
        .parameters
        .iter()
        .zip(&spec.axes)
        .enumerate()
        .filter(|(axis, _)| answer.selection.iter().all(|held| held.0 != *axis))
        .filter_map(|(_, pair)| at_end(pair))
        .collect();
    if !ends.is_empty() && spec.study().rows_are_results() && answer.best().is_some() {
        lines.push(format!(
            "The best point lies at an end of the scan in {}, so a wider one may do better.",
            ends.join(" and ")
        ));
    }
    lines
}

/// Why the point that is best by the objective alone cannot be had.
fn ruled_out(spec: &Spec, answer: &Answer, row: &Row, broken: &[String]) -> String {
    let objective = &spec.columns[answer.goal.objective];
    let merit = match answer.goal.maximize {
        true if objective.name.contains("lifetime") => "the longest lifetime".into(),
        true => format!("the highest {}", lowered(&objective.label)),
        false => format!("the lowest {}", lowered(&objective.label)),
    };
    let fault = match fastest_mode(row) {
        Some(mode) if row.number(RATE) > row.get(RATE_ERROR).copied().unwrap_or(0.0) => {
            format!("is unstable: {mode}")
        }
        _ => format!("is ruled out by {}", broken.join(" and ")),
    };
    format!("Point {} has {merit}, but {fault}.", row["point"])
}

fn binding_bounds(spec: &Spec, row: &Row) -> Vec<String> {
    let varied = spec.parameters[spec.axes.len()..]
        .iter()
        .zip(&spec.variables);
    let binding = varied.filter_map(|(parameter, variable)| {
        let value = row.get(&parameter.column)?;
        let bounds = variable.bounds;
        let side = bounds
            .iter()
            .position(|bound| (value - bound).abs() <= 0.1 * BINDING * (bounds[1] - bounds[0]))?;
        Some(format!(
            "{} {} {}",
            parameter.path(),
            ["≥", "≤"][side],
            engineering(bounds[side], parameter.unit)
        ))
    });
    binding.collect()
}

/// A clause on the fastest mode, such as "mode 1 grows at 1010 /s, with a frequency of 29.3 Hz".
fn fastest_mode(row: &Row) -> Option<String> {
    let number = row.number("growth_mode");
    let subject = match row.text(MODE_KIND)? {
        "Robinson" => "Robinson's mode".into(),
        name if name.starts_with("coupled-bunch mode") => {
            name.replacen("mode", &format!("mode {number}"), 1)
        }
        name => name.to_owned(),
    };
    let rate = row.number(RATE);
    let fate = if rate < 0.0 { "decays" } else { "grows" };
    let frequency = match row.number("growth_frequency_hz") {
        ..1e-3 => "without oscillating".into(),
        frequency => format!(
            "with a frequency of {}",
            to_digits(frequency, Unit::Frequency, 3)
        ),
    };
    Some(format!(
        "{subject} {fate} at {} /s, {frequency}",
        significant(rate.abs(), 3)
    ))
}

/// Whether the bucket or the lattice limits the lifetime, if there is a lattice.
pub fn acceptance(spec: &Spec, row: &Row) -> Option<String> {
    let &bucket = row.get("rf_acceptance_min")?;
    let lattice = Point::of_row(spec, row).setup().ok()?.lattice?;
    let fraction = lattice.fraction_above(bucket);
    let height = significant(100.0 * bucket, 3);
    Some(match fraction {
        ..1e-3 => format!(
            "The lattice limits the momentum acceptance: even the lowest bucket reaches {height}%."
        ),
        0.999.. => {
            format!("The RF bucket limits the momentum acceptance, to {height}% at its lowest.")
        }
        _ => format!(
            "The lowest RF bucket, of {height}%, limits the momentum acceptance in {}% of the \
             ring, and the lattice in the rest.",
            significant(100.0 * fraction, 2)
        ),
    })
}

/// How far intrabeam scattering has grown the bunches, if the machine has it.
pub fn scattering(spec: &Spec, row: &Row) -> Option<String> {
    let &log = row.get("coulomb_log")?;
    let machine = Point::of_row(spec, row).setup().ok()?.machine;
    let [x, y] = machine.intrabeam?.emittances;
    let growth = |name: &str, natural: f64| {
        let [least, most] = ["min", "max"].map(|end| {
            format!(
                "{:.1}%",
                100.0 * (row.number(&format!("{name}_{end}")) / natural - 1.0) + 0.0
            )
            .replace("-0.0%", "0.0%")
        });
        if least == most {
            most
        } else {
            format!("between {least} and {most}")
        }
    };
    Some(format!(
        "Over their values at zero current, intrabeam scattering raises the horizontal emittance by {}, the vertical by {} and the energy spread by {}. The Coulomb logarithm is {}.",
        growth("emittance_x_m", x),
        growth("emittance_y_m", y),
        growth("energy_spread", machine.ring.energy_spread),
        significant(log, 3)
    ))
}

/// What is known of whether a beam stays on this point, and what has not been tested.
pub fn stability(spec: &Spec, row: &Row) -> Vec<String> {
    let mut lines = Vec::new();
    if !spec.outline.stability {
        if row.number("loop_gain") >= 1.0 {
            lines.push(format!(
                "Point {} has a loop gain of 1 or more: the beam would not stay on it.",
                row["point"]
            ));
        }
        lines.extend(untested(spec, row));
        return lines;
    }
    let fastest = fastest_mode(row).unwrap_or_else(|| {
        format!(
            "every mode decays faster than {} /s",
            significant(row.number(RATE).abs(), 3)
        )
    });
    let point = Point::of_row(spec, row);
    // Earlier formats have no error, and called any rate below zero stable.
    let least_error = || Some(point.damping()?.resolution_error(row.number(RATE)));
    let error = row
        .get(RATE_ERROR)
        .copied()
        .or_else(least_error)
        .unwrap_or(0.0);
    lines.push(match row.get(STABLE) {
        Some(_) if row.number(RATE).abs() <= error => format!(
            "Point {} is marginal: {fastest}. That is within the rate's error of {} /s, so the \
             beam may grow or decay.",
            row["point"],
            significant(error, 2)
        ),
        Some(1.0) if row.text(MODE_KIND).is_some() => format!(
            "Point {} is stable: {fastest}, and no mode decays more slowly.",
            row["point"]
        ),
        Some(1.0) => format!("Point {} is stable: {fastest}.", row["point"]),
        Some(_) => format!("Point {} is unstable: {fastest}.", row["point"]),
        None => format!(
            "Point {} has {}.",
            row["point"],
            row.text("message").unwrap_or("no growth rate")
        ),
    });
    lines.extend(untested(spec, row));
    lines
}

/// The instability that the model of this row cannot show, if there is one.
pub fn untested(spec: &Spec, row: &Row) -> Option<String> {
    let setup = Point::of_row(spec, row).setup().ok()?;
    if setup.stability.is_none() {
        return Some("Only the loop gain was tested, which sees no oscillation. To test for Robinson's and coupled-bunch instabilities too, add `stability: {damping_time: …}`.".into());
    }
    setup.machine.has_ideal_main_voltage().then(|| {
        "The main voltage is ideal, which hides Robinson's instability. Add the main cavity, with `harmonic: 1` and `mode: active`.".into()
    })
}
