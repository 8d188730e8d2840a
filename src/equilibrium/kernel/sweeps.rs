//! Bunches in a short-range wake, by Gauss–Seidel sweeps from head to tail.
//!
//! On the mesh, Haïssinski's equation for the weights `w = ρ·step` is
//!
//! `ln w[i] = level + outer[i] + ξ Σ_k (causal + lagged)[i − k] w[k]`,
//!
//! with the two parts of the `split` kernel. One sweep solves the causal part exactly, and takes the
//! lagged part from the sweep before. All bunches share both parts, so nothing is factored.

use std::ops::Range;

use pulp::Simd;

use super::row_sums::Window;
use super::split::{ORDER, PADDING, Split};
use super::tables::Node;
use crate::numerics::lanes::{Lanes, Row, exponential_for};
use crate::numerics::real::Real;

const MOST_SWEEPS: usize = 16;
/// A sweep must lower the residual to this fraction.
const PROGRESS: f64 = 0.7;
/// The residual left in a log density and in its derivatives, as multiples of the tolerance. That
/// of a derivative changes sign from node to node, so its integrals err by far less.
const DENSITY_SLACK: f64 = 0.5;
const TANGENT_SLACK: f64 = 30.0;
/// A wake whose part in a log density lies in this range is solved to a fraction of that part, so that
/// its small effect comes out right too.
const WEAK: [f64; 2] = [1e-8, 1e-2];

/// A row for each node.
#[derive(Clone, Debug, Default)]
pub struct Scratch<T> {
    /// The weights, or their changes, times the charge ratio.
    charges: Vec<Row<T>>,
    lags: Vec<Row<T>>,
    /// The lagged sums of the last block, for the densities and then for each cause of change. Each
    /// lane held the neighbour of its present bunch, so they are a close start.
    last_lags: Vec<Vec<Row<T>>>,
    /// The change of those charges for a change of the potential, with the node's own wake.
    answers: Vec<Row<T>>,
}

impl<T> Scratch<T> {
    /// Makes the next block independent of those before it.
    pub fn forget(&mut self) {
        self.lags.clear();
        self.last_lags.iter_mut().for_each(Vec::clear);
    }
}

/// The sweeps of `N` vectors of one block. Where they can, they form `M` sums at a time.
pub struct Sweeps<'a, S: Simd, T: Real, const N: usize, const M: usize> {
    pub window: Window<S, N>,
    /// How many lanes of a row hold bunches.
    pub lanes: usize,
    pub split: &'a Split<T>,
    pub ratios: &'a Row,
    pub tolerance: f64,
    pub scratch: &'a mut Scratch<T>,
}

/// Ones, and then each part of each mode's wave: what the sums weigh the nodes with.
pub fn factors<T: Real>(nodes: &[Node<T>], count: usize) -> Vec<T> {
    let mut factors = vec![T::of(1.0); count];
    let modes = nodes.len() / count;
    for part in 0..2 * modes {
        factors.extend(
            nodes[part / 2..]
                .iter()
                .step_by(modes)
                .map(|node| node.wave[part % 2]),
        );
    }
    factors
}

impl<S: Simd, const N: usize, const M: usize> Sweeps<'_, S, f64, N, M> {
    /// Finds the logs and the weights. Returns the size of the bunches' own part, unless the sweeps
    /// do not converge.
    #[inline(always)]
    pub fn densities(
        &mut self,
        levels: &Row,
        outer: &[Row],
        logs: &mut [Row],
        weights: &mut [Row],
    ) -> Option<f64> {
        let window = self.window;
        let Window { simd, first } = window;
        let zero = Lanes::splat(simd, 0.0);
        let exponential = exponential_for(self.tolerance);
        let diagonal = self.split.causal[outer.len() - 1];
        let mut last = f64::INFINITY;
        self.start(outer.len(), 0);
        for sweep in 0..MOST_SWEEPS {
            let mut missed = [zero; N];
            let mut largest = [zero; N];
            for (node, outer) in outer.iter().enumerate() {
                let mut targets = self.behind(node);
                for (offset, target) in targets.iter_mut().enumerate() {
                    *target += levels.get(simd, first + offset) + outer.get(simd, first + offset);
                }
                let mut guesses = window.load(&logs[node]);
                let mut guessed = window.load(&weights[node]);
                if sweep == 0 {
                    // A log density is smooth, so the nodes before give a close guess.
                    guesses = match logs[..node].last_chunk::<4>() {
                        Some(before) => {
                            window.add_weighted([zero; N], &[-1.0, 4.0, -6.0, 4.0], before)
                        }
                        None => targets,
                    };
                    guessed = Lanes::exp_each(guesses, exponential);
                }
                // One Newton step takes in what the node does to itself.
                for (offset, log) in guesses.iter_mut().enumerate() {
                    let own = self.ratios.get(simd, first + offset) * guessed[offset] * diagonal;
                    let step = (targets[offset] + own - *log) / (zero.all(1.0) - own);
                    missed[offset] = missed[offset].max((own * step * step).abs());
                    *log += step;
                    let found = levels.get(simd, first + offset) + outer.get(simd, first + offset);
                    largest[offset] = largest[offset].max((*log - found).abs());
                }
                let new = Lanes::exp_each(guesses, exponential);
                for offset in 0..N {
                    logs[node].set(first + offset, guesses[offset]);
                    weights[node].set(first + offset, new[offset]);
                    self.scratch.charges[node].set(
                        first + offset,
                        new[offset] * self.ratios.get(simd, first + offset),
                    );
                }
            }
            let lagging = self.renew_lags(0..outer.len(), false);
            let residual = self.worst(missed) + self.worst(lagging);
            let own = self.worst(largest);
            let fraction = own.clamp(WEAK[0], WEAK[1]) / WEAK[1];
            if !(residual < PROGRESS * last
                && self.worst(window.load(&logs[outer.len() - 1])).is_finite())
            {
                return None;
            } else if residual < DENSITY_SLACK * self.tolerance * fraction {
                self.swap_lags(0);
                return Some(own);
            }
            last = residual;
        }
        None
    }
}

