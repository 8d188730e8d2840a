//! Runs that releases have stored must go on opening and resuming. These folders are never
//! rewritten.

use crate::support::{Scratch, assert_close, moves, repository};

fn stored(format: u32, name: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.copy_in(
        &repository(&format!("tests/data/format-{format}/{name}")),
        "run",
    );
    scratch
}

#[test]
fn a_finished_run_of_format_1_opens_whole() {
    let scratch = stored(1, "finished");
    let points = scratch.table("run", "points");
    assert_eq!(
        (
            points.rows(),
            scratch.table("run", "bunches").rows(),
            points.text("status", 0)
        ),
        (3, 12, Some("invalid"))
    );
    assert!(
        scratch.table("run", "profiles").rows() > 1000 && points.number("loop_gain", 0).is_nan()
    );
    assert_close(
        points.number("charge_ratio_max", 2),
        1.5,
        1e-12,
        "the heaviest bunch of the stored fill",
    );
    for command in ["show", "export", "report"] {
        scratch.run(&[command, "run"]).expect(0, &[]);
    }
    scratch
        .run(&["run", "run/spec.yaml", "--out", "run"])
        .expect(0, &["already finished"]);
    scratch
        .run(&["run", "run/best.yaml"])
        .expect(0, &["1 converged"]);
}

#[test]
fn finished_runs_of_formats_2_and_3_open_whole() {
    [2, 3].into_iter().for_each(open_finished);
}

fn open_finished(format: u32) {
    let scratch = stored(format, "finished");
    let rows =
        ["points", "bunches", "modes", "samples"].map(|name| scratch.table("run", name).rows());
    assert_eq!(rows, [1, 41, 1, 4]);
    assert_eq!(
        scratch.table("run", "modes").number("growth_rate_per_s", 0),
        scratch
            .table("run", "points")
            .number("growth_rate_per_s", 0)
    );
    scratch
        .run(&["show", "run"])
        .expect(0, &["1 stable", "mode 1"]);
    scratch
        .run(&["run", "run/spec.yaml", "--out", "run"])
        .expect(0, &["already finished"]);
}

const ERROR: &str = "growth_rate_error_per_s";

/// Resumes a stored scan into `run`, and solves it afresh into `whole`.
fn resumed(format: u32, done: usize, count: usize) -> Scratch {
    let scratch = stored(format, "interrupted");
    scratch
        .run(&["show", "run"])
        .expect(0, &[&format!("{done} of {count} points")]);
    scratch
        .run(&["run", "run/spec.yaml", "--out", "run"])
        .expect(
            0,
            &[
                &format!("resuming: {done} of {count}"),
                &format!("{count} converged"),
            ],
        );
    scratch
        .run(&["run", "run/spec.yaml", "--out", "whole"])
        .expect(0, &[]);
    let (resumed, whole) = (
        scratch.table("run", "points"),
        scratch.table("whole", "points"),
    );
    assert_eq!(resumed.numbers("point"), whole.numbers("point"));
    for row in 0..count {
        // A stored row keeps its own estimate of the rate's error, and has no column of a later release.
        let is_stored = row < done;
        let kept = |name: &&str| {
            is_stored && (name.starts_with("synchrotron_frequency") || *name == ERROR)
        };
        let skipped: Vec<&str> = whole.names().filter(kept).collect();
        let (size, column) = moves::largest_move_but(&skipped, (&resumed, row), (&whole, row));
        assert!(size < 2e-5, "{column} of row {row} moves by {size}");
        for name in skipped {
            assert_eq!(
                resumed.number(name, row).is_nan(),
                format < 3 || name != ERROR,
                "{name}"
            );
        }
    }
    scratch
}

#[test]
fn an_interrupted_scan_of_format_1_resumes() {
    let scratch = resumed(1, 16, 32);
    assert_eq!(
        scratch.table("run", "bunches").numbers("point"),
        scratch.table("whole", "bunches").numbers("point")
    );
}

#[test]
fn interrupted_scans_of_formats_2_and_3_resume() {
    for format in [2, 3] {
        let scratch = resumed(format, 8, 24);
        assert_eq!(
            scratch.table("run", "points").numbers("stable_share"),
            scratch.table("whole", "points").numbers("stable_share")
        );
    }
}

#[test]
fn interrupted_searches_of_every_format_resume() {
    [1, 2, 3].into_iter().for_each(resume_search);
}

