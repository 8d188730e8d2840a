//! The fastest motions of a beam, at a resolution that is raised until it no longer matters.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::bunch::groups::Groups;
use super::bunch::microwave;
use super::bunch::polynomials::degree_for;
pub use super::motion::{Mode, Motion};
use super::resolution::{FINEST, RESOLUTIONS};
use super::ring::circuit::Circuit;
use super::ring::lines::Reach;
use super::spectrum::{Problem, Spectrum};
use crate::equilibrium::Equilibrium;
use crate::machine::SPEED_OF_LIGHT;
use crate::settings::Stability;
use crate::units::{Unit, rounded, significant};

/// Too dear for a ring, but one bunch alone shows at this degree what the highest two both miss.
const BEYOND: usize = 96;
/// A strong own wake drives modes of high order, so it skips this many more.
const FOR_STRONG_WAKES: usize = 2;
/// A rate above so many times the damping rate is beyond the error of the lowest resolution.
const PLAIN: f64 = 1.0;
/// Any other takes this degree if a well is flat: the first two can both miss a slow mode there.
const LEAST_FOR_FLAT_WELLS: usize = 26;
/// A root of the ring within this fraction of its rate from a loop's own root is the same mode. The
/// rate that is given for it is then as exact as any other.
const ALIAS_DISTANCE: f64 = 0.01;
/// Past the coasting-beam threshold a damped rate has this further error, as a fraction of the
/// damping rate. It is the most that `benches/microwave.py` finds.
const MICROWAVE_ERROR: f64 = 0.2;

#[derive(Clone, Debug)]
pub struct Growth {
    /// That of the fastest mode, or else the floor.
    pub rate: f64,
    /// How far the true rate may lie from it.
    pub error: f64,
    pub floor: f64,
    /// Above the floor, the fastest first.
    pub modes: Vec<Mode>,
    /// In the units of a solve's work.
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
    let (damping, density) = (
        settings.damping,
        if settings.refinement > 0 { 2.0 } else { 1.0 },
    );
    let smallest_error = FINEST.line_error * damping.radiation;
    let reach = |own| Reach::new(equilibrium, own, FINEST.fewest_lines, smallest_error);
    let problem = Problem {
        reaches: equilibrium.model().loops.iter().map(reach).collect(),
        model: equilibrium.model(),
        circuit: Circuit::new(equilibrium),
        damping,
        density,
    };
    let loops = problem
        .unstable_loops()
        .ok_or("no growth rate: the roots of a feedback loop could not be counted")?;
    let (mut groups, mut work) = (Groups::new(equilibrium), 0.0);
    let first = settings.refinement
        + if groups.has_strong_wake {
            FOR_STRONG_WAKES
        } else {
            0
        };
    let converged = converge(&problem, &mut groups, first, &mut work);
    let shortest_wave = groups
        .densest()
        .and_then(|bunch| microwave::shortest_wave(problem.model, bunch));
    let mut spectrum = with_microwaves(&problem, &mut groups, shortest_wave, converged, &mut work)
        .map_err(|doubt| format!("no growth rate: {doubt}"))?;
    let fastest = spectrum.roots.clone();
    // The fastest stays as it is, so that the rate does not depend on how many are listed.
    if listed > 1 && !fastest.is_empty() {
        let counted = spectrum.count(groups.has_strong_wake, listed, &fastest);
        match spectrum.roots.first_mut() {
            Some(first)
                if counted.is_some() && first.re < fastest[0].re + 0.01 * damping.radiation =>
            {
                *first = fastest[0]
            }
            Some(_) if counted.is_some() => {}
            _ => spectrum.roots = fastest,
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
    let floor = damping.floor();
    let rate = modes.first().map_or(floor, |mode| mode.rate.re);
    let microwave_error = shortest_wave.map_or(0.0, |_| MICROWAVE_ERROR * damping.radiation);
    Ok(Growth {
        rate,
        error: damping.resolution_error(rate) + spectrum.line_error + microwave_error,
        floor,
        modes,
        work,
    })
}

/// Whether a root of the ring is this root of a loop with no beam, which the beam has moved a little.
fn is_alias(problem: &Problem, of_ring: Complex64, of_loop: Complex64) -> bool {
    let revolution = 2.0 * problem.circuit.highest_frequency();
    let folded = (of_loop.im - revolution * (of_loop.im / revolution).round()).abs();
    (of_ring - Complex64::new(of_loop.re, folded)).norm() < ALIAS_DISTANCE * of_loop.re
}

/// Two degrees can agree because both miss a short wave. If the densest bunch may drive one, it is
/// tried alone at the degree for that, and the ring follows if it shows a faster motion. Near its
/// threshold such a wave comes and goes with the degree, so there the highest two are both tried,
/// and a stable verdict that needs them is tried beyond them too.
fn with_microwaves<'a>(
    problem: &'a Problem<'a>,
    groups: &mut Groups,
    shortest_wave: Option<f64>,
    converged: Result<Spectrum<'a>, String>,
    work: &mut f64,
) -> Result<Spectrum<'a>, String> {
    let Some((bunch, wavenumber)) = groups.densest().cloned().zip(shortest_wave) else {
        return converged;
    };
    let bunch = &bunch;
    let cause = format!(
        "a bunch passes the coasting-beam threshold of the microwave instability, up to {}",
        rounded(wavenumber * SPEED_OF_LIGHT / TAU, Unit::Frequency)
    );
    let with_cause = |doubt: String| format!("{doubt}; {cause}");
    let mut spectrum = converged.map_err(with_cause)?;
    let last = RESOLUTIONS.len() - 1;
    let needed = degree_for(problem.model, bunch, wavenumber, RESOLUTIONS[last].degree);
    let index = needed.map_or(last, |needed| {
        RESOLUTIONS.partition_point(|resolution| resolution.degree < needed)
    });
    let trials = if spectrum.rate() > PLAIN * problem.damping.radiation {
        index..=index
    } else {
        last - 1..=last
    };
    let is_missed = |spectrum: &Spectrum, degree: usize, work: &mut f64| {
        *work += (degree as f64).powi(4);
        let bound = spectrum.rate() + problem.damping.resolution_error(spectrum.rate());
        Spectrum::rate_alone(problem, bunch, degree).is_none_or(|rate| rate > bound)
    };
    let first = (last - 1).min(*trials.start());
    if RESOLUTIONS[trials]
        .iter()
        .map(|resolution| resolution.degree)
        .any(|degree| degree > spectrum.degree() && is_missed(&spectrum, degree, work))
    {
        spectrum = converge(problem, groups, first, work).map_err(with_cause)?;
    }
    let is_at_the_limit = index >= last - 1 || spectrum.degree() >= RESOLUTIONS[last - 1].degree;
    if spectrum.rate() < 0.0
        && (needed.is_none() || (is_at_the_limit && is_missed(&spectrum, BEYOND, work)))
    {
        return Err(format!(
            "{cause}, and waves that short cannot be resolved; check it by tracking"
        ));
    }
    Ok(spectrum)
}

