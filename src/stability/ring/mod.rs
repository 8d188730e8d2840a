//! The bunches of a ring, tied together by the fields that they leave.
//!
//! The `circuit` lists what a field meets on its way. A `sweep` carries all fields once round, at
//! several frequencies at a time. With the generators' `feedback`, that gives
//! a small matrix, whose `determinant` vanishes at the ring's modes.

pub mod circuit;

pub mod determinant;
pub mod feedback;
mod sweep;
