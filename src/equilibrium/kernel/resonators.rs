//! The kernel for machines whose wakes are all modes.
//!
//! A wake is causal, so a bunch's density at a node follows from the nodes before it, once the
//! level of its log is given. One march from head to tail therefore includes the bunch's own wake
//! exactly, and a second carries the derivatives in the level and the fields. The running integral
//! is the trapezium rule with its Euler–Maclaurin end correction, of fourth order.
//!
//! A level that is slightly wrong gives the right shape for a slightly wrong charge. The
//! derivative in the level corrects the form factors for that, which eliminates it from Newton's
//! system.

use nalgebra::{Matrix2, RowVector2};
use num_complex::Complex64;
use pulp::{Simd, WithSimd};

use super::bunches::{Bunches, Inputs, Node, Tables};
use super::lanes::{BLOCK, Lanes, Row};
use crate::equilibrium::model::Model;
use crate::equilibrium::state::State;

/// The most marches that one block gets to find its levels.
const MOST_MARCHES: usize = 24;
/// How many vectors march in step. Each node waits for the one before, and the others fill that
/// time.
const TOGETHER: usize = 4;

#[derive(Clone, Debug, Default)]
pub struct Scratch {
    inputs: Inputs,
    /// The sum of the weights, then the two parts of each mode's form factor.
    sums: Vec<Row>,
    /// The derivatives of those sums: in the level, then in each part of each field.
    tangents: Vec<Row>,
}

/// One pass over every bunch. It fails if some bunch has no level that normalises it.
pub struct ResonatorPass<'a> {
    pub model: &'a Model<'a>,
    pub tables: &'a Tables,
    pub state: &'a mut State,
    pub bunches: &'a mut Bunches,
    pub scratch: &'a mut Scratch,
}

/// The own wake's terms that do not depend on `z`, per charge.
#[derive(Clone, Copy)]
struct Own {
    /// Whether every mode rings, which makes `passed` zero.
    rings: bool,
    /// Of the charge that has passed: `−μ Σ Re(A/κ)`.
    passed: f64,
    /// Of the weight at the node itself, from the end correction: `μ h Σ W(0)/12`.
    local: f64,
}

impl WithSimd for ResonatorPass<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        // With a fixed number of modes the loops unroll and the sums stay in registers.
        let (zero, rings) = (
            Lanes::splat(simd, 0.0),
            self.model
                .modes
                .iter()
                .all(|mode| mode.pole.kappa.im != 0.0),
        );
        match self.model.modes.len() {
            1 if rings => self.run(simd, 1, true, &mut [zero; 9]),
            2 if rings => self.run(simd, 2, true, &mut [zero; 25]),
            modes => self.run(simd, modes, false, &mut vec![zero; (2 * modes + 1).pow(2)]),
        }
    }
}

impl ResonatorPass<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, modes: usize, rings: bool, registers: &mut [Lanes<S>]) -> bool {
        let Self {
            model,
            tables,
            state,
            bunches,
            scratch,
        } = self;
        let (mesh, width) = (bunches.mesh, 2 * modes + 1);
        let mut own = Own {
            rings,
            passed: 0.0,
            local: 0.0,
        };
        for mode in &model.modes {
            own.passed -= model.response * (mode.pole.amplitude / mode.pole.kappa).re;
            own.local += model.response * mode.pole.amplitude.re * mesh.step / 12.0;
        }
        let strength = model.own_strength() * mesh.span() / 8.0;
        let allowed = (0.1 / strength).clamp(0.02, 20.0).exp();
        scratch.sums.resize(width, Row::default());
        scratch.tangents.resize(width * width, Row::default());
        for block in 0..model.bunches.div_ceil(BLOCK) {
            let (first, rows) = (block * BLOCK, block * mesh.nodes..(block + 1) * mesh.nodes);
            let used = BLOCK.min(model.bunches - first);
            scratch.inputs.load(model, state, modes, block);
            for attempt in 0.. {
                let (logs, weights) = (
                    &mut bunches.logs[rows.clone()],
                    &mut bunches.weights[rows.clone()],
                );
                densities(
                    simd,
                    modes,
                    tables,
                    own,
                    &scratch.inputs,
                    &mut scratch.sums,
                    logs,
                    weights,
                );
                for vector in 0..used.div_ceil(S::F64_LANES) {
                    derivatives(
                        modes,
                        tables,
                        own,
                        scratch.inputs.charges.get(simd, vector),
                        weights,
                        vector,
                        registers,
                    );
                    for (row, &value) in scratch.tangents.iter_mut().zip(registers.iter()) {
                        row.set(vector, value);
                    }
                }
                let mut level = true;
                for &sum in &scratch.sums[0].0 {
                    level &= (sum < allowed) & (sum * allowed > 1.0);
                }
                if level {
                    break;
                } else if attempt == MOST_MARCHES {
                    return false;
                }
                relevel(tables, scratch, used, attempt == 0);
            }
            state.levels[first..first + used].copy_from_slice(&scratch.inputs.levels.0[..used]);
            for vector in 0..BLOCK / S::F64_LANES {
                bunches.normalisers[block].set(
                    vector,
                    Lanes::splat(simd, 1.0) / scratch.sums[0].get(simd, vector),
                );
            }
            for vector in 0..used.div_ceil(S::F64_LANES) {
                eliminate_level(
                    bunches.normalisers[block].get(simd, vector),
                    width,
                    scratch,
                    vector,
                );
            }
            let drift = store(modes, scratch, first..first + used, bunches);
            bunches.defect = bunches.defect.max(drift * strength);
        }
        true
    }
}

