//! The solution of the ring's equations at a root: what each bunch finds and leaves in that mode.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use pulp::{Simd, WithSimd};

use super::determinant::entries;
use super::elimination::Elimination;
use super::feedback::Sector;
use super::loaded::Loaded;
use super::sweep::Carrier;
use crate::numerics::complex_lanes::Complexes;

/// The factor that vanishes at a root is found by a step of this fraction of the root. That is far
/// more than the root's own error.
const STEP_ASIDE: f64 = 1e-3;

/// A row for each signal, counted at the centroid, and a column for each bunch of the whole ring.
pub struct Signals {
    pub found: DMatrix<Complex64>,
    pub kicks: DMatrix<Complex64>,
}

impl Loaded<'_> {
    /// The mode at a root, in any scale. There is none if the ring amplifies too much.
    pub fn signals(&self, root: Complex64) -> Option<Signals> {
        let circuit = self.circuit;
        let signals = self.circuit.signals;
        let closed = self.sector_of(root);
        let responses = self.responses_at(root);
        let Solution { starts, values } = circuit.arch.dispatch(Solve {
            ring: *self,
            responses: &responses,
            sector: closed,
            root,
        })?;
        let (at_cuts, taps) = values.split_at(signals * starts.len());
        let open = Sector::OPEN;
        let sector = closed.unwrap_or(&open);
        let responses = self.between_signals(&responses);

        let period = circuit.stations.len();
        let count = period * circuit.repeats;
        let solved = if closed.is_some() { period } else { count };
        let mut mode = Signals {
            found: DMatrix::zeros(signals, count),
            kicks: DMatrix::zeros(signals, count),
        };
        let delays: Vec<_> = circuit
            .delays
            .iter()
            .map(|delay| (-root * delay).exp())
            .collect();
        let mut carried = DVector::zeros(signals);
        for bunch in 0..solved {
            if let Ok(cut) = starts.binary_search(&bunch) {
                carried.copy_from_slice(&at_cuts[cut * signals..][..signals]);
            }
            let place = bunch % period;
            let station = circuit.stations[place];
            let mut found = mode.found.column_mut(bunch);
            found.copy_from(&carried);
            let fields = &sector.fields[place * taps.len()..];
            for ((tap, field), value) in sector.taps.iter().zip(fields).zip(taps) {
                found[tap.signal] += field * value;
            }
            let mut kicks = mode.kicks.column_mut(bunch);
            let response = &responses[self.membership[place]];
            kicks.gemv(station.charge.into(), response, &found, Complex64::ZERO);
            let transports = &circuit.transports[place * signals..][..signals];
            for (signal, transport) in transports.iter().enumerate() {
                carried[signal] =
                    (carried[signal] + kicks[signal]) * delays[station.delay] * transport;
            }
        }
        for bunch in solved..count {
            for table in [&mut mode.found, &mut mode.kicks] {
                table.set_column(bunch, &(table.column(bunch - period) * sector.advance));
            }
        }
        Some(mode)
    }

    /// `χ` of each group. It is `Fᵀ R E` if the response is given between moments.
    fn between_signals(&self, entries: &[Complex64]) -> Vec<DMatrix<Complex64>> {
        let ports = self.ports().count();
        let matrix = |entries| DMatrix::from_row_slice(ports, ports, entries);
        let mut responses: Vec<_> = entries.chunks_exact(ports * ports).map(matrix).collect();
        if let Some(moments) = self.moments {
            for (response, group) in responses.iter_mut().zip(self.groups) {
                let [fields, potentials] =
                    [&group.polynomials.fields, &group.polynomials.potentials]
                        .map(|matrix| matrix.rows(1, moments.count));
                *response = fields.tr_mul(&(&*response * potentials));
            }
        }
        responses
    }

    /// The sector whose factor of the determinant vanishes at a root. There is none for a mode on
    /// which no revolution line of a loop acts.
    fn sector_of(&self, root: Complex64) -> Option<&Sector> {
        if self.sectors.is_empty() || self.circuit.repeats == 1 {
            return self.sectors.first();
        }
        let factors = self.factors(&[root, root + STEP_ASIDE * root.norm()]);
        let falls = factors[0]
            .sectors
            .iter()
            .zip(&factors[1].sectors)
            .map(|(at, beside)| at.re - beside.re);
        let of_others = factors[0].total.re - factors[1].total.re - falls.clone().sum::<f64>();
        let (sector, fall) = self
            .sectors
            .iter()
            .zip(falls)
            .min_by(|a, b| a.1.total_cmp(&b.1))?;
        (of_others >= fall || of_others.is_nan()).then_some(sector)
    }
}

struct Solution {
    /// The first bunch of each stretch.
    starts: Vec<usize>,
    /// The signals there, and then the taps.
    values: Vec<Complex64>,
}

/// Solves one period in a sector, or else the whole turn with every loop open.
struct Solve<'a> {
    ring: Loaded<'a>,
    responses: &'a [Complex64],
    sector: Option<&'a Sector>,
    root: Complex64,
}

impl WithSimd for Solve<'_> {
    type Output = Option<Solution>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<Solution> {
        let circuit = self.ring.circuit;
        let mut responses = Vec::new();
        for &entry in self.responses {
            responses.push(Complexes::splat(simd, entry));
        }
        let carrier = Carrier::new(simd, self.ring, &[self.root], &responses);
        let stretches = match self.sector {
            Some(sector) => carrier.period(sector),
            None => carrier.turn(),
        };
        if stretches.is_empty() {
            return None;
        }
        let mut matrix = Elimination::default();
        let delays = circuit.loop_delays(self.root);
        self.sector.unwrap_or(&Sector::OPEN).equations(
            circuit,
            self.root,
            &delays,
            entries(&stretches, 0),
            &mut matrix,
        );
        let starts = stretches.iter().scan(0, |end, stretch| {
            Some(std::mem::replace(end, *end + stretch.bunches))
        });
        let values = matrix.null_vector();
        values
            .iter()
            .all(|value| value.is_finite())
            .then(|| Solution {
                starts: starts.collect(),
                values,
            })
    }
}
