//! Samples under tolerances, against an independent solver, closed forms and points solved alone.

use bunchscan::{Spec, Table};

use crate::support::{
    FULL, Scratch, TRAINS, assert_close, assert_same_table, cases, converged, load,
};

const NOISE: &str =
    "tolerances: {samples: 41, fill_noise: 3 %, errors: {cavities.hhc.detuning: {rms: 2 kHz}}}";

fn run(base: &str, overrides: &[&str]) -> (Table, Table) {
    let scratch = Scratch::new();
    let results = load(base, overrides).run(scratch.path("out")).unwrap();
    (
        results.table("points").unwrap(),
        results.table("samples").unwrap(),
    )
}

fn sorted(table: &Table, name: &str) -> Vec<f64> {
    let mut values: Vec<f64> = table
        .numbers(name)
        .unwrap()
        .iter()
        .copied()
        .filter(|value| !value.is_nan())
        .collect();
    values.sort_by(f64::total_cmp);
    values
}

#[test]
fn every_case_meets_its_head() {
    assert_eq!(cases::run_all("tolerances"), 1);
}

/// Without current the length is in proportion to the energy spread.
#[test]
fn percentiles_have_their_closed_forms() {
    for (size, reach, slack) in [
        ("rms: 10 %", 0.1645, 0.013),
        ("within: 9.43e-5", 0.09, 0.003),
    ] {
        let tolerances = format!(
            "tolerances={{samples: 4000, errors: {{ring.energy_spread: {{{size}}}}}, \
             columns: [length_mean_m]}}"
        );
        let point = converged(&load(FULL, &["ring.current=0", &tolerances]));
        for (ending, expected) in [("p05", 1.0 - reach), ("p95", 1.0 + reach)] {
            let ratio = point.number(&format!("length_mean_m_{ending}"), 0)
                / point.number("length_mean_m", 0);
            assert_close(ratio, expected, slack, size);
        }
    }
}

#[test]
fn a_sample_is_the_point_at_its_draw() {
    let errors = "tolerances={samples: 5, errors: {cavities.hhc.detuning: {within: 1 %}, \
        fill.guards.excess: {rms: 0.1}}}";
    let base = [
        "cavities.hhc.detuning=280 kHz",
        "fill.guards={count: 4, excess: 1}",
    ];
    let (point, samples) = run(TRAINS, &[base[0], base[1], errors]);
    assert_close(
        point.number("loop_gain", 0),
        converged(&load(TRAINS, &base)).number("loop_gain", 0),
        0.0,
        "the nominal gain",
    );
    for row in 0..5 {
        let detuning = format!(
            "cavities.hhc.detuning={}",
            samples.number("drawn_hhc_detuning_hz", row)
        );
        let excess = format!(
            "fill.guards.excess={}",
            samples.number("drawn_guards_excess", row)
        );
        let alone = converged(&load(TRAINS, &[base[1], &detuning, &excess]));
        for name in [
            "lifetime_ratio_min",
            "flatness_min",
            "loop_gain",
            "charge_ratio_max",
        ] {
            assert_close(samples.number(name, row), alone.number(name, 0), 5e-5, name);
        }
    }
}

#[test]
fn failed_samples_count_on_the_bad_side() {
    let errors = "tolerances={samples: 101, errors: {ring.current: {rms: 100 %}}, \
        columns: [centroid_mean_m]}";
    let (point, samples) = run(FULL, &["ring.current=100 mA", errors]);
    let failed = samples
        .numbers("drawn_ring_current_a")
        .unwrap()
        .iter()
        .filter(|&&current| current < 0.0)
        .count();
    assert!((6..40).contains(&failed) && samples.rows() == 101);
    for share in ["converged_share", "low_gain_share"] {
        assert_close(
            point.number(share, 0),
            1.0 - failed as f64 / 101.0,
            1e-12,
            share,
        );
    }
    let lifetimes = sorted(&samples, "lifetime_ratio_min");
    let gains = sorted(&samples, "loop_gain");
    assert_eq!(
        point.number("lifetime_ratio_min_p50", 0),
        lifetimes[50 - failed]
    );
    assert_eq!(point.number("loop_gain_p50", 0), gains[50]);
    for name in [
        "lifetime_ratio_min_p05",
        "loop_gain_p95",
        "centroid_mean_m_p05",
        "centroid_mean_m_p50",
        "centroid_mean_m_p95",
    ] {
        assert!(point.numbers(name).unwrap()[0].is_nan(), "{name}");
    }
}

#[test]
fn noise_keeps_the_current_and_never_takes_a_charge_below_zero() {
    let (point, samples) = run(
        FULL,
        &[
            "cavities.hhc.detuning=400 kHz",
            "tolerances={samples: 20, fill_noise: 90 %}",
        ],
    );
    assert_eq!(point.number("converged_share", 0), 1.0);
    for row in 0..20 {
        assert!((1e-9..1e-3).contains(&samples.number("charge_ratio_min", row)));
        assert_close(
            samples.number("charge_ratio_mean", row),
            1.0,
            1e-12,
            "the mean charge",
        );
    }
}

#[test]
fn growth_rates_get_percentiles_and_a_share() {
    let case = "tests/data/cases/growth/robinson-loaded-even.yaml";
    let (point, samples) = run(
        case,
        &[
            "cavities.hhc.detuning=280 kHz",
            "tolerances={samples: 21, errors: {cavities.hhc.detuning: {within: 25 kHz}}}",
        ],
    );
    let rates = sorted(&samples, "growth_rate_per_s");
    assert!(rates[0] < 0.0 && rates[20] > 0.0);
    assert_eq!(point.number("growth_rate_per_s_p95", 0), rates[19]);
    assert_eq!(
        point.number("stable_share", 0),
        rates.partition_point(|&rate| rate < 0.0) as f64 / 21.0
    );
}

