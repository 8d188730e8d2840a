//! The rules by which a growth rate is accepted. They are, with the numbers in `rules`:
//!
//! 1. The resolution rises until two in a row agree.
//! 2. A rate rests on counts of the roots: one if the beam plainly grows, and two otherwise. After
//!    those, the roots are only followed from one resolution to the next. Where every pole is broad,
//!    the second count may be a bound that shows the first to hold.
//! 3. A rate near zero needs a high enough degree, and in a flat well any that does not plainly grow.
//! 4. Two degrees can agree because both miss a short wave. So if the densest bunch passes the
//!    coasting-beam threshold, it is tried alone at higher degrees, and the ring follows it.
//! 5. A beam is not called damped if that bunch may drive waves that no degree resolves.
//! 6. If those rules give no rate but a root clearly grows, the beam is unstable at about that rate.

use std::f64::consts::TAU;

use log::debug;

use super::bunch::groups::Groups;
use super::bunch::microwave;
use super::bunch::polynomials::degree_for;
use super::bunch::profile::Profile;
use super::own_modes::OwnModes;
use super::problem::Problem;
use super::resolution::{FINEST, RESOLUTIONS, Resolution};
use super::rules::Rules;
use super::spectrum::Spectrum;
use crate::equilibrium::Equilibrium;
use crate::machine::SPEED_OF_LIGHT;
use crate::units::{Unit, rounded, significant};

/// The place of the second highest resolution. Near its threshold a short wave comes and goes with
/// the degree, so the highest two are both tried.
const SECOND_HIGHEST: usize = RESOLUTIONS.len() - 2;
/// This degree costs too much for a ring, but one bunch shows at it what the highest two both miss.
const DEGREE_BEYOND: usize = 96;
/// Past the coasting-beam threshold a damped rate has this further error, as a fraction of the
/// damping rate. It covers the most that `benches/microwave.py` finds.
const MICROWAVE_ERROR: f64 = 0.2;

/// A rate that has not converged has at least this error, as a fraction of itself.
const ROUGH_ERROR: f64 = 0.25;

/// A spectrum that has not passed the rules, but has a root that plainly grows.
pub struct Rough<'a> {
    pub spectrum: Spectrum<'a>,
    pub error: f64,
}

/// One beam on its way up the resolutions.
pub struct Ladder<'a> {
    problem: &'a Problem<'a>,
    groups: Groups,
    rules: Rules,
    /// The densest bunch with the wavenumber of its shortest unstable wave, if it passes the
    /// coasting-beam threshold.
    microwave: Option<(Profile, f64)>,
    /// What rule 6 would give, from the last attempt to converge.
    rough: Option<Rough<'a>>,
}

impl<'a> Ladder<'a> {
    pub fn new(problem: &'a Problem<'a>, equilibrium: &Equilibrium) -> Self {
        let groups = Groups::new(equilibrium);
        let microwave = groups.densest().and_then(|bunch| {
            microwave::shortest_wave(problem.model, bunch)
                .map(|wavenumber| (bunch.clone(), wavenumber))
        });
        Self {
            problem,
            rules: Rules::new(problem.damping, &groups),
            groups,
            microwave,
            rough: None,
        }
    }

    fn has_strong_wake(&self) -> bool {
        self.groups.has_strong_wake
    }

