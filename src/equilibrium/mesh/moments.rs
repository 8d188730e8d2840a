//! One look at settled bunches: their moments and peaks, and the evidence on how well the mesh
//! fits.

use std::f64::consts::PI;

use num_complex::Complex64;
use pulp::{Simd, WithSimd};

use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::kernel::lanes::{BLOCK, Lanes, Row};

/// The second wavenumber at which spectra are sampled, as a share of the mesh's highest. One sample
/// alone could fall on a zero of the spectrum.
const NEAR_NYQUIST: f64 = 0.85;

/// Of one block of bunches.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shapes {
    pub centroid: Row,
    pub length: Row,
    /// `∫ρ²`.
    pub square: Row,
    /// The highest density near the highest node.
    pub peak: Row,
    /// Above zero where the bunch may have several peaks.
    pub uneven: Row,
    /// The log of the highest weight.
    pub top: Row,
}

#[derive(Clone, Debug, Default)]
pub struct Moments {
    pub shapes: Vec<Shapes>,
    /// At each node, the highest log density of any bunch, counted from that bunch's peak.
    pub envelope: Vec<f64>,
    /// The largest spectral amplitude of any bunch at the highest wavenumber that the mesh holds.
    pub alias: f64,
    /// The largest share of a bunch that one node has.
    pub heaviest: f64,
    /// The largest second difference of those shares.
    pub curvature: f64,
    /// The largest eighth difference of a log density, weighted by the density. Only found on
    /// request.
    pub roughness: f64,
    waves: Vec<Complex64>,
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
        let (mesh, zero) = (bunches.mesh, Lanes::splat(simd, 0.0));
        while moments.waves.len() < mesh.nodes {
            moments.waves.push(Complex64::cis(
                NEAR_NYQUIST * PI * moments.waves.len() as f64,
            ));
        }
        moments
            .shapes
            .resize(bunches.normalisers.len(), Shapes::default());
        let mut envelope = vec![zero.all(f64::MIN); mesh.nodes];
        let [
            mut nyquist,
            mut near,
            mut heaviest,
            mut curvature,
            mut roughness,
        ] = [zero; 5];
        for (block, shapes) in moments.shapes.iter_mut().enumerate() {
            let (logs, weights) = (
                &bunches.logs[block * mesh.nodes..][..mesh.nodes],
                &bunches.weights[block * mesh.nodes..][..mesh.nodes],
            );
            let (mut highest, vectors) = (
                Row::default(),
                BLOCK
                    .min(bunches.count - block * BLOCK)
                    .div_ceil(S::F64_LANES),
            );
            for vector in 0..vectors {
                let normaliser = bunches.normalisers[block].get(simd, vector);
                let sums = Sums::of(simd, weights, &moments.waves, vector);
                let mean = sums.first * normaliser;
                shapes
                    .centroid
                    .set(vector, zero.all(mesh.start).plus_scaled(mean, mesh.step));
                shapes.length.set(
                    vector,
                    (sums.second * normaliser)
                        .minus(mean, mean)
                        .max(zero)
                        .sqrt()
                        * mesh.step,
                );
                shapes.square.set(
                    vector,
                    sums.square * normaliser * normaliser * mesh.step.recip(),
                );
                nyquist = nyquist.max(sums.alternating.abs() * normaliser);
                near = near.max(
                    (sums.wave[0] * sums.wave[0]).plus(sums.wave[1], sums.wave[1])
                        * normaliser
                        * normaliser,
                );
                heaviest = heaviest.max(sums.heaviest * normaliser);
                curvature = curvature.max(sums.curvature * normaliser);
                highest.set(vector, sums.summit);
                if with_roughness {
                    roughness = roughness
                        .max(eighth_difference(simd, logs, weights, vector) / sums.heaviest);
                }
            }
            let mut around = [Row::default(); 7];
            for (lane, &summit) in highest.0.iter().enumerate() {
                let first = (summit as i32 as usize)
                    .saturating_sub(3)
                    .min(mesh.nodes - 7);
                for (row, logs) in around.iter_mut().zip(&logs[first..first + 7]) {
                    row.0[lane] = logs.0[lane];
                }
            }
            let heights = summits(simd, &around, vectors);
            for vector in 0..vectors {
                let (top, uneven) = outline(simd, logs, vector, &mut envelope);
                shapes.top.set(vector, top);
                shapes.uneven.set(vector, uneven);
                shapes.peak.set(
                    vector,
                    heights.get(simd, vector).exp()
                        * bunches.normalisers[block].get(simd, vector)
                        * mesh.step.recip(),
                );
            }
        }
        moments.envelope.clear();
        for level in envelope {
            moments.envelope.push(level.largest());
        }
        // A Gaussian's spectrum falls as the exponential of the wavenumber squared.
        moments.alias = nyquist
            .largest()
            .max(near.largest().powf(0.5 / (NEAR_NYQUIST * NEAR_NYQUIST)));
        (moments.heaviest, moments.curvature, moments.roughness) =
            (heaviest.largest(), curvature.largest(), roughness.largest());
    }
}

/// Sums and extremes of the weights, with distances in nodes.
struct Sums<S: Simd> {
    first: Lanes<S>,
    second: Lanes<S>,
    square: Lanes<S>,
    alternating: Lanes<S>,
    wave: [Lanes<S>; 2],
    heaviest: Lanes<S>,
    summit: Lanes<S>,
    curvature: Lanes<S>,
}

