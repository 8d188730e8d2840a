//! A cold start: follows the equilibrium as the current rises from zero.

use super::fold;
use super::warm_start::{Predictor, Seed};
use crate::equilibrium::mesh::limits::widened;
use crate::equilibrium::model::Model;
use crate::equilibrium::newton::iteration::{Aim, Newton, Setback};
use crate::equilibrium::state::State;
use crate::numerics::mesh::Mesh;

/// A step in the share of the current that still fails at this size has met a fold.
const SHORTEST_STEP: f64 = 2e-3;

/// A setback, and the share of the current that had been reached.
type Stop = (Setback, f64);

pub fn from_zero(
    newton: &mut Newton,
    model: &mut Model,
    seed: &mut Seed,
    aim: Aim,
) -> Result<(), Stop> {
    natural(model, seed);
    model.scale = 0.0;
    let mut leaking = newton
        .settle(model, &mut seed.mesh, &mut seed.state, Aim::Passing)
        .map_err(|setback| (setback, 0.0))?
        .leaking;
    let mut predictor = Predictor::default();
    predictor.push(0.0, seed);
    let (mut reached, mut stride, mut jump) = (0.0_f64, 0.6_f64, 0.01_f64);
    while reached < 1.0 {
        model.scale = if reached + 1.2 * stride >= 1.0 {
            1.0
        } else {
            reached + stride
        };
        stride = model.scale - reached;
        predictor.predict(model.scale, seed);
        seed.mesh = widened(model, &seed.mesh, 8);
        let mut outcome = newton.settle(model, &mut seed.mesh, &mut seed.state, Aim::Passing);
        // A large second step means that the first may have left for another branch.
        let nonlinearity = newton.nonlinearity();
        if outcome.is_ok() && nonlinearity > 1.0 {
            outcome = Err(Setback::Diverged);
        }
        if model.scale == 1.0 && outcome.is_ok() && aim != Aim::Passing {
            outcome = newton.settle(model, &mut seed.mesh, &mut seed.state, aim);
        }
        let stop = |setback: Setback| (leaking.map_or(setback, Setback::Leak), reached);
        match outcome {
            Ok(fit) => {
                (leaking, stride) = (
                    fit.leaking,
                    stride * (0.3 / nonlinearity).powf(0.25).clamp(0.6, 2.0),
                )
            }
            Err(setback @ Setback::Leak(_)) => return Err((setback, 1.0)),
            Err(setback @ Setback::Budget) => return Err(stop(setback)),
            // A bunch that collapses in its own wake has no other branch to go to, and is costly to
            // approach.
            Err(setback @ (Setback::OwnWake | Setback::Nodes))
                if stride < 30.0 * SHORTEST_STEP * reached.max(1e-3) =>
            {
                return Err(stop(setback));
            }
            Err(_) if stride > SHORTEST_STEP * reached.max(1e-3) => {
                stride *= 0.4;
                continue;
            }
            Err(setback) if leaking.is_some() => return Err(stop(setback)),
            Err(setback) => {
                let goal = (reached * (1.0 + jump)).clamp(1e-4, 1.0);
                let mut attempt = |drifts: bool| {
                    predictor.latest(seed);
                    model.scale = if drifts { goal } else { reached };
                    if drifts {
                        fold::drift(newton, model, seed)
                    } else {
                        fold::arclength(newton, model, seed, goal)
                    }?;
                    newton.settle(
                        model,
                        &mut seed.mesh,
                        &mut seed.state,
                        if goal == 1.0 { aim } else { Aim::Passing },
                    )
                };
                let landed = attempt(true).or_else(|first| {
                    if reached > 0.0 {
                        attempt(false).map_err(|_| first)
                    } else {
                        Err(first)
                    }
                });
                leaking = landed
                    .map_err(|last| {
                        (
                            if last == Setback::Singular {
                                setback
                            } else {
                                last
                            },
                            reached,
                        )
                    })?
                    .leaking;
                predictor.clear();
                (stride, jump) = (jump * model.scale, 2.0 * jump);
            }
        }
        // Bunches lengthen fastest near the full current, so a first step is followed by shorter
        // ones.
        stride = if reached == 0.0 {
            stride.min(0.2)
        } else {
            stride
        };
        reached = model.scale;
        predictor.push(reached, seed);
    }
    Ok(())
}

/// Bunches of natural length, with no field in any mode.
fn natural(model: &Model, seed: &mut Seed) {
    let (ring, cavities) = (&model.machine.ring, &model.machine.cavities);
    let (length, [start, end]) = (ring.natural_length(), ring.bucket());
    let centre = ring.synchronous_point();
    let window = [
        start.max(centre - 6.5 * length),
        end.min(centre + 6.5 * length),
    ];
    let nodes = ((window[1] - window[0]) * model.finest_wavenumber()).clamp(24.0, 1e9) as usize;
    *seed = Seed {
        state: State::empty(model),
        mesh: Mesh::over(window, nodes),
    };
    for (held, detuning) in model.held.iter().zip(&mut seed.state.detunings) {
        let form_factor = (-0.5 * (held.wavenumber * length).powi(2)).exp();
        let at =
            |form_factor: f64| cavities[held.cavity].detuning_for(ring, held.voltage, form_factor);
        *detuning = at(form_factor).or(at(1.0)).unwrap_or_default();
    }
}
