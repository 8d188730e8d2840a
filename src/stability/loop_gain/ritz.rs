//! The rightmost eigenvalue of the small Hessenberg matrix that Arnoldi's method builds.
//!
//! It is sought as a root of the characteristic polynomial first, because with nalgebra's Schur form
//! alone the benchmark scan takes about 15% longer. The Schur form decides where that is in doubt.

use nalgebra::{DMatrix, Schur};
use num_complex::Complex64;

/// Up to this size the characteristic polynomial is accurate enough to work with.
const MOST_TERMS: usize = 24;
/// A Ritz value that has not converged may pass the rightmost by no more than this.
pub const LOOSEST: f64 = 2e-3;

/// A root is confirmed as the rightmost if all others lie left of this fraction of it, and if it is
/// above `LEAST_ROOT`. Anything closer is left to the Schur form.
const CLEAR_LEAD: f64 = 0.95;
const LEAST_ROOT: f64 = 0.01;

#[derive(Clone, Debug, Default)]
pub struct Hessenberg {
    /// The matrix, column by column, each down to its subdiagonal entry.
    pub columns: Vec<f64>,
    /// The eigenvector of the last residual that was asked for.
    pub vector: Vec<Complex64>,
}

impl Hessenberg {
    fn entry(&self, row: usize, column: usize) -> f64 {
        self.columns[column * (column + 3) / 2 + row]
    }

    /// The rightmost Ritz value of the leading square, and its residual. The residual is infinite
    /// if another could still pass it. Its vector is left in `vector`.
    pub fn rightmost(&mut self, size: usize, guess: Option<Complex64>) -> Option<(Complex64, f64)> {
        // Without a guess, a start to the right of the diagonal usually leads to the rightmost
        // root.
        let guess = guess.unwrap_or_else(|| {
            Complex64::new(1.2, 0.2)
                * (0..size)
                    .map(|index| self.entry(index, index))
                    .fold(0.0, f64::max)
        });
        if let Some(value) = (size < MOST_TERMS)
            .then(|| self.confirm(size, guess))
            .flatten()
        {
            return Some((value, self.residual(size, value)));
        }
        let matrix = DMatrix::from_fn(size, size, |row, column| {
            if row <= column + 1 {
                self.entry(row, column)
            } else {
                0.0
            }
        });
        let values = Schur::try_new(matrix, 1e-14, 100 * size)?.complex_eigenvalues();
        let best = values
            .iter()
            .copied()
            .max_by(|a, b| a.re.total_cmp(&b.re))?;
        let open = values.iter().any(|&rival| {
            rival.im >= 0.0
                && rival.re < best.re
                && rival.re + self.residual(size, rival) > best.re + LOOSEST
        });
        let residual = self.residual(size, best);
        Some((best, if open { f64::INFINITY } else { residual }))
    }

    /// Estimates the fewest steps from which on the last vector's residual was below `allowed`. The residual
    /// after `m` steps is about the vector's `m`-th part times the entry below the `m`-th column.
    pub fn steps_for(&self, allowed: f64) -> usize {
        let is_above = |(step, part): (usize, &Complex64)| {
            self.entry(step + 1, step).powi(2) * part.norm_sqr() > allowed * allowed
        };
        self.vector
            .iter()
            .enumerate()
            .rposition(is_above)
            .map_or(1, |step| step + 2)
    }

    /// Polishes a guess into a root of the characteristic polynomial, and passes it if all other
    /// roots lie well to its left. That costs a tenth of finding them all.
    fn confirm(&self, size: usize, guess: Complex64) -> Option<Complex64> {
        let polynomial = &mut self.characteristic(size)[..=size];
        let mut root = Complex64::new(guess.re, guess.im.abs().max(1e-4));
        (0..30).find(|_| {
            let (value, slope) = polynomial.iter().rev().fold(
                (Complex64::ZERO, Complex64::ZERO),
                |(value, slope), term| (value * root + term, slope * root + value),
            );
            let step = value / slope;
            root -= step;
            step.norm_sqr() < 1e-24 * root.norm_sqr()
        })?;
        // Long division by the root's factor, or by that of the pair, leaves the quotient on top.
        let is_pair = root.im.abs() > 1e-9 * root.re.abs();
        let factor: &[f64] = if is_pair {
            &[-2.0 * root.re, root.norm_sqr()]
        } else {
            &[-root.re]
        };
        for power in (factor.len()..=size).rev() {
            factor.iter().enumerate().for_each(|(below, term)| {
                polynomial[power - 1 - below] -= term * polynomial[power]
            });
        }
        (root.re > LEAST_ROOT
            && all_left_of(polynomial.get_mut(factor.len()..)?, CLEAR_LEAD * root.re))
        .then_some(root)
    }

