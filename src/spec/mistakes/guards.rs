//! Guards that reach from both ends of a train into its middle, where their charges add up to a spike.

use crate::Spec;
use crate::machine::guards::Guards;
use crate::spec::Point;
use crate::spec::build::fill::{end, trains};
use crate::units::significant;

/// A spike below this fraction of a bunch is lost in the noise of a real fill. The paper's own taper has
/// one of 1.4%.
const LEAST_SPIKE: f64 = 0.02;

/// Looks at the spec's own values, and at both ends of each axis that shapes the fill.
pub fn of_guards(spec: &Spec) -> Option<String> {
    let axes = spec.parameters.iter().zip(&spec.axes).enumerate();
    let ends = axes
        .filter(|(_, (parameter, _))| {
            parameter.words[0] == "fill" || !parameter.variants.is_empty()
        })
        .flat_map(|(index, (_, values))| values.ends().map(|value| (index, value)));
    overlap(&Point::new(spec)).or_else(|| {
        ends.into_iter().find_map(|(index, value)| {
            let mut point = Point::new(spec);
            point.set(index, value);
            let parameter = &spec.parameters[index];
            Some(format!(
                "at {} = {}, {}",
                parameter.path(),
                parameter.show(value),
                overlap(&point)?
            ))
        })
    })
}

/// Says so if the guards of this point overlap.
pub fn overlap(point: &Point) -> Option<String> {
    let fill = point.section("fill");
    let section = fill.get("guards")?;
    let trains = trains(
        fill,
        point.section("ring").number("harmonic_number")? as usize,
    )
    .ok()?;
    let guards = Guards {
        head: end(section, "head").ok()?,
        tail: end(section, "tail").ok()?,
    };
    let spikes = trains
        .lengths
        .iter()
        .enumerate()
        .map(|(train, &length)| (guards.overlap(length, trains.missing(train)), length));
    let (spike, length) = spikes.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (spike >= LEAST_SPIKE).then(|| {
        format!(
            "fill.guards: the guards of the two ends overlap in a train of {length}, which puts a spike of {}% of a bunch in its middle; use at most {} at each end",
            significant(100.0 * spike, 2),
            trains.lengths.iter().min().unwrap_or(&length) / 2
        )
    })
}
