//! When two resolutions agree on a rate, and what error that leaves.

use super::bunch::groups::Groups;
use crate::machine::Damping;

/// A strong own wake drives modes of high order, so it skips this many of the lowest resolutions.
const SKIPPED_FOR_STRONG_WAKES: usize = 2;
/// A beam plainly grows if its rate is above this multiple of the damping rate, which is beyond the
/// error of the lowest resolution.
const PLAIN_GROWTH: f64 = 1.0;
/// Degrees below this could agree by chance, so they must agree within this fraction of what the
/// others are allowed.
const FIRST_TRUSTED_DEGREE: usize = 20;
const LOW_DEGREE_AGREEMENT: f64 = 0.2;
/// The lowest polynomial degree for a bunch in a flat well. Degrees 12 and 16 can agree with each
/// other and both miss a slow mode.
const LEAST_DEGREE_FOR_FLAT_WELLS: usize = 26;
/// A rate within this fraction of the damping rate from zero needs the next degree at least. Lower ones
/// swing about the true rate, and two of them can agree by chance.
const NEAR_ZERO: f64 = 0.2;
const LEAST_DEGREE_NEAR_ZERO: usize = 32;
/// A mode's rate from a lower degree has this further error, as a fraction of the damping rate. It is
/// the most by which such chance has misled in 2,000 samples near a threshold.
const ERROR_BY_CHANCE: f64 = 0.1;

#[derive(Clone, Copy)]
pub struct Rules {
    damping: Damping,
    has_strong_wake: bool,
    has_flat_well: bool,
}

impl Rules {
    pub fn new(damping: Damping, groups: &Groups) -> Self {
        Self {
            damping,
            has_strong_wake: groups.has_strong_wake,
            has_flat_well: groups.has_flat_well(),
        }
    }

    /// The place of the first resolution, if the user skips `refinement` of them.
    pub fn first(&self, refinement: usize) -> usize {
        refinement
            + if self.has_strong_wake {
                SKIPPED_FOR_STRONG_WAKES
            } else {
                0
            }
    }

    /// Whether the rate at this degree agrees with that at the one `before`.
    pub fn agree(&self, before: f64, rate: f64, degree: usize) -> bool {
        let strictness = if degree < FIRST_TRUSTED_DEGREE {
            LOW_DEGREE_AGREEMENT
        } else {
            1.0
        };
        (rate - before).abs() <= strictness * self.damping.resolution_error(rate)
    }

    pub fn plainly_grows(&self, rate: f64) -> bool {
        rate > PLAIN_GROWTH * self.damping.radiation
    }

    /// Whether such a rate may be accepted at this degree.
    pub fn is_high_enough(&self, rate: f64, degree: usize) -> bool {
        let least = if rate.abs() < NEAR_ZERO * self.damping.radiation {
            LEAST_DEGREE_NEAR_ZERO
        } else if self.has_flat_well && !self.plainly_grows(rate) {
            LEAST_DEGREE_FOR_FLAT_WELLS
        } else {
            0
        };
        degree >= least
    }

    /// How far the true rate may lie from one that was accepted at this degree.
    pub fn error(&self, rate: f64, degree: usize) -> f64 {
        let may_be_chance = degree < LEAST_DEGREE_NEAR_ZERO && rate > self.damping.floor();
        let by_chance = if may_be_chance {
            ERROR_BY_CHANCE * self.damping.radiation
        } else {
            0.0
        };
        self.damping.resolution_error(rate) + by_chance
    }
}
