//! Short-range impedance against closed forms, and one form of it against another.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::support::random::LIGHT;
use crate::support::{FULL, Scratch, assert_close, assert_same_point, converged, load};

/// No cavity, no loss and a low frequency make the well a parabola.
const PARABOLA: [&str; 5] = [
    "cavities=null",
    "ring.energy_loss=0",
    "ring.rf_frequency=5 MHz",
    "ring.rf_voltage=60 MV",
    "ring.current=5 mA",
];

/// The natural length, `μ q`, and the profile with this wake.
fn in_a_parabola(wake: &str) -> (f64, f64, Vec<(f64, f64)>) {
    let scratch = Scratch::new();
    let response = 1.0 / (2.11e-4 * 9.43e-4_f64.powi(2) * 2e9 * 328.0 * LIGHT / 5e6);
    let profiles = load(FULL, &[&PARABOLA[..], &[wake]].concat())
        .run(scratch.path("out"))
        .unwrap()
        .table("profiles")
        .unwrap();
    let profile = (0..profiles.rows() / 328)
        .map(|row| {
            (
                profiles.number("z_m", row),
                profiles.number("density_per_m", row),
            )
        })
        .collect();
    (
        (response * 60e6 * TAU * 5e6 / LIGHT).sqrt().recip(),
        response * 5e-3 / 5e6,
        profile,
    )
}

/// Haïssinski's solution: `ρ = e^(−z²/2σ²) / (A + s ∫^z e^(−u²/2σ²) du)`, with `s = μ q R c`.
#[test]
fn a_resistance_gives_its_closed_form() {
    let (length, strength, profile) = in_a_parabola("wakes.r.resistance=60 kOhm");
    let strength = strength * 60e3 * LIGHT;
    assert!(strength > 2.0);
    let gaussian = |z: f64| (-0.5 * (z / length).powi(2)).exp();
    for &(z, density) in &profile {
        let step = (z + 10.0 * length) / 20_000.0;
        let passed: f64 = (0..20_000)
            .map(|node| gaussian(z - (f64::from(node) + 0.5) * step) * step)
            .sum();
        assert_close(
            density,
            gaussian(z) / (strength * (length * TAU.sqrt() / strength.exp_m1() + passed)),
            2e-5 / length,
            "density",
        );
    }
}

/// `ln ρ + μ q L c² ρ + z²/2σ²` is the same everywhere.
#[test]
fn an_inductance_gives_its_closed_form() {
    let (length, strength, profile) = in_a_parabola("wakes.l.inductance=100 uH");
    let invariant = |&(z, density): &(f64, f64)| {
        density.ln() + strength * 100e-6 * LIGHT * LIGHT * density + 0.5 * (z / length).powi(2)
    };
    let middle = profile[profile.len() / 2];
    assert!(strength * 100e-6 * LIGHT * LIGHT * middle.1 > 2.0);
    profile.iter().for_each(|node| {
        assert_close(
            node.1 * (invariant(&middle) - invariant(node)).exp(),
            node.1,
            2e-5 / length,
            "density",
        )
    });
    let z_over_n = format!("wakes.l.z_over_n={}", 20e-9 * TAU * 500.417e6 / 328.0);
    assert_same_point(
        &converged(&load(FULL, &[&z_over_n])),
        &converged(&load(FULL, &["wakes.l.inductance=20 nH"])),
        1e-9,
    );
}

/// A weak wall shifts a Gaussian by its loss factor, `C Γ(3/4) c √(Z0/2σ) / (4π² b σz^(3/2))`.
#[test]
fn a_resistive_wall_has_its_loss_factor() {
    let (length, strength, profile) =
        in_a_parabola("wakes.wall={radius: 10 mm, conductivity: 59 MS/m, length: 20 m}");
    let loss_factor = 20.0 * 1.225_416_702 * LIGHT * (376.730_313 / (2.0 * 59e6_f64)).sqrt()
        / (4.0 * PI * PI * 0.01 * length.powf(1.5));
    let centroid: f64 = profile
        .iter()
        .map(|(z, density)| z * density * (profile[1].0 - profile[0].0))
        .sum();
    assert_close(
        centroid / (-strength * loss_factor * length * length),
        1.0,
        2e-3,
        "centroid",
    );
}

#[test]
fn a_tabulated_resonator_equals_the_resonator() {
    let scratch = Scratch::new();
    let base = ["cavities.hhc.detuning=270 kHz"];
    let k = TAU * 11.5e9 / LIGHT;
    let impedance = 1300.0;
    let resonator = converged(&load(
        FULL,
        &[
            base[0],
            "cavities.bb={frequency: 11.5 GHz, shunt_impedance: 1300, quality_factor: 1}",
        ],
    ));
    let wake = |z: f64| {
        k * LIGHT
            * impedance
            * (-0.5 * k * z).exp()
            * ((0.75_f64.sqrt() * k * z).cos() - (0.75_f64.sqrt() * k * z).sin() / 3_f64.sqrt())
    };
    let spectrum = |f: f64| {
        if f == 0.0 {
            Complex64::ZERO
        } else {
            impedance / Complex64::new(1.0, f / 11.5 - 11.5 / f)
        }
    };
    let lags = || (0..40_000).map(|sample| f64::from(sample) * 4e-6);
    let tables = [
        (
            lags()
                .map(|z| format!("{z} {}\n", wake(z)))
                .collect::<String>(),
            "wake_table",
            "position_unit: m, wake_unit: V/C, positive_position: behind, positive_wake: loses",
        ),
        (
            lags()
                .map(|z| format!("{},{}\n", -1e12 * z / LIGHT, -1e-15 * wake(z)))
                .collect(),
            "wake_table",
            "position_unit: ps, wake_unit: kV/pC, positive_position: ahead, positive_wake: gains",
        ),
        (
            (0..8000)
                .map(|sample| 0.02 * f64::from(sample))
                .map(|f| format!("{f}\t{}\t{}\n", spectrum(f).re, -spectrum(f).im))
                .collect(),
            "impedance_table",
            "frequency_unit: GHz, impedance_unit: Ohm, inductive: negative",
        ),
    ];
    for (text, kind, conventions) in tables {
        let entry = format!(
            "wakes.bb={{{kind}: {:?}, {conventions}}}",
            scratch.write("table.txt", text)
        );
        assert_same_point(
            &converged(&load(FULL, &[base[0], &entry])),
            &resonator,
            2e-5,
        );
    }
}

