//! The determinant of a bunch in fixed outer fields, whose roots are its own modes.
//!
//! It is divided by that of the same bunch without `W`, and with its shape damped at `2/τ` as its
//! energies are. Nothing drives that one, so every pole of the ratio lies left of `−2/τ`.

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::first_level::{Folded, eliminate, equation};
use super::folding::Levels;
use super::pack::{Pack, Ports};
use super::poles::Pole;
use super::vlasov::Vlasov;
use crate::machine::Damping;
use crate::numerics::complex_lanes::Complexes;
use crate::numerics::lanes::Lanes;
use crate::stability::effort::{self, Effort};
use crate::stability::roots::count::{Characteristic, Strip, Unlisted};
use crate::stability::roots::polish::{CLOSE, Guess, polish};
use crate::stability::roots::search::Search;

/// The most estimates that are followed up.
const MOST_ESTIMATES: usize = 4;

/// An estimate is followed up if its rate is above this multiple of the floor, since it may be off by
/// that much. Its frequency may be off by `FREQUENCY_ERROR` of itself.
const NEAR_THE_FLOOR: f64 = 1.6;
const FREQUENCY_ERROR: f64 = 0.02;
/// Two roots within this fraction of the floor's size are the same.
const SAME_ROOT: f64 = 0.05;

#[derive(Clone, Copy)]
pub struct Alone<'a> {
    pub arch: Arch,
    pub vlasov: &'a Vlasov,
    pub damping: Damping,
    pub effort: &'a Effort<'a>,
}

impl Alone<'_> {
    /// Moves each estimate near the floor or beyond it to its root, or far left if it has none.
    /// Returns those roots.
    pub fn make_exact(&self, estimates: &mut [Pole]) -> Vec<Complex64> {
        let floor = self.damping.floor();
        let mut exact = Vec::new();
        estimates.sort_by(|a, b| b.place.re.total_cmp(&a.place.re));
        for pole in estimates
            .iter_mut()
            .take_while(|pole| pole.place.re > NEAR_THE_FLOOR * floor)
            .take(MOST_ESTIMATES)
        {
            let guess = Guess {
                place: pole.place,
                uncertainty: pole.place.re.abs().max(FREQUENCY_ERROR * pole.place.im),
            };
            let found = polish(self, guess, &exact, 3.0 * floor, -floor, CLOSE);
            exact.extend(found);
            pole.place = found.unwrap_or(Complex64::new(2.0 * floor, pole.place.im));
        }
        exact
    }

    /// Counts its roots above the floor, and returns those of the fastest that are not `known`.
    /// There is no list if they cannot be counted.
    pub fn missed(&self, known: &[Complex64], density: f64) -> Option<Vec<Complex64>> {
        let floor = self.damping.floor();
        let search = Search {
            function: self,
            strip: &self.strip(density),
            least: floor,
            scale: -floor,
        };
        let mut roots = search.rightmost(1, known).ok()?.roots;
        roots.retain(|root| {
            known
                .iter()
                .all(|known| (known - root).norm() > -SAME_ROOT * floor)
        });
        Some(roots)
    }

    /// The strip of the complex plane in which to count the bunch's roots. Its top lies beyond the
    /// norm of the bunch's equation.
    fn strip(&self, density: f64) -> Strip {
        let polynomials = &self.vlasov.polynomials;
        let stiffness = polynomials.degree() as f64 + polynomials.own_wake.norm();
        let damping = self.vlasov.rates.column(1).max() * polynomials.degree() as f64;
        let top = 4.0 * (polynomials.derivative.norm() * stiffness.sqrt() + damping);
        Strip {
            top,
            far: top,
            // This makes the first steps grow with the frequency.
            poles: vec![((-polynomials.frequency()).into(), f64::INFINITY)],
            unlisted: Some(Unlisted::left_of(self.nearest_poles())),
            longest_step: f64::INFINITY,
            density,
        }
    }

    fn nearest_poles(&self) -> f64 {
        -2.0 * self.damping.radiation
    }
}

impl Characteristic for Alone<'_> {
    fn is_exhausted(&self) -> bool {
        self.effort.is_exhausted()
    }

    fn logs(&self, places: &[Complex64]) -> Vec<Complex64> {
        let each = effort::of_response(self.vlasov.polynomials.degree());
        self.effort
            .logs(places, each, || self.arch.dispatch(Logs(*self, places)))
    }
}

struct Logs<'a>(Alone<'a>, &'a [Complex64]);

impl WithSimd for Logs<'_> {
    type Output = Vec<Complex64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Complex64> {
        let Self(bunch, places) = self;
        let degree = bunch.vlasov.polynomials.degree();
        let group = std::slice::from_ref(bunch.vlasov);
        let pack = Pack::new(simd, group, Ports::Moments(0));
        let levels = Levels::new(simd, group);
        let slopes = bunch.vlasov.polynomials.derivative.rows(0, degree);
        let mut without_wake = Vec::new();
        for &entry in &(slopes * slopes.transpose()) {
            without_wake.push(Lanes::splat(simd, entry));
        }
        let mut logs = Vec::with_capacity(places.len());
        for places in places.chunks(S::F64_LANES) {
            let s = Complexes::load(simd, places);
            let square = &levels.fold(s, degree);
            let folded = Folded { square, part: 0 };
            let shifted = s + s.all((-bunch.nearest_poles()).into());
            let mut driven = equation(degree, folded, s, &pack.stiffness, degree);
            let mut damped = equation(degree, folded, shifted, &without_wake, degree);
            eliminate(&mut driven, degree, degree);
            eliminate(&mut damped, degree, degree);
            let mut ratio = s.all(Complex64::ONE);
            for (&driven, &damped) in driven.iter().zip(&damped).step_by(degree + 1) {
                ratio = ratio * driven * damped.inverse();
            }
            logs.extend((0..places.len()).map(|lane| ratio.lane(lane).ln()));
        }
        logs
    }
}
