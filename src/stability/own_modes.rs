//! The modes that the bunches have alone, in fixed outer fields. They are the poles of the ring's
//! determinant: a count must sample closely beside them, and only holds to their right.

use num_complex::Complex64;

use super::bunch::alone::Alone;
use super::bunch::features::Sharpest;
use super::bunch::poles::{self, Pole};
use super::bunch::vlasov::Vlasov;
use super::effort;
use super::landau::Landau;
use super::problem::Problem;

/// Estimating a bunch's poles takes as long as its response at so many frequencies.
const WORK_OF_POLES: f64 = 100.0;

#[derive(Clone, Default)]
pub struct OwnModes {
    pub poles: Vec<Pole>,
    /// The poles above the floor, the fastest first.
    pub fastest: Vec<Complex64>,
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
}

/// The shortcut for a beam whose least damped bunch is this one, if all its poles are broad.
pub fn landau(problem: &Problem, bunch: Sharpest, vlasov: &Vlasov) -> Option<Landau> {
    let poles = || Some(OwnModes::of(problem, std::slice::from_ref(vlasov), false)?.poles);
    Landau::of(&problem.hint, problem.damping, bunch, vlasov, poles)
}
