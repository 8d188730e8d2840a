//! Several resonators, generators and held voltages.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::support::random::LIGHT;
use crate::support::{FULL, Scratch, TRAINS, assert_close, assert_same_point, converged, load};

const LOADED: &str = "tests/data/reference/loaded-als-u-trains.yaml";

#[test]
fn a_cavity_without_impedance_changes_nothing() {
    for detuning in ["-300 kHz", "300 kHz"] {
        let idle = format!(
            "cavities.idle={{harmonic: 2, detuning: {detuning}, shunt_impedance: 0, \
             quality_factor: 1e4}}"
        );
        assert_same_point(
            &converged(&load(TRAINS, &[&idle])),
            &converged(&load(TRAINS, &[])),
            0.0,
        );
    }
}

#[test]
fn two_halves_and_other_ways_to_write_a_cavity_equal_it() {
    let whole = converged(&load(LOADED, &[]));
    let halves = [
        "cavities.hhc.shunt_impedance=695 kOhm",
        "cavities.twin={harmonic: 3, detuning: 250.2 kHz, shunt_impedance: 695 kOhm, \
         quality_factor: 2e4}",
    ];
    let mains = [
        "cavities.main.shunt_impedance=412.95 kOhm",
        "cavities.twin={harmonic: 1, mode: active, detuning: -82540, \
         shunt_impedance: 412.95 kOhm, quality_factor: 3486}",
    ];
    let ways = [
        &halves[..],
        &mains,
        &["cavities.hhc={count: 2, r_over_q: 34.75}"],
        &["cavities.hhc={coupling: 3, shunt_impedance: 5.56 MOhm, quality_factor: 8e4}"],
    ];
    for overrides in ways {
        let point = converged(&load(LOADED, overrides));
        for column in [
            "lifetime_ratio_min",
            "centroid_spread_m",
            "flatness_min",
            "loop_gain",
        ] {
            assert_close(
                point.number(column, 0) / whole.number(column, 0),
                1.0,
                2e-5,
                &format!("{column} with {overrides:?}"),
            );
        }
    }
}

/// At a fixed R/Q the bunches are smooth in 1/Q, so three lower Q predict the highest.
#[test]
fn a_q_of_a_billion_loses_no_digits() {
    let mesh = "solver={tolerance: 1e-10, mesh_points: 80, window: [-70 mm, 70 mm]}";
    let centroid = |quality: f64| {
        converged(&load(
            TRAINS,
            &[
                mesh,
                &format!("cavities.hhc={{r_over_q: 69.5, quality_factor: {quality}}}"),
            ],
        ))
        .number("centroid_mean_m", 0)
    };
    // The parabola in 1/Q through 1e-8, 5e-9 and 2.5e-9, at 1e-9.
    let predicted = 0.16 * centroid(1e8) - 1.08 * centroid(2e8) + 1.92 * centroid(4e8);
    assert_close(centroid(1e9), predicted, 1e-11, "mean centroid");
}

#[test]
fn a_held_voltage_and_its_detuning_give_the_same_equilibrium() {
    for (base, voltage, volts) in [
        (TRAINS, "170 kV", 170e3),
        (LOADED, "flat_potential", 184.7e3),
        (
            "tests/data/reference/loaded-sirius-gap.yaml",
            "700 kV",
            700e3,
        ),
    ] {
        let held = converged(&load(base, &[&format!("cavities.hhc.voltage={voltage}")]));
        assert_close(
            held.number("hhc_voltage_v", 0),
            volts,
            if voltage == "flat_potential" {
                50.0
            } else {
                1e-5 * volts
            },
            "voltage",
        );
        assert_same_point(
            &converged(&load(
                base,
                &[&format!(
                    "cavities.hhc.detuning={}",
                    held.number("hhc_detuning_hz", 0)
                )],
            )),
            &held,
            2e-5,
        );
    }
}

#[test]
fn a_voltage_out_of_reach_is_invalid_and_names_the_most() {
    // On resonance the bunches shift and lengthen, and induce less than 2 I Rs = 55.6 kV.
    let most = converged(&load(
        FULL,
        &["ring.current=20 mA", "cavities.hhc.detuning=0"],
    ))
    .number("hhc_voltage_v", 0);
    for voltage in ["55.5 kV", "200 kV"] {
        let point = load(
            FULL,
            &[
                "ring.current=20 mA",
                &format!("cavities.hhc.voltage={voltage}"),
            ],
        )
        .solve();
        assert_eq!(point.text("status", 0), Some("invalid"));
        let named: f64 = point
            .text("message", 0)
            .unwrap()
            .split("at most ")
            .nth(1)
            .unwrap()
            .split(' ')
            .next()
            .unwrap()
            .parse()
            .unwrap();
        assert_close(1e3 * named, most, 1e-4 * most, "the most");
    }
}

