//! Compares the time that `check` estimates for each example with the time that its run takes.
//!
//! `cargo bench --bench estimates` does so on one thread and on two. `-- NAME…` chooses examples.

mod support;

use std::path::{Path, PathBuf};
use std::time::Instant;

use support::{on_cores, run_command};

/// The seconds that `check` estimates, and those that it takes to do so.
fn estimate(spec: &str, threads: usize) -> (f64, f64) {
    let start = Instant::now();
    let output = on_cores(env!("CARGO_BIN_EXE_bunchscan"), threads)
        .args(["check", spec, "--threads", &threads.to_string()])
        .output()
        .expect("the program");
    let taken = start.elapsed().as_secs_f64();
    let text = String::from_utf8_lossy(&output.stdout);
    let (_, rest) = text.split_once("estimated time").expect("an estimate");
    let mut words = rest.split_whitespace();
    let number: f64 = words
        .next()
        .and_then(|word| word.parse().ok())
        .expect("a number");
    let unit = match words.next() {
        Some("ms") => 1e-3,
        Some("s") => 1.0,
        Some("min") => 60.0,
        unit => panic!("no example should take {number} {unit:?}"),
    };
    (number * unit, taken)
}

fn run(spec: &str, threads: usize) -> f64 {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let start = Instant::now();
    let status = run_command(spec, &[], threads, folder.path()).status();
    assert!(status.expect("the program").success(), "{spec} failed");
    start.elapsed().as_secs_f64()
}

fn main() {
    let chosen: Vec<String> = std::env::args()
        .skip(1)
        .filter(|name| !name.starts_with('-'))
        .collect();
    let is_chosen = |path: &Path| {
        path.extension().is_some_and(|ending| ending == "yaml")
            && (chosen.is_empty()
                || chosen
                    .iter()
                    .any(|name| path.with_extension("").ends_with(name)))
    };
    let entries = std::fs::read_dir("scans").expect("the examples");
    let mut specs: Vec<PathBuf> = entries
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| is_chosen(path))
        .collect();
    specs.sort();
    for threads in [1, 2] {
        for spec in specs.iter().map(|path| path.to_string_lossy()) {
            let (estimated, taken) = estimate(&spec, threads);
            let seconds = run(&spec, threads);
            println!(
                "{spec}, --threads {threads}: the estimate is {:.2} times the {seconds:.2} s of the run, and took {taken:.1} s",
                estimated / seconds
            );
        }
    }
}
