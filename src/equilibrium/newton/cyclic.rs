//! Solves `x[j+1] = A[j] x[j] + b[j]` round a ring, in time proportional to its length.
//!
//! Multiplying all the `A` together would lose as many digits as the product grows. The ring is
//! therefore cut wherever the product has grown by a thousand, and the values at the cuts are found
//! together by an LU factorisation with full pivoting. This is multiple shooting.

use nalgebra::{DMatrix, DVector, Dyn, FullPivLU, Matrix2, Vector2};

const MOST_GROWTH: f64 = 1e3;
/// A ring that needs more unknowns than this at its cuts amplifies beyond any physical meaning.
const MOST_UNKNOWNS: usize = 512;

#[derive(Clone, Debug, Default)]
pub struct Cyclic {
    /// Each `A` as a square of 2×2 blocks, row by row.
    pub blocks: Vec<Matrix2<f64>>,
    modes: usize,
    /// The first bunch of each stretch of the ring, and then the number of bunches.
    cuts: Vec<usize>,
    factors: Option<FullPivLU<f64, Dyn, Dyn>>,
}

impl Cyclic {
    /// Prepares to solve with the present blocks. Fails if they amplify too much.
    #[inline(always)]
    pub fn factor(&mut self, modes: usize) -> bool {
        self.modes = modes;
        let products = match modes {
            1 => self.multiply(1, &mut [Matrix2::zeros(); 2]),
            2 => self.multiply(2, &mut [Matrix2::zeros(); 8]),
            _ => self.multiply(modes, &mut vec![Matrix2::zeros(); 2 * modes * modes]),
        };
        let size = 2 * products.len() / modes;
        if size > MOST_UNKNOWNS || products.iter().any(|block| !block.sum().is_finite()) {
            return false;
        }
        let mut matrix = DMatrix::identity(size, size);
        for (index, block) in products.iter().enumerate() {
            let stretch = index / (modes * modes);
            let row = index / modes % modes;
            let column = index % modes;
            let mut target = matrix.fixed_view_mut::<2, 2>(
                2 * ((stretch + 1) * modes + row) % size,
                2 * (stretch * modes + column),
            );
            target -= block;
        }
        self.factors = Some(matrix.full_piv_lu());
        true
    }

    /// Chooses the cuts, and returns the product over each stretch.
    #[inline(always)]
    fn multiply(&mut self, modes: usize, buffer: &mut [Matrix2<f64>]) -> Vec<Matrix2<f64>> {
        let square = modes * modes;
        let (product, next) = buffer.split_at_mut(square);
        let count = self.blocks.len() / square;
        let mut products = Vec::new();
        self.cuts.clear();
        let mut start = 0;
        while start < count {
            self.cuts.push(start);
            for (index, block) in product.iter_mut().enumerate() {
                *block = if index % (modes + 1) == 0 {
                    Matrix2::identity()
                } else {
                    Matrix2::zeros()
                };
            }
            for blocks in self.blocks[start * square..].chunks_exact(square) {
                let mut growth = Vector2::zeros();
                for (index, next) in next.iter_mut().enumerate() {
                    let (row, column) = (index / modes, index % modes);
                    *next = blocks[row * modes] * product[column];
                    for inner in 1..modes {
                        *next += blocks[row * modes + inner] * product[inner * modes + column];
                    }
                    growth += next.column(0).component_mul(&next.column(0))
                        + next.column(1).component_mul(&next.column(1));
                }
                product.copy_from_slice(next);
                start += 1;
                if growth.x + growth.y > MOST_GROWTH * MOST_GROWTH {
                    break;
                }
            }
            for &block in product.iter() {
                products.push(block);
            }
        }
        self.cuts.push(count);
        products
    }

    /// Replaces the `b` in `values` by the `x`. Fails if the system is singular.
    #[inline(always)]
    pub fn solve(&self, values: &mut [Vector2<f64>]) -> bool {
        match self.modes {
            1 => self.sweeps(1, values, &mut [Vector2::zeros(); 2]),
            2 => self.sweeps(2, values, &mut [Vector2::zeros(); 4]),
            modes => self.sweeps(modes, values, &mut vec![Vector2::zeros(); 2 * modes]),
        }
    }

    #[inline(always)]
    fn sweeps(
        &self,
        modes: usize,
        values: &mut [Vector2<f64>],
        buffer: &mut [Vector2<f64>],
    ) -> bool {
        let (carried, next) = buffer.split_at_mut(modes);
        let size = 2 * modes * (self.cuts.len() - 1);
        let mut at_cuts = DVector::zeros(size);
        for (stretch, ends) in self.cuts.windows(2).enumerate() {
            carried.fill(Vector2::zeros());
            for (blocks, sources) in self.blocks[ends[0] * modes * modes..]
                .chunks_exact(modes * modes)
                .zip(values[ends[0] * modes..ends[1] * modes].chunks_exact(modes))
            {
                advance(modes, blocks, sources, carried, next);
                carried.copy_from_slice(next);
            }
            for (mode, &value) in carried.iter().enumerate() {
                let row = 2 * ((stretch + 1) * modes + mode) % size;
                (at_cuts[row], at_cuts[row + 1]) = (value.x, value.y);
            }
        }
        if !self
            .factors
            .as_ref()
            .is_some_and(|factors| factors.solve_mut(&mut at_cuts))
        {
            return false;
        }
        for (stretch, ends) in self.cuts.windows(2).enumerate() {
            for (mode, value) in carried.iter_mut().enumerate() {
                let row = 2 * (stretch * modes + mode);
                *value = Vector2::new(at_cuts[row], at_cuts[row + 1]);
            }
            for (blocks, sources) in self.blocks[ends[0] * modes * modes..]
                .chunks_exact(modes * modes)
                .zip(values[ends[0] * modes..ends[1] * modes].chunks_exact_mut(modes))
            {
                advance(modes, blocks, sources, carried, next);
                sources.copy_from_slice(carried);
                carried.copy_from_slice(next);
            }
        }
        true
    }
}

#[inline(always)]
fn advance(
    modes: usize,
    blocks: &[Matrix2<f64>],
    sources: &[Vector2<f64>],
    carried: &[Vector2<f64>],
    next: &mut [Vector2<f64>],
) {
    for row in 0..modes {
        next[row] = sources[row];
        for column in 0..modes {
            next[row] += blocks[row * modes + column] * carried[column];
        }
    }
}
