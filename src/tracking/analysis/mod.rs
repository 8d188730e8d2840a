//! What the records of a tracking say: the rate of its `linear` stage, by a `fit`, and its `ending`.
//!
//! All of it works in a fixed amount of memory, however many turns there are.

mod ending;
mod fit;
mod linear;

pub use ending::{Ending, Means};
pub use linear::{LinearStage, Rate};
