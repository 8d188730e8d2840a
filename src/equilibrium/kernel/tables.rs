//! The functions of `z` that a pass needs at every node.

use num_complex::Complex64;

use crate::equilibrium::model::Model;
use crate::equilibrium::state::State;
use crate::numerics::lanes::exponential_for;
use crate::numerics::mesh::Mesh;

/// With fewer bunches single precision gains nothing, and its rounding does not average out.
const FEWEST_FOR_SINGLE: usize = 17;
/// A bunch's variance is typically so many mesh steps squared.
const VARIANCE_IN_STEPS: f64 = 7.0;
/// A wave that decays by more e-folds than this across the mesh would lose its far end in single
/// precision.
const MOST_DECAY: f64 = 3.0;
/// A derivative may err by this multiple of the tolerance. Its error only slows Newton's method and
/// moves the loop gain, which is wanted to 1e-4.
const DERIVATIVE_SLACK: f64 = 50.0;
/// A looser tolerance than this is that of a step on the way, and gets no less precision.
const DEFAULT_TOLERANCE: f64 = 1e-6;

/// The functions of `z` that one mode brings to one node.
#[derive(Clone, Copy, Debug, Default)]
pub struct Node<T = f64> {
    /// The log density per unit of the field's real and imaginary parts: `μ Re[(e^(−κz) − 1) P/κ]`.
    pub found: [T; 2],
    /// The coefficient of the bunch's own running form factor `X` in the log density, per charge
    /// ratio: `μ q Re[A e^(−κz) X/κ]`.
    pub own: [T; 2],
    /// `e^(κz)`.
    pub wave: [T; 2],
}

/// The functions of `z` that all bunches share.
#[derive(Clone, Debug, Default)]
pub struct Tables {
    /// The part of the log density that all bunches share. It includes the log of the mesh step, so
    /// that the density comes out as the weight of a node.
    pub common: Vec<f64>,
    /// The coefficients of each mode at each node, with the modes of one node side by side.
    pub nodes: Vec<Node>,
    /// The coefficients in single precision, if that is enough for the derivatives.
    pub single: Option<Vec<Node<f32>>>,
    pub exponential: &'static [f64],
}

impl Tables {
    pub fn fill(&mut self, model: &Model, mesh: &Mesh, state: &State, tolerance: f64) {
        model.common_potential(mesh, &state.generators, &mut self.common);
        self.exponential = exponential_for(tolerance);
        let log_step = mesh.step.ln();
        self.common.iter_mut().for_each(|value| *value += log_step);
        let modes = model.modes.len();
        self.nodes.resize(mesh.nodes * modes, Node::default());
        for (index, mode) in model.modes.iter().enumerate() {
            let scale = model.response / mode.pole.kappa;
            let waves = mesh
                .waves(mode.pole.kappa)
                .zip(mesh.waves(-mode.pole.kappa));
            for (node, (wave, inverse)) in self.nodes[index..].iter_mut().step_by(modes).zip(waves)
            {
                let found = scale * (inverse - 1.0);
                let own = scale * mode.pole.amplitude * inverse * model.mean_charge();
                *node = Node {
                    found: [found.re, -found.im],
                    own: [own.re, -own.im],
                    wave: [wave.re, wave.im],
                };
            }
        }
        let narrow = |pair: [f64; 2]| [pair[0] as f32, pair[1] as f32];
        let single = |node: &Node| Node {
            found: narrow(node.found),
            own: narrow(node.own),
            wave: narrow(node.wave),
        };
        self.single = is_single_enough(model, mesh, tolerance)
            .then(|| self.nodes.iter().map(single).collect());
    }
}

/// A derivative is a difference of two sums, which is the smaller beside them the shorter the bunch
/// is against the wave and against its distance from `z = 0`.
fn is_single_enough(model: &Model, mesh: &Mesh, tolerance: f64) -> bool {
    let farthest = mesh.start.abs().max(mesh.window()[1].abs());
    let suits = |kappa: Complex64| {
        let cancellation = farthest / (VARIANCE_IN_STEPS * kappa.im.abs() * mesh.step * mesh.step);
        kappa.re * farthest < MOST_DECAY
            && cancellation * f64::from(f32::EPSILON)
                < DERIVATIVE_SLACK * tolerance.min(DEFAULT_TOLERANCE)
    };
    model.bunches >= FEWEST_FOR_SINGLE && model.modes.iter().all(|mode| suits(mode.pole.kappa))
}
