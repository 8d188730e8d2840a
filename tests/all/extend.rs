//! `run --extend` gives the tables of a fresh run, and solves only what is new.

use std::time::Instant;

use crate::resume::start;
use crate::support::random::Random;
use crate::support::{Scratch, TRAINS, moves};

const OLD: &str = "scan:\n  ring.current: [450 mA, 400 mA]\n  cavities.hhc.detuning: {from: 260 \
    kHz, to: 290 kHz, points: 31}";
const NEW: &str = "scan:\n  ring.current: {from: 300 mA, to: 500 mA, step: 50 mA}\n  \
    cavities.hhc.detuning: {from: 255 kHz, to: 300 kHz, step: 0.5 kHz}";

#[track_caller]
pub fn assert_like_fresh(scratch: &Scratch, extended: &str, fresh: &str) {
    assert_eq!(scratch.names(extended), scratch.names(fresh));
    assert_eq!(
        scratch.read(&format!("{extended}/best.yaml")),
        scratch.read(&format!("{fresh}/best.yaml"))
    );
    let [left, right] = [extended, fresh].map(|folder| scratch.table(folder, "points"));
    assert!(left.names().eq(right.names()) && left.numbers("point") == right.numbers("point"));
    for row in 0..left.rows() {
        // Rows of an earlier format lack the columns that came later.
        let later = |name: &&str| {
            name.starts_with("synchrotron_frequency") && left.number(name, row).is_nan()
        };
        let skipped: Vec<&str> = left.names().filter(later).collect();
        assert!(moves::largest_move_but(&skipped, (&left, row), (&right, row)).0 < 2e-5);
    }
    let [left, right] = [extended, fresh].map(|folder| scratch.table(folder, "bunches"));
    assert_eq!(left.numbers("point"), right.numbers("point"));
    assert!((0..left.rows()).all(|row| {
        (left.number("length_m", row) / right.number("length_m", row) - 1.0).abs() < 2e-5
    }));
}

#[test]
fn a_finished_or_an_unfinished_scan_grows() {
    for (more, stored) in [(&[][..], "62 of 455"), (&["--shard", "1/2"], "30 of 455")] {
        let scratch = Scratch::new();
        scratch.extending("a.yaml", TRAINS, OLD);
        scratch
            .run(&[&["run", "a.yaml", "--out", "out"], more].concat())
            .expect(0, &[]);
        scratch.extending("a.yaml", TRAINS, NEW);
        scratch
            .run(&["run", "a.yaml", "--out", "out"])
            .expect(2, &["different spec", "--extend"]);
        for (change, cause) in [
            ("ring.energy=2.1 GeV", "ring.energy: was"),
            ("scan.ring.current=[0.4, 0.5]", "no longer has 450 mA"),
            ("scan.fill.gap=[4]", "scan"),
        ] {
            assert!(
                !scratch
                    .run(&["run", "a.yaml", "--out", "out", "--set", change])
                    .expect(2, &[])
                    .err
                    .contains("--extend")
            );
            scratch
                .run(&["run", "a.yaml", "--out", "out", "--extend", "--set", change])
                .expect(2, &[cause]);
        }
        scratch
            .run(&["run", "a.yaml", "--out", "out", "--extend"])
            .expect(0, &[stored, "455 converged"]);
        scratch
            .run(&["run", "a.yaml", "--out", "out", "--extend"])
            .expect(0, &["already finished"]);
        scratch
            .run(&["run", "a.yaml", "--out", "fresh", "--extend"])
            .expect(0, &[]);
        assert_like_fresh(&scratch, "out", "fresh");
        // The new points start warm from one another, across the stored ones.
        let passes = |folder: &str| {
            scratch
                .table(folder, "points")
                .numbers("iterations")
                .unwrap()
                .iter()
                .sum::<f64>()
        };
        assert!(passes("out") < 1.3 * passes("fresh"));
    }
}

#[test]
fn a_single_point_loses_its_profiles_and_searches_keep_their_optima() {
    let searches = "scan: {optimize.subject_to.loop_gain.max: [0.9]}";
    for (base, rest, wider, more) in [
        (
            TRAINS,
            "scan: {ring.current: [0.4]}",
            "scan.ring.current=[0.3, 0.4]",
            &[][..],
        ),
        (
            "scans/loop-gain-optimum.yaml",
            searches,
            "scan.optimize.subject_to.loop_gain.max=[0.8, 0.9]",
            &[],
        ),
        (
            "scans/loop-gain-optimum.yaml",
            searches,
            "scan.optimize.subject_to.loop_gain.max=[0.8, 0.9]",
            &["--shard", "0/1"],
        ),
    ] {
        let scratch = Scratch::new();
        scratch.extending("a.yaml", base, rest);
        scratch
            .run(&[&["run", "a.yaml", "--out", "out"], more].concat())
            .expect(0, &[]);
        scratch
            .run(&["run", "a.yaml", "--out", "out", "--extend", "--set", wider])
            .expect(0, &["1 of 2"]);
        scratch
            .run(&["run", "a.yaml", "--out", "fresh", "--set", wider])
            .expect(0, &[]);
        if base == TRAINS {
            assert_like_fresh(&scratch, "out", "fresh")
        } else {
            scratch.assert_same_results("out", "fresh")
        }
    }
}

#[test]
fn a_kill_at_any_moment_loses_nothing() {
    let scratch = Scratch::new();
    let mut random = Random::new(3);
    scratch.extending("a.yaml", TRAINS, OLD);
    scratch
        .run(&["run", "a.yaml", "--out", "old"])
        .expect(0, &[]);
    scratch.extending("a.yaml", TRAINS, NEW);
    let clock = Instant::now();
    scratch
        .run(&["run", "a.yaml", "--out", "fresh"])
        .expect(0, &[]);
    let patience = clock.elapsed();
    for round in 0..8 {
        let out = format!("round-{round}");
        scratch.copy_in(&scratch.path("old"), &out);
        for _ in 0..3 {
            let mut child = start(&scratch, &["--out", &out, "--extend"]);
            std::thread::sleep(patience.mul_f64(random.log_between(0.02, 1.0)));
            child.kill().and_then(|()| child.wait()).unwrap();
            let shown = scratch.run(&["show", &out]).expect(0, &[]).out;
            let count = shown
                .lines()
                .find_map(|line| line.split_once(" points: ")?.0.parse::<u64>().ok());
            assert!(count >= Some(62), "{shown}");
        }
        scratch
            .run(&["run", "a.yaml", "--out", &out, "--extend"])
            .expect(0, &[]);
        assert_like_fresh(&scratch, &out, "fresh");
    }
}
