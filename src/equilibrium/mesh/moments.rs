//! One look at settled bunches: their moments and peaks, and the evidence on how well the mesh
//! fits.

use std::f64::consts::PI;

use pulp::{Simd, WithSimd};

use super::limits::WINDOW_LEVEL;
use super::summits::summits;
use crate::equilibrium::kernel::bunches::Bunches;
use crate::numerics::lanes::{Lanes, Row, TAG};

/// The second wavenumber at which spectra are sampled, as a fraction of the mesh's highest. One sample
/// alone could fall on a zero of the spectrum.
const NEAR_NYQUIST: f64 = 0.85;

/// The measures of shape of one block of bunches.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shapes {
    pub centroid: Row,
    pub length: Row,
    /// `∫ρ²`.
    pub square: Row,
    /// The highest density near the highest node.
    pub peak: Row,
    /// This is above zero where the bunch may have several peaks.
    pub uneven: Row,
    /// The log of the weight at the highest node, and at that peak.
    pub top: Row,
    pub height: Row,
}

#[derive(Clone, Debug, Default)]
pub struct Moments {
    pub shapes: Vec<Shapes>,
    /// At each node, the highest log density of any bunch, counted from that bunch's peak. It is
    /// only found from each end to where a window would end, and is zero between.
    pub envelope: Vec<f64>,
    /// The largest spectral amplitude of any bunch at the highest wavenumber that the mesh holds.
    pub alias: f64,
    /// The largest fraction of a bunch that one node has.
    pub heaviest: f64,
    /// The largest second difference of those shares.
    pub curvature: f64,
    /// The largest eighth difference of a log density, weighted by the density. Only found on
    /// request.
    pub roughness: f64,
    /// For each node, its number, the square of that, and the tag that names it in a maximum.
    places: Vec<[f64; 3]>,
}

impl Moments {
    /// The higher of the envelope's two ends.
    pub fn edge_level(&self) -> f64 {
        self.envelope[0].max(self.envelope[self.envelope.len() - 1])
    }
}

pub struct TakeMoments<'a> {
    pub bunches: &'a Bunches,
    pub moments: &'a mut Moments,
    pub with_roughness: bool,
}

impl WithSimd for TakeMoments<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            bunches,
            moments,
            with_roughness,
        } = self;
        let mesh = bunches.mesh;
        let zero = Lanes::splat(simd, 0.0);
        let vectors = bunches.train.layout.vectors::<S>();
        for node in moments.places.len()..mesh.nodes {
            moments.places.push([
                node as f64,
                (node * node) as f64,
                f64::from_bits(node as u64),
            ]);
        }
        moments
            .shapes
            .resize(bunches.normalisers.len(), Shapes::default());
        let turn = 2.0 * (NEAR_NYQUIST * PI).cos();
        let [
            mut nyquist,
            mut near,
            mut heaviest,
            mut curvature,
            mut roughness,
        ] = [zero; 5];
        for (block, shapes) in moments.shapes.iter_mut().enumerate() {
            let logs = &bunches.logs[block * mesh.nodes..][..mesh.nodes];
            let weights = &bunches.weights[block * mesh.nodes..][..mesh.nodes];
            let normalisers = &bunches.normalisers[block];
            let mut highest = Row::default();
            for vector in 0..vectors {
                let normaliser = normalisers.get(simd, vector);
                let sums = Sums::of(simd, weights, &moments.places, turn, vector);
                let mean = sums.first * normaliser;
                let variance = (sums.second * normaliser).minus(mean, mean).max(zero);
                shapes
                    .centroid
                    .set(vector, zero.all(mesh.start).plus_scaled(mean, mesh.step));
                shapes.length.set(vector, variance.sqrt() * mesh.step);
                shapes.square.set(
                    vector,
                    sums.square * normaliser * normaliser * mesh.step.recip(),
                );
                shapes.uneven.set(vector, unevenness(simd, logs, vector));
                let [last, before] = sums.wave;
                let power = (last * last).plus(before, before.plus_scaled(last, -turn));
                nyquist = nyquist.max(sums.alternating.abs() * normaliser);
                near = near.max(power * normaliser * normaliser);
                heaviest = heaviest.max(sums.heaviest * normaliser);
                curvature = curvature.max(sums.curvature * normaliser);
                highest.set(vector, sums.heaviest);
                if with_roughness {
                    roughness = roughness
                        .max(eighth_difference(simd, logs, weights, vector) / sums.heaviest);
                }
            }
            let highest = highest
                .0
                .map(|tagged| ((tagged.to_bits() & TAG) as usize).min(mesh.nodes - 1));
            for (lane, (top, &node)) in shapes.top.0.iter_mut().zip(&highest).enumerate() {
                *top = logs[node].0[lane];
            }
            shapes.height = summits(simd, logs, &highest, vectors);
            for vector in 0..vectors {
                let peak = shapes.height.get(simd, vector).exp() * normalisers.get(simd, vector);
                shapes.peak.set(vector, peak * mesh.step.recip());
            }
        }
        find_envelope(simd, bunches, moments);
        // A Gaussian's spectrum falls as the exponential of the wavenumber squared.
        moments.alias = nyquist
            .largest()
            .max(near.largest().powf(0.5 / (NEAR_NYQUIST * NEAR_NYQUIST)));
        moments.heaviest = heaviest.largest();
        moments.curvature = curvature.largest();
        moments.roughness = roughness.largest();
    }
}

