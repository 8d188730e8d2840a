//! Finds the rightmost roots, and proves by a count that none lies beyond them.

use log::debug;
use num_complex::Complex64;

use super::contour;
use super::count::{Characteristic, Line, Strip, count};
use super::polish::{CLOSE, Guess, NEAR, guesses, polish};

const MOST_LINES: usize = 40;
/// If a line has this many more roots to its right than are wanted, the line is moved before any is
/// located.
const MOST_SPARE: usize = 10;

/// This and the next constant are fractions of the search's scale. A line that meets a root is
/// moved by the first. A line within the second of the least rate has every root of interest to its
/// right.
const NUDGE: f64 = 1e-3;
const AT_THE_LEAST: f64 = 2e-3;
/// Two lines closer than this fraction of the scale, plus `NUDGE` of their rate, are as good as one.
const CLOSEST_LINES: f64 = 0.01;
/// The line that proves the known roots complete lies at this fraction of the way up to the last of
/// them. A lower one would have more roots to explain, and a nearer one needs more samples.
const BELOW_THE_KNOWN: f64 = 0.6;
/// With no line yet that has few enough roots, each next one is so many times higher.
const FASTEST_RISE: f64 = 3.0;

/// The rightmost roots, the fastest first. A conjugate pair is given once.
pub struct Found {
    pub roots: Vec<Complex64>,
    /// The line to whose right there are exactly these roots. There is none if others may have nearly
    /// the rate of the last.
    pub line: Option<Line>,
    /// Whether that line lies at the least rate, so that there are no other roots of interest.
    pub is_complete: bool,
}

pub struct Search<'a, F> {
    pub function: &'a F,
    pub strip: &'a Strip,
    /// Roots to the left of this are of no interest, and poles may lie there.
    pub least: f64,
    /// A rate that is small for the purpose: the distance from `least` to where the poles begin.
    pub scale: f64,
}

impl<F: Characteristic> Search<'_, F> {
    /// The `wanted` rightmost roots or more, or all that there are. If not all of those can be made
    /// sure, it gives the ones that can. If the fastest cannot, it fails with the roots that it has met.
    pub fn rightmost(&self, wanted: usize, hints: &[Complex64]) -> Result<Found, Vec<Complex64>> {
        let mut known = self.polish_all(hints, CLOSE);
        // Every root right of `sure` is known, and some right of `open` is not.
        let mut sure = f64::INFINITY;
        let mut open = None::<f64>;
        for _ in 0..MOST_LINES {
            let mut rate = self.next_line(wanted, &known, sure, open);
            let line = count(self.function, self.strip, rate).or_else(|| {
                // A root may lie on the line itself.
                rate += NUDGE * self.scale;
                count(self.function, self.strip, rate)
            });
            match &line {
                Some(line) => debug!(
                    "{} roots grow faster than {rate:.3} /s, by {} samples",
                    line.count,
                    line.samples.len()
                ),
                None if self.function.is_exhausted() => break,
                None => debug!("the phase along Re s = {rate:.3} /s cannot be followed"),
            }
            if line
                .as_ref()
                .is_some_and(|line| self.explain(line, rate, wanted, &mut known))
            {
                sure = rate;
                let is_complete = rate < self.least + AT_THE_LEAST * self.scale;
                if is_complete || known.iter().filter(|root| root.re > sure).count() >= wanted {
                    known.retain(|root| root.re > sure);
                    return Ok(Found {
                        roots: known,
                        line,
                        is_complete,
                    });
                }
            } else {
                open = Some(rate);
            }
            // Many roots with all but one rate cannot be told apart by a line, and need not be.
            if let Some(open) =
                open.filter(|open| sure - open < CLOSEST_LINES * self.scale + NUDGE * open.abs())
            {
                return right_of(known, open);
            }
        }
        right_of(known, sure)
    }

    /// The roots that lie near these, the fastest first, with no proof that there are no others.
    pub fn follow(&self, hints: &[Complex64]) -> Vec<Complex64> {
        self.polish_all(hints, NEAR)
    }

    fn polish_all(&self, hints: &[Complex64], fraction: f64) -> Vec<Complex64> {
        let mut known = Vec::new();
        for &place in hints.iter().filter(|hint| hint.re > self.least) {
            self.try_guess(
                Guess {
                    place,
                    uncertainty: 0.2 * (place.re - self.least) + 0.1 * self.scale,
                },
                fraction,
                &mut known,
            );
        }
        known
    }

    /// Just past the known roots if they may do, and otherwise halfway, on a log scale, to a line
    /// that has too many.
    fn next_line(&self, wanted: usize, known: &[Complex64], sure: f64, open: Option<f64>) -> f64 {
        let height = |rate: f64| rate - self.least + self.scale;
        let at_height = |height: f64| (height + self.least - self.scale).max(self.least);
        let past_known = known.get(wanted - 1).map(|last| {
            let next = known
                .get(wanted)
                .map_or(f64::MIN, |next| 0.5 * (last.re + next.re));
            at_height(BELOW_THE_KNOWN * height(last.re)).max(next)
        });
        match (
            past_known.filter(|&rate| {
                rate < sure
                    && open.is_none_or(|open| rate > open + 0.1 * (height(rate).min(sure - open)))
            }),
            open,
        ) {
            (Some(rate), _) => rate,
            (None, Some(open)) => at_height(
                (height(open) * height(sure))
                    .sqrt()
                    .min(FASTEST_RISE * height(open)),
            ),
            (None, None) => self.least,
        }
    }

    /// Looks for the roots that a line has counted. Returns whether all of them are now known.
    fn explain(&self, line: &Line, rate: f64, wanted: usize, known: &mut Vec<Complex64>) -> bool {
        let held = |known: &[Complex64]| {
            known
                .iter()
                .filter(|root| root.re > rate)
                .map(|root| if root.im == 0.0 { 1 } else { 2 })
                .sum::<usize>()
        };
        let mut patience = if line.count > 2 * (wanted + MOST_SPARE) {
            1
        } else {
            line.count
        };
        while held(known) < line.count && patience > 0 {
            let before = held(known);
            let mut likeliest = contour::guesses(line, known)
                .into_iter()
                .chain(guesses(line, known));
            if !likeliest.any(|guess| self.try_guess(guess, CLOSE, known) && held(known) > before) {
                break;
            }
            patience -= 1;
        }
        held(known) == line.count
    }

    /// Adds the root that a guess leads to, if any, keeping the fastest first.
    fn try_guess(&self, guess: Guess, fraction: f64, known: &mut Vec<Complex64>) -> bool {
        let root = polish(
            self.function,
            guess,
            known,
            self.least - 0.2 * self.scale,
            self.scale,
            fraction,
        );
        let Some(root) = root.filter(|root| root.re > self.least && root.im < self.strip.top)
        else {
            return false;
        };
        known.insert(known.partition_point(|other| other.re > root.re), root);
        true
    }
}

/// The roots to the right of a rate, or else as a failure all that are known.
fn right_of(mut roots: Vec<Complex64>, rate: f64) -> Result<Found, Vec<Complex64>> {
    match roots.partition_point(|root| root.re > rate) {
        0 => Err(roots),
        count => {
            roots.truncate(count);
            Ok(Found {
                roots,
                line: None,
                is_complete: false,
            })
        }
    }
}
