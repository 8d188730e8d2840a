mod equilibrium;
mod error;
mod machine;
mod metrics;
mod spec;
mod units;

pub use error::Error;
pub use spec::Spec;
