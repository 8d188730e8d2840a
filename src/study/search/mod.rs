//! A search for the best point within bounds and constraints.
//!
//! A particle swarm looks over the whole box. A trust-region method then starts from its best
//! points, and models each bunch apart, so that it ends exactly on a corner or a constraint. Whole
//! numbers are moved one at a time around that. Last, the winner is solved again from a cold start.

mod context;
mod evaluator;
mod journal;
mod margins;
mod problem;
mod quadratic;
mod space;
mod stages;
mod trust_region;

use std::cell::RefCell;
use std::sync::atomic::Ordering::Relaxed;

use rand::SeedableRng;

use crate::Error;
use crate::spec::{Method, Point};
use crate::store::parts::{Parts, Placed};
pub use context::Context;
use evaluator::Evaluator;
use journal::Journal;
use space::Space;
use stages::Stages;

/// Runs one search, replaying those of its evaluations that are stored.
pub fn run(context: Context, parts: &Parts, placed: &[Placed]) -> Result<(), Error> {
    let Context { spec, number, .. } = context;
    let mut point = Point::new(spec);
    point.move_to(number);
    let journal = Journal::read(context, parts, placed)?;
    match point.goal() {
        Ok(Some(goal)) => {
            let method = goal.method;
            let random = rand_chacha::ChaCha8Rng::seed_from_u64(goal.seed);
            let evaluator = RefCell::new(Evaluator::new(context, point, goal, journal));
            explore(
                &mut Stages {
                    evaluator: &evaluator,
                    random,
                    variables: &spec.variables,
                },
                method,
            )?;
            evaluator.into_inner().close();
        }
        goal => journal.close_invalid(point, goal.err()),
    }
    context.progress.done.fetch_add(1, Relaxed);
    Ok(())
}

fn explore(stages: &mut Stages, method: Method) -> Result<(), Error> {
    let full = Space::full(stages.variables);
    let start = stages
        .variables
        .iter()
        .map(|variable| variable.start)
        .collect::<Vec<_>>();
    stages.evaluator.borrow_mut().start(start);
    // A free-form profile starts from the best power law, and so never ends below it.
    let first = Space::power_law(stages.variables).unwrap_or_else(|| full.clone());
    if matches!(method, Method::Auto | Method::Swarm) {
        stages.swarm(&first, method == Method::Swarm)?;
    }
    if method == Method::Swarm {
        return Ok(());
    }
    for start in stages.starts(&first, if method == Method::Auto { 4 } else { 1 }) {
        stages.refine(&first, &start, method)?;
    }
    if first.dimension() != full.dimension()
        || stages
            .variables
            .iter()
            .any(|variable| variable.guard.is_some())
    {
        let best = stages.best();
        stages.refine(&full, &best, method)?;
    }
    stages.step_whole_numbers(&full, method)
}
