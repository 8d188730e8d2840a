//! The two precisions that vector lanes can have.
//!
//! Densities and fields always have the double one. Derivatives, which need five digits, and counts of
//! roots may have the single one, whose vectors hold twice as many values.

use std::fmt::Debug;

use bytemuck::Pod;
use pulp::Simd;

macro_rules! operations {
    ($($name:ident($($argument:ident),*) -> $output:ty;)*) => {
        $(fn $name<S: Simd>(simd: S, $($argument: Self::Vector<S>),*) -> $output;)*
    };
}

pub trait Real: Pod + Debug + Default {
    type Vector<S: Simd>: Pod;
    const ZERO: Self;
    /// A size that counts as none, and whose square is still a normal number.
    const TINY: f64;

    fn of(value: f64) -> Self;
    fn wide(self) -> f64;
    fn lanes<S: Simd>() -> usize;
    fn vectors<S: Simd>(values: &[Self]) -> &[Self::Vector<S>];
    fn vectors_mut<S: Simd>(values: &mut [Self]) -> &mut [Self::Vector<S>];
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;
    operations! {
        add(a, b) -> Self::Vector<S>;
        sub(a, b) -> Self::Vector<S>;
        mul(a, b) -> Self::Vector<S>;
        div(a, b) -> Self::Vector<S>;
        max(a, b) -> Self::Vector<S>;
        min(a, b) -> Self::Vector<S>;
        xor(a, b) -> Self::Vector<S>;
        and(a, b) -> Self::Vector<S>;
        mul_add(a, b, c) -> Self::Vector<S>;
        negate_mul_add(a, b, c) -> Self::Vector<S>;
        sum(a) -> f64;
        largest(a) -> f64;
    }
}

macro_rules! real {
    (
        $type:ty, $vector:ident, $tiny:literal, $lanes:ident, $view:ident, $view_mut:ident,
        $splat:ident, $sum:ident, $largest:ident,
        $($name:ident = $instruction:ident($($argument:ident),*)),*
    ) => {
        impl Real for $type {
            type Vector<S: Simd> = S::$vector;
            const ZERO: Self = 0.0;
            const TINY: f64 = $tiny;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn wide(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn lanes<S: Simd>() -> usize {
                S::$lanes
            }

            #[inline(always)]
            fn vectors<S: Simd>(values: &[Self]) -> &[S::$vector] {
                S::$view(values).0
            }

            #[inline(always)]
            fn vectors_mut<S: Simd>(values: &mut [Self]) -> &mut [S::$vector] {
                S::$view_mut(values).0
            }

            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$vector {
                simd.$splat(value)
            }

            #[inline(always)]
            fn sum<S: Simd>(simd: S, values: S::$vector) -> f64 {
                simd.$sum(values).into()
            }

            #[inline(always)]
            fn largest<S: Simd>(simd: S, values: S::$vector) -> f64 {
                simd.$largest(values).into()
            }

            $(#[inline(always)]
            fn $name<S: Simd>(simd: S, $($argument: S::$vector),*) -> S::$vector {
                simd.$instruction($($argument),*)
            })*
        }
    };
}

real! {
    f64, f64s, 1e-100, F64_LANES, as_simd_f64s, as_mut_simd_f64s, splat_f64s,
    reduce_sum_f64s, reduce_max_f64s,
    add = add_f64s(a, b), sub = sub_f64s(a, b), mul = mul_f64s(a, b), div = div_f64s(a, b),
    max = max_f64s(a, b), min = min_f64s(a, b), xor = xor_f64s(a, b), and = and_f64s(a, b),
    mul_add = mul_add_e_f64s(a, b, c), negate_mul_add = negate_mul_add_e_f64s(a, b, c)
}

real! {
    f32, f32s, 1e-16, F32_LANES, as_simd_f32s, as_mut_simd_f32s, splat_f32s,
    reduce_sum_f32s, reduce_max_f32s,
    add = add_f32s(a, b), sub = sub_f32s(a, b), mul = mul_f32s(a, b), div = div_f32s(a, b),
    max = max_f32s(a, b), min = min_f32s(a, b), xor = xor_f32s(a, b), and = and_f32s(a, b),
    mul_add = mul_add_e_f32s(a, b, c), negate_mul_add = negate_mul_add_e_f32s(a, b, c)
}
