//! `submit`: its script, and with `BUNCHSCAN_TEST_SLURM` set, a real Slurm.

use std::process::Command;
use std::time::{Duration, Instant};

use crate::support::{Outcome, Scratch, TRAINS};

const GRID: &str = "scan: {ring.current: {from: 300 mA, to: 500 mA, points: 64}}";
const AWKWARD: &str = "it's \"$(touch oops)\" 100%j; `x`\\\n#SBATCH --x";

#[test]
fn the_script_quotes_its_paths_and_does_a_shard() {
    let scratch = Scratch::new();
    scratch.extending("a b.yaml", TRAINS, GRID);
    let arguments = [
        "submit",
        "a b.yaml",
        "--out",
        AWKWARD,
        "--shards",
        "4",
        "--cpus",
        "2",
        "--partition",
        "long",
        "--time",
        "1-00:00:00",
        "--account",
        "rf \"group\"",
    ];
    let directives = [
        "#SBATCH --array=0-3\n",
        "#SBATCH --cpus-per-task=2\n",
        "#SBATCH --partition=long\n",
        "#SBATCH --time=1-00:00:00\n",
        "#SBATCH --account=\"rf \\\"group\\\"\"\n",
        "afterany",
    ];
    let script = scratch
        .run(&[&arguments[..], &["--dry-run"]].concat())
        .expect(0, &directives)
        .out;
    assert_eq!(scratch.names(""), ["a b.yaml"]);
    Outcome::from(
        scratch
            .command(&arguments)
            .env("PATH", "")
            .output()
            .unwrap(),
    )
    .expect(1, &["cannot run sbatch"]);
    assert!(
        Command::new("sh")
            .arg(scratch.write("job.sh", script))
            .env("SLURM_ARRAY_TASK_ID", "2")
            .current_dir(scratch.path(""))
            .status()
            .unwrap()
            .success()
    );
    assert!(
        scratch
            .read(&format!("{AWKWARD}/slurm/shard-2.log"))
            .contains("Shard 2/4 is finished")
            && !scratch.path("oops").exists()
    );
    scratch
        .run(&[&arguments[..], &["--dry-run"]].concat())
        .expect(0, &["--array=0,1,3\n"]);
    scratch
        .run(&["submit", "a b.yaml", "--partition", "a\nrm x", "--dry-run"])
        .expect(2, &["line break"]);
}

/// Puts scripts of these names first on the path.
fn with_programs(scratch: &Scratch, arguments: &[&str], programs: &[(&str, &str)]) -> Outcome {
    // A shell writes them, since a file that one of our threads has open cannot be run.
    for (name, body) in programs {
        let mut write = Command::new("sh");
        write.args([
            "-c",
            "mkdir -p bin && printf '#!/bin/sh\\n%s\\n' \"$1\" >bin/$0 && chmod +x bin/$0",
            name,
            body,
        ]);
        assert!(
            write
                .current_dir(scratch.path(""))
                .status()
                .unwrap()
                .success()
        );
    }
    scratch
        .command(arguments)
        .env(
            "PATH",
            format!("{}:/usr/bin:/bin", scratch.path("bin").display()),
        )
        .output()
        .unwrap()
        .into()
}

/// One Slurm on one machine has no second cluster, and kills nothing for its memory.
#[test]
fn the_merge_follows_its_cluster_and_show_knows_slurms_words() {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", TRAINS, GRID);
    let programs = [
        ("sbatch", "echo \"$*\" >>calls; echo '71;west'"),
        ("scontrol", "echo 'MaxArraySize = 1001'"),
        ("squeue", "echo \"$*\" >>calls; echo 'CLUSTER: west'"),
    ];
    for _ in 0..2 {
        with_programs(
            &scratch,
            &[
                "submit", "a.yaml", "--shards", "4", "--mem", "2G", "--", "--qos", "long",
            ],
            &programs,
        )
        .expect(0, &["job array 71"]);
    }
    let queued = [("squeue", "echo 'CLUSTER: west'; echo 71")];
    with_programs(&scratch, &["submit", "a.yaml", "--shards", "4"], &queued)
        .expect(2, &["`scancel --clusters=west 71"]);
    let calls = scratch.read("calls");
    let calls: Vec<&str> = calls.lines().collect();
    assert!(
        calls[0].contains("--qos long")
            && calls[0].contains("--mem=2G")
            && !calls[0].contains("--clusters")
    );
    assert!(
        calls[1].contains("--clusters=west --dependency=afterany:71")
            && calls[2].contains("--jobs=71 --name=bunchscan-a --clusters=west")
    );
    scratch.write(
        "results/a/slurm/shard-1.out",
        "slurmstepd: error: Detected 1 oom_kill event in StepId=71.batch.\n",
    );
    scratch.write(
        "results/a/slurm/shard-2.out",
        "slurmstepd: error: *** JOB 71 ON n1 CANCELLED \
        AT 2026-01-01T00:00:00 DUE TO TIME LIMIT ***\n",
    );
    scratch.run(&["show", "results/a"]).expect(
        0,
        &[
            "Shard 1 ended early: out of memory",
            "Shard 2 ended early: at the time limit",
        ],
    );
    scratch
        .run(&["submit", "a.yaml", "--", "--array=1"])
        .expect(2, &["sets --array itself"]);
    scratch
        .run(&[
            "submit",
            "a.yaml",
            "--dry-run",
            "--time",
            "1",
            "--set",
            "scan.ring.current={points: 1e9}",
        ])
        .expect(0, &["warning: a shard takes", "--time allows 60 s"]);
}

