//! The Vlasov–Fokker–Planck equation of one bunch, linearised about its equilibrium.
//!
//! Level `n` holds the coefficients of `H_n(δ/σδ) φ_a(z)`, for `a + n` up to the degree:
//!
//! `dc_n/dt = −√n D c_{n−1} + √(n+1) Dᵀ c_{n+1} − Γ_n c_n`
//!
//! In level 1, `c_0` comes with the potentials of the own wake and of the fields, `W c_0 + E x`.

use std::ops::Range;
use std::sync::OnceLock;

use nalgebra::{DMatrix, DVector, DVectorView, Dyn, LU};

use num_complex::Complex64;

use super::polynomials::Polynomials;
use crate::machine::Damping;

/// Motion that filaments drifts to ever higher degree, and a bare cut would reflect it. It is
/// absorbed instead, at the synchrotron frequency times this power of the degree's fraction of the
/// highest.
const ABSORPTION: i32 = 8;

/// A vector holds all even levels, and then all odd ones.
pub struct Vlasov {
    pub polynomials: Polynomials,
    levels: Vec<Range<usize>>,
    /// `√n D` from each level to the next. Only the search for poles needs them.
    couplings: OnceLock<Vec<DMatrix<f64>>>,
    /// `Γ_n` with the absorption, in a column for each level. It is zero in level 0, which keeps the
    /// static answer exact.
    pub rates: DMatrix<f64>,
    /// `M = D (1 + W) Dᵀ`: the restoring force on level 1.
    pub stiffness: DMatrix<f64>,
    /// `D E` and `D F`: how the fields push level 1, and how it moves the charge that leaves them.
    pub forces: DMatrix<Complex64>,
    pub outputs: DMatrix<Complex64>,
}

impl Vlasov {
    pub fn new(polynomials: Polynomials, damping: Damping) -> Self {
        let count = polynomials.degree() + 1;
        let mut levels = vec![0..0; count];
        let mut end = 0;
        for level in (0..count).step_by(2).chain((1..count).step_by(2)) {
            levels[level] = end..end + count - level;
            end = levels[level].end;
        }
        let absorptions: Vec<f64> = (0..count)
            .map(|degree| (degree as f64 / (count - 1) as f64).powi(ABSORPTION))
            .collect();
        let mut rates = DMatrix::zeros(count, count);
        for level in 1..count {
            let radiation = 2.0 * level as f64 * damping.radiation;
            for (rate, absorption) in rates
                .column_mut(level)
                .iter_mut()
                .zip(&absorptions[level..])
            {
                *rate = radiation + polynomials.frequency() * absorption;
            }
        }
        rates[(0, 1)] = 2.0 * (damping.radiation + damping.damper);
        let slopes = polynomials.derivative.rows(0, count - 1);
        let mut pulled = slopes.transpose();
        pulled += &polynomials.own_wake * &pulled;
        let differentiate = |values: &DMatrix<Complex64>| {
            let mut result = DMatrix::zeros(count - 1, values.ncols());
            let columns = result.as_mut_slice().chunks_exact_mut(count - 1);
            for (result, values) in columns.zip(values.as_slice().chunks_exact(count)) {
                let derivatives = polynomials.derivative.as_slice().chunks_exact(count);
                for (degree, (derivative, value)) in derivatives.zip(values).enumerate() {
                    for (sum, slope) in result.iter_mut().zip(&derivative[..degree]) {
                        *sum += value * slope;
                    }
                }
            }
            result
        };
        Self {
            stiffness: slopes * pulled,
            forces: differentiate(&polynomials.potentials),
            outputs: differentiate(&polynomials.fields),
            polynomials,
            levels,
            couplings: OnceLock::new(),
            rates,
        }
    }

    fn couplings(&self) -> &[DMatrix<f64>] {
        let count = self.levels.len();
        let coupling = |level: usize| {
            let shape = (count - level, count + 1 - level);
            self.polynomials.derivative.view((0, 0), shape) * (level as f64).sqrt()
        };
        self.couplings
            .get_or_init(|| (1..count).map(coupling).collect())
    }

    /// The entries of the even levels, and those of the odd ones.
    pub fn halves(&self) -> [Range<usize>; 2] {
        let middle = self.levels[1].start;
        let count = self.levels.len();
        [0..middle, middle..count * (count + 1) / 2]
    }

    /// The vector that has these values in one level.
    pub fn in_level(&self, level: usize, values: &DVector<f64>) -> DVector<f64> {
        let mut vector = DVector::zeros(self.halves()[1].end);
        vector
            .rows_range_mut(self.levels[level].clone())
            .copy_from(values);
        vector
    }

    /// `√n D`, into this level from the one below.
    pub fn coupling(&self, level: usize) -> &DMatrix<f64> {
        &self.couplings()[level - 1]
    }

