//! Solves the linearised equations of the fields, with the stretches of bunches side by side.
//!
//! A first sweep finds what each stretch hands on: of the fields that enter it, and of its sources.
//! That is a small cyclic system for the fields at their starts. A second sweep fills in the rest.

use nalgebra::{Matrix2, Vector2};
use pulp::Simd;

use super::cyclic::Cyclic;
use super::passage::{NARROW, Passage};
use super::products::Products;
use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::sheet::Sheet;
use crate::equilibrium::train::Carry;
use crate::numerics::lanes::{Lanes, Row, apart};
use crate::numerics::real::Real;

#[derive(Clone, Debug, Default)]
pub struct Scratch {
    cyclic: Cyclic,
    /// The fields, column by column: first the columns with sources, and then one for each part of
    /// a field that may enter a stretch.
    fields: Vec<Row>,
    /// The columns with sources, past the next block.
    next: Vec<Row>,
    starts: Vec<Vector2<f64>>,
}

/// The linearised field equations along the stretches. They are solved for several columns of
/// sources at once.
#[derive(Clone, Copy)]
pub struct System<'a> {
    pub bunches: &'a Bunches,
    pub carry: &'a Carry,
    /// The modes whose mean form factors are wanted.
    pub controlled: &'a [usize],
    /// The weight of the bunches' answer.
    pub induced_weight: f64,
    /// The number of real fields at a bunch, which is twice the number of modes.
    pub width: usize,
    pub columns: usize,
    /// Whether single precision is enough for the products along the stretches.
    pub suits_single: bool,
}

