//! The determinant of the ring's equations at one complex frequency. Its roots are the ring's modes.
//!
//! It is the determinant with every feedback loop open, times one factor for each sector of the
//! loops' revolution lines.

use std::ops::Range;

use num_complex::Complex64;
use pulp::{Simd, WithSimd};

use super::elimination::{Elimination, LogProduct};
use super::feedback::Sector;
use super::loaded::Loaded;
use super::stretch::Stretch;
use super::sweep::Carrier;
use super::waves;
use crate::stability::bunch::poles::Pole;
use crate::stability::bunch::{folding, response};
use crate::stability::roots::count::{Characteristic, Strip};

/// From this multiple of the fastest rate in the equations on, their determinant is near 1.
const FAR: f64 = 16.0;
/// The responses are found for so many places at a time. That spreads the cost of packing each group
/// into lanes, and keeps their table small.
const BATCH: usize = 32;

/// The logs of the determinant's factors at one place.
#[derive(Clone, Debug)]
pub struct Factors {
    /// The determinant of the whole ring.
    pub total: Complex64,
    /// The determinant of each sector alone, with its loops closed. These are only found on
    /// request.
    pub sectors: Vec<Complex64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    /// The total, from bunches whose upper levels are folded in single precision.
    RoughTotal,
    Total,
    /// The total, and each sector's factor.
    Sectors,
}

impl Characteristic for Loaded<'_> {
    fn is_exhausted(&self) -> bool {
        self.effort.is_exhausted()
    }

    fn logs(&self, places: &[Complex64]) -> Vec<Complex64> {
        self.totals(places, Wanted::Total)
    }

    fn rough_logs(&self, places: &[Complex64]) -> Vec<Complex64> {
        let leftmost = places.iter().map(|s| s.re).fold(f64::INFINITY, f64::min);
        let suits_single = self.has_broad_poles
            && self
                .groups
                .iter()
                .all(|group| folding::suits_single(group, leftmost));
        self.totals(
            places,
            if suits_single {
                Wanted::RoughTotal
            } else {
                Wanted::Total
            },
        )
    }
}

impl Loaded<'_> {
    /// The determinant and that of each sector, at each place.
    pub fn factors(&self, places: &[Complex64]) -> Vec<Factors> {
        self.find(places, Wanted::Sectors)
    }

    fn totals(&self, places: &[Complex64], wanted: Wanted) -> Vec<Complex64> {
        let totals = |batch: &[Complex64]| {
            let factors = self.find(batch, wanted);
            factors.iter().map(|factors| factors.total).collect()
        };
        let work = self.work();
        let batches = places.chunks(BATCH);
        batches
            .flat_map(|batch| self.effort.logs(batch, work, || totals(batch)))
            .collect()
    }

    fn find(&self, places: &[Complex64], wanted: Wanted) -> Vec<Factors> {
        self.circuit.arch.dispatch(Determinants {
            ring: *self,
            places,
            wanted,
        })
    }

    /// The strip of the complex plane in which to count roots. It holds each of the bunches' own
    /// poles, with a bound on how far the beam can move a root from it.
    pub fn strip(&self, own: &[Pole], density: f64) -> Strip {
        let top = self.circuit.highest_frequency();
        let mut poles: Vec<_> = own
            .iter()
            .map(|pole| (pole.place, self.pull(pole)))
            .collect();
        let bandwidths: f64 = self.taps().map(|tap| tap.bandwidth_and_delay().0).sum();
        let delays = self.taps().map(|tap| tap.bandwidth_and_delay().1);
        if !self.sectors.is_empty() {
            // An integrator's pole was moved here.
            poles.push(((-top).into(), f64::INFINITY));
        }
        Strip {
            top,
            far: FAR * top.max(bandwidths),
            poles,
            unlisted: None,
            longest_step: delays.fold(0.0, f64::max).recip(),
            density,
        }
    }

    /// A pole's residues, times the ring's charge and the most field that a kick builds up there.
    fn pull(&self, pole: &Pole) -> f64 {
        let circuit = self.circuit;
        let turn = self.circuit.revolution_time;
        let s = Complex64::I * pole.place.im;
        let of_resonators = pole
            .residues
            .iter()
            .zip(&circuit.decays)
            .map(|(residue, decay)| residue / (1.0 - (-(decay + s) * turn).exp()).norm());
        let delays = circuit.loop_delays(s);
        let of_loops = self.taps().map(|tap| {
            let (correction, _) = tap.closed(circuit, s, &delays);
            pole.residues[tap.signal] * correction.norm() / circuit.repeats as f64
        });
        circuit.charge * (of_resonators.sum::<f64>() + 2.0 * of_loops.fold(0.0, f64::max))
    }
}