/// The first spectrum that agrees with the one before it, from the `first` resolution on.
fn converge<'a>(
    problem: &'a Problem<'a>,
    groups: &mut Groups,
    first: usize,
    work: &mut f64,
) -> Result<Spectrum<'a>, String> {
    let (mut last, mut counts) = (None::<Spectrum>, 0);
    let mut doubt = "its roots could not be counted".to_owned();
    let (strong, radiation) = (groups.has_strong_wake, problem.damping.radiation);
    for resolution in &RESOLUTIONS[first..] {
        groups.split_into(resolution.groups);
        let mut spectrum = Spectrum::new(problem, groups, resolution);
        // One count is enough where a root plainly grows. Any other verdict takes two, and with a
        // strong wake a new one at each degree, since each may resolve a new motion.
        let is_proved = |last: &Spectrum| match (last.rate() > PLAIN * radiation, strong) {
            (true, false) => counts >= 1,
            (false, true) => false,
            _ => counts >= 2,
        };
        let followed = last
            .as_ref()
            .is_some_and(|last| is_proved(last) && spectrum.follow(last));
        let found = followed
            || spectrum
                .count(strong, 1, last.as_ref().map_or(&[], |last| &last.roots))
                .is_some();

        *work += spectrum.work();
        if !found {
            continue;
        }
        counts += usize::from(!followed);
        if let Some(last) = &last {
            let allowed = problem.damping.resolution_error(spectrum.rate());
            // The lowest degrees could agree by chance.
            let allowed = if resolution.degree < 20 {
                0.2 * allowed
            } else {
                allowed
            };
            let is_enough = resolution.degree >= LEAST_FOR_FLAT_WELLS
                || spectrum.rate() > PLAIN * radiation
                || !groups.has_flat_well();
            if (spectrum.rate() - last.rate()).abs() > allowed {
                let [before, after] =
                    [last.rate(), spectrum.rate()].map(|rate| significant(rate, 3));
                doubt = format!(
                    "it does not converge with the degree, but goes from {before} to {after} /s \
                     at the last"
                );
            } else if is_enough {
                return Ok(spectrum);
            }
        }
        last = Some(spectrum);
    }
    Err(doubt)
}
