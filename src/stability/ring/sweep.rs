//! Carries the signals from bunch to bunch, `x ← e^(−s d/c) R (x + χ (x + g))`, with one complex
//! frequency `s` in each vector lane.

use num_complex::Complex64;
use pulp::Simd;

use super::circuit::Circuit;
use super::feedback::{Sector, Tap};
use crate::numerics::complex_lanes::{Complexes, largest};
use crate::stability::bunch::response;
use crate::stability::bunch::vlasov::Vlasov;

/// The ring is cut into stretches that amplify by no more than this, since each loses as many
/// digits.
const MOST_GROWTH: f64 = 1e6;
/// The most signals at all cuts together. A ring that needs more amplifies beyond any meaning.
const MOST_UNKNOWNS: usize = 320;
/// This many bunches pass between two checks of how much the signals have grown. A check costs
/// about as much as one bunch.
const STRIDE: usize = 4;

/// The ring with an equation for each bunch, and with the lines of its feedback loops.
#[derive(Clone, Copy)]
pub struct Loaded<'a> {
    pub circuit: &'a Circuit,
    pub groups: &'a [Vlasov],
    /// The place among the groups of each bunch's.
    pub membership: &'a [usize],
    pub sectors: &'a [Sector],
}

impl Loaded<'_> {
    pub fn taps(&self) -> impl Iterator<Item = &Tap> {
        self.sectors.iter().flat_map(|sector| &sector.taps)
    }
}

/// The linear map of some bunches in a row.
#[derive(Clone)]
pub struct Stretch<S: Simd> {
    /// A square, column by column. There is a column for each signal at the start, and for each tap.
    /// The rows are the signals at the end, and the sum of the kicks that each tap sees.
    pub entries: Vec<Complexes<S>>,
    pub width: usize,
    pub bunches: usize,
}

/// The responses and delays at a vector of places.
pub struct Carrier<'a, S: Simd> {
    ring: Loaded<'a>,
    /// `χ` of each group, row by row.
    responses: Vec<Complexes<S>>,
    delays: Vec<Complexes<S>>,
}

impl<'a, S: Simd> Carrier<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, ring: Loaded<'a>, places: &[Complex64]) -> Self {
        let s = Complexes::load(simd, places);
        let mut responses = Vec::new();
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

    /// The stretches of a whole turn with every loop open. There are none if there would be too many.
    #[inline(always)]
    pub fn turn(&self) -> Vec<Stretch<S>> {
        let zero = self.delays[0].all(Complex64::ZERO);
        let open = &Sector::OPEN;
        // With a fixed size the loops unroll.
        let period = match self.ring.circuit.signals {
            2 => self.sweep(2, 0, open, &mut [zero; 6]),
            4 => self.sweep(4, 0, open, &mut [zero; 12]),
            6 => self.sweep(6, 0, open, &mut [zero; 18]),
            signals => self.sweep(signals, 0, open, &mut vec![zero; 3 * signals]),
        };
        repeat(self.ring.circuit, period)
    }

    /// The stretches of one period of the fill, with the taps of a sector.
    #[inline(always)]
    pub fn period(&self, sector: &Sector) -> Vec<Stretch<S>> {
        let zero = self.delays[0].all(Complex64::ZERO);
        let taps = sector.taps.len();
        match self.ring.circuit.signals {
            4 => self.sweep(4, taps, sector, &mut [zero; 12]),
            signals => self.sweep(signals, taps, sector, &mut vec![zero; 3 * signals]),
        }
    }