#[inline(always)]
#[allow(clippy::too_many_arguments)]
fn densities<S: Simd>(
    simd: S,
    modes: usize,
    tables: &Tables,
    own: Own,
    inputs: &Inputs,
    sums: &mut [Row],
    logs: &mut [Row],
    weights: &mut [Row],
) {
    sums.fill(Row::default());
    let (passed, forms) = sums.split_at_mut(1);
    let (passed, forms, fields) = (
        &mut passed[0],
        &mut forms.as_chunks_mut::<2>().0[..modes],
        &inputs.fields[..modes],
    );
    for (index, ((&common, logs), weights)) in
        tables.common.iter().zip(logs).zip(weights).enumerate()
    {
        let nodes: &[Node] = &tables.nodes[index * modes..][..modes];
        for first in (0..BLOCK / S::F64_LANES).step_by(TOGETHER) {
            let mut uncorrected = [Lanes::splat(simd, 0.0); TOGETHER];
            for (vector, log) in (first..).zip(&mut uncorrected) {
                *log = inputs.levels.get(simd, vector) + common;
                let mut wake = passed.get(simd, vector) * own.passed;
                for mode in 0..modes {
                    for part in 0..2 {
                        *log = log.plus_scaled(
                            fields[mode][part].get(simd, vector),
                            nodes[mode].found[part],
                        );
                        let (form, factor) =
                            (forms[mode][part].get(simd, vector), nodes[mode].own[part]);
                        wake = if own.rings && mode + part == 0 {
                            form * factor
                        } else {
                            wake.plus_scaled(form, factor)
                        };
                    }
                }
                *log = log.plus(inputs.charges.get(simd, vector), wake);
            }
            let bare = Lanes::exp_each(uncorrected);
            for offset in 0..TOGETHER {
                let (vector, bare) = (first + offset, bare[offset]);
                let correction =
                    (inputs.charges.get(simd, vector) * own.local * bare).min(bare.all(0.5));
                let weight = bare.minus(bare, correction);
                logs.set(vector, uncorrected[offset] - correction);
                weights.set(vector, weight);
                passed.set(vector, passed.get(simd, vector) + weight);
                for mode in 0..modes {
                    for (form, wave) in forms[mode].iter_mut().zip(nodes[mode].wave) {
                        form.set(vector, form.get(simd, vector).plus_scaled(weight, wave));
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn derivatives<S: Simd>(
    modes: usize,
    tables: &Tables,
    own: Own,
    charge: Lanes<S>,
    weights: &[Row],
    vector: usize,
    sums: &mut [Lanes<S>],
) {
    let width = 2 * modes + 1;
    sums.fill(charge.all(0.0));
    let local = charge * own.local;
    for (index, weights) in weights.iter().enumerate() {
        let nodes: &[Node] = &tables.nodes[index * modes..][..modes];
        let weight = weights.get(charge.0, vector);
        let weight = weight.minus(weight, local * weight);
        let charged = weight * charge;
        for cause in 0..width {
            let sums = &mut sums[cause * width..][..width];
            let mut wake = sums[0] * own.passed;
            for part in 0..2 * modes {
                let factor = nodes[part / 2].own[part % 2];
                wake = if own.rings && part == 0 {
                    sums[1] * factor
                } else {
                    wake.plus_scaled(sums[1 + part], factor)
                };
            }
            let direct = if cause == 0 {
                weight
            } else {
                weight * nodes[(cause - 1) / 2].found[(cause - 1) % 2]
            };
            let change = direct.plus(charged, wake);
            sums[0] += change;
            for part in 0..2 * modes {
                sums[1 + part] = sums[1 + part].plus_scaled(change, nodes[part / 2].wave[part % 2]);
            }
        }
    }
}

/// Takes a Newton step in each level. One that is far off restarts, once, from its value without
/// the own wake, because the march then says nothing useful.
#[cold]
fn relevel(tables: &Tables, scratch: &mut Scratch, used: usize, may_restart: bool) {
    let Scratch {
        inputs,
        sums,
        tangents,
    } = scratch;
    let modes = inputs.fields.len();
    for lane in 0..used {
        let log_sum = sums[0].0[lane].ln();
        if log_sum.abs() < 3.0 || !may_restart {
            let rate = (tangents[0].0[lane] / sums[0].0[lane]).max(0.02);
            inputs.levels.0[lane] -=
                (log_sum / rate).clamp(-1.0 - log_sum.abs(), 1.0 + log_sum.abs());
            continue;
        }
        let found = |(node, fields): (&Node, &[Row; 2])| {
            node.found[0] * fields[0].0[lane] + node.found[1] * fields[1].0[lane]
        };
        let log = |(index, common): (usize, &f64)| {
            common
                + tables.nodes[index * modes..]
                    .iter()
                    .zip(&inputs.fields)
                    .map(found)
                    .sum::<f64>()
        };
        let logs = tables.common.iter().enumerate().map(log);
        let top = logs.clone().fold(f64::MIN, f64::max);
        inputs.levels.0[lane] = -top - logs.map(|log| (log - top).exp()).sum::<f64>().ln();
    }
    let last = inputs.levels.0[used - 1];
    inputs.levels.0[used..].fill(last);
}

/// Turns the sums into form factors at the right charge, and their tangents into derivatives at
/// constant charge. The first column becomes the level's derivatives: `1/(∂ ln N/∂level)` first.
#[inline(always)]
fn eliminate_level<S: Simd>(
    normaliser: Lanes<S>,
    width: usize,
    scratch: &mut Scratch,
    vector: usize,
) {
    let simd = normaliser.0;
    let (sums, tangents) = (
        &mut scratch.sums[..width],
        &mut scratch.tangents[..width * width],
    );
    let inverse = normaliser.all(1.0) / tangents[0].get(simd, vector);
    for part in 1..width {
        let form = sums[part].get(simd, vector) * normaliser;
        let per_charge = tangents[part].get(simd, vector) * inverse;
        sums[part].set(vector, form.plus(per_charge - form, normaliser - 1.0));
        for cause in 1..width {
            let slope = tangents[cause * width + part]
                .get(simd, vector)
                .minus(per_charge, tangents[cause * width].get(simd, vector));
            tangents[cause * width + part].set(vector, slope * normaliser);
        }
    }
    for cause in 1..width {
        let slope = -tangents[cause * width].get(simd, vector) * inverse;
        tangents[cause * width].set(vector, slope);
    }
    tangents[0].set(vector, sums[0].get(simd, vector) * inverse);
}

/// Writes a block's results bunch by bunch, and returns the largest error in a bunch's charge.
#[inline(always)]
fn store(
    modes: usize,
    scratch: &Scratch,
    range: std::ops::Range<usize>,
    bunches: &mut Bunches,
) -> f64 {
    let width = 2 * modes + 1;
    let (sums, tangents) = (&scratch.sums[..width], &scratch.tangents[..width * width]);
    let mut drift = 0.0;
    for (lane, bunch) in (0..BLOCK).zip(range) {
        let excess = sums[0].0[lane] - 1.0;
        let log_sum = if excess.abs() < 0.05 {
            excess * (1.0 - excess * (0.5 - excess / 3.0))
        } else {
            excess.ln_1p()
        };
        drift = if log_sum.abs() > drift {
            log_sum.abs()
        } else {
            drift
        };
        bunches.level_steps[bunch] = -log_sum * tangents[0].0[lane];
        for mode in 0..modes {
            let (re, im) = (2 * mode + 1, 2 * mode + 2);
            bunches.forms[bunch * modes + mode] =
                Complex64::new(sums[re].0[lane], sums[im].0[lane]);
            bunches.level_slopes[bunch * modes + mode] =
                RowVector2::new(tangents[re * width].0[lane], tangents[im * width].0[lane]);
            for cause in 0..modes {
                let (by_re, by_im) = (
                    &tangents[(2 * cause + 1) * width..],
                    &tangents[(2 * cause + 2) * width..],
                );
                bunches.slopes[(bunch * modes + mode) * modes + cause] = Matrix2::new(
                    by_re[re].0[lane],
                    by_im[re].0[lane],
                    by_re[im].0[lane],
                    by_im[im].0[lane],
                );
            }
        }
    }
    drift
}
