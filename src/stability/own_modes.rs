//! The modes that the bunches have alone, in fixed outer fields. They are the poles of the ring's
//! determinant: a count must sample closely beside them, and only holds to their right.

use num_complex::Complex64;

use super::bunch::alone::Alone;
use super::bunch::poles::{self, Pole};
use super::bunch::vlasov::Vlasov;
use super::effort;
use super::problem::Problem;
use super::ring::loaded::Loaded;

/// A pole is broad if it lies this fraction of the synchrotron frequency to the left of the floor, or
/// further. That is about how well one group's poles give those of another.
const BROAD: f64 = 0.015;
/// Estimating a bunch's poles takes as long as its response at so many frequencies.
const WORK_OF_POLES: f64 = 100.0;

#[derive(Clone, Default)]
pub struct OwnModes {
    pub poles: Vec<Pole>,
    /// The poles above the floor, the fastest first.
    pub fastest: Vec<Complex64>,
    /// Whether Landau damping has made every oscillation's pole broad.
    pub are_broad: bool,
}

impl OwnModes {
    /// Finds the poles of each of these bunches.
    pub fn of(problem: &Problem, groups: &[Vlasov], strong_wake: bool) -> Option<Self> {
        let floor = problem.damping.floor();
        let mut modes = Self::default();
        for vlasov in groups {
            // With a strong own wake the poles are results, and not only a guide for the samples.
            let degree = vlasov.polynomials.degree();
            let pairs = if strong_wake {
                3 * degree / 2
            } else {
                degree / 2 + 2
            };
            let bunch = Alone {
                arch: problem.circuit.arch,
                vlasov,
                damping: problem.damping,
                effort: &problem.effort,
            };
            if !problem
                .effort
                .spend(WORK_OF_POLES * effort::of_response(degree))
            {
                return None;
            }
            let mut poles = poles::estimate(vlasov, pairs)?;
            let mut exact = bunch.make_exact(&mut poles);
            // The estimates can lack the fastest mode of a bunch that drives itself.
            if strong_wake {
                for place in bunch.missed(&exact, problem.density)? {
                    exact.push(place);
                    poles.push(Pole {
                        place,
                        residues: vec![f64::INFINITY; problem.circuit.signals],
                    });
                }
            }
            modes
                .fastest
                .extend(exact.into_iter().filter(|pole| pole.re > floor));
            modes.poles.extend(poles);
        }
        modes.fastest.sort_by(|a, b| b.re.total_cmp(&a.re));
        // No pole lies right of the fastest that was made exact.
        let rightmost = modes.fastest.first().map_or(floor, |pole| pole.re);
        for pole in modes
            .poles
            .iter_mut()
            .filter(|pole| pole.place.re > rightmost)
        {
            pole.place.re = rightmost + 0.5 * floor;
        }
        (!problem.effort.is_exhausted()).then_some(modes)
    }

    /// The poles of all groups from those of the `sharpest` alone, for bunches in weak wakes and in
    /// wells that are not flat. If even its poles are broad, they need no exact place, and are scaled
    /// to each group's frequency. Otherwise there is no such shortcut.
    pub fn if_broad(problem: &Problem, ring: &Loaded, sharpest: usize) -> Option<Self> {
        let own = Self::of(problem, &ring.groups[sharpest..=sharpest], false)?;
        let floor = problem.damping.floor();
        let frequency = ring.groups[sharpest].polynomials.frequency();
        let is_broad = |pole: Complex64| pole.im < -pole.re || floor - pole.re > BROAD * frequency;
        log::debug!(
            "TMP {frequency:.0} {:.0?}",
            ring.strip(&own.poles, 1.0)
                .poles_that_show(floor)
                .map(|p| (p.re, p.im))
                .collect::<Vec<_>>()
        );
        if !own.fastest.is_empty()
            || !ring
                .strip(&own.poles, 1.0)
                .poles_that_show(floor)
                .all(is_broad)
        {
            return None;
        }
        let scaled = |group: &Vlasov| {
            let scale = group.polynomials.frequency() / frequency;
            own.poles.iter().map(move |pole| Pole {
                place: Complex64::new(pole.place.re, pole.place.im * scale),
                residues: pole.residues.clone(),
            })
        };
        Some(Self {
            poles: ring.groups.iter().flat_map(scaled).collect(),
            fastest: Vec::new(),
            are_broad: true,
        })
    }
}
