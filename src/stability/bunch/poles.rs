//! The poles of a bunch's response, which are its own modes in fixed outer fields.

use nalgebra::{DMatrix, Schur};
use num_complex::Complex64;

use super::reduction::reduce;
use super::vlasov::Vlasov;

/// A mode of the bunch alone, whose frequency is not negative.
#[derive(Clone, Debug)]
pub struct Pole {
    pub place: Complex64,
    /// The size of its residue from each signal to itself.
    pub residues: Vec<f64>,
}

/// Estimates the poles from a reduction of the bunch's equation to this many pairs. The sharpest
/// come out best, and they are the ones that matter. There are none if the eigenvalues do not
/// converge.
pub fn estimate(vlasov: &Vlasov, pairs: usize) -> Option<Vec<Pole>> {
    let reduced = reduce(vlasov, pairs)?;
    let size = reduced.matrix.nrows();
    if size == 0 {
        return Some(Vec::new());
    } else if !reduced.matrix.sum().is_finite() {
        return None;
    }
    let (turn, blocks) = Schur::try_new(reduced.matrix, 1e-13, 60 * size)?.unpack();
    let turn = turn.map(Complex64::from);
    let mut system = Triangular {
        matrix: blocks.map(Complex64::from),
        inputs: turn.tr_mul(&reduced.inputs),
        outputs: reduced.outputs * turn,
    };
    (1..size).for_each(|row| system.split_block(row));
    let vectors = system.eigenvectors();
    let (inputs, outputs) = (
        vectors.solve_upper_triangular(&system.inputs)?,
        system.outputs * vectors,
    );
    let pole = |index: usize| Pole {
        place: system.matrix[(index, index)],
        residues: inputs
            .row(index)
            .iter()
            .zip(outputs.column(index))
            .map(|(input, output)| (input * output).norm())
            .collect(),
    };
    Some(
        (0..size)
            .map(pole)
            .filter(|pole| pole.place.im > -1e-9 * vlasov.polynomials.frequency())
            .collect(),
    )
}

struct Triangular {
    matrix: DMatrix<Complex64>,
    inputs: DMatrix<Complex64>,
    outputs: DMatrix<Complex64>,
}

impl Triangular {
    /// Turns the real block of a conjugate pair, which ends in this row, into a triangle.
    fn split_block(&mut self, row: usize) {
        let above = row - 1;
        let matrix = &self.matrix;
        let below = matrix[(row, above)];
        if below == Complex64::ZERO {
            return;
        }
        let half = 0.5 * (matrix[(above, above)] - matrix[(row, row)]);
        let first = half + (half * half + matrix[(above, row)] * below).sqrt();
        let length = first.norm().hypot(below.norm());
        let (cosine, sine) = (first / length, below / length);
        for target in [&mut self.matrix, &mut self.inputs] {
            for mut column in target.column_iter_mut() {
                let (a, b) = (column[above], column[row]);
                (column[above], column[row]) =
                    (cosine.conj() * a + sine.conj() * b, cosine * b - sine * a);
            }
        }
        for target in [&mut self.matrix, &mut self.outputs] {
            for mut line in target.row_iter_mut() {
                let (a, b) = (line[above], line[row]);
                (line[above], line[row]) =
                    (a * cosine + b * sine, b * cosine.conj() - a * sine.conj());
            }
        }
        self.matrix[(row, above)] = Complex64::ZERO;
    }

    fn eigenvectors(&self) -> DMatrix<Complex64> {
        let size = self.matrix.nrows();
        let matrix = self.matrix.as_slice();
        let mut vectors = DMatrix::identity(size, size);
        for (own, vector) in vectors.as_mut_slice().chunks_exact_mut(size).enumerate() {
            for row in (0..=own).rev() {
                let column = &matrix[row * size..][..=row];
                if row < own {
                    vector[row] /= matrix[own * (size + 1)] - column[row];
                }
                let entry: Complex64 = vector[row];
                vector[..row]
                    .iter_mut()
                    .zip(column)
                    .for_each(|(sum, factor)| *sum += factor * entry);
            }
        }
        vectors
    }
}
