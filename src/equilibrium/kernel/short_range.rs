//! The kernel for machines with short-range wakes.
//!
//! Such a wake may change faster than the mesh, or reach ahead of its source, so the density cannot
//! be marched. Each bunch's own Haïssinski equation is solved by Newton's method instead, a vector
//! of bunches at a time. The factors of its matrix then give the derivatives in the fields.

use nalgebra::RowVector2;
use num_complex::Complex64;
use pulp::{Simd, WithSimd};

use super::bunches::{Bunches, Inputs, Tables};
use super::convolution::Convolution;
use super::lanes::{BLOCK, Lanes, Row};
use crate::equilibrium::mesh::nodes::Mesh;
use crate::equilibrium::model::Model;
use crate::equilibrium::state::State;
use crate::machine::Wake;

const MOST_STEPS: usize = 30;

#[derive(Clone, Debug, Default)]
pub struct Scratch {
    inputs: Inputs,
    /// The weights of the short-range wakes, with what they were made from.
    short_range: (Mesh, Vec<Wake>, Convolution),
    /// Each bunch's own part of its log density at the last pass, where the next one starts.
    own: Vec<Row>,
    own_mesh: Option<Mesh>,
}

impl Scratch {
    /// Makes the next pass independent of those before it.
    pub fn forget(&mut self) {
        self.own_mesh = None;
    }

    /// Carries the last pass's own parts over to this mesh, if there are any for these bunches.
    fn resume(&mut self, mesh: &Mesh, blocks: usize) -> bool {
        let last = self
            .own_mesh
            .take()
            .filter(|last| self.own.len() == blocks * last.nodes);
        if let Some(last) = last.filter(|last| last != mesh) {
            let between = |rows: &[Row], node: usize| {
                let place = ((mesh.at(node as f64) - last.start) / last.step)
                    .clamp(0.0, (last.nodes - 1) as f64);
                let below = (place as usize).min(last.nodes - 2);
                Row(std::array::from_fn(|lane| {
                    rows[below].0[lane]
                        + (place - below as f64) * (rows[below + 1].0[lane] - rows[below].0[lane])
                }))
            };
            self.own = self
                .own
                .chunks_exact(last.nodes)
                .flat_map(|rows| (0..mesh.nodes).map(move |node| between(rows, node)))
                .collect();
        }
        self.own.resize(blocks * mesh.nodes, Row::default());
        last.is_some()
    }

    fn convolution(&mut self, model: &Model, mesh: &Mesh) -> Convolution {
        if self.short_range.0 != *mesh || self.short_range.1 != model.short_range {
            let mut convolution = Convolution::new(mesh);
            model
                .short_range
                .iter()
                .for_each(|wake| convolution.add(wake));
            self.short_range = (*mesh, model.short_range.clone(), convolution);
        }
        let mut convolution = self.short_range.2.clone();
        model
            .modes
            .iter()
            .for_each(|mode| convolution.add(&Wake::Pole(mode.pole)));
        convolution
    }
}

/// One pass over every bunch. It fails if some bunch does not settle in its own wake.
pub struct ShortRangePass<'a> {
    pub model: &'a Model<'a>,
    pub tables: &'a Tables,
    pub state: &'a State,
    pub bunches: &'a mut Bunches,
    pub scratch: &'a mut Scratch,
    /// A step of this size is the last. It leaves its square in the density, and itself in the
    /// derivatives.
    pub last_step: f64,
}

impl WithSimd for ShortRangePass<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self {
            model,
            tables,
            state,
            bunches,
            scratch,
            last_step,
        } = self;
        let (mesh, modes) = (bunches.mesh, model.modes.len());
        let convolution = scratch.convolution(model, &mesh);
        let resumed = scratch.resume(&mesh, model.bunches.div_ceil(BLOCK));
        let mut bunch = Bunch::new(simd, &convolution, mesh.nodes);
        let mut own = bunch.logs.clone();
        for block in 0..model.bunches.div_ceil(BLOCK) {
            scratch.inputs.load(model, state, modes, block);
            let (used, rows) = (BLOCK.min(model.bunches - block * BLOCK), block * mesh.nodes);
            for vector in 0..used.div_ceil(S::F64_LANES) {
                for (node, own) in own.iter_mut().enumerate() {
                    let mut outer = Lanes::splat(simd, tables.common[node]);
                    for (table, field) in tables.nodes[node * modes..]
                        .iter()
                        .zip(&scratch.inputs.fields)
                    {
                        outer = outer
                            .plus_scaled(field[0].get(simd, vector), table.found[0])
                            .plus_scaled(field[1].get(simd, vector), table.found[1]);
                    }
                    if resumed {
                        *own = scratch.own[rows + node].get(simd, vector);
                    }
                    (bunch.outer[node], bunch.logs[node]) = (outer, outer + *own);
                }
                let Some(normaliser) = bunch.settle(
                    scratch.inputs.charges.get(simd, vector) * model.response,
                    last_step,
                ) else {
                    return false;
                };
                bunches.normalisers[block].set(vector, normaliser);
                for (node, own) in own.iter_mut().enumerate() {
                    *own = bunch.logs[node] - bunch.outer[node];
                    scratch.own[rows + node].set(vector, *own);
                    bunches.logs[rows + node].set(vector, bunch.logs[node]);
                    bunches.weights[rows + node].set(vector, bunch.weights[node] / normaliser);
                }
                bunch.respond(
                    tables,
                    modes,
                    block * BLOCK + vector * S::F64_LANES,
                    bunches,
                );
            }
            let padded = bunches.logs[rows..][..mesh.nodes]
                .iter_mut()
                .chain(&mut bunches.weights[rows..][..mesh.nodes]);
            for row in padded.chain([&mut bunches.normalisers[block]]) {
                let last = row.0[used - 1];
                row.0[used..].fill(last);
            }
        }
        bunches.level_steps.fill(0.0);
        bunches.level_slopes.fill(RowVector2::zeros());
        scratch.own_mesh = Some(mesh);
        true
    }
}

