//! Moves a bunch's log density from the equilibrium's mesh to one that spans just that bunch.

use crate::numerics::mesh::Mesh;

/// The weights of Lagrange's polynomial through eight even nodes, in barycentric form: `±C(7, i)/7!`.
const WEIGHTS: [f64; 8] = [-1.0, 7.0, -21.0, 35.0, -35.0, 21.0, -7.0, 1.0];
const FACTORIAL: f64 = 5040.0;

/// The outermost places, in nodes, at which the logs reach about this level. Where a profile ends needs
/// no more digits than that, so long as it moves smoothly with the bunch.
pub fn edges(logs: &[f64], level: f64) -> [f64; 2] {
    let first = logs.iter().position(|&log| log > level).unwrap_or(0);
    let last = logs.iter().rposition(|&log| log > level).unwrap_or(0);
    let beyond = |inside: usize, outside: Option<&f64>| {
        outside.map_or(0.0, |outside| {
            ((logs[inside] - level) / (logs[inside] - outside)).clamp(0.0, 1.0)
        })
    };
    [
        first as f64 - beyond(first, logs[..first].last()),
        last as f64 + beyond(last, logs.get(last + 1)),
    ]
}

/// The values at these places, which are counted in their own nodes. Each comes from the polynomial
/// through the eight nearest values.
pub fn resample(values: &[f64], places: Mesh) -> Vec<f64> {
    let value = |node: usize| {
        let place = places.at(node as f64);
        let first = (place as usize).saturating_sub(3).min(values.len() - 8);
        // Each value is multiplied by its place's distance from all other nodes.
        let mut sum = 0.0;
        let mut product = 1.0;
        let mut distance = place - first as f64;
        for (value, weight) in values[first..first + 8].iter().zip(WEIGHTS) {
            sum = sum * distance + weight * value * product;
            product *= distance;
            distance -= 1.0;
        }
        sum * FACTORIAL.recip()
    };
    (0..places.nodes).map(value).collect()
}
