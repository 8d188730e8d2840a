//! What a spec may set about the calculations, as checked values.

use crate::machine::Damping;

/// How many resolutions of the growth rates a user may skip.
pub const MOST_REFINEMENT: usize = 3;
/// The flatness from which a bunch counts as flat-topped, unless the spec gives another. It lies a
/// little below the 0.841 of a quartic well.
pub const FLAT_TOP: f64 = 0.82;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stability {
    pub damping: Damping,
    /// The number of low resolutions to skip. From 1 up it also doubles the samples of each count
    /// of roots.
    pub refinement: usize,
    /// The most modes that are listed.
    pub listed: usize,
    /// Whether the spec has asked for that many, so that they are listed even if it takes long.
    pub lists_in_full: bool,
}

/// The settings of the equilibrium's solver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The largest error left in a log density, which is about the relative error of the metrics.
    pub tolerance: f64,
    pub max_iterations: usize,
    pub mesh_points: Option<usize>,
    pub window: Option<[f64; 2]>,
    /// Divides the spacing of the nodes.
    pub mesh_refinement: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: 1e-6,
            max_iterations: 3000,
            mesh_points: None,
            window: None,
            mesh_refinement: 1.0,
        }
    }
}
