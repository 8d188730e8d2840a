//! How far apart two solutions of one machine are.

use bunchscan::Table;

/// The largest difference between two rows of points, and its column. Lengths count against the
/// bunch length, and pure numbers near 1 against 1.
pub fn largest_move(left: (&Table, usize), right: (&Table, usize)) -> (f64, String) {
    largest_move_but(&[], left, right)
}

/// Likewise, without these columns.
pub fn largest_move_but(
    skipped: &[&str],
    left: (&Table, usize),
    right: (&Table, usize),
) -> (f64, String) {
    let metrics = right
        .0
        .names()
        .skip_while(|name| *name != "lifetime_ratio_min")
        .filter(|name| *name != "flat_top_fraction" && !skipped.contains(name));
    let difference = |name: &str| {
        let (a, b) = (left.0.number(name, left.1), right.0.number(name, right.1));
        let scale = match name {
            "centroid_mean_m" | "centroid_spread_m" => left.0.number("length_mean_m", left.1),
            "loop_gain" | "dip_max" => 1.0_f64.max(a.abs()),
            // It is the difference of a drive and a damping of about this size.
            "growth_rate_per_s" => 100.0_f64.max(a.abs()),
            _ => a.abs().max(1e-300),
        };
        (
            if a.is_nan() != b.is_nan() {
                f64::INFINITY
            } else {
                ((a - b).abs() / scale).max(0.0)
            },
            name.to_owned(),
        )
    };
    metrics
        .map(difference)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or_default()
}