    /// Lowest power first, by expansion along the last column of each leading square.
    fn characteristic(&self, size: usize) -> [f64; MOST_TERMS] {
        let mut leading = [[0.0; MOST_TERMS]; MOST_TERMS];
        leading[0][0] = 1.0;
        for column in 0..size {
            let mut next = [0.0; MOST_TERMS];
            let mut chain = 1.0;
            next[1..].copy_from_slice(&leading[column][..MOST_TERMS - 1]);
            for row in (0..=column).rev() {
                let factor = chain * self.entry(row, column);
                next.iter_mut()
                    .zip(&leading[row][..=row])
                    .for_each(|(next, term)| *next -= factor * term);
                chain *= if row > 0 {
                    self.entry(row, row - 1)
                } else {
                    0.0
                };
            }
            leading[column + 1] = next;
        }
        leading[size]
    }

    /// Finds a Ritz vector from its last entry upwards, which is Hyman's method, and returns the
    /// norm of its residual.
    fn residual(&mut self, size: usize, value: Complex64) -> f64 {
        let mut vector = std::mem::take(&mut self.vector);
        vector.resize(size, Complex64::ZERO);
        vector[size - 1] = Complex64::ONE;
        for row in (1..size).rev() {
            let known: Complex64 = (row..size)
                .map(|column| vector[column] * self.entry(row, column))
                .sum();
            vector[row - 1] = (value * vector[row] - known) / self.entry(row, row - 1);
            if vector[row - 1].l1_norm() > 1e100 {
                vector[row - 1..]
                    .iter_mut()
                    .for_each(|entry| *entry *= 1e-100);
            }
        }
        let scale = vector
            .iter()
            .map(Complex64::norm_sqr)
            .sum::<f64>()
            .sqrt()
            .recip();
        vector.iter_mut().for_each(|entry| *entry *= scale);
        self.vector = vector;
        self.entry(size, size - 1) * self.vector[size - 1].re
    }
}

/// Whether every root of a monic polynomial has a real part below `line`, by Routh's criterion.
fn all_left_of(polynomial: &mut [f64], line: f64) -> bool {
    let Some(degree) = polynomial.len().checked_sub(1) else {
        return false;
    };
    for start in 0..degree {
        (start..degree)
            .rev()
            .for_each(|power| polynomial[power] += line * polynomial[power + 1]);
    }
    // Each step takes a multiple of the odd part from the even, or the reverse, and lowers the
    // degree.
    (1..=degree).rev().all(|top| {
        let ratio = polynomial[top] / polynomial[top - 1];
        (1..top.saturating_sub(1))
            .rev()
            .step_by(2)
            .for_each(|power| polynomial[power] -= ratio * polynomial[power - 1]);
        ratio > 0.0 && ratio.is_finite()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn only_the_rightmost_eigenvalue_is_confirmed() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(5);
        let mut confirmed = 0;
        for size in (1..16).cycle().take(600) {
            let matrix = Hessenberg {
                columns: (0..size * (size + 3) / 2)
                    .map(|_| random.random_range(-1.0..1.0))
                    .collect(),
                vector: Vec::new(),
            };
            let values = DMatrix::from_fn(size, size, |row, column| {
                if row <= column + 1 {
                    matrix.entry(row, column)
                } else {
                    0.0
                }
            })
            .complex_eigenvalues();
            let rightmost = values.iter().map(|value| value.re).fold(f64::MIN, f64::max);
            for value in values
                .iter()
                .filter_map(|guess| matrix.confirm(size, guess * 1.001))
            {
                assert!((value.re - rightmost).abs() < 1e-9, "{value} of {values}");
                confirmed += 1;
            }
        }
        assert!(confirmed > 500, "{confirmed}");
    }
}
