//! Growth rates, against an independent implementation and closed forms.

use std::f64::consts::{PI, TAU};

use crate::support::random::{LIGHT, Random};
use crate::support::{FULL, Scratch, assert_close, cases, converged, load, spec};

const RATE: &str = "growth_rate_per_s";
const EVEN: &str = "tests/data/cases/growth/robinson-loaded-even.yaml";
const RF: f64 = 500.417e6;
const REVOLUTION: f64 = RF / 328.0;
/// ALS-U with short bunches, little current and no cavity, where the closed forms hold.
const SHORT: [&str; 4] = [
    "cavities.hhc=null",
    "ring.energy_spread=1e-4",
    "ring.current=2 mA",
    "stability.damping_time=1 s",
];

#[test]
fn every_case_meets_its_head() {
    assert_eq!(cases::run_all("growth"), 17);
}

/// Of rigid bunches in mode `number`: `α I Σ ω Re Z(ω) / (4π E νs)` over its sidebands, less `1/τ`.
fn sideband_rate(
    compaction: f64,
    resonance: f64,
    impedance: f64,
    quality: f64,
    number: f64,
) -> (f64, f64) {
    let slope = (600e3_f64.powi(2) - 217e3_f64.powi(2)).sqrt();
    let tune = (328.0 * compaction.abs() * slope / (TAU * 2e9)).sqrt();
    let length = compaction.abs() * 1e-4 * LIGHT / (TAU * tune * REVOLUTION);
    let term = |turn: i32| {
        let frequency = (328.0 * f64::from(turn) + number + tune) * REVOLUTION;
        let tangent = quality * (resonance / frequency - frequency / resonance);
        TAU * frequency * impedance / (1.0 + tangent * tangent)
            * (-(TAU * frequency * length / LIGHT).powi(2)).exp()
    };
    (
        compaction * 2e-3 * (-40..=40).map(term).sum::<f64>() / (4.0 * PI * 2e9 * tune) - 1.0,
        tune * REVOLUTION,
    )
}

#[test]
fn short_bunches_grow_at_robinsons_rate_for_either_sign_of_compaction() {
    for sign in [1.0, -1.0] {
        let cavity = format!(
            "cavities.parked={{harmonic: 1, detuning: {}, shunt_impedance: 8e5, \
             quality_factor: 1e4}}",
            sign * 3e4
        );
        let point = converged(&load(
            FULL,
            &[
                &SHORT[..],
                &[
                    &cavity,
                    &format!("ring.momentum_compaction={}", sign * 2.11e-4),
                ],
            ]
            .concat(),
        ));
        let (rate, frequency) = sideband_rate(sign * 2.11e-4, RF + sign * 3e4, 8e5, 1e4, 0.0);
        assert_close(point.number(RATE, 0), rate, 0.01 * rate, "Robinson's rate");
        assert_close(
            point.number("growth_frequency_hz", 0),
            frequency,
            0.005 * frequency,
            "its frequency",
        );
        assert_eq!(
            (point.text("growth_motion", 0), point.number("stable", 0)),
            (Some("Robinson"), 0.0)
        );
    }
}

#[test]
fn a_narrow_mode_drives_its_coupled_bunch_mode_at_the_textbook_rate() {
    for (number, damper) in [(37.0, 0.0), (150.0, 0.0), (37.0, 10.0)] {
        let resonance = 3.0 * RF + number * REVOLUTION;
        let cavity = format!(
            "cavities.hom={{frequency: {resonance}, shunt_impedance: 3e5, quality_factor: 2e4}}"
        );
        let time = if damper > 0.0 {
            format!("stability.damper_time={}", 1.0 / damper)
        } else {
            "stability.modes=1".into()
        };
        let point = converged(&load(FULL, &[&SHORT[..], &[&cavity, &time]].concat()));
        let rate = sideband_rate(2.11e-4, resonance, 3e5, 2e4, number).0;
        assert_close(
            point.number(RATE, 0),
            rate - damper,
            0.01 * rate,
            "the coupled-bunch rate",
        );
        assert_eq!(
            (
                point.number("growth_mode", 0),
                point.text("growth_motion", 0)
            ),
            (number, Some("coupled-bunch mode of hom"))
        );
    }
}

