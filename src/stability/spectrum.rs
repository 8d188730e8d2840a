//! The fastest roots at one resolution.

use num_complex::Complex64;

use super::bunch::features::Sharpest;
use super::bunch::groups::Groups;
use super::bunch::vlasov::Vlasov;
use super::landau::Landau;
use super::mode::{Mode, ModeKind};
use super::own_modes::OwnModes;
use super::problem::Problem;
use super::resolution::{RESOLUTIONS, Resolution};
use super::ring::feedback::Sector;
use super::ring::loaded::Loaded;
use super::ring::merging::{self, Merged};
use super::ring::moments::Moments;
use super::roots::count::{Characteristic, Line, Strip};
use super::roots::polish::NEAR;
use super::roots::recount;
use super::roots::search::Search;
use super::roots::secant::Crossing;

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
/// Where the poles are broad, no root moves by this fraction of the synchrotron frequency from one
/// resolution to the next. The most in the cases is a tenth of it.
const REACH_OF_A_ROOT: f64 = 0.05;

pub struct Spectrum<'a> {
    problem: &'a Problem<'a>,
    groups: Vec<Vlasov>,
    membership: Vec<usize>,
    /// A shorter ring that stands for this one, at the lowest resolution.
    merged: Option<Merged>,
    sectors: Vec<Sector>,
    moments: Option<Moments>,
    has_strong_wake: bool,
    /// The group whose poles may stand for all, and how far left they lie if they are all broad.
    sharpest: Option<Sharpest>,
    landau: Option<Landau>,
    /// A bound on what the revolution lines that are left out would change in a rate.
    pub line_error: f64,
    /// The bunches' own modes. They are not found until a count of roots needs them.
    own_modes: Option<OwnModes>,
    /// The fastest of those, which lie above the floor.
    own: Vec<Complex64>,
    /// The ring's fastest roots, to the right of those. Some may lie just below the floor.
    pub roots: Vec<Complex64>,
    /// Whether they are all that there are.
    is_complete: bool,
    /// The line of the count that found them, if it can be used again.
    line: Option<Line>,
    /// The only one of them that matters, if it was followed to here by the secant method.
    crossing: Option<Crossing>,
}

impl<'a> Spectrum<'a> {
    pub fn new(problem: &'a Problem<'a>, groups: &Groups, resolution: &Resolution) -> Self {
        let (sectors, line_error) = problem.sectors(resolution);
        let equations: Vec<Vlasov> = groups
            .profiles()
            .map(|profile| problem.vlasov(profile, resolution.degree))
            .collect();
        let membership = groups.membership();
        // A check by the user takes no shortcut.
        let sharpest = groups.sharpest().filter(|_| problem.density == 1.0);
        let moments = Moments::of(&equations, problem.circuit.signals);
        let merges =
            sharpest.is_some() && moments.is_none() && resolution.degree == RESOLUTIONS[0].degree;
        Self {
            problem,
            merged: merges
                .then(|| merging::merge(&problem.circuit, &membership))
                .flatten(),
            moments,
            groups: equations,
            membership,
            sectors,
            has_strong_wake: groups.has_strong_wake,
            sharpest,
            line_error,
            landau: None,
            own_modes: None,
            own: Vec::new(),
            roots: Vec::new(),
            is_complete: false,
            line: None,
            crossing: None,
        }
    }

    pub fn degree(&self) -> usize {
        self.groups[0].polynomials.degree()
    }

    /// The growth rate of the fastest mode, or the floor if no mode lies above that.
    pub fn rate(&self) -> f64 {
        let fastest = self.roots.first().or(self.own.first());
        fastest
            .iter()
            .fold(self.problem.damping.floor(), |floor, root| {
                root.re.max(floor)
            })
    }

    /// The work of the ring's determinant at one frequency.
    pub fn work_per_sample(&self) -> f64 {
        self.ring().work()
    }

    /// Finds the `wanted` fastest roots, and returns whether it has proved that there is no faster.
    /// If not, it keeps the roots that it has met. `hints` are the roots at another resolution.
    pub fn count(&mut self, wanted: usize, hints: &[Complex64]) -> bool {
        if self.own_modes.is_none() {
            self.landau = self.sharpest.and_then(|bunch| {
                super::own_modes::landau(self.problem, bunch, &self.groups[bunch.index])
            });
            self.own_modes = match self.landau {
                Some(_) => Some(OwnModes::default()),
                None => OwnModes::of(self.problem, &self.groups, self.has_strong_wake),
            };
        }
        self.crossing = None;
        self.line = None;
        self.roots.clear();
        let Some(own_modes) = &self.own_modes else {
            return false;
        };
        self.own.clone_from(&own_modes.fastest);
        self.is_complete = self.problem.circuit.signals == 0;
        if self.is_complete {
            return true;
        }
        let ring = self.ring();
        let mut strip = ring.strip(&own_modes.poles, self.problem.density);
        self.landau
            .inspect(|landau| landau.guide(&mut strip, &self.groups));
        match self.search(&ring, &strip).rightmost(wanted, hints) {
            Ok(found) => {
                self.is_complete = found.is_complete;
                self.line = found.line.filter(|_| self.landau.is_some());
                self.roots = found.roots;
                true
            }
            Err(met) => {
                self.roots = met;
                false
            }
        }
    }

