//! The ways to a start from which Newton's method converges.
//!
//! A `branch` is followed from a `warm_start` that neighbouring points predict, from the
//! `even_fill` of the same ring, or from `zero_current`, which may lead past a `fold`. Where a held
//! cavity is in doubt, `voltage_limit` tunes it in to find whether the beam can induce its voltage.

pub mod branch;
pub mod even_fill;
pub mod fold;
pub mod voltage_limit;
pub mod warm_start;
pub mod zero_current;
