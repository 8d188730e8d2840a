//! Gaussian elimination with complete pivoting, one block of unknowns at a time.
//!
//! After the first block, the rest of the matrix is its Schur complement, so each block gives its
//! own factor of the determinant. nalgebra's factorisations cannot keep pivots within a block.

use std::ops::{Index, IndexMut, Range};

use num_complex::Complex64;

/// A square matrix, row by row, that turns into an upper triangle.
#[derive(Clone, Debug, Default)]
pub struct Elimination {
    entries: Vec<Complex64>,
    size: usize,
    /// The unknown that each column now stands for.
    unknowns: Vec<usize>,
}

impl Elimination {
    pub fn set_identity(&mut self, size: usize) {
        self.size = size;
        self.entries.clear();
        self.entries.resize(size * size, Complex64::ZERO);
        self.entries
            .iter_mut()
            .step_by(size + 1)
            .for_each(|entry| *entry = Complex64::ONE);
        self.unknowns.clear();
        self.unknowns.extend(0..size);
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn scale_row(&mut self, row: usize, factor: Complex64) {
        let entries = &mut self.entries[row * self.size..][..self.size];
        entries.iter_mut().for_each(|entry| *entry *= factor);
    }

    /// Eliminates a block that follows the last one. Returns its factor of the determinant, as the
    /// pivots with the sign of the exchanges.
    #[inline(always)]
    pub fn eliminate(&mut self, block: Range<usize>, mut take_pivot: impl FnMut(Complex64)) {
        let size = self.size;
        for step in block.clone() {
            let sign = self.bring_up_largest(step..block.end);
            let (done, rest) = self.entries.split_at_mut((step + 1) * size);
            let pivot_row = &done[step * size + step..];
            take_pivot(pivot_row[0] * sign);
            let inverse = pivot_row[0].inv();
            for row in rest.chunks_exact_mut(size) {
                let factor = row[step] * inverse;
                for (entry, above) in row[step + 1..].iter_mut().zip(&pivot_row[1..]) {
                    *entry -= factor * above;
                }
            }
        }
    }

    /// Moves the largest entry of this square to its first place. Returns the sign that this gives
    /// the determinant.
    #[inline(always)]
    fn bring_up_largest(&mut self, square: Range<usize>) -> f64 {
        let first = square.start;
        let size = self.size;
        let mut largest = 0.0;
        let (mut row, mut column) = (first, first);
        for candidate in square.clone() {
            let entries = &self.entries[candidate * size..][square.clone()];
            for (offset, entry) in entries.iter().enumerate() {
                if entry.norm_sqr() > largest {
                    largest = entry.norm_sqr();
                    (row, column) = (candidate, first + offset);
                }
            }
        }
        if row != first {
            let (upper, lower) = self.entries.split_at_mut(row * size);
            upper[first * size..][..size].swap_with_slice(&mut lower[..size]);
        }
        if column != first {
            self.entries
                .chunks_exact_mut(size)
                .for_each(|row| row.swap(first, column));
            self.unknowns.swap(first, column);
        }
        if (row == first) == (column == first) {
            1.0
        } else {
            -1.0
        }
    }

    /// The solution of a matrix that is singular, in any scale.
    pub fn null_vector(mut self) -> Vec<Complex64> {
        let size = self.size;
        // With complete pivoting, the last pivot is the one that vanishes.
        self.eliminate(0..size, drop);
        let mut values = vec![Complex64::ONE; size];
        for row in (0..size - 1).rev() {
            let known: Complex64 = (row + 1..size)
                .map(|column| self[(row, column)] * values[column])
                .sum();
            values[row] = -known / self[(row, row)];
        }
        let mut solution = values.clone();
        for (&unknown, value) in self.unknowns.iter().zip(values) {
            solution[unknown] = value;
        }
        solution
    }
}

/// The log of a product of many factors, which may lie beyond the range of floats.
pub struct LogProduct {
    log: Complex64,
    rest: Complex64,
}

impl LogProduct {
    pub fn new(factor: Complex64) -> Self {
        Self {
            log: Complex64::ZERO,
            rest: factor,
        }
    }

    #[inline(always)]
    pub fn multiply(&mut self, factor: Complex64) {
        // A log costs more than a small elimination, so one is only taken before the product overflows.
        const SAFE_SIZES: Range<f64> = 1e-100..1e100;
        self.rest *= factor;
        if !SAFE_SIZES.contains(&self.rest.norm_sqr()) {
            self.log += std::mem::replace(&mut self.rest, Complex64::ONE).ln();
        }
    }

    pub fn log(&self) -> Complex64 {
        self.log + self.rest.ln()
    }
}

impl Index<(usize, usize)> for Elimination {
    type Output = Complex64;

    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &Complex64 {
        &self.entries[row * self.size + column]
    }
}

impl IndexMut<(usize, usize)> for Elimination {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut Complex64 {
        &mut self.entries[row * self.size + column]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::DMatrix;
    use rand::{Rng, SeedableRng};

    #[test]
    fn each_block_gives_its_factor_of_the_determinant() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for (first, size) in [(1, 2), (4, 6), (8, 21)] {
            let dense = DMatrix::from_fn(size, size, |_, _| {
                Complex64::new(random.random(), random.random())
            });
            let mut matrix = Elimination::default();
            matrix.set_identity(size);
            matrix.entries.copy_from_slice(dense.transpose().as_slice());
            let mut product = Complex64::ONE;
            for (block, end) in [(0..first, first), (first..size, size)] {
                matrix.eliminate(block, |pivot| product *= pivot);
                let expected = dense.view((0, 0), (end, end)).determinant();
                assert!((product / expected - 1.0).norm() < 1e-12);
            }
        }
    }
}
