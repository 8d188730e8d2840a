//! Slips that still run must be warned of, and right specs must not.

use std::f64::consts::PI;

use crate::support::random::LIGHT;
use crate::support::{FULL, Scratch, TRAINS, assert_close, converged, load, repository};

fn warnings(rest: &str) -> String {
    let scratch = Scratch::new();
    load(scratch.extending("a.yaml", TRAINS, rest), &[])
        .warnings()
        .join("\n")
}

#[test]
fn a_warning_gives_the_key_the_reading_and_the_likely_meaning() {
    for (text, words) in [
        (
            "ring: {current: 500}",
            ["ring.current", "500 A", "`500 mA`"],
        ),
        ("ring: {energy: 2}", ["ring.energy", "2 eV", "`2 GeV`"]),
        (
            "ring: {energy_loss: '217'}",
            ["ring.energy_loss", "217 eV", "`217 keV`"],
        ),
        (
            "ring: {energy_spread: 0.094}",
            ["ring.energy_spread", "0.094", "`0.094 %`"],
        ),
        (
            "ring: {rf_phase: 158}",
            ["ring.rf_phase", "158 rad", "`158 deg`"],
        ),
        (
            "ring: {rf_phase: 21 deg}",
            ["ring.rf_phase", "defocuses", "158.8°"],
        ),
        (
            "stability: {damping_time: 14}",
            ["stability.damping_time", "14 s", "`14 ms`"],
        ),
        (
            "wakes: {a: {radius: 12, conductivity: 59 MS/m}}",
            ["wakes.a.radius", "12 m", "`12 mm`"],
        ),
        (
            "scan: {cavities.hhc.detuning: {from: 240, to: 300, step: 5}}",
            ["scan.cavities.hhc.detuning", "240 Hz", "`240 kHz`"],
        ),
        (
            "scan: {cavities.hhc.detuning: {from: 299 kHz, to: 300 kHz, step: 5}}",
            ["scan.cavities.hhc.detuning", "5 Hz", "`5 kHz`"],
        ),
        (
            "optimize: {maximize: loop_gain, vary: {ring.current: {from: 0.1, to: 500 mA}}}",
            ["optimize.vary.ring.current", "only some", "0.1 A"],
        ),
        (
            "fill: {guards: {profile: [1,5, 1,2]}}",
            ["fill.guards.profile", "[1, 5, 1, 2]", "[1.5, 1.2]"],
        ),
        (
            "scan: {ring.rf_voltage: [1,2 MV]}",
            ["scan.ring.rf_voltage", "comma", "[1.2 MV]"],
        ),
        (
            "cavities: {hhc: {mode: ideal, voltage: 100 kV, phase: 0}}",
            ["cavities.hhc.phase", "ring.rf_phase", "no impedance"],
        ),
        (
            "wakes: {a: {resistance: 100, scale: -1}}",
            ["wakes.a", "gains energy", "scale"],
        ),
    ] {
        let found = warnings(text);
        assert!(
            words.iter().all(|word| found.contains(word)),
            "{text}: {found}"
        );
    }
}

#[test]
fn what_is_meant_passes_in_silence() {
    for text in [
        "ring: {current: 0.5, energy: 2e9}",
        "cavities: {hhc: {shunt_impedance: 1 Ohm}, idle: {harmonic: 1, mode: passive, detuning: \
         -2 MHz, r_over_q: 100, quality_factor: 3000}}",
        "scan: {ring.current: {from: 0, to: 500 mA, points: 3}, metrics.flat_top_threshold: [0,1]}",
        "fill: {trains: [160,160], gap: 4}\nwakes: {a: {z_over_n: 0.2}}",
    ] {
        assert_eq!(warnings(text), "", "{text}");
    }
    assert!(
        load(
            "tests/data/cases/inputs/current-without-unit.yaml",
            &["ring.current=0.5"]
        )
        .warnings()
        .is_empty()
    );
    for entry in ["scans", "scans/machines"]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(repository(folder)).unwrap())
    {
        let path = entry.unwrap().path();
        assert!(
            path.is_dir() || load(&path, &[]).warnings().is_empty(),
            "{path:?}"
        );
    }
}

