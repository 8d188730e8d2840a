//! The loop gain: the static limit of stability.
//!
//! It is the rightmost eigenvalue of the `map` from a change in the fields to the change that the
//! bunches then induce. `arnoldi` projects that map on a small matrix, whose eigenvalue `ritz`
//! finds. Where none stands out, `relaxation` takes over.

mod arnoldi;
mod map;
mod relaxation;
mod ritz;

use pulp::{Simd, WithSimd};
use rand::{Rng, SeedableRng};

use crate::equilibrium::Equilibrium;
use crate::equilibrium::lanes::{BLOCK, Row};
pub use arnoldi::Hint;
use arnoldi::{Arnoldi, Operator, dot};
use map::Map;

/// How much of a generic vector is mixed into a warm start, so that an eigenvalue that has
/// overtaken the last one is found.
const GENERIC_SHARE: f64 = 1e-2;

#[derive(Clone, Debug, Default)]
pub struct LoopGain {
    /// From the last equilibrium, for one that was solved from it.
    pub hint: Hint,
    map: Map,
    arnoldi: Arnoldi,
    /// Fixed random numbers.
    noise: Vec<Row>,
}

impl LoopGain {
    /// Since the last call, in the units of a solve's work.
    pub fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.arnoldi.work)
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
            tolerance: 10.0 * tolerance.min(1e-5),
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
            map,
            arnoldi,
            noise,
        } = self.gain;
        match self.equilibrium.model().modes.len() {
            1 => map.build(1, self.equilibrium),
            modes => map.build(modes, self.equilibrium),
        }
        let rows = map.size().div_ceil(BLOCK);
        if noise.len() < rows {
            let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
            *noise = (0..rows)
                .map(|_| Row(std::array::from_fn(|_| random.random_range(-1.0..1.0))))
                .collect();
        }
        let mut start = vec![Row::default(); rows];
        map.apply(
            bytemuck::cast_slice(&noise[..rows]),
            bytemuck::cast_slice_mut(&mut start),
        );
        let norm = dot(simd, &start, &start).sqrt();
        if norm < 1e-100 {
            return Some(0.0);
        }
        let warm = hint.vector.len() == rows;
        hint.vector.resize(rows, Row::default());
        for (row, generic) in hint.vector.iter_mut().zip(&start) {
            for (value, generic) in row.0.iter_mut().zip(generic.0) {
                *value = if warm {
                    *value + generic * (GENERIC_SHARE / norm)
                } else {
                    generic / norm
                };
            }
        }
        if let Some(gain) = arnoldi.rightmost(simd, map, map.size(), hint, self.tolerance) {
            return Some(gain);
        }
        *hint = Hint::default();
        let (gain, applied) = relaxation::rightmost(simd, map, arnoldi.norm, &start)?;
        arnoldi.work += (applied * map.size()) as f64 / 4.0;
        Some(gain)
    }
}