/// Sums and extremes of the weights, with distances in nodes.
struct Sums<S: Simd> {
    first: Lanes<S>,
    second: Lanes<S>,
    square: Lanes<S>,
    alternating: Lanes<S>,
    /// The last two terms of Goertzel's recurrence for the spectrum near the highest wavenumber.
    wave: [Lanes<S>; 2],
    /// The largest weight of each bunch, tagged with the number of its node.
    heaviest: Lanes<S>,
    curvature: Lanes<S>,
}

impl<S: Simd> Sums<S> {
    /// One pass over the nodes `n` gives `Σ w n`, `Σ w n²`, `Σ w²`, `Σ (−1)ⁿ w`, the spectrum just below
    /// the highest wavenumber, the largest weight and the largest `−Δ²w`.
    #[inline(always)]
    fn of(simd: S, weights: &[Row], places: &[[f64; 3]], turn: f64, vector: usize) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let mut sums = Self {
            first: zero,
            second: zero,
            square: zero,
            alternating: zero,
            wave: [zero; 2],
            heaviest: zero,

            curvature: zero,
        };
        let mut last = zero;
        let mut last_rise = zero;
        for (weights, &[node, square, tag]) in weights.iter().zip(places) {
            let weight = weights.get(simd, vector);
            let rise = weight - last;
            sums.first = sums.first.plus_scaled(weight, node);
            sums.second = sums.second.plus_scaled(weight, square);
            sums.square = sums.square.plus(weight, weight);
            sums.alternating = weight - sums.alternating;
            sums.wave = [
                (weight - sums.wave[1]).plus_scaled(sums.wave[0], turn),
                sums.wave[0],
            ];
            sums.heaviest = sums.heaviest.max(weight.tagged(tag));
            sums.curvature = sums.curvature.max(last_rise - rise);
            (last, last_rise) = (weight, rise);
        }
        sums
    }
}

#[inline(always)]
fn find_envelope<S: Simd>(simd: S, bunches: &Bunches, moments: &mut Moments) {
    let nodes = bunches.mesh.nodes;
    moments.envelope.clear();
    moments.envelope.resize(nodes, 0.0);
    for side in 0..2 {
        for inward in 0..nodes {
            let node = [inward, nodes - 1 - inward][side];
            let mut level = Lanes::splat(simd, f64::MIN);
            for (shapes, logs) in moments.shapes.iter().zip(bunches.logs.chunks_exact(nodes)) {
                for vector in 0..bunches.train.layout.vectors::<S>() {
                    level = level.max(logs[node].get(simd, vector) - shapes.top.get(simd, vector));
                }
            }
            moments.envelope[node] = level.largest();
            if inward > 0 && moments.envelope[node] > WINDOW_LEVEL {
                break;
            }
        }
    }
}

/// A number that is above zero where a valley may lie: where the true curvature can be positive and
/// the slope near zero. Most bunches pass on the curvature alone, which is quicker to check.
#[inline(always)]
fn unevenness<S: Simd>(simd: S, logs: &[Row], vector: usize) -> Lanes<S> {
    let convex = valleys::<S, false>(simd, logs, vector);
    if convex.largest() > 0.0 {
        valleys::<S, true>(simd, logs, vector)
    } else {
        convex
    }
}

#[inline(always)]
fn valleys<S: Simd, const WITH_SLOPE: bool>(simd: S, logs: &[Row], vector: usize) -> Lanes<S> {
    let [first, second, third, mut last] = [
        logs[0].get(simd, vector),
        logs[1].get(simd, vector),
        logs[2].get(simd, vector),
        logs[3].get(simd, vector),
    ];
    let zero = first.all(0.0);
    let mut uneven = first.all(0.0);
    // The differences on either side of one node, and the second differences before it and at it.
    let (mut before, mut after) = (third - second, last - third);
    let (mut earlier, mut bend) = (before - (second - first), after - before);
    for logs in &logs[4..] {
        let log = logs.get(simd, vector);
        let (next, later) = (log - last, log - last - after);
        let convex = bend.plus_scaled((earlier + later).plus_scaled(bend, -2.0).abs(), 0.15);
        let level = (earlier.abs() + later.abs())
            .plus_scaled(before.abs().min(after.abs()), -4.0)
            .plus_scaled(bend.max(zero), 2.0);
        uneven = uneven.max(if WITH_SLOPE {
            convex.min(level)
        } else {
            convex
        });
        last = log;
        before = after;
        after = next;
        earlier = bend;
        bend = later;
    }
    uneven
}

#[inline(always)]
fn eighth_difference<S: Simd>(simd: S, logs: &[Row], weights: &[Row], vector: usize) -> Lanes<S> {
    let mut largest = Lanes::splat(simd, 0.0);
    for (logs, weights) in logs.windows(9).zip(&weights[4..]) {
        let mut difference = largest.all(0.0);
        for (logs, binomial) in logs
            .iter()
            .zip([1.0, -8.0, 28.0, -56.0, 70.0, -56.0, 28.0, -8.0, 1.0])
        {
            difference = difference.plus_scaled(logs.get(simd, vector), binomial);
        }
        largest = largest.max(difference.abs() * weights.get(simd, vector));
    }
    largest
}
