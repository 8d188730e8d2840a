//! The loop gain against a dense eigen-solve.

use serde_json::json;

use crate::support::dense::{Dense, window_for};
use crate::support::random::Random;
use crate::support::{FULL, Scratch, assert_close, converged, load, spec};

#[test]
fn the_gain_is_the_rightmost_eigenvalue_of_the_dense_map() {
    for seed in 0..18 {
        let mut random = Random::new(400 + seed);
        let buckets = random.whole(6, 20);
        let mut machine = random.plain_machine(buckets, 0.9);
        let frequency = machine["ring"]["rf_frequency"].as_f64().unwrap();
        if seed % 3 > 0 {
            // Near another revolution harmonic, it drives a mode with a complex gain.
            let offset = (random.whole(1, buckets - 1) as f64 + random.between(-0.02, 0.02))
                / buckets as f64;
            machine["cavities"]["mode"] = json!({
                "frequency": frequency * (2.0 + offset),
                "shunt_impedance": random.log_between(1e4, 3e5),
                "quality_factor": 1e4,
            });
        }
        if seed % 3 > 1 {
            machine["cavities"]["main"] = json!({
                "harmonic": 1, "mode": "active", "detuning": -random.between(1e4, 1e5),
                "shunt_impedance": 8e5, "quality_factor": 4e3,
            });
        }
        let spec = spec(&machine);
        let bunches = spec.solve_bunches().unwrap();
        let gain = converged(&spec).number("loop_gain", 0);
        let dense = Dense::new(&machine, window_for(&bunches)).solve();
        assert_close(gain, dense.loop_gain, 2e-4, &format!("seed {seed}"));
        assert_close(
            bunches.number("length_m", 0),
            dense.lengths[0],
            2e-5 * dense.lengths[0],
            &format!("seed {seed}"),
        );
    }
}

#[test]
fn a_fill_solved_on_one_period_has_the_gain_of_all_its_modes() {
    let mut charges = [1.0, 1.5, 0.0, 0.7].repeat(82);
    let periodic = converged(&load(FULL, &[&format!("fill.charges={charges:?}")]));
    charges[100] += 1e-9;
    assert_close(
        periodic.number("loop_gain", 0),
        converged(&load(FULL, &[&format!("fill.charges={charges:?}")])).number("loop_gain", 0),
        2e-5,
        "loop gain",
    );
}

#[test]
fn a_warm_start_follows_an_eigenvalue_that_overtakes() {
    let scratch = Scratch::new();
    // The parked cavity's mode grows from nothing, and passes the harmonic cavity's halfway.
    let base = [
        "cavities.hhc.detuning=290 kHz",
        "cavities.parked={frequency: 1577.6 MHz, shunt_impedance: 0, quality_factor: 2e4}",
    ];
    let scan = "scan.cavities.parked.shunt_impedance={from: 1 kOhm, to: 1800 kOhm, points: 400}";
    let points = load(FULL, &[base[0], base[1], scan])
        .run(scratch.path("out"))
        .unwrap()
        .table("points")
        .unwrap();
    for row in (0..400).step_by(3) {
        let alone = converged(&load(
            FULL,
            &[
                base[0],
                base[1],
                &format!(
                    "cavities.parked.shunt_impedance={}",
                    points.number("parked_shunt_impedance_ohm", row)
                ),
            ],
        ));
        assert_close(
            points.number("loop_gain", row),
            alone.number("loop_gain", 0),
            2e-5,
            &format!("point {row}"),
        );
    }
    assert!(
        points.number("loop_gain", 399) > 1.3 * points.number("loop_gain", 0)
            && points.number("loop_gain", 50) < 1.01 * points.number("loop_gain", 0)
    );
}

#[test]
fn without_stability_the_best_point_has_a_gain_below_one_and_is_not_called_stable() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        FULL,
        "scan: {cavities.hhc.detuning: [260 kHz, 250.2 kHz, 240 kHz, 230 kHz]}",
    );
    let words = [
        "2 points with a loop gain of 1 or more",
        "has a loop gain below 1",
        "Point 3 has the longest lifetime, but is ruled out by loop_gain ≤ 1",
        "add `stability",
    ];
    let summary = scratch.run(&["run", "a.yaml"]).expect(0, &words).out;
    assert!(
        scratch
            .read("results/a/best.yaml")
            .contains("detuning: 250.2 kHz")
    );
    scratch.run(&["report", "results/a"]).expect(0, &[]);
    for text in [
        summary,
        scratch.read("results/a/report.html"),
        scratch.read("results/a/run.json"),
    ] {
        assert!(!text.contains("stable"));
    }
}