/// On a login node these tests would submit to a cluster that others use, so `--include-ignored`
/// alone is not enough to run them.
fn require_test_cluster() {
    let is_allowed = std::env::var_os("BUNCHSCAN_TEST_SLURM").is_some();
    assert!(
        is_allowed,
        "set BUNCHSCAN_TEST_SLURM to let this test submit jobs"
    );
}

fn slurm(program: &str, arguments: &[&str]) -> String {
    Outcome::from(Command::new(program).args(arguments).output().unwrap())
        .expect(0, &[])
        .out
}

fn wait_for(condition: &dyn Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(
            start.elapsed() < Duration::from_secs(240),
            "{}",
            slurm("squeue", &[])
        );
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// The test's Slurm has a `MaxArraySize` of 4.
#[test]
#[ignore = "needs a Slurm to test on"]
fn a_real_slurm_takes_what_was_typed_and_more_shards_than_an_array_holds() {
    require_test_cluster();
    let scratch = Scratch::new();
    scratch.extending("b.yaml", TRAINS, GRID);
    let arguments = [
        "submit",
        "b.yaml",
        "--shards",
        "6",
        "--partition",
        "test",
        "--time",
        "7",
        "--mem",
        "300M",
        "--",
        "--hold",
        "--comment=a b",
    ];
    let variables = [
        ("SBATCH_ARRAY_INX", "0"),
        ("SBATCH_PARTITION", "nowhere"),
        ("SBATCH_TIMELIMIT", "1"),
        ("SBATCH_OUTPUT", "/dev/null"),
        ("SBATCH_MEM_PER_CPU", "1"),
    ];
    Outcome::from(
        scratch
            .command(&arguments)
            .envs(variables)
            .output()
            .unwrap(),
    )
    .expect(0, &["4 shards of 6", "2 shards of 6"]);
    let queue = |format: &str| {
        slurm(
            "squeue",
            &[
                "--noheader",
                "--array",
                "--name",
                "bunchscan-b",
                "--format",
                format,
            ],
        )
    };
    assert_eq!(queue("%P %l %m %k"), "test 7:00 300M a b\n".repeat(7));
    for more in [&[][..], &["--overwrite"]] {
        scratch
            .run(&[&arguments[..2], more].concat())
            .expect(2, &["already queued"]);
    }
    slurm("scontrol", &["release", "jobname=bunchscan-b"]);
    wait_for(&|| queue("%i").is_empty());
    assert!(
        scratch.table("results/b", "points").rows() == 64
            && scratch.path("results/b/slurm/shard-4+1.out").exists()
    );
}

#[test]
#[ignore = "needs a Slurm to test on"]
fn a_real_slurm_tells_of_its_time_limit() {
    require_test_cluster();
    let scratch = Scratch::new();
    scratch.extending("c.yaml", TRAINS, crate::resume::ENDLESS);
    scratch
        .run(&[
            "submit", "c.yaml", "--out", "100%j", "--shards", "1", "--time", "1",
        ])
        .expect(0, &["warning: a shard takes"]);
    wait_for(&|| slurm("squeue", &["--noheader", "--name", "bunchscan-c"]).is_empty());
    scratch
        .run(&["show", "100%j"])
        .expect(0, &["Shard 0 ended early: at the time limit"]);
}

#[test]
#[ignore = "needs a Slurm to test on"]
fn a_real_slurm_finishes_what_was_cut_off() {
    require_test_cluster();
    let scratch = Scratch::new();
    let is_idle = || slurm("squeue", &["--noheader", "--name", "bunchscan-a"]).is_empty();
    scratch.extending(
        "a.yaml",
        TRAINS,
        "scan:\n  ring.current: {from: 300 mA, to: 500 mA, points: 4000}\n  \
             cavities.hhc.detuning: {from: 260 kHz, to: 300 kHz, points: 100}",
    );
    let arguments = [
        "submit",
        "a.yaml",
        "--out",
        AWKWARD,
        "--shards",
        "3",
        "--partition",
        "test",
        "--time",
        "10:00",
    ];
    let submitted = scratch.run(&arguments).expect(0, &["3 shards of 3"]).out;
    // A cancelled job gets the same signal as one that meets its time limit.
    wait_for(&|| !scratch.names(&format!("{AWKWARD}/parts/points")).is_empty());
    slurm(
        "scancel",
        &[submitted.split(['\n', ' ', ':']).nth(3).unwrap()],
    );
    wait_for(&is_idle);
    assert!(
        scratch
            .read(&format!("{AWKWARD}/slurm/merge.log"))
            .contains("unfinished")
    );
    scratch
        .run(&["show", AWKWARD])
        .expect(0, &["ended early: cancelled"]);
    scratch.run(&arguments).expect(0, &["Submitted job array"]);
    wait_for(&is_idle);
    scratch.run(&arguments).expect(0, &["already finished"]);
    scratch
        .run(&["run", "a.yaml", "--out", "whole"])
        .expect(0, &[]);
    crate::support::assert_same_table(
        &scratch.table(AWKWARD, "points"),
        &scratch.table("whole", "points"),
    );
    scratch
        .run(&["submit", "a.yaml", "--partition", "no such"])
        .expect(1, &["sbatch refused", "partition"]);
}
