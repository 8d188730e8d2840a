//! One pass over the mesh: every bunch settles in the fields that it finds and in its own wake.
//!
//! A pass fills `bunches` with densities, form factors and their derivatives, from `tables` of `z`.
//! `resonators` makes it where every wake is a lasting mode, with `tangents` for the derivatives.
//! Elsewhere `short_range` writes the wakes as one convolution. It can `split` that for `sweeps`,
//! which are made of `row_sums`, or else has it `factored`. Marches and sweeps work at a given `level`
//! of the log density, with one bunch in each vector lane. Intrabeam scattering gives the bunches
//! `temperatures` of their own.

pub mod bunches;

mod factored;
mod jobs;

mod level;

pub mod resonators;
mod row_sums;
pub mod short_range;
mod split;
mod sweeps;
pub mod tables;
mod tangents;
mod temperatures;
