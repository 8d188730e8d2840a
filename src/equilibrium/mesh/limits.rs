//! How far a mesh must reach, and how large it may grow.

use crate::equilibrium::model::Model;
use crate::numerics::mesh::{MAX_NODES, Mesh};

/// A density this many e-folds under its bunch's peak, 7e-8 of it, does not count.
pub const NEGLIGIBLE: f64 = -16.5;
/// A new window ends this many e-folds under the peak, so that it serves for a while.
pub const WINDOW_LEVEL: f64 = -20.0;
/// The most nodes with short-range wakes, whose matrix grows as the square.
const MAX_SHORT_RANGE_NODES: usize = 1024;

/// The most nodes times bunches, which keeps the densities of the longest fills within 270 MB. A
/// fill that repeats counts in full, since its loop gain and its tables cover every bunch.
const MOST_DENSITIES: usize = 1 << 24;

pub fn most_nodes(model: &Model) -> usize {
    let of_kernel = if model.short_range.is_empty() {
        MAX_NODES
    } else {
        MAX_SHORT_RANGE_NODES
    };
    of_kernel.min(MOST_DENSITIES / model.machine.fill.buckets().len())
}

/// The proposal, or once the largest mesh that is allowed, which may do. After that there is none.
pub fn limited(model: &Model, present: &Mesh, proposal: Mesh) -> Option<Mesh> {
    let most = most_nodes(model);
    (proposal.nodes <= most || present.nodes != most)
        .then(|| Mesh::over(proposal.window(), proposal.nodes.min(most)))
}

/// Room for bunches that grow, as far as their bucket reaches: one more node in so many at each
/// end.
pub fn widened(model: &Model, mesh: &Mesh, one_in: usize) -> Mesh {
    let extra = (mesh.nodes / one_in) as f64;
    let [start, end] = mesh.window();
    let [low, high] = model.machine.ring.bucket();
    let room = |free: f64| (0.25 * free / mesh.step).clamp(0.0, extra).floor();
    let (before, after) = (room(start - low), room(high - end));
    let nodes = mesh.nodes + (before + after) as usize;
    if nodes > most_nodes(model) {
        *mesh
    } else {
        Mesh {
            start: mesh.at(-before),
            nodes,
            ..*mesh
        }
    }
}
