//! The linear map of some bunches in a row, and how such maps make up a turn.

use num_complex::Complex64;
use pulp::Simd;

use super::circuit::Circuit;
use crate::numerics::complex_lanes::{Complexes, largest};

/// The ring is cut into stretches that amplify by no more than this, since each loses as many
/// digits.
const MOST_GROWTH: f64 = 1e6;
/// The most signals at all cuts together, but `FEWEST_CUTS` are always allowed. A ring that needs
/// more amplifies beyond any meaning.
const MOST_UNKNOWNS: usize = 320;
const FEWEST_CUTS: usize = 3;

#[derive(Clone)]
pub struct Stretch<S: Simd> {
    /// A square, column by column. There is a column for each signal at the start, and for each tap.
    /// The rows are the signals at the end, and the sum of the kicks that each tap sees.
    pub entries: Vec<Complexes<S>>,
    pub width: usize,
    pub bunches: usize,
}

pub fn can_be_solved<S: Simd>(circuit: &Circuit, stretches: &[Stretch<S>]) -> bool {
    stretches.len() <= FEWEST_CUTS.max(MOST_UNKNOWNS / circuit.signals)
}

impl<S: Simd> Stretch<S> {
    /// A stretch with no bunches, which hands the signals on as they are.
    #[inline(always)]
    pub fn empty(any: Complexes<S>, signals: usize, width: usize) -> Self {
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

    /// Whether it amplifies some signal at its start so much that it must end.
    #[inline(always)]
    pub fn is_full(&self, signals: usize) -> bool {
        largest(&self.entries[..signals * self.width]) > MOST_GROWTH
    }

    /// Joins this stretch and the next, both without taps, unless together they amplify too much.
    #[inline(always)]
    fn then(&self, next: &Self) -> Option<Self> {
        let width = self.width;
        let mut entries = vec![self.entries[0].all(Complex64::ZERO); width * width];
        for (cause, column) in entries.chunks_exact_mut(width).enumerate() {
            let middle = &self.entries[cause * width..][..width];
            for (&signal, onward) in middle.iter().zip(next.entries.chunks_exact(width)) {
                for (entry, &factor) in column.iter_mut().zip(onward) {
                    *entry = entry.plus(factor, signal);
                }
            }
        }
        let both = Self {
            entries,
            width,
            bunches: self.bunches + next.bunches,
        };
        (!both.is_full(width)).then_some(both)
    }
}

/// The stretches of a whole turn from those of a period, by repeated squaring where that is safe.
#[inline(always)]
pub fn repeat<S: Simd>(circuit: &Circuit, mut period: Vec<Stretch<S>>) -> Vec<Stretch<S>> {
    let mut turn = Vec::<Stretch<S>>::new();
    let mut periods_left = circuit.repeats;
    while periods_left > 0 && can_be_solved(circuit, &turn) {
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
    turn
}
