//! Checks that rest on no stored value.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use serde_json::json;

use crate::support::dense::{Dense, window_for};
use crate::support::random::{LIGHT, Random};
use crate::support::{
    FULL, Scratch, TRAINS, assert_close, assert_same_point, converged, load, moves, spec,
};

fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn the_dense_formulation_gives_the_same_bunches() {
    for seed in 0..16 {
        let mut random = Random::new(seed);
        let buckets = random.whole(4, 14);
        let machine = random.plain_machine(buckets, 0.9);
        let bunches = spec(&machine).solve_bunches().unwrap();
        let dense = Dense::new(&machine, window_for(&bunches)).solve();
        for (row, &length) in dense.lengths.iter().enumerate() {
            assert_close(
                bunches.number("length_m", row),
                length,
                2e-5 * length,
                &format!("seed {seed}, length"),
            );
            assert_close(
                bunches.number("centroid_m", row),
                dense.centroids[row],
                2e-5 * length,
                &format!("seed {seed}, centroid"),
            );
            let natural = bunches.number("length_m", row) / bunches.number("lengthening", row);
            assert_close(
                bunches.number("touschek_ratio", row)
                    * dense.squares[row]
                    * 2.0
                    * PI.sqrt()
                    * natural,
                1.0,
                2e-5,
                &format!("seed {seed}, R"),
            );
        }
    }
}

/// A complete fill with a narrow resonator sees only the line `−2 I Rs |F| cos ψ cos(kz + ψ − Φ)`.
#[test]
fn a_complete_fill_has_the_voltage_of_appendix_c() {
    for seed in 0..20 {
        let mut random = Random::new(100 + seed);
        let buckets = random.whole(100, 2000);
        let mut machine = random.plain_machine(buckets, 1.0);
        machine["fill"] = json!({"every": 1});
        let ring = &machine["ring"];
        let cavity = &machine["cavities"]["hhc"];
        let scratch = Scratch::new();
        let profiles = spec(&machine)
            .run(scratch.path("out"))
            .unwrap()
            .table("profiles")
            .unwrap();
        let nodes = profiles.rows() / buckets;
        let [z, density, voltage] = ["z_m", "density_per_m", "voltage_v"]
            .map(|name| &profiles.numbers(name).unwrap()[..nodes]);
        let frequency = number(&ring["rf_frequency"]);
        let main = number(&ring["rf_voltage"]);
        let quality = number(&cavity["quality_factor"]);
        let line = number(&cavity["harmonic"]) * frequency;
        let impedance = number(&cavity["shunt_impedance"]);
        let current = number(&ring["current"]);
        let k = TAU * line / LIGHT;
        let resonance = line + number(&cavity["detuning"]);
        let psi = (quality * (resonance / line - line / resonance)).atan();
        let form: Complex64 = z
            .iter()
            .zip(density)
            .map(|(at, density)| Complex64::cis(k * at) * density * (z[1] - z[0]))
            .sum();
        let phase = (number(&ring["energy_loss"]) / main).asin();
        let phase = if number(&ring["momentum_compaction"]) > 0.0 {
            PI - phase
        } else {
            phase
        };
        // What the other lines add is within one bunch's own kick.
        let kick = TAU * line * impedance / quality * current / frequency;
        for (z, voltage) in z.iter().zip(voltage) {
            let induced = -2.0
                * current
                * impedance
                * form.norm()
                * psi.cos()
                * (k * z + psi - form.arg()).cos();
            assert_close(
                *voltage,
                main * (TAU * frequency / LIGHT * z + phase).sin() + induced,
                kick + 1e-6 * main,
                &format!("seed {seed}"),
            );
        }
    }
}

