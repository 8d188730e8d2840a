//! What can be said of a spec before it is run: the values that are `derived` from it, and its `cost`.

mod cost;
mod derived;

pub use cost::Cost;
pub use derived::Derived;
