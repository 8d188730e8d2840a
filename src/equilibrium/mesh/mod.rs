//! The nodes on which all bunches are sampled, and whether they suffice.
//!
//! After Newton's method has converged on some `nodes`, one sweep takes the bunches' `moments` and
//! spectra, and `bucket_edge` looks at what lies `outside` the ends. `fit` judges the mesh from the
//! two, and proposes a better one within the `limits`. Outside lie also the `barriers` of the
//! bucket. Both they and the peaks are `summits` between nodes.

pub mod barriers;
pub mod bucket_edge;
pub mod fit;
pub mod limits;
pub mod moments;

pub mod outside;
mod summits;
