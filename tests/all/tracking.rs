//! `bunchscan track`, against the cases, the equilibrium and `benches/vlasov.py`. These are small versions of
//! `benches/tracking.rs`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use bunchscan::Table;

use crate::support::{
    Outcome, Scratch, TRAINS, as_settings, assert_close, assert_same_table, repository,
};

const QUIET: &str = "tests/data/cases/growth/quiet-loaded-even.yaml";
/// With so short a damping time the beam forgets its start within a few thousand turns.
const STRONG_DAMPING: &str = "stability.damping_time=0.4 ms";

/// Tracks a spec of the repository into `out`, with these options and overrides.
fn track(scratch: &Scratch, spec: &str, options: &str, overrides: &[&str]) -> Outcome {
    let spec = repository(spec);
    let mut arguments = vec![
        "track",
        spec.to_str().unwrap(),
        "--out",
        "out",
        "--overwrite",
    ];
    arguments.extend(options.split_whitespace());
    arguments.extend(as_settings(overrides));
    scratch.run(&arguments)
}

/// The tracked growth rate, frequency and mode number.
fn rate(scratch: &Scratch) -> [f64; 3] {
    let record: serde_json::Value = serde_json::from_str(&scratch.read("out/run.json")).unwrap();
    ["growth_rate_per_s", "frequency_hz", "mode"].map(|name| {
        record["tracking"]["rate"][name]
            .as_f64()
            .unwrap_or(f64::NAN)
    })
}

fn mean(table: &Table, name: &str) -> f64 {
    table.column(name).unwrap().iter().sum::<f64>() / table.rows() as f64
}

/// The tracked bunches must have the equilibrium's mean length to 1%, and each its place to a tenth of that.
#[track_caller]
fn assert_on_the_equilibrium(scratch: &Scratch, what: &str) {
    let [tracked, solved] = ["tracked_bunches", "bunches"].map(|name| scratch.table("out", name));
    let length = mean(&solved, "length_m");
    assert_close(mean(&tracked, "length_m"), length, 0.01 * length, what);
    for row in 0..solved.rows() {
        assert_close(
            tracked.number("centroid_m", row),
            solved.number("centroid_m", row),
            0.1 * length,
            what,
        );
    }
}

#[test]
fn a_quiet_beam_settles_and_is_recorded() {
    let scratch = Scratch::new();
    track(&scratch, QUIET, "--turns 3000 --particles 500", &[]).expect(
        0,
        &[
            "The beam settled",
            "too few",
            "below −35.7 /s",
            "shorter than a damping time",
        ],
    );
    assert_on_the_equilibrium(&scratch, "the quiet case");
    let records = scratch.table("out", "tracking");
    assert!(records.names().eq([
        "turn",
        "time_s",
        "bucket",
        "centroid_m",
        "length_m",
        "energy_spread"
    ]));
    assert_eq!(records.number("turn", records.rows() - 1), 3000.0);
    assert_close(
        mean(&records, "energy_spread"),
        9.43e-4,
        1e-5,
        "the energy spread",
    );
    scratch.run(&["report", "out"]).expect(0, &[]);
    for figure in [
        "tracked-centroids-by-time",
        "tracked-centroids",
        "tracked-profile-first",
    ] {
        assert!(
            scratch
                .read(&format!("out/figures/{figure}.svg"))
                .contains("<svg")
        );
    }
}

/// Nothing of the equilibrium is in such a start, but for the generators' settings.
#[test]
fn gaussian_bunches_find_the_equilibrium() {
    let main = "cavities.main={harmonic: 1, mode: active, detuning: -82.54 kHz, shunt_impedance: 825.9 kOhm, quality_factor: 3486}";
    let gap = "fill={trains: [18], gap: 40, spacing: 16}";
    let alone = ["fill={every: 328}", "ring.current=4 mA"];
    let detuned = "cavities.hhc.detuning=330 kHz";
    for machine in [
        &[main, gap, detuned][..],
        &[
            main,
            gap,
            detuned,
            "cavities.main.feedback={gain: 5, delay: 200 ns}",
        ],
        &[
            "fill={every: 8}",
            "ring.momentum_compaction=-2.11e-4",
            "cavities.hhc.detuning=-330 kHz",
        ],
        &["fill={every: 8}", "cavities.hhc.voltage=150 kV"],
        &[
            alone[0],
            alone[1],
            "cavities.wide={frequency: 4 GHz, shunt_impedance: 1 kOhm, quality_factor: 0.4}",
        ],
        &[
            alone[0],
            "ring.current=1 mA",
            "wakes.all={z_over_n: 0.1, resistance: 300}",
            "wakes.wall={radius: 10 mm, conductivity: 59 MS/m}",
        ],
    ] {
        let scratch = Scratch::new();
        let particles = if machine[0] == alone[0] { 40_000 } else { 3000 };
        let options = format!("--start natural --turns 9000 --particles {particles}");
        track(
            &scratch,
            TRAINS,
            &options,
            &[machine, &[STRONG_DAMPING]].concat(),
        )
        .expect(0, &["The beam settled"]);
        assert_on_the_equilibrium(&scratch, &format!("{machine:?}"));
    }
}

