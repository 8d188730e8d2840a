//! The fastest roots at one resolution.

use num_complex::Complex64;

use super::bunch::alone::Alone;
use super::bunch::groups::{Groups, Profile};
use super::bunch::poles::{self, Pole};
use super::bunch::polynomials::Polynomials;
use super::bunch::vlasov::Vlasov;
use super::mode::{Mode, ModeKind};
use super::resolution::{FINEST, Resolution};
use super::ring::circuit::Circuit;
use super::ring::empty_loop;
use super::ring::feedback::{self, Sector};
use super::ring::lines::Reach;
use super::ring::sweep::Loaded;
use super::roots::count::Strip;
use super::roots::search::Search;
use crate::equilibrium::{Equilibrium, Model};
use crate::machine::Damping;
use crate::settings::Stability;

/// The most roots that are followed from one resolution to the next.
const MOST_FOLLOWED: usize = 4;

/// A root may overtake the fastest at the next resolution if it has this fraction of its rate, less
/// so many times the floor's size. Only such rivals are followed.
const RIVAL_FRACTION: f64 = 0.6;
const RIVAL_FLOORS: f64 = 2.0;
/// A followed root that moves by more than this fraction of its rate, plus so many times the floor's
/// size, may be another root, and the roots are counted anew.
const STRAYED_FRACTION: f64 = 0.2;
const STRAYED_FLOORS: f64 = 0.5;
/// A count keeps this distance from a pole, in the same two measures. Closer to it, the phase turns
/// too fast to follow at a fair cost.
const CLEARANCE_FRACTION: f64 = 0.005;
const CLEARANCE_FLOORS: f64 = 0.04;
/// The frequencies that one count samples, and those that following a root does, for [`Spectrum::work`].
const SAMPLES_TO_COUNT: f64 = 150.0;
const SAMPLES_TO_FOLLOW: f64 = 12.0;

/// The facts about the beam that all resolutions share.
pub struct Problem<'a> {
    pub model: &'a Model<'a>,
    pub circuit: Circuit,
    /// For each feedback loop, how much each revolution line can change a rate.
    pub reaches: Vec<Reach>,
    pub damping: Damping,
    /// Multiplies the samples of a count.
    pub density: f64,
}

impl<'a> Problem<'a> {
    pub fn new(equilibrium: &'a Equilibrium, settings: &Stability) -> Self {
        let model = equilibrium.model();
        let smallest_error = FINEST.line_error * settings.damping.radiation;
        let reach = |own| Reach::new(equilibrium, own, FINEST.fewest_lines, smallest_error);
        Self {
            model,
            circuit: Circuit::new(equilibrium),
            reaches: model.loops.iter().map(reach).collect(),
            damping: settings.damping,
            density: if settings.refinement > 0 { 2.0 } else { 1.0 },
        }
    }

    /// The fastest root of each feedback loop that grows with no beam. There is no list if they
    /// cannot be counted.
    pub fn unstable_loops(&self) -> Option<Vec<Mode>> {
        let mut modes = Vec::new();
        for own in &self.model.loops {
            let roots =
                empty_loop::growing_modes(own.controller, -self.damping.floor(), self.density)?;
            let kind = ModeKind::Loop(self.model.modes[own.mode].cavity);
            modes.extend(roots.first().map(|&root| Mode::local(root, kind)));
        }
        Some(modes)
    }
}

pub struct Spectrum<'a> {
    problem: &'a Problem<'a>,
    groups: Vec<Vlasov>,
    membership: Vec<usize>,
    sectors: Vec<Sector>,
    /// A bound on what the revolution lines that are left out would change in a rate.
    pub line_error: f64,
    /// The bunches' own poles. There are none until a count of roots needs them.
    poles: Option<Vec<Pole>>,
    /// The poles above the floor, the fastest first: each is a mode of some bunch alone.
    own: Vec<Complex64>,
    /// The ring's fastest roots, to the right of those.
    pub roots: Vec<Complex64>,
}

impl<'a> Spectrum<'a> {
    pub fn new(problem: &'a Problem<'a>, groups: &Groups, resolution: &Resolution) -> Self {
        let allowed = resolution.line_error * problem.damping.radiation;
        let reaches = problem.reaches.iter();
        let lines: Vec<usize> = reaches
            .clone()
            .map(|reach| reach.lines_for(allowed, resolution.fewest_lines))
            .collect();
        Self {
            sectors: feedback::sectors(&problem.circuit, &lines),
            line_error: reaches
                .zip(&lines)
                .map(|(reach, &lines)| reach.error(lines))
                .sum(),
            ..Self::of(
                problem,
                groups.profiles(),
                groups.membership(),
                resolution.degree,
            )
        }
    }

    /// The rate of one bunch's fastest mode in its own strong wake, or else the floor.
    pub fn rate_alone(problem: &'a Problem<'a>, profile: &Profile, degree: usize) -> Option<f64> {
        let mut spectrum = Self::of(problem, [profile], Vec::new(), degree);
        spectrum.find_poles(true)?;
        Some(spectrum.rate())
    }

