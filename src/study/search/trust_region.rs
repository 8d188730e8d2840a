//! The local stage: sequential quadratic programming in a trust region, on an exact penalty.
//!
//! The objective and each constraint are the greatest of some smooth pieces, such as one for each bunch.
//! Every piece is linearised by finite differences, so the model has the same corners as the
//! problem. Curvature comes from damped BFGS updates, and a rejected step gets one second-order
//! correction.

use argmin::core::{
    Error, IterState, KV, Problem as Counted, Solver, State as _, TerminationReason,
};
use nalgebra::{DMatrix, DVector};

use super::edge;
use super::evaluator::Evaluator;
use super::problem::Problem;
use super::quadratic::{Model, Step};
use crate::study::journal::Entry;

const DIFFERENCE: f64 = 1e-4;
/// Growth rates move in small steps as their resolution changes, which a longer difference rides
/// over.
const GROWTH_DIFFERENCE: f64 = 1.5e-3;
/// The radius after a poor step, as a fraction of that step.
const SHRINKING: f64 = 0.35;
/// A stage ends at this radius. Growth rates are not smooth on so small a scale, and a first look with
/// few samples only has to come near.
const SMALLEST_RADIUS: f64 = 1e-6;
const SMALLEST_FOR_GROWTH: f64 = 5e-5;
const SMALLEST_FOR_A_FIRST_LOOK: f64 = 4e-3;
/// A first look also ends when a step promises less than this fraction, which is far less than its few
/// samples can tell.
const TOLERANCE_OF_A_FIRST_LOOK: f64 = 5e-4;
/// The anchor follows the iterate once it is this far behind.
const ANCHOR_DISTANCE: f64 = 0.05;

/// Radii are fractions of each variable's range. The first covers about one cell of the swarm.
const FIRST_RADIUS: f64 = 0.1;
const LARGEST_RADIUS: f64 = 0.5;
/// The curvature before any is known. It is small, so that the radius limits the first steps.
const FIRST_CURVATURE: f64 = 0.01;
/// The usual thresholds on the gain of a step over what the model promised. Above the first the
/// radius grows, above the second it stays, and above the third the step is taken.
const GOOD: f64 = 0.6;
const FAIR: f64 = 0.1;
const ACCEPTABLE: f64 = 0.01;
/// A step with less than this gets a second-order correction.
const WORTH_CORRECTING: f64 = 0.5;
/// The penalty rises by this factor while the multipliers come within `PENALTY_MARGIN` of it. Beyond
/// `MOST_PENALTY` the constraints cannot be met nearby.
const PENALTY_FACTOR: f64 = 4.0;
const PENALTY_MARGIN: f64 = 0.7;
const MOST_PENALTY: f64 = 1e4;

type State = IterState<Vec<f64>, (), (), (), (), f64>;

/// The pieces at one design, scaled, with lower better: the objective's, then the constraints'.
#[derive(Clone, Debug)]
struct Pieces {
    values: DVector<f64>,
    objectives: usize,
}

impl Pieces {
    fn merit(&self, penalty: f64) -> f64 {
        let (objective, constraints) = self.values.as_slice().split_at(self.objectives);
        objective.iter().copied().fold(f64::MIN, f64::max)
            + penalty * constraints.iter().copied().fold(0.0, f64::max)
    }

    fn matches(&self, other: &Self) -> bool {
        (self.objectives, self.values.len()) == (other.objectives, other.values.len())
    }
}

pub struct TrustRegion {
    tolerance: f64,
    radius: f64,
    smallest_radius: f64,
    penalty: f64,
    /// The size of the objective at the start, by which it is scaled.
    scale: Option<f64>,
    here: Option<Pieces>,
    /// A row for each piece. There are none after a move.
    slopes: Option<DMatrix<f64>>,
    curvature: DMatrix<f64>,
    /// The last move, its multipliers, and the slope of their Lagrangian before it.
    last: Option<(DVector<f64>, DVector<f64>, DVector<f64>)>,
    /// How many steps in a row have promised less than the tolerance.
    idle_steps: usize,
}

impl TrustRegion {
    pub fn new(evaluator: &Evaluator) -> Self {
        let tolerance = evaluator.goal.tolerance;
        let (tolerance, smallest_radius) = if evaluator.is_first_look() {
            (
                tolerance.max(TOLERANCE_OF_A_FIRST_LOOK),
                SMALLEST_FOR_A_FIRST_LOOK,
            )
        } else if evaluator.follows_growth() {
            (tolerance, SMALLEST_FOR_GROWTH)
        } else {
            (tolerance, SMALLEST_RADIUS)
        };
        Self {
            tolerance,
            smallest_radius,
            radius: FIRST_RADIUS,
            penalty: 1.0,
            scale: None,
            here: None,
            slopes: None,
            curvature: DMatrix::zeros(0, 0),
            last: None,
            idle_steps: 0,
        }
    }

