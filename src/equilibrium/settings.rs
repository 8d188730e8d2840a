//! What a user may set about the solver.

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
