//! Judges a mesh by the solution that it gave, and proposes a better one.

use super::bucket_edge::look_outside;
use super::limits::WINDOW_LEVEL;
use super::moments::Moments;
use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::model::Model;
use crate::equilibrium::state::State;
use crate::numerics::mesh::Mesh;

/// The most of a bunch's spectrum that may lie at the mesh's highest wavenumber. Integrals of the
/// density, and of its square, then err by about the square of this.
const MOST_ALIAS: f64 = 1e-3;
/// A new mesh aims at this.
const AIMED_ALIAS: f64 = 2e-4;
/// The largest error that the bunch's own wake may leave in its log density.
const MOST_WAKE_ERROR: f64 = 4e-5;
/// A new mesh aims at this fraction of that error, so that it still passes at the next point.
const AIMED_WAKE_ERROR: f64 = 0.6;
/// The most that the fastest wave may turn from node to node, in radians, and what a new mesh aims at.
const MOST_TURN: f64 = 1.0;
const AIMED_TURN: f64 = 0.9;
/// A Gaussian bunch needs about so many nodes between the ends of its window.
const FEWEST_NODES: f64 = 24.0;
/// The log of a spectrum falls as a power of the wavenumber: 2 for a Gaussian, and 4/3 in a quartic
/// well. The step follows one over a power between the two.
const STEP_PER_LOG_ALIAS: f64 = 0.65;
/// The least and the greatest factor on the step in one change. The estimates that ask for more are
/// not to be trusted.
const STEP_FACTORS: [f64; 2] = [0.4, 1.5];
/// A bunch that is cut above this log density has a false spectrum, so its step may hardly grow.
const DEEP_CUT: f64 = -8.0;
const STEP_FACTOR_AFTER_DEEP_CUT: f64 = 1.1;
/// One change extends each end of the mesh by at most this many times its span, since the solution
/// will move with it.
const MOST_EXTENSION: f64 = 2.0;
/// A mesh is changed for a smaller one only if that saves one node in so many. A change costs the
/// predictor some accuracy, and a smaller gain would soon be undone.
const WORTH_SAVING: usize = 9;
/// A step on the way to a solution needs errors of about a percent. These bounds give that.
const USABLE_CUT: f64 = -5.0;
const USABLE_ALIAS: f64 = 0.05;
const USABLE_WAKE_ERROR: f64 = 3e-3;
const USABLE_TURN: f64 = 1.5;

#[derive(Clone, Copy, Debug)]
pub struct MeshFit {
    /// Some bunch reaches beyond the mesh.
    pub cut: bool,
    /// The nodes are too far apart.
    pub coarse: bool,
    /// Good enough for a step on the way to a solution.
    pub usable: bool,
    /// A bunch that no mesh within its bucket would hold.
    pub leaking: Option<usize>,
    /// The mesh that would fit the bunches. Its number of nodes may be past any limit.
    pub proposal: Mesh,
}

