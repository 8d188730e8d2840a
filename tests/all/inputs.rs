//! Machines as papers give them, against closed forms and other ways to write them.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::support::random::LIGHT;
use crate::support::{
    FULL, Scratch, TRAINS, assert_close, assert_same_point, cases, converged, load,
};

const RF: f64 = 500.417e6;

#[test]
fn every_case_meets_its_head() {
    assert_eq!(cases::run_all("inputs"), 24);
}

#[test]
fn the_main_phase_only_moves_the_origin() {
    for cavity in [
        "cavities.hhc.detuning=270 kHz",
        "cavities.hhc={mode: ideal, voltage: flat_potential}",
    ] {
        let plain = converged(&load(TRAINS, &[cavity]));
        for turn in [-2.5, -0.3, 0.05, 1.2] {
            let phase = PI - (217.0_f64 / 600.0).asin() + turn;
            let moved = converged(&load(TRAINS, &[cavity, &format!("ring.rf_phase={phase}")]));
            assert_close(
                moved.number("centroid_mean_m", 0) - plain.number("centroid_mean_m", 0),
                -turn * LIGHT / (TAU * RF),
                1e-6,
                "the shift",
            );
            assert_close(
                moved.number("lifetime_ratio_min", 0),
                plain.number("lifetime_ratio_min", 0),
                1e-4,
                "the lifetime",
            );
        }
    }
}

#[test]
fn several_flat_harmonics_cancel_twice_as_many_derivatives() {
    for harmonics in [&[2][..], &[3, 5], &[2, 3, 4]] {
        let entries: Vec<String> = harmonics
            .iter()
            .map(|n| format!("h{n}: {{harmonic: {n}, mode: ideal, voltage: flat_potential}}"))
            .collect();
        let bunch = load(
            FULL,
            &[&format!("cavities={{hhc: null, {}}}", entries.join(", "))],
        )
        .solve_bunches()
        .unwrap();
        let mut lines = vec![(
            1.0,
            Complex64::from_polar(600e3, PI - (217.0_f64 / 600.0).asin()),
        )];
        lines.extend(harmonics.iter().map(|n| {
            (
                f64::from(*n),
                Complex64::from_polar(
                    bunch.number(&format!("h{n}_voltage_v"), 0),
                    bunch.number(&format!("h{n}_phase_rad"), 0),
                ),
            )
        }));
        let derivative = |order: i32, x: f64| {
            lines
                .iter()
                .map(|&(n, line)| {
                    (line * Complex64::cis(n * x) * Complex64::new(0.0, n).powi(order)).im
                })
                .sum::<f64>()
        };
        // The highest derivative that vanishes does so simply, so Newton's method finds the place.
        let top = 2 * harmonics.len() as i32;
        let place = (0..20).fold(bunch.number("centroid_m", 0) * TAU * RF / LIGHT, |x, _| {
            x - derivative(top, x) / derivative(top + 1, x)
        });
        assert_close(derivative(0, place), 217e3, 1e-3, "the energy gain");
        (1..top).for_each(|order| {
            assert_close(
                derivative(order, place),
                0.0,
                1e-2,
                &format!("derivative {order}"),
            )
        });
    }
}

#[test]
fn an_angle_and_an_offset_can_be_scanned() {
    let scratch = Scratch::new();
    let scan = "scan={cavities.hhc.tuning_angle: [82 deg, 84 deg], cavities.main.detuning_offset: \
        [0, -20 kHz]}";
    let main = "cavities.main={harmonic: 1, mode: active, detuning: optimal, r_over_q: 450, \
        convention: linac, quality_factor: 2e4, coupling: 3}";
    let points = load(
        FULL,
        &[
            main,
            "cavities.hhc={coupling: 1, quality_factor: 4e4, shunt_impedance: 2.78e6}",
            scan,
        ],
    )
    .run(scratch.path("out"))
    .unwrap()
    .table("points")
    .unwrap();
    let optimal = -RF * 0.5 * 225.0 * (1.0 - (217.0_f64 / 600.0).powi(2)).sqrt() / 0.6e6;
    for row in 0..4 {
        let ratio = 1.0 + points.number("hhc_detuning_hz", row) / (3.0 * RF);
        assert_close(
            (2e4 * (ratio - 1.0 / ratio)).atan(),
            points.number("hhc_tuning_angle_rad", row),
            1e-9,
            "the angle",
        );
        assert_close(
            points.number("main_detuning_hz", row),
            optimal - 2e4 * (row % 2) as f64,
            1e-6,
            "the offset",
        );
    }
}