impl<S: Simd> Sums<S> {
    #[inline(always)]
    fn of(simd: S, weights: &[Row], waves: &[Complex64], vector: usize) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let mut sums = Self {
            first: zero,
            second: zero,
            square: zero,
            alternating: zero,
            wave: [zero; 2],
            heaviest: zero,
            summit: zero,
            curvature: zero,
        };
        let (mut node, mut last, mut last_rise) = (zero, zero, zero);
        for (weights, wave) in weights.iter().zip(waves) {
            let weight = weights.get(simd, vector);
            let (moment, rise) = (weight * node, weight - last);
            sums.first += moment;
            sums.second = sums.second.plus(moment, node);
            sums.square = sums.square.plus(weight, weight);
            sums.alternating = weight - sums.alternating;
            sums.wave = [
                sums.wave[0].plus_scaled(weight, wave.re),
                sums.wave[1].plus_scaled(weight, wave.im),
            ];
            sums.summit = weight.above(sums.heaviest, node, sums.summit);
            sums.heaviest = sums.heaviest.max(weight);
            sums.curvature = sums.curvature.max(last_rise - rise);
            (node, last, last_rise) = (node + 1.0, weight, rise);
        }
        sums
    }
}

/// Raises the envelope to these bunches. Returns their highest logs, and a number that is above
/// zero where a valley may lie: where the true curvature can be positive and the slope near zero.
#[inline(always)]
fn outline<S: Simd>(
    simd: S,
    logs: &[Row],
    vector: usize,
    envelope: &mut [Lanes<S>],
) -> (Lanes<S>, Lanes<S>) {
    let [first, second, third, mut last] = [
        logs[0].get(simd, vector),
        logs[1].get(simd, vector),
        logs[2].get(simd, vector),
        logs[3].get(simd, vector),
    ];
    let (mut top, mut uneven) = (first.max(second).max(third).max(last), first.all(0.0));
    // The differences on either side of one node, and the second differences before it and at it.
    let (mut before, mut after) = (third - second, last - third);
    let (mut earlier, mut bend) = (before - (second - first), after - before);
    for logs in &logs[4..] {
        let log = logs.get(simd, vector);
        let (next, later) = (log - last, log - last - after);
        let convex = bend.plus_scaled((earlier + later - bend - bend).abs(), 0.15);
        let level = (earlier.abs() + later.abs())
            .plus_scaled(before.abs().min(after.abs()), -4.0)
            .plus_scaled(bend.max(top.all(0.0)), 2.0);
        uneven = uneven.max(convex.min(level));
        (top, last, before, after, earlier, bend) = (top.max(log), log, after, next, bend, later);
    }
    for (level, logs) in envelope.iter_mut().zip(logs) {
        *level = level.max(logs.get(simd, vector) - top);
    }
    (top, uneven)
}

/// For each bunch of a block, the maximum of the polynomial through seven values, within a node of
/// the middle one. Each stage runs over all vectors, so that their long chains overlap.
#[inline(always)]
fn summits<S: Simd>(simd: S, around: &[Row; 7], vectors: usize) -> Row {
    // Central differences: the coefficients of t to t⁶, from the odd or the even part of the
    // values.
    const STENCILS: [[f64; 3]; 6] = [
        [0.75, -0.15, 1.0 / 60.0],
        [0.75, -0.075, 1.0 / 180.0],
        [-13.0 / 48.0, 1.0 / 6.0, -1.0 / 48.0],
        [-13.0 / 48.0, 1.0 / 12.0, -1.0 / 144.0],
        [1.0 / 48.0, -1.0 / 60.0, 1.0 / 240.0],
        [1.0 / 48.0, -1.0 / 120.0, 1.0 / 720.0],
    ];
    let (zero, vectors) = (Lanes::splat(simd, 0.0), vectors.min(BLOCK / S::F64_LANES));
    let (mut slopes, [mut places, mut heights]) = ([Row::default(); 6], [Row::default(); 2]);
    for vector in 0..vectors {
        let (middle, mut terms) = (around[3].get(simd, vector), [zero; 6]);
        for distance in 0..3 {
            let (after, before) = (
                around[4 + distance].get(simd, vector) - middle,
                around[2 - distance].get(simd, vector) - middle,
            );
            for power in 0..6 {
                terms[power] = terms[power].plus_scaled(
                    if power % 2 == 0 {
                        after - before
                    } else {
                        after + before
                    },
                    STENCILS[power][distance] * (power + 1) as f64,
                );
            }
        }
        for power in 0..6 {
            slopes[power].set(vector, terms[power]);
        }
    }
    // Bisection finds the summit of a flat top too, and one step of Newton's method polishes it.
    for stride in [0.5, 0.25, 0.125, 0.0625, 0.031_25, 0.0] {
        for vector in 0..vectors {
            let (place, mut slope, mut bend) =
                (places.get(simd, vector), slopes[5].get(simd, vector), zero);
            for term in slopes[..5].iter().rev() {
                (slope, bend) = (
                    term.get(simd, vector).plus(slope, place),
                    if stride > 0.0 {
                        zero
                    } else {
                        slope.plus(bend, place)
                    },
                );
            }
            let step = if stride > 0.0 {
                slope.above(zero, zero.all(stride), zero.all(-stride))
            } else {
                (slope / (-bend).max(zero.all(1e-30)))
                    .max(zero.all(-0.04))
                    .min(zero.all(0.04))
            };
            places.set(vector, place + step);
        }
    }
    for vector in 0..vectors {
        let mut value = zero;
        for power in (0..6).rev() {
            value = value.plus_scaled(slopes[power].get(simd, vector), 1.0 / (power + 1) as f64)
                * places.get(simd, vector);
        }
        heights.set(vector, around[3].get(simd, vector) + value.max(zero));
    }
    heights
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
