//! Whatever stops a run, the same command finishes it with the same tables.

use std::os::unix::process::CommandExt;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use crate::support::random::Random;
use crate::support::{Outcome, Scratch, TRAINS};

pub const GRID: &str = "scan:\n  ring.current: {from: 300 mA, to: 500 mA, points: 24}\n  \
         cavities.hhc.detuning: {from: 240 kHz, to: 300 kHz, points: 20}";
const SEARCHES: &str = "scan: {optimize.subject_to.loop_gain.max: [0.8, 0.9, 1]}";
/// Far too long to finish during a test.
pub const ENDLESS: &str = "scan:\n  ring.current: {from: 300 mA, to: 500 mA, points: 1000000}\n  \
         cavities.hhc.detuning: {from: 260 kHz, to: 300 kHz, points: 100}";
const RUN: [&str; 4] = ["run", "a.yaml", "--commit-every", "5ms"];

pub fn start(scratch: &Scratch, more: &[&str]) -> Child {
    scratch
        .command(&[&RUN, more].concat())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

pub fn signal(child: &Child, signal: i32) {
    // SAFETY: the process is our child, and has not been reaped.
    unsafe { libc::kill(child.id() as i32, signal) };
}

pub fn wait_for(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(
            start.elapsed() < Duration::from_secs(120),
            "it never happened"
        );
        std::thread::sleep(Duration::from_micros(300));
    }
}

pub fn manifests(scratch: &Scratch, folder: &str) -> Vec<String> {
    scratch
        .names(&format!("{folder}/parts"))
        .into_iter()
        .filter(|name| name.ends_with(".json"))
        .collect()
}

/// A folder with the spec `a.yaml`, and its unbroken run in `whole`.
fn with_whole_run(base: &str, rest: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", base, rest);
    scratch
        .run(&["run", "a.yaml", "--out", "whole"])
        .expect(0, &[]);
    scratch
}

/// Kills runs at seeded moments until they finish, and once during the merge.
fn survives_kills(base: &str, rest: &str) {
    let clock = Instant::now();
    let mut random = Random::new(7);
    let mut kills = 0;
    let scratch = with_whole_run(base, rest);
    let mut patience = clock.elapsed() / 3;
    for round in 0..5 {
        let out = format!("round-{round}");
        loop {
            let mut child = start(
                &scratch,
                &["--out", &out, "--threads", &random.whole(1, 3).to_string()],
            );
            let merging = || {
                scratch
                    .names(&out)
                    .iter()
                    .any(|name| name.contains(".parquet"))
            };
            if round == 0 && !merging() {
                wait_for(|| merging() || child.try_wait().unwrap().is_some());
            } else {
                std::thread::sleep(patience.mul_f64(random.between(0.0, 1.0)));
            }
            child.kill().unwrap();
            if child.wait().unwrap().success() {
                break;
            }
            (kills, patience) = (kills + 1, patience.mul_f64(1.02));
        }
        scratch.assert_same_results(&out, "whole");
    }
    assert!(kills >= 5, "{kills}");
}

#[test]
fn a_scan_survives_being_killed() {
    survives_kills(TRAINS, GRID);
}

#[test]
fn searches_survive_being_killed() {
    survives_kills("scans/loop-gain-optimum.yaml", SEARCHES);
}

#[test]
fn signals_commit_and_say_how_to_resume() {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", TRAINS, ENDLESS);
    for (round, stop) in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP]
        .into_iter()
        .enumerate()
    {
        let before = manifests(&scratch, "results/a").len();
        let mut command = scratch.command(&RUN);
        // SAFETY: `signal` may be called between fork and exec. The tests themselves may run under
        // nohup.
        let child = unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGHUP, libc::SIG_DFL);
                Ok(())
            })
        }
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
        wait_for(|| manifests(&scratch, "results/a").len() > before);
        if round == 0 {
            scratch.run(&["show", "results/a"]).expect(
                0,
                &[
                    "Running",
                    "of 100,000,000 points",
                    "Time left: about",
                    "Best point",
                ],
            );
            scratch
                .run(&["run", "a.yaml"])
                .expect(2, &["already running"]);
            scratch
                .run(&["run", "a.yaml", "--overwrite"])
                .expect(2, &["already running"]);
            scratch
                .run(&["run", "a.yaml", "--shard", "3/4"])
                .expect(2, &["already running"]);
        }
        signal(&child, stop);
        Outcome::from(child.wait_with_output().unwrap()).expect(
            130,
            &[
                "same command",
                if round > 0 { "resuming" } else { "resume" },
            ],
        );
    }
    scratch.run(&["show", "results/a"]).expect(0, &["Stopped"]);
    scratch
        .run(&["export", "results/a"])
        .expect(0, &["not finished", "of 100,000,000 points"]);
}