#[test]
fn more_rows_along_the_same_lines_change_no_table() {
    let scratch = Scratch::new();
    let impedance = [
        [0.0, 0.0, 0.0],
        [4.0, 300.0, 500.0],
        [9.0, 1200.0, -100.0],
        [90.0, 0.0, 0.0],
    ];
    let wake = [
        [0.0, 90.0, 0.0],
        [4.0, 10.0, 0.0],
        [9.0, -30.0, 0.0],
        [900.0, 0.0, 0.0],
    ];
    for (corners, columns, kind) in [
        (
            impedance,
            3,
            "frequency_unit: GHz, impedance_unit: Ohm, inductive: positive, impedance_table",
        ),
        (
            wake,
            2,
            "position_unit: mm, wake_unit: V/pC, positive_position: behind, \
         positive_wake: loses, wake_table",
        ),
    ] {
        let solve = |pieces: usize| {
            let row = |row: usize| {
                let line = (row / pieces).min(2);
                let share = row as f64 / pieces as f64 - line as f64;
                let cells = corners[line].iter().zip(corners[line + 1]).take(columns);
                cells
                    .map(|(low, high)| format!("{} ", low + share * (high - low)))
                    .collect::<String>()
                    + "\n"
            };
            let path = scratch.write("table.txt", (0..=3 * pieces).map(row).collect::<String>());
            converged(&load(FULL, &[&format!("wakes.w={{{kind}: {path:?}}}")]))
        };
        assert_same_point(&solve(1), &solve(2000), 2e-5);
    }
}

#[test]
fn a_wake_ahead_of_its_source_is_the_mirror_of_one_behind() {
    let scratch = Scratch::new();
    let path = scratch.write("wake.txt", "0 0\n5 9000\n30 0\n");
    let solve = |conventions: &str| {
        in_a_parabola(&format!(
            "wakes.w={{wake_table: {path:?}, position_unit: mm, wake_unit: V/pC, scale: \
                 0.1, {conventions}}}"
        ))
        .2
    };
    let centroid = |profile: Vec<(f64, f64)>| {
        profile
            .iter()
            .map(|(z, density)| z * density * (profile[1].0 - profile[0].0))
            .sum::<f64>()
    };
    let (behind, ahead) = (
        centroid(solve("positive_position: behind, positive_wake: loses")),
        centroid(solve("positive_position: ahead, positive_wake: gains")),
    );
    assert!(behind < -1e-3);
    assert_close(ahead, -behind, 1e-7, "centroid");
}

#[test]
fn a_resonator_far_above_the_bunch_spectrum_is_an_inductance() {
    for quality in [0.3, 0.5, 1.0, 5.0] {
        let resonator = format!(
            "cavities.bb={{frequency: 900 GHz, quality_factor: {quality}, shunt_impedance: {}}}",
            2e-9 * TAU * 900e9 * quality
        );
        let [found, expected] = [&resonator, "wakes.l.inductance=2 nH"]
            .map(|wake| converged(&load(FULL, &[wake])).number("length_mean_m", 0));
        assert_close(found / expected, 1.0, 1e-4, &format!("Q = {quality}"));
    }
}

#[test]
fn a_strong_wake_converges_or_says_why_not() {
    assert!(converged(&load(FULL, &["wakes.l.z_over_n=20"])).number("lengthening_mean", 0) > 6.0);
    // With negative compaction an inductance pulls the bunch together, and past a threshold nothing
    // stops it.
    let point = load(
        FULL,
        &[
            "cavities=null",
            "ring.momentum_compaction=-2.11e-4",
            "wakes.l.z_over_n=1",
        ],
    )
    .solve();
    assert_eq!(point.text("status", 0), Some("stalled"));
    assert!(point.text("message", 0).unwrap().contains("of the current"));
}

#[test]
fn an_impedance_table_must_cover_the_bunch_spectrum() {
    let scratch = Scratch::new();
    let entry = format!(
        "wakes.z={{impedance_table: {:?}, frequency_unit: GHz, impedance_unit: Ohm, inductive: \
         positive}}",
        scratch.write("z.txt", "0 100 0\n2 100 0\n")
    );
    let point = load(FULL, &[&entry]).solve();
    assert!(
        point.text("status", 0) == Some("invalid")
            && point
                .text("message", 0)
                .unwrap()
                .contains("extend the table")
    );
}
