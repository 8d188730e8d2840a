//! What a long scan costs besides solving: memory, commits, the merge and the report. Linux only.

mod support;

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use support::{BENCHMARK, run_command};

struct Usage {
    seconds: f64,
    peak_megabytes: f64,
    /// The processor time of the main thread. In a run on one thread it does all the writing, and
    /// none of the solving.
    writing_seconds: f64,
}

fn measure(command: &mut Command) -> Usage {
    let start = Instant::now();
    #[allow(
        clippy::zombie_processes,
        reason = "wait4 reaps it, and gives its peak memory"
    )]
    let id = command.spawn().expect("the program").id();
    // SAFETY: both structures are plain data that the calls fill in. The first wait leaves the
    // process in place, so that its statistics can still be read.
    let (mut info, mut usage, mut status) =
        unsafe { (std::mem::zeroed(), std::mem::zeroed::<libc::rusage>(), 0) };
    unsafe {
        libc::waitid(
            libc::P_PID,
            id,
            &raw mut info,
            libc::WEXITED | libc::WNOWAIT,
        )
    };
    let seconds = start.elapsed().as_secs_f64();
    let statistics =
        std::fs::read_to_string(format!("/proc/{id}/task/{id}/schedstat")).unwrap_or_default();
    unsafe { libc::wait4(id as libc::pid_t, &raw mut status, 0, &raw mut usage) };
    assert_eq!(status, 0, "{command:?} failed");
    let nanoseconds = statistics
        .split(' ')
        .next()
        .and_then(|word| word.parse().ok())
        .unwrap_or(f64::NAN);
    Usage {
        seconds,
        peak_megabytes: usage.ru_maxrss as f64 / 1e3,
        writing_seconds: nanoseconds / 1e9,
    }
}

fn scan(impedances: usize, threads: usize, folder: &Path) -> Command {
    let axes = [
        ("cavities.hhc.shunt_impedance", impedances),
        ("fill.guards.exponent", 50),
        ("cavities.hhc.detuning", 100),
    ];
    let axes = axes.map(|(path, points)| format!("scan.{path}={{points: {points}}}"));
    run_command(
        BENCHMARK,
        &axes.each_ref().map(String::as_str),
        threads,
        folder,
    )
}

fn main() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let [small, large] =
        [20, 200].map(|impedances| measure(&mut scan(impedances, 2, folder.path())));
    println!(
        "peak memory, merge included: {:.0} MB for 100,000 points and {:.0} MB for 1,000,000",
        small.peak_megabytes, large.peak_megabytes
    );
    // One shard of one commits everything and merges nothing.
    let shard = measure(scan(200, 1, folder.path()).args(["--shard", "0/1"]));
    let command = |name: &str| {
        measure(
            Command::new(env!("CARGO_BIN_EXE_bunchscan"))
                .arg(name)
                .arg(folder.path())
                .stdout(std::process::Stdio::null()),
        )
    };
    let merge = command("merge");
    let report = command("report");
    println!(
        "1,000,000 points on one core: {:.0} s, of which commits take {:.1}%",
        shard.seconds,
        100.0 * shard.writing_seconds / shard.seconds
    );
    let page = std::fs::metadata(folder.path().join("report.html"))
        .expect("a page")
        .len();
    println!(
        "merge: {:.1} s; report: {:.1} s, for a page of {:.1} MB",
        merge.seconds,
        report.seconds,
        page as f64 / 1e6
    );
}
