//! A bunch's forces and form factors, on the polynomials that are orthonormal under its density.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::own_wake;
use super::profile::Profile;
use super::resampling::resample;
use crate::equilibrium::Model;
use crate::numerics::mesh::Mesh;
use crate::numerics::slices::{Dot, add_scaled, dot};

/// The moments that the fields reach hold all but this fraction of each field's potential. What is
/// left out changes a rate by about a tenth of that.
const BEYOND_THE_MOMENTS: f64 = 2e-3;
/// Polynomials that overlap by less than this are orthogonal, far within the digits of any rate.
const ORTHOGONAL: f64 = 1e-11;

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
    pub fn new(arch: Arch, model: &Model, profile: &Profile, degree: usize) -> Self {
        let (mesh, roots) = sample(model, profile, degree);
        let (values, recurrence) = orthonormal(arch, &mesh, &roots, degree);
        // `ρ φ_a` times the step, with a column for each node.
        let mut charges = values.transpose();
        for (mut node, root) in charges.column_iter_mut().zip(&roots) {
            node *= *root;
            node[0] = 0.0;
        }
        let response = profile.response(model);
        let strength = response * model.mean_charge() * profile.charge_ratio;
        let poles = || model.modes.iter().map(|mode| mode.pole);
        let potentials = poles().map(|pole| (-pole.kappa, -0.5 * response / pole.kappa));
        let fields = poles().map(|pole| (pole.kappa, pole.amplitude));
        let ring = &model.machine.ring;
        Self {
            derivative: derivatives(&recurrence) * (ring.drift_speed() * profile.spread_ratio),
            own_wake: own_wake::matrix(arch, model, &mesh, &charges) * strength,
            potentials: project(arch, &values, &roots, &mesh, potentials),
            fields: project(arch, &values, &roots, &mesh, fields),
        }
    }

    /// Adds the two signals of a probe. An energy kick acts as a potential that is linear in `z`, and each
    /// signal carries half of it. The probe counts in the ring's own energy spread, and the bunch in one
    /// that is `spread_ratio` times that.
    pub fn with_probe(self, spread_ratio: f64) -> Self {
        let per_frequency = self.frequency().recip();
        let extended = |matrix: DMatrix<Complex64>, value: f64| {
            let signals = matrix.ncols();
            let mut matrix = matrix.insert_columns(signals, 2, Complex64::ZERO);
            matrix.view_mut((1, signals), (1, 2)).fill(value.into());
            matrix
        };
        Self {
            potentials: extended(self.potentials, -0.5 * per_frequency / spread_ratio),
            fields: extended(self.fields, per_frequency * spread_ratio),
            ..self
        }
    }

    /// How many polynomials, after the constant, it takes to hold the potential of every field. A
    /// bunch that is shorter than the waves meets them through these few moments of its shape.
    pub fn moments(&self) -> usize {
        let needed = |potential: &[Complex64]| {
            let whole: f64 = potential.iter().map(Complex64::norm_sqr).sum();
            let mut tail = 0.0;
            potential.iter().rposition(|entry| {
                tail += entry.norm_sqr();
                tail > BEYOND_THE_MOMENTS.powi(2) * whole
            })
        };
        let potentials = self.potentials.as_slice().chunks_exact(self.degree() + 1);
        potentials.filter_map(needed).max().unwrap_or(1)
    }

    pub fn degree(&self) -> usize {
        self.derivative.nrows() - 1
    }

    /// `v/σ`: the synchrotron frequency of a Gaussian bunch of this length, in radians a second.
    pub fn frequency(&self) -> f64 {
        self.derivative[(0, 1)]
    }
}

/// `factor · ∫ρ φ_a e^(rate z) dz` for each pair of a rate and a factor, and beside it the conjugate.
/// `values` has a column with `√ρ φ_a` for each polynomial, and `roots` has `√ρ`.
fn project(
    arch: Arch,
    values: &DMatrix<f64>,
    roots: &DVector<f64>,
    mesh: &Mesh,
    waves: impl ExactSizeIterator<Item = (Complex64, Complex64)>,
) -> DMatrix<Complex64> {
    let mut sums = DMatrix::zeros(values.ncols(), 2 * waves.len());
    let mut parts = vec![0.0; 2 * mesh.nodes];
    for (index, (rate, factor)) in waves.enumerate() {
        let (real, imaginary) = parts.split_at_mut(mesh.nodes);
        let weighted = mesh.waves(rate).zip(roots.as_slice());
        for ((real, imaginary), (wave, root)) in real.iter_mut().zip(&mut *imaginary).zip(weighted)
        {
            (*real, *imaginary) = (wave.re * root, wave.im * root);
        }
        let polynomials = values.as_slice().chunks_exact(mesh.nodes);
        for (degree, polynomial) in polynomials.enumerate().skip(1) {
            let [re, im] = [&*real, imaginary].map(|part| arch.dispatch(Dot(polynomial, part)));
            let sum = factor * Complex64::new(re, im);
            (sums[(degree, 2 * index)], sums[(degree, 2 * index + 1)]) = (sum, sum.conj());
        }
    }
    sums
}

