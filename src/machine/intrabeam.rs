//! What intrabeam scattering needs to know of a ring.

use std::sync::Arc;

use super::lattice::Optics;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CoulombLog {
    Given(f64),
    /// The logarithm as xfields computes it.
    Full,
    /// The logarithm without the collisions that are rarer than one in a damping time.
    TailCut,
}

#[derive(Clone, Debug)]
pub struct Intrabeam {
    pub optics: Arc<Optics>,
    /// The emittances at zero current.
    pub emittances: [f64; 2],
    /// The damping times of the amplitudes in x, y and z.
    pub damping_times: [f64; 3],
    /// Whether the vertical emittance follows the horizontal. Otherwise it is held.
    pub is_coupled: bool,
    pub log: CoulombLog,
}