/// The mean voltage that a bunch sees, found here from the profiles and the wake alone, is the
/// energy loss.
#[test]
fn each_bunch_gains_what_it_radiates() {
    for seed in 0..24 {
        let mut random = Random::new(200 + seed);
        let buckets = if seed == 0 {
            2000
        } else {
            random.log_between(1.0, 2000.0) as usize
        };
        let machine = random.plain_machine(buckets, 0.9);
        let ring = &machine["ring"];
        let cavity = &machine["cavities"]["hhc"];
        let scratch = Scratch::new();
        let results = spec(&machine).run(scratch.path("out")).unwrap();
        let bunches = results.table("bunches").unwrap();
        let profiles = results.table("profiles").unwrap();
        let frequency = number(&ring["rf_frequency"]);
        let main = number(&ring["rf_voltage"]);
        let loss = number(&ring["energy_loss"]);
        let quality = number(&cavity["quality_factor"]);
        let resonance = number(&cavity["harmonic"]) * frequency + number(&cavity["detuning"]);
        let k = TAU * resonance / LIGHT;
        let root = (1.0 - 0.25 / (quality * quality)).sqrt();
        let kappa = k * Complex64::new(0.5 / quality, root);
        let amplitude = TAU * resonance * number(&cavity["shunt_impedance"]) / quality
            * Complex64::new(1.0, -0.5 / (quality * root));
        let nodes = profiles.rows() / bunches.rows();
        let z = &profiles.numbers("z_m").unwrap()[..nodes];
        let mean = |bunch: usize, rate: Complex64| {
            z.iter()
                .zip(&profiles.numbers("density_per_m").unwrap()[bunch * nodes..])
                .map(|(at, density)| (rate * at).exp() * density * (z[1] - z[0]))
                .sum::<Complex64>()
        };
        let charge = number(&ring["current"]) * buckets as f64 / frequency / bunches.rows() as f64;
        let sources: Vec<Complex64> = (0..bunches.rows())
            .map(|bunch| mean(bunch, kappa) * charge * bunches.number("charge_ratio", bunch))
            .collect();
        let phase = if number(&ring["momentum_compaction"]) > 0.0 {
            PI - (loss / main).asin()
        } else {
            (loss / main).asin()
        };
        // Whole turns of the harmonic are left out of the phase per bucket.
        let per_bucket = Complex64::new(
            kappa.re * LIGHT / frequency,
            TAU * (number(&cavity["detuning"]) + resonance * (root - 1.0)) / frequency,
        );
        let bucket = bunches.numbers("bucket").unwrap();
        for bunch in (0..bunches.rows()).step_by(bunches.rows().div_ceil(40)) {
            let behind = |source: usize| {
                (bucket[bunch] - bucket[source] - 1.0).rem_euclid(buckets as f64) + 1.0
            };
            let field = sources
                .iter()
                .enumerate()
                .map(|(index, source)| source * (-per_bucket * behind(index)).exp())
                .sum::<Complex64>()
                / (1.0 - (-per_bucket * buckets as f64).exp());
            let gained = main
                * (Complex64::cis(phase) * mean(bunch, Complex64::I * TAU * frequency / LIGHT)).im
                - (amplitude * (field + 0.5 * sources[bunch]) * mean(bunch, -kappa)).re;
            assert_close(
                gained,
                loss,
                1e-5 * main,
                &format!("seed {seed}, bunch {bunch}"),
            );
        }
    }
}

#[test]
fn rotating_the_fill_rotates_the_result() {
    for seed in 0..30 {
        let mut random = Random::new(300 + seed);
        let buckets = random.log_between(2.0, 2000.0) as usize;
        let mut machine = random.plain_machine(buckets, 0.9);
        let shift = random.whole(1, buckets - 1);
        let before = spec(&machine).solve_bunches().unwrap();
        machine["fill"]["charges"]
            .as_array_mut()
            .unwrap()
            .rotate_right(shift);
        let after = spec(&machine).solve_bunches().unwrap();
        for row in 0..before.rows() {
            let moved = after
                .numbers("bucket")
                .unwrap()
                .iter()
                .position(|&bucket| {
                    bucket == (before.number("bucket", row) + shift as f64) % buckets as f64
                })
                .unwrap();
            for column in ["centroid_m", "length_m"] {
                assert_close(
                    after.number(column, moved),
                    before.number(column, row),
                    2e-5 * before.number("length_m", row),
                    &format!("seed {seed}, {column}"),
                );
            }
        }
    }
}

