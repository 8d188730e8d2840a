//! Complex fields as real vectors, and their factors as real matrices.

use nalgebra::{Matrix2, Vector2};
use num_complex::Complex64;

/// Multiplication by a complex number, as a real matrix.
#[inline(always)]
pub fn rotation(factor: Complex64) -> Matrix2<f64> {
    Matrix2::new(factor.re, -factor.im, factor.im, factor.re)
}

#[inline(always)]
pub fn vector(value: Complex64) -> Vector2<f64> {
    Vector2::new(value.re, value.im)
}

#[inline(always)]
pub fn complex(value: Vector2<f64>) -> Complex64 {
    Complex64::new(value.x, value.y)
}

/// `e^x − 1`, without the loss of digits that a Q of 1e9 would bring.
pub fn exp_m1(x: Complex64) -> Complex64 {
    let (growth, (sine, cosine)) = (x.re.exp_m1(), (0.5 * x.im).sin_cos());
    let turn = Complex64::new(-2.0 * sine * sine, 2.0 * sine * cosine);
    turn * (1.0 + growth) + growth
}
