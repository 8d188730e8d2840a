//! The static response of an equilibrium: how the fields that the bunches induce change, when those
//! that they find are changed and every bunch has settled again.
//!
//! The `map` is made of the blocks of Newton's last Jacobian, for the `whole_ring`, with the
//! correction of RF `feedback`. It keeps their layout in vector lanes, so to its users a change of
//! the fields is only a list of numbers.

mod feedback;
mod map;
mod whole_ring;

pub use map::Map;
pub use whole_ring::{Repeated, WholeRing};