    fn of<'b>(
        problem: &'a Problem<'a>,
        profiles: impl IntoIterator<Item = &'b Profile>,
        membership: Vec<usize>,
        degree: usize,
    ) -> Self {
        let vlasov = |profile| {
            Vlasov::new(
                Polynomials::new(problem.model, profile, degree),
                problem.damping,
            )
        };
        Self {
            problem,
            groups: profiles.into_iter().map(vlasov).collect(),
            membership,
            sectors: Vec::new(),
            line_error: 0.0,
            poles: None,
            own: Vec::new(),
            roots: Vec::new(),
        }
    }

    pub fn degree(&self) -> usize {
        self.groups[0].polynomials.degree()
    }

    /// The growth rate of the fastest mode, or the floor if no mode lies above that.
    pub fn rate(&self) -> f64 {
        self.roots
            .first()
            .or(self.own.first())
            .map_or(self.problem.damping.floor(), |fastest| fastest.re)
    }

    /// Estimates how long this resolution takes, in the units of a solve's work.
    pub fn work(&self) -> f64 {
        // A response costs the fourth power of the degree, and a sweep the square of its width.
        let widths = self.sectors.iter().map(|sector| 4 + sector.taps.len());
        let per_bunch = 8 + widths.map(|width| width * width / 4).sum::<usize>();
        let per_sample =
            self.groups.len() * self.degree().pow(4) / 60 + per_bunch * self.membership.len();
        per_sample as f64
            * if self.poles.is_some() {
                SAMPLES_TO_COUNT
            } else {
                SAMPLES_TO_FOLLOW
            }
    }

    /// Finds the `wanted` fastest roots, and proves that there is no faster. `hints` are the roots
    /// at another resolution.
    pub fn count(&mut self, strong_wake: bool, wanted: usize, hints: &[Complex64]) -> Option<()> {
        if self.poles.is_none() {
            self.find_poles(strong_wake)?;
        }
        if self.problem.circuit.signals > 0 {
            let ring = self.ring();
            let strip = ring.strip(self.poles.as_deref()?, self.problem.density);
            self.roots = self.search(&ring, &strip).rightmost(wanted, hints)?;
        }
        Some(())
    }

    /// Moves the roots of another resolution to this one, as far as they may be the fastest, and
    /// counts none. It returns whether one of them arrived and the fastest has not moved far.
    pub fn follow(&mut self, other: &Self) -> bool {
        self.own.clone_from(&other.own);
        let ring = self.ring();
        let floor = self.problem.damping.floor();
        let rivals = other
            .roots
            .partition_point(|root| root.re > RIVAL_FRACTION * other.rate() + RIVAL_FLOORS * floor);
        self.roots = self
            .search(&ring, &ring.strip(&[], 1.0))
            .follow(&other.roots[..rivals.min(MOST_FOLLOWED)]);
        !self.roots.is_empty()
            && (self.rate() - other.rate()).abs()
                < STRAYED_FRACTION * other.rate().abs() - STRAYED_FLOORS * floor
    }

    /// Names up to `wanted` of the fastest modes. There is no list if the fastest has no shape.
    pub fn modes(&self, wanted: usize) -> Option<Vec<Mode>> {
        let ring = self.ring();
        let of_ring = |&root: &Complex64| Mode::of_ring(self.problem.model, &ring, root);
        let mut modes: Vec<Mode> = self.roots.iter().take(wanted).map_while(of_ring).collect();
        if modes.is_empty() && !self.roots.is_empty() {
            return None;
        }
        let local = |&pole: &Complex64| {
            Mode::local(
                pole,
                if pole.im > 0.0 {
                    ModeKind::SingleBunch
                } else {
                    ModeKind::Exchange
                },
            )
        };
        modes.extend(self.own.iter().take(wanted - modes.len()).map(local));
        Some(modes)
    }

    fn ring(&self) -> Loaded<'_> {
        Loaded {
            circuit: &self.problem.circuit,
            groups: &self.groups,
            membership: &self.membership,
            sectors: &self.sectors,
        }
    }

    fn search<'b>(&self, ring: &'b Loaded<'b>, strip: &'b Strip) -> Search<'b, Loaded<'b>> {
        let least = self.least();
        Search {
            function: ring,
            strip,
            least,
            scale: -self.problem.damping.floor(),
        }
    }

    /// A count holds only to the right of the poles, and must still see every root that grows.
    fn least(&self) -> f64 {
        let floor = self.problem.damping.floor();
        let Some(pole) = self.own.first().map(|pole| pole.re) else {
            return floor;
        };
        let margin = -CLEARANCE_FLOORS * floor + CLEARANCE_FRACTION * pole.abs();
        // Beside a damped pole the line stays left of zero.
        pole + if pole < 0.0 {
            margin.min(-0.5 * pole)
        } else {
            margin
        }
    }

    fn find_poles(&mut self, strong_wake: bool) -> Option<()> {
        // With a strong own wake the poles are results, and not only a guide for the samples.
        let degree = self.degree();
        let pairs = if strong_wake {
            3 * degree / 2
        } else {
            degree / 2 + 2
        };
        let floor = self.problem.damping.floor();
        let mut all = Vec::new();
        self.own.clear();
        for vlasov in &self.groups {
            let bunch = Alone {
                arch: self.problem.circuit.arch,
                vlasov,
                damping: self.problem.damping,
            };
            let mut poles = poles::estimate(vlasov, pairs)?;
            let mut exact = bunch.make_exact(&mut poles);
            // The estimates can lack the fastest mode of a bunch that drives itself.
            if strong_wake {
                for place in bunch.missed(&exact, self.problem.density)? {
                    exact.push(place);
                    poles.push(Pole {
                        place,
                        residues: vec![f64::INFINITY; self.problem.circuit.signals],
                    });
                }
            }
            self.own
                .extend(exact.into_iter().filter(|pole| pole.re > floor));
            all.extend(poles);
        }
        self.own.sort_by(|a, b| b.re.total_cmp(&a.re));
        // No pole lies right of the fastest that was made exact.
        let rightmost = self.own.first().map_or(floor, |pole| pole.re);
        all.iter_mut()
            .filter(|pole| pole.place.re > rightmost)
            .for_each(|pole| pole.place.re = rightmost + 0.5 * floor);
        self.poles = Some(all);
        Some(())
    }
}
