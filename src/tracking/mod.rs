//! Macro-particle tracking in the longitudinal plane, as an independent check of the solver.
//!
//! It takes a machine and the shapes to `start` from, and shares no kernel with the solver. Once a turn,
//! the `tracker` lays each `bunch` on a `grid`, finds its own `wake` and the fields of the `resonators`
//! with their `rf_loop`, and then kicks and drifts its `particles`. The `analysis` follows the records.

pub mod analysis;
mod bunch;
mod grid;
mod particles;
mod resonators;
mod rf_loop;
pub mod start;
mod tracker;
mod wake;

pub use bunch::Moments;
pub use tracker::{Options, Tracker, bytes};
