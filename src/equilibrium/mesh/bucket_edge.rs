//! What lies outside the mesh: a tail that is cut off, another well, or the edge of the bucket.
//!
//! Outside a bunch its potential follows from the fields before and after it. That is walked from
//! the end of the mesh to beyond the bucket's edge. One bound serves a whole group of bunches,
//! which is only split where the bound leaves a doubt.

use std::ops::Range;

use num_complex::Complex64;

use super::limits::{NEGLIGIBLE, WINDOW_LEVEL};
use super::moments::Moments;
use super::outside::{self, Walk};
use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::model::Model;
use crate::equilibrium::state::State;
use crate::numerics::lanes::Row;

/// The walk ends this fraction of a bucket beyond the edge of the main voltage's, since other voltages
/// move that edge.
const BEYOND_THE_EDGE: f64 = 0.125;
/// The walk to the bucket's edge takes this many steps in a period of the highest harmonic, but no
/// more than `MOST_STEPS` in all.
const STEPS_PER_PERIOD: f64 = 12.0;
const MOST_STEPS: f64 = 2000.0;
/// A bound that may be too high by fewer e-folds than this is good enough to place the mesh's end.
const TIGHT: f64 = 4.0;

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
#[inline(always)]
pub fn look_outside(
    model: &Model,
    state: &State,
    bunches: &Bunches,
    moments: &Moments,
    side: usize,
) -> Option<Outside> {
    let ring = &model.machine.ring;
    let mesh = bunches.mesh;
    let distance = outside::distance(model, &mesh, side, BEYOND_THE_EDGE);
    let stride = (ring.wavelength()
        / (STEPS_PER_PERIOD * model.highest_harmonic().clamp(2.0, 100.0)))
    .min(mesh.span() / 4.0)
    .max(distance / MOST_STEPS);
    let walk = Walk::new(
        model,
        state,
        bunches,
        side,
        stride,
        [0, (distance / stride) as usize + 1],
    );
    let mut walker = Descent {
        bunches,
        moments,
        stride,
        walk,
        is_heated: model.scattering.is_some(),
        bound: Vec::new(),
        found: None,
    };
    // One bound for all bunches is mostly enough. It is found here, where the caller's wide vectors
    // are in force.
    walker.find_bound(&(0..model.bunches));
    walker.judge(0..model.bunches);
    walker.found
}

struct Descent<'a> {
    bunches: &'a Bunches,
    moments: &'a Moments,
    stride: f64,
    walk: Walk<'a>,
    is_heated: bool,
    /// At each step, an upper bound for the group's log density, and by how much it may be too
    /// high.
    bound: Vec<(f64, f64)>,
    found: Option<Outside>,
}

impl Descent<'_> {
    fn visit(&mut self, group: Range<usize>) {
        self.find_bound(&group);
        self.judge(group);
    }

    fn judge(&mut self, group: Range<usize>) {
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
            && bound[last].1 + beyond * (bound[(last + 1).min(barrier)].1 - bound[last].1) < TIGHT;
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

    /// The least and the greatest of one part of the fields, over a group.
    #[inline(always)]
    fn extremes(&self, group: &Range<usize>, part: usize) -> [f64; 2] {
        let fields = &self.walk.fields;
        let layout = self.bunches.train.layout;
        let widen = |[low, high]: [f64; 2], [less, more]: [f64; 2]| {
            [
                if low < less { low } else { less },
                if high > more { high } else { more },
            ]
        };
        if group.len() < layout.count {
            return group
                .clone()
                .map(|bunch| [fields.at(bunch, part); 2])
                .fold([f64::MAX, f64::MIN], widen);
        }
        let (mut lows, mut highs) = (Row::all(f64::MAX), Row::all(f64::MIN));
        for block in 0..layout.blocks {
            for ((low, high), &value) in lows
                .0
                .iter_mut()
                .zip(&mut highs.0)
                .zip(&fields.block(block)[part].0)
            {
                [*low, *high] = widen([*low, *high], [value; 2]);
            }
        }
        // Halving the row takes fewer steps, one after another, than going along it.
        let first = [lows.0[0], highs.0[0]];
        lows.0[layout.stretches..].fill(first[0]);
        highs.0[layout.stretches..].fill(first[1]);
        for half in [16, 8, 4, 2, 1] {
            for lane in 0..half {
                [lows.0[lane], highs.0[lane]] = widen(
                    [lows.0[lane], highs.0[lane]],
                    [lows.0[lane + half], highs.0[lane + half]],
                );
            }
        }
        [lows.0[0], highs.0[0]]
    }

    /// Each bunch's log density departs from its value at the edge in proportion to its own `μ`.
    fn scale_bound(&mut self, group: &Range<usize>, at_edge: f64) {
        let scale = |bunch: usize| {
            let (block, lane) = self.bunches.train.layout.place(bunch);
            self.bunches.temperatures.scales[block].0[lane]
        };
        let [least, most] = group
            .clone()
            .map(scale)
            .fold([f64::MAX, 0.0], |[least, most], own| {
                [least.min(own), most.max(own)]
            });
        for (bound, slack) in &mut self.bound {
            let change = *bound - at_edge;
            *bound = at_edge + (least * change).max(most * change);
            *slack = most * *slack + (most - least) * change.abs();
        }
    }

    #[inline(always)]
    fn find_bound(&mut self, group: &Range<usize>) {
        let Walk {
            common,
            waves,
            node,
            ..
        } = &self.walk;
        let bunches = self.bunches;
        let level = |bunch: usize| {
            let (block, lane) = bunches.train.layout.place(bunch);
            bunches.logs[block * bunches.mesh.nodes + node].0[lane]
                - self.moments.shapes[block].top.0[lane]
        };
        let highest = if group.len() == bunches.train.layout.count {
            self.moments.envelope[*node]
        } else {
            group.clone().map(level).fold(f64::MIN, f64::max)
        };
        self.bound.clear();
        self.bound
            .extend(common.iter().map(|common| (common + highest, 0.0)));
        for (mode, waves) in waves.chunks_exact(common.len()).enumerate() {
            let (re, im) = (
                self.extremes(group, 2 * mode),
                self.extremes(group, 2 * mode + 1),
            );
            let (low, high) = ([re[0], im[0]], [re[1], im[1]]);
            let centre = Complex64::new(low[0] + high[0], low[1] + high[1]) * 0.5;
            for (step, wave) in self.bound.iter_mut().zip(waves) {
                let slack = wave.re.abs() * (high[0] - low[0]) + wave.im.abs() * (high[1] - low[1]);
                *step = (step.0 + (wave * centre).re + 0.5 * slack, step.1 + slack);
            }
        }
        if self.is_heated {
            self.scale_bound(group, highest);
        }
    }
}
