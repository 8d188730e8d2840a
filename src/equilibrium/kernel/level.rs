//! The level of a log density: the constant that makes the density integrate to 1.
//!
//! A wake is causal, so once the level is given a bunch can be built up from head to tail. A level
//! that is slightly wrong gives the right shape for a slightly wrong charge. The derivative in the
//! level corrects the form factors for that, which eliminates it from Newton's system.

use pulp::Simd;

use super::bunches::Bunches;
use super::tables::Tables;
use crate::numerics::lanes::{Lanes, Row};

/// A wrong level may change a bunch's own part of its log density by this much, since the correction
/// for it leaves the square. The log of its charge may then be off by a value within these bounds.
const MOST_OWN_ERROR: f64 = 0.1;
const LOG_CHARGE_BOUNDS: [f64; 2] = [0.02, 20.0];
/// If the log of a bunch's charge is off by more than this, the search for its level starts afresh.
const FAR_OFF: f64 = 3.0;
/// The least derivative of that log in the level that a step assumes, which bounds the step.
const LEAST_RATE: f64 = 0.02;
/// Within this distance of 1, three terms of its series give a log to 2e-6.
const NEAR_ONE: f64 = 0.05;

/// The integrals of one block of bunches, at given levels.
#[derive(Clone, Debug, Default)]
pub struct Sums {
    /// The sum of the weights, then the two parts of each mode's form factor.
    pub values: Vec<Row>,
    /// The derivatives of the sums in the level, and then in each part of each field, times the
    /// charge ratio.
    pub tangents: Vec<Row>,
}

impl Sums {
    pub fn resize(&mut self, width: usize) {
        self.values.resize(width, Row::default());
        self.tangents.resize(width * width, Row::default());
    }

    /// Whether the first so many lanes are near enough to their charge. `strength` is about the
    /// size of a bunch's own part in its log density.
    #[inline(always)]
    pub fn is_level(&self, lanes: usize, strength: f64) -> bool {
        let mut level = true;
        let allowed = (MOST_OWN_ERROR / strength)
            .clamp(LOG_CHARGE_BOUNDS[0], LOG_CHARGE_BOUNDS[1])
            .exp();
        for &sum in &self.values[0].0[..lanes] {
            level &= (sum < allowed) & (sum * allowed > 1.0);
        }
        level
    }

    /// Takes a Newton step in each level. With `restart` one that is far off goes back to its value
    /// without the own wake, because the sums then say nothing useful.
    #[cold]
    pub fn relevel(
        &self,
        levels: &mut [f64],
        ratios: &Row,
        restart: Option<(&Tables, &[Row], &Row)>,
    ) {
        for (lane, level) in levels.iter_mut().enumerate() {
            let sum = self.values[0].0[lane];
            let log_sum = sum.ln();
            *level = match restart {
                Some((tables, fields, scales)) if log_sum.is_nan() || log_sum.abs() >= FAR_OFF => {
                    bare_level(tables, fields, scales, lane)
                }
                _ => {
                    let rate = (self.tangents[0].0[lane] / (ratios.0[lane] * sum)).max(LEAST_RATE);
                    *level - (log_sum / rate).clamp(-1.0 - log_sum.abs(), 1.0 + log_sum.abs())
                }
            };
        }
    }

    /// Stores the form factors at the right charge, and their derivatives at constant charge. With `N` the
    /// sum of the weights, and a prime for the derivative in the level:
    ///
    /// ```text
    /// F = X/N + (X′/N′ − X/N)(1/N − 1),   ∂level/∂P = −(∂N/∂P)/N′,   S = (∂X/∂P + X′ ∂level/∂P)/N
    /// ```
    #[inline(always)]
    pub fn store<S: Simd>(
        &self,
        simd: S,
        width: usize,
        block: usize,
        strength: f64,
        bunches: &mut Bunches,
    ) {
        let values = &self.values[..width];
        let tangents = &self.tangents[..width * width];
        let parts = width - 1;
        let forms = &mut bunches.forms.block_mut(block)[..parts];
        let slopes = &mut bunches.slopes.block_mut(block)[..parts * parts];
        let level_slopes = &mut bunches.level_slopes.block_mut(block)[..parts];
        let mut scales = Row::default();
        let one = Lanes::splat(simd, 1.0);
        let mut drift = Lanes::splat(simd, 0.0);
        for vector in 0..bunches.train.layout.vectors::<S>() {
            let sum = values[0].get(simd, vector);
            let ratio = bunches.temperatures.own_ratios[block].get(simd, vector);
            let scale = one / (sum * ratio);
            let per_level = one / tangents[0].get(simd, vector);
            let normaliser = scale * ratio;
            let log_sum = log_near_one(sum);
            scales.set(vector, scale);
            for part in 0..parts {
                let form = values[1 + part].get(simd, vector) * normaliser;
                let per_charge = tangents[1 + part].get(simd, vector) * per_level;
                forms[part].set(vector, form.plus(per_charge - form, normaliser - 1.0));
                let per_field = tangents[(1 + part) * width].get(simd, vector);
                level_slopes[part].set(vector, -per_field * per_level);
            }
            bunches.normalisers[block].set(vector, normaliser);
            bunches.level_steps[block].set(vector, -log_sum * sum * ratio * per_level);
            drift = drift.max(log_sum.abs());
        }
        for (part, slopes) in slopes.chunks_exact_mut(parts.max(1)).enumerate() {
            for (cause, slope) in slopes.iter_mut().enumerate() {
                let direct = &tangents[(1 + cause) * width + 1 + part];
                for vector in 0..bunches.train.layout.vectors::<S>() {
                    let per_level = tangents[1 + part].get(simd, vector);
                    let level = level_slopes[cause].get(simd, vector);
                    let whole = direct.get(simd, vector).plus(per_level, level);
                    slope.set(vector, whole * scales.get(simd, vector));
                }
            }
        }
        bunches.defect = bunches.defect.max(drift.largest() * strength);
    }
}

#[inline(always)]
fn log_near_one<S: Simd>(value: Lanes<S>) -> Lanes<S> {
    let excess = value - 1.0;
    if excess.abs().largest() < NEAR_ONE {
        excess
            * value
                .all(1.0)
                .minus(excess, value.all(0.5).plus_scaled(excess, -1.0 / 3.0))
    } else {
        value.ln()
    }
}

fn bare_level(tables: &Tables, fields: &[Row], scales: &Row, lane: usize) -> f64 {
    let log = |(index, common): (usize, &f64)| {
        let found = tables.nodes[index * fields.len() / 2..]
            .iter()
            .flat_map(|node| node.found);
        scales.0[lane] * common
            + found
                .zip(fields)
                .map(|(found, field)| found * field.0[lane])
                .sum::<f64>()
    };
    let logs = tables.common.iter().enumerate().map(log);
    let top = logs.clone().fold(f64::MIN, f64::max);
    -top - logs.map(|log| (log - top).exp()).sum::<f64>().ln()
}
