//! How far each variable of a stable optimum can move, alone, before the beam turns unstable.

use crate::spec::Variable;

/// The first steps away from the optimum, as fractions of the variable's range. They start small
/// because an optimum usually lies at a threshold.
const NEAR_STEPS: [f64; 5] = [
    1.0 / 4096.0,
    1.0 / 1024.0,
    1.0 / 256.0,
    1.0 / 64.0,
    1.0 / 16.0,
];
/// The rest of the range is crossed in so many even steps, which can miss a narrow unstable band.
const EVEN_STEPS: u32 = 8;
/// This many halvings and one interpolation place a threshold to a few percent of its distance.
const HALVINGS: usize = 5;

/// What the beam does at one distance from the optimum.
#[derive(Clone, Copy, Debug)]
pub enum Probe {
    /// The growth rate is NaN if the beam has no equilibrium there, or no rate. Either counts as
    /// unstable.
    GrowthRate(f64),
    /// There is no such machine, so the variable can go no further.
    OutOfReach,
}

/// The distance at which the growth rate passes zero, or NaN if it does not within the width of the
/// variable's range. `rate` is that of the optimum.
pub fn distance(variable: &Variable, rate: f64, mut probe: impl FnMut(f64) -> Probe) -> f64 {
    let width = variable.bounds[1] - variable.bounds[0];
    let allowed = |distance: f64| {
        if variable.whole {
            distance.ceil()
        } else {
            distance
        }
    };
    let even_steps = (1..=EVEN_STEPS).map(|step| f64::from(step) / f64::from(EVEN_STEPS));
    let mut steps: Vec<f64> = NEAR_STEPS
        .into_iter()
        .chain(even_steps)
        .map(|step| allowed(step * width))
        .collect();
    steps.dedup();

    // Each end of the bracket is a distance with its growth rate.
    let mut stable = (0.0, rate);
    let mut unstable = None;
    for distance in steps {
        match probe(distance) {
            Probe::GrowthRate(rate) if rate < 0.0 => stable = (distance, rate),
            Probe::GrowthRate(rate) => {
                unstable = Some((distance, rate));
                break;
            }
            Probe::OutOfReach => break,
        }
    }
    let Some(mut unstable) = unstable else {
        return f64::NAN;
    };
    for _ in 0..HALVINGS {
        let middle = allowed(0.5 * (stable.0 + unstable.0));
        if middle == unstable.0 {
            break;
        }
        match probe(middle) {
            Probe::GrowthRate(rate) if rate < 0.0 => stable = (middle, rate),
            Probe::GrowthRate(rate) => unstable = (middle, rate),
            Probe::OutOfReach => break,
        }
    }
    match (variable.whole, unstable.1.is_nan()) {
        (true, _) => unstable.0,
        (false, true) => stable.0,
        (false, false) => stable.0 + (unstable.0 - stable.0) * stable.1 / (stable.1 - unstable.1),
    }
}
