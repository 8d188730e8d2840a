//! The evenly spaced nodes that all bunches share, and interpolation between them.

use num_complex::Complex64;

/// The fewest nodes that interpolation and the checks of resolution can work with.
pub const MIN_NODES: usize = 16;
/// The most nodes that a mesh may have.
pub const MAX_NODES: usize = 4096;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mesh {
    pub start: f64,
    pub step: f64,
    pub nodes: usize,
}

impl Mesh {
    pub fn over([start, end]: [f64; 2], nodes: usize) -> Self {
        Self { start, step: (end - start) / (nodes - 1) as f64, nodes }
    }

    /// The position of a node, or of a place between two.
    pub fn at(&self, node: f64) -> f64 {
        self.start + self.step * node
    }

    pub fn span(&self) -> f64 {
        self.step * (self.nodes - 1) as f64
    }

    pub fn window(&self) -> [f64; 2] {
        [self.start, self.start + self.span()]
    }

    /// `e^(rate z)` at each node.
    pub fn waves(&self, rate: Complex64) -> impl Iterator<Item = Complex64> + use<> {
        let factor = (rate * self.step).exp();
        std::iter::successors(Some((rate * self.start).exp()), move |wave| Some(wave * factor)).take(self.nodes)
    }
}

/// The value and the slope, per node, of the polynomial through the eight values nearest to `place`.
pub fn interpolate(values: &[f64], place: f64) -> (f64, f64) {
    const INVERSES: [f64; 7] = [1.0, 0.5, 1.0 / 3.0, 0.25, 0.2, 1.0 / 6.0, 1.0 / 7.0];
    let first = (place as usize).saturating_sub(3).min(values.len() - 8);
    let (mut differences, mut leading) = ([0.0; 8], [0.0; 8]);
    differences.copy_from_slice(&values[first..first + 8]);
    for leading in &mut leading {
        *leading = differences[0];
        differences = std::array::from_fn(|index| differences[(index + 1) % 8] - differences[index]);
    }
    (0..7).rev().fold((leading[7], 0.0), |(value, slope), order| {
        let factor = (place - (first + order) as f64) * INVERSES[order];
        (leading[order] + factor * value, INVERSES[order] * value + factor * slope)
    })
}
