//! Vector arithmetic with one bunch in each lane.
//!
//! Everything here is inlined into a function that pulp compiles once for each instruction set.
//! A closure would be compiled apart, without those instructions, so kernels avoid them.

use std::f64::consts::{LN_2, LOG2_E};
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use pulp::Simd;

use super::real::Real;

/// Bunches are worked on in blocks of this many: a whole number of vectors on every processor.
pub const BLOCK: usize = 32;

/// The bits of a number that [`Lanes::tagged`] takes. They are 2e-13 to 1e-12 of its size.
pub const TAG: u64 = 0xfff;

/// One number for each bunch of a block, aligned to a cache line.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub struct Row<T = f64>(pub [T; BLOCK]);

// SAFETY: it is just numbers, which fill a whole number of cache lines.
unsafe impl bytemuck::Zeroable for Row {}
unsafe impl bytemuck::Pod for Row {}

impl<T: Real> Row<T> {
    #[inline(always)]
    pub fn all(value: T) -> Self {
        Self([value; BLOCK])
    }

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, vector: usize) -> Lanes<S, T> {
        Lanes(simd, T::vectors::<S>(&self.0)[vector])
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, vector: usize, value: Lanes<S, T>) {
        T::vectors_mut::<S>(&mut self.0)[vector] = value.1;
    }

    /// The same row in another precision.
    #[inline(always)]
    pub fn cast<U: Real>(&self) -> Row<U> {
        let mut other = Row::all(U::ZERO);
        for lane in 0..BLOCK {
            other.0[lane] = U::of(self.0[lane].wide());
        }
        other
    }
}

impl Row {
    /// Adds `factor × other`.
    #[inline(always)]
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            *own += factor * other;
        }
    }

    /// Adds `left × right`, lane by lane.
    #[inline(always)]
    pub fn add_product(&mut self, left: &Self, right: &Self) {
        for ((own, left), right) in self.0.iter_mut().zip(&left.0).zip(&right.0) {
            *own += left * right;
        }
    }

    /// One vector of any precision.
    #[inline(always)]
    pub fn narrowed<S: Simd, T: Real>(&self, simd: S, vector: usize) -> Lanes<S, T> {
        let lanes = T::lanes::<S>();
        let mut narrow = Lanes::splat(simd, T::ZERO);
        for (lane, &value) in self.0[vector * lanes..][..lanes].iter().enumerate() {
            narrow.set_lane(lane, value);
        }
        narrow
    }

    /// Takes vectors of any precision, from the `first` of those on.
    #[inline(always)]
    pub fn set_widened<S: Simd, T: Real, const N: usize>(
        &mut self,
        first: usize,
        values: [Lanes<S, T>; N],
    ) {
        let mut row = Row::all(T::ZERO);
        let lanes = T::lanes::<S>();
        for (vector, value) in values.into_iter().enumerate() {
            row.set(vector, value);
        }
        for (own, value) in self.0[first * lanes..][..N * lanes].iter_mut().zip(&row.0) {
            *own = value.wide();
        }
    }
}

/// Compiles a large piece of a kernel once for each instruction set, and not again wherever it is called.
/// A function's time to compile grows faster than its size. `work` must be marked `#[inline(always)]`.
#[inline(never)]
pub fn apart<S: Simd, T>(simd: S, work: impl FnOnce() -> T) -> T {
    simd.vectorize(work)
}

/// How many groups of `N` it takes to cover so many vectors of a row.
#[inline(always)]
pub fn groups<S: Simd, T: Real, const N: usize>(vectors: usize) -> usize {
    vectors.div_ceil(N).min(BLOCK / T::lanes::<S>() / N)
}

/// `sum + factor · value`, for the two parts of complex numbers.
#[inline(always)]
pub fn plus_complex<S: Simd, T: Real>(
    sum: [Lanes<S, T>; 2],
    factor: [Lanes<S, T>; 2],
    value: [Lanes<S, T>; 2],
) -> [Lanes<S, T>; 2] {
    [
        sum[0].plus(factor[0], value[0]).minus(factor[1], value[1]),
        sum[1].plus(factor[0], value[1]).plus(factor[1], value[0]),
    ]
}

/// One vector of two rows that are the parts of a complex number.
#[inline(always)]
pub fn parts<S: Simd, T: Real>(
    simd: S,
    rows: &[Row<T>],
    first: usize,
    vector: usize,
) -> [Lanes<S, T>; 2] {
    [
        rows[first].get(simd, vector),
        rows[first + 1].get(simd, vector),
    ]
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
pub struct Lanes<S: Simd, T: Real = f64>(pub S, pub T::Vector<S>);

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl<S: Simd, T: Real> $name for Lanes<S, T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, T::$method(self.0, self.1, other.1))
            }
        }

        impl<S: Simd, T: Real> $name<f64> for Lanes<S, T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.all(other))
            }
        }
    };
}

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

impl<S: Simd, T: Real> AddAssign for Lanes<S, T> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd, T: Real> Neg for Lanes<S, T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.all(0.0) - self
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