    /// Shows that the count at another resolution holds at this one too, and moves its roots here.
    /// Returns whether both succeeded.
    pub fn recount(&mut self, other: &Self) -> bool {
        let reach = REACH_OF_A_ROOT * self.groups[0].polynomials.frequency();
        let Some(line) = &other.line else {
            return false;
        };
        self.move_roots(other, &other.roots);
        // A root may leave to the left, unless it mattered.
        let floor = self.problem.damping.floor();
        let margin = self.rate() - line.samples[0].place.re;
        self.roots.len() >= other.roots.partition_point(|root| root.re > floor)
            && recount::holds(&self.ring(), line, reach, margin)
    }

    /// Moves the roots of another resolution to this one, as far as they may be the fastest, and
    /// counts none. It returns whether one of them arrived and the fastest has not moved far.
    pub fn follow(&mut self, other: &Self) -> bool {
        let floor = self.problem.damping.floor();
        let rivals = other
            .roots
            .partition_point(|root| root.re > RIVAL_FRACTION * other.rate() + RIVAL_FLOORS * floor);
        self.move_roots(other, &other.roots[..rivals.min(MOST_FOLLOWED)]);
        !self.roots.is_empty()
            && (self.rate() - other.rate()).abs()
                < STRAYED_FRACTION * other.rate().abs() - STRAYED_FLOORS * floor
    }

    /// One oscillating root alone takes the fewest values by the secant method. Several must be divided
    /// out of each other's search.
    fn move_roots(&mut self, other: &Self, roots: &[Complex64]) {
        self.own.clone_from(&other.own);
        self.landau = other.landau;
        let ring = self.ring();
        let crossing = match *roots {
            [root] if root.im > 0.0 => {
                let floor = self.problem.damping.floor();
                let scale = (root.re - floor).max(-floor);
                let tolerance = NEAR * scale.min(0.3 * root.im);
                other
                    .crossing
                    .unwrap_or_else(|| Crossing::new(&other.ring(), root, tolerance))
                    .moved_to(&ring, tolerance, (2.0 * scale).min(0.5 * root.im))
            }
            _ => None,
        };
        self.roots = match crossing {
            Some(crossing) => {
                Vec::from_iter(Some(crossing.root).filter(|root| root.re > self.least()))
            }
            None => self.search(&ring, &ring.strip(&[], 1.0)).follow(roots),
        };
        self.crossing = crossing;
    }

    /// Names all the roots above the floor, unless one has no shape.
    pub fn modes_of_ring(&self) -> Option<Vec<Mode>> {
        let ring = self.whole_ring();
        let above = self
            .roots
            .iter()
            .filter(|root| root.re > self.problem.damping.floor());
        above
            .map(|&root| Mode::of_ring(self.problem.model, &ring, root))
            .collect()
    }

    /// The rate of every wave round the ring that has no root here, if the count has left none out. That
    /// is the floor, or the rate of a mode that each bunch has alone.
    pub fn rest(&self) -> Option<f64> {
        let floor = self.problem.damping.floor();
        let has_all = self.is_complete || self.roots.last().is_some_and(|root| root.re <= floor);
        has_all.then(|| self.own.first().map_or(floor, |pole| pole.re))
    }

    /// The determinant with other sectors, over that with its own.
    pub fn ratios(&self, others: &[Sector], places: &[Complex64]) -> Vec<Complex64> {
        let ring = self.whole_ring();
        let logs = Loaded {
            sectors: others,
            ..ring
        }
        .logs(places)
        .into_iter()
        .zip(ring.logs(places));
        logs.map(|(other, own)| (other - own).exp()).collect()
    }

    /// Names up to `wanted` of the fastest modes. There is no list if the fastest has no shape.
    pub fn modes(&self, wanted: usize) -> Option<Vec<Mode>> {
        let ring = self.whole_ring();
        let of_ring = |&root: &Complex64| Mode::of_ring(self.problem.model, &ring, root);
        let floor = self.problem.damping.floor();
        let roots = &self.roots[..self.roots.partition_point(|root| root.re > floor)];
        let mut modes: Vec<Mode> = roots.iter().take(wanted).map_while(of_ring).collect();
        if modes.is_empty() && !roots.is_empty() {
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
        let whole = self.whole_ring();
        self.merged.as_ref().map_or(whole, |merged| Loaded {
            circuit: &merged.circuit,
            membership: &merged.membership,
            ..whole
        })
    }

    fn whole_ring(&self) -> Loaded<'_> {
        Loaded {
            circuit: &self.problem.circuit,
            groups: &self.groups,
            tabulated: None,
            membership: &self.membership,
            sectors: &self.sectors,
            moments: self.moments.as_ref(),
            has_broad_poles: self.landau.is_some(),
            effort: &self.problem.effort,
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
            return self.landau.map_or(floor, |landau| landau.least());
        };
        let margin = -CLEARANCE_FLOORS * floor + CLEARANCE_FRACTION * pole.abs();
        // Beside a damped pole the line stays left of zero.
        pole + if pole < 0.0 {
            margin.min(-0.5 * pole)
        } else {
            margin
        }
    }
}