    /// The spectrum that passes all the rules, or else the reason why there is none. It skips
    /// `refinement` of the lowest resolutions.
    pub fn verdict(&mut self, refinement: usize) -> Result<Spectrum<'a>, String> {
        let converged = self.converge(self.rules.first(refinement));
        let Some((bunch, wavenumber)) = self.microwave.clone() else {
            return converged;
        };
        let threshold = format!(
            "a bunch passes the coasting-beam threshold of the microwave instability, up to {}",
            rounded(wavenumber * SPEED_OF_LIGHT / TAU, Unit::Frequency)
        );
        let needed_degree = degree_for(
            self.problem.circuit.arch,
            self.problem.model,
            &bunch,
            wavenumber,
            FINEST.degree,
        );
        debug!("{threshold}; such waves need the degree {needed_degree:?}");
        let needed = needed_degree
            .map(|needed| RESOLUTIONS.partition_point(|resolution| resolution.degree < needed));
        let spectrum = converged
            .and_then(|spectrum| self.follow_short_waves(spectrum, &bunch, needed))
            .map_err(|cause| format!("{cause}; {threshold}"))?;
        if spectrum.rate() < 0.0 && !self.resolves_short_waves(&spectrum, &bunch, needed) {
            return Err(format!(
                "{threshold}, and waves that short cannot be resolved; check it with `bunchscan track`"
            ));
        }
        Ok(spectrum)
    }

    /// How far the true rate may lie from the one that this spectrum gave.
    pub fn error(&self, spectrum: &Spectrum, rate: f64) -> f64 {
        let damping = self.problem.damping;
        let of_microwaves = if self.microwave.is_some() {
            MICROWAVE_ERROR * damping.radiation
        } else {
            0.0
        };
        self.rules.error(rate, spectrum.degree()) + spectrum.line_error + of_microwaves
    }

    /// Applies rule 6, after the verdict has failed.
    pub fn rough(&mut self) -> Option<Rough<'a>> {
        self.rough.take()
    }

    /// Rule 1, from the `first` resolution on.
    fn converge(&mut self, first: usize) -> Result<Spectrum<'a>, String> {
        let mut last = None::<Spectrum>;
        let mut change = 0.0;
        let mut counts = 0;
        let mut failure = "its roots could not be counted".to_owned();
        for resolution in &RESOLUTIONS[first..] {
            let spectrum = match self.solve(resolution, last.as_ref(), &mut counts) {
                Ok(spectrum) => spectrum,
                Err(uncounted) => {
                    // A root that grows proves the beam unstable, also without a count.
                    self.keep_if_growing(uncounted, 0.0);
                    if self.problem.effort.is_exhausted() {
                        failure = format!(
                            "degree {} would pass the bound on a point's work",
                            resolution.degree
                        );
                        break;
                    }
                    continue;
                }
            };
            if let Some(before) = last.map(|last| last.rate()) {
                change = (spectrum.rate() - before).abs();
                if !self.rules.agree(before, spectrum.rate(), resolution.degree) {
                    let [before, after] =
                        [before, spectrum.rate()].map(|rate| significant(rate, 3));
                    failure = format!(
                        "it does not converge with the degree, but goes from {before} to {after} /s \
                         at the last"
                    );
                } else if self
                    .rules
                    .is_high_enough(spectrum.rate(), resolution.degree)
                {
                    self.rough = None;
                    return Ok(spectrum);
                }
            }
            last = Some(spectrum);
        }
        if let Some(last) = last {
            self.rough = None;
            self.keep_if_growing(last, change);
        }
        Err(failure)
    }

    /// A root clearly grows if it plainly does so even after the last `change` of its rate.
    fn keep_if_growing(&mut self, spectrum: Spectrum<'a>, change: f64) {
        let error = change.max(ROUGH_ERROR * spectrum.rate());
        if self.rules.plainly_grows(spectrum.rate() - error) {
            self.rough = Some(Rough { spectrum, error });
        }
    }

    /// Rule 2: the spectrum at one resolution. `counts` is how many have been made before it. If its
    /// roots cannot be counted, it fails with those that it has met.
    #[allow(clippy::result_large_err, reason = "both sides are a spectrum")]
    fn solve(
        &mut self,
        resolution: &Resolution,
        last: Option<&Spectrum<'a>>,
        counts: &mut usize,
    ) -> Result<Spectrum<'a>, Spectrum<'a>> {
        self.groups.split_into(resolution.groups);
        let mut spectrum = Spectrum::new(self.problem, &self.groups, resolution);
        let degree = resolution.degree;
        let followed =
            last.is_some_and(|last| *counts >= self.counts_needed(last) && spectrum.follow(last));
        let way = if followed {
            "followed"
        } else if last.is_some_and(|last| spectrum.recount(last)) {
            "recounted"
        } else if spectrum.count(1, last.map_or(&[], |last| &last.roots)) {
            "counted"
        } else {
            debug!("at degree {degree} the roots could not be counted");
            return Err(spectrum);
        };
        *counts += usize::from(!followed);
        debug!(
            "at degree {degree} the roots were {way}, and the rate is {:.3} /s",
            spectrum.rate()
        );
        Ok(spectrum)
    }

    fn counts_needed(&self, last: &Spectrum) -> usize {
        match (
            self.rules.plainly_grows(last.rate()),
            self.has_strong_wake(),
        ) {
            (true, false) => 1,
            // In a strong wake each degree may resolve a new mode, so each is counted.
            (false, true) => usize::MAX,
            _ => 2,
        }
    }

    /// Applies rule 4. `needed` is the first resolution that holds the bunch's shortest unstable
    /// wave. A beam that plainly grows already is only tried at that one.
    fn follow_short_waves(
        &mut self,
        spectrum: Spectrum<'a>,
        bunch: &Profile,
        needed: Option<usize>,
    ) -> Result<Spectrum<'a>, String> {
        let highest = RESOLUTIONS.len() - 1;
        let needed = needed.unwrap_or(highest);
        let trials = if self.rules.plainly_grows(spectrum.rate()) {
            needed..=needed
        } else {
            SECOND_HIGHEST..=highest
        };
        let restart = SECOND_HIGHEST.min(*trials.start());
        let mut degrees = RESOLUTIONS[trials].iter().map(|trial| trial.degree);
        if degrees.any(|degree| {
            degree > spectrum.degree() && self.is_faster_alone(&spectrum, bunch, degree)
        }) {
            // The shorter wave only adds to a growth that is known already.
            self.converge(restart).inspect_err(|_| {
                if self.rough.is_none() {
                    self.keep_if_growing(spectrum, 0.0);
                }
            })
        } else {
            Ok(spectrum)
        }
    }

    /// Applies rule 5: a verdict that took the highest two resolutions must hold beyond them too.
    fn resolves_short_waves(
        &mut self,
        spectrum: &Spectrum,
        bunch: &Profile,
        needed: Option<usize>,
    ) -> bool {
        let Some(needed) = needed else {
            return false;
        };
        let is_at_the_limit =
            needed >= SECOND_HIGHEST || spectrum.degree() >= RESOLUTIONS[SECOND_HIGHEST].degree;
        !(is_at_the_limit && self.is_faster_alone(spectrum, bunch, DEGREE_BEYOND))
    }

    /// Whether one bunch at this degree has, or may have, a faster mode than the ring's spectrum.
    fn is_faster_alone(&mut self, spectrum: &Spectrum, bunch: &Profile, degree: usize) -> bool {
        let bound = spectrum.rate() + self.problem.damping.resolution_error(spectrum.rate());
        let rate =
            OwnModes::of(self.problem, &[self.problem.vlasov(bunch, degree)], true).map(|own| {
                own.fastest
                    .first()
                    .map_or(self.problem.damping.floor(), |pole| pole.re)
            });
        debug!("alone at degree {degree}, the densest bunch has the rate {rate:.3?} /s");
        rate.is_none_or(|rate| rate > bound)
    }
}