#[test]
fn modes_grow_at_the_rates_of_the_cases() {
    for (case, turns, [expected, frequency, mode]) in [
        ("robinson-loaded-even", 7000, [579.8, 1558.8, 0.0]),
        ("mode-1-trains", 13_000, [985.5, f64::NAN, 1.0]),
        ("feedback-integral-even", 3500, [1293.5, 2737.4, 0.0]),
    ] {
        let scratch = Scratch::new();
        let spec = format!("tests/data/cases/growth/{case}.yaml");
        track(
            &scratch,
            &spec,
            &format!("--turns {turns} --particles 1000"),
            &[],
        )
        .expect(0, &["The beam oscillates"]);
        let found = rate(&scratch);
        assert_close(found[0], expected, 0.1 * expected, case);
        assert!(
            found[2] == mode && (frequency.is_nan() || (found[1] / frequency - 1.0).abs() < 0.01),
            "{case}: {found:?}"
        );
    }
}

/// The centroids of rigid bunches decay faster by each damper's own rate.
#[test]
fn both_dampers_add_their_rates() {
    for damper in ["damper_time", "mode_0_damper_time"] {
        let scratch = Scratch::new();
        let overrides = [
            "cavities.hhc=null",
            "fill={every: 82}",
            &format!("stability={{damping_time: 5 ms, {damper}: 1 ms}}"),
        ];
        track(
            &scratch,
            TRAINS,
            "--turns 4000 --particles 100000",
            &overrides,
        )
        .expect(0, &[]);
        assert_close(rate(&scratch)[0], -1200.0, 120.0, damper);
    }
}

/// `benches/vlasov.py` gives 1015 /s at 2236 Hz for this bunch.
#[test]
fn a_bunch_past_the_microwave_threshold_grows_and_heats() {
    let scratch = Scratch::new();
    scratch.write(
        "a.yaml",
        "ring: {energy: 5 GeV, rf_frequency: 194.5 MHz, harmonic_number: 1398, momentum_compaction: 4.5e-4,
  energy_spread: 7.4e-4, energy_loss: 1.25 MeV, rf_voltage: 6.95 MV, current: 4.62 mA}
cavities:
  wide: {frequency: 5 GHz, shunt_impedance: 7.5 kOhm, quality_factor: 1}
  flat: {harmonic: 3, mode: ideal, voltage: flat_potential}
fill: {every: 1398}
stability: {damping_time: 12 ms}",
    );
    scratch
        .run(&[
            "track",
            "a.yaml",
            "--out",
            "out",
            "--turns",
            "800",
            "--particles",
            "4000000",
        ])
        .expect(0, &["The beam oscillates"]);
    let [found, frequency, _] = rate(&scratch);
    assert_close(found, 1015.0, 101.5, "the rate");
    assert_close(frequency, 2236.0, 45.0, "the frequency");
    assert!(
        scratch
            .table("out", "tracked_bunches")
            .number("energy_spread", 0)
            > 1.02 * 7.4e-4
    );
}

#[test]
fn each_bunch_keeps_the_energy_spread_of_its_scattering() {
    let scratch = Scratch::new();
    let overrides = [
        "fill={trains: 2, gap: 124, spacing: 124, guards: {profile: [8]}}",
        "ring.current=30 mA",
        "stability.damping_time=1 ms",
        "intrabeam.damping_time_z=34 ms",
    ];
    track(
        &scratch,
        "tests/data/cases/intrabeam/no-cavity.yaml",
        "--start natural --turns 2500 --particles 20000",
        &overrides,
    )
    .expect(0, &[]);
    let [tracked, solved] = ["tracked_bunches", "bunches"].map(|name| scratch.table("out", name));
    assert!(solved.number("energy_spread", 0) > 1.05 * solved.number("energy_spread", 1));
    for (row, name) in
        (0..solved.rows()).flat_map(|row| [(row, "energy_spread"), (row, "length_m")])
    {
        assert_close(
            tracked.number(name, row),
            solved.number(name, row),
            0.01 * solved.number(name, row),
            name,
        );
    }
}

