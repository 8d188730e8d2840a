//! The ring with an equation for each bunch, and the cheapest way to solve it.

use num_complex::Complex64;

use super::circuit::Circuit;
use super::feedback::{Sector, Tap};
use super::moments::Moments;
use crate::stability::bunch::pack::Ports;
use crate::stability::bunch::response;
use crate::stability::bunch::vlasov::Vlasov;
use crate::stability::effort::{self, Effort};

/// So many multiplications of complex numbers make one unit of work: in vector lanes, and alone.
const IN_LANES: f64 = 40.0;
const ALONE: f64 = 5.0;

/// Responses that are known without solving the groups' equations.
pub trait Tabulated {
    /// For each place, the response of each group row by row.
    fn at_each(&self, places: &[Complex64]) -> Vec<Vec<Complex64>>;
}

#[derive(Clone, Copy)]
pub struct Loaded<'a> {
    pub circuit: &'a Circuit,
    /// The equation of each group, unless their responses are `tabulated`.
    pub groups: &'a [Vlasov],
    pub tabulated: Option<&'a dyn Tabulated>,
    /// The place among the groups of each bunch's.
    pub membership: &'a [usize],
    pub sectors: &'a [Sector],
    /// With many modes, the few moments through which they meet the bunches.
    pub moments: Option<&'a Moments>,
    /// Whether every pole of the bunches is broad, so that a count does not depend on its exact place.
    pub has_broad_poles: bool,
    pub effort: &'a Effort<'a>,
}

impl Loaded<'_> {
    pub fn taps(&self) -> impl Iterator<Item = &Tap> {
        self.sectors.iter().flat_map(|sector| &sector.taps)
    }

    pub fn ports(&self) -> Ports {
        match self.moments {
            Some(moments) => Ports::Moments(moments.count),
            None => Ports::Signals(self.circuit.signals),
        }
    }

    /// The response of each group at one place, row by row.
    pub fn responses_at(&self, s: Complex64) -> Vec<Complex64> {
        let mut all = match self.tabulated {
            Some(table) => table.at_each(&[s]),
            None => response::at_each(self.circuit.arch, self.groups, self.ports(), &[s]),
        };
        all.swap_remove(0)
    }

    /// Whether the fill is even, and each of its waves is solved in the bunch's moments.
    pub fn goes_by_waves(&self) -> bool {
        self.moments.is_some()
            && self.circuit.stations.len() == 1
            && self.work_by_waves() < self.work_by_sweeps()
    }

    /// Whether a turn is cheaper as a power of one period than as a sweep over all its bunches.
    pub fn repeats_by_squaring(&self) -> bool {
        self.work_of_squaring() <= (self.circuit.repeats - 1) as f64 * self.work_of_period(0)
    }

    /// The work of the determinant at one frequency.
    pub fn work(&self) -> f64 {
        let degree = self
            .groups
            .first()
            .map_or(0, |group| group.polynomials.degree());
        let of_ring = if self.goes_by_waves() {
            self.work_by_waves()
        } else {
            self.work_by_sweeps()
        };
        self.groups.len() as f64 * effort::of_response(degree) + of_ring
    }

    fn work_by_waves(&self) -> f64 {
        let moments = self.ports().count() as f64;
        let each = self.circuit.signals as f64 / IN_LANES + moments / ALONE;
        self.circuit.repeats as f64 * moments * moments * each
    }

    fn work_by_sweeps(&self) -> f64 {
        let solved = |taps: usize| {
            self.work_of_period(taps) + ((self.circuit.signals + taps) as f64).powi(3) / 3.0 / ALONE
        };
        let repeated = (self.circuit.repeats - 1) as f64 * self.work_of_period(0);
        let of_sectors = self.sectors.iter().map(|sector| solved(sector.taps.len()));
        solved(0) + repeated.min(self.work_of_squaring()) + of_sectors.sum::<f64>()
    }

    fn work_of_period(&self, taps: usize) -> f64 {
        let signals = self.circuit.signals;
        let per_column = signals * (self.ports().count() + 2) + taps;
        (self.circuit.stations.len() * (signals + taps) * per_column) as f64 / IN_LANES
    }

    fn work_of_squaring(&self) -> f64 {
        let repeats = self.circuit.repeats;
        let products = repeats.ilog2() + repeats.count_ones() - 1;
        f64::from(products) * (self.circuit.signals as f64).powi(3) / IN_LANES
    }
}
