//! A search as a cost function.

use std::borrow::Borrow;
use std::cell::RefCell;

use argmin::core::CostFunction;

use super::evaluator::Evaluator;
use super::space::Space;
use crate::spec::Rank;

/// A design is looked up among so many of the latest trials. Repeats come from the same stage.
const REMEMBERED: usize = 1000;
/// The anchor follows the best design once it is this fraction of a range behind.
const ANCHOR_DISTANCE: f64 = 0.1;
/// This is above the `asinh` of any finite number, and so above the cost of any feasible design.
const INFEASIBLE: f64 = 1e3;

/// The goal in a space, as argmin sees it.
pub struct Problem<'a, 'b> {
    pub evaluator: &'b RefCell<Evaluator<'a>>,
    pub space: &'b Space<'a>,
}

/// The cost is one number in which every feasible design beats every other, and a failed solve
/// comes last.
impl CostFunction for Problem<'_, '_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, coordinates: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(self.bulk_cost(&[coordinates])?[0])
    }

    fn bulk_cost<P: Borrow<Vec<f64>>>(&self, batch: &[P]) -> Result<Vec<f64>, argmin::core::Error> {
        let mut evaluator = self.evaluator.borrow_mut();
        let designs: Vec<Vec<f64>> = batch
            .iter()
            .map(|coordinates| self.space.values(coordinates.borrow()))
            .collect();
        let best = evaluator.best().values.clone();
        let mut new = Vec::new();
        // Whole numbers and bounds bring the methods back to the same designs.
        let known = |evaluator: &Evaluator, values: &Vec<f64>| {
            evaluator
                .trials
                .iter()
                .rev()
                .take(REMEMBERED)
                .find(|trial| trial.values == *values)
                .map(|trial| trial.rank)
        };
        for values in &designs {
            if known(&evaluator, values).is_none() && !new.contains(values) {
                new.push(values.clone());
            }
        }
        evaluator.anchor_near(&best, ANCHOR_DISTANCE);
        evaluator.evaluate(&new, false);
        let scale = evaluator
            .trials
            .iter()
            .map(|trial| trial.rank.objective.abs())
            .find(|size| size.is_normal())
            .unwrap_or(1.0);
        let cost = |values: &Vec<f64>| match known(&evaluator, values).unwrap_or(Rank::FAILED) {
            Rank {
                violation: 0.0,
                objective,
            } => (objective / scale).asinh(),
            Rank { violation, .. } => INFEASIBLE + violation.asinh().min(INFEASIBLE),
        };
        Ok(designs.iter().map(cost).collect())
    }
}

/// A problem of one variable, as a function of its coordinate plus one.
pub struct Along<'a, 'b>(pub Problem<'a, 'b>);

impl CostFunction for Along<'_, '_> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, shifted: &f64) -> Result<f64, argmin::core::Error> {
        self.0.cost(&vec![shifted - 1.0])
    }
}
