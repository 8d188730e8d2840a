//! The map from a change in the fields, through the bunches' answer, to the change in the fields
//! that they induce.
//!
//! The map acts on every bunch of the ring, also where one period was enough for the equilibrium.
//! Its vectors are laid out like the equilibrium's fields, in stretches side by side.

use num_complex::Complex64;
use pulp::Simd;

use super::feedback::Feedback;
use super::whole_ring::WholeRing;
use crate::equilibrium::sheet::Layout;
use crate::numerics::lanes::{BLOCK, Lanes, Row, apart, parts, plus_complex};
use crate::numerics::real::Real;

/// So many vectors are multiplied side by side. Their sums fit in the registers, and they read the factors
/// in the order in which those lie in memory.
const TOGETHER: usize = 4;

#[derive(Clone, Debug, Default)]
pub struct Map<T: Real> {
    layout: Layout,
    modes: Vec<Mode<T>>,
    feedback: Feedback,
}

/// Lists go block by block, with two rows for a complex number.
#[derive(Clone, Debug, Default)]
struct Mode<T: Real> {
    /// What a bunch leaves for the next, per part of each field that it finds.
    kicks: Vec<Row<T>>,
    /// For each mode with a generator, what the generator then adds at every bunch.
    answers: Vec<Row<T>>,
    /// The fraction of a field that reaches the next bunch, and that has reached this one from the
    /// start of its stretch.
    factors: Vec<Row<T>>,
    /// The fraction that each stretch hands on.
    spans: [Complex64; BLOCK],
    /// The field at the start of each, per unit of what one turn leaves when it starts empty.
    closures: [Row; 2],
}

impl<T: Real> Map<T> {
    #[inline(always)]
    pub fn build<S: Simd>(&mut self, simd: S, ring: &WholeRing) {
        let layout = ring.train.layout;
        let width = ring.slopes_width();
        let zero = Lanes::splat(simd, 0.0);
        self.layout = layout;
        self.feedback.build(ring);
        self.modes.resize(width / 2, Mode::default());
        for (index, mode) in self.modes.iter_mut().enumerate() {
            let re = 2 * index;
            let cancels = ring.cancels(index);
            mode.kicks.clear();
            mode.answers.clear();
            mode.factors.clear();
            let mut survival = [Row::all(1.0), Row::default()];
            let mut pair = [Row::default(); 2];
            for block in 0..layout.blocks {
                let slopes = &ring.slopes.block(block)[re * width..];
                let losses = &ring.carry.losses.block(block)[re..];
                let kicks = &ring.carry.kicks.block(block)[re..];
                turn(
                    simd,
                    layout,
                    [&kicks[0], &kicks[1]],
                    slopes,
                    width,
                    &mut mode.kicks,
                );
                if let Some(cancels) = cancels {
                    for vector in 0..BLOCK / S::F64_LANES {
                        pair[0].set(
                            vector,
                            ring.train.filled_ratios[block].get(simd, vector) * cancels.re,
                        );
                        pair[1].set(
                            vector,
                            ring.train.filled_ratios[block].get(simd, vector) * cancels.im,
                        );
                    }
                    turn(
                        simd,
                        layout,
                        [&pair[0], &pair[1]],
                        slopes,
                        width,
                        &mut mode.answers,
                    );
                }
                for vector in 0..BLOCK / S::F64_LANES {
                    pair[0].set(vector, losses[0].get(simd, vector) + 1.0);
                }
                mode.factors.extend_from_slice(&[
                    pair[0].cast(),
                    losses[1].cast(),
                    survival[0].cast(),
                    survival[1].cast(),
                ]);
                for vector in 0..BLOCK / S::F64_LANES {
                    let own = parts(simd, &survival, 0, vector);
                    let next = plus_complex(own, parts(simd, losses, 0, vector), own);
                    let size = next[0].abs() + next[1].abs();
                    survival[0].set(vector, size.above(zero.all(T::TINY), next[0], zero));
                    survival[1].set(vector, size.above(zero.all(T::TINY), next[1], zero));
                }
            }
            let mut closure = ring.closure(index);
            mode.closures = [Row::default(); 2];
            for lane in 0..layout.stretches {
                mode.spans[lane] = Complex64::new(survival[0].0[lane], survival[1].0[lane]);
                if closure.l1_norm() > T::TINY {
                    (mode.closures[0].0[lane], mode.closures[1].0[lane]) = (closure.re, closure.im);
                    closure *= mode.spans[lane];
                }
            }
        }
    }

    /// The real numbers that its vectors stand for.
    pub fn size(&self) -> usize {
        2 * self.modes.len() * self.layout.count
    }

    /// The rows of its vectors.
    pub fn rows(&self) -> usize {
        2 * self.modes.len() * self.layout.blocks
    }