#[test]
fn threads_and_shards_give_the_same_tables() {
    let scratch = Scratch::new();
    scratch.extending("one.yaml", TRAINS, NOISE);
    let scan = "scan: {tolerances.errors.cavities.hhc.detuning.rms: [0 %, 1 %], \
        cavities.hhc.detuning: {from: 260 kHz, to: 300 kHz, points: 9}}";
    scratch.extending("scan.yaml", TRAINS, &format!("{NOISE}\n{scan}"));
    for spec in ["one.yaml", "scan.yaml"] {
        for threads in ["1", "3"] {
            scratch
                .run(&[
                    "run",
                    spec,
                    "--threads",
                    threads,
                    "--out",
                    threads,
                    "--overwrite",
                ])
                .expect(0, &["loop_gain_p95"]);
        }
        scratch.assert_same_results("1", "3");
    }
    for shard in ["0/2", "1/2"] {
        scratch
            .run(&["run", "scan.yaml", "--shard", shard, "--out", "shards"])
            .expect(0, &[]);
    }
    scratch.run(&["merge", "shards"]).expect(0, &[]);
    let points = scratch.table("shards", "points");
    assert_same_table(&points, &scratch.table("1", "points"));
    assert!(points.number("loop_gain_p95", 9) > points.number("loop_gain_p95", 0) + 0.005);
    scratch.run(&["report", "shards"]).expect(0, &[]);
    assert!(
        scratch
            .read("shards/report.html")
            .contains("Tolerances: the samples of point")
    );
    scratch
        .run(&["check", "scan.yaml"])
        .expect(0, &["41 samples for each point"]);
}

#[test]
fn an_optimum_keeps_its_distance_and_is_confirmed_on_fresh_draws() {
    let scratch = Scratch::new();
    let search = "optimize: {maximize: lengthening_mean_p05, \
        vary: {cavities.hhc.detuning: {from: 240 kHz, to: 300 kHz}}, \
        subject_to: {loop_gain_p95: {max: 0.9}}}";
    scratch.extending(
        "a.yaml",
        FULL,
        &format!("fill: {{every: 8}}\n{NOISE}\n{search}"),
    );
    scratch
        .run(&["run", "a.yaml", "--out", "out"])
        .expect(0, &["loop_gain_p95 is 0.900", "with fresh draws"]);
    let optimum = scratch.table("out", "optima");
    let samples = scratch.table("out", "samples");
    assert_close(optimum.number("loop_gain_p95", 0), 0.9, 1e-4, "the limit");
    assert!(optimum.number("loop_gain", 0) < 0.89);
    assert_eq!(
        sorted(&samples, "lengthening_mean")[2],
        optimum.number("lengthening_mean_p05", 0)
    );
    assert_eq!(
        samples.numbers("point").unwrap(),
        [optimum.number("point", 0); 41]
    );
    let fresh = converged(&load(scratch.path("out/best.yaml"), &["tolerances.seed=2"]));
    assert_close(
        optimum.number("loop_gain_p95_fresh", 0),
        fresh.number("loop_gain_p95", 0),
        1e-9,
        "the next seed's",
    );
    assert!(optimum.number("loop_gain_p95_error", 0) > 0.0);
}

#[test]
fn the_report_names_the_error_that_matters_most() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        TRAINS,
        "tolerances: {fill_noise: 0.01 %, \
        errors: {ring.energy_loss: {rms: 1 eV}, cavities.hhc.detuning: {rms: 3 kHz}}}",
    );
    scratch
        .run(&["run", "a.yaml", "--out", "out"])
        .expect(0, &[]);
    scratch.run(&["report", "out"]).expect(0, &[]);
    assert!(
        scratch
            .read("out/report.html")
            .contains("Detuning of hhc</td><td>100%")
    );
    assert!(
        scratch
            .path("out/figures/spread-loop_gain-by-drawn_hhc_detuning_hz.svg")
            .exists()
    );
}

#[test]
fn bad_tolerances_are_refused_with_their_cause() {
    for (tolerances, cause) in [
        (
            "{errors: {ring.current: {rms: -1 mA}}}",
            "ring.current.rms: -0.001 is negative",
        ),
        ("{errors: {ring.current: {rms: 1 kHz}}}", "a current"),
        ("{errors: {ring.current: {}}}", "rms: it is missing"),
        ("{errors: {ring.curent: {rms: 1 mA}}}", "`current`"),
        (
            "{errors: {cavities.hc.detuning: {rms: 1 kHz}}}",
            "there is no `hc`",
        ),
        ("{errors: {ring.rf_phase: {rms: 1 deg}}}", "nominal value"),
        (
            "{errors: {tolerances.seed: {rms: 1}}}",
            "no number of the machine",
        ),
        ("{fill_noise: -1 %}", "negative"),
        ("{fill_noise: 3}", "`3 %`"),
        ("{fill_noise: 1 %, samples: 1e9}", "limit of 100000"),
        ("{fill_noise: 1 %, samples: 0}", "out of range"),
        ("{fill_noise: 1 %, columns: [flatnes_max]}", "flatness_max"),
        ("{samples: 10}", "names no error"),
    ] {
        let error = Spec::load(FULL, &[format!("tolerances={tolerances}")])
            .unwrap_err()
            .to_string();
        assert!(error.contains(cause), "{tolerances}: {error}");
    }
    let doubted = load(FULL, &["tolerances.errors.cavities.hhc.detuning.rms=2"]);
    assert!(
        doubted.warnings()[0].contains("2 kHz"),
        "{:?}",
        doubted.warnings()
    );
}
