//! What lies outside the mesh: a tail that is cut off, another well, or the edge of the bucket.
//!
//! Outside a bunch its potential follows from the fields before and after it. That is walked from
//! the end of the mesh to beyond the bucket's edge. One bound serves a whole group of bunches,
//! which is only split where the bound leaves a doubt.

use std::ops::Range;

use num_complex::Complex64;

use super::moments::Moments;
use super::nodes::Mesh;
use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::kernel::lanes::BLOCK;
use crate::equilibrium::model::Model;
use crate::equilibrium::state::State;

/// A density this many e-folds under its bunch's peak, 7e-8 of it, does not count.
pub const NEGLIGIBLE: f64 = -16.5;
/// A new window ends this many e-folds under the peak, so that it serves for a while.
pub const WINDOW_LEVEL: f64 = -20.0;

/// What one end of the mesh leaves out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outside {
    /// How far the mesh must be extended.
    pub distance: f64,
    /// The highest log density that it leaves out, counted from the peak.
    pub level: f64,
    /// A bunch whose density does not become negligible anywhere before the bucket's edge.
    pub leaking: Option<usize>,
}

/// Looks beyond the head end (`side` 0) or the tail end (1). There is nothing to report if nothing
/// counts there.
pub fn look_outside(
    model: &Model,
    state: &State,
    bunches: &Bunches,
    moments: &Moments,
    side: usize,
) -> Option<Outside> {
    let (ring, mesh, modes) = (&model.machine.ring, bunches.mesh, model.modes.len());
    let (outward, edge) = ([-1.0, 1.0][side], mesh.window()[side]);
    let distance = (outward * (ring.bucket()[side] - edge) + ring.wavelength() / 8.0).max(0.0);
    let stride = (ring.wavelength() / (12.0 * model.highest_harmonic().clamp(2.0, 100.0)))
        .min(mesh.span() / 4.0)
        .max(distance / 2000.0);
    let walk = Mesh {
        start: edge,
        step: outward * stride,
        nodes: (distance / stride) as usize + 1,
    };
    let mut common = Vec::new();
    model.common_potential(&walk, &state.generators, &mut common);
    let mut waves = Vec::with_capacity(modes * walk.nodes);
    for mode in &model.modes {
        let (scale, at_edge) = (
            model.response / mode.pole.kappa,
            (-mode.pole.kappa * edge).exp(),
        );
        waves.extend(
            walk.waves(-mode.pole.kappa)
                .map(|wave| scale * (wave - at_edge)),
        );
    }
    let mut passed = Vec::new();
    if side == 1 && modes > 0 {
        passed.clone_from(&state.fields);
        for (index, mode) in model.modes.iter().enumerate() {
            let kick = mode.pole.amplitude * model.mean_charge();
            for (bunch, ratio) in model.charge_ratios().iter().enumerate() {
                passed[bunch * modes + index] +=
                    kick * bunches.forms[bunch * modes + index] * ratio;
            }
        }
    }
    let fields = if side == 1 { &passed } else { &state.fields };
    let node = side * (mesh.nodes - 1);
    let mut walker = Descent {
        bunches,
        moments,
        node,
        stride,
        common,
        waves,
        fields,
        modes,
        bound: Vec::new(),
        found: None,
    };
    walker.visit(0..bunches.count);
    walker.found
}

struct Descent<'a> {
    bunches: &'a Bunches,
    moments: &'a Moments,
    node: usize,
    stride: f64,
    common: Vec<f64>,
    /// The change of log density from the edge, per unit of field: mode by mode, then step by step.
    waves: Vec<Complex64>,
    fields: &'a [Complex64],
    modes: usize,
    /// At each step, an upper bound for the group's log density, and by how much it may be too
    /// high.
    bound: Vec<(f64, f64)>,
    found: Option<Outside>,
}