/// The exponential's polynomial at a lower degree, with an error of 3e-9.
const QUICK_EXPONENTIAL: [f64; 7] = [
    1.394110846934711e-3,
    8.375126398416404e-3,
    4.1666352896198126e-2,
    0.16666415514649002,
    0.5000000047117972,
    1.0000000377162153,
    1.0,
];

/// The polynomial for `e^x` that is exact enough for a solve to this tolerance.
pub fn exponential_for(tolerance: f64) -> &'static [f64] {
    if tolerance >= 1e-6 {
        &QUICK_EXPONENTIAL
    } else {
        &EXPONENTIAL
    }
}

impl<S: Simd, T: Real> Lanes<S, T> {
    #[inline(always)]
    pub fn splat(simd: S, value: T) -> Self {
        Self(simd, T::splat(simd, value))
    }

    /// Puts this value in every lane.
    #[inline(always)]
    pub fn all(self, value: f64) -> Self {
        Self::splat(self.0, T::of(value))
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> f64 {
        bytemuck::cast_slice::<_, T>(std::slice::from_ref(&self.1))[lane].wide()
    }

    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, value: f64) {
        bytemuck::cast_slice_mut::<_, T>(std::slice::from_mut(&mut self.1))[lane] = T::of(value);
    }

    /// One part of the lanes, in double precision. A vector in single precision has two such parts.
    #[inline(always)]
    pub fn widened(&self, part: usize) -> Lanes<S> {
        let own: &[T] = bytemuck::cast_slice(std::slice::from_ref(&self.1));
        let mut wide = Lanes::splat(self.0, 0.0);
        for (lane, value) in own[part * S::F64_LANES..][..S::F64_LANES]
            .iter()
            .enumerate()
        {
            wide.set_lane(lane, value.wide());
        }
        wide
    }

    /// `self + a b`.
    #[inline(always)]
    pub fn plus(self, a: Self, b: Self) -> Self {
        Self(self.0, T::mul_add(self.0, a.1, b.1, self.1))
    }

    /// `self + a b`, with one `b` for all lanes.
    #[inline(always)]
    pub fn plus_scaled(self, a: Self, b: T) -> Self {
        self.plus(a, Self::splat(self.0, b))
    }

    /// `self − a b`.
    #[inline(always)]
    pub fn minus(self, a: Self, b: Self) -> Self {
        Self(self.0, T::negate_mul_add(self.0, a.1, b.1, self.1))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0, T::max(self.0, self.1, other.1))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(self.0, T::min(self.0, self.1, other.1))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        let sign = T::and(self.0, self.1, self.all(-0.0).1);
        Self(self.0, T::xor(self.0, self.1, sign))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        T::sum(self.0, self.1)
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        T::largest(self.0, self.1)
    }
}

impl<S: Simd> Lanes<S> {
    /// The first values of a slice, one in each lane.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64]) -> Self {
        Self(simd, S::as_simd_f64s(&values[..S::F64_LANES]).0[0])
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f64]) {
        S::as_mut_simd_f64s(&mut values[..S::F64_LANES]).0[0] = self.1;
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

    /// The natural logarithm. It is taken lane by lane, which is slow.
    #[inline(always)]
    pub fn ln(mut self) -> Self {
        for value in bytemuck::cast_slice_mut::<_, f64>(std::slice::from_mut(&mut self.1)) {
            *value = value.ln();
        }
        self
    }

    /// Replaces the value's lowest bits by a node's number, which then follows the value through a
    /// maximum.
    #[inline(always)]
    pub fn tagged(self, tag: f64) -> Self {
        let kept = self
            .0
            .and_f64s(self.1, self.0.splat_f64s(f64::from_bits(!TAG)));
        Self(self.0, self.0.or_f64s(kept, self.0.splat_f64s(tag)))
    }

    /// `e^x`, with `x` held from −200 to 50 so that products of results stay normal numbers.
    #[inline(always)]
    pub fn exp(self) -> Self {
        Self::exp_each([self], &EXPONENTIAL)[0]
    }

    /// The same for several vectors, stage by stage, so that the processor overlaps their long
    /// chains. With a known number of terms the compiler would put one chain after another.
    #[inline(always)]
    pub fn exp_each<const N: usize>(mut values: [Self; N], terms: &[f64]) -> [Self; N] {
        const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
        let one = values[0];
        let mut turns = values;
        let mut sums = [values[0].all(terms[0]); N];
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
        for &coefficient in &terms[1..] {
            for (sum, &rest) in sums.iter_mut().zip(&values) {
                *sum = one.all(coefficient).plus(*sum, rest);
            }
        }
        for (sum, turns) in sums.iter_mut().zip(turns) {
            // Adding 1.5 × 2^20 puts the turns in the low bits of the upper half of each number.
            // From there a 32-bit shift, which every instruction set has, moves them to the
            // exponent.
            let simd = one.0;
            let biased = turns + f64::from(3 << 19);
            let exponent =
                simd.wrapping_dyn_shl_u32s(bytemuck::cast(biased.1), simd.splat_u32s(20));
            sum.1 = bytemuck::cast(simd.add_u32s(bytemuck::cast(sum.1), exponent));
        }
        sums
    }
}
