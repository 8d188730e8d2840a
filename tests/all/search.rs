//! Searches.

use bunchscan::Table;

use crate::support::{FULL, Scratch, TRAINS, assert_close, assert_same_point, converged, load};

const BELOW_UNIT_GAIN: &str = "scans/loop-gain-optimum.yaml";

fn optimum(base: &str, overrides: &[&str]) -> Table {
    let scratch = Scratch::new();
    let optima = load(base, overrides)
        .run(scratch.path("out"))
        .unwrap()
        .table("optima")
        .unwrap();
    assert_eq!(optima.number("feasible", 0), 1.0);
    assert_same_point(
        &optima,
        &converged(&load(scratch.path("out/best.yaml"), &[])),
        1e-12,
    );
    optima
}

fn finds_for_ten_seeds(overrides: &[&str], column: &str, best: f64) {
    for seed in 1..=10 {
        let found = optimum(
            BELOW_UNIT_GAIN,
            &[overrides, &[&format!("optimize.seed={seed}")]].concat(),
        );
        assert_close(
            found.number(column, 0),
            best,
            1e-3 * best,
            &format!("seed {seed}"),
        );
        assert!(!overrides.is_empty() || found.number("loop_gain", 0) <= 1.0);
    }
}

#[test]
fn it_finds_the_known_optimum_below_unit_gain() {
    finds_for_ten_seeds(&[], "lifetime_ratio_min", 4.2326);
}

#[test]
fn it_finds_the_known_unlimited_optimum() {
    finds_for_ten_seeds(&["optimize.subject_to=null"], "lifetime_ratio_min", 4.9640);
}

#[test]
fn it_finds_the_known_optimum_of_shape() {
    finds_for_ten_seeds(
        &[
            "optimize.subject_to=null",
            "optimize.vary.fill.guards.excess=null",
            "optimize.maximize=touschek_ratio_min",
        ],
        "touschek_ratio_min",
        5.1103,
    );
}

#[test]
fn free_form_and_separate_ends_never_end_below_the_power_law() {
    let free = optimum("scans/free-form-guards.yaml", &[]);
    assert_eq!(
        free.names()
            .filter(|name| name.contains("_profile_"))
            .count(),
        26
    );
    let apart = "optimize.vary={fill.guards.excess: null, fill.guards.head.excess: \
             {from: -1, to: 2}, fill.guards.tail.excess: {from: -1, to: 2}}";
    for found in [free, optimum(BELOW_UNIT_GAIN, &[apart])] {
        assert!(
            found.number("lifetime_ratio_min", 0) > 4.2324 && found.number("loop_gain", 0) <= 1.0
        );
    }
}

#[test]
fn a_whole_number_is_found_as_by_trying_each() {
    let search = "optimize={minimize: centroid_spread_m, vary: {fill.guards.count: \
             {from: 1, to: 12}}, subject_to: {lifetime_ratio_min: {min: 3.3}}}";
    let each = (1..=12).map(|count| {
        (
            f64::from(count),
            converged(&load(TRAINS, &[&format!("fill.guards.count={count}")])),
        )
    });
    let best = each
        .filter(|(_, point)| point.number("lifetime_ratio_min", 0) >= 3.3)
        .min_by(|a, b| {
            a.1.number("centroid_spread_m", 0)
                .total_cmp(&b.1.number("centroid_spread_m", 0))
        });
    assert_eq!(
        optimum(TRAINS, &[search]).number("guards_count", 0),
        best.unwrap().0
    );
}

#[test]
fn every_method_finds_the_limit_past_failed_points() {
    // The longest bunch with a gain below 1 is the one at the limit. Below 217 kV there is no
    // machine.
    for method in ["auto", "swarm", "local", "simplex"] {
        let search = format!(
            "optimize={{maximize: lengthening_mean, vary: {{ring.rf_voltage: \
             {{from: 100 kV, to: 900 kV}}}}, subject_to: {{loop_gain: {{max: 1}}, \
             centroid_mean_m: {{min: -8 mm}}}}, method: {method}, budget: 900}}"
        );
        assert_close(
            optimum(FULL, &[&search]).number("loop_gain", 0),
            1.0,
            2e-3,
            method,
        );
    }
}

