//! Finds the edge of a constraint that lies flat, as a growth rate does on its floor.
//!
//! A flat constraint gives no warning of its edge, so a step may cross it. Between the flat part and the
//! edge lies a narrow ramp, on which the constraint has a slope to follow.

/// The most evaluations for one edge. Halving alone then finds a ramp of a thousandth of the step.
const MOST_EVALUATIONS: usize = 10;
/// A secant step stays this fraction of the bracket away from its ends.
const FROM_THE_ENDS: f64 = 0.1;
/// A constraint has left the flat part when it has risen by this fraction of the way to its edge.
const RISEN: f64 = 0.05;

/// Searches along a step whose start has the `flat` excess, which is negative, and whose end has the
/// positive excess `broken`. `evaluate` gives the excess and a result at a fraction of the step.
///
/// Returns a fraction with its result, where the excess is nearer to zero than on the flat part.
pub fn ramp<T>(
    flat: f64,
    broken: f64,
    mut evaluate: impl FnMut(f64) -> Option<(f64, T)>,
) -> Option<(f64, T)> {
    let mut inside = 0.0;
    // The nearest two places outside, each as a fraction with its excess.
    let mut outside = (1.0, broken);
    let mut further = None::<(f64, f64)>;
    for _ in 0..MOST_EVALUATIONS {
        let width = outside.0 - inside;
        let allowed = inside + FROM_THE_ENDS * width..outside.0 - 0.1 * FROM_THE_ENDS * width;
        let secant = further.map(|further| {
            outside.0 - outside.1 * (further.0 - outside.0) / (further.1 - outside.1)
        });
        let fraction = secant
            .filter(|fraction| allowed.contains(fraction))
            .unwrap_or(inside + 0.5 * width);
        let (excess, result) = evaluate(fraction)?;
        if excess.abs() < -(1.0 - RISEN) * flat {
            return Some((fraction, result));
        } else if excess < 0.0 {
            inside = fraction;
        } else {
            further = Some(std::mem::replace(&mut outside, (fraction, excess)));
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_ramp_is_found_anywhere_along_a_step() {
        for edge in [0.02, 0.3, 0.5, 0.77, 0.9] {
            // It rises as a root, as a growth rate does past a threshold, from a floor of −0.03.
            let excess =
                |fraction: f64| ((fraction - edge + 0.01).max(0.0).sqrt() - 0.1).max(-0.03);
            let found = ramp(-0.03, excess(1.0), |fraction| Some((excess(fraction), ())));
            assert!(
                found.is_some_and(|(fraction, ())| (fraction - edge).abs() < 0.007),
                "{edge}"
            );
        }
    }
}
