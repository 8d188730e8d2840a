//! The responses of the chosen bunches, each found once and kept for all samples.
//!
//! An entry depends only on its place, so it does not matter which thread has asked for it first.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use nalgebra::{DMatrix, DMatrixView};
use num_complex::Complex64;
use pulp::Arch;

use crate::stability::bunch::pack::Ports;
use crate::stability::bunch::response;
use crate::stability::bunch::vlasov::Vlasov;
use crate::stability::ring::loaded::Tabulated;

/// The complex plane is cut into squares, whose side is this fraction of the synchrotron frequency. The
/// circle round each has so many points. Together they give four digits if the nearest pole lies a
/// fifth of that frequency away.
const SIDE: f64 = 0.08;
const TERMS: usize = 8;
/// A series is trusted if its last term is below this fraction of its first.
const LAST_TERM: f64 = 4e-3;

/// The chosen bunches at one degree.
pub struct Bunches {
    pub arch: Arch,
    pub equations: Vec<Vlasov>,
    pub ports: Ports,
    /// Turns their values into the factors of the basis.
    pub projection: DMatrix<f64>,
}

impl Bunches {
    /// For each place, the response that goes with each function of the basis.
    fn at_each(&self, places: &[Complex64]) -> Vec<Vec<Complex64>> {
        let solved = response::at_each(self.arch, &self.equations, self.ports, places);
        solved
            .iter()
            .map(|responses| combine(responses, &self.projection))
            .collect()
    }
}

/// Sums of some responses, with a column of weights for each sum.
fn combine(responses: &[Complex64], weights: &DMatrix<f64>) -> Vec<Complex64> {
    let parts: &[f64] = bytemuck::cast_slice(responses);
    let sums =
        DMatrixView::from_slice(parts, parts.len() / weights.nrows(), weights.nrows()) * weights;
    bytemuck::cast_slice(sums.as_slice()).to_vec()
}

pub trait Table {
    /// For each place, the response that goes with each function of the basis, row by row.
    fn at_each(&self, places: &[Complex64]) -> Vec<Arc<[Complex64]>>;
}

/// The responses at exactly the places that have been asked for. All counts sample the same ones.
pub struct Sampled {
    bunches: Bunches,
    known: RwLock<HashMap<[u64; 2], Arc<[Complex64]>>>,
}

impl Sampled {
    pub fn new(bunches: Bunches) -> Self {
        Self {
            bunches,
            known: RwLock::default(),
        }
    }
}

impl Table for Sampled {
    fn at_each(&self, places: &[Complex64]) -> Vec<Arc<[Complex64]>> {
        let key = |place: &Complex64| [place.re.to_bits(), place.im.to_bits()];
        let known = || self.known.read().unwrap_or_else(PoisonError::into_inner);
        let missing: Vec<Complex64> = places
            .iter()
            .copied()
            .filter(|place| !known().contains_key(&key(place)))
            .collect();
        if !missing.is_empty() {
            let found = self.bunches.at_each(&missing);
            let mut known = self.known.write().unwrap_or_else(PoisonError::into_inner);
            known.extend(
                missing
                    .iter()
                    .map(key)
                    .zip(found.into_iter().map(Arc::from)),
            );
        }
        let known = known();
        places
            .iter()
            .map(|place| known[&key(place)].clone())
            .collect()
    }
}

/// The terms of Taylor's series in one square, unless they fall too slowly.
type Terms = Option<Vec<Vec<Complex64>>>;

/// The responses anywhere, from a Taylor series in each square that has been asked for.
pub struct Series {
    bunches: Bunches,
    /// The centre of one square, and their side.
    origin: Complex64,
    side: f64,
    known: RwLock<HashMap<[i64; 2], Arc<OnceLock<Terms>>>>,
}

impl Series {
    pub fn new(bunches: Bunches, origin: Complex64) -> Self {
        Self {
            side: SIDE * bunches.equations[0].polynomials.frequency(),
            bunches,
            origin,
            known: RwLock::default(),
        }
    }

    fn radius(&self) -> f64 {
        self.side * std::f64::consts::FRAC_1_SQRT_2
    }

    /// By Cauchy's formula, the terms are the Fourier coefficients of the values on a circle.
    fn expand(&self, centre: Complex64) -> Terms {
        let turn = |steps: usize| Complex64::cis(TAU * steps as f64 / TERMS as f64);
        let places: Vec<_> = (0..TERMS)
            .map(|point| centre + self.radius() * turn(point))
            .collect();
        let values = self.bunches.at_each(&places);
        let term = |power: usize| {
            let mut term = vec![Complex64::ZERO; values[0].len()];
            for (point, values) in values.iter().enumerate() {
                let factor = turn(point * power).conj() / TERMS as f64;
                term.iter_mut()
                    .zip(values)
                    .for_each(|(sum, value)| *sum += factor * value);
            }
            term
        };
        let terms: Vec<Vec<Complex64>> = (0..TERMS).map(term).collect();
        // The largest factors of the basis stand for small functions, so the first of them is judged.
        let entries = self.bunches.ports.count().pow(2);
        let size = |term: &[Complex64]| {
            term[..entries]
                .iter()
                .map(|entry| entry.norm())
                .sum::<f64>()
        };
        let fall = size(&terms[TERMS - 1]) / size(&terms[0]);
        log::debug!("the series of the shared responses at {centre:.0} /s falls to {fall:.1e}");
        (fall < LAST_TERM).then_some(terms)
    }

    fn at(&self, place: Complex64) -> Arc<[Complex64]> {
        let steps = (place - self.origin) / self.side;
        let key = [steps.re.round() as i64, steps.im.round() as i64];
        let centre = self.origin + Complex64::new(key[0] as f64, key[1] as f64) * self.side;
        let square = self
            .known
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(key)
            .or_default()
            .clone();
        let Some(terms) = square.get_or_init(|| self.expand(centre)) else {
            let entries = self.bunches.projection.ncols() * self.bunches.ports.count().pow(2);
            return vec![Complex64::new(f64::NAN, f64::NAN); entries].into();
        };
        let offset = (place - centre) / self.radius();
        let sum = |entry: usize| {
            terms
                .iter()
                .rfold(Complex64::ZERO, |sum, term| sum * offset + term[entry])
        };
        (0..terms[0].len()).map(sum).collect()
    }
}

impl Table for Series {
    fn at_each(&self, places: &[Complex64]) -> Vec<Arc<[Complex64]>> {
        places.iter().map(|&place| self.at(place)).collect()
    }
}

/// The responses of one sample's groups, from a table.
pub struct Blend<'a> {
    pub table: &'a dyn Table,
    /// The values of the basis, in a column for each group.
    pub weights: &'a DMatrix<f64>,
    /// For each signal, the strength of its wake over that in the table.
    pub strengths: &'a [f64],
}

impl Tabulated for Blend<'_> {
    fn at_each(&self, places: &[Complex64]) -> Vec<Vec<Complex64>> {
        let signals = self.strengths.len();
        let blend = |responses: Arc<[Complex64]>| {
            let mut entries = combine(&responses, self.weights);
            for (row, strength) in entries
                .chunks_exact_mut(signals)
                .zip(self.strengths.iter().cycle())
            {
                row.iter_mut().for_each(|entry| *entry *= strength);
            }
            entries
        };
        self.table.at_each(places).into_iter().map(blend).collect()
    }
}
