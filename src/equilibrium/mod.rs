//! Solves the coupled Haïssinski equations of a machine, and finds the loop gain of the solution.
//!
//! The model is that of Warnock and Venturini, "Equilibrium of an arbitrary bunch train in presence
//! of a passive harmonic cavity: solution through coupled Haïssinski equations".
//! `docs/method.md` gives the equations in the form that is solved here.

mod arnoldi;
mod failure;
mod gain;
mod kernel;
mod mesh;
mod model;
mod newton;
mod ritz;
mod solution;
mod solver;
mod start;
mod state;
#[cfg(test)]
mod tests;

pub use failure::{Failure, Status};
pub use mesh::nodes::{Interpolant, MAX_NODES, MIN_NODES};
pub use solution::{Equilibrium, Line};
pub use solver::{Settings, Solver};
pub use start::warm_start::{Predictor, Seed};