#[test]
fn a_closed_pipe_loses_nothing() {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", TRAINS, GRID);
    let mut child = scratch
        .command(&RUN)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop((child.stdout.take(), child.stderr.take()));
    assert!(child.wait().unwrap().success());
    assert_eq!(scratch.table("results/a", "points").rows(), 480);
}

#[test]
fn a_full_disk_or_a_bad_folder_is_a_clear_error_and_the_run_resumes() {
    let scratch = with_whole_run(TRAINS, GRID);
    // The first limit stops a commit, and the second the merge.
    for (bytes, interval) in [(20_000, "5ms"), (3_000_000, "0s")] {
        let mut command = scratch.command(&["run", "a.yaml", "--commit-every", interval]);
        // SAFETY: `setrlimit` may be called between fork and exec.
        unsafe {
            command.pre_exec(move || {
                libc::setrlimit(
                    libc::RLIMIT_FSIZE,
                    &libc::rlimit {
                        rlim_cur: bytes,
                        rlim_max: bytes,
                    },
                );
                Ok(())
            })
        };
        Outcome::from(command.output().unwrap())
            .expect(1, &["cannot write", "too large", "resume"]);
    }
    scratch.run(&RUN).expect(0, &["480 of 480"]);
    scratch.assert_same_results("results/a", "whole");
    scratch
        .run(&["run", "a.yaml", "--out", "a.yaml/inside"])
        .expect(1, &["cannot create the folder"]);
}

#[test]
fn damaged_parts_are_computed_again() {
    for (base, rest) in [(TRAINS, GRID), ("scans/loop-gain-optimum.yaml", SEARCHES)] {
        let scratch = with_whole_run(base, rest);
        scratch
            .run(&["run", "a.yaml", "--shard", "0/1", "--commit-every", "0s"])
            .expect(0, &[]);
        let names = scratch.names("results/a/parts/points");
        let part = |index: usize| scratch.path(&format!("results/a/parts/points/{}", names[index]));
        let mut bytes = std::fs::read(part(0)).unwrap();
        bytes[600] ^= 1;
        std::fs::write(part(0), bytes).unwrap();
        std::fs::remove_file(part(names.len() / 2)).unwrap();
        scratch.write(
            &format!(
                "results/a/parts/{}",
                manifests(&scratch, "results/a").pop().unwrap()
            ),
            "{",
        );
        scratch.run(&["merge", "results/a"]).expect(1, &["damaged"]);
        scratch.run(&RUN).expect(0, &["is damaged"]);
        scratch.assert_same_results("results/a", "whole");
    }
}

