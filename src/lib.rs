//! Parameter scans and optimisation of bunch trains in storage rings with harmonic cavities.
//!
//! A [`Spec`] is read from YAML. It can be solved at one point, or run as a scan or a search into a
//! folder of [`Results`], whose Parquet files open as a [`Table`].
//!
//! ```
//! use bunchscan::Spec;
//!
//! let overrides = ["cavities.hhc.detuning=250.2 kHz".into()];
//! let spec = Spec::load("scans/machines/als-u.yaml", &overrides)?;
//! let point = spec.solve();
//! assert_eq!(point.text("status", 0), Some("converged"));
//! assert!((point.column("lengthening_mean")?[0] - 4.084).abs() < 1e-3);
//! # Ok::<(), bunchscan::Error>(())
//! ```

#![warn(missing_docs)]

mod checksum;
mod cli;
mod columns;
#[cfg(test)]
mod documented;
mod equilibrium;
mod error;
mod machine;
mod metrics;
mod numerics;
mod open;
#[cfg(feature = "python")]
mod python;
mod report;
mod scattering;
mod settings;
mod spec;
mod stability;
mod store;
mod study;
mod tracking;
mod units;

pub use cli::command_line;
pub use error::Error;
pub use spec::Spec;
pub use store::Table;
pub use study::Results;
