//! A bunch's forces and form factors, on the polynomials that are orthonormal under its density.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::groups::{Profile, resample};
use crate::equilibrium::Model;
use crate::machine::Convolution;
use crate::machine::{SPEED_OF_LIGHT, Wake};
use crate::numerics::mesh::Mesh;

/// `z` counts from the centroid. The row and column of the constant are zero: the charge is fixed.
pub struct Polynomials {
    /// `D[a, b] = v <φ_a, φ_b′>`, with `v = |α| c σδ`.
    pub derivative: DMatrix<f64>,
    /// `W`: the potential that a change of shape gives itself.
    pub own_wake: DMatrix<f64>,
    /// `E`: the potential per unit of each mode's field, and then of its conjugate.
    pub potentials: DMatrix<Complex64>,
    /// The fields that a change of shape leaves behind, per coulomb, in the same order.
    pub fields: DMatrix<Complex64>,
}

impl Polynomials {
    pub fn new(model: &Model, profile: &Profile, degree: usize) -> Self {
        let (mesh, roots) = sample(model, profile, degree);
        let (values, jacobi) = orthonormal(&mesh, &roots, degree);
        // `ρ φ_a` times the step, node by node.
        let mut weighted = values;
        weighted
            .column_iter_mut()
            .for_each(|mut column| column.component_mul_assign(&roots));
        weighted.column_mut(0).fill(0.0);

        let kernel = own_kernel(model, &mesh);
        let toeplitz = DMatrix::from_fn(mesh.nodes, mesh.nodes, |row, column| {
            kernel.weights[mesh.nodes - 1 + row - column]
        });
        let strength = model.response * model.mean_charge() * profile.charge_ratio;

        let project = |rate: Complex64, factor: Complex64| {
            let waves: Vec<Complex64> = mesh.waves(rate).collect();
            let sums = weighted.column_iter().map(|column| {
                factor
                    * column
                        .iter()
                        .zip(&waves)
                        .map(|(weight, wave)| wave * weight)
                        .sum::<Complex64>()
            });
            let own = DVector::from_iterator(degree + 1, sums);
            [own.clone(), own.conjugate()]
        };
        let columns = |columns: Vec<DVector<Complex64>>| {
            DMatrix::from_fn(degree + 1, columns.len(), |row, column| {
                columns[column][row]
            })
        };
        let poles = || model.modes.iter().map(|mode| mode.pole);
        let ring = &model.machine.ring;
        Self {
            derivative: derivatives(&jacobi)
                * (ring.momentum_compaction.abs() * SPEED_OF_LIGHT * ring.energy_spread),
            own_wake: weighted.transpose() * (toeplitz * &weighted) * strength,
            potentials: columns(
                poles()
                    .flat_map(|pole| project(-pole.kappa, -0.5 * model.response / pole.kappa))
                    .collect(),
            ),
            fields: columns(
                poles()
                    .flat_map(|pole| project(pole.kappa, pole.amplitude))
                    .collect(),
            ),
        }
    }

    pub fn degree(&self) -> usize {
        self.derivative.nrows() - 1
    }

    /// `v/σ`: the synchrotron frequency of a Gaussian bunch of this length, in radians a second.
    pub fn frequency(&self) -> f64 {
        self.derivative[(0, 1)]
    }
}

/// The wake that a bunch leaves for itself, from all cavities and short-range sources.
pub fn own_kernel(model: &Model, mesh: &Mesh) -> Convolution {
    let mut kernel = Convolution::new(mesh);
    model.short_range.iter().for_each(|wake| kernel.add(wake));
    model
        .modes
        .iter()
        .for_each(|mode| kernel.add(&Wake::Pole(mode.pole)));
    kernel
}

/// The lowest degree that holds most of a wave on this bunch, unless even the `highest` does not.
pub fn degree_for(
    model: &Model,
    profile: &Profile,
    wavenumber: f64,
    highest: usize,
) -> Option<usize> {
    const MOST: f64 = 0.8;
    let (mesh, roots) = sample(model, profile, highest);
    let waves = mesh.waves(Complex64::I * wavenumber).zip(&roots);
    let waves: Vec<Complex64> = waves.map(|(wave, root)| wave * root).collect();
    let mut held = 0.0;
    orthonormal(&mesh, &roots, highest)
        .0
        .column_iter()
        .position(|values| {
            let terms = waves.iter().zip(&values).map(|(wave, value)| wave * value);
            held += terms.sum::<Complex64>().norm_sqr();
            held > MOST
        })
}

/// A mesh about the centroid that is fine enough for this degree, and the roots of its weights.
fn sample(model: &Model, profile: &Profile, degree: usize) -> (Mesh, DVector<f64>) {
    let for_waves = (1.5 * profile.width * model.finest_wavenumber()) as usize;
    // On fewer even nodes than about the square of its degree, a polynomial runs wild near the
    // ends.
    let nodes = (3 * degree + 16)
        .max(degree * degree / 4)
        .max(profile.logs.len())
        .max(for_waves.min(1024));
    let logs = resample(
        &profile.logs,
        Mesh::over([0.0, (profile.logs.len() - 1) as f64], nodes),
    );
    let roots = DVector::from_iterator(nodes, logs.iter().map(|log| (0.5 * log).exp())).normalize();
    let mesh = Mesh::over([0.0, profile.width], nodes);
    let centroid: f64 = roots
        .iter()
        .enumerate()
        .map(|(node, root)| root * root * mesh.at(node as f64))
        .sum();
    (
        Mesh {
            start: -centroid,
            ..mesh
        },
        roots,
    )
}

/// Builds orthonormal polynomials by Stieltjes's procedure. It returns `√ρ φ_a` at the nodes, and
/// the matrix of multiplication by `z`.
fn orthonormal(mesh: &Mesh, roots: &DVector<f64>, degree: usize) -> (DMatrix<f64>, DMatrix<f64>) {
    let places = DVector::from_fn(mesh.nodes, |node, _| mesh.at(node as f64));
    let mut values = DMatrix::zeros(mesh.nodes, degree + 1);
    let mut jacobi = DMatrix::zeros(degree + 1, degree + 1);
    values.set_column(0, roots);
    for last in 0..degree {
        let mut next = values.column(last).component_mul(&places);
        jacobi[(last, last)] = values.column(last).dot(&next);
        // The recurrence has three terms. A second round, against all, keeps them orthogonal.
        for earlier in (last.saturating_sub(1)..=last).chain(0..=last) {
            let overlap = values.column(earlier).dot(&next);
            next.axpy(-overlap, &values.column(earlier), 1.0);
        }
        let norm = next.normalize_mut();
        (jacobi[(last, last + 1)], jacobi[(last + 1, last)]) = (norm, norm);
        values.set_column(last + 1, &next);
    }
    (values, jacobi)
}

/// `<φ_a, φ_b′>`, from the derivative of the recurrence.
fn derivatives(jacobi: &DMatrix<f64>) -> DMatrix<f64> {
    let mut slopes = DMatrix::zeros(jacobi.nrows(), jacobi.ncols());
    for last in 0..jacobi.ncols() - 1 {
        let mut next = jacobi * slopes.column(last)
            - slopes.columns(0, last + 1) * jacobi.view((0, last), (last + 1, 1));
        next[last] += 1.0;
        slopes.set_column(last + 1, &(next / jacobi[(last + 1, last)]));
    }
    slopes
}