#[test]
fn a_cavity_held_on_the_other_side_shortens() {
    for sign in [1.0, -1.0] {
        let compaction = format!("ring.momentum_compaction={}", sign * 2.11e-4);
        let held = converged(&load(
            TRAINS,
            &[
                &compaction,
                "cavities.hhc={voltage: 120 kV, side: shortening}",
            ],
        ));
        assert!(
            sign * held.number("hhc_detuning_hz", 0) < 0.0
                && held.number("lengthening_mean", 0) < 0.9
        );
        assert_same_point(
            &converged(&load(
                TRAINS,
                &[
                    &compaction,
                    &format!(
                        "cavities.hhc.detuning={}",
                        held.number("hhc_detuning_hz", 0)
                    ),
                ],
            )),
            &held,
            2e-5,
        );
    }
}

/// Wilson's formulas, in which `φ` is the bunch's phase from the crest.
#[test]
fn a_generator_has_the_voltage_and_powers_of_short_bunches() {
    let voltage = 600e3;
    let shunt = 4.5e6;
    let beta = 2.0;
    let detuning = -60e3;
    let main = format!(
        "cavities={{hhc: null, main: {{harmonic: 1, mode: active, detuning: {detuning}, \
         shunt_impedance: {shunt}, quality_factor: 2e4, coupling: {beta}}}}}"
    );
    let point = converged(&load(
        FULL,
        &[&main, "ring.energy_spread=2e-5", "ring.current=0.3"],
    ));
    let ratio = 1.0 + detuning / RF;
    let psi = (2e4 / (1.0 + beta) * (ratio - 1.0 / ratio)).atan();
    let phi = (217.0_f64 / 600.0).acos();
    let induced = 0.6 * shunt / (1.0 + beta);
    let generated =
        Complex64::from_polar(voltage, phi) + Complex64::from_polar(induced * psi.cos(), psi);
    let forward =
        generated.norm_sqr() * (1.0 + beta).powi(2) / (8.0 * beta * shunt * psi.cos().powi(2));
    let expected = [
        ("generator_voltage_v", generated.norm()),
        ("generator_phase_rad", generated.arg() + PI / 2.0),
        ("generator_power_w", forward),
        (
            "reflected_power_w",
            forward - voltage * voltage / (2.0 * shunt) - 0.3 * 217e3,
        ),
    ];
    for (column, value) in expected {
        assert_close(
            point.number(&format!("main_{column}"), 0),
            value,
            2e-3 * value.abs(),
            column,
        );
    }
}

#[test]
fn spaced_trains_and_singles_share_the_current_as_stated() {
    let ring = ["ring.harmonic_number=20", "ring.current=21 mA"];
    let fill = "fill={trains: [3, 3], gap: 4, spacing: 2, guards: {count: 1}, singles: {a: \
        {bucket: 7, current: 3 mA}, b: {bucket: 12, current: 0}}}";
    let bunches = load(FULL, &[ring[0], ring[1], fill])
        .solve_bunches()
        .unwrap();
    assert_eq!(
        bunches.numbers("bucket").unwrap(),
        [0.0, 2.0, 4.0, 7.0, 10.0, 14.0]
    );
    for (row, milliamps) in [4.0, 2.0, 4.0, 3.0, 4.0, 4.0].into_iter().enumerate() {
        assert_close(
            bunches.number("charge_ratio", row) * 3.5,
            milliamps,
            1e-12,
            "a current",
        );
    }
    let scratch = Scratch::new();
    let points = load(
        "scans/camshaft.yaml",
        &[
            "scan=null",
            "scan={ring.current: [0.2, 0.4], fill.singles.camshaft.current: [4 mA, 6 mA]}",
        ],
    )
    .run(scratch.path("out"))
    .unwrap()
    .table("points")
    .unwrap();
    for row in 0..4 {
        assert_close(
            points.number("charge_ratio_max", row) * points.number("ring_current_a", row) / 297.0,
            points.number("camshaft_current_a", row),
            1e-12,
            "the camshaft",
        );
    }
}

