//! Grids.

use serde_json::json;

use crate::support::random::Random;
use crate::support::{FULL, Scratch, TRAINS, assert_close, converged, load, moves, spec};

#[test]
fn a_scanned_point_equals_that_point_solved_alone() {
    let scratch = Scratch::new();
    let grid = "scan: {cavities.hhc.shunt_impedance: [1.2 MOhm, 1.3 MOhm, 1.39 MOhm], fill.guards.excess: null,
  fill.guards.exponent: {from: 0, to: 3, step: 0.5}, cavities.hhc.detuning: {from: 240 kHz, to: 310 kHz, points: 36}}
fill: {guards: {count: 13, excess: 2}}";
    let scan = scratch.extending("a.yaml", "scans/als-u-scan.yaml", grid);
    let points = load(&scan, &["output.bunches=false"])
        .run(scratch.path("als-u"))
        .unwrap()
        .table("points")
        .unwrap();
    for row in (0..points.rows()).step_by(7) {
        let paths = [
            ("cavities.hhc.shunt_impedance", "hhc_shunt_impedance_ohm"),
            ("fill.guards.exponent", "guards_exponent"),
            ("cavities.hhc.detuning", "hhc_detuning_hz"),
        ];
        let overrides =
            paths.map(|(path, column)| format!("{path}={}", points.number(column, row)));
        let (size, column) = moves::largest_move(
            (&points, row),
            (
                &converged(&load(&scan, &overrides.each_ref().map(String::as_str))),
                0,
            ),
        );
        assert!(size < 2e-5, "point {row}: {column} differs by {size:e}");
    }
}

#[test]
fn so_does_one_of_a_random_machine() {
    let scratch = Scratch::new();
    for seed in 0..25 {
        let mut random = Random::new(500 + seed);
        let buckets = random.log_between(1.0, 2000.0) as usize;
        let mut machine = random.plain_machine(buckets, 0.95);
        if seed % 2 == 1 {
            machine["cavities"]["main"] = random.main_cavity();
        }
        let mut scanned = machine.clone();
        scanned["scan"] =
            json!({"ring.current": {"from": 0, "to": machine["ring"]["current"], "points": 16}});
        scanned["output"] = json!({"bunches": false});
        let points = spec(&scanned)
            .run(scratch.path(&seed.to_string()))
            .unwrap()
            .table("points")
            .unwrap();
        for row in (0..16).filter(|&row| points.number("loop_gain", row) < 1.0) {
            machine["ring"]["current"] = points.number("ring_current_a", row).into();
            let (size, column) =
                moves::largest_move((&points, row), (&converged(&spec(&machine)), 0));
            assert!(
                size < 2e-5,
                "seed {seed}, point {row}: {column} differs by {size:e}"
            );
        }
    }
}

#[test]
fn results_are_identical_for_any_number_of_threads() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        "scans/als-u-loaded.yaml",
        "scan: {cavities.hhc.detuning: {points: 11}}",
    );
    for threads in ["1", "5"] {
        scratch
            .run(&["run", "a.yaml", "--threads", threads, "--out", threads])
            .expect(0, &["231 converged"]);
    }
    scratch.assert_same_results("1", "5");
}

#[test]
fn axes_combine_with_the_last_fastest() {
    let scratch = Scratch::new();
    let axes = "scan:\n  ring.current: {from: 1 mA, to: 100 mA, points: 3, spacing: log}\n  \
             fill.every: [1, 2]\n  cavities.hhc.coupling: {from: 0.3, to: 0, step: -0.1}";
    let points = load(scratch.extending("a.yaml", FULL, axes), &[])
        .run(scratch.path("out"))
        .unwrap()
        .table("points")
        .unwrap();
    assert_eq!(
        points.numbers("point").unwrap(),
        (0..24).map(f64::from).collect::<Vec<_>>()
    );
    assert_eq!(
        points.numbers("hhc_coupling").unwrap(),
        [0.3, 0.2, 0.1, 0.0].repeat(6)
    );
    assert_eq!(
        points.numbers("fill_every").unwrap(),
        [[1.0; 4], [2.0; 4]].concat().repeat(3)
    );
    assert_eq!(
        points.numbers("ring_current_a").unwrap(),
        [[0.001; 8], [0.01; 8], [0.1; 8]].concat()
    );
    assert_eq!(
        scratch.names("out"),
        [
            "best.yaml",
            "bunches.parquet",
            "points.parquet",
            "run.json",
            "spec.yaml"
        ]
    );
    assert_eq!(scratch.table("out", "bunches").rows(), 12 * (328 + 164));
}

