//! The maxima of a density and its width at half the highest, found between the nodes.

use crate::numerics::mesh::Interpolant;

/// A maximum counts as a peak if it reaches a thousandth of the highest.
const LOWEST_PEAK: f64 = -6.907_755_278_982_137;

/// Places are in nodes, and heights are logs.
#[derive(Clone, Copy, Debug)]
pub struct Peaks {
    pub count: usize,
    pub place: f64,
    pub height: f64,
    /// The depth of the deepest valley, as a fraction of the lower of the peaks that enclose it.
    pub dip: f64,
    /// `∫|ρ′| dz`, which is twice the density of the maxima less that of the minima.
    pub variation: f64,
}

impl Peaks {
    pub fn of(logs: &[f64]) -> Self {
        let top = logs
            .iter()
            .fold(f64::MIN, |top, &log| if log > top { log } else { top });
        let extremes = extremes(logs, top);
        let (place, height) = extremes
            .iter()
            .fold((0.0, f64::MIN), |best, &(place, height, _)| {
                if height > best.1 {
                    (place, height)
                } else {
                    best
                }
            });
        let highest = |side: &[(f64, f64, bool)]| {
            side.iter()
                .filter(|extreme| extreme.2)
                .fold(f64::MIN, |most, extreme| most.max(extreme.1))
        };
        let mut depth = 0.0_f64;
        for (index, valley) in extremes
            .iter()
            .enumerate()
            .filter(|(_, extreme)| !extreme.2)
        {
            let lower = highest(&extremes[..index]).min(highest(&extremes[index..]));
            if lower > height + LOWEST_PEAK {
                depth = depth.max(lower - valley.1);
            }
        }
        let count = extremes
            .iter()
            .filter(|extreme| extreme.2 && extreme.1 > height + LOWEST_PEAK)
            .count();
        let signed = extremes
            .iter()
            .map(|&(_, log, is_maximum)| if is_maximum { log.exp() } else { -log.exp() });
        Self {
            variation: 2.0 * signed.sum::<f64>().max(height.max(top).exp()),
            count: count.max(1),
            place,
            height: height.max(top),
            dip: if depth > 0.0 { -(-depth).exp_m1() } else { 0.0 },
        }
    }
}

/// A place, and the value and slope there.
type Sample = (f64, (f64, f64));

/// The place and height of each extreme, and whether it is a maximum. On a flat top a pair of them
/// may lie within one cell, so each cell in which the slope can be zero is searched in quarters.
fn extremes(logs: &[f64], top: f64) -> Vec<(f64, f64, bool)> {
    let mut found = Vec::with_capacity(4);
    let mut last = None::<Sample>;
    for (cell, near) in (2..).zip(logs.windows(6)) {
        let [first, before, rise, after, fifth] = [
            near[1] - near[0],
            near[2] - near[1],
            near[3] - near[2],
            near[4] - near[3],
            near[5] - near[4],
        ];
        // How far the slope can stray within the cell. On a flat top the steep flanks decide that.
        let stray = 0.45 * ((before - rise).abs() + (after - rise).abs())
            + 0.07 * ((first - before).abs() + (fifth - after).abs());
        // A valley counts however deep it is, but nothing does in the tails.
        if rise.abs() > stray || (found.is_empty() && near[2] < top + LOWEST_PEAK - 2.0) {
            last = None;
            continue;
        }
        let curve = Interpolant::new(logs, cell);
        let (values, slopes) =
            curve.at_each([0.25, 0.5, 0.75, 1.0].map(|fraction| cell as f64 + fraction));
        // Neighbouring cells must agree on the sign of the slope at their common node.
        let mut start = last.unwrap_or_else(|| (cell as f64, curve.at(cell as f64)));
        let bend = (start.1.1 - 2.0 * slopes[0] + slopes[1]).abs()
            + (slopes[1] - 2.0 * slopes[2] + slopes[3]).abs();
        for (value, slope) in values.into_iter().zip(slopes) {
            let end = (start.0 + 0.25, (value, slope));
            // Between two samples of one sign the slope can only reach zero by bending.
            if slope * start.1.1 <= 0.25 * bend * (slope + start.1.1).abs() {
                search(&curve, start, end, &mut found);
            }
            start = end;
        }
        last = Some(start);
    }
    found
}

/// Looks between two samples, with the cubic through their values and slopes.
#[inline]
fn search(curve: &Interpolant, start: Sample, end: Sample, found: &mut Vec<(f64, f64, bool)>) {
    let width = end.0 - start.0;
    let before = start.1.1 * width;
    let after = end.1.1 * width;
    let rise = end.1.0 - start.1.0;
    // The cubic's slope is a t² + b t + before.
    let (a, b) = (
        3.0 * (before + after) - 6.0 * rise,
        6.0 * rise - 4.0 * before - 2.0 * after,
    );
    let discriminant = b * b - 4.0 * a * before;
    let crosses = (before > 0.0) != (after > 0.0);
    if !crosses && (discriminant <= 0.0 || a * before <= 0.0 || b * (2.0 * a + b) >= 0.0) {
        return;
    }
    let half = -0.5 * (b + discriminant.max(0.0).sqrt().copysign(b));
    let roots = [half / a, before / half].map(|root| if root.is_nan() { f64::MAX } else { root });
    let mut keep = |root: f64, is_maximum: bool| {
        let place = start.0 + width * root.clamp(0.0, 1.0);
        let bend = (2.0 * a * root + b) / (width * width);
        let (height, slope) = curve.at(place);
        found.push((
            if slope.abs() < 0.1 * width * bend.abs() {
                place - slope / bend
            } else {
                place
            },
            height,
            is_maximum,
        ));
    };
    if crosses {
        keep(
            if (roots[0] - 0.5).abs() < (roots[1] - 0.5).abs() {
                roots[0]
            } else {
                roots[1]
            },
            before > 0.0,
        );
    } else {
        keep(roots[0].min(roots[1]), before > 0.0);
        keep(roots[0].max(roots[1]), before <= 0.0);
    }
}

/// The distance in nodes between the outermost places at half the highest density.
pub fn full_width(logs: &[f64], height: f64) -> f64 {
    let [first, last] = Interpolant::edges(logs, height - std::f64::consts::LN_2);
    last - first
}
