//! The step of each bunch's energy spread, which follows that of the fields.
//!
//! The heating `h = ln(σδ²/σδ0²)` must equal `g(Q)`, the steady value at the bunch's density, with
//! `Q = ln ∫ρ²`. A change `d(z)` of the log density changes `Q` by `2(⟨d⟩₂ − ⟨d⟩₁)`, where the means
//! are weighted by `ρ²` and by `ρ`. The step of the fields gives `d = m Σ found·δP`, and the heating itself
//! `d = −δh ln ρ`. So Newton's step for one bunch is
//!
//! `δh = (g − h + g′ δQ_fields)/(1 + 2g′(⟨ln ρ⟩₂ − ⟨ln ρ⟩₁))`.
//!
//! This leaves out what `δh` does to the fields, and the bunch's own wake. Both are weak beside the rest,
//! and the next iteration takes them in.

use pulp::{Simd, WithSimd};

use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::kernel::tables::Tables;
use crate::equilibrium::model::Model;
use crate::equilibrium::state::State;
use crate::numerics::lanes::{Lanes, Row};
use crate::scattering::intrabeam::{Curve, Place};

/// The addition of the heatings to a step. It gives their largest change, unless some bunch has no
/// steady state.
pub struct HeatingStep<'a> {
    pub curve: &'a Curve,
    pub model: &'a Model<'a>,
    pub tables: &'a Tables,
    pub state: &'a State,
    pub bunches: &'a Bunches,
    pub step: &'a mut State,
}

/// The integrals over the bunches of one block.
#[derive(Default)]
struct Integrals {
    /// `∫ρ²`.
    square: Row,
    /// The change of `Q` by the step of the fields, and by a unit fall of the heating.
    by_fields: Row,
    by_cooling: Row,
    /// `⟨ln w⟩₁`, for the weights `w` as the pass left them.
    mean_log: Row,
}

impl WithSimd for HeatingStep<'_> {
    type Output = Option<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<f64> {
        let layout = self.bunches.train.layout;
        let lanes = layout.vectors::<S>() * S::F64_LANES;
        let per_square = self.model.density_per_square();
        let mut changes = Vec::new();
        let mut largest = 0.0_f64;
        for block in 0..layout.blocks {
            self.field_changes(block, &mut changes);
            let own = self.integrals(simd, block, &changes);
            for lane in 0..lanes {
                let density =
                    per_square * self.bunches.train.ratios[block].0[lane] * own.square.0[lane];
                let (steady, slope) = self.curve.heating(Place::of(density))?;
                let missed = steady - self.state.heatings.block(block)[0].0[lane];
                let change = (missed + slope * own.by_fields.0[lane])
                    / (1.0 + slope * own.by_cooling.0[lane]);
                self.step.heatings.block_mut(block)[0].0[lane] = change;
                // All of the log density but its level goes as `m`, and the level keeps the charge.
                let level = self.state.levels.block(block)[0].0[lane];
                self.step.levels.block_mut(block)[0].0[lane] +=
                    (own.mean_log.0[lane] - level) * change;
                largest = largest.max(change.abs());
            }
        }
        Some(largest)
    }
}

impl HeatingStep<'_> {
    /// The step of each part of each field that the bunches of a block find, with its generator's.
    #[inline(always)]
    fn field_changes(&self, block: usize, changes: &mut Vec<Row>) {
        changes.clear();
        changes.extend_from_slice(self.step.fields.block(block));
        for (control, field) in self.model.generators.iter().zip(&self.step.generators) {
            for (row, part) in changes[2 * control.mode..]
                .iter_mut()
                .zip([field.re, field.im])
            {
                row.0.iter_mut().for_each(|change| *change += part);
            }
        }
    }

    #[inline(always)]
    fn integrals<S: Simd>(&self, simd: S, block: usize, changes: &[Row]) -> Integrals {
        let bunches = self.bunches;
        let nodes = bunches.mesh.nodes;
        let logs = &bunches.logs[block * nodes..][..nodes];
        let weights = &bunches.weights[block * nodes..][..nodes];
        let modes = changes.len() / 2;
        let zero = Lanes::splat(simd, 0.0);
        let mut own = Integrals::default();
        for vector in 0..bunches.train.layout.vectors::<S>() {
            let normaliser = bunches.normalisers[block].get(simd, vector);
            // The sums of 1, of the log and of its change, weighted by the density and by its square.
            let mut sums = [[zero; 3]; 2];
            for node in 0..nodes {
                let mut change = zero;
                for (table, field) in self.tables.nodes[node * modes..][..modes]
                    .iter()
                    .zip(changes.as_chunks::<2>().0)
                {
                    change = change
                        .plus_scaled(field[0].get(simd, vector), table.found[0])
                        .plus_scaled(field[1].get(simd, vector), table.found[1]);
                }
                let weight = weights[node].get(simd, vector) * normaliser;
                let log = logs[node].get(simd, vector);
                for (sums, weight) in sums.iter_mut().zip([weight, weight * weight]) {
                    *sums = [
                        sums[0] + weight,
                        sums[1].plus(weight, log),
                        sums[2].plus(weight, change),
                    ];
                }
            }
            let [first, second] = sums;
            let per_square = zero.all(1.0) / second[0];
            let scale = bunches.temperatures.scales[block].get(simd, vector);
            own.square
                .set(vector, second[0] * bunches.mesh.step.recip());
            own.by_cooling
                .set(vector, (second[1] * per_square - first[1]) * 2.0);
            own.by_fields
                .set(vector, (second[2] * per_square - first[2]) * scale * 2.0);
            own.mean_log.set(vector, first[1]);
        }
        own
    }
}
