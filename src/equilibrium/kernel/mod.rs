//! One pass over the mesh: every bunch settles in the fields that it finds and in its own wake.
//!
//! A pass fills `bunches` with densities, form factors and their derivatives. `resonators` makes
//! it where every wake is a lasting mode, and `short_range` elsewhere, with the wakes written as a
//! `convolution`. Both work on vector `lanes`, one bunch in each.

pub mod bunches;
pub mod convolution;
pub mod lanes;
pub mod resonators;
pub mod short_range;
