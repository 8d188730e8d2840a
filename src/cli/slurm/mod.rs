//! What `submit` and `show` know of Slurm: how a `job` is described and handed over, what its
//! `queue` holds, and why a shard `ended`.

pub mod ended;
pub mod job;
pub mod queue;

/// The seconds of a time limit in any of Slurm's forms. There are none if it is unlimited.
pub fn seconds(limit: &str) -> Option<f64> {
    let (days, rest) = limit
        .split_once('-')
        .map_or((None, limit), |(days, rest)| (Some(days), rest));
    let parts: Vec<f64> = rest
        .split(':')
        .map(|part| part.parse().ok())
        .collect::<Option<_>>()?;
    let sizes = if days.is_some() || parts.len() == 3 {
        &[3600.0, 60.0, 1.0][..]
    } else {
        &[60.0, 1.0]
    };
    let total = 86_400.0 * days.unwrap_or("0").parse::<f64>().ok()?
        + parts
            .iter()
            .zip(sizes)
            .map(|(part, size)| part * size)
            .sum::<f64>();
    // Slurm rounds up to whole minutes.
    (total > 0.0 && total.is_finite()).then(|| 60.0 * (total / 60.0).ceil())
}

#[test]
fn every_form_of_a_time_limit_is_read() {
    let forms = [
        "5",
        "4:30",
        "2:00:00",
        "1-2",
        "1-0:30",
        "1-00:00:01",
        "0",
        "UNLIMITED",
    ];
    let minutes = [5.0, 5.0, 120.0, 1560.0, 1470.0, 1441.0].map(|minutes| Some(60.0 * minutes));
    assert_eq!(forms.map(seconds)[..], [&minutes[..], &[None; 2]].concat());
}
