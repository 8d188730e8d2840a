//! What is allowed in a table of wake or impedance, but is more often a mistake.

use crate::spec::build::wake::source_lag;
use crate::spec::node::Node;
use crate::units::{Unit, rounded};

/// A wake potential has set in where it first reaches this fraction of its peak. That is 0.8 source
/// lengths ahead of the source's centre for a capacitance, 1.8 for a resistance and 2.5 for an
/// inductance.
const ONSET: f64 = 0.2;
const USUAL_LEAD: f64 = 1.5;
/// The onset of a centred wake potential lies within these lags, in source lengths. The lower one
/// leaves room for coherent radiation, which sets in less than four ahead.
const CENTRED: std::ops::Range<f64> = -4.2..-0.3;
/// A point charge's wake is largest at zero. One that takes this many samples to set in is smoothed.
const SLOW_RISE: usize = 5;
/// A wake potential that starts above this fraction of its peak has lost its front.
const CUT_OFF: f64 = 0.1;

/// The likely mistakes in a wake's samples, which `section` describes.
pub fn of_wake(samples: &[(f64, f64)], section: &Node, bucket_length: f64) -> Vec<String> {
    let origin = source_lag(section);
    let samples: Vec<(f64, f64)> = samples
        .iter()
        .map(|&(lag, wake)| (lag - origin, wake))
        .collect();
    let of_reach = of_reach(&samples, bucket_length, section.has("source_length"));
    of_reach
        .map(String::from)
        .chain(of_source(&samples, section))
        .collect()
}

/// Whether the wake sets in where its source is said to be.
fn of_source(samples: &[(f64, f64)], section: &Node) -> Option<String> {
    let peak = samples
        .iter()
        .map(|sample| sample.1.abs())
        .fold(0.0, f64::max);
    let onset = samples
        .iter()
        .find(|sample| sample.1.abs() > ONSET * peak)?
        .0;
    let Some(length) = section.number("source_length") else {
        let quiet = samples
            .iter()
            .filter(|sample| (0.0..onset).contains(&sample.0));
        return (quiet.count() >= SLOW_RISE).then(|| format!(
            "sets in only {} behind its source, as a wake potential does that is counted from the \
             source's head; give source_length and source_position, or else `source_length: 0`",
            rounded(onset, Unit::Length)
        ));
    };
    let (start, first) = samples[0];
    if length <= 0.0 {
        None
    } else if first.abs() > CUT_OFF * peak && start > CENTRED.start * length {
        Some(format!(
            "starts at {:.0}% of its peak, so the part ahead of its source is missing; a wake potential \
             must start four times source_length ahead of the source's centre",
            100.0 * first.abs() / peak
        ))
    } else if !CENTRED.contains(&(onset / length)) {
        let direction = if section.text("positive_position") == Some("behind") {
            1.0
        } else {
            -1.0
        };
        let centre = direction * (source_lag(section) + onset + USUAL_LEAD * length);
        Some(format!(
            "seems to have its source's centre near {}, and not at source_position; give that key the \
             exact place, and check positive_position. ABCI counts from the source's head, usually five \
             times source_length ahead of its centre",
            rounded(centre, Unit::Length)
        ))
    } else {
        None
    }
}

/// Whether the wake covers the lags that a wake should.
fn of_reach(
    samples: &[(f64, f64)],
    bucket_length: f64,
    has_source: bool,
) -> impl Iterator<Item = &'static str> {
    let largest = |from: f64, to: f64| {
        samples
            .iter()
            .filter(|sample| sample.0 > from && sample.0 < to)
            .fold(0.0, |most, sample| sample.1.abs().max(most))
    };
    let first = samples[0];
    let last = samples[samples.len() - 1];
    let small = 1e-2 * largest(f64::MIN, f64::MAX);
    let mistakes = [
        (
            first.0 > 0.0 && first.1 != 0.0,
            "starts behind the source, and the wake is taken as zero up to there",
        ),
        (
            last.0 <= 0.0,
            "lies wholly ahead of its source; unless it is coherent radiation, check \
             positive_position",
        ),
        (
            !has_source && last.0 > 0.0 && largest(f64::MIN, 0.0) > small,
            "reaches ahead of its source, and is taken for the wake of a point charge; if it is \
             the wake potential of a bunch, give that bunch's source_length, and otherwise \
             `source_length: 0`",
        ),
        (
            largest(bucket_length, f64::MAX) > small,
            "reaches the next bucket, but acts only within a bunch; give lasting modes under \
             `cavities`",
        ),
    ];
    mistakes
        .into_iter()
        .filter_map(|(holds, mistake)| holds.then_some(mistake))
}
