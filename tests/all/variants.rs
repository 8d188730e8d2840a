//! Axes of named designs, and the best point for each value of an axis.

use crate::support::{Scratch, TRAINS, assert_close, converged, load};

const MAIN: &str = "{harmonic: 1, mode: active, detuning: optimal, shunt_impedance: 825.9 kOhm, quality_factor: 3486}";

fn run(scratch: &Scratch, out: &str, rest: &str, more: &[&str]) -> crate::support::Outcome {
    scratch.extending("a.yaml", TRAINS, rest);
    scratch.run(&[&["run", "a.yaml", "--out", out], more].concat())
}

#[test]
fn a_variant_is_the_spec_with_its_changes_set_and_lacks_the_columns_of_others() {
    let scratch = Scratch::new();
    let file = scratch.write("fill.txt", "1\n".repeat(300) + &"0\n".repeat(28));
    let rest = format!(
        "scan:\n  ring.current: [300 mA, 400 mA]\n  design:\n    variants:\n      2026: {{}}\n      \
         '=<b>': {{cavities.main: {MAIN}, cavities.hhc.detuning: 300 kHz}}\n      \
         bare: {{cavities.hhc: null, fill: {{file: fill.txt}}}}"
    );
    run(&scratch, "out", &rest, &[]).expect(0, &["The best for each design"]);
    let fill = format!("fill.file={}", file.display());
    let main = format!("cavities.main={MAIN}");
    let changes: [&[&str]; 3] = [
        &[],
        &[&main, "cavities.hhc.detuning=300 kHz"],
        &["cavities.hhc=null", &fill],
    ];
    let points = scratch.table("out", "points");
    for row in 0..6 {
        let current = ["ring.current=300 mA", "ring.current=400 mA"][row / 3];
        let alone = converged(&load(TRAINS, &[changes[row % 3], &[current]].concat()));
        assert_eq!(
            points.text("design", row),
            Some(["2026", "=<b>", "bare"][row % 3])
        );
        for name in [
            "lifetime_ratio_min",
            "hhc_voltage_v",
            "main_voltage_v",
            "main_generator_power_w",
        ] {
            let (found, expected) = (points.number(name, row), alone.number(name, 0));
            assert!(
                (found / expected - 1.0).abs() < 1e-5 || (found.is_nan() && expected.is_nan()),
                "{name} in row {row}"
            );
        }
    }
    // The run keeps its own copy of the file, and names stay text.
    std::fs::remove_file(file).unwrap();
    scratch
        .run(&["run", "out/spec.yaml", "--out", "out"])
        .expect(0, &["already finished"]);
    scratch
        .run(&["report", "out", "--slice", "design==<b>"])
        .expect(0, &[]);
    assert!(!scratch.read("out/report.html").contains("=<b>"));
    scratch.run(&["export", "out"]).expect(0, &[]);
    assert!(scratch.read("out/points.csv").contains(",'=<b>,"));
    let best = converged(&load(scratch.path("out/best.yaml"), &[])).number("lifetime_ratio_min", 0);
    assert_close(
        best,
        points
            .column("lifetime_ratio_min")
            .unwrap()
            .iter()
            .copied()
            .fold(0.0, f64::max),
        1e-4,
        "best.yaml",
    );
}

#[test]
fn variants_extend_by_name_and_combine_with_thresholds_and_searches() {
    let scratch = Scratch::new();
    let threshold =
        "threshold: {points: 3, vary: {cavities.hhc.detuning: {from: 280 kHz, to: 235 kHz}}}";
    let scan =
        |variants: &str| format!("{threshold}\nscan: {{pattern: {{variants: {{{variants}}}}}}}");
    let both = scan("even: {fill.every: 1}, trains: {}");
    run(&scratch, "whole", &both, &[]).expect(0, &[]);
    run(&scratch, "out", &scan("trains: {}"), &[]).expect(0, &[]);
    run(
        &scratch,
        "out",
        &scan("trains: {ring.current: 0.4}"),
        &["--extend"],
    )
    .expect(2, &["has changed"]);
    run(&scratch, "out", &both, &["--extend"]).expect(0, &[]);
    scratch.assert_same_results("whole", "out");
    assert_close(
        scratch
            .table("out", "thresholds")
            .number("hhc_detuning_hz", 1),
        247_927.0,
        50.0,
        "the trains' threshold",
    );
    scratch.run(&["report", "out"]).expect(0, &[]);

    let search = both.replace(threshold, "optimize: {maximize: lifetime_ratio_min, subject_to: {loop_gain: {max: 1}}, vary: {cavities.hhc.detuning: {from: 235 kHz, to: 280 kHz}}}");
    run(&scratch, "search", &search, &[]).expect(0, &["The best for each pattern"]);
    let optima = scratch.table("search", "optima");
    assert_eq!(
        [optima.text("pattern", 0), optima.text("pattern", 1)],
        [Some("even"), Some("trains")]
    );
    scratch.run(&["report", "search"]).expect(0, &[]);
}

