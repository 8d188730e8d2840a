//! A wake's kernel as a causal part and a small rest.
//!
//! The kernel reaches a few nodes ahead, because it interpolates. Extrapolating to those nodes
//! instead gives a causal one. What that leaves is small on a smooth bunch.

use crate::machine::Convolution;
use crate::numerics::real::Real;

/// The nodes that the extrapolation rests on.
pub const ORDER: usize = 4;
/// The lagged kernel has so many zeros at each end, so that neighbouring nodes can sum over the same rows.
pub const PADDING: usize = 3;

/// The own part of a log density per weight and charge ratio, as two kernels. Both run from the
/// head to the tail.
#[derive(Clone, Debug, Default)]
pub struct Split<T> {
    /// The part of the wake's integral that ends at the node itself.
    pub causal: Vec<T>,
    /// The part of the wake's integral that starts `ORDER − 1` nodes before the node, with its padding.
    pub lagged: Vec<T>,
}

impl Split<f64> {
    pub fn cast<T: Real>(&self) -> Split<T> {
        let cast = |values: &[f64]| {
            values
                .iter()
                .map(|&value| T::of(if value.abs() > T::TINY { value } else { 0.0 }))
                .collect()
        };
        Split {
            causal: cast(&self.causal),
            lagged: cast(&self.lagged),
        }
    }

    /// `strength` is `μ q` of an average bunch.
    pub fn of(convolution: &Convolution, strength: f64) -> Self {
        let (ahead, behind) = convolution.weights.split_at(convolution.weights.len() / 2);
        let mut causal: Vec<f64> = behind
            .iter()
            .rev()
            .map(|weight| -strength * weight)
            .collect();
        let mut lagged = vec![0.0; ORDER];
        let last = causal.len() - 1;
        for (distance, weight) in (1..=convolution.reach).zip(ahead.iter().rev()) {
            // A kernel that goes on ahead is only followed nearby, and along a line.
            let place = distance as f64;
            let (order, fraction) = if convolution.reach > 3 {
                (2, (-place * place / 36.0).exp())
            } else {
                (ORDER, 1.0)
            };
            for node in 0..order {
                let others = (0..order).filter(|&other| other != node);
                let cardinal: f64 = others
                    .map(|other| (place + other as f64) / (other as f64 - node as f64))
                    .product();
                causal[last - node] -= strength * weight * fraction * cardinal;
                lagged[ORDER - 1 - node] += strength * weight * fraction * cardinal;
            }
            lagged.push(-strength * weight);
        }
        let lagged = [&[0.0; PADDING][..], &lagged, &[0.0; PADDING]].concat();
        Self { causal, lagged }
    }
}
