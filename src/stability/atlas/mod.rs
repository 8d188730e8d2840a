//! Shares the bunches' responses between the samples of a point.
//!
//! A response is a smooth function of a bunch's features. So a few bunches are chosen from some samples,
//! a `basis` is `fit` to their responses, and its factors are kept in `tables` for every other bunch. Each
//! sample then has its own count of roots, at the cost of the sweeps alone. Whatever that cannot settle
//! is left to the ladder of resolutions, which also checks some samples afterwards.

mod basis;
mod fit;
mod tables;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use log::debug;
use nalgebra::DMatrix;
use num_complex::Complex64;

use super::bunch::features::{Features, Gauge};
use super::bunch::groups::Groups;
use super::bunch::pack::Ports;
use super::bunch::profile::Profile;
use super::mode::Mode;
use super::problem::Problem;
use super::resolution::RESOLUTIONS;
use super::ring::feedback::Sector;
use super::ring::loaded::Loaded;
use super::ring::merging;
use super::roots::contour;
use super::roots::count::{Line, Strip, count};
use super::roots::polish::NEAR;
use super::roots::secant::Crossing;
use crate::equilibrium::{Density, Equilibrium, Model};
use crate::machine::{Damping, Pole};
use crate::settings::Stability;
use basis::Basis;
use fit::Fit;
use tables::{Blend, Bunches, Sampled, Series};

/// The degree of the count, and that of the rate. The errors of so many different bunches largely
/// cancel, so each does better than on the ladder.
const DEGREES: [usize; 2] = [14, 32];
/// A mode's rate has this error beyond that of a resolution, as a fraction of the damping rate. It is the
/// most that 2,000 samples near a threshold have shown.
const ERROR_OF_FIT: f64 = 0.1;
/// The count is made at this multiple of the floor. Its own error stays within the difference.
const LINE: f64 = 1.6;
/// The places on the ladder whose revolution lines they take.
const RUNGS: [usize; 2] = [1, 4];
/// The count sorts the bunches by their centroid into so many groups, each with its mean response.
const GROUPS: usize = 4;
/// With more signals than this, a table of all their pairs is too large to pay.
const MOST_SIGNALS: usize = 8;
/// A sample's waves may differ from the tables' by this fraction, as they do with its detuning.
const SAME_WAVE: f64 = 1e-4;
/// At most so many bunches of one sample are candidates.
const MOST_CANDIDATES: usize = 400;

/// The bunches from which the tables' are chosen.
#[derive(Default)]
pub struct Candidates {
    features: Vec<Features>,
    profiles: Vec<Profile>,
}

impl Candidates {
    /// There are none if some bunch may have a sharp mode of its own.
    pub fn of(equilibrium: &Equilibrium) -> Self {
        let gauge = Gauge::new(equilibrium.model());
        let mut density = Density::default();
        let mut own = Self::default();
        let stride = equilibrium.model().bunches.div_ceil(MOST_CANDIDATES);
        for bunch in equilibrium.bunches().step_by(stride) {
            equilibrium.read_density(bunch.number, &mut density);
            own.features.push(gauge.features(&bunch, &density));
            own.profiles.push(Profile::new(&bunch, &density));
        }
        if own
            .features
            .iter()
            .all(|&features| gauge.is_gentle(features))
        {
            own
        } else {
            Self::default()
        }
    }

    pub fn extend(&mut self, other: Self) {
        self.features.extend(other.features);
        self.profiles.extend(other.profiles);
    }
}

/// What a bunch's response depends on, besides its features and the strength of each wake.
#[derive(PartialEq)]
struct Conditions {
    response: f64,
    speed: f64,
    revolution_time: f64,
    damping: Damping,
    /// The address of the curve of intrabeam scattering, which ties the energy spread to the features.
    scattering: Option<usize>,
}

impl Conditions {
    fn of(problem: &Problem) -> Self {
        let ring = &problem.model.machine.ring;
        Self {
            response: problem.model.response,
            speed: ring.drift_speed(),
            revolution_time: ring.revolution_time(),
            damping: problem.damping,
            scattering: problem
                .model
                .scattering
                .as_ref()
                .map(|curve| Arc::as_ptr(curve).addr()),
        }
    }
}

pub struct Reading {
    /// The sample's fastest mode. There is none if the rate is at the floor.
    pub mode: Option<Mode>,
    /// The error of the rate, beyond that of a resolution.
    pub error: f64,
}

