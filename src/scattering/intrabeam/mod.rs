//! Intrabeam scattering.
//!
//! The growth `rates`, with their `coulomb_log`, balance radiation damping in a `steady` state. For one
//! ring that depends on a bunch's density alone, so a `curve` of it serves every bunch.
//!
//! A density here is `N/σ`: the number of particles over the effective length `σ = 1/(2√π ∫ρ²)`.

mod coulomb_log;
mod curve;
mod rates;
mod steady;

pub use curve::{Curve, Place};
