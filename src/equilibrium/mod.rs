//! Solves the coupled Haïssinski equations of a machine, and finds the loop gain of the solution.
//!
//! The model is that of Warnock and Venturini, Phys. Rev. Accel. Beams 23, 064403 (2020).
//! `docs/method.md` gives the equations in the form that is solved here.

mod arnoldi;
mod bunches;
mod continuation;
mod convolution;
mod cyclic;
mod failure;
mod gain;
mod horizon;
mod lanes;
mod march;
mod mesh;
mod model;
mod newton;
mod relax;
mod review;
mod solution;
mod solver;
mod state;
mod survey;
mod system;
#[cfg(test)]
mod tests;
mod trail;

pub use failure::{Failure, Status};
pub use lanes::instruction_sets;
pub use mesh::{MAX_NODES, MIN_NODES, Mesh, interpolate};
pub use solution::{Equilibrium, Line, Shape};
pub use solver::{Settings, Solver};
pub use trail::{Seed, Trail};
