//! Numerical tools that know no physics.
//!
//! A `mesh` has evenly spaced nodes, with interpolation and `quadrature` between them. `lanes` and
//! `complex_lanes` do arithmetic on several numbers at once, in either `real` precision, and
//! `slices` on whole lists of them.

pub mod complex_lanes;
pub mod lanes;
pub mod mesh;
pub mod quadrature;
pub mod real;
pub mod slices;
