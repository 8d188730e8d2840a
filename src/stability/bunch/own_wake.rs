//! `W`: the potential that a change of a bunch's shape gives the bunch itself.
//!
//! `W[a, b] = μ q ∬ ρ φ_a(z) S(z − u) ρ φ_b(u) du dz`, where `S` is the integral of the wake.

use nalgebra::DMatrix;
use pulp::{Arch, Simd, WithSimd};

use crate::equilibrium::Model;
use crate::machine::{Convolution, Pole, Wake};
use crate::numerics::lanes::Lanes;
use crate::numerics::mesh::Mesh;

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
        let Self {
            model,
            mesh,
            charges,
        } = self;
        let count = charges.nrows();
        let zero = Lanes::splat(simd, 0.0);
        let mut waves = Vec::with_capacity(model.modes.len() * mesh.nodes);
        for mode in &model.modes {
            let Pole {
                amplitude, kappa, ..
            } = mode.pole;
            let scale = amplitude / kappa;
            waves.extend(
                mesh.waves(kappa)
                    .zip(mesh.waves(-kappa).map(|inverse| scale * inverse)),
            );
        }
        let mut potentials = DMatrix::zeros(count, mesh.nodes);
        let mut sums = vec![zero; mesh.nodes];
        // Each lane has one change of shape. The last vector may overlap the one before.
        for first in (0..count)
            .step_by(S::F64_LANES)
            .map(|first| first.min(count - S::F64_LANES))
        {
            sums.fill(zero);
            for (mode, waves) in model.modes.iter().zip(waves.chunks_exact(mesh.nodes)) {
                let scale = (mode.pole.amplitude / mode.pole.kappa).re;
                let end_correction = mode.pole.amplitude.re * mesh.step / 12.0;
                let [mut passed, mut real, mut imaginary] = [zero; 3];
                let nodes = charges.as_slice().chunks_exact(count).zip(waves);
                for (sum, (charges, (wave, factor))) in sums.iter_mut().zip(nodes) {
                    let charge = Lanes::load(simd, &charges[first..]);
                    *sum = sum
                        .plus_scaled(passed, scale)
                        .plus_scaled(real, -factor.re)
                        .plus_scaled(imaginary, factor.im)
                        .plus_scaled(charge, end_correction);
                    passed += charge;
                    real = real.plus_scaled(charge, wave.re);
                    imaginary = imaginary.plus_scaled(charge, wave.im);
                }
            }
            for (node, sum) in potentials.as_mut_slice().chunks_exact_mut(count).zip(&sums) {
                sum.store(&mut node[first..]);
            }
        }
        potentials
    }
}
