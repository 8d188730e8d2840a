//! Solves `A x = b` from products with `A` alone, by GMRES: Y. Saad and M. Schultz, SIAM J. Sci.
//! Stat. Comput. 7, 856.
//!
//! It is quick where `A` is the identity but for a few large eigenvalues, since each of those takes
//! about one step.

use pulp::Simd;

/// RF feedback changes about two eigenvalues for each revolution line that it acts on, and nearly
/// all of them by little. A system that takes more steps than this is as good as singular.
const MOST_STEPS: usize = 200;

pub trait Operator {
    /// Sets `product` to `A vector`. Returns whether it could.
    fn apply<S: Simd>(&mut self, simd: S, vector: &[f64], product: &mut [f64]) -> bool;
}

#[derive(Clone, Debug, Default)]
pub struct Gmres {
    /// Orthonormal vectors, one after another.
    basis: Vec<f64>,
    /// `A` in that basis, made triangular by the rotations: column by column, down to the diagonal.
    triangle: Vec<f64>,
    /// The cosine and the sine of each Givens rotation.
    rotations: Vec<(f64, f64)>,
    /// `b` in the rotated basis. Its last entry is the residual.
    target: Vec<f64>,
    /// `x` in the basis.
    weights: Vec<f64>,
}

impl Gmres {
    /// Replaces `b` in `values` by `x`, with a residual below `tolerance` times the smaller of the
    /// two. Returns whether it converged.
    #[inline(always)]
    pub fn solve<S: Simd>(
        &mut self,
        simd: S,
        operator: &mut impl Operator,
        values: &mut [f64],
        tolerance: f64,
    ) -> bool {
        let size = values.len();
        let source_norm = normalise(simd, values);
        if source_norm == 0.0 {
            return true;
        }
        self.basis.clear();
        self.basis.extend_from_slice(values);
        self.triangle.clear();
        self.rotations.clear();
        self.target = vec![source_norm];
        for step in 0..MOST_STEPS {
            if !operator.apply(simd, &self.basis[step * size..], values) {
                return false;
            }
            for known in self.basis.chunks_exact(size) {
                let overlap = dot(simd, known, values);
                add_scaled(values, -overlap, known);
                self.triangle.push(overlap);
            }
            self.rotate_last_column(normalise(simd, values));
            let solution_norm = self.find_weights();
            let residual = self.target[step + 1].abs();
            if !(residual + solution_norm).is_finite() {
                return false;
            } else if residual <= tolerance * source_norm.min(solution_norm) {
                values.fill(0.0);
                for (known, &weight) in self.basis.chunks_exact(size).zip(&self.weights) {
                    add_scaled(values, weight, known);
                }
                return true;
            }
            self.basis.extend_from_slice(values);
        }
        false
    }

    /// Turns the newest column, whose entry below the diagonal is `below`, into the triangle's.
    fn rotate_last_column(&mut self, below: f64) {
        let step = self.rotations.len();
        let column = &mut self.triangle[step * (step + 1) / 2..];
        for (row, &(cosine, sine)) in self.rotations.iter().enumerate() {
            let (upper, lower) = (column[row], column[row + 1]);
            column[row] = cosine * upper + sine * lower;
            column[row + 1] = cosine * lower - sine * upper;
        }
        let length = column[step].hypot(below);
        let (cosine, sine) = (column[step] / length, below / length);
        column[step] = length;
        self.rotations.push((cosine, sine));
        self.target.push(-sine * self.target[step]);
        self.target[step] *= cosine;
    }

    /// Solves the triangle by back substitution, and returns the norm of the solution.
    fn find_weights(&mut self) -> f64 {
        let steps = self.rotations.len();
        self.weights.clear();
        self.weights.extend_from_slice(&self.target[..steps]);
        for step in (0..steps).rev() {
            let column = &self.triangle[step * (step + 1) / 2..];
            let weight = self.weights[step] / column[step];
            self.weights[step] = weight;
            add_scaled(&mut self.weights[..step], -weight, column);
        }
        let squares = self.weights.iter().map(|weight| weight * weight);
        squares.sum::<f64>().sqrt()
    }
}

#[inline(always)]
fn dot<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> f64 {
    let (left, left_rest) = S::as_simd_f64s(left);
    let (right, right_rest) = S::as_simd_f64s(right);
    let mut sums = simd.splat_f64s(0.0);
    for (&left, &right) in left.iter().zip(right) {
        sums = simd.mul_add_e_f64s(left, right, sums);
    }
    let rest = left_rest.iter().zip(right_rest);
    simd.reduce_sum_f64s(sums) + rest.map(|(left, right)| left * right).sum::<f64>()
}

#[inline(always)]
fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// Scales a vector to length 1 unless it is zero, and returns the length that it had.
#[inline(always)]
fn normalise<S: Simd>(simd: S, vector: &mut [f64]) -> f64 {
    let norm = dot(simd, vector, vector).sqrt();
    let factor = if norm > 0.0 { norm.recip() } else { 0.0 };
    for value in vector {
        *value *= factor;
    }
    norm
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{DMatrix, DVector};
    use rand::{Rng, SeedableRng};

    impl Operator for DMatrix<f64> {
        fn apply<S: Simd>(&mut self, _: S, vector: &[f64], product: &mut [f64]) -> bool {
            product.copy_from_slice((&*self * DVector::from_column_slice(vector)).as_slice());
            true
        }
    }

    #[test]
    fn it_finds_the_solution_of_a_dense_lu() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(3);
        for size in [1, 7, 40] {
            let mut matrix = DMatrix::from_fn(size, size, |_, _| random.random_range(-1.0..1.0));
            let mut values = DVector::from_fn(size, |_, _| random.random_range(-1.0..1.0));
            let expected = matrix.clone().lu().solve(&values).unwrap();
            let simd = pulp::Scalar::new();
            assert!(Gmres::default().solve(simd, &mut matrix, values.as_mut_slice(), 1e-12));
            assert!((values - &expected).amax() < 1e-9 * expected.amax());
        }
    }
}