#[test]
fn without_current_or_impedance_a_bunch_is_gaussian() {
    for assignment in [
        "ring.current=0",
        "cavities.hhc.shunt_impedance=0",
        "cavities=null",
    ] {
        let bunches = load(TRAINS, &[assignment]).solve_bunches().unwrap();
        // The sine's curvature leaves a little skew in a real bucket.
        for (column, gaussian) in [
            ("lengthening", 1.0),
            ("touschek_ratio", 1.0),
            ("flatness", 0.5_f64.sqrt()),
            ("kurtosis", 3.0),
            ("peaks", 1.0),
            ("dip", 0.0),
        ] {
            assert_close(bunches.number(column, 7), gaussian, 1e-3 * gaussian, column);
        }
        assert_close(
            bunches.number("fwhm_m", 7),
            3.5452621e-3 * (8.0 * 2_f64.ln()).sqrt(),
            4e-6,
            "fwhm",
        );
        assert_close(
            bunches.number("well_minimum_m", 7),
            0.0,
            1e-9,
            "well minimum",
        );
    }
}

#[test]
fn a_flat_potential_gives_a_quartic_bunch() {
    let ideal = [
        "ring.energy_loss=0",
        "ring.energy_spread=1e-4",
        "cavities.hhc={harmonic: 3, mode: active, voltage: flat_potential, detuning: 0, \
         shunt_impedance: 0, quality_factor: 1e4}",
    ];
    let bunches = load(FULL, &ideal).solve_bunches().unwrap();
    // For exp(−z⁴): flatness 2^(−1/4), and kurtosis Γ(5/4) Γ(1/4)/Γ(3/4)².
    assert_close(
        bunches.number("flatness", 0),
        2_f64.powf(-0.25),
        1e-3,
        "flatness",
    );
    assert_close(bunches.number("kurtosis", 0), 2.18844, 5e-3, "kurtosis");
}

#[test]
fn peaks_and_dips_match_a_plain_look_at_a_fine_mesh() {
    let scratch = Scratch::new();
    let overrides = ["cavities.hhc.detuning=225 kHz"];
    let bunches = load(TRAINS, &overrides).solve_bunches().unwrap();
    let fine = load(TRAINS, &[overrides[0], "solver.mesh_points=2000"])
        .run(scratch.path("out"))
        .unwrap()
        .table("profiles")
        .unwrap();
    let mut seen = [0; 3];
    for (row, (density, z)) in fine
        .numbers("density_per_m")
        .unwrap()
        .chunks(2000)
        .zip(fine.numbers("z_m").unwrap().chunks(2000))
        .enumerate()
    {
        let maxima: Vec<usize> = (1..1999)
            .filter(|&node| density[node] > density[node - 1] && density[node] >= density[node + 1])
            .collect();
        let first = maxima[0];
        let last = maxima[maxima.len() - 1];
        let top = *maxima
            .iter()
            .max_by(|a, b| density[**a].total_cmp(&density[**b]))
            .unwrap();
        let dip = 1.0
            - density[first..=last]
                .iter()
                .copied()
                .fold(f64::MAX, f64::min)
                / density[first].min(density[last]);
        let above = density
            .iter()
            .rposition(|&value| value > 0.5 * density[top])
            .unwrap()
            - density
                .iter()
                .position(|&value| value > 0.5 * density[top])
                .unwrap();
        assert_eq!(bunches.number("peaks", row), maxima.len() as f64);
        assert_close(bunches.number("dip", row), dip, 2e-5, "dip");
        assert_close(
            bunches.number("well_minimum_m", row),
            z[top],
            z[1] - z[0],
            "well minimum",
        );
        assert_close(
            bunches.number("fwhm_m", row),
            (above + 1) as f64 * (z[1] - z[0]),
            z[1] - z[0],
            "fwhm",
        );
        seen[maxima.len()] += 1;
    }
    assert!(seen[2] > 100);
}