    fn evaluate(&mut self, problem: &Problem, places: &[DVector<f64>]) -> Vec<Option<Pieces>> {
        let mut evaluator = problem.evaluator.borrow_mut();
        let entries = evaluator.evaluate(
            &places
                .iter()
                .map(|place| problem.space.values(place.as_slice()))
                .collect::<Vec<_>>(),
            true,
        );
        let goal = &evaluator.goal;
        let mut scaled = |entry: &Entry| {
            let (objective, constraints) = entry
                .pieces
                .split_first()
                .filter(|_| goal.rank(&entry.row, entry.converged).violation.is_finite())?;
            let scale = *self.scale.get_or_insert(
                Some(entry.row[goal.objective].abs())
                    .filter(|size| size.is_normal())
                    .unwrap_or(1.0),
            );
            let of_objective = objective
                .iter()
                .map(|value| value / if goal.maximize { -scale } else { scale });
            let of_constraints =
                constraints
                    .iter()
                    .zip(&goal.constraints)
                    .flat_map(|(values, constraint)| {
                        values.iter().map(|&value| {
                            constraint.excess_with_error(value, |column| entry.row[column])
                                + constraint.margin()
                        })
                    });
            Some(Pieces {
                values: DVector::from_vec(of_objective.chain(of_constraints).collect()),
                objectives: objective.len(),
            })
        };
        (0..places.len())
            .map(|index| entries.get(index).and_then(&mut scaled))
            .collect()
    }

    /// Finds the slopes at `place`, and learns curvature from how they have changed.
    fn linearise(&mut self, problem: &Problem, place: &DVector<f64>) -> Option<()> {
        // Differences are only smooth between solutions that started from the same anchor.
        if problem
            .evaluator
            .borrow_mut()
            .anchor_near(&problem.space.values(place.as_slice()), ANCHOR_DISTANCE)
            || self.here.is_none()
        {
            self.here = self.evaluate(problem, std::slice::from_ref(place)).pop()?;
        }
        let here = self.here.clone()?;
        let difference = if problem.evaluator.borrow().follows_growth() {
            GROWTH_DIFFERENCE
        } else {
            DIFFERENCE
        };
        let beside = |axis: usize, sign: f64| {
            let mut moved = place.clone();
            moved[axis] += sign * difference.copysign(0.5 - place[axis]);
            moved
        };
        let neighbours: Vec<_> = (0..place.len()).map(|axis| beside(axis, 1.0)).collect();
        let mut slopes = DMatrix::zeros(here.values.len(), place.len());
        for (axis, (mut moved, mut there)) in neighbours
            .iter()
            .cloned()
            .zip(self.evaluate(problem, &neighbours))
            .enumerate()
        {
            if !there.as_ref().is_some_and(|there| there.matches(&here))
                && (0.0..=1.0).contains(&beside(axis, -1.0)[axis])
            {
                moved = beside(axis, -1.0);
                there = self.evaluate(problem, std::slice::from_ref(&moved)).pop()?;
            }
            if let Some(there) = there.filter(|there| there.matches(&here)) {
                slopes.set_column(
                    axis,
                    &((there.values - &here.values) / (moved[axis] - place[axis])),
                );
            }
        }
        match self.last.take() {
            Some((step, multipliers, before)) if multipliers.len() == slopes.nrows() => {
                self.learn(&step, slopes.tr_mul(&multipliers) - before)
            }
            _ => self.curvature = DMatrix::identity(place.len(), place.len()) * FIRST_CURVATURE,
        }
        self.slopes = Some(slopes);
        Some(())
    }

    /// Powell's damping keeps the curvature positive.
    fn learn(&mut self, step: &DVector<f64>, mut change: DVector<f64>) {
        let expected = &self.curvature * step;
        let (modelled, seen) = (step.dot(&expected), step.dot(&change));
        if modelled < 1e-30 || step.amax() < 2.0 * DIFFERENCE {
            return;
        }
        if seen < 0.2 * modelled {
            let fraction = 0.8 * modelled / (modelled - seen);
            change = change * fraction + &expected * (1.0 - fraction);
        }
        self.curvature += &change * change.transpose() / step.dot(&change)
            - &expected * expected.transpose() / modelled;
    }

    fn propose(
        &self,
        place: &DVector<f64>,
        values: &DVector<f64>,
        objectives: usize,
    ) -> Option<Step> {
        let (lower, upper) = (
            place.map(|at| (-at).max(-self.radius)),
            place.map(|at| (1.0 - at).min(self.radius)),
        );
        Model {
            values,
            objectives,
            slopes: self.slopes.as_ref()?,
            curvature: &self.curvature,
            penalty: self.penalty,
            lower,
            upper,
        }
        .minimise()
    }