#[test]
fn a_search_ends_on_the_corner_where_two_modes_cross() {
    let scratch = Scratch::new();
    let line = 3.0 * RF + 37.0 * REVOLUTION;
    let cavity = "cavities.hom={frequency: 1.6 GHz, shunt_impedance: 3e5, quality_factor: 1000}";
    let search = format!(
        "optimize={{minimize: {RATE}, vary: {{cavities.hom.frequency: {{from: {line}, to: {}}}}}}}",
        line + REVOLUTION
    );
    let optima = load(FULL, &[&SHORT[..], &[cavity, &search]].concat())
        .run(scratch.path("out"))
        .unwrap()
        .table("optima")
        .unwrap();
    let found = optima.number("hom_frequency_hz", 0);
    let [lower, upper] =
        [37.0, 38.0].map(|number| sideband_rate(2.11e-4, found, 3e5, 1000.0, number).0);
    assert_close(lower, upper, 0.005 * upper, "the two rates");
    assert_close(
        optima.number(RATE, 0),
        upper,
        0.01 * upper,
        "the least rate",
    );
    let modes = scratch.table("out", "modes");
    assert_close(
        modes.number(RATE, 1),
        modes.number(RATE, 0),
        1e-3 * upper,
        "the second mode",
    );
}

#[test]
fn a_held_cavity_and_a_fill_that_repeats_change_nothing() {
    let held = converged(&load(
        EVEN,
        &["cavities.hhc.voltage=182 kV", "fill.every=4"],
    ));
    let mut charges = [1.0, 0.0, 0.0, 0.0].repeat(82);
    charges[100] += 1e-9;
    let plain = converged(&load(
        EVEN,
        &[
            &format!(
                "cavities.hhc.detuning={}",
                held.number("hhc_detuning_hz", 0)
            ),
            &format!("fill.charges={charges:?}"),
        ],
    ));
    assert_close(held.number(RATE, 0), plain.number(RATE, 0), 0.1, "the rate");
    assert!(held.number(RATE, 0) > 0.0);
}

/// With no beam, `1 + L = 0` has a root on the axis where `G = √(1 + x²)` and
/// `x Re p · delay = π − atan x`.
#[test]
fn a_loop_that_grows_without_beam_is_named() {
    let half_width = PI * RF / 3486.0;
    let x = 2.0_f64;
    let delay = (PI - x.atan()) / (x * half_width);
    let point = |gain: f64| {
        let feedback = format!(
            "cavities.main.feedback={{gain: {}, delay: {delay}}}",
            gain * x.hypot(1.0)
        );
        load(
            EVEN,
            &["ring.current=0", "cavities.main.detuning=0", &feedback],
        )
    };
    let (quiet, growing) = (converged(&point(0.99)), converged(&point(1.01)));
    assert_eq!(
        [quiet.number("stable", 0), growing.number("stable", 0)],
        [1.0, 0.0]
    );
    assert!(
        growing
            .text("message", 0)
            .unwrap()
            .contains("unstable with no beam")
            && !quiet.text("message", 0).unwrap().contains("no beam")
    );
    assert_close(
        growing.number("growth_frequency_hz", 0),
        x * half_width / TAU,
        0.01 * x * half_width / TAU,
        "its frequency",
    );
}

#[test]
fn a_bunch_that_is_unstable_in_its_own_wake_counts() {
    // A resistance makes a bunch grow as the square of its charge, until radiation no longer holds
    // it.
    let rate = |ohms: f64| {
        let point = converged(&load(
            EVEN,
            &[
                "cavities=null",
                "fill.every=8",
                &format!("wakes.all.resistance={ohms}"),
            ],
        ));
        (
            point.number(RATE, 0),
            point.text("growth_motion", 0).unwrap().to_owned(),
        )
    };
    assert_eq!(rate(1.0), (-0.5 / 0.014, String::new()));
    let (strong, motion) = rate(500.0);
    assert!(
        strong > 0.0 && motion.contains("own wake"),
        "{strong} {motion}"
    );
    // Far beyond that, the modes are too short for any degree. They clearly grow all the same.
    let point = converged(&load(
        EVEN,
        &["cavities=null", "fill.every=8", "wakes.all.resistance=1500"],
    ));
    assert_eq!(point.number("stable", 0), 0.0);
    assert!(
        point
            .text("message", 0)
            .unwrap()
            .contains("its growth rate is approximate")
    );
}

