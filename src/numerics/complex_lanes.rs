//! Complex numbers in vector lanes, one frequency in each.

use std::ops::{Add, Mul};

use num_complex::Complex64;
use pulp::Simd;

use super::lanes::Lanes;
use super::real::Real;

#[derive(Clone, Copy)]
pub struct Complexes<S: Simd, T: Real = f64> {
    pub re: Lanes<S, T>,
    pub im: Lanes<S, T>,
}

impl<S: Simd, T: Real> Complexes<S, T> {
    #[inline(always)]
    pub fn splat(simd: S, value: Complex64) -> Self {
        Self {
            re: Lanes::splat(simd, T::of(value.re)),
            im: Lanes::splat(simd, T::of(value.im)),
        }
    }

    /// Lanes past the last value repeat it.
    #[inline(always)]
    pub fn load(simd: S, values: &[Complex64]) -> Self {
        let mut loaded = Self::splat(simd, values[values.len() - 1]);
        for (lane, &value) in values.iter().enumerate().take(T::lanes::<S>()) {
            loaded.set_lane(lane, value);
        }
        loaded
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re.lane(lane), self.im.lane(lane))
    }

    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, value: Complex64) {
        self.re.set_lane(lane, value.re);
        self.im.set_lane(lane, value.im);
    }

    /// One part of the lanes, in double precision.
    #[inline(always)]
    pub fn widened(&self, part: usize) -> Complexes<S> {
        Complexes {
            re: self.re.widened(part),
            im: self.im.widened(part),
        }
    }

    #[inline(always)]
    pub fn all(self, value: Complex64) -> Self {
        Self::splat(self.re.0, value)
    }

    /// `self + a b`.
    #[inline(always)]
    pub fn plus(self, a: Self, b: Self) -> Self {
        Self {
            re: self.re.plus(a.re, b.re).minus(a.im, b.im),
            im: self.im.plus(a.re, b.im).plus(a.im, b.re),
        }
    }

    /// `self − a b`.
    #[inline(always)]
    pub fn minus(self, a: Self, b: Self) -> Self {
        Self {
            re: self.re.minus(a.re, b.re).plus(a.im, b.im),
            im: self.im.minus(a.re, b.im).minus(a.im, b.re),
        }
    }

    /// `self + a b`, with one real `b` for all lanes.
    #[inline(always)]
    pub fn plus_scaled(self, a: Self, b: T) -> Self {
        Self {
            re: self.re.plus_scaled(a.re, b),
            im: self.im.plus_scaled(a.im, b),
        }
    }

    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        Self {
            re: self.re * factor,
            im: self.im * factor,
        }
    }

    /// Estimates the least distance from zero of any lane's value.
    #[inline(always)]
    pub fn nearest(self) -> f64 {
        -(-self.re.abs().max(self.im.abs())).largest()
    }

    #[inline(always)]
    pub fn inverse(self) -> Self {
        let scale = self.re.all(1.0) / (self.re * self.re).plus(self.im, self.im);
        Self {
            re: self.re * scale,
            im: -self.im * scale,
        }
    }
}

impl<S: Simd, T: Real> Add for Complexes<S, T> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            re: self.re + other.re,
            im: self.im + other.im,
        }
    }
}

impl<S: Simd, T: Real> Mul for Complexes<S, T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: (self.re * other.re).minus(self.im, other.im),
            im: (self.re * other.im).plus(self.im, other.re),
        }
    }
}

/// The largest real or imaginary part in any lane.
#[inline(always)]
pub fn largest<S: Simd>(values: &[Complexes<S>]) -> f64 {
    let mut most = values[0].re.abs();
    for value in values {
        most = most.max(value.re.abs().max(value.im.abs()));
    }
    most.largest()
}