    /// If a step has broken a constraint that lay flat, this moves to where that has a slope.
    fn step_back(
        &mut self,
        problem: &Problem,
        place: &DVector<f64>,
        change: &DVector<f64>,
        there: &Pieces,
    ) -> Option<DVector<f64>> {
        let here = self.here.clone().filter(|here| here.matches(there))?;
        let slopes = self.slopes.as_ref()?;
        let is_flat = |&piece: &usize| here.values[piece] < 0.0 && slopes.row(piece).amax() == 0.0;
        let flat: Vec<usize> = (here.objectives..here.values.len())
            .filter(is_flat)
            .collect();
        let excess = |pieces: &Pieces| {
            flat.iter()
                .map(|&piece| pieces.values[piece])
                .fold(f64::MIN, f64::max)
        };
        // A rate with one mode above the floor has a slope, although its other pieces lie flat.
        let nearest = here
            .values
            .rows_range(here.objectives..)
            .iter()
            .copied()
            .fold(f64::MIN, f64::max);
        if excess(there) <= 0.0
            || (nearest > excess(&here) && problem.evaluator.borrow().goal.constraints.len() == 1)
        {
            return None;
        }
        let (fraction, pieces) = if excess(there) < -excess(&here) {
            (1.0, there.clone())
        } else {
            edge::ramp(excess(&here), excess(there), |fraction| {
                let pieces = self
                    .evaluate(problem, &[place + change * fraction])
                    .pop()??;
                pieces.matches(&here).then(|| (excess(&pieces), pieces))
            })?
        };
        self.radius *= 0.5;
        self.here = Some(pieces);
        self.slopes = None;
        self.last = None;
        Some((place + change * fraction).map(|at| at.clamp(0.0, 1.0)))
    }

    /// Tries one step. There is no next place when the stage is over.
    fn iterate(&mut self, problem: &Problem, place: DVector<f64>) -> Option<DVector<f64>> {
        if self.slopes.is_none() {
            self.linearise(problem, &place)?;
        }
        let here = self.here.clone()?;
        let slopes = self.slopes.clone()?;
        let mut step = self.propose(&place, &here.values, here.objectives)?;
        // The penalty is exact once it exceeds the constraints' multipliers.
        while step.multipliers.rows_range(here.objectives..).sum() > PENALTY_MARGIN * self.penalty
            && self.penalty < MOST_PENALTY
        {
            self.penalty *= PENALTY_FACTOR;
            step = self.propose(&place, &here.values, here.objectives)?;
        }
        let modelled = Pieces {
            values: &here.values + &slopes * &step.change,
            objectives: here.objectives,
        };
        let promised = here.merit(self.penalty)
            - modelled.merit(self.penalty)
            - 0.5 * step.change.dot(&(&self.curvature * &step.change));
        // An unfinished programme that promises nothing does not show that there is nothing to gain.
        if !step.converged {
            log::debug!(
                "the quadratic programme has not converged, at a radius of {:.1e}",
                self.radius
            );
            if promised < self.tolerance && self.radius >= self.smallest_radius {
                self.radius *= SHRINKING;
                return Some(place);
            }
        }
        self.idle_steps = if promised < self.tolerance {
            self.idle_steps + 1
        } else {
            0
        };
        if promised < 1e-3 * self.tolerance
            || self.idle_steps > 2
            || self.radius < self.smallest_radius
            || problem.evaluator.borrow().remaining() == 0
        {
            return None;
        }
        let penalty = self.penalty;
        let mut change = step.change.clone();
        let quality = |there: &Option<Pieces>| {
            there.as_ref().map_or(f64::MIN, |there| {
                (here.merit(penalty) - there.merit(penalty)) / promised
            })
        };
        let mut there = self.evaluate(problem, &[&place + &change]).pop()?;
        if let Some(ramp) = there
            .as_ref()
            .and_then(|there| self.step_back(problem, &place, &change, there))
        {
            return Some(ramp);
        }
        if let Some(seen) = there
            .as_ref()
            .filter(|seen| seen.matches(&here) && quality(&there) < WORTH_CORRECTING)
        {
            let corrected = self
                .propose(&place, &(&seen.values - &slopes * &change), here.objectives)?
                .change;
            if (&corrected - &change).amax() > 1e-3 * DIFFERENCE {
                let second = self.evaluate(problem, &[&place + &corrected]).pop()?;
                if quality(&second) > quality(&there) {
                    (there, change) = (second, corrected);
                }
            }
        }
        self.radius = match quality(&there) {
            GOOD.. => self.radius.max(2.0 * change.amax()).min(LARGEST_RADIUS),
            FAIR.. => self.radius,
            _ => SHRINKING * step.change.amax(),
        };
        if quality(&there) < ACCEPTABLE {
            return Some(place);
        }
        self.last = Some((
            change.clone(),
            step.multipliers.clone(),
            slopes.tr_mul(&step.multipliers),
        ));
        self.here = there;
        self.slopes = None;
        Some((place + change).map(|at| at.clamp(0.0, 1.0)))
    }
}

impl Solver<Problem<'_, '_>, State> for TrustRegion {
    fn name(&self) -> &str {
        "Trust-region SQP"
    }

    fn next_iter(
        &mut self,
        problem: &mut Counted<Problem>,
        mut state: State,
    ) -> Result<(State, Option<KV>), Error> {
        let next = problem
            .problem
            .as_ref()
            .zip(state.take_param())
            .and_then(|(problem, place)| self.iterate(problem, DVector::from_vec(place)));
        let state = match next.zip(self.here.as_ref()) {
            Some((place, here)) => state
                .param(place.as_slice().to_vec())
                .cost(here.merit(self.penalty)),
            None => state.terminate_with(TerminationReason::SolverConverged),
        };
        Ok((state, None))
    }
}
