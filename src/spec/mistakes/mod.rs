//! What is allowed in a spec, but is more often a mistake. Each likely mistake becomes a warning.
//!
//! `numbers` looks at values as they were typed, beside the `ranges` that rings have. `machine`
//! and `guards` look at what they describe, and `goal` at what is asked of it.

mod goal;
mod guards;
mod machine;
mod numbers;
mod ranges;

pub use goal::{below_the_floor, of_goal};
pub use guards::{of_guards, overlap};
pub use machine::of_machine;
pub use numbers::{Layer, of_numbers};
