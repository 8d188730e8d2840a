//! A file that a spec names, once it has been read.

use num_complex::Complex64;

use super::measured::Readings;
use crate::machine::wake::Samples;

#[derive(Debug)]
pub struct Input {
    /// Where a results folder keeps its copy. It starts with a hash of the bytes, so that a changed
    /// file makes a changed spec.
    pub stored_name: String,
    pub bytes: Vec<u8>,
    pub content: Content,
}

#[derive(Debug)]
pub enum Content {
    Fill(Readings),
    Wake(Samples<f64>),
    Impedance(Samples<Complex64>),
}
