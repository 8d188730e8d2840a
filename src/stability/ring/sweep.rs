//! Carries the signals from bunch to bunch: `x ← e^(−s d/c) R (x + χ (x + g))`.

use nalgebra::DMatrix;
use num_complex::Complex64;
use pulp::{Simd, WithSimd};

use super::circuit::Circuit;
use crate::stability::bunch::response;
use crate::stability::bunch::vlasov::Vlasov;
use crate::stability::complex_lanes::{Complexes, largest};

/// The ring is cut into stretches that amplify by no more than this, since each loses as many
/// digits.
const MOST_GROWTH: f64 = 1e6;
/// The most signals at all cuts together. A ring that needs more amplifies beyond any meaning.
const MOST_UNKNOWNS: usize = 320;
/// So many bunches pass between two looks at the growth.
const STRIDE: usize = 4;

/// The ring with an equation for each bunch.
#[derive(Clone, Copy)]
pub struct Loaded<'a> {
    pub circuit: &'a Circuit,
    pub groups: &'a [Vlasov],
    /// The place among the groups of each bunch's.
    pub membership: &'a [usize],
}

/// A column for each signal at the start and each generator's field. Its rows are the signals at
/// the end, and the sum of the kicks that each controller sees.
pub type Stretch = DMatrix<Complex64>;

/// The stretches of one turn at each place. There are none where there would be too many.
pub struct Turn<'a> {
    pub ring: Loaded<'a>,
    pub places: &'a [Complex64],
}

impl WithSimd for Turn<'_> {
    type Output = Vec<Vec<Stretch>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (circuit, mut turns) = (self.ring.circuit, Vec::new());
        let width = circuit.width();
        for places in self.places.chunks(S::F64_LANES) {
            let carrier = Carrier::new(simd, self.ring, places);
            let zero = Complexes::splat(simd, Complex64::ZERO);
            // With a fixed size the loops unroll.
            let period = match (circuit.signals, width) {
                (2, 2) => carrier.period(2, 2, &mut [zero; 4]),
                (4, 4) => carrier.period(4, 4, &mut [zero; 8]),
                (4, 6) => carrier.period(4, 6, &mut [zero; 8]),
                (6, 6) => carrier.period(6, 6, &mut [zero; 12]),
                (signals, _) => carrier.period(signals, width, &mut vec![zero; 2 * signals]),
            };
            let stretches = repeat(circuit, period);
            for lane in 0..places.len() {
                let mut own = Vec::new();
                for stretch in &stretches {
                    own.push(DMatrix::from_iterator(
                        width,
                        width,
                        stretch.iter().map(|entry| entry.lane(lane)),
                    ));
                }
                turns.push(own);
            }
        }
        turns
    }
}

/// The responses and delays at a vector of places.
struct Carrier<'a, S: Simd> {
    ring: Loaded<'a>,
    /// `χ` of each group, row by row.
    responses: Vec<Complexes<S>>,
    delays: Vec<Complexes<S>>,
}

impl<'a, S: Simd> Carrier<'a, S> {
    #[inline(always)]
    fn new(simd: S, ring: Loaded<'a>, places: &[Complex64]) -> Self {
        let (s, mut responses) = (Complexes::load(simd, places), Vec::new());
        for vlasov in ring.groups {
            responses.extend(response::responses(vlasov, s));
        }
        let mut delays = Vec::new();
        for &delay in &ring.circuit.delays {
            let factors: Vec<Complex64> = places.iter().map(|s| (-s * delay).exp()).collect();
            delays.push(Complexes::load(simd, &factors));
        }
        Self {
            ring,
            responses,
            delays,
        }
    }

