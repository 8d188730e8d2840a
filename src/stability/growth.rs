//! The fastest modes of a beam, and the verdict on it.

use num_complex::Complex64;

pub use super::mode::{Mode, ModeKind};
use super::spectrum::{Problem, Spectrum};
use super::verdict::Ladder;
use crate::equilibrium::Equilibrium;
use crate::settings::Stability;

/// A root of the ring within this fraction of its rate from a loop's own root is the same mode. The
/// rate that is given for it is then as exact as any other.
const ALIAS_DISTANCE: f64 = 0.01;
/// Two counts have found the same fastest root if their rates agree to this fraction of the damping
/// rate. That is how closely a count locates a root among its neighbours.
const SAME_ROOT: f64 = 0.01;

#[derive(Clone, Debug)]
pub struct Growth {
    /// The growth rate of the fastest mode, or the floor if no mode lies above that.
    pub rate: f64,
    /// How far the true rate may lie from it.
    pub error: f64,
    pub floor: f64,
    /// The modes above the floor, the fastest first.
    pub modes: Vec<Mode>,
    /// The effort that the rates took, in the units of a solve's work.
    pub work: f64,
}

impl Growth {
    /// Whether the beam is damped by more than the error of its rate.
    pub fn is_stable(&self) -> bool {
        self.rate + self.error < 0.0
    }

    /// Whether the error leaves it open if the beam is damped or grows.
    pub fn is_marginal(&self) -> bool {
        self.rate.abs() <= self.error
    }
}

/// Finds the `listed` fastest modes above the floor, as far as there are any. Up to `rivals` come
/// too, if they were met on the way to the fastest. Fails, with the reason, if the fastest cannot
/// be made sure.
pub fn find(
    equilibrium: &Equilibrium,
    settings: &Stability,
    listed: usize,
    rivals: usize,
) -> Result<Growth, String> {
    let problem = Problem::new(equilibrium, settings);
    let loops = problem
        .unstable_loops()
        .ok_or("no growth rate: the roots of a feedback loop could not be counted")?;
    let mut ladder = Ladder::new(&problem, equilibrium);
    let mut spectrum = ladder
        .verdict(settings.refinement)
        .map_err(|cause| format!("no growth rate: {cause}"))?;
    if listed > 1 && !spectrum.roots.is_empty() {
        list_more(&problem, &mut spectrum, ladder.has_strong_wake(), listed);
    }
    let mut modes = spectrum
        .modes(listed.max(rivals).max(1))
        .ok_or("no growth rate: its mode has no shape")?;
    // The ring has a loop's own mode too, but with its frequency folded by the revolution lines.
    modes.retain(|mode| {
        !loops
            .iter()
            .any(|own| is_alias(&problem, mode.rate, own.rate))
    });
    modes.extend(loops);
    modes.sort_by(|a, b| b.rate.re.total_cmp(&a.rate.re));
    let floor = problem.damping.floor();
    let rate = modes.first().map_or(floor, |mode| mode.rate.re);
    Ok(Growth {
        rate,
        error: ladder.error(&spectrum, rate),
        floor,
        modes,
        work: ladder.work,
    })
}

/// Counts again, for so many roots. The fastest keeps its value, so that the rate does not depend on
/// how many are listed. If the count fails, the roots stay as they were.
fn list_more(problem: &Problem, spectrum: &mut Spectrum, has_strong_wake: bool, listed: usize) {
    let known = spectrum.roots.clone();
    if spectrum.count(has_strong_wake, listed, &known).is_none() || spectrum.roots.is_empty() {
        spectrum.roots = known;
    } else if spectrum.roots[0].re < known[0].re + SAME_ROOT * problem.damping.radiation {
        spectrum.roots[0] = known[0];
    }
}

/// Whether a root of the ring is this root of a loop with no beam, which the beam has moved a little.
fn is_alias(problem: &Problem, of_ring: Complex64, of_loop: Complex64) -> bool {
    let revolution = 2.0 * problem.circuit.highest_frequency();
    let folded = (of_loop.im - revolution * (of_loop.im / revolution).round()).abs();
    (of_ring - Complex64::new(of_loop.re, folded)).norm() < ALIAS_DISTANCE * of_loop.re
}
