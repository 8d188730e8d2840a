//! A bunch's density on a mesh that spans just that bunch.

use super::resampling::{edges, resample};
use crate::equilibrium::{Bunch, Density, Model};
use crate::numerics::mesh::Mesh;

/// A bunch ends where its density, times its length, has fallen to the exponential of this.
const EDGE: f64 = -16.5;
/// A profile has so many more samples than the mesh has nodes, since they do not fall on those. It
/// takes no more than `MOST_NODES` of them into account, which is ample for degree 96.
const EXTRA_SAMPLES: usize = 8;
const MOST_NODES: usize = 400;

/// The density of one bunch, or the mean density of several.
#[derive(Clone, Debug)]
pub struct Profile {
    /// The log density at even steps from one edge to the other.
    pub logs: Vec<f64>,
    pub width: f64,
    pub charge_ratio: f64,
    /// Its energy spread over the ring's at zero current.
    pub spread_ratio: f64,
}

impl Profile {
    pub fn new(bunch: &Bunch, Density { mesh, logs }: &Density) -> Self {
        let samples = EXTRA_SAMPLES + mesh.nodes.min(MOST_NODES);
        let edges = edges(logs, EDGE - bunch.length.ln());
        Self {
            logs: resample(logs, Mesh::over(edges, samples)),
            width: (edges[1] - edges[0]) * mesh.step,
            charge_ratio: bunch.charge_ratio,
            spread_ratio: bunch.spread_ratio,
        }
    }

    /// `μ` of this bunch.
    pub fn response(&self, model: &Model) -> f64 {
        model.response / self.spread_ratio.powi(2)
    }

    /// The bunch's rms length and its highest density.
    pub fn length_and_peak(&self) -> (f64, f64) {
        let step = self.width / (self.logs.len() - 1) as f64;
        let moment = |power: i32| {
            let terms = (0..).zip(&self.logs);
            terms
                .map(|(node, log)| log.exp() * f64::from(node).powi(power))
                .sum::<f64>()
        };
        let [total, first, second] = [0, 1, 2].map(moment);
        let highest = self.logs.iter().copied().fold(f64::MIN, f64::max);
        (
            step * (second / total - (first / total).powi(2)).sqrt(),
            highest.exp() / (total * step),
        )
    }

    pub fn move_towards(&mut self, other: &Self, fraction: f64) {
        self.logs
            .iter_mut()
            .zip(&other.logs)
            .for_each(|(own, other)| *own += fraction * (other - *own));
        self.width += fraction * (other.width - self.width);
        self.charge_ratio += fraction * (other.charge_ratio - self.charge_ratio);
        self.spread_ratio += fraction * (other.spread_ratio - self.spread_ratio);
    }
}
