//! What is allowed in a table of wake or impedance, but is more often a mistake.

/// What is allowed in a wake, but more often a mistake.
pub fn of_wake(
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
