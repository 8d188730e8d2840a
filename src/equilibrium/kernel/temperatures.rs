//! Bunches that each have their own energy spread.
//!
//! A bunch with `m = σδ0²/σδ²` has `m μ` in place of `μ`. Its equation is that of a bunch at the ring's
//! own spread, with the common potential, the fields that it finds and its own charge all times `m`. So
//! the kernels need to know no more than those three.

use crate::equilibrium::sheet::Sheet;
use crate::equilibrium::state::State;
use crate::equilibrium::train::Train;
use crate::numerics::lanes::{Lanes, Row};
use pulp::Simd;

/// Each list has a row for each block of bunches.
#[derive(Clone, Debug, Default)]
pub struct Temperatures {
    /// `m`, which is 1 without intrabeam scattering.
    pub scales: Vec<Row>,
    /// `m ξ`: the charge ratio with which a bunch acts on itself.
    pub own_ratios: Vec<Row>,
    /// `m P`. It has no width without intrabeam scattering.
    felt: Sheet,
}

impl Temperatures {
    #[inline(always)]
    pub fn find<S: Simd>(&mut self, simd: S, state: &State, train: &Train) {
        let layout = train.layout;
        self.scales.clear();
        self.scales.resize(layout.blocks, Row::all(1.0));
        self.own_ratios.clone_from(&train.ratios);
        self.felt
            .reshape(layout, state.heatings.width() * state.fields.width());
        for block in (0..layout.blocks).filter(|_| state.heatings.width() > 0) {
            self.felt
                .block_mut(block)
                .copy_from_slice(state.fields.block(block));
            for vector in 0..layout.vectors::<S>() {
                let scale: Lanes<S> = (-state.heatings.block(block)[0].get(simd, vector)).exp();
                self.scales[block].set(vector, scale);
                for row in self
                    .felt
                    .block_mut(block)
                    .iter_mut()
                    .chain([&mut self.own_ratios[block]])
                {
                    row.set(vector, row.get(simd, vector) * scale);
                }
            }
        }
    }

    /// The fields as the bunches of a block feel them.
    #[inline(always)]
    pub fn fields<'a>(&'a self, state: &'a Sheet, block: usize) -> &'a [Row] {
        if self.felt.width() > 0 {
            &self.felt
        } else {
            state
        }
        .block(block)
    }

    /// Turns derivatives in the felt fields into derivatives in the fields themselves.
    #[inline(always)]
    pub fn scale_slopes<S: Simd>(&self, simd: S, slopes: &mut Sheet) {
        let vectors = slopes.layout().vectors::<S>();
        for (block, scales) in self
            .scales
            .iter()
            .enumerate()
            .filter(|_| self.felt.width() > 0)
        {
            for row in slopes.block_mut(block) {
                for vector in 0..vectors {
                    row.set(vector, row.get(simd, vector) * scales.get(simd, vector));
                }
            }
        }
    }
}
