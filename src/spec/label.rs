//! The names in words of a spec's numbers, as figures and tables show them.

use crate::columns::{Column, capitalised, lowered};

/// The keys whose own words would not do in a figure.
const WORDS: [(&str, &str); 14] = [
    ("rf_voltage", "main RF voltage"),
    ("rf_frequency", "RF frequency"),
    ("rf_phase", "main RF phase"),
    ("energy", "beam energy"),
    ("emittance_x", "horizontal emittance"),
    ("emittance_y", "vertical emittance"),
    ("damping_time_x", "horizontal damping time"),
    ("damping_time_y", "vertical damping time"),
    ("damping_time_z", "longitudinal damping time"),
    ("coulomb_log", "Coulomb logarithm"),
    ("r_over_q", "R/Q"),
    ("z_over_n", "Z/n"),
    ("gap", "gap in buckets"),
    ("trains", "number of trains"),
];

fn plain(key: &str) -> String {
    let known = WORDS.iter().find(|words| words.0 == key);
    known.map_or_else(|| key.replace('_', " "), |words| words.1.into())
}

/// The label of the number at a path. A constraint is named after its column among the `metrics`.
pub fn of_path(path: &[String], metrics: &[Column]) -> String {
    capitalised(&words(
        &path.iter().map(String::as_str).collect::<Vec<_>>(),
        metrics,
    ))
}

fn words(path: &[&str], metrics: &[Column]) -> String {
    let all = |keys: &[&str]| {
        keys.iter()
            .map(|key| plain(key))
            .collect::<Vec<_>>()
            .join(" ")
    };
    // Items of a list count from 0, and people count from 1.
    let counted = |index: &str| index.parse::<usize>().map_or(0, |index| index + 1);
    match *path {
        ["ring", "current"] => "beam current".into(),
        ["ring", .., key] | ["stability" | "intrabeam" | "scan", key] => plain(key),
        ["cavities" | "wakes", name, ref keys @ ..] | ["fill", "singles", name, ref keys @ ..] => {
            format!("{} of {name}", all(keys))
        }
        ["fill", "guards", end @ ("head" | "tail"), ref keys @ ..] => {
            format!(
                "{} at the {end}",
                words(&[&["fill", "guards"], keys].concat(), metrics)
            )
        }
        ["fill", "guards", "count"] => "number of guards".into(),
        ["fill", "guards", "exponent"] => "guards' taper exponent".into(),
        ["fill", "guards", "excess"] => "guards' excess charge".into(),
        ["fill", "guards", "profile", index] => format!("charge of guard {}", counted(index)),
        ["fill", "trains", index] => format!("length of train {}", counted(index)),
        ["fill", "gap", index] => format!("length of gap {}", counted(index)),
        ["fill", "charges", bucket] => format!("charge in bucket {bucket}"),
        ["fill", "every" | "spacing"] => "bunch spacing in buckets".into(),
        ["fill" | "tolerances" | "metrics", key] => plain(key),
        [_, "subject_to", column, side] => {
            let metric = metrics.iter().find(|metric| metric.name == column);
            format!(
                "{} limit on the {}",
                if side == "min" { "lower" } else { "upper" },
                metric.map_or_else(|| plain(column), |metric| lowered(&metric.label))
            )
        }
        ["tolerances", "errors", target, kind] => format!(
            "{} error of the {}",
            if kind == "rms" { "rms" } else { "largest" },
            words(&target.split('.').collect::<Vec<_>>(), metrics)
        ),
        _ => all(path),
    }
}