/// The lowest degree that holds most of a wave on this bunch, unless even the `highest` does not.
pub fn degree_for(
    arch: Arch,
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
    orthonormal(arch, &mesh, &roots, highest)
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

/// `z φ_a = norms[a] φ_{a+1} + centres[a] φ_a + norms[a−1] φ_{a−1}`.
struct Recurrence {
    centres: Vec<f64>,
    norms: Vec<f64>,
}

/// Builds orthonormal polynomials by Stieltjes's procedure. It returns `√ρ φ_a` at the nodes, with a
/// column for each polynomial.
fn orthonormal(
    arch: Arch,
    mesh: &Mesh,
    roots: &DVector<f64>,
    degree: usize,
) -> (DMatrix<f64>, Recurrence) {
    let build = |against_all: bool| {
        arch.dispatch(Stieltjes {
            mesh,
            roots: roots.as_slice(),
            degree,
            against_all,
        })
    };
    // The recurrence has three terms. What rounding adds of the others grows from one polynomial to the
    // next, so the last one shows it.
    let (values, recurrence) = build(false);
    let (earlier, last) = values.as_slice().split_at(degree * mesh.nodes);
    let mut overlaps = earlier
        .chunks_exact(mesh.nodes)
        .map(|other| arch.dispatch(Dot(other, last)));
    if overlaps.all(|overlap| overlap.abs() < ORTHOGONAL) {
        (values, recurrence)
    } else {
        build(true)
    }
}

struct Stieltjes<'a> {
    mesh: &'a Mesh,
    roots: &'a [f64],
    degree: usize,
    /// Whether each polynomial is made orthogonal once more, against all before it.
    against_all: bool,
}

impl WithSimd for Stieltjes<'_> {
    type Output = (DMatrix<f64>, Recurrence);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let nodes = self.mesh.nodes;
        let places: Vec<f64> = (0..nodes).map(|node| self.mesh.at(node as f64)).collect();
        let mut values = DMatrix::zeros(nodes, self.degree + 1);
        let mut centres = Vec::with_capacity(self.degree);
        let mut norms = Vec::with_capacity(self.degree);
        values.as_mut_slice()[..nodes].copy_from_slice(self.roots);
        for last in 0..self.degree {
            let (known, rest) = values.as_mut_slice().split_at_mut((last + 1) * nodes);
            let next = &mut rest[..nodes];
            for ((next, value), place) in next.iter_mut().zip(&known[last * nodes..]).zip(&places) {
                *next = value * place;
            }
            centres.push(dot(simd, &known[last * nodes..], next));
            let again = if self.against_all { 0..last + 1 } else { 0..0 };
            for earlier in (last.saturating_sub(1)..last + 1).chain(again) {
                let earlier = &known[earlier * nodes..][..nodes];
                let overlap = dot(simd, earlier, next);
                add_scaled(simd, next, -overlap, earlier);
            }
            let norm = dot(simd, next, next).sqrt();
            let scale = norm.recip();
            next.iter_mut().for_each(|value| *value *= scale);
            norms.push(norm);
        }
        (values, Recurrence { centres, norms })
    }
}

/// `<φ_a, φ_b′>`, from the derivative of the recurrence.
fn derivatives(Recurrence { centres, norms }: &Recurrence) -> DMatrix<f64> {
    let count = norms.len() + 1;
    let mut slopes = DMatrix::zeros(count, count);
    for last in 0..count - 1 {
        for row in 0..=last {
            let mut next = f64::from(row == last)
                + (centres[row] - centres[last]) * slopes[(row, last)]
                + norms[row] * slopes[(row + 1, last)];
            if row > 0 {
                next += norms[row - 1] * slopes[(row - 1, last)];
            }
            if last > 0 {
                next -= norms[last - 1] * slopes[(row, last - 1)];
            }
            slopes[(row, last + 1)] = next / norms[last];
        }
    }
    slopes
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Even weights give Gram's polynomials, whose recurrence is known. On the fewer nodes, its three terms
    /// alone lose every digit.
    #[test]
    fn polynomials_stay_orthonormal_on_few_nodes() {
        for (nodes, degree) in [(64, 16), (100, 96)] {
            let mesh = Mesh {
                start: 0.0,
                step: 1.0,
                nodes,
            };
            let roots = DVector::from_element(nodes, 1.0).normalize();
            let (values, recurrence) = orthonormal(Arch::new(), &mesh, &roots, degree);
            let unit = DMatrix::identity(degree + 1, degree + 1);
            assert!((values.tr_mul(&values) - unit).amax() < 1e-10);
            for (order, norm) in (1..).map(f64::from).zip(recurrence.norms) {
                let square = order * order;
                let exact = 0.5
                    * order
                    * ((mesh.nodes.pow(2) as f64 - square) / (4.0 * square - 1.0)).sqrt();
                assert!((norm / exact - 1.0).abs() < 1e-10, "{order}");
            }
        }
    }
}
