//! The rightmost eigenvalue of a real linear map, by Arnoldi's method.

use nalgebra::{DMatrix, Schur};
use num_complex::Complex64;
use pulp::Simd;

use super::lanes::{BLOCK, Lanes, Row};

const MOST_STEPS: usize = 240;
/// The residual that is accepted after the most steps, from an eigenvalue in a dense cluster.
const LOOSEST: f64 = 2e-3;

pub trait Operator {
    /// Both slices may be longer than the map's size, and the rest is left alone.
    fn apply(&self, input: &[f64], output: &mut [f64]);
}

#[derive(Clone, Debug, Default)]
pub struct Arnoldi {
    basis: Vec<Row>,
    /// The Hessenberg matrix, column by column, each down to its subdiagonal entry.
    columns: Vec<f64>,
    ritz_vector: Vec<Complex64>,
}

#[inline(always)]
pub fn dot<S: Simd>(simd: S, left: &[Row], right: &[Row]) -> f64 {
    let mut sums = [Lanes::splat(simd, 0.0); 4];
    for (left, right) in left.iter().zip(right) {
        for vector in 0..BLOCK / S::F64_LANES {
            sums[vector % 4] = sums[vector % 4].plus(left.get(simd, vector), right.get(simd, vector));
        }
    }
    ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum()
}

#[inline(always)]
fn add_scaled<S: Simd>(simd: S, target: &mut [Row], factor: f64, source: &[Row]) {
    for (target, source) in target.iter_mut().zip(source) {
        for vector in 0..BLOCK / S::F64_LANES {
            target.set(vector, target.get(simd, vector).plus_scaled(source.get(simd, vector), factor));
        }
    }
}

#[inline(always)]
fn normalise<S: Simd>(simd: S, target: &mut [Row]) -> f64 {
    let norm = dot(simd, target, target).sqrt();
    let factor = norm.max(1e-150).recip();
    for target in target {
        for vector in 0..BLOCK / S::F64_LANES {
            target.set(vector, target.get(simd, vector) * factor);
        }
    }
    norm
}

impl Arnoldi {
    /// The real part of the rightmost eigenvalue. It starts from `vector` and first looks at the
    /// result after about `steps`; both are left as they suit a map nearby.
    #[inline(always)]
    pub fn rightmost<S: Simd>(&mut self, simd: S, map: &impl Operator, size: usize, vector: &mut [Row], steps: &mut usize, tolerance: f64) -> Option<f64> {
        let rows = vector.len();
        // The last bound keeps the basis within 130 MB.
        let most = size.min(MOST_STEPS).min(((1 << 24) / size).max(20));
        self.basis.clear();
        self.basis.extend_from_slice(vector);
        normalise(simd, &mut self.basis);
        self.columns.clear();
        let mut next_look = if *steps == 0 { 8 } else { *steps };
        for count in 1..=most {
            let (rest, whole) = self.extend(simd, map, rows, count);
            let exhausted = count == size || rest <= 1e-12 * whole;
            if !rest.is_finite() {
                return None;
            } else if count < next_look && count < most && !exhausted {
                continue;
            }
            // Only an eigenvalue in a cluster takes many steps, and its neighbours are as good.
            let allowed = if count == most { LOOSEST } else { (tolerance * 1.05_f64.powi(count as i32 - 40).max(1.0)).min(0.1 * LOOSEST) };
            next_look = count + 1 + count / 4;
            let Some((value, residual)) = self.rightmost_ritz_value(count, if exhausted { f64::INFINITY } else { allowed }) else { continue };
            vector.fill(Row::default());
            for (basis, weight) in self.basis.chunks_exact(rows).zip(&self.ritz_vector) {
                add_scaled(simd, vector, weight.re + weight.im, basis);
            }
            normalise(simd, vector);
            *steps = if residual < 0.15 * allowed { (count - 1).max(4) } else { count };
            return Some(value);
        }
        None
    }

    /// Adds a vector to the basis. Returns its norm after and before it was made orthogonal.
    #[inline(always)]
    fn extend<S: Simd>(&mut self, simd: S, map: &impl Operator, rows: usize, count: usize) -> (f64, f64) {
        self.basis.resize((count + 1) * rows, Row::default());
        let (basis, new) = self.basis.split_at_mut(count * rows);
        map.apply(bytemuck::cast_slice(&basis[(count - 1) * rows..]), bytemuck::cast_slice_mut(new));
        let start = self.columns.len();
        self.columns.resize(start + count + 1, 0.0);
        let column = &mut self.columns[start..];
        let mut scale = 1.0;
        for _ in 0..2 {
            let mut removed = 0.0;
            for (basis, entry) in basis.chunks_exact(rows).zip(column.iter_mut()) {
                let overlap = dot(simd, basis, new);
                add_scaled(simd, new, -overlap, basis);
                (*entry, removed) = (*entry + scale * overlap, removed + overlap * overlap);
            }
            let rest = normalise(simd, new);
            scale *= rest;
            // What is left after heavy cancellation is not yet orthogonal.
            if rest * rest > 1e-6 * removed && count < 24 {
                break;
            }
        }
        column[count] = scale;
        (scale, column.iter().map(|entry| entry * entry).sum::<f64>().sqrt())
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        self.columns[column * (column + 3) / 2 + row]
    }

    /// The real part and residual of the rightmost Ritz value, if it has converged and no other
    /// could still pass it. Its vector is left in `ritz_vector`.
    fn rightmost_ritz_value(&mut self, count: usize, allowed: f64) -> Option<(f64, f64)> {
        let matrix = DMatrix::from_fn(count, count, |row, column| if row <= column + 1 { self.entry(row, column) } else { 0.0 });
        let values = Schur::try_new(matrix, 1e-14, 100 * count)?.complex_eigenvalues();
        let best = values.iter().copied().max_by(|a, b| a.re.total_cmp(&b.re))?;
        for &rival in values.iter().filter(|rival| rival.im >= 0.0 && rival.re < best.re) {
            if rival.re + self.residual(count, rival) > best.re + allowed.max(LOOSEST) {
                return None;
            }
        }
        let residual = self.residual(count, best);
        (residual <= allowed || allowed.is_infinite()).then_some((best.re, residual))
    }

    /// Finds a Ritz vector from its last entry upwards, which is Hyman's method, and returns the
    /// norm of its residual.
    fn residual(&mut self, count: usize, value: Complex64) -> f64 {
        let mut vector = std::mem::take(&mut self.ritz_vector);
        vector.resize(count, Complex64::ZERO);
        vector[count - 1] = Complex64::ONE;
        for row in (1..count).rev() {
            let known: Complex64 = (row..count).map(|column| vector[column] * self.entry(row, column)).sum();
            vector[row - 1] = (value * vector[row] - known) / self.entry(row, row - 1);
            if vector[row - 1].l1_norm() > 1e100 {
                vector[row - 1..].iter_mut().for_each(|entry| *entry *= 1e-100);
            }
        }
        let norm = vector.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        let residual = self.entry(count, count - 1) * vector[count - 1].re / norm;
        vector.iter_mut().for_each(|entry| *entry /= norm);
        self.ritz_vector = vector;
        residual
    }
}