#[test]
fn an_axis_may_lie_in_a_cavity_that_only_one_variant_has() {
    let scratch = Scratch::new();
    let rest = format!(
        "scan:\n  design: {{variants: {{ideal: {{}}, loaded: {{cavities.main: {MAIN}}}}}}}\n  cavities.main.quality_factor: [3000, 6000]"
    );
    run(&scratch, "out", &rest, &[]).expect(
        0,
        &["`ideal`: there is no number at cavities.main.quality_factor"],
    );
    let points = scratch.table("out", "points");
    let [quality, spread] =
        ["main_quality_factor", "centroid_spread_m"].map(|name| points.column(name).unwrap());
    assert!(quality[0].is_nan() && quality[3] == 6000.0 && spread[2] > 1.1 * spread[3]);
}

#[test]
fn for_each_gives_the_best_at_each_value_and_an_equals_sign_holds_an_axis() {
    let scratch = Scratch::new();
    let rest = "scan: {ring.current: [300 mA, 400 mA], cavities.hhc.detuning: {from: 140 kHz, to: 260 kHz, step: 10 kHz}}";
    run(&scratch, "out", rest, &[]).expect(0, &[]);
    let points = scratch.table("out", "points");
    let lifetime = |row: &usize| points.number("lifetime_ratio_min", *row);
    let table = scratch
        .run(&["show", "out", "--for-each", "ring.current"])
        .out;
    for (current, rows) in [("300 mA", 0..13), ("400 mA", 13..26)] {
        let best = rows
            .filter(|&row| points.number("loop_gain", row) <= 1.0)
            .max_by(|a, b| lifetime(a).total_cmp(&lifetime(b)))
            .unwrap();
        let line = table
            .lines()
            .find(|line| line.trim().starts_with(current))
            .unwrap();
        assert_eq!(
            line.split_whitespace().nth(2),
            Some(best.to_string().as_str())
        );
        let held = scratch
            .run(&[
                "show",
                "out",
                "--subject-to",
                &format!("ring.current={current}"),
            ])
            .out;
        assert!(
            held.lines()
                .any(|line| line.trim().starts_with(&format!("point {best} "))),
            "{held}"
        );
    }
    scratch
        .run(&[
            "show",
            "out",
            "--subject-to",
            "cavities.hhc.detuning>=250kHz",
        ])
        .expect(0, &["250 kHz"]);
    scratch
        .run(&["show", "out", "--subject-to", "ring.current=310mA"])
        .expect(2, &["the nearest is 300 mA"]);
    scratch
        .run(&["show", "out", "--for-each", "ring.curent"])
        .expect(2, &["ring.current"]);
    scratch
        .run(&["report", "out", "--for-each", "ring.current"])
        .expect(0, &[]);
    assert!(
        scratch
            .path("out/figures/best-hhc_detuning_hz-for-each-ring_current_a.svg")
            .exists()
    );
}

#[test]
fn a_faulty_variant_is_refused_or_warned_of_by_name() {
    let scratch = Scratch::new();
    for (axis, code, words) in [
        ("p: {variants: {a: {ring.curent: 1}}}", 2, "variants.a"),
        ("p: {variants: {a: {}, b: {fill.every: 0}}}", 2, "`b`"),
        ("p: {variants: {a: {optimize.seed: 2}}}", 2, "one study"),
        ("p: {variants: {}}", 2, "there is none"),
        ("status: {variants: {a: {}}}", 2, "column of this name"),
        ("p: {variants: {a: , b: {}}}", 0, "left out"),
        (
            "p: {variants: {a: {cavities.hhc.quality_factor: 2e4, ring: {current: 500}}}}",
            0,
            "500 mA",
        ),
    ] {
        scratch.extending("a.yaml", TRAINS, &format!("scan: {{{axis}}}"));
        scratch.run(&["check", "a.yaml"]).expect(code, &[words]);
    }
}