struct Determinants<'a> {
    ring: Loaded<'a>,
    places: &'a [Complex64],
    wanted: Wanted,
}

impl WithSimd for Determinants<'_> {
    type Output = Vec<Factors>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Factors> {
        let circuit = self.ring.circuit;
        let mut matrix = Elimination::default();
        let mut all = Vec::with_capacity(self.places.len());
        let (groups, ports) = (self.ring.groups, self.ring.ports());
        let mut table = Vec::new();
        match self.ring.tabulated {
            Some(known) => response::into_lanes(simd, &known.at_each(self.places), &mut table),
            None if self.wanted == Wanted::RoughTotal => {
                table = response::table::<S, f32>(simd, groups, ports, self.places)
            }
            None => table = response::table::<S, f64>(simd, groups, ports, self.places),
        }
        let vectors = self.places.chunks(S::F64_LANES);
        let responses = table.chunks_exact(table.len() / vectors.len());
        for (places, responses) in vectors.zip(responses) {
            if self.ring.goes_by_waves() && self.wanted != Wanted::Sectors {
                let logs = waves::logs(simd, self.ring, places, responses);
                all.extend(logs.into_iter().map(|total| Factors {
                    total,
                    sectors: Vec::new(),
                }));
                continue;
            }
            let carrier = Carrier::new(simd, self.ring, places, responses);
            let first = all.len();
            let turn = carrier.turn();
            for (lane, &s) in places.iter().enumerate() {
                let total = if turn.is_empty() {
                    Complex64::new(f64::NAN, f64::NAN)
                } else {
                    Sector::OPEN.equations(circuit, s, &[], entries(&turn, lane), &mut matrix);
                    log_of_block(0..matrix.size(), Complex64::ONE, &mut matrix)
                };
                all.push(Factors {
                    total,
                    sectors: Vec::new(),
                });
            }
            let delays: Vec<_> = places.iter().map(|&s| circuit.loop_delays(s)).collect();
            for sector in self.ring.sectors {
                let period = carrier.period(sector);
                let cuts = circuit.signals * period.len();
                for (lane, factors) in all[first..].iter_mut().enumerate() {
                    let stretches = entries(&period, lane);
                    let loops = sector.equations(
                        circuit,
                        places[lane],
                        &delays[lane],
                        stretches,
                        &mut matrix,
                    );
                    // The total has the open sector's factor already.
                    let open = if self.wanted == Wanted::Sectors {
                        Some(log_of_block(0..cuts, Complex64::ONE, &mut matrix))
                    } else {
                        matrix.eliminate(0..cuts, drop);
                        None
                    };
                    let closing = log_of_block(cuts..matrix.size(), loops, &mut matrix);
                    factors.total += closing;
                    factors.sectors.extend(open.map(|open| open + closing));
                }
            }
        }
        all
    }
}

/// Takes the matrix of each stretch out of one lane, by row and column.
#[inline(always)]
pub fn entries<S: Simd>(
    stretches: &[Stretch<S>],
    lane: usize,
) -> impl ExactSizeIterator<Item = impl Fn(usize, usize) -> Complex64> {
    stretches.iter().map(move |stretch| {
        move |row: usize, cause: usize| stretch.entries[cause * stretch.width + row].lane(lane)
    })
}

/// Eliminates a block, and returns the log of its factor of the determinant times `factor`.
#[inline(always)]
fn log_of_block(block: Range<usize>, factor: Complex64, matrix: &mut Elimination) -> Complex64 {
    let mut product = LogProduct::new(factor);
    matrix.eliminate(block, |pivot| product.multiply(pivot));
    product.log()
}