impl System<'_> {
    /// Replaces each column's sources by the change of the fields, and gives the change that this
    /// brings to the mean form factors. Fails if the system is singular.
    #[inline(always)]
    pub fn solve<S: Simd>(
        self,
        simd: S,
        values: &mut Sheet,
        means: &mut Vec<f64>,
        scratch: &mut Scratch,
    ) -> bool {
        // With fixed sizes the loops unroll: those of one cavity, with or without a tuner, and of two.
        apart(
            simd,
            #[inline(always)]
            || match (self.width, self.columns) {
                (2, 1) => self
                    .sized(2, 1)
                    .sweep::<S, f64, true>(simd, values, means, scratch),
                (2, 2) => self
                    .sized(2, 2)
                    .sweep::<S, f64, true>(simd, values, means, scratch),
                (4, 3) => self
                    .sized(4, 3)
                    .sweep::<S, f64, true>(simd, values, means, scratch),
                (4, columns) => self
                    .sized(4, columns)
                    .sweep::<S, f64, true>(simd, values, means, scratch),
                _ if self.suits_single => self.sweep::<S, f32, true>(simd, values, means, scratch),
                _ => self.sweep::<S, f64, true>(simd, values, means, scratch),
            },
        )
    }

    /// Solves for one more column, with the factors that the last solve has left in `scratch`.
    #[inline(always)]
    pub fn solve_again<S: Simd>(
        self,
        simd: S,
        values: &mut Sheet,
        means: &mut Vec<f64>,
        scratch: &mut Scratch,
    ) -> bool {
        apart(
            simd,
            #[inline(always)]
            || match self.width {
                4 => self
                    .sized(4, 1)
                    .sweep::<S, f64, false>(simd, values, means, scratch),
                width => self
                    .sized(width, 1)
                    .sweep::<S, f64, false>(simd, values, means, scratch),
            },
        )
    }

    #[inline(always)]
    fn sized(self, width: usize, columns: usize) -> Self {
        Self {
            width,
            columns,
            ..self
        }
    }

    /// With `FACTOR`, the first sweep also finds the product of the matrices along each stretch. That
    /// of more than two modes has the precision `T`.
    #[inline(always)]
    fn sweep<S: Simd, T: Real, const FACTOR: bool>(
        &self,
        simd: S,
        values: &mut Sheet,
        means: &mut Vec<f64>,
        scratch: &mut Scratch,
    ) -> bool {
        let layout = self.bunches.train.layout;
        let width = self.width;
        let unit_columns = if FACTOR { width } else { 0 };
        let own = self.columns * width;
        let all = own + unit_columns * width;
        scratch.fields.clear();
        scratch.fields.resize(all, Row::default());
        scratch.next.resize(own, Row::default());
        for part in 0..unit_columns {
            scratch.fields[own + part * (width + 1)] = Row::all(1.0);
        }
        let mut products = None;
        if FACTOR && width > NARROW {
            products = Some(Products::<S, T>::new(
                simd,
                width,
                layout.vectors_of::<S, T>(),
            ));
        }
        for block in 0..layout.blocks {
            let passage = self.passage(simd, block);
            let sources = &mut values.block_mut(block)[..own];
            self.advance::<S, false>(
                passage,
                &mut scratch.fields[..all],
                sources,
                &mut scratch.next,
            );
            if let Some(products) = &mut products {
                products.advance(&passage);
            }
        }
        if let Some(products) = products {
            products.write(&mut scratch.fields[own..]);
        }
        if (FACTOR && !self.factor(scratch)) || !self.close(scratch) {
            return false;
        }
        let has_borders = self.columns > 1 || !FACTOR;
        let mut totals = vec![Lanes::splat(simd, 0.0); if has_borders { own } else { 0 }];
        for block in 0..layout.blocks {
            let fields = &mut scratch.fields[..own];
            let sources = values.block_mut(block);
            self.advance::<S, true>(
                self.passage(simd, block),
                fields,
                &mut sources[..own],
                &mut scratch.next,
            );
            if has_borders {
                self.add_answers(simd, block, sources, &mut totals);
            }
        }
        means.clear();
        for total in totals {
            means.push(total.sum() / layout.count as f64);
        }
        true
    }

    /// Factors the cyclic system of the stretches' products. Fails if they amplify too much.
    #[inline(always)]
    fn factor(&self, scratch: &mut Scratch) -> bool {
        let Scratch { cyclic, fields, .. } = scratch;
        let width = self.width;
        let modes = self.width / 2;
        let stretches = self.bunches.train.layout.stretches;
        let products = &fields[self.columns * width..];
        cyclic
            .blocks
            .resize(stretches * modes * modes, Matrix2::zeros());
        for (lane, blocks) in cyclic.blocks.chunks_exact_mut(modes * modes).enumerate() {
            for (index, block) in blocks.iter_mut().enumerate() {
                let corner = &products[2 * (index % modes * width + index / modes)..];
                *block = Matrix2::new(
                    corner[0].0[lane],
                    corner[width].0[lane],
                    corner[1].0[lane],
                    corner[width + 1].0[lane],
                );
            }
        }
        cyclic.factor(modes)
    }

    /// Replaces the ends of each column by its starts.
    #[inline(always)]
    fn close(&self, scratch: &mut Scratch) -> bool {
        let Scratch {
            cyclic,
            fields,
            starts,
            ..
        } = scratch;
        let width = self.width;
        let modes = self.width / 2;
        starts.resize(
            self.bunches.train.layout.stretches * modes,
            Vector2::zeros(),
        );
        for column in fields[..self.columns * width].chunks_exact_mut(width) {
            for (index, start) in starts.iter_mut().enumerate() {
                let lane = index / modes;
                let part = 2 * (index % modes);
                *start = Vector2::new(column[part].0[lane], column[part + 1].0[lane]);
            }
            if !cyclic.solve(starts) {
                return false;
            }
            for (part, row) in column.iter_mut().enumerate() {
                *row = Row::all(starts[part / 2][part % 2]);
                for (value, start) in row.0.iter_mut().zip(starts.chunks_exact(modes)) {
                    *value = start[part / 2][part % 2];
                }
            }
        }
        true
    }

    /// Takes the fields past one block. With `KEEP`, its sources are replaced by the fields that it found.
    /// Unit columns past those with sources only advance if the system is narrow.
    #[inline(always)]
    fn advance<S: Simd, const KEEP: bool>(
        &self,
        passage: Passage<S>,
        fields: &mut [Row],
        sources: &mut [Row],
        next: &mut [Row],
    ) {
        if self.width <= NARROW {
            return passage.by_matrices::<KEEP>(fields.len() / self.width, fields, sources);
        }
        let own = &mut fields[..sources.len()];
        passage.directly(own, sources, next);
        if KEEP {
            sources.copy_from_slice(own);
        }
        own.copy_from_slice(next);
    }

    #[inline(always)]
    fn passage<S: Simd>(&self, simd: S, block: usize) -> Passage<'_, S> {
        let width = self.width;
        Passage {
            simd,
            width,
            vectors: self.bunches.train.layout.vectors::<S>(),
            losses: &self.carry.losses.block(block)[..width],
            kicks: &self.carry.kicks.block(block)[..width],
            slopes: &self.bunches.slopes.block(block)[..width * width],
            induced_weight: self.induced_weight,
        }
    }

    /// Adds one block's part of `Σ ξ S δP`: the change of the mean form factors of the regulated modes.
    #[inline(always)]
    fn add_answers<S: Simd>(&self, simd: S, block: usize, fields: &[Row], totals: &mut [Lanes<S>]) {
        let width = self.width;
        let train = &self.bunches.train;
        for &mode in self.controlled {
            let slopes = &self.bunches.slopes.block(block)[2 * mode * width..][..2 * width];
            for column in 0..self.columns {
                let fields = &fields[column * width..][..width];
                let totals = &mut totals[column * width + 2 * mode..][..2];
                let mut sums = [totals[0], totals[1]];
                for vector in 0..train.layout.vectors::<S>() {
                    let mut answer = [Lanes::splat(simd, 0.0); 2];
                    for (cause, field) in fields.iter().enumerate() {
                        let field = field.get(simd, vector);
                        answer[0] = answer[0].plus(slopes[cause].get(simd, vector), field);
                        answer[1] = answer[1].plus(slopes[width + cause].get(simd, vector), field);
                    }
                    let ratio = train.filled_ratios[block].get(simd, vector);
                    sums = [
                        sums[0].plus(answer[0], ratio),
                        sums[1].plus(answer[1], ratio),
                    ];
                }
                totals.copy_from_slice(&sums);
            }
        }
    }
}
