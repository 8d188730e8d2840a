//! Studies that find where a constraint is lost.

use crate::support::{FULL, Scratch, assert_close, cases, converged, load};

const GAIN: &str = "tests/data/cases/thresholds/loop-gain.yaml";
const BAND: &str = "tests/data/cases/thresholds/band-of-a-higher-order-mode.yaml";

fn run(scratch: &Scratch, base: &str, rest: &str, words: &[&str]) -> bunchscan::Table {
    scratch.extending("a.yaml", base, rest);
    scratch
        .run(&["run", "a.yaml", "--out", "out", "--overwrite"])
        .expect(0, words);
    scratch.run(&["report", "out"]).expect(0, &[]);
    scratch.table("out", "thresholds")
}

#[test]
fn the_threshold_cases_meet_their_heads() {
    assert_eq!(cases::run_all("thresholds"), 4);
}

#[test]
fn a_band_is_lost_and_regained_in_the_order_of_the_range() {
    let scratch = Scratch::new();
    let rising = run(&scratch, BAND, "", &["lost", "regained"]);
    assert!(scratch.table("out", "points").rows() <= 33 + 2 * 15);
    let turned = "threshold: {vary: {cavities.hom.frequency: {from: 2154920706, to: 2153547611}}}";
    let falling = run(&scratch, BAND, turned, &[]);
    for row in 0..2 {
        assert_eq!(falling.text("change", row), Some(["lost", "regained"][row]));
        assert!(falling.text("cause", row).unwrap().contains("hom"));
        assert_close(
            falling.number("hom_frequency_hz", row),
            rising.number("hom_frequency_hz", 1 - row),
            138.0,
            "the edge",
        );
    }
}

#[test]
fn a_range_without_a_crossing_is_reported_as_that() {
    let scratch = Scratch::new();
    for (range, words) in [
        ("from: 300 kHz, to: 280 kHz", "passes throughout"),
        ("from: 240 kHz, to: 238 kHz", "passes nowhere"),
    ] {
        let rest =
            format!("threshold: {{points: 3, vary: {{cavities.hhc.detuning: {{{range}}}}}}}");
        assert_eq!(run(&scratch, GAIN, &rest, &[words]).rows(), 0);
    }
}

/// The bucket closes where the voltage no longer pays for the energy loss of 217 keV.
#[test]
fn the_end_of_the_equilibrium_is_a_cause() {
    let rest = "cavities: null\nthreshold: {vary: {ring.rf_voltage: {from: 400 kV, to: 100 kV}}}";
    let found = run(&Scratch::new(), FULL, rest, &[]);
    assert_eq!(found.text("cause", 0), Some("loss of the equilibrium"));
    assert!((217e3..260e3).contains(&found.number("ring_rf_voltage_v", 0)));
}

/// Without a cavity the length goes as `(V² − U0²)^(−1/4)`, and so does the lifetime.
#[test]
fn any_column_may_be_the_constraint_and_its_limit_an_axis() {
    let length = |voltage: f64| {
        converged(&load(
            FULL,
            &["cavities=null", &format!("ring.rf_voltage={voltage}")],
        ))
        .number("length_mean_m", 0)
    };
    let limits = [length(5e5), length(7e5)];
    let rest = format!(
        "cavities: null\nthreshold: {{vary: {{ring.rf_voltage: {{from: 0.4 MV, to: 0.8 MV}}}}}}\n\
         scan: {{threshold.subject_to.length_mean_m.min: {limits:?}}}"
    );
    let found = run(&Scratch::new(), FULL, &rest, &[]);
    for (row, voltage) in [5e5, 7e5].into_iter().enumerate() {
        assert_close(
            found.number("ring_rf_voltage_v", row),
            voltage,
            41.0,
            "the voltage",
        );
    }
}

#[test]
fn a_percentile_moves_the_threshold_by_the_error() {
    let rest = "tolerances: {samples: 100, errors: {cavities.hhc.detuning: {within: 2 kHz}}}\n\
                threshold: {points: 3, subject_to: {loop_gain_p95: {max: 1}}}";
    let found = run(&Scratch::new(), GAIN, rest, &[]);
    assert_close(
        found.number("hhc_detuning_hz", 0),
        247_927.0 + 1800.0,
        300.0,
        "the detuning",
    );
}

#[test]
fn shards_threads_and_an_extension_give_the_same_tables() {
    let scratch = Scratch::new();
    let scan =
        |currents: &str| format!("threshold: {{points: 5}}\nscan: {{ring.current: [{currents}]}}");
    scratch.extending("all.yaml", GAIN, &scan("0.49, 0.5, 0.52"));
    scratch.extending("few.yaml", GAIN, &scan("0.49, 0.52"));
    for arguments in [
        &["run", "all.yaml", "--out", "whole", "--threads", "3"][..],
        &["run", "all.yaml", "--out", "shards", "--shard", "1/2"],
        &["show", "shards"],
        &[
            "run",
            "all.yaml",
            "--out",
            "shards",
            "--shard",
            "0/2",
            "--threads",
            "1",
        ],
        &["merge", "shards"],
        &["run", "few.yaml", "--out", "extended"],
        &["run", "all.yaml", "--out", "extended", "--extend"],
    ] {
        scratch.run(arguments).expect(0, &[]);
    }
    assert_eq!(scratch.table("whole", "thresholds").rows(), 3);
    scratch.assert_same_results("whole", "shards");
    scratch.assert_same_results("whole", "extended");
}

#[test]
fn a_faulty_threshold_is_refused_with_its_cause() {
    let scratch = Scratch::new();
    for (rest, words) in [
        (
            "threshold: {vary: {ring.current: {from: 0.1, to: 0.2}}}",
            "exactly one parameter",
        ),
        (
            "threshold: {vary: {cavities.hhc.detuning: {to: 280 kHz}}}",
            "the range is empty",
        ),
        ("threshold: {points: 1}", "threshold.points"),
        (
            "threshold: {subject_to: {lifetime: {min: 1}}}",
            "unknown column",
        ),
        (
            "scan: {cavities.hhc.detuning: [250 kHz]}",
            "both scanned and varied",
        ),
    ] {
        scratch.extending("a.yaml", GAIN, rest);
        scratch.run(&["check", "a.yaml"]).expect(2, &[words]);
    }
}
