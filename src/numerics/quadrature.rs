//! Integrals over one cell of a mesh, and the weights of the nodes around it.

use super::mesh::CARDINALS;

/// The lower half of the 8-point Gauss–Legendre rule on [0, 1].
const GAUSS: [(f64, f64); 4] = [
    (0.019855071751231912, 0.05061426814518853),
    (0.10166676129318664, 0.11119051722668721),
    (0.2372337950418355, 0.15685332293894344),
    (0.4082826787521751, 0.18134189168918083),
];

/// Places and weights on [0, 1], from the Gauss rule on each of so many equal pieces.
pub fn quadrature(pieces: usize) -> impl Iterator<Item = (f64, f64)> {
    let rule = GAUSS
        .into_iter()
        .flat_map(|(place, weight)| [(place, weight), (1.0 - place, weight)]);
    (0..pieces).flat_map(move |piece| {
        rule.clone().map(move |(place, weight)| {
            (
                (piece as f64 + place) / pieces as f64,
                weight / pieces as f64,
            )
        })
    })
}

/// The weights of eight nodes in the polynomial through them, at a fraction of the middle cell.
pub fn cardinals(place: f64) -> [f64; 8] {
    CARDINALS.map(|terms| terms.iter().rev().fold(0.0, |sum, term| sum * place + term))
}
