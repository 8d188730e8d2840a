//! The bunches of a ring, tied together by the fields that they leave.
//!
//! The `circuit` lists what a field meets on its way, and is `loaded` with the bunches' equations. A
//! `sweep` carries all fields once round, `stretch` by stretch and at several frequencies at a time,
//! and `merging` like bunches shortens it.
//! Many modes make their `passage` through the bunches' `moments`, and in an even fill its `waves` are
//! solved apart. RF `feedback` borders the equations with the revolution `lines` that matter, and so
//! does the `probe` of a mode-0 damper. The result is a small matrix, whose `elimination` gives the
//! `determinant`, and at one of its roots the `signals` of that mode. An `empty_loop` may be unstable
//! with no beam at all.

pub mod circuit;
mod determinant;
mod elimination;
pub mod empty_loop;
pub mod feedback;
pub mod lines;
pub mod loaded;
pub mod merging;
pub mod moments;
mod passage;
pub mod probe;
pub mod signals;
mod stretch;
mod sweep;
mod waves;