pub struct Atlas {
    conditions: Conditions,
    poles: Vec<Pole>,
    basis: Basis,
    strip: Strip,
    for_counts: Sampled,
    for_rates: Series,
}

impl Atlas {
    /// Builds the tables for beams like this one. There are none if its bunches, or the candidates, are
    /// not of a kind that can share them.
    pub fn new(
        candidates: &Candidates,
        equilibrium: &Equilibrium,
        settings: &Stability,
        pulse: &AtomicU64,
    ) -> Option<Self> {
        let problem = Problem::new(equilibrium, settings, pulse);
        let signals = problem.circuit.signals;
        // One kind of bunch has no table to share, and a check by the user takes no shortcut.
        if !(1..=MOST_SIGNALS).contains(&signals)
            || problem.model.bunches < 2 * GROUPS
            || settings.refinement > 0
        {
            return None;
        }
        let mut groups = Groups::new(equilibrium);
        groups.split_into(RESOLUTIONS[0].groups);
        let sharpest = groups.sharpest()?;
        let least_damped = problem.vlasov(
            groups.profiles().nth(sharpest.index)?,
            RESOLUTIONS[0].degree,
        );
        let landau = super::own_modes::landau(&problem, sharpest, &least_damped)?;
        let Fit {
            basis,
            chosen,
            projection,
        } = Fit::of(&candidates.features)?;
        debug!(
            "the samples share the responses of {} bunches",
            chosen.len()
        );
        let gauge = Gauge::new(problem.model);
        let [coarse, fine] = DEGREES.map(|degree| {
            let equation = |&index: &usize| {
                // In this machine, it takes another charge to give the bunch its own wake.
                let features = candidates.features[index].0;
                let spread_ratio = candidates.profiles[index].spread_ratio;
                let profile = Profile {
                    charge_ratio: features.w
                        / gauge.own_wake(features.x.exp() * spread_ratio, spread_ratio),
                    ..candidates.profiles[index].clone()
                };
                problem.vlasov(&profile, degree)
            };
            Bunches {
                arch: problem.circuit.arch,
                equations: chosen.iter().map(equation).collect(),
                ports: Ports::Signals(signals),
                projection: projection.clone(),
            }
        });
        let (sectors, _) = problem.sectors(&RESOLUTIONS[RUNGS[0]]);
        let mut strip = without_bunches(&problem, &sectors).strip(&[], 1.0);
        landau.guide(&mut strip, &coarse.equations);
        Some(Self {
            conditions: Conditions::of(&problem),
            poles: problem.model.modes.iter().map(|mode| mode.pole).collect(),
            basis,
            strip,
            for_counts: Sampled::new(coarse),
            for_rates: Series::new(fine, (2.0 * problem.damping.radiation).into()),
        })
    }

    /// The fastest mode of a sample, if the tables can settle it: they must hold its bunches, and it must
    /// have at most one oscillation near the floor or above.
    pub(super) fn read(&self, problem: &Problem, equilibrium: &Equilibrium) -> Option<Reading> {
        let strengths = self
            .strengths(problem.model, problem.circuit.signals)
            .filter(|_| Conditions::of(problem) == self.conditions)?;
        let weights = self.weights(equilibrium)?;
        let line = self.count(problem, equilibrium, &weights, &strengths)?;
        debug!(
            "with the shared responses, {} roots lie near the floor or above, by {} samples",
            line.count,
            line.samples.len()
        );
        let (sectors, line_error) = problem.sectors(&RESOLUTIONS[RUNGS[1]]);
        if line.count == 0 {
            return Some(Reading {
                mode: None,
                error: line_error,
            });
        }
        let blend = Blend {
            table: &self.for_rates,
            weights: &weights,
            strengths: &strengths,
        };
        let membership: Vec<usize> = (0..weights.ncols()).collect();
        let ring = Loaded {
            tabulated: Some(&blend),
            membership: &membership,
            ..without_bunches(problem, &sectors)
        };
        let root = locate(&ring, &line, problem.damping)?;
        debug!("with the shared responses, the root is at {root:.3} /s");
        let mode = if root.re > problem.damping.floor() {
            Some(Mode::of_ring(problem.model, &ring, root)?)
        } else {
            None
        };
        let of_fit = if mode.is_some() {
            ERROR_OF_FIT * problem.damping.radiation
        } else {
            0.0
        };
        Some(Reading {
            mode,
            error: line_error + of_fit,
        })
    }