#[test]
fn a_wake_potential_gives_the_bunch_of_its_wake() {
    let scratch = Scratch::new();
    // That of a resistance has the source's own shape.
    let table = |source: f64| {
        let row = |node: i32| {
            format!(
                "{} {}\n",
                f64::from(node) * source / 100.0,
                300.0 * LIGHT * (-0.5 * (f64::from(node) / 100.0).powi(2)).exp()
                    / (source * TAU.sqrt())
            )
        };
        let path = scratch.write("w.txt", (-700..=700).map(row).collect::<String>());
        load(
            FULL,
            &[
                "cavities=null",
                &format!(
                    "wakes.w={{wake_table: {path:?}, position_unit: m, wake_unit: V/C, \
                     positive_position: behind, positive_wake: loses, source_length: {source}}}"
                ),
            ],
        )
    };
    let exact = converged(&load(FULL, &["cavities=null", "wakes.w.resistance=300"]));
    assert_same_point(&converged(&table(1e-3)), &exact, 1e-4);
    assert!(
        converged(&table(2.5e-3))
            .text("message", 0)
            .unwrap()
            .contains("too short")
            && table(2.5e-3).warnings()[0].contains("source_length")
    );
    assert_eq!(table(4e-3).solve().text("status", 0), Some("invalid"));
}

#[test]
fn two_files_may_have_their_own_frequencies_and_jumps() {
    let scratch = Scratch::new();
    let entry = |files: String| {
        converged(&load(
            FULL,
            &[&format!(
                "wakes.z={{{files}, frequency_unit: GHz, impedance_unit: Ohm, inductive: negative}}"
            )],
        ))
    };
    let [real, imaginary, both] = [
        ("r", "0 100\n4 100\n4 300\n200 300\n"),
        ("i", "10 -500\n10 -500\n100 -5000\n"),
        (
            "b",
            "0 100 0\n4 100 -200\n4.000001 300 -200\n100 300 -5000\n",
        ),
    ]
    .map(|(name, text)| scratch.write(name, text));
    assert_same_point(
        &entry(format!(
            "real_table: {real:?}, imaginary_table: {imaginary:?}"
        )),
        &entry(format!("impedance_table: {both:?}")),
        1e-5,
    );
}

/// In an even fill a pattern `e^(iθj)` turns the map into one block, whatever the number of
/// buckets.
#[test]
fn a_mode_that_soon_dies_away_has_the_gain_of_a_smaller_ring() {
    for quality in [20, 100, 400] {
        let gain = |buckets: f64| {
            let ring = format!(
                "ring={{harmonic_number: {buckets}, momentum_compaction: {}}}",
                1.63e-4 * 864.0 / buckets
            );
            converged(&load(
                "tests/data/cases/inputs/damped-mode-gain.yaml",
                &[&ring, &format!("cavities.mode.quality_factor={quality}")],
            ))
            .number("loop_gain", 0)
        };
        assert_close(gain(864.0), gain(108.0), 1e-3, &format!("Q = {quality}"));
    }
}

#[test]
fn merge_keys_keep_the_order_in_which_axes_are_written() {
    let scratch = Scratch::new();
    let path = scratch.extending(
        "a.yaml",
        FULL,
        "scan:\n  <<: {ring.current: [0.3], <<: \
        {ring.energy: [2 GeV]}}\n  ring.rf_voltage: [1 MV]\n  ring.energy_loss: [1 keV]\n  \
        ring.current: [0.2]",
    );
    let point = load(path, &[])
        .run(scratch.path("out"))
        .unwrap()
        .table("points")
        .unwrap();
    assert!(point.names().filter(|name| name.starts_with("ring_")).eq([
        "ring_current_a",
        "ring_energy_ev",
        "ring_rf_voltage_v",
        "ring_energy_loss_ev"
    ]));
    assert_eq!(point.number("ring_current_a", 0), 0.2);
}

#[test]
fn what_cannot_be_is_refused() {
    let scratch = Scratch::new();
    for (text, cause) in [
        ("cavities: {hhc: {tuning_angle: 82}}", "80 deg"),
        ("cavities: {hhc: {side: shortening}}", "holds a `voltage`"),
        (
            "cavities: {hhc: {detuning_offset: 5 kHz}}",
            "for a generator",
        ),
        ("fill: {trains: 1, gap: 5, spacing: 2}", "323 buckets"),
        (
            "fill: {singles: {a: {bucket: 328, current: 1 mA}}}",
            "fill.singles.a.bucket",
        ),
        (
            "fill: {singles: {a: {bucket: 3, current: 1 A}}}",
            "lower their currents",
        ),
        (
            "fill: {singles: {a: {bucket: 3, current: 1 mA}, b: {bucket: 3, current: 1 mA}}}",
            "another single",
        ),
        ("wakes: {a: {real_table: a.yaml}}", "imaginary_table"),
        (
            "wakes: {a: {resistance: 1, source_length: 1 mm}}",
            "only with `wake_table`",
        ),
    ] {
        scratch.extending("a.yaml", FULL, text);
        scratch.run(&["check", "a.yaml"]).expect(2, &[cause]);
    }
}
