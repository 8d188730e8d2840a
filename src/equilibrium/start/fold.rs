//! Ways past a fold, where the branch of equilibria turns back towards lower current.

use super::warm_start::Seed;
use crate::equilibrium::mesh::limits::limited;
use crate::equilibrium::model::Model;
use crate::equilibrium::newton::iteration::{Newton, Setback};
use crate::equilibrium::newton::source::Source;
use crate::equilibrium::state::State;

/// A drift that has not ended after so many steps is going round in a circle. A branch may take many
/// more, since each of its folds needs short ones.
const MOST_DRIFT_STEPS: usize = 100;
const MOST_ARC_STEPS: usize = 1000;
/// A bunch has left its bucket if its log density at the end of the mesh is above this.
const ESCAPED: f64 = -3.0;
/// A drift starts with this inertia. It halves that after a step below `EASY_STEP`, and doubles it,
/// from `LEAST_INERTIA` on, while a step is above `LONGEST_STEP`. Sizes are changes of a log density.
const FIRST_INERTIA: f64 = 0.5;
const LEAST_INERTIA: f64 = 0.01;
const EASY_STEP: f64 = 0.4;
const LONGEST_STEP: f64 = 1.0;
const MOST_DOUBLINGS: usize = 40;
/// A drift has arrived, or a point of the branch is found, when Newton's step is below these.
const ARRIVED: f64 = 0.02;
const ON_THE_BRANCH: f64 = 0.01;
/// The first, the shortest and the longest step along the branch.
const FIRST_ARC: f64 = 0.05;
const SHORTEST_ARC: f64 = 1e-4;
const LONGEST_ARC: f64 = 4.0;
/// The factors on that step after a correction of up to two passes, of more, and one that fails.
const ARC_FACTORS: [f64; 3] = [1.6, 0.9, 0.4];
/// A correction has so many passes, each of whose steps must be below this fraction of the last.
const MOST_CORRECTIONS: usize = 6;
const LEAST_PROGRESS: f64 = 0.7;
/// A branch that falls back to this fraction of the goal is taken never to return.
const FALLEN_BACK: f64 = 0.1;
/// How much a change in the log of the current counts along the branch, beside one in a log
/// density.
const CURRENT_WEIGHT: f64 = 3.0;

/// Looks at the last pass, and moves to a better mesh if there is need. Returns whether the one it
/// had was usable.
fn follow_with_mesh(newton: &mut Newton, model: &Model, seed: &mut Seed) -> Result<bool, Setback> {
    let fit = newton.judge_mesh(model, &seed.state);
    let edge = newton.moments().edge_level();
    if let (Some(bunch), true) = (fit.leaking, edge > ESCAPED) {
        return Err(Setback::Leak(bunch));
    } else if !fit.is_good() {
        seed.mesh = limited(model, &seed.mesh, fit.proposal).ok_or(Setback::Nodes)?;
    }
    Ok(fit.usable)
}

/// At a current beyond the fold, the beam drifts to another equilibrium. This follows that drift
/// with implicit steps that lengthen into Newton's, which is pseudo-transient continuation.
pub fn drift(newton: &mut Newton, model: &mut Model, seed: &mut Seed) -> Result<(), Setback> {
    let mut inertia = FIRST_INERTIA;
    let mut last_step = State::empty(model);
    for _ in 0..MOST_DRIFT_STEPS {
        newton.pass(model, &seed.mesh, &mut seed.state)?;
        if follow_with_mesh(newton, model, seed)?
            && newton
                .find_step(model, &seed.state, Source::NEWTON)
                .is_ok_and(|size| size < ARRIVED)
        {
            return Ok(());
        }
        let mut size = newton.find_step(model, &seed.state, Source::Residual { inertia })?;
        // A step that turns back has too little inertia to leave an unstable equilibrium's pull.
        for retry in 0..MOST_DOUBLINGS {
            if size < LONGEST_STEP && (retry > 1 || newton.step().overlap(&last_step) >= 0.0) {
                break;
            }
            inertia = (2.0 * inertia).max(LEAST_INERTIA);
            size = newton.find_step(model, &seed.state, Source::Residual { inertia })?;
        }
        newton.take_step(&mut seed.state);
        last_step.copy_from(newton.step());
        inertia *= if size < EASY_STEP { 0.5 } else { 1.0 };
    }
    Err(Setback::Diverged)
}

/// A change of the state and of the log of the current.
#[derive(Clone, Default)]
struct Move(State, f64);

/// Where the drift only circles, this follows the branch itself through its turns, by
/// pseudo-arclength continuation, until it passes `goal`. It leaves the seed at that current.
pub fn arclength(
    newton: &mut Newton,
    model: &mut Model,
    seed: &mut Seed,
    goal: f64,
) -> Result<(), Setback> {
    let weight = (model.response * seed.mesh.bunch_scale()).powi(2) / model.bunches as f64;
    let overlap = |a: &Move, b: &Move| {
        weight * a.0.overlap(&b.0) + CURRENT_WEIGHT * CURRENT_WEIGHT * a.1 * b.1
    };
    newton.pass(model, &seed.mesh, &mut seed.state)?;
    newton.find_step(model, &seed.state, Source::Current)?;
    let mut heading = Move(newton.step().clone(), 1.0);
    let mut length = FIRST_ARC;
    for _ in 0..MOST_ARC_STEPS {
        let start = seed.state.clone();
        let scale = model.scale;
        let fraction = length / overlap(&heading, &heading).sqrt();
        seed.state.add(fraction, &heading.0);
        model.scale *= (fraction * heading.1).exp();
        match correct(newton, model, seed, |change| overlap(&heading, change)) {
            Ok(passes) => length = (length * ARC_FACTORS[usize::from(passes > 2)]).min(LONGEST_ARC),
            Err(setback) if length < SHORTEST_ARC || setback == Setback::Budget => {
                return Err(setback);
            }
            Err(_) => {
                seed.state = start;
                model.scale = scale;
                length *= ARC_FACTORS[2];
                continue;
            }
        }
        follow_with_mesh(newton, model, seed)?;
        heading = Move(seed.state.clone(), (model.scale / scale).ln());
        heading.0.add(-1.0, &start);
        if model.scale >= goal {
            seed.state
                .add((goal / model.scale).ln() / heading.1, &heading.0);
            model.scale = goal;
            return Ok(());
        } else if model.scale < FALLEN_BACK * goal {
            break;
        }
    }
    Err(Setback::Diverged)
}

/// Newton's method with the current as one more unknown, and every step square to the heading.
/// Returns the number of passes.
fn correct(
    newton: &mut Newton,
    model: &mut Model,
    seed: &mut Seed,
    along: impl Fn(&Move) -> f64,
) -> Result<usize, Setback> {
    let mut last = LONGEST_STEP;
    for passes in 1..=MOST_CORRECTIONS {
        newton.pass(model, &seed.mesh, &mut seed.state)?;
        newton.find_step(model, &seed.state, Source::Current)?;
        let per_current = Move(newton.step().clone(), 1.0);
        newton.find_step(model, &seed.state, Source::NEWTON)?;
        let rise = -along(&Move(newton.step().clone(), 0.0)) / along(&per_current);
        newton.bend_step(rise, &per_current.0);
        let size = newton.size_of_step(model, &seed.state)? + CURRENT_WEIGHT * rise.abs();
        if size > last {
            break;
        }
        newton.take_step(&mut seed.state);
        model.scale *= rise.exp();
        if size < ON_THE_BRANCH {
            return Ok(passes);
        }
        last = LEAST_PROGRESS * size;
    }
    Err(Setback::Diverged)
}
