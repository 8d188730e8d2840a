//! The evenly spaced nodes that all bunches share, and interpolation between them.

use num_complex::Complex64;

use super::lanes::TAG;

/// The fewest nodes that interpolation and the checks of resolution can work with.
pub const MIN_NODES: usize = 16;
/// The most nodes that a mesh may have.
pub const MAX_NODES: usize = 4096;
const _: () = assert!(
    MAX_NODES as u64 <= TAG + 1,
    "every node's number must fit in a tag"
);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mesh {
    pub start: f64,
    pub step: f64,
    pub nodes: usize,
}

impl Mesh {
    pub fn over([start, end]: [f64; 2], nodes: usize) -> Self {
        Self {
            start,
            step: (end - start) / (nodes - 1) as f64,
            nodes,
        }
    }

    /// The position of a node, or of a place between two.
    pub fn at(&self, node: f64) -> f64 {
        self.start + self.step * node
    }

    pub fn span(&self) -> f64 {
        self.step * (self.nodes - 1) as f64
    }

    /// Estimates the half width of the bunch that the mesh was fitted to. The mesh spans 13 rms
    /// lengths.
    pub fn bunch_scale(&self) -> f64 {
        self.span() / 8.0
    }

    pub fn window(&self) -> [f64; 2] {
        [self.start, self.start + self.span()]
    }

    /// `e^(rate z)` at each node.
    pub fn waves(&self, rate: Complex64) -> impl Iterator<Item = Complex64> + use<> {
        let factor = (rate * self.step).exp();
        std::iter::successors(Some((rate * self.start).exp()), move |wave| {
            Some(wave * factor)
        })
        .take(self.nodes)
    }
}

impl std::fmt::Display for Mesh {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let [start, end] = self.window().map(|metres| 1e3 * metres);
        write!(
            formatter,
            "{} nodes from {start:.2} to {end:.2} mm",
            self.nodes
        )
    }
}

/// The Lagrange polynomials of the nodes −3 to 4, lowest power first.
pub const CARDINALS: [[f64; 8]; 8] = {
    let mut all = [[0.0; 8]; 8];
    let mut index = 0;
    while index < 64 {
        let node = index / 8;
        let other = index % 8;
        if other == 0 {
            all[node][0] = 1.0;
        }
        // Multiplies by (t − t_other)/(t_node − t_other).
        let mut power = if node == other { 0 } else { 8 };
        while power > 0 {
            power -= 1;
            let below = if power > 0 { all[node][power - 1] } else { 0.0 };
            all[node][power] =
                (below - (other as f64 - 3.0) * all[node][power]) / (node as f64 - other as f64);
        }
        index += 1;
    }
    all
};

/// The polynomial through the eight values nearest to one cell of the mesh.
pub struct Interpolant {
    terms: [f64; 8],
    origin: f64,
}

impl Interpolant {
    pub fn new(values: &[f64], cell: usize) -> Self {
        let first = cell.saturating_sub(3).min(values.len() - 8);
        let mut terms = [0.0; 8];
        for (value, cardinal) in values[first..first + 8].iter().zip(&CARDINALS) {
            terms
                .iter_mut()
                .zip(cardinal)
                .for_each(|(term, factor)| *term += value * factor);
        }
        Self {
            terms,
            origin: (first + 3) as f64,
        }
    }

    /// The outermost places, in nodes, at which the values reach this level.
    pub fn edges(values: &[f64], level: f64) -> [f64; 2] {
        let first = values.iter().position(|&value| value > level).unwrap_or(0);
        let last = values.iter().rposition(|&value| value > level).unwrap_or(0);
        [
            Self::crossing(values, level, first, first.saturating_sub(1)),
            Self::crossing(values, level, last, (last + 1).min(values.len() - 1)),
        ]
    }

    /// Finds where the values cross the level, between a node above it and its neighbour.
    fn crossing(values: &[f64], level: f64, inside: usize, outside: usize) -> f64 {
        let curve = Self::new(values, inside.min(outside));
        let mut inside = inside as f64;
        let mut outside = outside as f64;
        for _ in 0..4 {
            let middle = 0.5 * (inside + outside);
            *(if curve.at(middle).0 > level {
                &mut inside
            } else {
                &mut outside
            }) = middle;
        }
        (0..3).fold(0.5 * (inside + outside), |place, _| {
            let (value, slope) = curve.at(place);
            (place - (value - level) / slope)
                .max(inside.min(outside))
                .min(inside.max(outside))
        })
    }

    /// The value and the slope per node, at a place that is counted in nodes.
    #[inline]
    pub fn at(&self, place: f64) -> (f64, f64) {
        let ([value], [slope]) = self.at_each([place]);
        (value, slope)
    }

    #[inline]
    pub fn at_each<const N: usize>(&self, places: [f64; N]) -> ([f64; N], [f64; N]) {
        let (mut values, mut slopes) = ([self.terms[7]; N], [0.0; N]);
        for term in self.terms[..7].iter().rev() {
            for ((value, slope), place) in values.iter_mut().zip(&mut slopes).zip(&places) {
                (*value, *slope) = (
                    *value * (place - self.origin) + term,
                    *slope * (place - self.origin) + *value,
                );
            }
        }
        (values, slopes)
    }
}