/// A scattered fill in a flat potential, just past its threshold.
#[test]
fn a_slow_mode_in_flat_wells_is_not_missed() {
    let mut machine = Random::new(206).damped_machine();
    machine["ring"]["current"] = 0.32.into();
    machine["stability"]["damping_time"] = 0.032.into();
    let plain = converged(&spec(&machine)).number(RATE, 0);
    machine["stability"]["refinement"] = 3.into();
    let finer = converged(&spec(&machine)).number(RATE, 0);
    assert!(plain > 0.0 && finer > 0.0, "{plain} and {finer}");
    assert_close(plain, finer, 0.05 / 0.032, "the rate");
}

#[test]
fn random_machines_keep_their_rate_at_a_higher_degree() {
    let mut compared = 0;
    for seed in 0..6 {
        let mut machine = Random::new(seed).damped_machine();
        let plain = spec(&machine).solve();
        machine["stability"]["refinement"] = 1.into();
        let finer = spec(&machine).solve().number(RATE, 0);
        let slack =
            0.03 * finer.abs() + 0.05 / machine["stability"]["damping_time"].as_f64().unwrap();
        if plain.text("status", 0) == Some("converged") {
            assert_close(plain.number(RATE, 0), finer, slack, &format!("seed {seed}"));
            compared += 1;
        }
    }
    assert!(compared >= 5, "only {compared} machines converged");
}

#[test]
fn a_single_point_lists_draws_and_names_its_modes() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        "tests/data/cases/growth/mode-1-trains.yaml",
        "stability: {modes: 3}",
    );
    scratch.run(&["run", "a.yaml"]).expect(
        0,
        &[
            "no point is stable",
            "is unstable: mode 1 grows at",
            "main voltage is ideal",
        ],
    );
    assert!(!scratch.path("results/a/best.yaml").exists());
    let points = scratch.table("results/a", "points");
    let modes = scratch.table("results/a", "modes");
    let rates = modes.numbers(RATE).unwrap();
    assert!((2..=3).contains(&rates.len()) && rates.is_sorted_by(|a, b| a >= b));
    assert_eq!(
        [
            rates[0],
            converged(&load(scratch.path("a.yaml"), &[])).number(RATE, 0)
        ],
        [points.number(RATE, 0); 2]
    );
    scratch.run(&["report", "results/a"]).expect(0, &[]);
    assert!(
        scratch
            .read("results/a/figures/modes.svg")
            .contains("mode 1")
            && scratch.path("results/a/figures/mode-shape.svg").exists()
    );
}

#[test]
fn a_scan_promotes_its_best_stable_point() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        EVEN,
        "scan: \
             {stability.damping_time: [14 ms], cavities.hhc.detuning: [260 kHz, 320 kHz, 340 \
             kHz], ring.rf_voltage: [1 kV, 600 kV]}",
    );
    scratch.run(&["run", "a.yaml"]).expect(
        0,
        &[
            "2 stable, 1 growing",
            "that is stable",
            "Point 1 has the longest lifetime, but is unstable",
            "Robinson",
        ],
    );
    assert!(
        scratch
            .read("results/a/best.yaml")
            .contains("detuning: 320 kHz")
    );
    let points = scratch.table("results/a", "points");
    assert!(
        ["stable", RATE]
            .iter()
            .all(|name| points.number(name, 0).is_nan())
            && points.number("growth_mode", 3).is_nan()
    );
}

#[test]
fn bad_settings_are_refused() {
    let scratch = Scratch::new();
    for (text, cause) in [
        (
            "stability: {damping_time: null, damper_time: 5 ms}",
            "has no default",
        ),
        ("stability: {damping_time: -1}", "stability.damping_time"),
        ("cavities: {hhc: {feedback: {gain: 1}}}", "mode: active"),
        (
            "cavities: {main: {feedback: {delay: 1 us}}}",
            "feedback.gain",
        ),
    ] {
        scratch.extending("a.yaml", EVEN, text);
        scratch.run(&["check", "a.yaml"]).expect(2, &[cause]);
    }
}
