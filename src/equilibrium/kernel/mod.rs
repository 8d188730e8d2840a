//! One pass over the mesh: every bunch settles in the fields that it finds and in its own wake.
//!
//! A pass fills `bunches` with densities, form factors and their derivatives, from `tables` of `z`.
//! `resonators` makes it where every wake is a lasting mode, with `tangents` for the derivatives.
//! Elsewhere `short_range` writes the wakes as a `convolution`, which it can `split` and `sweep`,
//! or else has `factored`. Marches and sweeps work at a given `level` of the log density. All work
//! on vector `lanes` of `real` numbers, one bunch in each. Intrabeam scattering gives the bunches
//! `temperatures` of their own.

pub mod bunches;

mod factored;
mod jobs;

mod level;

pub mod resonators;
pub mod short_range;
mod split;
mod sweeps;
pub mod tables;
mod tangents;
mod temperatures;
