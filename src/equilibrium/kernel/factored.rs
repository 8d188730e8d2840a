//! Bunches in a wake too strong to be swept, or one that reaches far ahead of its source.
//!
//! Each bunch's own Haïssinski equation is solved by Newton's method, a vector of bunches at a
//! time. The factors of its matrix then give the derivatives in the fields.

use pulp::Simd;

use super::bunches::Bunches;
use super::tables::Tables;
use crate::machine::Convolution;
use crate::numerics::lanes::{Lanes, Row};

const MOST_STEPS: usize = 30;

/// A step changes no log density above `FELT`, counted from the peak, by more than `LONGEST_STEP`.
/// Beyond that the exponential is too far from linear.
const FELT: f64 = -4.0;
const LONGEST_STEP: f64 = 1.5;

/// The work on one block of bunches, whose own wake is applied in factored form.
pub struct Factored<'a> {
    pub tables: &'a Tables,
    pub convolution: &'a Convolution,
    /// `μ q` of an average bunch.
    pub strength: f64,
    /// The part of the log density that the bunches find, and a guess at their own.
    pub outer: &'a [Row],
    pub own: &'a [Row],
    /// A step of this size is the last. It leaves its square in the density, and itself in the
    /// derivatives.
    pub last_step: f64,
}

impl Factored<'_> {
    /// Iterates each density in its own wake, and fails if some bunch does not settle.
    #[inline(always)]
    pub fn settle<S: Simd>(
        &self,
        simd: S,
        block: usize,
        levels: &mut Row,
        bunches: &mut Bunches,
    ) -> bool {
        let nodes = self.outer.len();
        let mut bunch = Bunch::new(simd, self.convolution, nodes);
        for vector in 0..bunches.train.layout.vectors::<S>() {
            for node in 0..nodes {
                bunch.outer[node] = self.outer[node].get(simd, vector);
                bunch.logs[node] = bunch.outer[node] + self.own[node].get(simd, vector);
            }
            let strength = bunches.temperatures.own_ratios[block].get(simd, vector) * self.strength;
            let Some(normaliser) = bunch.settle(strength, self.last_step) else {
                return false;
            };
            let offset = normaliser.ln();
            for node in 0..nodes {
                bunches.logs[block * nodes + node].set(vector, bunch.logs[node] + offset);
                bunches.weights[block * nodes + node].set(vector, bunch.weights[node]);
            }
            levels.set(vector, bunch.level(strength) + offset);
            bunch.respond(self.tables, block, vector, bunches);
        }
        (bunches.normalisers[block], bunches.level_steps[block]) = (Row::all(1.0), Row::default());
        true
    }
}

/// A vector of bunches, each with the equation `log = outer − strength · K w + constant`.
struct Bunch<'a, S: Simd> {
    convolution: &'a Convolution,
    outer: Vec<Lanes<S>>,
    logs: Vec<Lanes<S>>,
    /// The share of the bunch's charge at each node. The shares add up to 1.
    weights: Vec<Lanes<S>>,
    /// The LU factors of `1 + strength · K diag(w)`, with the diagonal inverted.
    factors: Vec<Lanes<S>>,
    /// The answer to a change of the constant.
    lift: Vec<Lanes<S>>,
    change: Vec<Lanes<S>>,
}

impl<'a, S: Simd> Bunch<'a, S> {
    #[inline(always)]
    fn new(simd: S, convolution: &'a Convolution, nodes: usize) -> Self {
        let zeros = vec![Lanes::splat(simd, 0.0); nodes];
        Self {
            convolution,
            outer: zeros.clone(),
            logs: zeros.clone(),
            weights: zeros.clone(),
            factors: zeros.repeat(nodes),
            lift: zeros.clone(),
            change: zeros,
        }
    }

    /// Solves the equation, and returns one over the sum of the exponentials of the logs.
    #[inline(always)]
    fn settle(&mut self, strength: Lanes<S>, last_step: f64) -> Option<Lanes<S>> {
        let zero = strength.all(0.0);
        self.normalise();
        for _ in 0..MOST_STEPS {
            self.factor(strength);
            self.lift.fill(strength.all(1.0));
            substitute(&self.factors, self.convolution.reach, &mut self.lift);
            self.solve();
            // Only changes where there is charge, or soon will be, limit the step.
            let mut size = zero;
            let mut felt = zero;
            let mut total = zero;
            for (&log, &change) in self.logs.iter().zip(&self.change) {
                size = size.max(change.abs());
                total += change;
                felt = felt.max((log + change.max(zero)).above(zero.all(FELT), change.abs(), zero));
            }
            if !total.sum().is_finite() {
                return None;
            }
            let fraction = zero.all(LONGEST_STEP) / felt.max(zero.all(LONGEST_STEP));
            for (log, &change) in self.logs.iter_mut().zip(&self.change) {
                *log = log.plus(fraction, change);
            }
            let normaliser = self.normalise();
            if size.largest() < last_step {
                return Some(normaliser);
            }
        }
        None
    }

