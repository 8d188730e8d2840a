//! Whether a beam stays on a finished equilibrium.

pub mod loop_gain;
