//! Ways past a fold, where the branch of equilibria turns back towards lower current.

use super::warm_start::Seed;
use crate::equilibrium::mesh::limits::limited;
use crate::equilibrium::model::Model;
use crate::equilibrium::newton::iteration::{Newton, Setback};
use crate::equilibrium::newton::source::Source;
use crate::equilibrium::state::State;

const MOST_DRIFT_STEPS: usize = 100;
const MOST_ARC_STEPS: usize = 1000;
/// How much a change in the log of the current counts along the branch, beside one in a log
/// density.
const CURRENT_WEIGHT: f64 = 3.0;

/// Looks at the last pass, and moves to a better mesh if there is need. Returns whether the one it
/// had was usable.
fn follow_with_mesh(newton: &mut Newton, model: &Model, seed: &mut Seed) -> Result<bool, Setback> {
    let fit = newton.judge_mesh(model, &seed.state);
    let edge = newton.moments().edge_level();
    if let (Some(bunch), true) = (fit.leaking, edge > -3.0) {
        return Err(Setback::Leak(bunch));
    } else if !fit.is_good() {
        seed.mesh = limited(model, &seed.mesh, fit.proposal).ok_or(Setback::Nodes)?;
    }
    Ok(fit.usable)
}

/// At a current beyond the fold, the beam drifts to another equilibrium. This follows that drift
/// with implicit steps that lengthen into Newton's, which is pseudo-transient continuation.
pub fn drift(newton: &mut Newton, model: &mut Model, seed: &mut Seed) -> Result<(), Setback> {
    let mut inertia = 0.5_f64;
    let mut last_step = State::empty(model);
    for _ in 0..MOST_DRIFT_STEPS {
        newton.pass(model, &seed.mesh, &mut seed.state)?;
        if follow_with_mesh(newton, model, seed)?
            && newton
                .find_step(model, &seed.state, Source::NEWTON)
                .is_ok_and(|size| size < 0.02)
        {
            return Ok(());
        }
        let mut size = newton.find_step(model, &seed.state, Source::Residual { inertia })?;
        // A step that turns back has too little inertia to leave an unstable equilibrium's pull.
        for retry in 0..40 {
            if size < 1.0 && (retry > 1 || newton.step().overlap(&last_step) >= 0.0) {
                break;
            }
            inertia = (2.0 * inertia).max(0.01);
            size = newton.find_step(model, &seed.state, Source::Residual { inertia })?;
        }
        newton.take_step(&mut seed.state);
        last_step.copy_from(newton.step());
        inertia *= if size < 0.4 { 0.5 } else { 1.0 };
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
    let weight = (model.response * seed.mesh.span() / 8.0).powi(2) / model.bunches as f64;
    let overlap = |a: &Move, b: &Move| {
        weight * a.0.overlap(&b.0) + CURRENT_WEIGHT * CURRENT_WEIGHT * a.1 * b.1
    };
    newton.pass(model, &seed.mesh, &mut seed.state)?;
    newton.find_step(model, &seed.state, Source::Current)?;
    let mut heading = Move(newton.step().clone(), 1.0);
    let mut length = 0.05;
    for _ in 0..MOST_ARC_STEPS {
        let start = seed.state.clone();
        let scale = model.scale;
        let fraction = length / overlap(&heading, &heading).sqrt();
        seed.state.add(fraction, &heading.0);
        model.scale *= (fraction * heading.1).exp();
        match correct(newton, model, seed, |change| overlap(&heading, change)) {
            Ok(passes) => length = (length * if passes <= 2 { 1.6 } else { 0.9 }).min(4.0),
            Err(setback) if length < 1e-4 || setback == Setback::Budget => return Err(setback),
            Err(_) => {
                seed.state = start;
                model.scale = scale;
                length *= 0.4;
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
        } else if model.scale < 0.1 * goal {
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
    let mut last = 1.0;
    for passes in 1..=6 {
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
        if size < 0.01 {
            return Ok(passes);
        }
        last = 0.7 * size;
    }
    Err(Setback::Diverged)
}
