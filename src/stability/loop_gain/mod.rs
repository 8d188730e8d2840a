//! The loop gain: the static limit of stability.
//!
//! It is the rightmost eigenvalue of the equilibrium's static response: the map from a change in the
//! fields to the change that the bunches then induce. `arnoldi` projects that map on a small matrix,
//! whose eigenvalue `ritz` finds. Where none stands out, `relaxation` takes over.

mod arnoldi;

mod relaxation;

mod ritz;

use log::debug;
use pulp::{Simd, WithSimd};
use rand::{Rng, SeedableRng};

use crate::equilibrium::Equilibrium;
use crate::equilibrium::static_response::{Map, Repeated, WholeRing};
use crate::numerics::lanes::Row;
use crate::numerics::real::Real;
pub use arnoldi::Hint;
use arnoldi::{Arnoldi, Operator, dot};

/// How much of a generic vector is mixed into a warm start, so that an eigenvalue that has
/// overtaken the last one is found.
const GENERIC_FRACTION: f64 = 1e-2;

/// Single precision serves for a gain that is at least this fraction of the terms that it comes from,
/// over the root of the number of different bunches. Its rounding then stays near 1e-6 of the gain.
const LEAST_FRACTION_FOR_SINGLE: f64 = 0.05;

/// Gains below this are lost in the rounding of single precision, whatever their terms.
const LEAST_GAIN_FOR_SINGLE: f64 = 1e-6;
/// The gain's tolerance is this multiple of the solver's, up to `LOOSEST_SOLVER`. The derivatives that
/// make the map are no better than that.
const TOLERANCE_FACTOR: f64 = 10.0;
const LOOSEST_SOLVER: f64 = 1e-5;
/// Single precision serves from just below the default tolerance of the gain, which is 1e-5.
const TIGHTEST_FOR_SINGLE: f64 = 9e-6;

#[derive(Clone, Debug, Default)]
pub struct LoopGain {
    /// What the last equilibrium's iteration found. It helps with an equilibrium that was solved
    /// from that one.
    pub hint: Hint,
    repeated: Repeated,
    single: Search<f32>,
    double: Search<f64>,
}

/// The buffers of one precision.
#[derive(Clone, Debug, Default)]
struct Search<T: Real> {
    map: Map<T>,
    arnoldi: Arnoldi<T>,
    /// Fixed random numbers, and the generic vector that the map makes of them.
    noise: Vec<Row<T>>,
    generic: Vec<Row<T>>,
}

impl<T: Real> Operator<T> for Map<T> {
    #[inline(always)]
    fn apply<S: Simd>(&mut self, simd: S, input: &[Row<T>], output: &mut [Row<T>]) {
        Map::apply(self, simd, input, output);
    }
}

impl<T: Real> Search<T> {
    #[inline(always)]
    fn find<S: Simd>(
        &mut self,
        simd: S,
        ring: &WholeRing,
        hint: &mut Hint,
        tolerance: f64,
    ) -> Option<f64> {
        let Self {
            map,
            arnoldi,
            noise,
            generic,
        } = self;
        map.build(simd, ring);
        let rows = map.rows();
        if noise.len() < rows {
            let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
            *noise = (0..rows)
                .map(|_| {
                    Row(std::array::from_fn(|_| {
                        T::of(random.random_range(-1.0..1.0))
                    }))
                })
                .collect();
        }
        generic.resize(rows, Row::all(T::ZERO));
        map.apply(simd, &noise[..rows], generic);
        let norm = dot(simd, generic, generic).sqrt();
        if norm < T::TINY {
            return Some(0.0);
        } else if hint.size != map.size() || hint.vector.len() != rows {
            (hint.vector, hint.size) = (vec![Row::default(); rows], map.size());
        }
        for (row, generic) in hint.vector.iter_mut().zip(&*generic) {
            for (value, generic) in row.0.iter_mut().zip(&generic.0) {
                *value += generic.wide() * (GENERIC_FRACTION / norm);
            }
        }
        arnoldi.rightmost(simd, map, hint.size, hint, tolerance)
    }
}

impl LoopGain {
    /// Since the last call, in the units of a solve's work.
    pub fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.single.arnoldi.work)
            + std::mem::take(&mut self.double.arnoldi.work)
    }

    /// The gain of an equilibrium that was solved to this tolerance. There is none if the
    /// eigenvalue does not stand out from its neighbours within the steps allowed.
    pub fn find(&mut self, equilibrium: &Equilibrium, tolerance: f64) -> Option<f64> {
        if equilibrium.arrival.cold {
            self.hint = Hint::default();
        }
        let model = equilibrium.model();
        if model.modes.is_empty() || model.mean_charge() == 0.0 {
            return Some(0.0);
        }
        equilibrium.arch().dispatch(Find {
            gain: self,
            equilibrium,
            tolerance: TOLERANCE_FACTOR * tolerance.min(LOOSEST_SOLVER),
        })
    }
}

struct Find<'a> {
    gain: &'a mut LoopGain,
    equilibrium: &'a Equilibrium<'a>,
    tolerance: f64,
}

impl WithSimd for Find<'_> {
    type Output = Option<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<f64> {
        let LoopGain {
            hint,
            repeated,
            single,
            double,
        } = self.gain;
        let ring = WholeRing::of(simd, self.equilibrium, repeated);
        let least = LEAST_FRACTION_FOR_SINGLE * ring.amplification()
            / (self.equilibrium.model().bunches as f64).sqrt();
        let suits_single = |hint: &Hint| {
            hint.quick_value()
                .is_some_and(|gain| gain > least.max(LEAST_GAIN_FOR_SINGLE))
        };
        if self.tolerance > TIGHTEST_FOR_SINGLE
            && suits_single(hint)
            && let Some(gain) = single.find(simd, &ring, hint, self.tolerance)
            && suits_single(hint)
            && gain > least
        {
            return Some(gain);
        } else if let Some(gain) = double.find(simd, &ring, hint, self.tolerance) {
            return Some(gain);
        }
        debug!("no eigenvalue of the loop gain stands out, so it is found by relaxation");
        *hint = Hint::default();
        let Search {
            map,
            arnoldi,
            generic,
            ..
        } = double;
        let (gain, applied) = relaxation::rightmost(simd, map, arnoldi.norm, generic)?;
        arnoldi.work += (applied * map.size()) as f64 / 4.0;
        Some(gain)
    }
}