    fn rates(&self, level: usize) -> DVectorView<'_, f64> {
        let count = self.levels.len();
        DVectorView::from_slice(&self.rates.as_slice()[level * count..], count - level)
    }

    /// The equation's matrix between orthonormal columns for the even half and for the odd one.
    pub fn project(&self, bases: [&DMatrix<f64>; 2]) -> DMatrix<f64> {
        let halves = self.halves();
        let size = bases[0].ncols();
        let part = |level: usize| {
            bases[level % 2].rows(
                self.levels[level].start - halves[level % 2].start,
                self.levels[level].len(),
            )
        };
        let mut damped = bases.map(DMatrix::clone);
        let mut driven = DMatrix::zeros(halves[1].len(), size);
        for (level, entries) in self.levels.iter().enumerate() {
            let start = entries.start - halves[level % 2].start;
            let rates = self.rates(level);
            damped[level % 2]
                .rows_mut(start, entries.len())
                .column_iter_mut()
                .for_each(|mut column| column.component_mul_assign(&rates));
            if level % 2 == 1 {
                let mut rows = driven.rows_mut(start, entries.len());
                rows.gemm(-1.0, self.coupling(level), &part(level - 1), 0.0);
                if let Some(above) = self.couplings().get(level) {
                    rows.gemm(1.0, &above.transpose(), &part(level + 1), 1.0);
                }
            }
        }
        let [even, odd] = bases.map(DMatrix::transpose);
        let coupling = &odd * driven;
        let own_wake =
            part(1).transpose() * self.coupling(1) * &self.polynomials.own_wake * part(0);
        let mut matrix = DMatrix::zeros(2 * size, 2 * size);
        matrix
            .view_mut((0, 0), (size, size))
            .gemm(-1.0, &even, &damped[0], 0.0);
        matrix
            .view_mut((size, size), (size, size))
            .gemm(-1.0, &odd, &damped[1], 0.0);
        matrix
            .view_mut((0, size), (size, size))
            .copy_from(&-coupling.transpose());
        matrix
            .view_mut((size, 0), (size, size))
            .copy_from(&(coupling - own_wake));
        matrix
    }

    /// Factors `s − L` for a positive `s`, by folding the levels up from the top.
    pub fn resolvent(&self, s: f64) -> Option<Resolvent<'_>> {
        let mut folded = DMatrix::zeros(1, 1);
        let mut steps = Vec::new();
        for (index, coupling) in self.couplings().iter().enumerate().rev() {
            folded.set_diagonal(&(folded.diagonal() + self.rates(index + 1).add_scalar(s)));
            let inverse = invert(folded);
            let passed = &inverse * coupling;
            folded = coupling.transpose() * &passed;
            steps.push((inverse, passed));
        }
        steps.reverse();
        let mut bottom = &folded + &folded * &self.polynomials.own_wake;
        bottom.set_diagonal(&bottom.diagonal().add_scalar(s));
        let bottom = bottom.lu();
        bottom.is_invertible().then_some(Resolvent {
            vlasov: self,
            steps,
            bottom,
        })
    }
}

/// The inverse of a positive definite matrix, by Gauss–Jordan elimination, which needs no pivoting.
fn invert(mut matrix: DMatrix<f64>) -> DMatrix<f64> {
    let size = matrix.nrows();
    let values = matrix.as_mut_slice();
    let mut factors = vec![0.0; size];
    for pivot in 0..size {
        let column = &mut values[pivot * size..][..size];
        factors.copy_from_slice(column);
        column.fill(0.0);
        column[pivot] = 1.0;
        let scale = std::mem::take(&mut factors[pivot]).recip();
        for column in values.chunks_exact_mut(size) {
            let entry = column[pivot] * scale;
            column
                .iter_mut()
                .zip(&factors)
                .for_each(|(value, factor)| *value -= factor * entry);
            column[pivot] = entry;
        }
    }
    matrix
}

pub struct Resolvent<'a> {
    vlasov: &'a Vlasov,
    /// The matrices of each level from 1 up: `G = (s + Γ + K)⁻¹`, and `G √n D`.
    steps: Vec<(DMatrix<f64>, DMatrix<f64>)>,
    bottom: LU<f64, Dyn, Dyn>,
}

impl Resolvent<'_> {
    pub fn solve(&self, mut source: DVector<f64>) -> DVector<f64> {
        let levels = &self.vlasov.levels;
        for (below, (_, passed)) in self.steps.iter().enumerate().rev() {
            let (mut lower, upper) =
                source.rows_range_pair_mut(levels[below].clone(), levels[below + 1].clone());
            lower.gemv_tr(1.0, passed, &upper, 1.0);
        }
        let mut shape = source.rows_range(levels[0].clone()).into_owned();
        self.bottom.solve_mut(&mut shape);
        // Rounding must not start a change of charge, which nothing would damp.
        shape[0] = 0.0;
        let mut solution = self
            .vlasov
            .in_level(0, &(&shape + &self.vlasov.polynomials.own_wake * &shape));
        for (below, (inverse, passed)) in self.steps.iter().enumerate() {
            let (lower, mut upper) =
                solution.rows_range_pair_mut(levels[below].clone(), levels[below + 1].clone());
            upper.gemv(
                1.0,
                inverse,
                &source.rows_range(levels[below + 1].clone()),
                0.0,
            );
            upper.gemv(-1.0, passed, &lower, 1.0);
        }
        solution.rows_range_mut(levels[0].clone()).copy_from(&shape);
        solution
    }
}
