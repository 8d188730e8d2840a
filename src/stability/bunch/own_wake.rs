//! `W`: the potential that a change of a bunch's shape gives the bunch itself.
//!
//! `W[a, b] = μ q ∬ ρ φ_a(z) S(z − u) ρ φ_b(u) du dz`, where `S` is the integral of the wake.

use nalgebra::DMatrix;
use pulp::{Arch, Simd, WithSimd};

use crate::equilibrium::Model;
use crate::machine::{Convolution, Wake};
use crate::numerics::mesh::Mesh;
use crate::numerics::slices::add_scaled;

/// Running integrals serve while no mode's phase turns by more than this from node to node. Their
/// error is then below 1e-4 of `W`.
const LONGEST_TURN: f64 = 0.25;

/// The wake that a bunch leaves for itself, from all cavities and short-range sources.
pub fn kernel(model: &Model, mesh: &Mesh) -> Convolution {
    let mut kernel = Convolution::new(mesh);
    model.short_range.iter().for_each(|wake| kernel.add(wake));
    model
        .modes
        .iter()
        .for_each(|mode| kernel.add(&Wake::Pole(mode.pole)));
    kernel
}

/// `W / (μ q)`. `charges` has a column for each node, with `ρ φ_a` times the step.
pub fn matrix(arch: Arch, model: &Model, mesh: &Mesh, charges: &DMatrix<f64>) -> DMatrix<f64> {
    let is_smooth =
        model.short_range.is_empty() && model.finest_wavenumber() * mesh.step < LONGEST_TURN;
    let potentials = if is_smooth {
        arch.dispatch(RunningIntegrals {
            model,
            mesh,
            charges,
        })
    } else {
        let weights = kernel(model, mesh).weights;
        charges
            * DMatrix::from_fn(mesh.nodes, mesh.nodes, |source, node| {
                weights[mesh.nodes - 1 + node - source]
            })
    };
    charges * potentials.transpose()
}

/// The potential of each change of shape where every wake is a mode, at a cost that is linear in the
/// nodes. With `w` the charge at a node, and the sums over the nodes ahead:
///
/// `potential = Σ_modes Re[A/κ (Σ w − e^(−κz) Σ w e^(κu))] + step/12 · Re A · w`.
///
/// The last term is the end correction of the trapezium rule.
struct RunningIntegrals<'a> {
    model: &'a Model<'a>,
    mesh: &'a Mesh,
    charges: &'a DMatrix<f64>,
}

impl WithSimd for RunningIntegrals<'_> {
    type Output = DMatrix<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> DMatrix<f64> {
        let count = self.charges.nrows();
        let mut potentials = DMatrix::zeros(count, self.mesh.nodes);
        for mode in &self.model.modes {
            let scale = mode.pole.amplitude / mode.pole.kappa;
            let end_correction = mode.pole.amplitude.re * self.mesh.step / 12.0;
            let [mut passed, mut real, mut imaginary] = [(); 3].map(|()| vec![0.0; count]);
            let charges = self.charges.as_slice().chunks_exact(count);
            let nodes = potentials
                .as_mut_slice()
                .chunks_exact_mut(count)
                .zip(charges);
            for ((potential, charge), wave) in nodes.zip(self.mesh.waves(mode.pole.kappa)) {
                let factor = scale / wave;
                add_scaled(simd, potential, scale.re, &passed);
                add_scaled(simd, potential, -factor.re, &real);
                add_scaled(simd, potential, factor.im, &imaginary);
                add_scaled(simd, potential, end_correction, charge);
                add_scaled(simd, &mut passed, 1.0, charge);
                add_scaled(simd, &mut real, wave.re, charge);
                add_scaled(simd, &mut imaginary, wave.im, charge);
            }
        }
        potentials
    }
}