    /// At each bunch, for every column of the stretch:
    ///
    /// ```text
    /// found = x + tap's field,   kick = q χ found,   x ← (x + kick)·transport,   sum += weight·kick
    /// ```
    ///
    /// `buffer` has room for three times the signals.
    #[inline(always)]
    fn sweep(
        &self,
        signals: usize,
        taps: usize,
        sector: &Sector,
        buffer: &mut [Complexes<S>],
    ) -> Vec<Stretch<S>> {
        let circuit = self.ring.circuit;
        let any = self.delays[0];
        let width = signals + taps;
        let (transports, buffer) = buffer.split_at_mut(signals);
        let (found, kicks) = buffer.split_at_mut(signals);
        let mut stretches = Vec::new();
        let mut stretch = Stretch::empty(any, signals, width);
        for (bunch, station) in circuit.stations.iter().enumerate() {
            if bunch % STRIDE == 0 && stretch.growth(signals) > MOST_GROWTH {
                stretches.push(std::mem::replace(
                    &mut stretch,
                    Stretch::empty(any, signals, width),
                ));
            }
            stretch.bunches += 1;
            let response = &self.responses[self.ring.membership[bunch] * signals * signals..]
                [..signals * signals];
            let weights = &sector.weights[bunch * taps..][..taps];
            for (transport, &fixed) in transports
                .iter_mut()
                .zip(&circuit.transports[bunch * signals..][..signals])
            {
                *transport = self.delays[station.delay] * any.all(fixed);
            }
            for cause in 0..width {
                let (fields, sums) =
                    stretch.entries[cause * width..][..width].split_at_mut(signals);
                found.copy_from_slice(fields);
                if let Some(tap) = cause.checked_sub(signals) {
                    let own = &mut found[sector.taps[tap].signal];
                    *own = *own + any.all(sector.fields[bunch * taps + tap]);
                }
                for signal in 0..signals {
                    let mut kick = response[signal * signals] * found[0];
                    for other in 1..signals {
                        kick = kick.plus(response[signal * signals + other], found[other]);
                    }
                    kicks[signal] = kick.scaled(station.charge);
                    fields[signal] = (fields[signal] + kicks[signal]) * transports[signal];
                }
                for ((sum, tap), &weight) in sums.iter_mut().zip(&sector.taps).zip(weights) {
                    *sum = sum.plus(kicks[tap.signal], any.all(weight));
                }
            }
        }
        stretches.push(stretch);
        stretches
    }
}

impl<S: Simd> Stretch<S> {
    /// A stretch with no bunches, which hands the signals on as they are.
    #[inline(always)]
    fn empty(any: Complexes<S>, signals: usize, width: usize) -> Self {
        let mut entries = vec![any.all(Complex64::ZERO); width * width];
        for signal in 0..signals {
            entries[signal * (width + 1)] = any.all(Complex64::ONE);
        }
        Self {
            entries,
            width,
            bunches: 0,
        }
    }

    /// The most that it amplifies any of the signals at its start.
    #[inline(always)]
    fn growth(&self, signals: usize) -> f64 {
        largest(&self.entries[..signals * self.width])
    }

    /// Joins this stretch and the next, both without taps, unless together they amplify too much.
    #[inline(always)]
    fn then(&self, next: &Self) -> Option<Self> {
        let width = self.width;
        let mut entries = vec![self.entries[0].all(Complex64::ZERO); width * width];
        for (cause, column) in entries.chunks_exact_mut(width).enumerate() {
            for (row, entry) in column.iter_mut().enumerate() {
                for inner in 0..width {
                    *entry = entry.plus(
                        next.entries[inner * width + row],
                        self.entries[cause * width + inner],
                    );
                }
            }
        }
        let both = Self {
            entries,
            width,
            bunches: self.bunches + next.bunches,
        };
        (both.growth(width) <= MOST_GROWTH).then_some(both)
    }
}

/// The stretches of a whole turn from those of a period, by repeated squaring where that is safe.
#[inline(always)]
fn repeat<S: Simd>(circuit: &Circuit, mut period: Vec<Stretch<S>>) -> Vec<Stretch<S>> {
    let mut turn = Vec::<Stretch<S>>::new();
    let mut periods_left = circuit.repeats;
    while periods_left > 0 && turn.len() * circuit.signals <= MOST_UNKNOWNS {
        if periods_left.is_multiple_of(2)
            && period.len() == 1
            && let Some(doubled) = period[0].then(&period[0])
        {
            period[0] = doubled;
            periods_left /= 2;
            continue;
        }
        for stretch in &period {
            if let Some(last) = turn.last_mut()
                && let Some(both) = last.then(stretch)
            {
                *last = both;
            } else {
                turn.push(stretch.clone());
            }
        }
        periods_left -= 1;
    }
    if turn.len() * circuit.signals > MOST_UNKNOWNS {
        turn.clear();
    }
    turn
}
