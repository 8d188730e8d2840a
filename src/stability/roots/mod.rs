//! The rightmost roots of a function that is analytic, and real on the real axis.
//!
//! The argument principle gives the `count` to the right of a line. The `search` moves that line, and
//! `polish`es guesses from its phase and its `contour` integrals, until it holds every root that was
//! counted. For a function that differs only a little, a `recount` is quick, and a `secant` moves a root.

pub mod contour;
pub mod count;
pub mod polish;
pub mod recount;
pub mod search;
pub mod secant;
