//! From a line's samples to guesses, and from a guess to a root.

use num_complex::Complex64;

use super::count::{Characteristic, Line, change};

/// The last step's fraction for a root that is to be divided out, and for one that is only to be
/// known.
pub const CLOSE: f64 = 2e-3;
pub const NEAR: f64 = 4e-2;
const MOST_STEPS: usize = 24;

/// Muller's three points lie this fraction of a guess's uncertainty apart, so that their parabola is
/// local and its differences still have digits.
const SPACING: f64 = 0.02;
/// A step is at most this multiple of the uncertainty, which keeps it from jumping to another root.
const LONGEST_STEP: f64 = 3.0;
/// A step that would cross the least rate goes this fraction of the way there. After so many such
/// steps, the root is taken to lie beyond.
const TOWARDS_THE_LEAST: f64 = 0.7;
const MOST_HELD_BACK: usize = 3;

/// A place, and about how far from it the root may be.
#[derive(Clone, Copy, Debug)]
pub struct Guess {
    pub place: Complex64,
    pub uncertainty: f64,
}

/// The log of the factors that these roots and their conjugates give the function.
fn known_factors(roots: &[Complex64], s: Complex64) -> Complex64 {
    roots
        .iter()
        .map(|root| {
            if root.im == 0.0 {
                s - root
            } else {
                (s - root) * (s - root.conj())
            }
            .ln()
        })
        .sum()
}

/// A root to the right of the line makes the phase fall as the line passes it, and the more steeply
/// the nearer it is. The longest falls that the known roots do not explain come first. A pole to
/// the left makes a fall too, so the steepest of the rest follow.
pub fn guesses(line: &Line, known: &[Complex64]) -> Vec<Guess> {
    let rate = line.samples[0].place.re;
    let passed: Vec<Complex64> = known
        .iter()
        .copied()
        .filter(|root| root.re > rate)
        .collect();
    // Dividing by a root's mirror image in the line as well takes out only its fall.
    let mirrored: Vec<Complex64> = passed.iter().map(|root| 2.0 * rate - root.conj()).collect();
    let rest: Vec<Complex64> = line
        .samples
        .iter()
        .map(|sample| {
            sample.log - known_factors(&passed, sample.place)
                + known_factors(&mirrored, sample.place)
        })
        .collect();
    let steps: Vec<(Complex64, f64, f64)> = line
        .samples
        .windows(2)
        .zip(rest.windows(2))
        .map(|(ends, logs)| {
            let fall = -change(logs[0], logs[1]).im;
            (
                0.5 * (ends[0].place + ends[1].place),
                fall,
                fall / (ends[1].place.im - ends[0].place.im),
            )
        })
        .collect();
    let mut found = Vec::new();
    for (index, &(place, own, slope)) in steps.iter().enumerate() {
        let is_steepest = steps[index.saturating_sub(1)..steps.len().min(index + 2)]
            .iter()
            .all(|step| step.2 <= slope);
        if slope > 0.0 && is_steepest {
            let falling = |step: &&(Complex64, f64, f64)| (0.1 * slope..=slope).contains(&step.2);
            let around = steps[..index]
                .iter()
                .rev()
                .take_while(falling)
                .chain(steps[index + 1..].iter().take_while(falling));
            let fall = own + around.map(|step| step.1).sum::<f64>();
            found.push((
                if index == 0 { 2.0 * fall } else { fall },
                Guess {
                    place: place + 1.0 / slope,
                    uncertainty: 1.0 / slope,
                },
            ));
        }
    }
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let longest = found.len().min(3);
    found[longest..].sort_by(|a, b| a.1.uncertainty.total_cmp(&b.1.uncertainty));
    found
        .into_iter()
        .take(longest + 2)
        .map(|found| found.1)
        .collect()
}

/// Muller's method, with the known roots divided out. It gives up to the left of `least`. It ends
/// with a step below `share` of the distance from there, or of `scale`, which leaves about that
/// share's cube. The root is on or above the real axis.
pub fn polish(
    function: &impl Characteristic,
    guess: Guess,
    known: &[Complex64],
    least: f64,
    scale: f64,
    fraction: f64,
) -> Option<Complex64> {
    let Guess {
        mut place,
        mut uncertainty,
    } = guess;
    let mut held_back = 0;
    for _ in 0..MOST_STEPS {
        let tolerance =
            fraction * scale.max(place.re - least).min(0.3 * place.norm()) + 1e-8 * scale;
        let spacing = (SPACING * uncertainty)
            .min(0.3 * (place.re - least))
            .max(1e-6 * tolerance);
        let places = [place - spacing, place, place + spacing];
        let logs: Vec<Complex64> = places
            .iter()
            .zip(function.logs(&places))
            .map(|(&s, log)| log - known_factors(known, s))
            .collect();
        let [before, after] = [logs[0], logs[2]].map(|log| (log - logs[1]).exp());
        let (slope, bend) = (0.5 * (after - before), 0.5 * (after + before) - 1.0);
        let root = (slope * slope - 4.0 * bend).sqrt();
        let divisor = if (slope + root).norm() > (slope - root).norm() {
            slope + root
        } else {
            slope - root
        };
        let mut step = if logs[1].re == f64::NEG_INFINITY {
            Complex64::ZERO
        } else {
            -2.0 * spacing / divisor
        };
        if !step.is_finite() {
            return None;
        } else if step.norm() < tolerance {
            let root = place + step;
            return Some(Complex64::new(
                root.re,
                if root.im.abs() < 0.3 * CLOSE * tolerance / fraction {
                    0.0
                } else {
                    root.im.abs()
                },
            ));
        }
        step *= (LONGEST_STEP * uncertainty.max(guess.uncertainty) / step.norm()).min(1.0);
        if place.re + step.re < least {
            held_back += 1;
            step.re = TOWARDS_THE_LEAST * (least - place.re);
        }
        if held_back > MOST_HELD_BACK {
            return None;
        }
        (place, uncertainty) = (place + step, step.norm());
    }
    None
}
