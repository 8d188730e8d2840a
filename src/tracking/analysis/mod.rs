//! What the records of a tracking say: the rate of its `linear` stage or of a `ripple`, by a `fit`, and its `ending`.
//!
//! All of it works in a fixed amount of memory, however many turns there are.

mod ending;
mod fit;
mod linear;
mod ripple;

pub use ending::{Ending, Means};
pub use linear::{LinearStage, Rate};
pub use ripple::Ripple;
