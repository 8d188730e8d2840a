//! The maxima of a density and its width at half the highest, found between the nodes.

use crate::equilibrium::interpolate;

/// A maximum counts as a peak if it reaches a thousandth of the highest.
const LOWEST_PEAK: f64 = -6.907_755_278_982_137;

/// Places are in nodes, and heights are logs.
#[derive(Clone, Copy, Debug)]
pub struct Peaks {
    pub count: usize,
    pub place: f64,
    pub height: f64,
    /// The depth of the deepest valley, as a share of the lower of the peaks that enclose it.
    pub dip: f64,
}

impl Peaks {
    pub fn of(logs: &[f64]) -> Self {
        let top = logs.iter().fold(f64::MIN, |top, &log| if log > top { log } else { top });
        let extremes = extremes(logs, top);
        let (place, height) =
            extremes.iter().fold((0.0, f64::MIN), |best, &(place, height, _)| if height > best.1 { (place, height) } else { best });
        let highest =
            |side: &[(f64, f64, bool)]| side.iter().filter(|extreme| extreme.2).fold(f64::MIN, |most, extreme| most.max(extreme.1));
        let mut depth = 0.0_f64;
        for (index, valley) in extremes.iter().enumerate().filter(|(_, extreme)| !extreme.2) {
            let lower = highest(&extremes[..index]).min(highest(&extremes[index..]));
            if lower > height + LOWEST_PEAK {
                depth = depth.max(lower - valley.1);
            }
        }
        let count = extremes.iter().filter(|extreme| extreme.2 && extreme.1 > height + LOWEST_PEAK).count();
        Self { count: count.max(1), place, height: height.max(top), dip: if depth > 0.0 { -(-depth).exp_m1() } else { 0.0 } }
    }
}

/// A place, and the value and slope there.
type Sample = (f64, (f64, f64));

/// The place and height of each extreme, and whether it is a maximum. A cell is searched with the
/// cubic through its ends and their slopes. On a flat top, where a pair of extremes may lie within
/// one cell and a cubic is not enough, it is searched in quarters.
fn extremes(logs: &[f64], top: f64) -> Vec<(f64, f64, bool)> {
    let near = |node: usize| node.checked_sub(3).and_then(|first| logs.get(first..node + 4));
    let sample = |node: usize| {
        let slope = near(node).map(|near| 0.75 * (near[4] - near[2]) - 0.15 * (near[5] - near[1]) + (near[6] - near[0]) / 60.0);
        (node as f64, (logs[node], slope.unwrap_or_else(|| interpolate(logs, node as f64).1)))
    };
    let counts = |log: &f64| *log > top + LOWEST_PEAK - 1.0;
    let (first, last) = (logs.iter().position(counts).unwrap_or(0).saturating_sub(1), logs.iter().rposition(counts).unwrap_or(0));
    let (mut found, mut end) = (Vec::with_capacity(4), sample(first));
    for cell in first..=last.min(logs.len() - 2) {
        let mut start = std::mem::replace(&mut end, sample(cell + 1));
        let (before, after) = (start.1.1, end.1.1);
        let fourth = near(cell).map_or(0.0, |near| near[1] + near[5] - 4.0 * (near[2] + near[4]) + 6.0 * near[3]);
        let doubt = 0.5 * fourth.abs() + (3.0 * (before + after) - 6.0 * (end.1.0 - start.1.0)).abs();
        if before.abs().min(after.abs()) < doubt && (before - after).abs() < 2.0 * doubt {
            for place in [0.25, 0.5, 0.75].map(|share| cell as f64 + share) {
                let inner = (place, interpolate(logs, place));
                search(logs, std::mem::replace(&mut start, inner), inner, &mut found);
            }
        }
        search(logs, start, end, &mut found);
    }
    found
}

fn search(logs: &[f64], start: Sample, end: Sample, found: &mut Vec<(f64, f64, bool)>) {
    let width = end.0 - start.0;
    let (before, after, rise) = (start.1.1 * width, end.1.1 * width, end.1.0 - start.1.0);
    // The cubic's slope is a t² + b t + before.
    let (a, b) = (3.0 * (before + after) - 6.0 * rise, 6.0 * rise - 4.0 * before - 2.0 * after);
    let (discriminant, crosses) = (b * b - 4.0 * a * before, (before > 0.0) != (after > 0.0));
    if !crosses && (discriminant <= 0.0 || a * before <= 0.0 || b * (2.0 * a + b) >= 0.0) {
        return;
    }
    let half = -0.5 * (b + discriminant.max(0.0).sqrt().copysign(b));
    let roots = [half / a, before / half].map(|root| if root.is_nan() { f64::MAX } else { root });
    let mut keep = |root: f64, is_maximum: bool| {
        let (mut place, bend) = (start.0 + width * root.clamp(0.0, 1.0), (2.0 * a * root + b) / (width * width));
        let (mut height, mut slope) = interpolate(logs, place);
        for _ in 0..3 {
            if slope.abs() < 0.2 * width * bend.abs() && slope.abs() > 1e-7 * bend.abs() {
                place -= slope / bend;
                (height, slope) = interpolate(logs, place);
            }
        }
        found.push((place, height, is_maximum));
    };
    if crosses {
        keep(if (roots[0] - 0.5).abs() < (roots[1] - 0.5).abs() { roots[0] } else { roots[1] }, before > 0.0);
    } else {
        keep(roots[0].min(roots[1]), before > 0.0);
        keep(roots[0].max(roots[1]), before <= 0.0);
    }
}

/// The distance in nodes between the outermost places at half the highest density.
pub fn full_width(logs: &[f64], height: f64) -> f64 {
    let level = height - std::f64::consts::LN_2;
    let crossing = |inside: usize, outside: usize| {
        let (mut inside, mut outside) = (inside as f64, outside as f64);
        for _ in 0..4 {
            let middle = 0.5 * (inside + outside);
            *(if interpolate(logs, middle).0 > level { &mut inside } else { &mut outside }) = middle;
        }
        (0..3).fold(0.5 * (inside + outside), |place, _| {
            let (value, slope) = interpolate(logs, place);
            (place - (value - level) / slope).max(inside.min(outside)).min(inside.max(outside))
        })
    };
    let (first, last) = (logs.iter().position(|&log| log > level).unwrap_or(0), logs.iter().rposition(|&log| log > level).unwrap_or(0));
    crossing(last, (last + 1).min(logs.len() - 1)) - crossing(first, first.saturating_sub(1))
}