#[test]
fn a_point_that_fails_is_a_row_and_the_scan_goes_on() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        TRAINS,
        "scan: {ring.rf_voltage: [200 kV, 210 kV, 222 kV, 600 kV]}",
    );
    let outcome = scratch.run(&["run", "a.yaml"]).expect(
        0,
        &["1 converged, 3 failed", "2 invalid", "1 unbound", "point 3"],
    );
    assert!(outcome.err.contains("4/4 points") && !outcome.err.contains(['\r', '\x1b']));
    let points = scratch.table("results/a", "points");
    assert_eq!(
        (0..4)
            .map(|row| points.text("status", row).unwrap())
            .collect::<Vec<_>>(),
        ["invalid", "invalid", "unbound", "converged"]
    );
    assert!(
        points.text("message", 0).unwrap().contains("energy loss")
            && points.number("loop_gain", 2).is_nan()
    );
    assert_eq!(points.number("ring_rf_voltage_v", 0), 200e3);
    assert_close(
        converged(&load(scratch.path("results/a/best.yaml"), &[])).number("lifetime_ratio_min", 0),
        4.143,
        5e-4,
        "best.yaml",
    );
    assert!(
        scratch
            .run(&[
                "run",
                "a.yaml",
                "--set",
                "ring.rf_voltage=222 kV",
                "--out",
                "none",
                "--quiet"
            ])
            .expect(1, &["no point converged"])
            .err
            .lines()
            .all(|line| !line.contains("/s"))
    );
}

#[test]
fn guards_take_every_form() {
    // The first train has 25 bunches; an inner bunch of the third is the unit.
    let charges = |guards: &str| {
        let bunches = load(
            TRAINS,
            &[&format!("fill.guards={guards}"), "ring.current=0"],
        )
        .solve_bunches()
        .unwrap();
        [0, 1, 2, 22, 23, 24].map(|row| {
            (1e9 * bunches.number("charge_ratio", row) / bunches.number("charge_ratio", 63)).round()
                / 1e9
        })
    };
    assert_eq!(
        charges("{count: 2, exponent: 1, excess: 1.5}"),
        [2.0, 1.5, 1.0, 1.0, 1.5, 2.0]
    );
    assert_eq!(charges("{count: 2}"), [2.0, 2.0, 1.0, 1.0, 2.0, 2.0]);
    assert_eq!(
        charges("{count: 1, excess: -0.5}"),
        [0.5, 1.0, 1.0, 1.0, 1.0, 0.5]
    );
    assert_eq!(
        charges("{profile: [3, 1.2]}"),
        [3.0, 1.2, 1.0, 1.0, 1.2, 3.0]
    );
    assert_eq!(
        charges("{head: {count: 1}}"),
        [3.0, 1.0, 1.0, 1.0, 1.0, 1.0]
    );
    assert_eq!(
        charges("{count: 2, excess: 1, head: {excess: 0.5}, tail: {profile: [4]}}"),
        [1.25, 1.25, 1.0, 1.0, 1.0, 4.0]
    );
    let overlapping = load(
        FULL,
        &[
            "ring.harmonic_number=5",
            "fill={trains: [3], gap: 2, guards: {count: 2, excess: 1}}",
            "ring.current=0",
        ],
    )
    .solve_bunches()
    .unwrap();
    [0.9, 1.2, 0.9]
        .into_iter()
        .enumerate()
        .for_each(|(row, ratio)| {
            assert_close(
                overlapping.number("charge_ratio", row),
                ratio,
                1e-15,
                "overlapping ends",
            )
        });
}

#[test]
fn a_number_of_trains_puts_the_odd_ones_far_apart() {
    let buckets = |overrides: &[&str]| {
        load(TRAINS, overrides)
            .solve_bunches()
            .unwrap()
            .numbers("bucket")
            .unwrap()
            .to_vec()
    };
    assert_eq!(buckets(&["fill.trains=11"]), buckets(&[]));
    assert_eq!(
        buckets(&[
            "ring.harmonic_number=9",
            "ring.current=0",
            "fill={trains: 2, gap: [1, 4]}"
        ]),
        [0.0, 1.0, 3.0, 4.0]
    );
}