    /// Shifts the logs so that the highest is zero, and takes the weights from them.
    #[inline(always)]
    fn normalise(&mut self) -> Lanes<S> {
        let mut top = self.logs[0];
        for &log in &self.logs {
            top = top.max(log);
        }
        let mut sum = top.all(0.0);
        for (log, weight) in self.logs.iter_mut().zip(&mut self.weights) {
            *log = *log - top;
            *weight = log.exp();
            sum += *weight;
        }
        let normaliser = top.all(1.0) / sum;
        for weight in &mut self.weights {
            *weight = *weight * normaliser;
        }
        normaliser
    }

    /// Factors the matrix, and leaves the equation's residual in `change`. Lanes cannot pivot
    /// apart, and need not: a poor factor only slows the iteration, whose residual is exact.
    #[inline(always)]
    fn factor(&mut self, strength: Lanes<S>) {
        let nodes = self.logs.len();
        let reach = self.convolution.reach;
        for (charged, &weight) in self.lift.iter_mut().zip(&self.weights) {
            *charged = weight * strength;
        }
        for node in 0..nodes {
            let (done, row) = self.factors.split_at_mut(node * nodes);
            let row = &mut row[..nodes.min(node + reach + 1)];
            let mut residual = self.outer[node] - self.logs[node];
            for ((entry, &charged), &weight) in row
                .iter_mut()
                .zip(&self.lift)
                .zip(self.convolution.weights[..node + nodes].iter().rev())
            {
                *entry = charged * weight;
                residual = residual - *entry;
            }
            self.change[node] = residual;
            row[node] = row[node] + 1.0;
            for (pivot, above) in done.chunks_exact(nodes).enumerate() {
                let multiplier = row[pivot] * above[pivot];
                row[pivot] = multiplier;
                for column in pivot + 1..nodes.min(pivot + reach + 1) {
                    row[column] = row[column].minus(multiplier, above[column]);
                }
            }
            row[node] = strength.all(1.0) / row[node];
        }
    }

    /// The constant of the equation.
    #[inline(always)]
    fn level(&self, strength: Lanes<S>) -> Lanes<S> {
        let mut level = self.logs[0] - self.outer[0];
        for (&weight, &entry) in self
            .weights
            .iter()
            .zip(self.convolution.weights[..self.logs.len()].iter().rev())
        {
            level = level.plus_scaled(weight * strength, entry);
        }
        level
    }

    /// Turns a change of the outer potential into the change of the logs at constant charge, and
    /// returns that of the level.
    #[inline(always)]
    fn solve(&mut self) -> Lanes<S> {
        substitute(&self.factors, self.convolution.reach, &mut self.change);
        let (mut gained, mut lifted) = (self.logs[0].all(0.0), self.logs[0].all(0.0));
        for ((&weight, &change), &lift) in self.weights.iter().zip(&self.change).zip(&self.lift) {
            (gained, lifted) = (gained.plus(weight, change), lifted.plus(weight, lift));
        }
        let constant = gained / lifted;
        for (change, &lift) in self.change.iter_mut().zip(&self.lift) {
            *change = change.minus(constant, lift);
        }
        -constant
    }

    /// Stores the form factors of these bunches, and their derivatives.
    #[inline(always)]
    fn respond(&mut self, tables: &Tables, block: usize, vector: usize, bunches: &mut Bunches) {
        let one = self.logs[0].all(1.0);
        let width = bunches.forms.width();
        self.change.fill(one);
        for (part, form) in bunches.forms.block_mut(block).iter_mut().enumerate() {
            form.set(vector, self.project(tables, width, part));
        }
        for cause in 0..width {
            for (change, nodes) in self
                .change
                .iter_mut()
                .zip(tables.nodes.chunks_exact(width / 2))
            {
                *change = one.all(nodes[cause / 2].found[cause % 2]);
            }
            bunches.level_slopes.block_mut(block)[cause].set(vector, self.solve());
            for part in 0..width {
                bunches.slopes.block_mut(block)[part * width + cause]
                    .set(vector, self.project(tables, width, part));
            }
        }
    }

    /// Computes the real or the imaginary part of the form factor's change, `Σ w · change ·
    /// e^(κz)`.
    #[inline(always)]
    fn project(&self, tables: &Tables, width: usize, part: usize) -> Lanes<S> {
        let mut sum = self.logs[0].all(0.0);
        for ((&weight, &change), nodes) in self
            .weights
            .iter()
            .zip(&self.change)
            .zip(tables.nodes.chunks_exact(width / 2))
        {
            sum = sum.plus_scaled(weight * change, nodes[part / 2].wave[part % 2]);
        }
        sum
    }
}

#[inline(always)]
fn substitute<S: Simd>(factors: &[Lanes<S>], reach: usize, values: &mut [Lanes<S>]) {
    let nodes = values.len();
    for (node, row) in factors.chunks_exact(nodes).enumerate() {
        let mut value = values[node];
        for (&entry, &known) in row.iter().zip(&values[..node]) {
            value = value.minus(entry, known);
        }
        values[node] = value;
    }
    for (node, row) in factors.chunks_exact(nodes).enumerate().rev() {
        let mut value = values[node];
        for column in node + 1..nodes.min(node + reach + 1) {
            value = value.minus(row[column], values[column]);
        }
        values[node] = value * row[node];
    }
}
