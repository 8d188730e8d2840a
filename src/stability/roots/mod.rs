//! The rightmost roots of a function that is analytic, and real on the real axis.
//!
//! The argument principle gives the `count` to the right of a line. The `search` moves that line,
//! and `polish`es guesses from it, until it holds every root that was counted.

pub mod count;
pub mod polish;
pub mod search;