impl<S: Simd, T: Real, const N: usize, const M: usize> Sweeps<'_, S, T, N, M> {
    /// Finds the derivatives of the sums, as many as `tangents` has room for. Only the `occupied` nodes
    /// count. Fails likewise.
    #[inline(always)]
    pub fn tangents(
        &mut self,
        nodes: &[Node<T>],
        factors: &[T],
        weights: &[Row],
        occupied: Range<usize>,
        tangents: &mut [Row],
    ) -> bool {
        let Window { simd, first } = self.window;
        let count = weights.len();
        let ratios = self.ratios.cast::<T>();
        let one = Lanes::splat(simd, T::of(1.0));
        let diagonal = self.split.causal[count - 1].wide();
        let width = factors.len() / count;
        self.scratch.answers.resize(count, Row::all(T::ZERO));
        for (answers, weights) in self.scratch.answers.iter_mut().zip(weights) {
            let weights: Row<T> = weights.cast();
            for vector in first..first + N {
                let charge =
                    (weights.get(simd, vector) * ratios.get(simd, vector)).max(one.all(T::TINY));
                answers.set(vector, charge / (one - charge * diagonal));
            }
        }
        for cause in 0..tangents.len() / width {
            if !self.tangent(nodes, occupied.clone(), cause) {
                return false;
            }
            self.project(
                factors,
                &self.scratch.charges,
                occupied.clone(),
                &mut tangents[cause * width..][..width],
            );
        }
        true
    }

    /// Solves the linearised equation for one cause, which is the level or one part of a field:
    /// `δw = w (direct + ξ Σ kernel·δw)`. It leaves `ξ δw` in the scratch's charges.
    #[inline(always)]
    fn tangent(&mut self, nodes: &[Node<T>], occupied: Range<usize>, cause: usize) -> bool {
        let window = self.window;
        let Window { simd, first } = window;
        let count = self.scratch.answers.len();
        let modes = nodes.len() / count;
        let mut last = f64::INFINITY;
        self.start(count, 1 + cause);
        for _ in 0..MOST_SWEEPS {
            let mut sizes = [Lanes::splat(simd, T::ZERO); N];
            for head in occupied.clone().step_by(M) {
                // The nodes before the head act on all of the next `M`, which then follow one by one.
                let causal = &self.split.causal;
                let starts: [usize; M] = std::array::from_fn(|index| {
                    (count - 1 + occupied.start).saturating_sub(head + index)
                });
                let earlier =
                    window.weighted(causal, starts, &self.scratch.charges[occupied.start..head]);
                for (index, mut own) in earlier.into_iter().enumerate() {
                    let node = head + index;
                    if node >= occupied.end {
                        break;
                    }
                    let direct = if cause == 0 {
                        T::of(1.0)
                    } else {
                        nodes[node * modes + (cause - 1) / 2].found[(cause - 1) % 2]
                    };
                    let lags = window.load(&self.scratch.lags[node]);
                    let answers = window.load(&self.scratch.answers[node]);
                    for (own, lag) in own.iter_mut().zip(lags) {
                        *own += lag + Lanes::splat(simd, direct);
                    }
                    for before in 0..index {
                        let factor = causal[count - 1 - index + before];
                        window.add_row(&mut own, factor, &self.scratch.charges[head + before]);
                    }
                    let charges = &mut self.scratch.charges[node];
                    for offset in 0..N {
                        let change = own[offset] * answers[offset];
                        charges.set(first + offset, change);
                        sizes[offset] += change.abs();
                    }
                }
            }
            let mut lagging = self.renew_lags(occupied.clone(), true);
            for offset in 0..N {
                lagging[offset] = lagging[offset] / (sizes[offset] + T::TINY * T::TINY);
            }
            let residual = self.worst(lagging);
            if residual.is_nan() || residual >= PROGRESS * last {
                return false;
            } else if residual < TANGENT_SLACK * self.tolerance {
                self.swap_lags(1 + cause);
                return true;
            }
            last = residual;
        }
        false
    }

    /// The sum of the rows of these nodes, for each set of factors.
    #[inline(always)]
    pub fn project(&self, factors: &[T], rows: &[Row<T>], nodes: Range<usize>, sums: &mut [Row]) {
        let last = sums.len() - 1;
        for head in (0..sums.len()).step_by(M) {
            let starts: [usize; M] =
                std::array::from_fn(|index| last.min(head + index) * rows.len() + nodes.start);
            let found = self.window.weighted(factors, starts, &rows[nodes.clone()]);
            for (index, found) in found.into_iter().enumerate() {
                if let Some(sum) = sums.get_mut(head + index) {
                    sum.set_widened(self.window.first, found);
                }
            }
        }
    }

    #[inline(always)]
    fn start(&mut self, nodes: usize, slot: usize) {
        self.swap_lags(slot);
        self.scratch.charges.resize(nodes, Row::all(T::ZERO));
        self.scratch.lags.resize(nodes, Row::all(T::ZERO));
    }

    /// Takes the last block's lags out of their slot, or puts these back for the next.
    #[inline(always)]
    fn swap_lags(&mut self, slot: usize) {
        let Scratch {
            lags, last_lags, ..
        } = self.scratch;
        if last_lags.len() <= slot {
            last_lags.resize(slot + 1, Vec::new());
        }
        std::mem::swap(lags, &mut last_lags[slot]);
    }

    /// The own part of the log at a node, but for that of the node itself.
    #[inline(always)]
    fn behind(&self, node: usize) -> [Lanes<S, T>; N] {
        let causal = &self.split.causal;
        let lag = self.window.load(&self.scratch.lags[node]);
        self.window.add_weighted(
            lag,
            &causal[causal.len() - 1 - node..],
            &self.scratch.charges[..node],
        )
    }

    /// Brings the lagging part up to date at these nodes. Returns its largest change, or what that would do
    /// to the charges in all.
    #[inline(always)]
    fn renew_lags(&mut self, nodes: Range<usize>, in_charges: bool) -> [Lanes<S, T>; N] {
        const { assert!(M <= PADDING + 1) };
        let window = self.window;
        let Scratch {
            lags,
            charges,
            answers,
            ..
        } = &mut *self.scratch;
        let lags = &mut lags[..nodes.end];
        let reach = self.split.lagged.len() - 2 * PADDING - ORDER;
        let mut changes = window.zeros();
        for head in nodes.clone().step_by(M) {
            let from = head.saturating_sub(ORDER - 1).max(nodes.start);
            let rows = &charges[from..nodes.end.min(head + M + reach)];
            let start = PADDING + from + ORDER - 1 - head;
            let starts: [usize; M] = std::array::from_fn(|index| start - index);
            let found = window.weighted(&self.split.lagged, starts, rows);
            for (index, found) in found.into_iter().enumerate() {
                let Some(row) = lags.get_mut(head + index) else {
                    break;
                };
                for offset in 0..N {
                    let vector = window.first + offset;
                    let change = (found[offset] - row.get(window.simd, vector)).abs();
                    row.set(vector, found[offset]);
                    changes[offset] = if in_charges {
                        let answer = answers[head + index].get(window.simd, vector);
                        changes[offset].plus(change, answer.abs())
                    } else {
                        changes[offset].max(change)
                    };
                }
            }
        }
        changes
    }

    /// The largest size in any lane that holds a bunch, or NaN if one has that.
    #[inline(always)]
    fn worst(&self, values: [Lanes<S, T>; N]) -> f64 {
        let mut row = Row::default();
        row.set_widened(0, values);
        let mut worst = 0.0;
        let mut total = 0.0;
        for value in row.0.iter().take(
            self.lanes
                .saturating_sub(self.window.first * T::lanes::<S>()),
        ) {
            (worst, total) = (
                if worst > value.abs() {
                    worst
                } else {
                    value.abs()
                },
                total + value,
            );
        }
        if total.is_nan() { total } else { worst }
    }
}
