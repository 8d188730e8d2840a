//! Whether a beam stays on a finished equilibrium. `docs/stability.md` gives the method.
//!
//! The `loop_gain` is the static limit. For the `growth` rates, the rules of the `verdict` compare the
//! `spectrum` of a `problem` at one `resolution` with that at the next, within a bound on the `effort`.
//! In each, the response of each `bunch` to a field goes into the determinant of the `ring`, whose
//! `roots` are counted and found to the right of the bunches' `own_modes`, unless `landau` damping
//! has made those broad. `mode` names the modes. The samples of a point share an `atlas` of responses.
//!
//! The same `rules` give the rates of `numbered` modes, and the same determinant the `coherent` frequency.

pub mod atlas;
mod bunch;
pub mod coherent;
mod effort;
pub mod growth;
mod landau;
pub mod loop_gain;
mod mode;
mod numbered;
mod own_modes;
mod problem;
mod resolution;
mod ring;
mod roots;
mod rules;
mod spectrum;
#[cfg(test)]
mod tests;
mod verdict;