fn resume_search(format: u32) {
    let scratch = stored(format, "interrupted-search");
    for out in ["run", "whole"] {
        scratch
            .run(&["run", "run/spec.yaml", "--out", out])
            .expect(0, &["Optimum"]);
    }
    let [resumed, whole] =
        ["run", "whole"].map(|out| scratch.table(out, "optima").number("lifetime_ratio_min", 0));
    assert_close(resumed, whole, 1e-4 * whole, "the optimum");
    assert!(
        scratch
            .table("run", "points")
            .numbers("point")
            .unwrap()
            .iter()
            .enumerate()
            .all(|(row, &point)| point == row as f64)
    );
}

#[test]
fn every_stored_run_can_be_reported_exported_and_asked() {
    let names = ["finished", "interrupted", "interrupted-search"];
    for (format, name) in [1, 2, 3]
        .into_iter()
        .flat_map(|format| names.map(|name| (format, name)))
    {
        let scratch = stored(format, name);
        for command in [
            &["report", "run", "--minimize", "loop_gain"][..],
            &["export", "run"],
            &["show", "run", "--maximize", "flatness_min"],
        ] {
            scratch.run(command).expect(0, &[]);
        }
        assert!(
            scratch.read("run/points.csv").contains(",converged,")
                && scratch
                    .read("run/report.html")
                    .contains("lowest beam-loading gain (loop_gain)")
        );
    }
}

#[test]
fn scans_of_format_1_can_be_extended() {
    for (name, wider, stored_points) in [
        (
            "finished",
            "scan.ring.rf_voltage=[100 kV, 550 kV, 575 kV, 600 kV]",
            "3 of 4",
        ),
        (
            "interrupted",
            "scan.cavities.hhc.detuning={points: 63}",
            "16 of 63",
        ),
    ] {
        let scratch = stored(1, name);
        scratch.copy_in(&scratch.path("run"), "old");
        scratch
            .run(&[
                "run",
                "old/spec.yaml",
                "--out",
                "run",
                "--extend",
                "--set",
                wider,
            ])
            .expect(0, &[stored_points]);
        scratch
            .run(&["run", "old/spec.yaml", "--out", "fresh", "--set", wider])
            .expect(0, &[]);
        crate::extend::assert_like_fresh(&scratch, "run", "fresh");
    }
}

#[test]
fn a_later_format_is_refused() {
    let scratch = stored(1, "finished");
    scratch.write(
        "run/run.json",
        scratch
            .read("run/run.json")
            .replace("\"format_version\": 1", "\"format_version\": 99"),
    );
    scratch
        .run(&["show", "run"])
        .expect(2, &["format version 99", "newer"]);
}

const RUN_AGAIN: &str = "should be run again";

#[test]
fn a_finished_run_with_feedback_on_the_carrier_alone_opens_and_asks_to_be_run_again() {
    let scratch = stored(2, "finished-feedback");
    assert_eq!(scratch.table("run", "optima").number("stable", 0), 1.0);
    for command in [
        &["show", "run"][..],
        &["report", "run"],
        &["run", "run/spec.yaml", "--out", "run"],
    ] {
        scratch.run(command).expect(0, &[RUN_AGAIN]);
    }
    assert!(scratch.read("run/report.html").contains(RUN_AGAIN));
    let without_feedback = stored(2, "finished").run(&["show", "run"]);
    assert!(!without_feedback.out.contains(RUN_AGAIN));
}

#[test]
fn its_rows_are_never_joined_by_new_ones() {
    let scratch = stored(2, "interrupted-feedback");
    scratch.write("a.yaml", scratch.read("run/spec.yaml"));
    let before = scratch.read("run/run.json");
    let run = |more: &[&str]| scratch.run(&[&["run", "a.yaml", "--out", "run"], more].concat());
    let wider = [
        "--extend",
        "--set",
        "scan.cavities.main.feedback.gain={points: 47}",
    ];
    for more in [&[][..], &["--shard", "1/3"], &wider] {
        run(more).expect(2, &["cannot be resumed or extended", "--overwrite"]);
    }
    assert_eq!(scratch.read("run/run.json"), before);
    scratch
        .run(&["show", "run"])
        .expect(0, &["8 of 24 points", RUN_AGAIN]);
    let outcome = run(&["--overwrite"]).expect(0, &["24 converged"]);
    assert!(!outcome.out.contains(RUN_AGAIN));
    run(&wider).expect(0, &["47 converged"]);
}