    /// For each mode, the bunches leave `k[j] = T q A S[j] input[j]`, and the output is the periodic
    /// solution of `output[j+1] = T[j] output[j] + k[j]`. A generator adds the field that cancels the
    /// change of the beam's line.
    #[inline(always)]
    fn apply_to<S: Simd>(&self, simd: S, width: usize, input: &[Row<T>], output: &mut [Row<T>]) {
        let layout = self.layout;
        let zero = Lanes::splat(simd, T::ZERO);
        let vectors = BLOCK / T::lanes::<S>();
        for (index, mode) in self.modes.iter().enumerate() {
            // First each stretch, as if no field entered it.
            let mut ends = [Row::all(T::ZERO); 2];
            let mut generated = [zero; 2];
            for block in 0..layout.blocks {
                let input = &input[block * width..][..width];
                let output = &mut output[block * width + 2 * index..][..2];
                let kicks = &mode.kicks[2 * block * width..][..2 * width];
                let factors = &mode.factors[4 * block..][..2];
                output.copy_from_slice(&ends);
                for first in (0..vectors).step_by(TOGETHER) {
                    let lefts = products(simd, kicks, input, first);
                    for (vector, left) in (first..vectors).zip(lefts) {
                        let next = plus_complex(
                            left,
                            parts(simd, factors, 0, vector),
                            parts(simd, &ends, 0, vector),
                        );
                        ends[0].set(vector, next[0]);
                        ends[1].set(vector, next[1]);
                    }
                }
                if !mode.answers.is_empty() {
                    let factors = &mode.answers[2 * block * width..][..2 * width];
                    for first in (0..vectors).step_by(TOGETHER) {
                        let answers = products(simd, factors, input, first);
                        for (_, answer) in (first..vectors).zip(answers) {
                            generated = [generated[0] + answer[0], generated[1] + answer[1]];
                        }
                    }
                }
            }
            let starts = mode.starts(simd, layout, &ends);
            let mut driven = [Row::all(T::ZERO); 2];
            if !mode.answers.is_empty() {
                driven[0].0[..layout.stretches].fill(T::of(generated[0].sum()));
                driven[1].0[..layout.stretches].fill(T::of(generated[1].sum()));
            }
            for block in 0..layout.blocks {
                let output = &mut output[block * width + 2 * index..][..2];
                let survivals = &mode.factors[4 * block + 2..][..2];
                for vector in 0..vectors {
                    let entered = plus_complex(
                        parts(simd, &driven, 0, vector),
                        parts(simd, survivals, 0, vector),
                        parts(simd, &starts, 0, vector),
                    );
                    for part in 0..2 {
                        output[part].set(vector, output[part].get(simd, vector) + entered[part]);
                    }
                }
            }
        }
    }
}

impl<T: Real> Mode<T> {
    /// The field that enters each stretch, from what each hands on when none does.
    #[inline(always)]
    fn starts<S: Simd>(&self, simd: S, layout: Layout, ends: &[Row<T>; 2]) -> [Row<T>; 2] {
        let (ends, mut starts): ([Row; 2], _) =
            ([ends[0].cast(), ends[1].cast()], [Row::default(); 2]);
        let (mut re, mut im) = (0.0_f64, 0.0_f64);
        for lane in 0..layout.stretches.min(BLOCK) {
            let span = self.spans[lane];
            (starts[0].0[lane], starts[1].0[lane]) = (re, im);
            (re, im) = (
                re.mul_add(span.re, im.mul_add(-span.im, ends[0].0[lane])),
                re.mul_add(span.im, im.mul_add(span.re, ends[1].0[lane])),
            );
        }
        let turn = [Lanes::splat(simd, re), Lanes::splat(simd, im)];
        for vector in 0..BLOCK / S::F64_LANES {
            let start = plus_complex(
                parts(simd, &starts, 0, vector),
                parts(simd, &self.closures, 0, vector),
                turn,
            );
            starts[0].set(vector, start[0]);
            starts[1].set(vector, start[1]);
        }
        [starts[0].cast(), starts[1].cast()]
    }
}

/// Appends a complex factor times each column of the first two rows of the slopes.
#[inline(always)]
fn turn<S: Simd, T: Real>(
    simd: S,
    layout: Layout,
    factor: [&Row; 2],
    slopes: &[Row],
    width: usize,
    turned: &mut Vec<Row<T>>,
) {
    let mut pair = [Row::default(); 2];
    let zero = Lanes::splat(simd, 0.0);
    for cause in 0..width {
        for vector in 0..layout.vectors::<S>() {
            let slope = [
                slopes[cause].get(simd, vector),
                slopes[width + cause].get(simd, vector),
            ];
            let product = plus_complex(
                [zero; 2],
                [factor[0].get(simd, vector), factor[1].get(simd, vector)],
                slope,
            );
            pair[0].set(vector, product[0]);
            pair[1].set(vector, product[1]);
        }
        turned.push(pair[0].cast());
        turned.push(pair[1].cast());
    }
}

/// The sum of complex factors times the parts of the fields, for the vectors from the `first` on.
#[inline(always)]
fn products<S: Simd, T: Real>(
    simd: S,
    factors: &[Row<T>],
    fields: &[Row<T>],
    first: usize,
) -> [[Lanes<S, T>; 2]; TOGETHER] {
    let mut sums = [[Lanes::splat(simd, T::ZERO); 2]; TOGETHER];
    let count = TOGETHER.min(BLOCK / T::lanes::<S>());
    for (cause, (field, factor)) in fields.iter().zip(factors.as_chunks::<2>().0).enumerate() {
        for (vector, sum) in (first..).zip(&mut sums[..count]) {
            let factor = parts(simd, factor, 0, vector);
            let field = field.get(simd, vector);
            *sum = if cause == 0 {
                [factor[0] * field, factor[1] * field]
            } else {
                [sum[0].plus(factor[0], field), sum[1].plus(factor[1], field)]
            };
        }
    }
    sums
}

impl<T: Real> Map<T> {
    /// Lanes that stand for no bunch come out zero.
    #[inline(always)]
    pub fn apply<S: Simd>(&mut self, simd: S, input: &[Row<T>], output: &mut [Row<T>]) {
        apart(
            simd,
            #[inline(always)]
            || {
                match self.modes.len() {
                    1 => self.apply_to(simd, 2, input, output),
                    2 => self.apply_to(simd, 4, input, output),
                    modes => self.apply_to(simd, 2 * modes, input, output),
                }
                self.feedback.add(input, output);
            },
        )
    }
}
