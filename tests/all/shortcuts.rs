//! The work that growth rates and searches leave out must not change a verdict or an optimum.

use bunchscan::Table;

use crate::support::{Scratch, assert_close, assert_same_table, converged, load, repository};

const EXAMPLE: &str = "scans/stable-and-robust.yaml";
const RATE: &str = "growth_rate_per_s";
const ERROR: &str = "growth_rate_error_per_s";
/// A design at which about a third of the samples grow.
const NEAR_THE_THRESHOLD: &str = "optimize: null
fill: {guards: {exponent: 0.3, excess: -0.5}}
cavities: {hhc: {detuning: 276 kHz}}
tolerances: {samples: 64}";

fn samples(scratch: &Scratch, folder: &str, arguments: &[&str]) -> Table {
    scratch
        .run(&[&["run", "a.yaml", "--out", folder], arguments].concat())
        .expect(0, &[]);
    scratch.table(folder, "samples")
}

#[test]
fn samples_that_share_their_responses_get_the_verdicts_of_fresh_solves() {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", EXAMPLE, NEAR_THE_THRESHOLD);
    let log = scratch
        .run(&["-v", "run", "a.yaml", "--out", "log", "--threads", "1"])
        .err;
    assert!(log.contains("with the shared responses") && !log.contains("do not hold"));
    let shared = samples(&scratch, "shared", &["--threads", "3"]);
    assert_same_table(&shared, &scratch.table("log", "samples"));

    // This refinement takes none of the shortcuts.
    let fresh = samples(&scratch, "fresh", &["--set", "stability.refinement=2"]);
    let mut growing = 0;
    for row in 0..fresh.rows() {
        let rate = fresh.number(RATE, row);
        let error = shared.number(ERROR, row) + fresh.number(ERROR, row);
        assert_close(
            shared.number(RATE, row),
            rate,
            error,
            &format!("sample {row}"),
        );
        assert!(
            rate < 0.0 || shared.number("stable", row) == 0.0,
            "sample {row}"
        );
        growing += usize::from(rate > 0.0);
    }
    assert!((10..50).contains(&growing), "{growing}");
}

/// Degrees 16 and 20 agree on −6 /s for this sample, which is within 1 /s of growing.
#[test]
fn two_low_degrees_that_agree_by_chance_do_not_make_a_beam_stable() {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", EXAMPLE, NEAR_THE_THRESHOLD);
    let changes = [
        "--set",
        "cavities.hhc.detuning=275 kHz",
        "--set",
        "tolerances.samples=32",
    ];
    assert_eq!(samples(&scratch, "out", &changes).number("stable", 31), 0.0);
}

#[test]
fn a_search_withholds_what_it_has_not_found_in_full() {
    let scratch = Scratch::new();
    // In an even fill only the tuner's error is left, so the threshold shows where the optimum lies.
    let rest = "fill: {trains: null, gap: null, guards: null, every: 1}
cavities: {hhc: {detuning: 290 kHz}}
tolerances: {samples: 40, fill_noise: null}
optimize: {vary: {fill.guards.exponent: null, fill.guards.excess: null}}";
    scratch.extending("a.yaml", EXAMPLE, rest);
    let drawn = samples(&scratch, "out", &["--threads", "1"]);
    samples(&scratch, "again", &["--threads", "3"]);
    scratch.assert_same_results("out", "again");

    // The independent solver puts the threshold at 277.29 kHz, and two samples may lie below it.
    let mut detunings = drawn.numbers("hhc_detuning_hz").unwrap().to_vec();
    detunings.sort_by(f64::total_cmp);
    assert_close(detunings[2], 277_289.0, 330.0, "the third lowest detuning");

    let points = scratch.table("out", "points");
    let said = |row: usize, words: &str| points.text("message", row).unwrap().contains(words);
    let rows = || (0..points.rows()).filter(|&row| points.text("status", row) == Some("converged"));
    for row in rows() {
        assert_eq!(
            points.number("lifetime_ratio_min_p05", row).is_nan(),
            said(row, "first look")
        );
        assert_eq!(
            points.number("stable", row).is_nan(),
            said(row, "no growth rate")
        );
    }
    assert!(
        rows().any(|row| said(row, "first look")) && rows().any(|row| said(row, "could not beat"))
    );
}

#[test]
fn one_variable_takes_a_few_dozen_evaluations_to_its_threshold() {
    for constraint in ["growth_rate_per_s: {max: 0}", "stable: {min: 1}"] {
        let scratch = Scratch::new();
        let search = format!(
            "optimize={{maximize: lifetime_ratio_min, subject_to: {{{constraint}}}, \
             vary: {{cavities.hhc.detuning: {{from: 245 kHz, to: 400 kHz}}}}}}"
        );
        let results = load(
            "tests/data/cases/growth/robinson-loaded-even.yaml",
            &[&search],
        )
        .run(scratch.path("out"))
        .unwrap();
        let found = results
            .table("optima")
            .unwrap()
            .number("hhc_detuning_hz", 0);
        assert_close(found, 277_289.0, 280.0, constraint);
        let evaluations = results.table("points").unwrap().rows();
        assert!(evaluations <= 60, "{constraint}: {evaluations}");
    }
}

#[test]
fn a_cavity_on_resonance_is_unstable_and_its_list_of_modes_is_cut_short() {
    let scratch = Scratch::new();
    let spec = repository("tests/data/cases/speed/on-resonance.yaml");
    scratch
        .run(&["run", spec.to_str().unwrap(), "--out", "out"])
        .expect(0, &["is unstable", "stability.modes"]);
    assert!(scratch.table("out", "modes").number(RATE, 0) > 1e3);
}

/// Eight like modes act as one with their sum, which takes no moments.
#[test]
fn many_modes_act_as_their_sum() {
    let mode = |name: usize, ohms: f64| {
        format!(
            "cavities.m{name}={{frequency: 1645.05 MHz, shunt_impedance: {ohms}, quality_factor: 24000}}"
        )
    };
    let loops = ["null", "{gain: 2, delay: 300 ns}"];
    for (fill, feedback) in [
        ("{every: 4}", loops[0]),
        ("{every: 4}", loops[1]),
        ("{trains: [300], gap: 96, spacing: 4}", loops[1]),
        ("{trains: 4, gap: 24, spacing: 4}", loops[0]),
    ] {
        let rate = |modes: Vec<String>| {
            let others = (0..20).map(|index| format!("cavities.c{}m{}=null", index / 5, index % 5));
            let machine = [
                "fill=null".into(),
                format!("fill={fill}"),
                format!("cavities.main.feedback={feedback}"),
            ];
            let changes: Vec<String> = others.chain(machine).chain(modes).collect();
            let changes: Vec<&str> = changes.iter().map(String::as_str).collect();
            converged(&load(
                "tests/data/cases/speed/twenty-modes-with-gap.yaml",
                &changes,
            ))
            .number(RATE, 0)
        };
        let one = rate(vec![mode(0, 2e6)]);
        assert!(one > 100.0, "{fill}: {one}");
        assert_close(
            rate((0..8).map(|name| mode(name, 2.5e5)).collect()),
            one,
            2e-3 * one,
            fill,
        );
    }
}

#[test]
fn check_estimates_the_time_for_any_number_of_threads() {
    let spec = repository("tests/data/reference/benchmark.yaml");
    Scratch::new()
        .run(&["check", spec.to_str().unwrap(), "--threads", "48"])
        .expect(0, &["on 48 cores"]);
}
