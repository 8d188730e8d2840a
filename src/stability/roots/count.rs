//! Counts the roots to the right of a line, by how far the function's phase turns along it.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

/// The most that the phase may turn between two samples.
const LARGEST_TURN: f64 = 1.2;
/// The most that the log's change may differ from what the slope of a neighbouring step gives.
const LARGEST_SURPRISE: f64 = 1.2;
/// The longest step, as a fraction of the distance to the nearest pole.
pub const POLE_STEP: f64 = 0.8;
/// A pole whose roots stay within this fraction of its distance from the line does not show on it.
const HARMLESS_PULL: f64 = 0.02;
const MOST_SAMPLES: usize = 40_000;
const MOST_HALVINGS: usize = 40;

pub trait Characteristic {
    /// The log of the function at each place, on any branch. It is NaN where there is no value.
    fn logs(&self, places: &[Complex64]) -> Vec<Complex64>;

    /// The logs for a count, which needs only a few of their digits.
    fn rough_logs(&self, places: &[Complex64]) -> Vec<Complex64> {
        self.logs(places)
    }

    /// Whether the function has used up its work, and gives no more values.
    fn is_exhausted(&self) -> bool {
        false
    }
}

/// The region in which roots count, and what is known of the function there.
pub struct Strip {
    /// The highest frequency.
    pub top: f64,
    /// From this rate on, the function is near 1.
    pub far: f64,
    /// The poles on or above the real axis, each with a bound on the distance of the roots that
    /// belong to it.
    pub poles: Vec<(Complex64, f64)>,
    pub unlisted: Option<Unlisted>,
    pub longest_step: f64,
    /// Multiplies the number of samples.
    pub density: f64,
}

/// Where there may be poles that a strip does not list.
#[derive(Clone, Copy)]
pub struct Unlisted {
    /// The rate that none of them exceeds, and the frequencies between which they lie.
    pub rate: f64,
    pub band: [f64; 2],
    /// The least surprise in a step that one of their roots can cause, however long the step.
    pub least_surprise: f64,
}

impl Unlisted {
    /// Poles at any frequency, to the left of this rate.
    pub fn left_of(rate: f64) -> Self {
        Self {
            rate,
            band: [0.0, f64::INFINITY],
            least_surprise: 0.0,
        }
    }

    /// A root that has crossed the gap from such a pole to the line may lie within one step. It then
    /// changes that step's log by `4 gap/length` at least, and a quarter of that is doubtful.
    fn allowed_surprise(&self, start: Complex64, length: f64) -> f64 {
        if (self.band[0]..self.band[1]).contains(&start.im) {
            ((start.re - self.rate) / length).max(self.least_surprise)
        } else {
            f64::INFINITY
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub place: Complex64,
    pub log: Complex64,
}

#[derive(Clone)]
pub struct Line {
    /// The function's values up the line, with a continuous phase.
    pub samples: Vec<Sample>,
    /// The number of roots to the right of the line. A conjugate pair counts as two.
    pub count: usize,
}

/// The change of a log, with the least turn of its phase.
pub fn change(from: Complex64, to: Complex64) -> Complex64 {
    let turn = to.im - from.im;
    Complex64::new(to.re - from.re, turn - TAU * (turn / TAU).round())
}

/// Goes up the line `Re s = rate`, and then out along the top of the strip. There is no count if
/// the phase cannot be followed.
pub fn count(function: &impl Characteristic, strip: &Strip, rate: f64) -> Option<Line> {
    let places = first_places(strip, rate)?;
    let sampled = |places: &[Complex64]| -> Vec<Sample> {
        places
            .iter()
            .zip(function.rough_logs(places))
            .map(|(&place, log)| Sample { place, log })
            .collect()
    };
    let mut samples = sampled(&places);
    for _ in 0..MOST_HALVINGS {
        if samples.len() > MOST_SAMPLES || samples.iter().any(|sample| !sample.log.is_finite()) {
            return None;
        }
        let halved = doubtful(&samples, strip);
        if halved.is_empty() {
            return wind(samples, rate);
        }
        let middles: Vec<Complex64> = halved
            .iter()
            .map(|&step| 0.5 * (samples[step].place + samples[step + 1].place))
            .collect();
        samples.extend(sampled(&middles));
        samples.sort_by(|a, b| (a.place.re + a.place.im).total_cmp(&(b.place.re + b.place.im)));
    }
    None
}

/// A root that has left a pole turns the phase over a distance like the pole's from the line. With
/// steps that short, no such turn falls between two samples.
fn first_places(strip: &Strip, rate: f64) -> Option<Vec<Complex64>> {
    let shows = |(pole, pull): &&(Complex64, f64)| *pull > HARMLESS_PULL * (rate - pole.re);
    let poles: Vec<Complex64> = strip
        .poles
        .iter()
        .filter(shows)
        .map(|pole| pole.0)
        .collect();
    let mut places = Vec::new();
    let mut place = Complex64::from(rate);
    while place.im < strip.top {
        places.push(place);
        let nearest = poles
            .iter()
            .map(|pole| (place - pole).norm_sqr())
            .fold(f64::INFINITY, f64::min)
            .sqrt();
        place.im += (POLE_STEP * nearest)
            .min(strip.top / 6.0)
            .min(strip.longest_step)
            / strip.density;
        if places.len() > MOST_SAMPLES {
            return None;
        }
    }
    let outwards = std::iter::successors(Some(strip.top / 4.0), |&distance| {
        (distance < strip.far).then_some(3.0 * distance)
    });
    places.extend(
        [0.0]
            .into_iter()
            .chain(outwards)
            .map(|distance| Complex64::new(rate + distance, strip.top)),
    );
    Some(places)
}

/// The steps that must be halved. Two roots side by side can turn the phase full circle within one
/// step, but then the slope in the steps beside it is quite another.
fn doubtful(samples: &[Sample], strip: &Strip) -> Vec<usize> {
    let density = strip.density;
    let steps: Vec<(Complex64, Complex64)> = samples
        .windows(2)
        .map(|pair| {
            (
                pair[1].place - pair[0].place,
                change(pair[0].log, pair[1].log),
            )
        })
        .collect();
    let is_doubtful = |&index: &usize| {
        let (length, own) = steps[index];
        let allowed = strip.unlisted.map_or(LARGEST_SURPRISE, |poles| {
            LARGEST_SURPRISE.min(poles.allowed_surprise(samples[index].place, length.l1_norm()))
        });
        let mut neighbours = steps[index.saturating_sub(1)..steps.len().min(index + 2)].iter();
        density * own.im.abs() > LARGEST_TURN
            || neighbours.any(|(other, change)| {
                (density * (change * length / other - own)).norm_sqr() > allowed * allowed
            })
    };
    (0..steps.len()).filter(is_doubtful).collect()
}

fn wind(mut samples: Vec<Sample>, rate: f64) -> Option<Line> {
    for step in 1..samples.len() {
        samples[step].log =
            samples[step - 1].log + change(samples[step - 1].log, samples[step].log);
    }
    let (start, end) = (samples[0].log, samples[samples.len() - 1].log);
    // The rest of the contour, where the function is near 1, takes the phase back to a whole turn.
    let rest = change(end, Complex64::ZERO);
    let count = (start.im - end.im - rest.im) / PI;
    samples.retain(|sample| sample.place.re == rate);
    let is_sound = rest.norm() < 1.0 && count > -0.1 && (count - count.round()).abs() < 0.1;
    is_sound.then_some(Line {
        samples,
        count: count.round() as usize,
    })
}
