//! The growth rates of the modes with given numbers, which a faster mode would hide.
//!
//! At each resolution the roots are counted and named, the fastest first, until one with each number has
//! been met or the floor is reached. The resolution rises by the same rules as for the fastest mode.

use log::debug;
use num_complex::Complex64;

use super::bunch::groups::Groups;
use super::problem::Problem;
use super::resolution::RESOLUTIONS;
use super::rules::Rules;
use super::spectrum::Spectrum;
use crate::equilibrium::Equilibrium;

/// Naming more roots than this takes too long.
const MOST_ROOTS: usize = 128;

#[derive(Clone, Copy, Debug)]
pub struct Rate {
    pub value: f64,
    /// How far the true rate may lie from it.
    pub error: f64,
}

/// The rate of the fastest mode with each number, or the floor. There is none for a number whose rate
/// does not converge.
pub fn rates(
    problem: &Problem,
    equilibrium: &Equilibrium,
    numbers: &[usize],
    refinement: usize,
) -> Vec<Option<Rate>> {
    let mut groups = Groups::new(equilibrium);
    let rules = Rules::new(problem.damping, &groups);
    let mut settled = vec![None; numbers.len()];
    let mut before = vec![None; numbers.len()];
    let mut hints = Vec::new();
    for resolution in &RESOLUTIONS[rules.first(refinement)..] {
        if settled.iter().all(Option::is_some) || problem.effort.is_exhausted() {
            break;
        }
        groups.split_into(resolution.groups);
        let mut spectrum = Spectrum::new(problem, &groups, resolution);
        let now = of_spectrum(&mut spectrum, numbers, &mut hints);
        let degree = resolution.degree;
        debug!("at degree {degree} the modes {numbers:?} have the rates {now:.3?} /s");
        for ((settled, before), now) in settled.iter_mut().zip(&before).zip(&now) {
            if let (None, &Some(before), &Some(value)) = (&settled, before, now)
                && rules.agree(before, value, degree)
                && rules.is_high_enough(value, degree)
            {
                let error = rules.error(value, degree) + spectrum.line_error;
                *settled = Some(Rate { value, error });
            }
        }
        before = now;
    }
    settled
}

/// The rates at one resolution. `hints` are the roots at the last, and become those at this one.
fn of_spectrum(
    spectrum: &mut Spectrum,
    numbers: &[usize],
    hints: &mut Vec<Complex64>,
) -> Vec<Option<f64>> {
    let mut rates = vec![None; numbers.len()];
    let mut wanted = hints.len().max(numbers.len());
    while spectrum.count(wanted, hints) {
        hints.clone_from(&spectrum.roots);
        let Some(modes) = spectrum.modes_of_ring() else {
            break;
        };
        let fastest = |&number: &usize| modes.iter().find(|mode| mode.number == number);
        rates = numbers
            .iter()
            .map(|number| fastest(number).map(|mode| mode.rate.re).or(spectrum.rest()))
            .collect();
        if rates.iter().all(Option::is_some) || hints.len() < wanted || wanted >= MOST_ROOTS {
            break;
        }
        wanted = 2 * hints.len();
    }
    rates
}
