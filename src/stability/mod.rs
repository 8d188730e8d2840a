//! Whether a beam stays on a finished equilibrium. `docs/stability.md` gives the method.
//!
//! The `loop_gain` is the static limit. `growth` compares one `spectrum` with the next. For each,
//! the answer of each `bunch` to a field goes into the determinant of the `ring`, whose `roots` are
//! counted and found. `motion` names them.

mod bunch;

pub mod growth;
pub mod loop_gain;
mod motion;
mod resolution;
mod ring;
mod roots;
mod spectrum;
#[cfg(test)]
mod tests;
