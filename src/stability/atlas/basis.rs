//! A few smooth functions of a bunch's features, which span any other over the bunches of the samples.
//!
//! They are Newton's basis for a Gaussian kernel. Its nodes are chosen one by one where the power
//! function, which bounds what the basis cannot hold, is largest (De Marchi, Schaback and Wendland, Adv.
//! Comput. Math. 23, 317). That is a Cholesky factorisation of the kernel's matrix with pivoting.

use nalgebra::DMatrix;

use crate::stability::bunch::features::Features;

/// The width of the kernel, in features. It and the powers below gave the least error for their cost,
/// on samples of ALS-U with and without heavy guards.
const CORRELATION: f64 = 0.4;
/// Nodes are added until the power function is below this for every candidate. If that takes more than
/// the most, the bunches are too unlike.
const AIMED_POWER: f64 = 2.5e-4;
const MOST_NODES: usize = 40;
/// Other bunches may lie further out. The mean of their power function, by charge, must stay below this.
const ALLOWED_POWER: f64 = 3e-4;

pub struct Basis {
    nodes: Vec<Features>,
    /// The inverse of the Cholesky factor.
    inverse: DMatrix<f64>,
}

fn kernel(a: Features, b: Features) -> f64 {
    (-0.5 / (CORRELATION * CORRELATION) * (a.0 - b.0).norm_squared()).exp()
}

impl Basis {
    /// Returns it with the places of its nodes among the candidates.
    pub fn select(candidates: &[Features]) -> Option<(Self, Vec<usize>)> {
        // The square of the power function, and Newton's basis, at every candidate.
        let mut left = vec![1.0; candidates.len()];
        let mut basis: Vec<Vec<f64>> = Vec::new();
        let mut chosen = Vec::new();
        loop {
            let worst = (0..left.len()).max_by(|&a, &b| f64::total_cmp(&left[a], &left[b]))?;
            let power = left[worst].sqrt();
            if power < AIMED_POWER || power.is_nan() {
                break;
            } else if chosen.len() == MOST_NODES {
                return None;
            }
            let mut next: Vec<f64> = candidates
                .iter()
                .map(|&own| kernel(own, candidates[worst]))
                .collect();
            for earlier in &basis {
                let overlap = earlier[worst];
                next.iter_mut()
                    .zip(earlier)
                    .for_each(|(value, earlier)| *value -= overlap * earlier);
            }
            for (value, left) in next.iter_mut().zip(&mut left) {
                *value /= power;
                *left -= *value * *value;
            }
            basis.push(next);
            chosen.push(worst);
        }
        let count = chosen.len();
        let factor = DMatrix::from_fn(count, count, |node, function| basis[function][chosen[node]]);
        let found = Self {
            nodes: chosen.iter().map(|&index| candidates[index]).collect(),
            inverse: factor.solve_lower_triangular(&DMatrix::identity(count, count))?,
        };
        Some((found, chosen))
    }

    /// The value of each function, in a column for each bunch.
    pub fn values(&self, bunches: &[Features]) -> DMatrix<f64> {
        &self.inverse
            * DMatrix::from_fn(self.nodes.len(), bunches.len(), |node, bunch| {
                kernel(self.nodes[node], bunches[bunch])
            })
    }

    /// Whether bunches with these values, and these charges, lie near enough to the nodes.
    pub fn holds(&self, values: &DMatrix<f64>, charges: &[f64]) -> bool {
        let columns = values.as_slice().chunks_exact(self.nodes.len());
        let powers = columns.map(|column| {
            (1.0 - column.iter().map(|value| value * value).sum::<f64>())
                .abs()
                .sqrt()
        });
        let total: f64 = powers
            .zip(charges)
            .map(|(power, charge)| power * charge)
            .sum();
        total < ALLOWED_POWER * charges.iter().sum::<f64>()
    }
}
