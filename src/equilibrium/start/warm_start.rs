//! Warm starts: predicts the next solution along a line from the last few.

use std::collections::VecDeque;

use num_complex::Complex64;

use crate::equilibrium::state::State;
use crate::numerics::mesh::Mesh;

/// The most solutions that one prediction rests on.
const MOST_POINTS: usize = 8;
/// A prediction from fewer misses by more than a change of mesh does.
const FEWEST_TO_SHIFT: usize = 5;

/// A polynomial is not trusted more than so many of its last steps ahead.
const FARTHEST: f64 = 4.0;
/// A prediction keeps at least this fraction of a regulated cavity's last detuning.
const LEAST_DETUNING: f64 = 0.2;

/// All that a solve takes over from an earlier one.
#[derive(Clone, Debug, Default)]
pub struct Seed {
    pub(in crate::equilibrium) state: State,
    pub(in crate::equilibrium) mesh: Mesh,
}

impl Seed {
    /// Makes it a start for a fill whose period has so many bunches, if that is several of its own.
    pub fn repeat_to(&mut self, bunches: usize) {
        let [own, ..] = self.state.shape();
        if bunches > own && bunches.is_multiple_of(own) {
            self.state.repeat_to(bunches);
        }
    }
}

/// The latest solutions along one parameter.
#[derive(Clone, Debug, Default)]
pub struct Predictor {
    /// Earlier solutions with their places along the scan, the newest first.
    points: VecDeque<(f64, State)>,
    mesh: Mesh,
}

impl Predictor {
    pub fn clear(&mut self) {
        self.points.clear();
    }

    pub fn push(&mut self, place: f64, seed: &Seed) {
        if self
            .points
            .iter()
            .any(|(known, state)| *known == place || state.shape() != seed.state.shape())
        {
            self.clear();
        }
        let mut state = if self.points.len() == MOST_POINTS {
            self.points.pop_back().unwrap_or_default().1
        } else {
            State::default()
        };
        state.copy_from(&seed.state);
        self.points.push_front((place, state));
        self.mesh = seed.mesh;
    }

    /// Another mesh moves a solution a little, which extrapolation would magnify. This moves those
    /// that are held likewise, by what their prediction misses of one from the new mesh.
    pub fn shift_to(&mut self, place: f64, seed: &Seed) {
        let mut missed = Seed::default();
        if self.useful_points(place) < FEWEST_TO_SHIFT
            || self.points[0].1.shape() != seed.state.shape()
        {
            return;
        }
        self.predict(place, &mut missed);
        missed.state.add(-1.0, &seed.state);
        for (_, state) in &mut self.points {
            state.add(-1.0, &missed.state);
        }
    }

    /// Puts the newest solution in `seed`, if there is one.
    pub fn latest(&self, seed: &mut Seed) {
        if let Some(&(place, _)) = self.points.front() {
            self.predict(place, seed);
        }
    }

    /// Extrapolates to `place` with the polynomial of the highest degree that still improves on the
    /// one before it. Returns whether there was anything to start from.
    pub fn predict(&self, place: f64, seed: &mut Seed) -> bool {
        let count = self.useful_points(place);
        let points = || self.points.iter().take(count).enumerate();
        for (index, (own, state)) in points() {
            let others = points().filter(|&(other, _)| other != index);
            let (above, below) = others.fold((1.0, 1.0), |(above, below), (_, (other, _))| {
                (above * (place - other), below * (own - other))
            });
            if index == 0 {
                seed.state.clear_like(state);
            }
            seed.state.add(above / below, state);
        }
        if let Some((_, newest)) = self.points.front() {
            // A voltage-regulated cavity stays on its side of resonance.
            for (detuning, &last) in seed.state.detunings.iter_mut().zip(&newest.detunings) {
                *detuning = if *detuning / last > LEAST_DETUNING {
                    *detuning
                } else {
                    LEAST_DETUNING * last
                };
            }
        }
        seed.mesh = self.mesh;

        count > 0
    }

    /// Watches the terms of Newton's interpolation formula for the fields of one bunch.
    fn useful_points(&self, place: f64) -> usize {
        let count = self.points.len();
        if count < 2
            || (place - self.points[0].0).abs()
                > FARTHEST * (self.points[0].0 - self.points[1].0).abs()
        {
            return count.min(1);
        }
        let mut differences = [Complex64::ZERO; MOST_POINTS];
        for (difference, (_, state)) in differences.iter_mut().zip(&self.points) {
            *difference = match state.shape() {
                [_, 0, ..] => state.levels.at(0, 0).into(),
                [_, modes, ..] => (0..modes).map(|mode| state.fields.complex(0, mode)).sum(),
            };
        }
        let mut product = 1.0;
        let mut last_term = f64::INFINITY;
        for order in 1..count {
            for index in (order..count).rev() {
                differences[index] = (differences[index] - differences[index - 1])
                    / (self.points[index].0 - self.points[index - order].0);
            }
            product *= place - self.points[order - 1].0;
            let term = (differences[order] * product).norm_sqr();
            if term >= last_term || term.is_nan() {
                return order;
            }
            last_term = term;
        }
        count
    }
}
