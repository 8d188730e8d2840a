//! Gives a block of bunches to the sweeps, as many vectors at a time as suits the processor.

use std::ops::Range;

use pulp::Simd;

use super::row_sums::Window;
use super::split::Split;
use super::sweeps::{self, Scratch, Sweeps};
use super::tables::Node;
use crate::numerics::lanes::{BLOCK, Row, groups};
use crate::numerics::real::Real;

/// What all blocks of a pass share, in one precision.
pub struct Shared<'a, T> {
    split: Split<T>,
    nodes: &'a [Node<T>],
    factors: Vec<T>,
    tolerance: f64,
}

#[derive(Clone, Copy)]
pub struct Block<'a, S> {
    pub simd: S,
    /// The number of the block's lanes that hold a bunch.
    pub lanes: usize,
    pub ratios: &'a Row,
}

pub trait Job<T: Real> {
    /// Does the job for one block, and fails if its sweeps over the mesh do not converge.
    fn run<S: Simd, const N: usize, const M: usize>(
        &mut self,
        shared: &Shared<T>,
        sweeps: Sweeps<S, T, N, M>,
    ) -> bool;
}

pub struct Densities<'a> {
    pub levels: &'a Row,
    pub outer: &'a [Row],
    pub logs: &'a mut [Row],
    pub weights: &'a mut [Row],
    pub sums: &'a mut [Row],
    /// Is raised to the size of the bunches' own part.
    pub strength: &'a mut f64,
}

pub struct Derivatives<'a> {
    pub weights: &'a [Row],
    /// The nodes that hold enough of some bunch to matter.
    pub occupied: Range<usize>,
    pub tangents: &'a mut [Row],
}

impl Job<f64> for Densities<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize, const M: usize>(
        &mut self,
        shared: &Shared<f64>,
        mut sweeps: Sweeps<S, f64, N, M>,
    ) -> bool {
        let Some(own) = sweeps.densities(self.levels, self.outer, self.logs, self.weights) else {
            return false;
        };
        sweeps.project(
            &shared.factors,
            self.weights,
            0..self.weights.len(),
            self.sums,
        );
        *self.strength = self.strength.max(own);
        true
    }
}

impl<T: Real> Job<T> for Derivatives<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize, const M: usize>(
        &mut self,
        shared: &Shared<T>,
        mut sweeps: Sweeps<S, T, N, M>,
    ) -> bool {
        sweeps.tangents(
            shared.nodes,
            &shared.factors,
            self.weights,
            self.occupied.clone(),
            self.tangents,
        )
    }
}

impl<'a, T: Real> Shared<'a, T> {
    pub fn new(split: &Split<f64>, nodes: &'a [Node<T>], tolerance: f64) -> Self {
        Self {
            split: split.cast(),
            nodes,
            factors: sweeps::factors(nodes, split.causal.len()),
            tolerance,
        }
    }

    #[inline(always)]
    pub fn run<S: Simd>(
        &self,
        block: Block<S>,
        scratch: &mut Scratch<T>,
        job: impl Job<T>,
    ) -> bool {
        // The vectors times the sums that are formed together must fit in the sixteen registers of AVX2.
        match (
            block.lanes.div_ceil(T::lanes::<S>()),
            BLOCK / T::lanes::<S>(),
        ) {
            (..=2, _) | (_, 2) => self.in_groups::<S, 2, 4>(block, scratch, job),
            (_, 4) => self.in_groups::<S, 4, 3>(block, scratch, job),
            _ => self.in_groups::<S, 8, 1>(block, scratch, job),
        }
    }

    #[inline(always)]
    fn in_groups<S: Simd, const N: usize, const M: usize>(
        &self,
        block: Block<S>,
        scratch: &mut Scratch<T>,
        mut job: impl Job<T>,
    ) -> bool {
        let Block {
            simd,
            lanes,
            ratios,
        } = block;
        for group in 0..groups::<S, T, N>(lanes.div_ceil(T::lanes::<S>())) {
            let sweeps = Sweeps::<S, T, N, M> {
                window: Window {
                    simd,
                    first: group * N,
                },
                lanes,
                split: &self.split,
                ratios,
                tolerance: self.tolerance,
                scratch,
            };
            if !job.run(self, sweeps) {
                return false;
            }
        }
        true
    }
}
