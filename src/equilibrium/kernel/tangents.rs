//! The march that carries the derivatives of a block's sums, where every wake is a mode.

use pulp::Simd;

use super::tables::Node;
use crate::numerics::lanes::{BLOCK, Lanes, Row, groups};
use crate::numerics::real::Real;

/// The own wake's terms that do not depend on `z`, per charge ratio.
#[derive(Clone, Copy)]
pub struct Own {
    /// Whether every mode rings, which makes `passed` zero.
    pub rings: bool,
    /// The coefficient of the charge that has passed: `−μ q Σ Re(A/κ)`.
    pub passed: f64,
    /// The coefficient of the weight at the node itself, from the end correction: `μ q h Σ
    /// W(0)/12`.
    pub local: f64,
}

pub struct Tangents<'a, S: Simd, T: Real> {
    pub simd: S,
    pub own: Own,
    pub nodes: &'a [Node<T>],
    /// How many of a row hold bunches.
    pub vectors: usize,
    /// The derivatives on their way.
    pub sums: &'a mut Vec<Row<T>>,
}

impl<S: Simd, T: Real> Tangents<'_, S, T> {
    #[inline(always)]
    pub fn find(&mut self, modes: usize, ratios: &Row, weights: &[Row], tangents: &mut [Row]) {
        self.sums.resize(tangents.len(), Row::all(T::ZERO));
        for sum in self.sums.iter_mut() {
            *sum = Row::all(T::ZERO);
        }
        // Each node waits for the one before, and the other vectors and causes fill that time.
        if self.vectors > 2 && BLOCK / T::lanes::<S>() > 2 {
            self.march::<4>(modes, ratios, weights);
        } else {
            self.march::<2>(modes, ratios, weights);
        }
        for (tangent, sum) in tangents.iter_mut().zip(&*self.sums) {
            *tangent = sum.cast();
        }
    }

    /// The linearised march, for a change of the level and of each part of each field in turn:
    ///
    /// ```text
    /// δw = w (1 − ξ c w) · (direct + ξ (passed·δN + Σ own·δX))
    /// δN += δw,   δX += δw e^(κz)
    /// ```
    ///
    /// `direct` is 1 for the level, and `found` for a field. All changes are kept times `ξ`.
    #[inline(always)]
    fn march<const N: usize>(&mut self, modes: usize, ratios: &Row, weights: &[Row]) {
        let simd = self.simd;
        let width = 2 * modes + 1;
        let zero = Lanes::splat(self.simd, T::ZERO);
        let ratios = ratios.cast::<T>();
        let all = &mut self.sums[..];
        for first in (0..groups::<S, T, N>(self.vectors)).map(|group| group * N) {
            for (index, weights) in weights.iter().enumerate() {
                let nodes = &self.nodes[index * modes..][..modes];
                let weights = weights.cast::<T>();
                // The change of charge for a change of the log density.
                let mut answers = [zero; N];
                for (vector, answer) in (first..).zip(&mut answers) {
                    let charge = (weights.get(simd, vector) * ratios.get(simd, vector))
                        .max(zero.all(T::TINY));
                    *answer = charge.minus(charge, charge * self.own.local);
                }
                for (cause, sums) in all.chunks_exact_mut(width).enumerate() {
                    let direct = if cause == 0 {
                        T::of(1.0)
                    } else {
                        nodes[(cause - 1) / 2].found[(cause - 1) % 2]
                    };
                    let mut changes = [Lanes::splat(simd, direct); N];
                    for part in usize::from(self.own.rings)..width {
                        let factor = if part == 0 {
                            T::of(self.own.passed)
                        } else {
                            nodes[(part - 1) / 2].own[(part - 1) % 2]
                        };
                        for (vector, change) in (first..).zip(&mut changes) {
                            *change = change.plus_scaled(sums[part].get(simd, vector), factor);
                        }
                    }
                    for (offset, change) in changes.iter_mut().enumerate() {
                        *change = *change * answers[offset];
                        sums[0].set(first + offset, sums[0].get(simd, first + offset) + *change);
                    }
                    for (part, sum) in sums[1..].iter_mut().enumerate() {
                        let wave = nodes[part / 2].wave[part % 2];
                        for (vector, &change) in (first..).zip(&changes) {
                            sum.set(vector, sum.get(simd, vector).plus_scaled(change, wave));
                        }
                    }
                }
            }
        }
    }
}
