//! RF feedback at every revolution line, in the equilibrium and in the growth rates.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use serde_json::{Value, json};

use crate::support::random::LIGHT;
use crate::support::{Scratch, assert_close, assert_same_point, cases, converged, load, spec};

const RATE: &str = "growth_rate_per_s";
const LARGE_RING: &str = "tests/data/cases/feedback/large-ring.yaml";
const ONE_GAP: &str = "tests/data/cases/feedback/direct-one-gap.yaml";

#[test]
fn every_case_meets_its_head() {
    assert_eq!(cases::run_all("feedback"), 7);
}

/// The head of this case is from a mesh of ±30 mm, which cuts its first bunch. These values are the
/// independent solver's on ±50 mm.
#[test]
fn the_large_ring_with_a_gap_has_its_uncut_bunches() {
    let point = converged(&load(
        "tests/data/cases/feedback/large-ring-with-gap.yaml",
        &["stability=null"],
    ));
    for (column, expected) in [
        ("length_mean_m", 0.001_886_076_3),
        ("lifetime_ratio_min", 0.773_817_4),
        ("centroid_spread_m", 0.036_109_95),
    ] {
        assert_close(point.number(column, 0), expected, 1e-5 * expected, column);
    }
}

/// A ring of short, weak bunches with one main cavity, in which the closed form holds.
fn rigid_ring(buckets: usize, bunches: usize, detuning: f64, feedback: &Value) -> Value {
    json!({
        "ring": {
            "energy": 6e9, "rf_frequency": 5e8, "harmonic_number": buckets,
            "momentum_compaction": 3.3e-5, "energy_spread": 2e-5, "energy_loss": 4e6,
            "rf_voltage": 8e6, "current": 1e-3,
        },
        "cavities": {"main": {
            "harmonic": 1, "mode": "active", "detuning": detuning, "shunt_impedance": 2e7,
            "quality_factor": 7400, "feedback": feedback,
        }},
        "fill": {"every": buckets / bunches},
        "stability": {"damping_time": 100.0},
    })
}

/// The rate of each coupled-bunch mode `ℓ` of such a ring: `α I Σ ω Re Z(ω) / (4π E νs)` over its
/// sidebands, less `1/τ`, with the closed-loop impedance `Z/(1 + L)` for `e^(+iωt)`.
fn rigid_rates(machine: &Value) -> Vec<(i64, f64)> {
    let number = |path: &str| machine.pointer(path).and_then(Value::as_f64);
    let of_loop = |key: &str| number(&format!("/cavities/main/feedback/{key}"));
    let buckets = number("/ring/harmonic_number").unwrap();
    let bunches = (buckets / number("/fill/every").unwrap()) as i64;
    let revolution = TAU * 5e8 / buckets;
    let tune = (buckets * 3.3e-5 * (8e6_f64.powi(2) - 4e6_f64.powi(2)).sqrt() / (TAU * 6e9)).sqrt();
    let length = 3.3e-5 * 2e-5 * LIGHT / (tune * revolution);
    let resonance = TAU * (5e8 + number("/cavities/main/detuning").unwrap());
    let resistance = |omega: f64| {
        let s = Complex64::I * (omega - TAU * 5e8);
        let response = 1.0 / Complex64::new(1.0, 7400.0 * (omega / resonance - resonance / omega));
        let integrator = of_loop("integral_time").map_or(Complex64::ZERO, |time| 1.0 / (s * time));
        let open = Complex64::from_polar(of_loop("gain").unwrap(), of_loop("phase").unwrap())
            * (1.0 + integrator)
            * (-s * of_loop("delay").unwrap()).exp()
            * response;
        2e7 * (response / (1.0 + open)).re * (-(omega * length / LIGHT).powi(2)).exp()
    };
    let rate = |mode: i64| {
        let sidebands = (-3..=3).flat_map(|alias| {
            let offset = ((mode + alias * bunches) as f64 + tune) * revolution;
            [TAU * 5e8 + offset, -TAU * 5e8 + offset]
        });
        let sum: f64 = sidebands.map(|omega| omega * resistance(omega.abs())).sum();
        (mode, 3.3e-5 * 1e-3 * sum / (4.0 * PI * 6e9 * tune) - 0.01)
    };
    (-bunches / 2..bunches / 2).map(rate).collect()
}

#[test]
fn rigid_bunches_grow_as_the_closed_loop_impedance_says() {
    let settings =
        |gain: f64, delay: f64, phase: f64| json!({"gain": gain, "delay": delay, "phase": phase});
    let mut integrating = settings(2.0, 1e-6, 0.2);
    integrating["integral_time"] = 2e-5.into();
    for (buckets, bunches, detuning, feedback) in [
        (3840, 80, -3e4, settings(1.5, 1e-6, 0.0)),
        (3840, 80, -3e4, integrating),
        (3840, 960, 2e4, settings(25.0, 2e-7, -0.3)),
        (3840, 4, -6e4, settings(3.0, 1e-6, 0.5)),
        (320, 40, 3e4, settings(0.7, 3e-6, 0.3)),
        // A ring of 58 km, whose loop reaches over more than fifty lines.
        (96_000, 2400, -3e4, settings(6.0, 7e-7, 0.2)),
    ] {
        let machine = rigid_ring(buckets, bunches, detuning, &feedback);
        let (mode, rate) = rigid_rates(&machine)
            .into_iter()
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap();
        let point = converged(&spec(&machine));
        let case = format!("{buckets} buckets with {feedback}");
        assert_close(point.number(RATE, 0), rate, 0.01 * rate.abs(), &case);

        assert_close(
            point.number("growth_mode", 0),
            mode.abs() as f64,
            0.0,
            &case,
        );
    }
}

