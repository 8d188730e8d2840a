//! Solves the coupled Haïssinski equations of a machine.
//!
//! The `solver` turns a machine into a `model`, picks a `start`, and runs `newton` on the `state`
//! of the fields. Each iteration is one `kernel` pass over the `mesh`. It ends in a `solution` or a
//! `failure`. Whatever each bunch of the `train` has is kept in a `sheet`.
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
mod settings;
mod sheet;
mod solution;
mod solver;
mod start;
mod state;
#[cfg(test)]
mod tests;
pub mod train;

pub use failure::{Failure, Status};
pub use feedback::Correction;
pub use model::{Loop, Mode, Model};

pub use settings::Settings;
pub use sheet::{Layout, Sheet};
pub use solution::{Equilibrium, Line, Shape};
pub use solver::Solver;
pub use start::warm_start::{Predictor, Seed};