#[test]
fn merged_shards_equal_the_whole_run() {
    for (base, rest) in [(TRAINS, GRID), ("scans/loop-gain-optimum.yaml", SEARCHES)] {
        let scratch = with_whole_run(base, rest);
        let together =
            ["0/3", "2/3"].map(|shard| start(&scratch, &["--shard", shard, "--overwrite"]));
        together.into_iter().for_each(|child| {
            drop(Outcome::from(child.wait_with_output().unwrap()).expect(0, &[]))
        });
        scratch
            .run(&["merge", "results/a"])
            .expect(1, &["shards, of 3: 1 ("]);
        scratch
            .run(&["show", "results/a"])
            .expect(0, &["Unfinished shards, of 3: 1"]);
        scratch
            .run(&[
                "run",
                "a.yaml",
                "--shard",
                "1/3",
                "--set",
                "ring.energy=2.1 GeV",
            ])
            .expect(2, &["different spec"]);
        scratch
            .run(&[
                "run",
                "a.yaml",
                "--shard",
                "1/3",
                "--set",
                "ring.energy=2.1 GeV",
                "--out",
                "other",
            ])
            .expect(0, &[]);
        let foreign = manifests(&scratch, "other").remove(0);
        scratch.write(
            &format!("results/a/parts/{foreign}"),
            scratch.read(&format!("other/parts/{foreign}")),
        );
        scratch
            .run(&["merge", "results/a"])
            .expect(2, &["mixed specs"]);
        std::fs::remove_file(scratch.path(&format!("results/a/parts/{foreign}"))).unwrap();
        scratch
            .run(&["run", "a.yaml", "--shard", "1/3"])
            .expect(0, &["Shard 1/3 is finished"]);
        scratch
            .run(&["merge", "results/a"])
            .expect(0, &["converged"]);
        scratch.assert_same_results("results/a", "whole");
    }
    Scratch::new()
        .run(&["run", "a.yaml", "--shard", "3/3"])
        .expect(2, &["I/N"]);
}

#[test]
fn a_finished_run_is_left_alone_unless_overwritten() {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", TRAINS, "fill: {file: fill.txt}");
    scratch.write("fill.txt", "1\n".repeat(328));
    for command in [
        &["run", "a.yaml"],
        &["report", "results/a"],
        &["export", "results/a"],
    ] {
        scratch.run(command).expect(0, &[]);
    }
    let record = scratch.read("results/a/run.json");
    scratch
        .run(&["run", "a.yaml"])
        .expect(0, &["already finished"]);
    scratch
        .run(&["run", "a.yaml", "--set", "ring.current=0.4"])
        .expect(
            2,
            &["ring.current: was 500 mA, is now 400 mA", "--overwrite"],
        );
    scratch.write("fill.txt", "1\n0\n".repeat(164));
    scratch
        .run(&["run", "a.yaml"])
        .expect(2, &["fill.file", "fill.txt has changed"]);
    assert_eq!(scratch.read("results/a/run.json"), record);
    scratch
        .run(&["run", "results/a/best.yaml"])
        .expect(0, &["1 converged"]);
    for mine in [
        "notes.txt",
        "mine.parquet",
        "figures/mine.svg",
        "parts/mine.json",
    ] {
        scratch.write(&format!("results/a/{mine}"), "mine");
    }
    scratch
        .run(&[
            "run",
            "a.yaml",
            "--overwrite",
            "--set",
            "output.profiles=false",
        ])
        .expect(0, &[]);
    assert_eq!(
        scratch.names("results/a"),
        [
            "best.yaml",
            "bunches.parquet",
            "figures",
            "inputs",
            "mine.parquet",
            "notes.txt",
            "parts",
            "points.parquet",
            "run.json",
            "spec.yaml"
        ]
    );
    assert_eq!(
        [
            scratch.names("results/a/figures"),
            scratch.names("results/a/parts")
        ],
        [["mine.svg"], ["mine.json"]]
    );
    assert_eq!(scratch.table("results/a", "bunches").rows(), 164);
    scratch.write("results/a/points.parquet", "damaged");
    scratch
        .run(&["run", "a.yaml", "--set", "output.profiles=false"])
        .expect(1, &["points.parquet", "damaged"]);
}

#[test]
fn files_of_others_are_never_overwritten() {
    for name in ["spec.yaml", "points.parquet", "run.json"] {
        let scratch = Scratch::new();
        scratch.extending("a.yaml", TRAINS, "");
        scratch.write(&format!("out/{name}"), "mine");
        for more in [&[][..], &["--overwrite"]] {
            scratch
                .run(&[&["run", "a.yaml", "--out", "out"], more].concat())
                .expect(2, &[name]);
        }
        assert_eq!(
            (scratch.names("out"), scratch.read(&format!("out/{name}"))),
            (vec![name.to_owned()], "mine".into())
        );
    }
}