#[test]
fn every_command_repeats_a_warning() {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", FULL, "cavities: {hhc: {shunt_impedance: 1.39}}");
    let run = scratch
        .run(&["run", "a.yaml", "--out", "out"])
        .expect(0, &[]);
    scratch.run(&["report", "out"]).expect(0, &[]);
    for text in [
        run.err,
        run.out,
        scratch.run(&["check", "a.yaml"]).err,
        scratch.run(&["show", "out"]).out,
        scratch.read("out/report.html"),
    ] {
        assert!(text.contains("1.39 MOhm"), "{text}");
    }
    scratch
        .run(&[
            "check",
            FULL.replace("tests", repository("tests").to_str().unwrap())
                .as_str(),
            "--set",
            "ring.rf_voltage=218 kV",
        ])
        .expect(0, &["warning: none of the points", "leaks"]);
}

fn table(text: &str, units: &str) -> bunchscan::Spec {
    let scratch = Scratch::new();
    load(
        FULL,
        &[
            "cavities=null",
            &format!(
                "wakes.w={{wake_table: {:?}, positive_position: behind, {units}}}",
                scratch.write("w.txt", text)
            ),
        ],
    )
}

#[test]
fn a_header_is_understood_in_its_usual_spellings() {
    for header in [
        "# s [mm]   W [V/pC]",
        "s (mm) W(s) (V/pC)",
        "#\"s / mm\"\t\"W / V/pC\"\n#-----",
        "s_mm W_V_per_pC",
        "% distance in mm, wake in V/pC",
        "s W\nmm V/pC",
        "# sigma = 2 cm\n# s/mm W/V/pC",
    ] {
        let found = |units: &str| {
            table(
                &format!("{header}\n0 1\n10 0\n"),
                &format!("positive_wake: loses, {units}"),
            )
            .warnings()
            .concat()
        };
        assert_eq!(found("position_unit: mm, wake_unit: V/pC"), "", "{header}");
        let both = found("position_unit: cm, wake_unit: kV/pC");
        assert!(
            both.contains("`position_unit: mm`") && both.contains("`wake_unit: V/pC`"),
            "{header}: {both}"
        );
    }
}

/// Bane and Sands's wake of a round pipe, on a logarithmic grid that leaves out zero.
#[test]
fn a_resistive_wall_with_its_sharp_peak_loses_energy() {
    let radius = 0.01;
    let impedance = 376.730_313;
    let short = (2.0 * radius * radius / (impedance * 59e6_f64)).cbrt();
    let wake = |x: f64| {
        let term = |u: f64| u.powi(3) * (-u * u * x).exp() / (u.powi(6) + 8.0) * 0.01;
        let tail: f64 = (-1200..600)
            .map(|node| term((0.01 * f64::from(node)).exp()))
            .sum();
        196.5 * 4.0 * impedance * LIGHT / (PI * radius * radius)
            * ((-x).exp() * (3_f64.sqrt() * x).cos() / 3.0 - 2_f64.sqrt() / PI * tail)
    };
    let text: String = (-700..900)
        .map(|node| (0.01 * f64::from(node)).exp())
        .map(|x| format!("{:e} {:e}\n", x * short, wake(x)))
        .collect();
    let signed = |sign: &str| {
        table(
            &text,
            &format!("position_unit: m, wake_unit: V/C, positive_wake: {sign}"),
        )
    };
    assert!(
        signed("loses").warnings().is_empty()
            && signed("gains")
                .warnings()
                .concat()
                .contains("positive_wake")
    );
    let exact = converged(&load(
        FULL,
        &[
            "cavities=null",
            "wakes.w={radius: 10 mm, conductivity: 59 MS/m}",
        ],
    ))
    .number("centroid_mean_m", 0);
    assert_close(
        converged(&signed("loses")).number("centroid_mean_m", 0),
        exact,
        0.01 * exact.abs(),
        "the centroid",
    );
}

#[test]
fn guards_that_overlap_in_the_middle_of_a_train_are_pointed_out() {
    let said = |changes: &[&str]| load(crate::support::TRAINS, changes).warnings().concat();
    // Each of 20 equal guards has 2/20 of a bunch more.
    let spike = said(&["fill.guards={count: 20, excess: 2}"]);
    assert!(
        spike.contains("overlap") && spike.contains("10%") && spike.contains("at most 12"),
        "{spike}"
    );
    assert!(
        said(&["fill.guards={count: 4}", "scan.fill.guards.count=[4, 13]"])
            .contains("at fill.guards.count = 13")
    );
    assert!(
        said(&["fill.guards={head: {count: 20}, tail: {profile: [2, 2, 2, 2, 2, 2]}}"])
            .contains("overlap")
    );
    for apart in [
        "{count: 12}",
        "{count: 20, excess: 0}",
        "{head: {count: 20}, tail: {count: 5}}",
    ] {
        assert_eq!(said(&[&format!("fill.guards={apart}")]), "");
    }
}
