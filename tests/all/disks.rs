//! Disks that are full, fail for a moment, or have no locks; and readers beside a run.

use std::io::{BufRead, BufReader};

use crate::resume::{ENDLESS, GRID, manifests, signal, start, wait_for};
use crate::support::{Outcome, Scratch, TRAINS};

#[test]
fn a_run_that_cannot_fit_is_warned_of_at_its_start() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        TRAINS,
        &format!("{ENDLESS}\noutput: {{profiles: true}}"),
    );
    let mut child = start(&scratch, &["--set", "scan.ring.current={points: 1e8}"]);
    let first = BufReader::new(child.stderr.take().unwrap())
        .lines()
        .next()
        .unwrap()
        .unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(
        first.starts_with("warning") && first.contains("PB of disk space"),
        "{first}"
    );
}

#[test]
fn a_report_and_an_export_do_not_disturb_a_run() {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", TRAINS, ENDLESS);
    let child = start(&scratch, &["--threads", "1"]);
    wait_for(|| !manifests(&scratch, "results/a").is_empty());
    let record = scratch.read("results/a/run.json");
    for command in ["report", "export", "report"] {
        scratch
            .run(&[command, "results/a"])
            .expect(0, &["not finished", "of 100,000,000 points"]);
    }
    scratch.run(&["show", "results/a"]).expect(0, &["Running"]);
    signal(&child, libc::SIGINT);
    Outcome::from(child.wait_with_output().unwrap()).expect(130, &[]);
    assert_eq!(scratch.read("results/a/run.json"), record);
    let page = scratch.read("results/a/report.html");
    assert!(
        page.contains("not finished")
            && page.len() < 5_000_000
            && scratch
                .read("results/a/points.csv")
                .contains("\n100,converged,")
    );
}

#[test]
fn a_part_that_cannot_be_read_is_not_taken_for_damaged() {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", TRAINS, GRID);
    scratch
        .run(&["run", "a.yaml", "--shard", "0/1"])
        .expect(0, &[]);
    let part = format!(
        "results/a/parts/points/{}",
        scratch.names("results/a/parts/points")[0]
    );
    for name in [&part, "results/a/run.json"] {
        // A link to itself fails to open, as a file on a lost server does.
        std::fs::rename(scratch.path(name), scratch.path("kept")).unwrap();
        std::os::unix::fs::symlink(scratch.path(name), scratch.path(name)).unwrap();
        assert!(
            !scratch
                .run(&["run", "a.yaml"])
                .expect(1, &["cannot read"])
                .err
                .contains("damaged")
        );
        std::fs::rename(scratch.path("kept"), scratch.path(name)).unwrap();
    }
    scratch.run(&["run", "a.yaml"]).expect(0, &["480 of 480"]);
}

#[test]
fn ctrl_c_ends_the_wait_for_a_lock() {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", TRAINS, "");
    let file = std::fs::File::create(scratch.write("results/a/parts/lock", "")).unwrap();
    // SAFETY: zeros are a valid `flock`, for the whole file, and the descriptor is open.
    unsafe {
        let mut lock: libc::flock = std::mem::zeroed();
        lock.l_type = libc::F_WRLCK as libc::c_short;
        assert_eq!(
            libc::fcntl(
                std::os::fd::AsRawFd::as_raw_fd(&file),
                libc::F_SETLK,
                &raw mut lock
            ),
            0
        );
    }
    // Its warning shows that its handlers are in place.
    let mut child = start(&scratch, &["--set", "ring.energy=2000"]);
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(lines.next().unwrap().unwrap().starts_with("warning"));
    signal(&child, libc::SIGINT);
    assert!(
        lines
            .next()
            .unwrap()
            .unwrap()
            .contains("waiting for the lock")
    );
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[cfg(target_os = "linux")]
#[test]
fn without_locks_a_run_warns_and_a_shard_refuses() {
    const SHIM: &str = "#define _GNU_SOURCE\n#include <errno.h>\n#include <unistd.h>\n#include \
        <sys/syscall.h>\n\
        int fcntl(int file, int command, long argument) {\n\
        if ((command >= 5 && command <= 7) || (command >= 36 && command <= 38)) { errno = CAUSE; \
        return -1; }\n\
        return syscall(SYS_fcntl, file, command, argument); }\n\
        int fcntl64(int file, int command, long argument) { return fcntl(file, command, \
        argument); }\n";
    for cause in ["ENOLCK", "ENOSYS"] {
        let scratch = Scratch::new();
        scratch.extending("a.yaml", TRAINS, "");
        let mut compiler = std::process::Command::new("cc");
        compiler
            .args(["-shared", "-fPIC", &format!("-DCAUSE={cause}"), "-o"])
            .arg(scratch.path("shim.so"))
            .arg(scratch.write("shim.c", SHIM));
        Outcome::from(compiler.output().unwrap()).expect(0, &[]);
        let run = |more: &[&str]| {
            Outcome::from(
                scratch
                    .command(&[&["run", "a.yaml"], more].concat())
                    .env("LD_PRELOAD", scratch.path("shim.so"))
                    .output()
                    .unwrap(),
            )
        };
        assert!(
            !run(&["--shard", "0/2"])
                .expect(1, &["no POSIX locks"])
                .err
                .contains("another bunchscan")
        );
        run(&[]).expect(0, &["warning: the file system", "1 converged"]);
    }
}
