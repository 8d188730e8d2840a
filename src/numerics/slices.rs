//! Arithmetic on whole slices, in vector lanes.

use pulp::{Simd, WithSimd};

use super::lanes::Lanes;

#[inline(always)]
pub fn dot<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> f64 {
    let (left, left_rest) = S::as_simd_f64s(left);
    let (right, right_rest) = S::as_simd_f64s(right);
    // Each sum waits for its last term, and the other fills that time.
    let mut sums = [Lanes::splat(simd, 0.0); 2];
    for (&left, &right) in left.iter().zip(right) {
        sums = [sums[1], sums[0].plus(Lanes(simd, left), Lanes(simd, right))];
    }
    let mut total = (sums[0] + sums[1]).sum();
    for (left, right) in left_rest.iter().zip(right_rest) {
        total += left * right;
    }
    total
}

/// A [`dot`] product, for code that is not compiled for one instruction set.
pub struct Dot<'a>(pub &'a [f64], pub &'a [f64]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        dot(simd, self.0, self.1)
    }
}

/// `target += factor · source`.
#[inline(always)]
pub fn add_scaled<S: Simd>(simd: S, target: &mut [f64], factor: f64, source: &[f64]) {
    let (target, target_rest) = S::as_mut_simd_f64s(target);
    let (source, source_rest) = S::as_simd_f64s(source);
    for (target, &source) in target.iter_mut().zip(source) {
        *target = simd.mul_add_e_f64s(simd.splat_f64s(factor), source, *target);
    }
    for (target, source) in target_rest.iter_mut().zip(source_rest) {
        *target += factor * source;
    }
}