#[test]
fn a_short_tracking_gives_no_rate_and_does_not_call_a_growing_beam_settled() {
    for (case, turns) in [("robinson-loaded-trains", 500), ("mode-1-trains", 3000)] {
        let scratch = Scratch::new();
        let spec = format!("tests/data/cases/growth/{case}.yaml");
        let outcome = track(
            &scratch,
            &spec,
            &format!("--turns {turns} --particles 300"),
            &[],
        )
        .expect(0, &["too short"]);
        assert!(
            !outcome.out.contains("settled") && (turns > 500 || rate(&scratch)[0].is_nan()),
            "{}",
            outcome.out
        );
    }
}

#[test]
fn a_beam_without_an_equilibrium_loses_particles() {
    let scratch = Scratch::new();
    let shallow = [
        "fill={every: 82}",
        "cavities.hhc=null",
        "ring.rf_voltage=219 kV",
        STRONG_DAMPING,
    ];
    track(&scratch, TRAINS, "--turns 3000 --particles 2000", &shallow)
        .expect(1, &["--start natural"]);
    track(
        &scratch,
        TRAINS,
        "--turns 3000 --particles 2000 --start natural",
        &shallow,
    )
    .expect(0, &["lost particles"]);
    scratch.run(&["report", "out"]).expect(0, &[]);
}

#[test]
fn a_seed_gives_one_result_on_any_number_of_threads() {
    let records = |options: &str| {
        let scratch = Scratch::new();
        track(
            &scratch,
            QUIET,
            &format!("--turns 60 --particles 40000 {options}"),
            &["fill.every=41"],
        )
        .expect(0, &[]);
        scratch.table("out", "tracking")
    };
    let one = records("--threads 1");
    assert_same_table(&one, &records("--threads 3"));
    assert_ne!(
        one.numbers("length_m"),
        records("--seed 2").numbers("length_m")
    );
}

#[test]
fn a_run_gives_its_best_point_and_is_left_as_it_is() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        QUIET,
        "scan: {cavities.hhc.detuning: [250 kHz, 330 kHz, 350 kHz]}",
    );
    scratch
        .run(&["run", "a.yaml", "--out", "run"])
        .expect(0, &[]);
    let files = || {
        scratch
            .names("run")
            .iter()
            .map(|name| std::fs::read(scratch.path("run").join(name)).ok())
            .collect::<Vec<_>>()
    };
    let before = files();
    let short = ["--turns", "20", "--particles", "100"];
    for (point, folder, detuning) in [
        (&[][..], "run-tracked", 330e3),
        (&["--point", "2"], "run-tracked-2", 350e3),
    ] {
        scratch
            .run(&[&["track", "run"], point, &short].concat())
            .expect(0, &[]);
        assert_eq!(
            scratch.table(folder, "points").number("hhc_detuning_hz", 0),
            detuning
        );
    }
    scratch
        .run(&["track", "run", "--out", "run", "--overwrite"])
        .expect(2, &[]);
    scratch
        .run(&["track", "run", "--point", "3"])
        .expect(2, &["no point 3"]);
    assert!(files() == before);
}

#[test]
fn what_cannot_be_tracked_is_refused_with_its_cause() {
    let scratch = Scratch::new();
    track(&scratch, TRAINS, "", &[]).expect(2, &["damping_time"]);
    track(&scratch, QUIET, "--particles 100000000000", &[]).expect(2, &["memory"]);
    track(&scratch, QUIET, "--turns 0", &[]).expect(2, &["at least 1 turn"]);
    assert!(!scratch.path("out").exists());
}

#[test]
fn an_interruption_keeps_what_has_been_tracked() {
    let scratch = Scratch::new();
    let spec = repository(QUIET);
    let arguments = [
        "track",
        spec.to_str().unwrap(),
        "--out",
        "out",
        "--turns",
        "3000000",
        "--particles",
        "100",
        "--set",
        "fill.every=82",
    ];
    let mut child = scratch
        .command(&arguments)
        .stderr(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    // The warning about the particles comes just before the first turn.
    let mut errors = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(errors.any(|line| line.unwrap().contains("too few")));
    std::thread::sleep(std::time::Duration::from_millis(200));
    // SAFETY: the signal goes to a child that has not been waited for.
    unsafe { libc::kill(child.id() as i32, libc::SIGINT) };
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(scratch.table("out", "tracking").rows() > 0);
    scratch.run(&["show", "out"]).expect(0, &["of 3,000,000"]);
}