#[test]
fn lifetimes_scale_from_the_reference_with_charge() {
    let spec = load(
        "tests/data/reference/als-u-one-guard.yaml",
        &["ring.touschek={lifetime: 0.5 h, bunch_current: 1 mA}"],
    );
    let natural = 1800.0 * 284.0 / 500.0;
    assert_close(
        spec.solve_bunches().unwrap().number("lifetime_s", 0),
        1.609683 * natural,
        1e-4 * natural,
        "a guard",
    );
    let point = converged(&spec);
    assert_close(
        point.number("lifetime_s_min", 0),
        point.number("lifetime_ratio_min", 0) * natural,
        1e-6,
        "the worst",
    );
    assert_close(
        point.number("lifetime_s", 0),
        point.number("beam_lifetime_ratio", 0) * natural,
        1e-6,
        "the beam",
    );
}

#[test]
fn a_cut_or_coarse_mesh_is_never_converged() {
    for (setting, cause) in [
        ("solver.window=[-21 mm, 21 mm]", "mesh"),
        ("solver.window=[-40 mm, 30 mm]", "cuts"),
        (
            "solver={window: [-150 mm, 150 mm], mesh_points: 24}",
            "mesh",
        ),
        ("solver.max_iterations=2", "iterations"),
    ] {
        let point = load(FULL, &[setting]).solve();
        assert_eq!(point.text("status", 0), Some("stalled"), "{setting}");
        assert!(
            point.text("message", 0).unwrap().contains(cause)
                && point.number("lengthening_mean", 0).is_nan(),
            "{:?}",
            point.text("message", 0)
        );
    }
    assert_same_point(
        &converged(&load(
            FULL,
            &["solver={window: [-70 mm, 70 mm], mesh_points: 201, tolerance: 1e-10}"],
        )),
        &converged(&load(FULL, &[])),
        2e-5,
    );
}

#[test]
fn a_shallow_bucket_is_unbound() {
    for overrides in [
        &["ring.rf_voltage=222 kV", "cavities=null"][..],
        &["ring.rf_voltage=240 kV"],
    ] {
        assert_eq!(
            load(TRAINS, overrides).solve().text("status", 0),
            Some("unbound"),
            "{overrides:?}"
        );
    }
}

/// A quick share of what `cargo bench --bench machines` runs.
#[test]
fn random_machines_end_well_and_keep_still_when_the_mesh_is_doubled() {
    let scratch = Scratch::new();
    let mut solved = 0;
    // The last few have dips that are narrower than a cell of the mesh.
    for seed in (0..150).chain([345, 2137, 3820, 4746, 4931, 5917, 7242, 7608, 7996, 9977]) {
        let path = scratch.write("spec.yaml", Random::new(seed).machine().to_string());
        let Ok(point) = bunchscan::Spec::load(&path, &[]).map(|spec| spec.solve()) else {
            continue;
        };
        assert_ne!(
            point.text("status", 0),
            Some("stalled"),
            "seed {seed}: {:?}",
            point.text("message", 0)
        );
        if point.text("status", 0) == Some("converged") {
            let (size, column) = moves::largest_move(
                (&point, 0),
                (&converged(&load(&path, &["solver.mesh_refinement=2"])), 0),
            );
            assert!(
                size < 1e-4 && point.number("loop_gain", 0).is_finite(),
                "seed {seed}: {column} moves by {size:e}"
            );
            solved += 1;
        }
    }
    assert!(solved > 120);
}