#[test]
fn a_fill_that_repeats_gives_what_the_whole_ring_gives_with_two_loops() {
    let harmonic = "cavities.hhc={harmonic: 3, mode: active, voltage: 1.5 MV, phase: 0, detuning: \
        60 kHz, shunt_impedance: 5 MOhm, quality_factor: 1e4, feedback: {gain: 1, delay: 0.5 us}}";
    let mut charges = vec![0.0; 3840];
    for bucket in (0..3840).step_by(48).filter(|bucket| bucket % 960 < 860) {
        charges[bucket] = 1.0;
    }
    let solve = |charges: &[f64]| {
        converged(&load(
            LARGE_RING,
            &[harmonic, &format!("fill.charges={charges:?}")],
        ))
    };
    let repeating = solve(&charges);
    charges[96] += 1e-9;
    let whole = solve(&charges);
    for (column, slack) in [
        (RATE, 0.05),
        ("growth_mode", 0.0),
        ("loop_gain", 1e-4),
        ("length_mean_m", 1e-8),
    ] {
        assert_close(
            repeating.number(column, 0),
            whole.number(column, 0),
            slack,
            column,
        );
    }
}

/// Few bunches on a fine grid are summed directly, and many by FFT. Bunches of next to no charge
/// turn the one into the other.
#[test]
fn a_sparse_fill_gives_what_a_dense_one_gives() {
    let solve = |rest: f64| {
        let mut charges = vec![rest; 328];
        [0, 37, 110, 111, 250]
            .into_iter()
            .for_each(|bucket| charges[bucket] = 1.0);
        let bunches = load(
            ONE_GAP,
            &["ring.current=60 mA", &format!("fill.charges={charges:?}")],
        )
        .solve_bunches()
        .unwrap();
        let filled = (0..bunches.rows()).filter(|&row| bunches.number("charge_ratio", row) > 0.5);
        filled
            .map(|row| bunches.number("centroid_m", row))
            .collect::<Vec<_>>()
    };
    let (sparse, dense) = (solve(0.0), solve(1e-12));
    assert_eq!([sparse.len(), dense.len()], [5, 5]);
    for (sparse, dense) in sparse.into_iter().zip(dense) {
        assert_close(sparse, dense, 2e-7, "a centroid");
    }
}

/// The values are from the dense matrix in `benches/closed_loop.py`, on the independent solver.
#[test]
fn the_loop_gain_has_the_closed_loop_in_it() {
    for (case, expected) in [("direct-one-gap", 0.051_334), ("turned-phase", 0.073_237)] {
        let point = converged(&load(format!("tests/data/cases/feedback/{case}.yaml"), &[]));
        assert_close(point.number("loop_gain", 0), expected, 1e-4, case);
    }
}

#[test]
fn the_phase_is_scanned_in_degrees_and_drawn_like_any_number() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        ONE_GAP,
        "scan: {cavities.main.feedback.phase: {from: -10 deg, to: 10 deg, points: 21}}\n\
         tolerances: {samples: 8, errors: {cavities.main.feedback.phase: {rms: 2 deg}}}",
    );
    scratch
        .run(&["run", "a.yaml", "--out", "out"])
        .expect(0, &["21 converged"]);
    let points = scratch.table("out", "points");
    let phase = 10_f64.to_radians();
    assert_close(
        points.number("feedback_phase_rad", 20),
        phase,
        1e-12,
        "the last phase",
    );
    let alone = converged(&load(
        ONE_GAP,
        &[&format!("cavities.main.feedback.phase={phase}")],
    ));
    let worst = |ending: &str| points.number(&format!("lifetime_ratio_min{ending}"), 20);
    assert_close(
        worst(""),
        alone.number("lifetime_ratio_min", 0),
        2e-5,
        "the scanned point",
    );
    assert!(worst("_p05") < worst("_p95"));
}

#[test]
fn a_vanishing_gain_is_no_feedback() {
    let solve = |gain: &str| {
        converged(&load(
            ONE_GAP,
            &[&format!("cavities.main.feedback.gain={gain}")],
        ))
    };
    assert_same_point(&solve("1e-9"), &solve("0"), 1e-5);
}

#[test]
fn a_loop_that_is_faster_than_the_rf_is_refused() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        ONE_GAP,
        "cavities: {main: {feedback: {gain: 1e6}}}",
    );
    scratch
        .run(&["run", "a.yaml"])
        .expect(2, &["cavities.main.feedback", "faster than the RF"]);
}