#[test]
fn the_seed_gives_the_answer_on_any_number_of_threads_and_the_budget_holds() {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", BELOW_UNIT_GAIN, "");
    for threads in ["1", "4"] {
        scratch
            .run(&["run", "a.yaml", "--threads", threads, "--out", threads])
            .expect(
                0,
                &[
                    "start",
                    "optimum",
                    "The optimum is held back by loop_gain ≤ 1.",
                ],
            );
    }
    scratch.assert_same_results("1", "4");
    let points = scratch.table("1", "points");
    let optima = scratch.table("1", "optima");
    assert_eq!(
        points.number("lifetime_ratio_min", optima.number("point", 0) as usize),
        optima.number("lifetime_ratio_min", 0)
    );
    assert_eq!(
        scratch.table("1", "bunches").numbers("point").unwrap(),
        [optima.number("point", 0); 284]
    );
    scratch
        .run(&[
            "run",
            "a.yaml",
            "--set",
            "optimize.budget=40",
            "--set",
            "optimize.vary.fill.guards.excess={from: 1}",
        ])
        .expect(0, &["whole budget"]);
    assert_eq!(scratch.table("results/a", "points").rows(), 40);
}

#[test]
fn a_scanned_limit_gives_the_trade_off_curve() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        BELOW_UNIT_GAIN,
        "scan: {optimize.subject_to.centroid_spread_m.max: [1 mm, 5 mm, 6 mm, 9 mm]}",
    );
    scratch
        .run(&["run", "a.yaml"])
        .expect(0, &["4 searches, 3 with a feasible optimum"]);
    let points = scratch.table("results/a", "points");
    let optima = scratch.table("results/a", "optima");
    assert_eq!(optima.numbers("feasible").unwrap(), [0.0, 1.0, 1.0, 1.0]);
    assert!(optima.numbers("lifetime_ratio_min").unwrap()[1..].is_sorted());
    assert!((1..4).all(|row| optima.number("centroid_spread_m", row)
        <= optima.number("centroid_spread_m_max_m", row)));
    assert_close(
        optima.number("lifetime_ratio_min", 3),
        4.2326,
        4e-3,
        "where the limit does not bind",
    );
    assert!((0..points.rows()).all(|row| points.number("point", row) == row as f64));
    assert!(
        (0..4)
            .all(|row| points.number("search", optima.number("point", row) as usize) == row as f64)
    );
}

#[test]
fn with_no_feasible_point_it_shows_the_nearest_and_fails() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        BELOW_UNIT_GAIN,
        "optimize: {subject_to: {flatness_min: {min: 0.99}}}",
    );
    scratch.run(&["run", "a.yaml"]).expect(
        1,
        &[
            "No feasible point",
            "nearest",
            "The nearest point breaks ",
            "flatness_min ≥ 0.99",
        ],
    );
    assert_eq!(
        scratch.table("results/a", "optima").number("feasible", 0),
        0.0
    );
    assert!(!scratch.path("results/a/best.yaml").exists());
}

#[test]
fn a_bad_search_is_refused_before_any_work() {
    let scratch = Scratch::new();
    for (text, words) in [
        (
            "optimize: {maximize: lifetime_ratio_mni}",
            &["unknown column", "did you mean `lifetime_ratio_min`"][..],
        ),
        (
            "optimize: {subject_to: {gain: {max: 1}}}",
            &["subject_to.gain", "loop_gain"],
        ),
        (
            "optimize: {vary: {fill.guards.excess: {from: 2, to: -1}}}",
            &["fill.guards.excess", "reversed"],
        ),
        (
            "optimize: {subject_to: {loop_gain: {min: 2}}}",
            &["reversed"],
        ),
        (
            "scan: {fill.guards.excess: [0, 1]}",
            &["both scanned and varied"],
        ),
        (
            "optimize: {vary: {fill.guards.profile: {from: 0.5, to: 2}}}",
            &["takes its place"],
        ),
        ("optimize: {vary: null}", &["nothing to vary"]),
    ] {
        scratch.extending("a.yaml", BELOW_UNIT_GAIN, text);
        scratch.run(&["run", "a.yaml"]).expect(2, words);
    }
    assert_eq!(scratch.names(""), ["a.yaml"]);
}
