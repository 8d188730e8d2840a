//! What the benchmarks share: whole runs of the program on a set number of cores, and seeds.

#![allow(dead_code, reason = "each benchmark uses a part")]

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use bunchscan::{Results, Spec};
use rayon::prelude::*;

pub const BENCHMARK: &str = "tests/data/reference/benchmark.yaml";
/// The main cavity of the `loaded-als-u-trains` reference case.
pub const MAIN_CAVITY: &str = "cavities.main={harmonic: 1, detuning: -82540, shunt_impedance: \
    825900, quality_factor: 3486, mode: active}";
pub const IMPEDANCE_MODEL: &str = "tests/data/cases/speed/impedance-model-with-gap.yaml";
/// Across the threshold of Robinson's instability in ALS-U.
pub const GROWTH_SCAN: [&str; 2] = [
    "scan.cavities.hhc.detuning={from: 250 kHz, to: 300 kHz, points: 101}",
    "output.bunches=false",
];
const REPEATS: usize = 3;

/// A command that is held to so many cores, its writing included, where `taskset` can do that.
pub fn on_cores(program: &str, cores: usize) -> Command {
    let list = format!("0-{}", cores - 1);
    if !Command::new("taskset")
        .args(["-c", &list, "true"])
        .status()
        .is_ok_and(|status| status.success())
    {
        return Command::new(program);
    }
    let mut command = Command::new("taskset");
    command.args(["-c", &list, program]);
    command
}

pub fn run_command(spec: &str, overrides: &[&str], threads: usize, folder: &Path) -> Command {
    let mut command = on_cores(env!("CARGO_BIN_EXE_bunchscan"), threads);
    command
        .args([
            "run",
            spec,
            "--quiet",
            "--overwrite",
            "--threads",
            &threads.to_string(),
            "--out",
        ])
        .arg(folder);
    command
        .args(
            overrides
                .iter()
                .flat_map(|assignment| ["--set", assignment]),
        )
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    command
}

/// The least of a few timings, which is the one that other work on the machine disturbed least.
pub fn fastest(mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    (0..REPEATS).map(time).fold(f64::MAX, f64::min)
}

/// The least of each timing over so many turns. Taking turns keeps a change in the machine's load
/// out of their ratios.
pub fn in_turns(turns: usize, timings: &[&dyn Fn() -> f64]) -> Vec<f64> {
    let mut least = vec![f64::MAX; timings.len()];
    for _ in 0..turns {
        for (least, time) in least.iter_mut().zip(timings) {
            *least = least.min(time());
        }
    }
    least
}

/// The seconds that the whole process takes, and its number of points. Every one must converge.
pub fn time_run(spec: &str, overrides: &[&str], threads: usize) -> (f64, f64) {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let seconds = fastest(|| {
        assert!(
            run_command(spec, overrides, threads, folder.path())
                .status()
                .expect("the program")
                .success()
        )
    });
    let points = Results::open(folder.path())
        .and_then(|results| results.table("points"))
        .expect("results");
    assert!(
        (0..points.rows()).all(|row| points.text("status", row) == Some("converged")),
        "a point of {spec} failed"
    );
    (seconds, points.rows() as f64)
}

pub fn per_point(spec: &str, overrides: &[&str], threads: usize) -> f64 {
    let (seconds, points) = time_run(spec, overrides, threads);
    seconds / points
}

pub fn load(spec: &str, overrides: &[&str]) -> Spec {
    Spec::load(
        spec,
        &overrides
            .iter()
            .map(|&assignment| assignment.into())
            .collect::<Vec<_>>(),
    )
    .expect("a valid spec")
}

/// The widest that this processor has, which the solver takes.
pub fn instruction_set() -> &'static str {
    match pulp::Arch::new() {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(_) => "AVX2",
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V4(_) => "AVX-512",
        #[cfg(target_arch = "aarch64")]
        pulp::Arch::Neon(_) => "NEON",
        _ => "scalar",
    }
}

/// The outcome of each seeded machine, which may write its spec to the folder. The arguments can
/// set their count, or ask with `show SEED` for one machine in place of any outcomes.
pub fn for_seeds<T: Send>(
    count: u64,
    machine: impl Fn(u64) -> serde_json::Value,
    outcome: impl Fn(u64, &Path) -> T + Sync,
) -> Option<Vec<T>> {
    let arguments: Vec<String> = std::env::args().collect();
    let number = arguments.iter().find_map(|word| word.parse::<u64>().ok());
    if let (Some(seed), true) = (number, arguments.iter().any(|word| word == "show")) {
        println!("{}", machine(seed));
        return None;
    }
    let folder = tempfile::tempdir().expect("a temporary folder");
    let seeds = (0..number.unwrap_or(count)).into_par_iter();
    Some(seeds.map(|seed| outcome(seed, folder.path())).collect())
}
