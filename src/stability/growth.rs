//! The fastest modes of a beam, and the verdict on it.

use std::sync::atomic::AtomicU64;

use num_complex::Complex64;

use super::atlas::Atlas;
use super::effort::FOR_A_VERDICT;
use super::landau::Landau;
pub use super::mode::{Mode, ModeKind};
use super::numbered::{self, Rate};
use super::problem::Problem;
use super::spectrum::Spectrum;
use super::verdict::{Ladder, Rough};
use crate::equilibrium::Equilibrium;
use crate::settings::Stability;

/// A root of the ring within this fraction of its rate from a loop's own root is the same mode. The
/// rate that is given for it is then as exact as any other.
const ALIAS_DISTANCE: f64 = 0.01;
/// Two counts have found the same fastest root if their rates agree to this fraction of the damping
/// rate. That is how closely a count locates a root among its neighbours.
const SAME_ROOT: f64 = 0.01;
/// Unless the spec asks for a number of modes, listing those after the fastest may take this much work,
/// which is about half a second. It is not begun unless that pays for so many samples.
const FOR_A_LIST: f64 = 6e7;
const SAMPLES_FOR_A_LIST: f64 = 300.0;

/// What one beam's growth rates pass on to those of a beam nearby.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hint(Option<Landau>);

/// What is wanted besides the fastest mode.
#[derive(Clone, Copy, Default)]
pub struct Wanted<'a> {
    /// So many of the fastest modes above the floor, as far as there are any.
    pub listed: usize,
    /// Up to so many, if they were met on the way to the fastest.
    pub rivals: usize,
    /// The rates of the modes with these numbers.
    pub numbers: &'a [usize],
}

#[derive(Clone, Debug)]
pub struct Growth {
    /// The growth rate of the fastest mode, or the floor if no mode lies above that.
    pub rate: f64,
    /// How far the true rate may lie from it.
    pub error: f64,
    pub floor: f64,
    /// The modes above the floor, the fastest first.
    pub modes: Vec<Mode>,
    /// The rate of each mode number that was asked for, if it has converged.
    pub numbered: Vec<Option<Rate>>,
    /// Why the rate is only approximate, if it is. The beam surely grows then.
    pub doubt: Option<String>,
    /// Whether the bound on the work has kept slower modes off the list.
    pub is_cut_short: bool,
    /// Whether the rate comes from responses that the samples of a point share.
    pub is_shared: bool,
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

/// Finds the fastest mode. Fails, with the reason, if that cannot be made sure and none clearly grows.
/// `pulse` counts the frequencies that are tried.
pub fn find(
    equilibrium: &Equilibrium,
    settings: &Stability,
    Wanted {
        listed,
        rivals,
        numbers,
    }: Wanted,
    hint: &mut Hint,
    pulse: &AtomicU64,
) -> Result<Growth, String> {
    let problem = Problem::new(equilibrium, settings, pulse);
    problem.hint.set(hint.0);
    let loops = problem
        .unstable_loops()
        .ok_or("no growth rate: the roots of a feedback loop could not be counted")?;
    let mut ladder = Ladder::new(&problem, equilibrium);
    let (mut spectrum, doubt, rough_error) = match ladder.verdict(settings.refinement) {
        Ok(spectrum) => (spectrum, None, 0.0),
        Err(cause) => {
            let Rough { spectrum, error } =
                ladder.rough().ok_or(format!("no growth rate: {cause}"))?;
            (spectrum, Some(cause), error)
        }
    };
    hint.0 = problem.hint.get();
    let floor = problem.damping.floor();
    let mut is_cut_short = false;
    if listed > 1 && spectrum.roots.first().is_some_and(|root| root.re > floor) && doubt.is_none() {
        let allowed = if settings.lists_in_full {
            FOR_A_VERDICT
        } else {
            FOR_A_LIST
        };
        is_cut_short = SAMPLES_FOR_A_LIST * spectrum.work_per_sample() > allowed;
        if !is_cut_short {
            problem.effort.allow(allowed);
            list_more(&problem, &mut spectrum, listed);
            is_cut_short = problem.effort.is_exhausted();
        }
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
    let rate = modes.first().map_or(floor, |mode| mode.rate.re);
    let error = ladder.error(&spectrum, rate).max(rough_error);
    problem.effort.allow(FOR_A_VERDICT);
    let fastest = Rate { value: rate, error };
    Ok(Growth {
        numbered: of_numbers(&modes, fastest, numbers, |others| {
            numbered::rates(&problem, equilibrium, others, settings.refinement)
        }),
        rate,
        error,
        floor,
        modes,
        doubt,
        is_cut_short,
        is_shared: false,
        work: problem.effort.spent(),
    })
}

/// The fastest mode of a sample, if the responses that the samples share can settle it.
pub fn from_atlas(
    atlas: &Atlas,
    equilibrium: &Equilibrium,
    settings: &Stability,
    numbers: &[usize],
    pulse: &AtomicU64,
) -> Option<Growth> {
    let problem = Problem::new(equilibrium, settings, pulse);
    problem.unstable_loops().filter(Vec::is_empty)?;
    let reading = atlas.read(&problem, equilibrium)?;
    let floor = problem.damping.floor();
    let rate = reading.mode.as_ref().map_or(floor, |mode| mode.rate.re);
    let error = problem.damping.resolution_error(rate) + reading.error;
    let modes = Vec::from_iter(reading.mode);
    // The count has left no other mode above the floor.
    let at_the_floor = Rate {
        value: floor,
        error: problem.damping.resolution_error(floor),
    };
    Some(Growth {
        numbered: of_numbers(&modes, Rate { value: rate, error }, numbers, |others| {
            vec![Some(at_the_floor); others.len()]
        }),
        rate,
        error,
        floor,
        modes,
        doubt: None,
        is_cut_short: false,
        is_shared: true,
        work: problem.effort.spent(),
    })
}

/// The rate of each mode number. The fastest mode's is known, as are all if that lies at the floor.
/// `find` gives those of the others.
fn of_numbers(
    modes: &[Mode],
    fastest: Rate,
    numbers: &[usize],
    find: impl FnOnce(&[usize]) -> Vec<Option<Rate>>,
) -> Vec<Option<Rate>> {
    let is_known = |&number: &usize| {
        modes
            .first()
            .is_none_or(|mode| mode.number == number && !matches!(mode.kind, ModeKind::Loop(_)))
    };
    let others: Vec<usize> = numbers
        .iter()
        .copied()
        .filter(|number| !is_known(number))
        .collect();
    let mut found = if others.is_empty() {
        Vec::new()
    } else {
        find(&others)
    }
    .into_iter();
    // Two resolutions may differ within their errors, but no mode is faster than the fastest.
    let bounded = |rate: Rate| Rate {
        value: rate.value.min(fastest.value),
        ..rate
    };
    let rate = |number: &usize| {
        if is_known(number) {
            Some(fastest)
        } else {
            found.next()?.map(bounded)
        }
    };
    numbers.iter().map(rate).collect()
}

/// Counts again, for so many roots. The fastest keeps its value, so that the rate does not depend on
/// how many are listed. If the count fails, the roots stay as they were.
fn list_more(problem: &Problem, spectrum: &mut Spectrum, listed: usize) {
    let known = spectrum.roots.clone();
    if !spectrum.count(listed, &known) || spectrum.roots.is_empty() {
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
