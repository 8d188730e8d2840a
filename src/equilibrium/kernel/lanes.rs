//! Vector arithmetic with one bunch in each lane.
//!
//! Everything here is inlined into a function that pulp compiles once for each instruction set.
//! A closure would be compiled apart, without those instructions, so kernels avoid them.

use std::f64::consts::{LN_2, LOG2_E};
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use pulp::Simd;

/// Bunches are worked on in blocks of this many: a whole number of vectors on every processor.
pub const BLOCK: usize = 32;

/// One number for each bunch of a block, aligned to a cache line.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Row(pub [f64; BLOCK]);

impl Row {
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, vector: usize) -> Lanes<S> {
        Lanes(simd, S::as_simd_f64s(&self.0).0[vector])
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, vector: usize, value: Lanes<S>) {
        S::as_mut_simd_f64s(&mut self.0).0[vector] = value.1;
    }
}

/// Every instruction set that this processor has, the scalar one first and the widest last.
#[cfg(test)]
pub fn instruction_sets() -> Vec<(&'static str, pulp::Arch)> {
    #[cfg(target_arch = "x86_64")]
    let vector = [
        pulp::x86::V3::try_new().map(|set| ("AVX2", pulp::Arch::V3(set))),
        pulp::x86::V4::try_new().map(|set| ("AVX-512", pulp::Arch::V4(set))),
    ];
    #[cfg(target_arch = "aarch64")]
    let vector = [pulp::aarch64::Neon::try_new().map(|set| ("NEON", pulp::Arch::Neon(set)))];
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let vector = [None];
    [Some(("scalar", pulp::Arch::Scalar))]
        .into_iter()
        .chain(vector)
        .flatten()
        .collect()
}

#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(pub S, pub S::f64s);

macro_rules! operator {
    ($name:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $name for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }

        impl<S: Simd> $name<f64> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.all(other))
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd> AddAssign for Lanes<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0, self.0.neg_f64s(self.1))
    }
}

/// The Chebyshev interpolant of `e^r` for `|r| ≤ ln 2 / 2`, highest power first. Its error is
/// 1e-12.
const EXPONENTIAL: [f64; 9] = [
    2.4875794582163048e-5,
    1.9915880069744265e-4,
    1.3888822504499992e-3,
    8.333266074228006e-3,
    4.16666668852582e-2,
    0.16666666891165605,
    0.4999999999981014,
    0.9999999999797704,
    0.9999999999999997,
];

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    /// This value in every lane.
    #[inline(always)]
    pub fn all(self, value: f64) -> Self {
        Self::splat(self.0, value)
    }

    /// `self + a b`.
    #[inline(always)]
    pub fn plus(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(a.1, b.1, self.1))
    }

    /// `self + a b`, with one `b` for all lanes.
    #[inline(always)]
    pub fn plus_scaled(self, a: Self, b: f64) -> Self {
        self.plus(a, self.all(b))
    }

    /// `self − a b`.
    #[inline(always)]
    pub fn minus(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.negate_mul_add_e_f64s(a.1, b.1, self.1))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f64s(self.1, other.1))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(self.0, self.0.min_f64s(self.1, other.1))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0, self.0.abs_f64s(self.1))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f64s(self.1))
    }

    /// `then` where `self > other`, and `otherwise` elsewhere.
    #[inline(always)]
    pub fn above(self, other: Self, then: Self, otherwise: Self) -> Self {
        Self(
            self.0,
            self.0.select_f64s(
                self.0.greater_than_f64s(self.1, other.1),
                then.1,
                otherwise.1,
            ),
        )
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.reduce_sum_f64s(self.1)
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.0.reduce_max_f64s(self.1)
    }

    /// `e^x`, with `x` held from −200 to 50 so that products of results stay normal numbers.
    #[inline(always)]
    pub fn exp(self) -> Self {
        Self::exp_each([self])[0]
    }

    /// The same for several vectors, stage by stage, so that the processor overlaps their long
    /// chains.
    #[inline(always)]
    pub fn exp_each<const N: usize>(mut values: [Self; N]) -> [Self; N] {
        const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
        let (one, mut turns, mut sums) = (values[0], values, [values[0].all(EXPONENTIAL[0]); N]);
        for (value, turns) in values.iter_mut().zip(&mut turns) {
            let x = value.max(one.all(-200.0)).min(one.all(50.0));
            *turns = one.all(ROUNDER).plus_scaled(x, LOG2_E) - ROUNDER;
            *value = if S::F64_LANES == 1 {
                one.all(x.sum().exp())
            } else {
                x.plus_scaled(*turns, -LN_2)
            };
        }
        if S::F64_LANES == 1 {
            return values;
        }
        for &coefficient in &EXPONENTIAL[1..] {
            for (sum, &rest) in sums.iter_mut().zip(&values) {
                *sum = one.all(coefficient).plus(*sum, rest);
            }
        }
        for (sum, turns) in sums.iter_mut().zip(turns) {
            // Adding 2^20 puts the biased exponent in the low bits of the upper half of each
            // number, from where a 32-bit shift, which every instruction set has, moves it into
            // place.
            let biased = turns + f64::from((1 << 20) + 1023);
            *sum = *sum
                * Self(
                    one.0,
                    bytemuck::cast(
                        one.0
                            .wrapping_dyn_shl_u32s(bytemuck::cast(biased.1), one.0.splat_u32s(20)),
                    ),
                );
        }
        sums
    }
}
