//! The height of each bunch's lower barrier above the bottom of its well, in units of the beam's
//! temperature at zero current. What is left of a short-range wake beyond the mesh does not count.

use pulp::{Simd, WithSimd};

use super::moments::Moments;
use super::outside::{self, Walk};
use super::summits::summits;
use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::model::Model;
use crate::equilibrium::state::State;
use crate::numerics::lanes::{BLOCK, Lanes, Row, TAG};

/// The steps at each end of a walk that only serve to interpolate.
const MARGIN: usize = 3;

/// The walk ends this fraction of a bucket beyond the edge of the main voltage's, since other voltages
/// move that edge.
const BEYOND_THE_EDGE: f64 = 0.25;
/// The fastest wave turns by this angle in a step, which interpolation through seven points follows.
const TURN_PER_STEP: f64 = 0.7;
/// The fewest and the most steps of a walk.
const STEPS: [f64; 2] = [12.0, 400.0];

/// The search for the potential barrier that holds each bunch in its bucket. It gives a row for
/// each block.
pub struct Barriers<'a> {
    pub model: &'a Model<'a>,
    pub state: &'a State,
    pub bunches: &'a Bunches,
    pub moments: &'a Moments,
}

impl WithSimd for Barriers<'_> {
    type Output = Vec<Row>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Row> {
        let Self {
            model,
            state,
            bunches,
            moments,
        } = self;
        let layout = bunches.train.layout;
        let mesh = bunches.mesh;
        let zero = Lanes::splat(simd, 0.0);
        let vectors = layout.vectors::<S>();
        let mut heights = vec![Row::all(f64::MAX); layout.blocks];
        // The side that the energy loss lowers comes first, so the other is seldom worth a close
        // look.
        for side in if model.response > 0.0 { [0, 1] } else { [1, 0] } {
            let distance = outside::distance(model, &mesh, side, BEYOND_THE_EDGE);
            let stride = (TURN_PER_STEP / model.finest_wavenumber())
                .min(distance.max(mesh.step) / STEPS[0])
                .max(distance / STEPS[1]);
            let steps = (distance / stride) as usize + 2 + 2 * MARGIN;
            let walk = Walk::new(model, state, bunches, side, stride, [MARGIN, steps]);
            let mut potentials = vec![Row::default(); steps];
            for (block, heights) in heights.iter_mut().enumerate() {
                let at_edge = &bunches.logs[block * mesh.nodes + walk.node];
                let peaks = &moments.shapes[block].height;
                // The walk is at the ring's own temperature, and so is the search for the barrier.
                let scales = &bunches.temperatures.scales[block];
                let depths = Row(std::array::from_fn(|lane| {
                    (peaks.0[lane] - at_edge.0[lane]) / scales.0[lane]
                }));
                let mut highest = Row::default();
                let mut lower = zero;
                for (step, potential) in potentials.iter_mut().enumerate() {
                    for vector in 0..BLOCK / S::F64_LANES {
                        potential.set(vector, depths.get(simd, vector) - walk.common[step]);
                    }
                    for (waves, field) in walk
                        .waves
                        .chunks_exact(steps)
                        .zip(walk.fields.block(block).as_chunks::<2>().0)
                    {
                        for vector in 0..BLOCK / S::F64_LANES {
                            let re = potential
                                .get(simd, vector)
                                .plus_scaled(field[0].get(simd, vector), -waves[step].re);
                            potential.set(
                                vector,
                                re.plus_scaled(field[1].get(simd, vector), waves[step].im),
                            );
                        }
                    }
                    for vector in (0..BLOCK / S::F64_LANES)
                        .filter(|_| (MARGIN..steps - MARGIN).contains(&step))
                    {
                        let tagged = potential
                            .get(simd, vector)
                            .tagged(f64::from_bits(step as u64));
                        highest.set(vector, highest.get(simd, vector).max(tagged));
                    }
                }
                for vector in 0..vectors {
                    lower = lower.max(heights.get(simd, vector) - highest.get(simd, vector));
                }
                if lower.largest() > 0.0 {
                    let tops = summits(
                        simd,
                        &potentials,
                        &highest.0.map(|tagged| (tagged.to_bits() & TAG) as usize),
                        vectors,
                    );
                    for vector in 0..vectors {
                        heights.set(
                            vector,
                            heights.get(simd, vector).min(tops.get(simd, vector)),
                        );
                    }
                }
            }
        }
        heights
    }
}
