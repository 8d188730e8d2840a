//! The log density beyond one end of the mesh, where it follows from the fields before or after the
//! bunch.

use std::borrow::Cow;

use num_complex::Complex64;

use super::moments::Moments;
use super::nodes::{Interpolant, Mesh};
use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::kernel::lanes::BLOCK;
use crate::equilibrium::model::Model;
use crate::equilibrium::state::State;

/// Even steps outwards from the head end (`side` 0) or the tail end (1).
pub struct Walk<'a> {
    /// The part of the log density that all bunches share.
    pub common: Vec<f64>,
    /// The change of log density from the edge, per unit of field: mode by mode, then step by step.
    pub waves: Vec<Complex64>,
    /// Bunch by bunch, then mode by mode.
    pub fields: Cow<'a, [Complex64]>,
    /// The mesh's node at this end.
    pub node: usize,
}

/// From one end of the mesh to so many buckets beyond the edge of the main voltage's.
pub fn distance(model: &Model, mesh: &Mesh, side: usize, beyond: f64) -> f64 {
    let ring = &model.machine.ring;
    ([-1.0, 1.0][side] * (ring.bucket()[side] - mesh.window()[side]) + beyond * ring.wavelength())
        .max(0.0)
}

impl<'a> Walk<'a> {
    pub fn new(
        model: &Model,
        state: &'a State,
        bunches: &Bunches,
        side: usize,
        stride: f64,
        nodes: usize,
    ) -> Self {
        let (edge, modes) = (bunches.mesh.window()[side], model.modes.len());
        let (walk, mut common) = (
            Mesh {
                start: edge,
                step: [-stride, stride][side],
                nodes,
            },
            Vec::new(),
        );
        model.common_potential(&walk, &state.generators, &mut common);
        let mut waves = Vec::with_capacity(modes * nodes);
        let mut fields = Cow::Borrowed(&state.fields[..]);
        for (index, mode) in model.modes.iter().enumerate() {
            let (scale, at_edge) = (
                model.response / mode.pole.kappa,
                (-mode.pole.kappa * edge).exp(),
            );
            waves.extend(
                walk.waves(-mode.pole.kappa)
                    .map(|wave| scale * (wave - at_edge)),
            );
            if side == 1 {
                let (kick, passed) = (mode.pole.amplitude * model.mean_charge(), fields.to_mut());
                for (bunch, ratio) in model.charge_ratios().iter().enumerate() {
                    passed[bunch * modes + index] +=
                        kick * bunches.forms[bunch * modes + index] * ratio;
                }
            }
        }
        Self {
            common,
            waves,
            fields,
            node: side * (bunches.mesh.nodes - 1),
        }
    }

    /// A bunch's log density at the edge, counted from its highest node.
    pub fn level(&self, bunches: &Bunches, moments: &Moments, bunch: usize) -> f64 {
        let (block, lane) = (bunch / BLOCK, bunch % BLOCK);
        bunches.logs[block * bunches.mesh.nodes + self.node].0[lane]
            - moments.shapes[block].top.0[lane]
    }
}

/// The height of each bunch's lower barrier above the bottom of its well, in units of the beam's
/// temperature. What is left of a short-range wake beyond the mesh does not count.
pub fn barriers(model: &Model, state: &State, bunches: &Bunches, moments: &Moments) -> Vec<f64> {
    let (modes, mut heights, mut logs) =
        (model.modes.len(), vec![f64::MAX; bunches.count], Vec::new());
    // The side that the energy loss lowers comes first, so the other is seldom worth a close look.
    for side in if model.response > 0.0 { [0, 1] } else { [1, 0] } {
        let distance = distance(model, &bunches.mesh, side, 0.25);
        let stride = (0.8 / model.finest_wavenumber())
            .min(distance.max(bunches.mesh.step) / 12.0)
            .max(distance / 400.0);
        let walk = Walk::new(
            model,
            state,
            bunches,
            side,
            stride,
            ((distance / stride) as usize + 2).max(8),
        );
        for (bunch, height) in heights.iter_mut().enumerate() {
            logs.clone_from(&walk.common);
            for (waves, field) in walk
                .waves
                .chunks_exact(logs.len())
                .zip(&walk.fields[bunch * modes..])
            {
                logs.iter_mut()
                    .zip(waves)
                    .for_each(|(log, wave)| *log += wave.re * field.re - wave.im * field.im);
            }
            let peak = walk.common[0] - walk.level(bunches, moments, bunch)
                + above_top(bunches, moments, bunch);
            let (step, lowest) =
                logs.iter()
                    .enumerate()
                    .fold(
                        (0, f64::MAX),
                        |best, (step, &log)| if log < best.1 { (step, log) } else { best },
                    );
            if peak - lowest < *height {
                *height = height.min(peak - least_near(&logs, step));
            }
        }
    }
    heights
}

/// How far the log of a bunch's peak lies above that of its highest node.
fn above_top(bunches: &Bunches, moments: &Moments, bunch: usize) -> f64 {
    let (block, lane) = (bunch / BLOCK, bunch % BLOCK);
    let shapes = &moments.shapes[block];
    (shapes.peak.0[lane] * bunches.mesh.step / bunches.normalisers[block].0[lane]).ln()
        - shapes.top.0[lane]
}

/// The minimum within a step of the lowest value.
fn least_near(values: &[f64], step: usize) -> f64 {
    let Some(&[before, own, after]) = values.get(step.wrapping_sub(1)..step + 2) else {
        return values[step];
    };
    let (curve, bend) = (
        Interpolant::new(values, step),
        (before - 2.0 * own + after).max(1e-300),
    );
    let place = step as f64 + 0.5 * (before - after) / bend;
    let (value, slope) = curve.at(place);
    (value - 0.5 * (slope * slope / bend).min(slope.abs())).min(own)
}
