//! A file that a spec names, once it has been read.

use std::path::PathBuf;
use std::sync::Arc;

use num_complex::Complex64;

use super::input::fill::Readings;
use crate::machine::lattice::{Acceptance, Optics};
use crate::machine::wake::Samples;

#[derive(Debug)]
pub struct Input {
    /// The name under which a results folder keeps its copy. It starts with a hash of the bytes, so
    /// that a changed file makes a changed spec.
    pub stored_name: String,
    pub bytes: Arc<[u8]>,
    pub content: Content,
    /// What is allowed in it, but more often a mistake.
    pub mistakes: Vec<String>,
}

#[derive(Debug)]
pub enum Content {
    /// A file of a spec with variants, with its name as given. Each variant reads it in its own way.
    Unread(PathBuf),
    Fill(Readings),
    Optics(Arc<Optics>),
    Acceptance(Arc<Acceptance>),
    Modes(Vec<Resonance>),
    Wake(Samples<f64>),
    Impedance(Samples<Complex64>),
    /// The real part of an impedance, which the imaginary part's file takes up.
    RealPart(Vec<(f64, f64)>),
}

/// One mode of one cavity, unloaded, in the convention of the spec's entry.
#[derive(Clone, Copy, Debug)]
pub struct Resonance {
    pub frequency: f64,
    pub shunt_impedance: f64,
    pub quality_factor: f64,
}