impl MeshFit {
    #[inline(always)]
    pub fn of(model: &Model, state: &State, bunches: &Bunches, moments: &Moments) -> Self {
        let mesh = bunches.mesh;
        let mut window = bunches.mesh.window();
        let mut cut_level = f64::MIN;
        let mut leaking = None;
        let mut stuck = true;
        for (side, outward) in [-1.0, 1.0].into_iter().enumerate() {
            match look_outside(model, state, bunches, moments, side) {
                Some(outside) => {
                    window[side] += outward * outside.distance.min(MOST_EXTENSION * mesh.span());
                    (cut_level, leaking) =
                        (cut_level.max(outside.level), leaking.or(outside.leaking));
                    stuck &= outside.distance == 0.0;
                }
                None => window[side] -= outward * mesh.step * spare_nodes(&moments.envelope, side),
            }
        }
        let cut = cut_level > f64::MIN;
        // A cut has a spectrum of its own, which finer nodes would not mend.
        let cut_alias = moments.edge_level().exp() * moments.heaviest;
        // The bounds only keep its log finite and negative.
        let alias = (moments.alias - if cut { cut_alias } else { 0.0 }).clamp(1e-14, 0.9);
        let (wake_error, order) = wake_error(model, &mesh, moments);
        let turn = mesh.step * model.finest_wavenumber();
        let step_for_aliasing = (alias.ln() / AIMED_ALIAS.ln()).powf(STEP_PER_LOG_ALIAS);
        let step_for_wake_error =
            (AIMED_WAKE_ERROR * MOST_WAKE_ERROR / wake_error).powf(1.0 / order);
        let largest_change = if cut_level > DEEP_CUT {
            STEP_FACTOR_AFTER_DEEP_CUT
        } else {
            STEP_FACTORS[1]
        };
        let factor = step_for_aliasing
            .min(step_for_wake_error)
            .clamp(STEP_FACTORS[0], largest_change);
        let step = mesh.step * factor.min(AIMED_TURN / turn);
        Self {
            cut,
            coarse: !(alias < MOST_ALIAS && wake_error < MOST_WAKE_ERROR && turn <= MOST_TURN),
            usable: (cut_level < USABLE_CUT || stuck)
                && alias < USABLE_ALIAS
                && wake_error < USABLE_WAKE_ERROR
                && turn < USABLE_TURN,
            leaking,
            proposal: Mesh::over(
                window,
                ((window[1] - window[0]) / step + 1.0)
                    .ceil()
                    .clamp(FEWEST_NODES, 1e9) as usize,
            ),
        }
    }

    /// Whether the proposal is smaller than a good mesh by enough not to be undone at once.
    pub fn saves_on(&self, mesh: &Mesh) -> bool {
        let nodes = self.proposal.nodes;
        WORTH_SAVING * nodes < (WORTH_SAVING - 1) * mesh.nodes
            || (nodes < mesh.nodes && nodes == FEWEST_NODES as usize)
    }

    /// What is wrong with the mesh, for the log.
    pub fn fault(&self) -> &'static str {
        match (self.cut, self.coarse) {
            (true, true) => "cuts a bunch and is too coarse",
            (true, false) => "cuts a bunch",
            (false, true) => "is too coarse",
            (false, false) => "fits",
        }
    }

    pub fn is_good(&self) -> bool {
        !self.cut && !self.coarse
    }
}

/// How far in from one end the envelope crosses the level at which a window ends. It is negative,
/// by a node at most, if the crossing lies outside.
fn spare_nodes(envelope: &[f64], side: usize) -> f64 {
    let at = |inward: usize| {
        envelope[if side == 0 {
            inward
        } else {
            envelope.len() - 1 - inward
        }]
    };
    let inner = (1..envelope.len())
        .find(|&inward| at(inward) > WINDOW_LEVEL)
        .unwrap_or(1);
    let rise = at(inner) - at(inner - 1);
    if rise > 0.0 {
        (inner as f64 - (at(inner) - WINDOW_LEVEL) / rise).max(-1.0)
    } else {
        0.0
    }
}

/// The leading error of the bunch's own wake in its log density, and that error's order in the
/// step.
fn wake_error(model: &Model, mesh: &Mesh, moments: &Moments) -> (f64, f64) {
    if !model.short_range.is_empty() {
        // The mean error of interpolation through eight nodes is 7e-4 of the eighth difference. It
        // counts four times, because all of it lies where the charge is.
        return (3e-3 * moments.roughness, 7.0);
    }
    // The next Euler–Maclaurin term, and the square of the end correction, which is applied
    // linearly.
    let correction = model.own_strength() * mesh.step / 12.0;
    let turn = mesh.step * model.finest_wavenumber();
    (
        correction * (3.0 * moments.curvature + turn * turn * moments.heaviest) / 60.0
            + 1.5 * (correction * moments.heaviest).powi(2),
        4.0,
    )
}
