//! How a bunch answers to a change in the fields that it finds, at any complex frequency.
//!
//! Similar bunches form `groups`, each with one mean shape. Its `polynomials` turn the linearised
//! `vlasov` equation into a large matrix, whose `levels` fold up into the `response`. A
//! `reduction` to the few directions that the fields reach leaves a small matrix, which shows where
//! the `poles` are. The roots of a bunch that is `alone` make them exact, and complete. The
//! `microwave` threshold tells how high a degree a bunch needs.

pub mod alone;
pub mod groups;
mod levels;
pub mod microwave;
pub mod poles;
pub mod polynomials;
mod reduction;
pub mod response;
pub mod vlasov;
