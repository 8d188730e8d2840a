//! The highest value of a curve between its nodes, for a block of bunches.

use pulp::Simd;

use crate::numerics::lanes::{BLOCK, Lanes, Row};

/// A top is round if the higher terms of its slope are below this fraction of the linear one. Its
/// parabola's summit is then within 0.05 nodes.
const ROUND: f64 = 0.125;

/// `highest` has the number of each bunch's highest node.
#[inline(always)]
pub fn summits<S: Simd>(simd: S, values: &[Row], highest: &[usize; BLOCK], vectors: usize) -> Row {
    let mut around = [Row::default(); 7];
    for (lane, &node) in highest.iter().enumerate().take(vectors * S::F64_LANES) {
        let first = node.saturating_sub(3).min(values.len() - 7);
        for (row, values) in around.iter_mut().zip(&values[first..first + 7]) {
            row.0[lane] = values.0[lane];
        }
    }
    maxima(simd, &around, vectors)
}

/// For each bunch of a block, the maximum of the polynomial through seven values, within a node of
/// the middle one. Each stage runs over all vectors, so that their long chains overlap.
#[inline(always)]
fn maxima<S: Simd>(simd: S, around: &[Row; 7], vectors: usize) -> Row {
    // Central differences: the coefficients of t to t⁶, from the odd or the even part of the
    // values.
    const STENCILS: [[f64; 3]; 6] = [
        [0.75, -0.15, 1.0 / 60.0],
        [0.75, -0.075, 1.0 / 180.0],
        [-13.0 / 48.0, 1.0 / 6.0, -1.0 / 48.0],
        [-13.0 / 48.0, 1.0 / 12.0, -1.0 / 144.0],
        [1.0 / 48.0, -1.0 / 60.0, 1.0 / 240.0],
        [1.0 / 48.0, -1.0 / 120.0, 1.0 / 720.0],
    ];
    let zero = Lanes::splat(simd, 0.0);
    let vectors = vectors.min(BLOCK / S::F64_LANES);
    let mut slopes = [Row::default(); 6];
    let [mut places, mut heights] = [Row::default(); 2];
    for vector in 0..vectors {
        let middle = around[3].get(simd, vector);
        let mut terms = [zero; 6];
        for distance in 0..3 {
            let after = around[4 + distance].get(simd, vector) - middle;
            let before = around[2 - distance].get(simd, vector) - middle;
            for power in 0..6 {
                terms[power] = terms[power].plus_scaled(
                    if power % 2 == 0 {
                        after - before
                    } else {
                        after + before
                    },
                    STENCILS[power][distance] * (power + 1) as f64,
                );
            }
        }
        for power in 0..6 {
            slopes[power].set(vector, terms[power]);
        }
    }
    // Bisection finds the summit of a flat top too, and one step of Newton's method polishes it.
    // Where all tops are round, a parabola's is a closer start.
    let mut blunt = zero.all(f64::MIN);
    for vector in 0..vectors {
        let bend = -slopes[1].get(simd, vector);
        let others = slopes[2].get(simd, vector).abs()
            + slopes[3].get(simd, vector).abs()
            + slopes[4].get(simd, vector).abs()
            + slopes[5].get(simd, vector).abs();
        let place = slopes[0].get(simd, vector) / bend.max(zero.all(1e-30));
        places.set(vector, place);
        blunt = blunt
            .max(others.plus_scaled(bend, -ROUND))
            .max(place.abs() - 0.6);
    }
    let is_round = blunt.largest() < 0.0;
    if !is_round {
        places = Row::default();
    }
    for &stride in if is_round {
        &[0.0][..]
    } else {
        &[0.5, 0.25, 0.125, 0.0625, 0.031_25, 0.0]
    } {
        for vector in 0..vectors {
            let place = places.get(simd, vector);
            let mut slope = slopes[5].get(simd, vector);
            let mut bend = zero;
            for term in slopes[..5].iter().rev() {
                (slope, bend) = (
                    term.get(simd, vector).plus(slope, place),
                    if stride > 0.0 {
                        zero
                    } else {
                        slope.plus(bend, place)
                    },
                );
            }
            let step = if stride > 0.0 {
                slope.above(zero, zero.all(stride), zero.all(-stride))
            } else {
                (slope / (-bend).max(zero.all(1e-30)))
                    .max(zero.all(-0.06))
                    .min(zero.all(0.06))
            };
            places.set(vector, place + step);
        }
    }
    for vector in 0..vectors {
        let mut value = zero;
        for power in (0..6).rev() {
            value = value.plus_scaled(slopes[power].get(simd, vector), 1.0 / (power + 1) as f64)
                * places.get(simd, vector);
        }
        heights.set(vector, around[3].get(simd, vector) + value.max(zero));
    }
    heights
}
