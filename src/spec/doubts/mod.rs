//! What is allowed in a spec, but is more often a slip. Each doubt becomes a warning.
//!
//! `numbers` looks at values as they were typed, beside the `ranges` that rings have. `machine`
//! looks at what they describe.

mod machine;
mod numbers;
mod ranges;

pub use machine::of_machine;
pub use numbers::{Layer, of_numbers};