    /// The stretches of one period of the fill. `buffer` has room for twice the signals.
    #[inline(always)]
    fn period(
        &self,
        signals: usize,
        width: usize,
        buffer: &mut [Complexes<S>],
    ) -> Vec<Vec<Complexes<S>>> {
        let (circuit, any) = (self.ring.circuit, self.delays[0]);
        let (transports, found) = buffer.split_at_mut(signals);
        let mut start = vec![any.all(Complex64::ZERO); width * width];
        for signal in 0..signals {
            start[signal * (width + 1)] = any.all(Complex64::ONE);
        }
        let (mut stretches, mut stretch) = (Vec::new(), start.clone());
        for (bunch, station) in circuit.stations.iter().enumerate() {
            if bunch % STRIDE == 0 && largest(&stretch) > MOST_GROWTH {
                stretches.push(std::mem::replace(&mut stretch, start.clone()));
            }
            let response = &self.responses[self.ring.membership[bunch] * signals * signals..]
                [..signals * signals];
            let offsets = &circuit.offsets[bunch * signals..][..signals];
            for (transport, &fixed) in transports
                .iter_mut()
                .zip(&circuit.transports[bunch * signals..][..signals])
            {
                *transport = self.delays[station.delay] * any.all(fixed);
            }
            for cause in 0..width {
                let (fields, seen) = stretch[cause * width..][..width].split_at_mut(signals);
                for signal in 0..signals {
                    found[signal] = fields[signal];
                    if cause >= signals && circuit.controllers[cause - signals].signal == signal {
                        found[signal] = found[signal] + any.all(offsets[signal].inv());
                    }
                }
                for signal in 0..signals {
                    let mut kick = response[signal * signals] * found[0];
                    for other in 1..signals {
                        kick = kick.plus(response[signal * signals + other], found[other]);
                    }
                    let kick = kick.scaled(station.charge);
                    fields[signal] = (fields[signal] + kick) * transports[signal];
                    for (sum, controller) in seen.iter_mut().zip(&circuit.controllers) {
                        if controller.signal == signal {
                            *sum = sum.plus(kick, any.all(offsets[signal]));
                        }
                    }
                }
            }
        }
        stretches.push(stretch);
        stretches
    }
}

/// The stretches of a whole turn from those of a period, by repeated squaring where that is safe.
#[inline(always)]
fn repeat<S: Simd>(
    circuit: &Circuit,
    mut period: Vec<Vec<Complexes<S>>>,
) -> Vec<Vec<Complexes<S>>> {
    let (mut turn, mut left) = (Vec::<Vec<Complexes<S>>>::new(), circuit.repeats);
    while left > 0 && turn.len() * circuit.signals <= MOST_UNKNOWNS {
        if left % 2 == 0
            && period.len() == 1
            && let Some(doubled) = joined(circuit, &period[0], &period[0])
        {
            (period[0], left) = (doubled, left / 2);
            continue;
        }
        for stretch in &period {
            match if let Some(last) = turn.last() {
                joined(circuit, last, stretch)
            } else {
                None
            } {
                Some(both) => *turn.last_mut().unwrap_or(&mut Vec::new()) = both,
                None => turn.push(stretch.clone()),
            }
        }
        left -= 1;
    }
    if turn.len() * circuit.signals > MOST_UNKNOWNS {
        Vec::new()
    } else {
        turn
    }
}

/// One stretch and then another, unless together they amplify too much.
#[inline(always)]
fn joined<S: Simd>(
    circuit: &Circuit,
    first: &[Complexes<S>],
    second: &[Complexes<S>],
) -> Option<Vec<Complexes<S>>> {
    let (signals, width) = (circuit.signals, circuit.width());
    let mut both = vec![first[0].all(Complex64::ZERO); width * width];
    for (cause, column) in both.chunks_exact_mut(width).enumerate() {
        for (row, entry) in column.iter_mut().enumerate() {
            if cause >= signals {
                *entry = second[cause * width + row];
            }
            if row >= signals {
                *entry = *entry + first[cause * width + row];
            }
            for inner in 0..signals {
                *entry = entry.plus(second[inner * width + row], first[cause * width + inner]);
            }
        }
    }
    (largest(&both) <= MOST_GROWTH).then_some(both)
}