#[test]
fn an_optimally_detuned_matched_generator_supplies_wall_and_beam_power() {
    // With 1 + P_beam/P_wall as the coupling nothing is reflected: 108.5 kW to the beam, and 40 kW
    // to the walls.
    let main = "cavities={hhc: null, main: \
             {harmonic: 1, mode: active, detuning: optimal, shunt_impedance: 4.5 MOhm, \
             quality_factor: 2e4, coupling: 3.7125}}";
    let point = converged(&load(FULL, &[main]));
    assert_close(point.number("main_power_w", 0), 40e3, 1e-6, "wall power");
    assert_close(
        point.number("main_generator_power_w", 0),
        148.5e3,
        15.0,
        "generator power",
    );
    assert_close(
        point.number("main_detuning_hz", 0),
        -500.417e6 * 0.5 * 225.0 * (1.0 - (217.0_f64 / 600.0).powi(2)).sqrt() / 0.6e6,
        1e-6,
        "detuning",
    );
    let passive = converged(&load(FULL, &[]));
    assert_close(
        passive.number("hhc_power_w", 0),
        passive.number("hhc_voltage_v", 0).powi(2) / 2.78e6,
        1e-6,
        "a passive cavity's power",
    );
}

#[test]
fn an_active_cavity_at_a_passive_ones_voltage_and_phase_needs_no_generator() {
    let scratch = Scratch::new();
    let passive = converged(&load(FULL, &[]));
    let profiles = load(FULL, &[])
        .run(scratch.path("out"))
        .unwrap()
        .table("profiles")
        .unwrap();
    // The beam's line is −V cos(kz + ψ − Φ), with Φ the phase of the form factor.
    let line = 3.0 * 500.417e6;
    let resonance = 3.0 * 500.417e6 + 250.2e3;
    let form: Complex64 = (0..profiles.rows() / 328)
        .map(|row| {
            Complex64::cis(TAU * line / LIGHT * profiles.number("z_m", row))
                * profiles.number("density_per_m", row)
        })
        .sum();
    let phase = (2e4 * (resonance / line - line / resonance)).atan() - form.arg() - TAU / 4.0;
    assert_close(
        load(FULL, &[])
            .solve_bunches()
            .unwrap()
            .number("hhc_phase_rad", 0),
        phase,
        1e-3,
        "the phase that a bunch sees",
    );
    let set = format!(
        "cavities.hhc={{mode: active, voltage: {}, phase: {phase}}}",
        passive.number("hhc_voltage_v", 0)
    );
    let active = converged(&load(FULL, &[&set]));
    assert_close(
        active.number("lengthening_mean", 0),
        passive.number("lengthening_mean", 0),
        2e-5,
        "lengthening",
    );
    assert_close(
        active.number("hhc_generator_power_w", 0),
        0.0,
        1e-4 * passive.number("hhc_power_w", 0),
        "generator power",
    );
}

/// Without a cavity's losses the two signs of the compaction are mirror images.
#[test]
fn negative_momentum_compaction_mirrors_the_bunch() {
    let ideal = "cavities.hhc={mode: active, voltage: flat_potential, shunt_impedance: 0}";
    let [usual, mirrored] = ["2.11e-4", "-2.11e-4"].map(|alpha| {
        load(FULL, &[ideal, &format!("ring.momentum_compaction={alpha}")])
            .solve_bunches()
            .unwrap()
    });
    for (column, sign) in [("length_m", 1.0), ("centroid_m", -1.0), ("skewness", -1.0)] {
        assert_close(
            sign * mirrored.number(column, 0),
            usual.number(column, 0),
            1e-5 * usual.number(column, 0).abs().max(1e-3),
            column,
        );
    }
    let held = converged(&load(
        TRAINS,
        &[
            "ring.momentum_compaction=-2.11e-4",
            "cavities.hhc.voltage=170 kV",
        ],
    ));
    assert!(held.number("hhc_detuning_hz", 0) < 0.0 && held.number("lengthening_mean", 0) > 2.0);
}

#[test]
fn main_cavities_hold_their_own_voltages_and_share_the_rest() {
    let main = |name: &str, keys: &str| {
        format!(
            "cavities.{name}={{harmonic: 1, mode: active, detuning: optimal, shunt_impedance: 400 kOhm, quality_factor: 4000{keys}}}"
        )
    };
    let own = main("a", ", voltage: 100 kV");
    let point = converged(&load(FULL, &[&own, &main("b", "")]));
    let [first, second] = ["a", "b"].map(|name| point.number(&format!("{name}_detuning_hz"), 0));
    assert_close(
        first / second,
        5.0,
        1e-9,
        "the optimal detuning goes as 1/V",
    );
    assert_close(point.number("a_power_w", 0), 1e10 / 8e5, 1e-3, "V²/2R");
    assert_close(point.number("b_voltage_v", 0), 5e5, 1e-3, "the rest");
    assert!(
        load(FULL, &[&own])
            .warnings()
            .concat()
            .contains("leave 500 kV")
    );
    let refusal = bunchscan::Spec::load(FULL, &[main("a", ", voltage: 700 kV")]).unwrap_err();
    assert!(refusal.to_string().contains("more than ring.rf_voltage"));
}
