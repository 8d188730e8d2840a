//! A search for the best point within bounds and constraints.
//!
//! A particle swarm looks over the whole box. A trust-region method then starts from its best
//! points, and models each bunch apart, so that it ends exactly on a corner or a constraint. Whole
//! numbers are moved one at a time around that. Last, the winner is solved again from a cold start.
//! The `savings` leave out the growth rates of designs that cannot win, and most samples of a first look.

mod edge;
mod evaluator;
mod margins;
mod pace;
pub mod plan;
mod problem;
mod quadratic;
mod savings;
mod space;
mod stages;
mod trust_region;

use std::cell::RefCell;
use std::sync::atomic::Ordering::Relaxed;

use rand::SeedableRng;

use crate::Error;
use crate::spec::{Method, Point};
use crate::store::parts::{Parts, Placed};
use crate::study::context::Context;
use crate::study::journal::Journal;
use evaluator::Evaluator;
use space::Space;
use stages::{STARTS, Stages};

/// Runs one search, replaying those of its evaluations that are stored.
pub fn run(context: Context, parts: &Parts, placed: &[Placed]) -> Result<(), Error> {
    let Context { spec, number, .. } = context;
    let mut point = Point::new(spec);
    point.move_to(number);
    let journal = Journal::read(context, parts, placed)?;
    match point.goal() {
        Ok(Some(goal)) => {
            let method = goal.method;
            let start = point.values()[spec.axes.len()..].to_vec();
            let random = rand_chacha::ChaCha8Rng::seed_from_u64(goal.seed);
            let evaluator = RefCell::new(Evaluator::new(context, point, goal, journal));
            explore(
                &mut Stages {
                    evaluator: &evaluator,
                    random,
                    variables: &spec.variables,
                },
                start,
                method,
            )?;
            evaluator.into_inner().close();
        }
        goal => journal.close_invalid(point, goal.err()),
    }
    context.progress.done.fetch_add(1, Relaxed);
    Ok(())
}

fn explore(stages: &mut Stages, start: Vec<f64>, method: Method) -> Result<(), Error> {
    let full = Space::full(stages.variables);
    stages.evaluator.borrow_mut().start(start);
    // A free-form profile starts from the best power law, and so never ends below it.
    let first = Space::power_law(stages.variables).unwrap_or_else(|| full.clone());
    let starts = match method {
        Method::Swarm => return stages.swarm(&first, true),
        Method::Auto => look_over(stages, &first)?,
        Method::Local | Method::Simplex => stages.starts(&first, 1),
    };
    for start in starts {
        stages.refine(&first, &start, method)?;
    }
    let best = stages.best();
    if stages.evaluator.borrow_mut().end_first_look() {
        stages.refine(&first, &best, method)?;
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

/// Looks over the whole box, and returns the designs from which the local stages start.
fn look_over<'a>(stages: &mut Stages<'a, '_>, space: &Space<'a>) -> Result<Vec<Vec<f64>>, Error> {
    stages.evaluator.borrow_mut().begin_first_look();
    if space.dimension() == 1 {
        let peaks = stages.survey(space)?;
        if !peaks.is_empty() {
            return Ok(peaks);
        }
    }
    stages.swarm(space, false)?;
    Ok(stages.starts(space, STARTS))
}
