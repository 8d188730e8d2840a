//! The fastest motions of a beam, at a resolution that is raised until it no longer matters.

use super::bunch::groups::Groups;
pub use super::bunch::vlasov::Damping;
pub use super::motion::{Mode, Motion};
use super::ring::circuit::Circuit;
use super::spectrum::{Problem, Spectrum};
use crate::equilibrium::Equilibrium;
use crate::units::significant;

#[derive(Clone, Copy, Debug)]
struct Resolution {
    /// Of the polynomials in position and energy together.
    degree: usize,
    groups: usize,
}

const RESOLUTIONS: [Resolution; 8] = [
    Resolution {
        degree: 12,
        groups: 4,
    },
    Resolution {
        degree: 16,
        groups: 7,
    },
    Resolution {
        degree: 20,
        groups: 12,
    },
    Resolution {
        degree: 26,
        groups: 20,
    },
    Resolution {
        degree: 32,
        groups: 32,
    },
    Resolution {
        degree: 40,
        groups: 44,
    },
    Resolution {
        degree: 50,
        groups: 60,
    },
    Resolution {
        degree: 64,
        groups: 80,
    },
];
/// How many resolutions a user may skip.
pub const MOST_REFINEMENT: usize = 3;
/// A strong own wake drives modes of high order, so it skips this many more.
const FOR_STRONG_WAKES: usize = 2;
/// A rate above so many times the damping rate is beyond the error of the lowest resolution.
const PLAIN: f64 = 1.0;
/// Two resolutions agree within this share of the rate, plus this share of the damping rate.
const AGREEMENT: [f64; 2] = [0.012, 0.025];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub damping: Damping,
    /// Skips so many resolutions. From 1 up it also doubles the samples of each count.
    pub refinement: usize,
    /// The most modes that are listed.
    pub listed: usize,
}

#[derive(Clone, Debug)]
pub struct Growth {
    /// That of the fastest mode, or else the floor.
    pub rate: f64,
    pub floor: f64,
    /// Above the floor, the fastest first.
    pub modes: Vec<Mode>,
    /// In the units of a solve's work.
    pub work: f64,
}

/// Finds the `listed` fastest modes above the floor, as far as there are any. Up to `rivals` come
/// too, if they were met on the way to the fastest. Fails, with the reason, if the fastest cannot
/// be made sure.
pub fn find(
    equilibrium: &Equilibrium,
    settings: &Settings,
    listed: usize,
    rivals: usize,
) -> Result<Growth, String> {
    let (damping, density) = (
        settings.damping,
        if settings.refinement > 0 { 2.0 } else { 1.0 },
    );
    let problem = Problem {
        model: equilibrium.model(),
        circuit: Circuit::new(equilibrium),
        damping,
        density,
    };
    let loops = problem
        .unstable_loops()
        .ok_or("no growth rate: the roots of a feedback loop could not be counted")?;
    let (mut groups, mut work) = (Groups::new(equilibrium), 0.0);
    let mut spectrum = converge(&problem, &mut groups, settings.refinement, &mut work)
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
    modes.extend(loops);
    modes.sort_by(|a, b| b.rate.re.total_cmp(&a.rate.re));
    let floor = damping.floor();
    Ok(Growth {
        rate: modes.first().map_or(floor, |mode| mode.rate.re),
        floor,
        modes,
        work,
    })
}

/// The first spectrum that agrees with the one before it.
fn converge<'a>(
    problem: &'a Problem<'a>,
    groups: &mut Groups,
    skipped: usize,
    work: &mut f64,
) -> Result<Spectrum<'a>, String> {
    let (mut last, mut counts) = (None::<Spectrum>, 0);
    let mut doubt = "its roots could not be counted".to_owned();
    let (strong, radiation) = (groups.has_strong_wake, problem.damping.radiation);
    for resolution in &RESOLUTIONS[skipped + if strong { FOR_STRONG_WAKES } else { 0 }..] {
        groups.split_into(resolution.groups);
        let mut spectrum = Spectrum::new(problem, groups, resolution.degree);
        // One count is enough where a root plainly grows. Any other verdict takes two.
        let is_proved = |last: &Spectrum| {
            counts
                >= if last.rate() > PLAIN * radiation && !strong {
                    1
                } else {
                    2
                }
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
            let allowed = AGREEMENT[0] * spectrum.rate().abs() + AGREEMENT[1] * radiation;
            // The lowest degrees could agree by chance.
            let allowed = if resolution.degree < 20 {
                0.2 * allowed
            } else {
                allowed
            };
            if (spectrum.rate() - last.rate()).abs() <= allowed {
                return Ok(spectrum);
            }
            let [before, after] = [last.rate(), spectrum.rate()].map(|rate| significant(rate, 3));
            doubt = format!(
                "it does not converge with the degree, but goes from {before} to {after} /s at \
                 the last"
            );
        }
        last = Some(spectrum);
    }
    Err(doubt)
}
