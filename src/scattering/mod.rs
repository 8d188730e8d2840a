//! What the particles of a bunch do to each other, in a given lattice.
//!
//! Large angles throw them out, at the `touschek` rate. Small ones heat the bunch, up to the steady
//! state of `intrabeam` scattering. Both are tabulated once for a lattice and a beam, in a `cache`.

mod beam;
mod cache;
pub mod intrabeam;
pub mod touschek;

pub use beam::Beam;
