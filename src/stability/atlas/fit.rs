//! Chooses the bunches whose responses are solved, and fits the basis to them by least squares.
//!
//! Each chosen bunch counts for all that are nearest to it. So the fit's errors cancel in a sum over
//! the ring, and within the band of the poles it stays close to a real mixture of bunches. An exact
//! interpolation would give some of them a negative charge, which looks like an instability.

use nalgebra::DMatrix;

use super::basis::Basis;
use crate::stability::bunch::features::Features;

/// So many bunches are solved besides the nodes of the basis. Those lie at the rim, and these fill it in.
const FURTHER_BUNCHES: usize = 10;

pub struct Fit {
    pub basis: Basis,
    /// The places of the chosen bunches among the candidates.
    pub chosen: Vec<usize>,
    /// Turns a row of values at the chosen bunches into the factors of the basis.
    pub projection: DMatrix<f64>,
}

impl Fit {
    /// There is none if the candidates are too unlike.
    pub fn of(candidates: &[Features]) -> Option<Self> {
        let (basis, mut chosen) = Basis::select(candidates)?;
        // For each candidate, the square of its distance from the nearest chosen bunch, and which that is.
        let mut nearest = vec![(f64::INFINITY, 0); candidates.len()];
        let nodes = chosen.len();
        for place in 0..nodes + FURTHER_BUNCHES {
            if place >= nodes {
                let furthest =
                    (0..nearest.len()).max_by(|&a, &b| nearest[a].0.total_cmp(&nearest[b].0))?;
                chosen.push(furthest);
            }
            for (nearest, own) in nearest.iter_mut().zip(candidates) {
                let distance = (own.0 - candidates[chosen[place]].0).norm_squared();
                if distance < nearest.0 {
                    *nearest = (distance, place);
                }
            }
        }
        let mut counts = vec![0.0_f64; chosen.len()];
        nearest.iter().for_each(|&(_, place)| counts[place] += 1.0);
        let roots = DMatrix::from_diagonal(
            &counts
                .iter()
                .map(|count| count.sqrt())
                .collect::<Vec<_>>()
                .into(),
        );
        let features: Vec<Features> = chosen.iter().map(|&index| candidates[index]).collect();
        let (orthogonal, triangle) = (&roots * basis.values(&features).transpose()).qr().unpack();
        let projection = triangle
            .solve_upper_triangular(&(orthogonal.transpose() * roots))?
            .transpose();
        Some(Self {
            basis,
            chosen,
            projection,
        })
    }
}
