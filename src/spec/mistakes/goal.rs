//! Searches that can be run, but cannot give a design that is of use.

use crate::Spec;
use crate::columns::{STABLE, error_of_rate};
use crate::machine::Damping;
use crate::spec::{Goal, Point};
use crate::units::significant;

/// A scan may change a constraint or the damping time. So many of its points are looked at, evenly
/// spread, which takes a few milliseconds.
const MOST_POINTS: u64 = 256;

pub fn of_goal(spec: &Spec) -> Vec<String> {
    let last = spec.point_count() - 1;
    let looks = last.min(MOST_POINTS);
    let unmet = (0..=looks).find_map(|look| {
        let mut point = Point::new(spec);
        point.move_to(last * look / looks.max(1));
        below_the_floor(spec, &point)
    });
    unconstrained(spec).into_iter().chain(unmet).collect()
}

fn unconstrained(spec: &Spec) -> Option<String> {
    let goal = Point::new(spec).goal().ok()??;
    let mut names = goal.columns().map(|column| &spec.columns[column].name);
    let tests_stability =
        names.any(|name| error_of_rate(name).is_some() || name.starts_with(STABLE));
    (spec.outline.stability && !tests_stability).then(|| {
        "optimize.subject_to has no constraint on stability, so the optimum may well be a beam \
         that grows; add `growth_rate_per_s: {max: 0}`"
            .into()
    })
}

/// Says so if the goal at this point asks for a growth rate that no beam can be given.
pub fn below_the_floor(spec: &Spec, point: &Point) -> Option<String> {
    if !spec.outline.stability {
        return None;
    }
    let (section, goal): (&str, Goal) = match point.goal().ok()? {
        Some(goal) => ("optimize", goal),
        None => ("best", spec.best_goal(&Default::default()).ok()?),
    };
    let damping = strongest_damping(spec, point)?;
    let floor = damping.floor();
    let lowest = floor + damping.resolution_error(floor);
    let mut constraints = goal.constraints.iter();
    let constraint = constraints.find(|constraint| {
        constraint.error_column.is_some() && constraint.is_upper && constraint.value < lowest
    })?;
    let [asked, floor, lowest] = [constraint.value, floor, lowest].map(|rate| significant(rate, 3));
    Some(format!(
        "{section}.subject_to.{}: a `max` of {asked} /s can never be met, because no growth rate \
         is given below the floor, −1/(2τ) = {floor} /s; to leave room for the rate's error, give \
         a `max` above {lowest} /s",
        spec.columns[constraint.column].name
    ))
}

/// A search may vary the damping time too, and its shortest has the lowest floor.
fn strongest_damping(spec: &Spec, point: &Point) -> Option<Damping> {
    let mut point = point.clone();
    for (index, variable) in (spec.axes.len()..).zip(&spec.variables) {
        if spec.parameters[index].words == ["stability", "damping_time"] {
            point.set(index, variable.bounds[0]);
        }
    }
    point.damping()
}