impl Descent<'_> {
    fn visit(&mut self, group: Range<usize>) {
        self.find_bound(&group);
        let bound = &self.bound;
        // The lowest point is the barrier. What rises again beyond it is the next bucket.
        let barrier = (0..bound.len()).fold(0, |lowest, step| {
            if bound[step].0 < bound[lowest].0 {
                step
            } else {
                lowest
            }
        });
        if bound[..=barrier].iter().all(|step| step.0 <= NEGLIGIBLE) {
            return;
        }
        let last = bound[..=barrier]
            .iter()
            .rposition(|step| step.0 > WINDOW_LEVEL)
            .unwrap_or(0);
        let beyond = if last < barrier {
            (bound[last].0 - WINDOW_LEVEL) / (bound[last].0 - bound[last + 1].0)
        } else {
            0.0
        };
        let outside = Outside {
            distance: (last as f64 + beyond) * self.stride,
            level: bound[..=barrier]
                .iter()
                .fold(f64::MIN, |level, step| level.max(step.0)),
            leaking: (bound[barrier].0 > NEGLIGIBLE).then_some(group.start),
        };
        let known = self.found.unwrap_or(Outside {
            distance: 0.0,
            level: f64::MIN,
            leaking: None,
        });
        let certain = bound[..=barrier]
            .iter()
            .any(|step| step.0 - step.1 > NEGLIGIBLE);
        let tight = certain
            && bound[last].1 + beyond * (bound[(last + 1).min(barrier)].1 - bound[last].1) < 4.0;
        let covered = self.found.is_some() && outside.distance <= known.distance;
        if group.len() == 1
            || ((tight || covered) && (outside.leaking.is_none() || known.leaking.is_some()))
        {
            self.found = Some(Outside {
                distance: known.distance.max(outside.distance),
                level: known.level.max(outside.level),
                leaking: known.leaking.or(outside.leaking),
            });
        } else {
            let middle = group.start + group.len() / 2;
            self.visit(group.start..middle);
            self.visit(middle..group.end);
        }
    }

    fn find_bound(&mut self, group: &Range<usize>) {
        let level = |bunch: usize| {
            let (block, lane) = (bunch / BLOCK, bunch % BLOCK);
            self.bunches.logs[block * self.bunches.mesh.nodes + self.node].0[lane]
                - self.moments.shapes[block].top.0[lane]
        };
        let highest = if group.len() == self.bunches.count {
            self.moments.envelope[self.node]
        } else {
            group.clone().map(level).fold(f64::MIN, f64::max)
        };
        let offset = highest - self.common[0];
        self.bound.clear();
        self.bound
            .extend(self.common.iter().map(|common| (common + offset, 0.0)));
        for (mode, waves) in self.waves.chunks_exact(self.common.len()).enumerate() {
            // Four boxes grow side by side, because each comparison waits for the one before.
            let (mut lows, mut highs) = ([[f64::MAX; 2]; 4], [[f64::MIN; 2]; 4]);
            for first in group.clone().step_by(4) {
                for (offset, (low, high)) in lows.iter_mut().zip(&mut highs).enumerate() {
                    let field =
                        self.fields[(first + offset).min(group.end - 1) * self.modes + mode];
                    for (part, value) in [field.re, field.im].into_iter().enumerate() {
                        low[part] = if low[part] < value { low[part] } else { value };
                        high[part] = if high[part] > value {
                            high[part]
                        } else {
                            value
                        };
                    }
                }
            }
            let low = [0, 1].map(|part| {
                lows.iter()
                    .fold(f64::MAX, |least, low| least.min(low[part]))
            });
            let high = [0, 1].map(|part| {
                highs
                    .iter()
                    .fold(f64::MIN, |most, high| most.max(high[part]))
            });
            let centre = Complex64::new(low[0] + high[0], low[1] + high[1]) * 0.5;
            for (step, wave) in self.bound.iter_mut().zip(waves) {
                let slack = wave.re.abs() * (high[0] - low[0]) + wave.im.abs() * (high[1] - low[1]);
                *step = (step.0 + (wave * centre).re + 0.5 * slack, step.1 + slack);
            }
        }
    }
}
