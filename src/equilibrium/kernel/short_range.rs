//! The kernel for machines with short-range wakes.
//!
//! Such a wake may change faster than the mesh, or reach ahead of its source. All of them, and the
//! modes, add up to one convolution. A block of bunches is swept with it, or else factored.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::bunches::Bunches;
use super::factored::Factored;
use super::jobs::{Block, Densities, Derivatives, Shared};
use super::level::Sums;
use super::split::Split;
use super::sweeps;
use super::tables::Tables;
use crate::equilibrium::model::Model;
use crate::equilibrium::state::State;
use crate::machine::Convolution;
use crate::machine::Wake;
use crate::numerics::lanes::{BLOCK, Row};
use crate::numerics::mesh::Mesh;

/// The most times that one block is swept to find its levels.
const MOST_LEVELS: usize = 6;
/// A node with less than this fraction of a bunch is lost in the rounding of single precision.
const LOST_IN_SINGLE: f64 = 1e-8;

#[derive(Clone, Debug, Default)]
pub struct Scratch {
    /// The weights of the short-range wakes, with what they were made from.
    short_range: (Mesh, Vec<Wake>, Convolution),
    /// For the present block, the part of each log density that the cavities and earlier bunches
    /// cause.
    outer: Vec<Row>,
    /// The part of each bunch's log density that its own wake caused at the last pass. The next
    /// pass starts from it.
    own: Vec<Row>,
    own_mesh: Option<Mesh>,
    sums: Sums,
    single: sweeps::Scratch<f32>,
    double: sweeps::Scratch<f64>,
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
            // A constant only changes the level. Without it the kernel dies away ahead.
            let far_ahead = convolution.weights[0];
            convolution
                .weights
                .iter_mut()
                .for_each(|weight| *weight -= far_ahead);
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

/// The computation of every bunch's density in given fields, with a short-range wake. It fails if
/// some bunch does not settle in its own wake.
pub struct ShortRangePass<'a> {
    pub model: &'a Model<'a>,
    pub tables: &'a Tables,
    pub state: &'a mut State,
    pub bunches: &'a mut Bunches,
    pub scratch: &'a mut Scratch,
    /// The tolerance of the whole solve.
    pub tolerance: f64,
}

impl WithSimd for ShortRangePass<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> bool {
        let mesh = self.bunches.mesh;
        let layout = self.bunches.train.layout;
        self.bunches
            .temperatures
            .find(simd, self.state, &self.bunches.train);
        let convolution = self.scratch.convolution(self.model, &mesh);
        let strength = self.model.response * self.model.mean_charge();
        let split = Split::of(&convolution, strength);
        let tolerance = self.tolerance.clamp(1e-12, 1e-3);
        let single = self
            .tables
            .single
            .as_ref()
            .map(|nodes| Shared::new(&split, nodes, tolerance));
        let double = Shared::new(&split, &self.tables.nodes, tolerance);
        let resumed = self.scratch.resume(&mesh, layout.blocks);
        self.scratch.single.forget();
        self.scratch.double.forget();
        // What fails for one block would mostly fail for the rest.
        let mut swept = true;
        for block in 0..layout.blocks {
            let rows = block * mesh.nodes..(block + 1) * mesh.nodes;
            self.find_outer(simd, block);
            swept = swept && self.sweep(simd, &double, single.as_ref(), block);
            let outer = &self.scratch.outer;
            let own = &mut self.scratch.own[rows.clone()];
            if !swept {
                if !resumed {
                    own.fill(Row::default());
                }
                let last_step = 3.0 * self.tolerance.clamp(1e-7, 0.01);
                let factored = Factored {
                    tables: self.tables,
                    convolution: &convolution,
                    strength,
                    outer,
                    own,
                    last_step,
                };
                if !factored.settle(
                    simd,
                    block,
                    &mut self.state.levels.block_mut(block)[0],
                    self.bunches,
                ) {
                    return false;
                }
            }
            for ((own, logs), outer) in own.iter_mut().zip(&self.bunches.logs[rows]).zip(outer) {
                for vector in 0..BLOCK / S::F64_LANES {
                    own.set(vector, logs.get(simd, vector) - outer.get(simd, vector));
                }
            }
        }
        self.scratch.own_mesh = Some(mesh);
        self.bunches.finish(simd);
        true
    }
}