    /// For each signal, the strength of this machine's wake over that in the tables. There are none if
    /// the waves differ.
    fn strengths(&self, model: &Model, signals: usize) -> Option<Vec<f64>> {
        let mut strengths = Vec::new();
        for (mode, own) in model.modes.iter().zip(&self.poles) {
            let strength = mode.pole.amplitude / own.amplitude;
            if (mode.pole.kappa / own.kappa - 1.0)
                .norm()
                .max(strength.im.abs())
                > SAME_WAVE
            {
                return None;
            }
            strengths.extend([strength.re; 2]);
        }
        // A probe is the same in every machine.
        strengths.resize(signals, 1.0);
        (model.modes.len() == self.poles.len()).then_some(strengths)
    }

    /// The values of the basis for each bunch, if it holds them.
    fn weights(&self, equilibrium: &Equilibrium) -> Option<DMatrix<f64>> {
        let gauge = Gauge::new(equilibrium.model());
        let mut density = Density::default();
        let mut features = Vec::new();
        for bunch in equilibrium.bunches() {
            equilibrium.read_density(bunch.number, &mut density);
            features
                .push(Some(gauge.features(&bunch, &density)).filter(|&own| gauge.is_gentle(own))?);
        }
        Some(self.basis.values(&features)).filter(|values| {
            self.basis
                .holds(values, equilibrium.model().charge_ratios())
        })
    }

    fn count(
        &self,
        problem: &Problem,
        equilibrium: &Equilibrium,
        weights: &DMatrix<f64>,
        strengths: &[f64],
    ) -> Option<Line> {
        let mut bunches: Vec<_> = equilibrium.bunches().collect();
        bunches.sort_unstable_by(|a, b| a.centroid.total_cmp(&b.centroid));
        let mut membership = vec![0; bunches.len()];
        let mut means = DMatrix::zeros(weights.nrows(), GROUPS);
        for (group, members) in bunches.chunks(bunches.len().div_ceil(GROUPS)).enumerate() {
            let charge: f64 = members.iter().map(|bunch| bunch.charge_ratio).sum();
            for bunch in members {
                membership[bunch.number] = group;
                means.column_mut(group).axpy(
                    bunch.charge_ratio / charge,
                    &weights.column(bunch.number),
                    1.0,
                );
            }
        }
        let blend = Blend {
            table: &self.for_counts,
            weights: &means,
            strengths,
        };
        let merged = merging::merge(&problem.circuit, &membership);
        let (sectors, _) = problem.sectors(&RESOLUTIONS[RUNGS[0]]);
        let ring = Loaded {
            circuit: merged
                .as_ref()
                .map_or(&problem.circuit, |merged| &merged.circuit),
            membership: merged
                .as_ref()
                .map_or(&membership, |merged| &merged.membership),
            tabulated: Some(&blend),
            ..without_bunches(problem, &sectors)
        };
        count(&ring, &self.strip, LINE * problem.damping.floor())
    }
}

fn without_bunches<'a>(problem: &'a Problem, sectors: &'a [Sector]) -> Loaded<'a> {
    Loaded {
        circuit: &problem.circuit,
        groups: &[],
        tabulated: None,
        membership: &[],
        sectors,
        moments: None,
        has_broad_poles: true,
        effort: &problem.effort,
    }
}

/// The one oscillation that a line has counted. It must lie about where the line suggests, or it may be
/// another.
fn locate(ring: &Loaded, line: &Line, damping: Damping) -> Option<Complex64> {
    let guess = contour::guesses(line, &[])
        .first()
        .filter(|_| line.count == 2)?
        .place;
    // The two samples beside a guess give a better one.
    let improved = |guess: Complex64| {
        let after = line
            .samples
            .partition_point(|sample| sample.place.im < guess.im);
        Some(Crossing::through(
            *line.samples.get(after.checked_sub(1)?)?,
            *line.samples.get(after)?,
        ))
    };
    let start = improved(improved(guess)?.root)?;
    let scale = (start.root.re - damping.floor()).max(-damping.floor());
    let reach = 2.0 * scale;
    let root = start
        .moved_to(ring, NEAR * scale, reach)
        .filter(|_| start.root.im > 2.0 * reach)?
        .root;
    (root.re > start.root.re - scale).then_some(root)
}
