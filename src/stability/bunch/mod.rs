//! How a bunch answers to a change in the fields that it finds, at any complex frequency.
//!
//! Bunches with similar `features` form `groups`, each with one mean `profile` by `resampling`. Its
//! `polynomials` and `own_wake` turn the linearised `vlasov` equation into a large matrix. In a `pack` of
//! vector lanes, `folding` leaves the equation of its `first_level`, which gives the `response`. A
//! `reduction` to the few directions that the fields reach leaves a small matrix, which shows where
//! the `poles` are. The roots of a bunch that is `alone` make them exact, and complete. The
//! `microwave` threshold tells how high a degree a bunch needs.

pub mod alone;
pub mod features;
mod first_level;
pub mod folding;
pub mod groups;
pub mod microwave;
mod own_wake;
pub mod pack;
pub mod poles;
pub mod polynomials;
pub mod profile;
mod reduction;
mod resampling;
pub mod response;
pub mod vlasov;