impl ShortRangePass<'_> {
    /// The part of each log density that does not come from the bunch itself: `common + Σ found·P`.
    #[inline(always)]
    fn find_outer<S: Simd>(&mut self, simd: S, block: usize) {
        let tables = self.tables;
        let fields = self.bunches.temperatures.fields(&self.state.fields, block);
        let scales = &self.bunches.temperatures.scales[block];
        self.scratch
            .outer
            .resize(tables.common.len(), Row::default());
        for (node, outer) in self.scratch.outer.iter_mut().enumerate() {
            let mut sum = Row(scales.0.map(|scale| scale * tables.common[node]));
            for (table, field) in tables.nodes[node * fields.len() / 2..]
                .iter()
                .zip(fields.as_chunks::<2>().0)
            {
                for vector in 0..BLOCK / S::F64_LANES {
                    let re = sum
                        .get(simd, vector)
                        .plus_scaled(field[0].get(simd, vector), table.found[0]);
                    sum.set(
                        vector,
                        re.plus_scaled(field[1].get(simd, vector), table.found[1]),
                    );
                }
            }
            *outer = sum;
        }
    }

    /// Updates the block's densities once from head to tail, and returns whether they have settled.
    #[inline(always)]
    fn sweep<S: Simd>(
        &mut self,
        simd: S,
        double: &Shared<f64>,
        single: Option<&Shared<f32>>,
        block: usize,
    ) -> bool {
        let Self {
            tables,
            state,
            bunches,
            scratch,
            ..
        } = self;
        let Scratch {
            outer,
            sums,
            single: narrow,
            double: wide,
            ..
        } = scratch;
        let nodes = bunches.mesh.nodes;
        let lanes = bunches.train.layout.vectors::<S>() * S::F64_LANES;
        let fields = bunches.temperatures.fields(&state.fields, block);
        let levels = &mut state.levels.block_mut(block)[0];
        let width = fields.len() + 1;
        sums.resize(width);
        for attempt in 0..MOST_LEVELS {
            let ratios = &bunches.temperatures.own_ratios[block];
            let mut strength = 0.0_f64;
            let logs = &mut bunches.logs[block * nodes..][..nodes];
            let weights = &mut bunches.weights[block * nodes..][..nodes];
            let block_of = Block {
                simd,
                lanes,
                ratios,
            };
            let densities = Densities {
                levels,
                outer,
                logs,
                weights: &mut *weights,
                sums: &mut sums.values,
                strength: &mut strength,
            };
            if !double.run(block_of, wide, densities) {
                return false;
            }
            // A level that is off needs only its own derivative.
            let is_level = sums.is_level(lanes, strength);
            let tangents = &mut sums.tangents[..if is_level { width * width } else { width }];
            let single = single.filter(|_| is_level);
            let occupied = match single {
                Some(_) => occupied(weights, &sums.values[0].0[..lanes]),
                None => 0..nodes,
            };
            let derivatives = Derivatives {
                weights,
                occupied,
                tangents,
            };
            let found = match single {
                Some(single) => single.run(block_of, narrow, derivatives),
                None => double.run(block_of, wide, derivatives),
            };
            if !found {
                return false;
            } else if is_level {
                sums.store(simd, width, block, strength, bunches);
                return true;
            }
            sums.relevel(
                &mut levels.0[..lanes],
                ratios,
                (attempt == 0).then_some((tables, fields, &bunches.temperatures.scales[block])),
            );
        }
        false
    }
}

/// The nodes between the tails that single precision would lose. `totals` has each bunch's sum of weights.
#[inline(always)]
fn occupied(weights: &[Row], totals: &[f64]) -> Range<usize> {
    let matters = |row: &Row| {
        let mut bunches = row.0.iter().zip(totals);
        bunches.any(|(weight, total)| *weight > LOST_IN_SINGLE * total)
    };
    let first = weights.iter().position(matters).unwrap_or(0);
    let last = weights.iter().rposition(matters);
    first..last.map_or(weights.len(), |last| last + 1)
}
