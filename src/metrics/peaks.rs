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
        let (place, height) = extremes.iter().fold((0.0, f64::MIN), |best, &(place, height, _)| if height > best.1 { (place, height) } else { best });
        let highest = |side: &[(f64, f64, bool)]| side.iter().filter(|extreme| extreme.2).fold(f64::MIN, |most, extreme| most.max(extreme.1));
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

/// The place and height of each extreme, and whether it is a maximum. Each cell is searched with
/// the cubic through its ends and their slopes, so that a pair within one cell is found too.
fn extremes(logs: &[f64], top: f64) -> Vec<(f64, f64, bool)> {
    let slope = |node: usize| match node.checked_sub(3).and_then(|first| logs.get(first..node + 4)) {
        Some(near) => 0.75 * (near[4] - near[2]) - 0.15 * (near[5] - near[1]) + (near[6] - near[0]) / 60.0,
        None => interpolate(logs, node as f64).1,
    };
    let counts = |log: &f64| *log > top + LOWEST_PEAK - 1.0;
    let (first, last) = (logs.iter().position(counts).unwrap_or(0).saturating_sub(1), logs.iter().rposition(counts).unwrap_or(0));
    let (mut found, mut after) = (Vec::with_capacity(4), slope(first));
    for cell in first..=last.min(logs.len() - 2) {
        let (before, rise) = (after, logs[cell + 1] - logs[cell]);
        after = slope(cell + 1);
        // The cubic's slope is a t² + b t + before.
        let (a, b) = (3.0 * (before + after) - 6.0 * rise, 6.0 * rise - 4.0 * before - 2.0 * after);
        let (discriminant, crosses) = (b * b - 4.0 * a * before, (before > 0.0) != (after > 0.0));
        if !crosses && (discriminant <= 0.0 || a * before <= 0.0 || b * (2.0 * a + b) >= 0.0) {
            continue;
        }
        let half = -0.5 * (b + discriminant.max(0.0).sqrt().copysign(b));
        let roots = [half / a, before / half].map(|root| if root.is_nan() { f64::MAX } else { root });
        let mut keep = |root: f64, is_maximum: bool| {
            let (mut place, bend) = (cell as f64 + root.clamp(0.0, 1.0), 2.0 * a * root + b);
            let (mut height, slope) = interpolate(logs, place);
            if slope.abs() < 0.02 * bend.abs() {
                (place, height) = (place - slope / bend, height - 0.5 * slope * slope / bend);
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
    found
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
