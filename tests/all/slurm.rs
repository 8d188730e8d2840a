//! `submit`: its script, and with `BUNCHSCAN_TEST_SLURM` set, a real Slurm.

use std::process::Command;
use std::time::{Duration, Instant};

use crate::support::{Outcome, Scratch, TRAINS, wanted};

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

/// Never by default: on a login node it would submit to a cluster that others use.
#[test]
fn a_real_slurm_finishes_what_was_cut_off() {
    if !wanted(
        "a Slurm to test on (BUNCHSCAN_TEST_SLURM)",
        std::env::var_os("BUNCHSCAN_TEST_SLURM").is_some(),
    ) {
        return;
    }
    let scratch = Scratch::new();
    let slurm = |program: &str, arguments: &[&str]| {
        Outcome::from(Command::new(program).args(arguments).output().unwrap())
            .expect(0, &[])
            .out
    };
    let wait_for = |condition: &dyn Fn() -> bool| {
        let start = Instant::now();
        while !condition() {
            assert!(
                start.elapsed() < Duration::from_secs(600),
                "{}",
                slurm("squeue", &[])
            );
            std::thread::sleep(Duration::from_millis(50));
        }
    };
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
