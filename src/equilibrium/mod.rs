//! Solves the coupled Haïssinski equations of a machine.
//!
//! The `solver` turns a machine into a `model`, picks a `start`, and runs `newton` on the `state`
//! of the fields. Each iteration is one `kernel` pass over the `mesh`. It ends in a `solution` or a
//! `failure`. For speed, the numbers of the bunches of a `train` lie side by side in a `sheet`, but
//! that layout does not leave this folder.
//!
//! The model is that of Warnock and Venturini, "Equilibrium of an arbitrary bunch train in presence
//! of a passive harmonic cavity: solution through coupled Haïssinski equations".
//! `docs/method.md` gives the equations in the form that is solved here.

mod failure;
mod feedback;
mod kernel;
mod mesh;
mod model;
mod newton;

mod sheet;
mod solution;
mod solver;
mod start;
mod state;
pub mod static_response;
#[cfg(test)]
mod tests;
mod train;

pub use failure::{Failure, Status};
pub use model::{Loop, Model};

pub use solution::{Bunch, Density, Equilibrium, Line};
pub use solver::Solver;
pub use start::warm_start::{Predictor, Seed};
