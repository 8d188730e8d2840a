//! The density, voltage and potential along each bunch.

use super::bunch::bucket_column;
use super::peaks::Peaks;
use crate::columns::Column;
use crate::equilibrium::{Density, Equilibrium};
use crate::numerics::mesh::Interpolant;
use crate::units::Unit;

/// The solver's mesh is too coarse to draw, so it is subdivided until it has this many intervals.
const FEWEST_INTERVALS: usize = 96;

pub fn columns() -> Vec<Column> {
    vec![
        bucket_column(),
        Column::new(
            "z_m",
            Unit::Length,
            "Lag behind the bucket's reference particle; the head has z < 0",
        ),
        Column::new(
            "density_per_m",
            Unit::PerLength,
            "Line density ρ, which integrates to 1",
        ),
        Column::new(
            "voltage_v",
            Unit::Voltage,
            "Total voltage: main RF, cavities and wakes, before the energy loss is taken off",
        ),
        Column::new(
            "potential",
            Unit::Number,
            "Potential above the bottom of the well, in units of the bunch's temperature: \
             ln(max ρ/ρ)",
        ),
    ]
}

/// Appends a row for every node of every bunch, with the values of [`columns`]. Returns how many.
pub fn rows(equilibrium: &Equilibrium, values: &mut Vec<f64>) -> usize {
    let machine = equilibrium.machine();
    let mut density = Density::default();
    let before = values.len();
    let spread_ratios: Vec<f64> = equilibrium
        .bunches()
        .map(|bunch| bunch.spread_ratio)
        .collect();
    for (index, &bucket) in machine.fill.buckets().iter().enumerate() {
        equilibrium.read_density(index % machine.fill.period(), &mut density);
        let Density { mesh, logs } = &density;
        let division = FEWEST_INTERVALS.div_ceil(mesh.nodes - 1);
        // The voltage follows from the slope of the log density, by Haïssinski's equation.
        let per_slope = spread_ratios[index % spread_ratios.len()].powi(2)
            / (machine.ring.response() * mesh.step);
        let height = Peaks::of(logs).height;
        for place in (0..=(mesh.nodes - 1) * division).map(|node| node as f64 / division as f64) {
            let (log, slope) = Interpolant::new(logs, place as usize).at(place);
            values.extend([
                bucket as f64,
                mesh.at(place),
                log.exp(),
                slope * per_slope + machine.ring.energy_loss,
                (height - log).max(0.0),
            ]);
        }
    }
    (values.len() - before) / columns().len()
}