/// A vector of bunches, each with the equation `log = outer − strength · K w + constant`.
struct Bunch<'a, S: Simd> {
    convolution: &'a Convolution,
    outer: Vec<Lanes<S>>,
    logs: Vec<Lanes<S>>,
    /// They add up to 1.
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
            let (mut size, mut felt, mut total) = (zero, zero, zero);
            for (&log, &change) in self.logs.iter().zip(&self.change) {
                size = size.max(change.abs());
                total += change;
                felt = felt.max((log + change.max(zero)).above(zero.all(-4.0), change.abs(), zero));
            }
            if !total.sum().is_finite() {
                return None;
            }
            let share = zero.all(1.5) / felt.max(zero.all(1.5));
            for (log, &change) in self.logs.iter_mut().zip(&self.change) {
                *log = log.plus(share, change);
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
        let (nodes, reach) = (self.logs.len(), self.convolution.reach);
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

    /// Turns a change of the outer potential into the change of the logs at constant charge.
    #[inline(always)]
    fn solve(&mut self) {
        substitute(&self.factors, self.convolution.reach, &mut self.change);
        let (mut gained, mut lifted) = (self.logs[0].all(0.0), self.logs[0].all(0.0));
        for ((&weight, &change), &lift) in self.weights.iter().zip(&self.change).zip(&self.lift) {
            (gained, lifted) = (gained.plus(weight, change), lifted.plus(weight, lift));
        }
        let constant = gained / lifted;
        for (change, &lift) in self.change.iter_mut().zip(&self.lift) {
            *change = change.minus(constant, lift);
        }
    }

    /// Stores the form factors of these bunches, which start at `first`, and their derivatives.
    #[inline(always)]
    fn respond(&mut self, tables: &Tables, modes: usize, first: usize, bunches: &mut Bunches) {
        let (one, used) = (
            self.logs[0].all(1.0),
            S::F64_LANES.min(bunches.count - first),
        );
        self.change.fill(one);
        for mode in 0..modes {
            let [re, im] = self.project(tables, modes, mode);
            for lane in 0..used {
                bunches.forms[(first + lane) * modes + mode] =
                    Complex64::new(re.0[lane], im.0[lane]);
            }
        }
        for cause in 0..2 * modes {
            for (node, change) in self.change.iter_mut().enumerate() {
                *change = one.all(tables.nodes[node * modes + cause / 2].found[cause % 2]);
            }
            self.solve();
            for mode in 0..modes {
                let [re, im] = self.project(tables, modes, mode);
                for lane in 0..used {
                    let slope =
                        &mut bunches.slopes[((first + lane) * modes + mode) * modes + cause / 2];
                    (slope[(0, cause % 2)], slope[(1, cause % 2)]) = (re.0[lane], im.0[lane]);
                }
            }
        }
    }

    /// `Σ w · change · e^(κz)` for one mode.
    #[inline(always)]
    fn project(&self, tables: &Tables, modes: usize, mode: usize) -> [Row; 2] {
        let mut sums = [self.logs[0].all(0.0); 2];
        for (node, (&weight, &change)) in self.weights.iter().zip(&self.change).enumerate() {
            let wave = tables.nodes[node * modes + mode].wave;
            sums = [
                sums[0].plus_scaled(weight * change, wave[0]),
                sums[1].plus_scaled(weight * change, wave[1]),
            ];
        }
        let mut rows = [Row::default(); 2];
        rows[0].set(0, sums[0]);
        rows[1].set(0, sums[1]);
        rows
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
