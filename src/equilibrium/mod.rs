//! Solves the coupled Haïssinski equations of a machine, and finds the loop gain of the solution.
//!
//! The model is that of Warnock and Venturini, "Equilibrium of an arbitrary bunch train in presence
//! of a passive harmonic cavity: solution through coupled Haïssinski equations".
//! `docs/method.md` gives the equations in the form that is solved here.

mod arnoldi;
mod bunches;
mod continuation;
mod convolution;
mod cyclic;
mod failure;
mod fold;
mod gain;
mod horizon;
mod lanes;
mod march;
mod mesh;
mod model;
mod newton;
mod reach;
mod relax;
mod review;
mod ritz;
mod shortcut;
mod solution;
mod solver;
mod state;
mod survey;
mod system;
#[cfg(test)]
mod tests;
mod trail;

pub use failure::{Failure, Status};
pub use mesh::{Interpolant, MAX_NODES, MIN_NODES};
pub use solution::{Equilibrium, Line};
pub use solver::{Settings, Solver};
pub use trail::{Seed, Trail};
