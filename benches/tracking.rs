//! Tracks the growth cases beside their calculated rates, and times the tracker beside mbtrack2.
//!
//! The argument `rates` or `speed` chooses one part. The speed needs mbtrack2 in the interpreter that `PYTHON` names.

mod support;

use std::path::Path;
use std::process::Stdio;

use serde_json::Value;
use support::{in_turns, load, on_cores};

/// Each case is tracked for so many e-folds of its calculated rate, with so many particles in all.
const E_FOLDS: f64 = 8.0;
const PARTICLES: usize = 600_000;
const CASES: [&str; 12] = [
    "growth/robinson-loaded-even",
    "growth/robinson-loaded-trains",
    "growth/robinson-one-gap",
    "growth/robinson-max-iv",
    "growth/damper-loaded-even",
    "growth/broadband-loaded-even",
    "growth/higher-order-mode-trains",
    "growth/mode-1-trains",
    "growth/mode-1-two-wells",
    "growth/feedback-integral-even",
    "growth/sirius-no-feedback",
    "feedback/large-ring",
];
/// ALS-U with 284 bunches and two cavities, as `tracking_peer.py` has it.
const TIMED: &str = "tests/data/cases/growth/robinson-loaded-trains.yaml";
const TIMED_PARTICLES: usize = 10_000;
const TIMED_TURNS: u64 = 1000;

/// Returns the record of the tracking, and the seconds that the whole process took.
fn track(spec: &str, turns: u64, particles: usize, threads: usize, folder: &Path) -> (Value, f64) {
    let start = std::time::Instant::now();
    let numbers = [
        ("--turns", turns as usize),
        ("--particles", particles),
        ("--threads", threads),
    ];
    let status = on_cores(env!("CARGO_BIN_EXE_bunchscan"), threads)
        .args(["track", spec, "--overwrite", "--out"])
        .arg(folder)
        .args(
            numbers
                .iter()
                .flat_map(|(flag, number)| [flag.to_string(), number.to_string()]),
        )
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status();
    assert!(
        status.expect("the program").success(),
        "{spec} could not be tracked"
    );
    let seconds = start.elapsed().as_secs_f64();
    let record = std::fs::read(folder.join("run.json")).expect("a record");
    (
        serde_json::from_slice::<Value>(&record).expect("JSON")["tracking"].take(),
        seconds,
    )
}

fn rates(folder: &Path) {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    println!("| Case | Calculated rate (/s) | Tracked | Calculated frequency (Hz) | Tracked |");
    for case in CASES {
        let path = format!("tests/data/cases/{case}.yaml");
        let spec = load(&path, &[]);
        let point = spec.solve();
        let bunches = spec.solve_bunches().expect("an equilibrium").rows();
        let [rate, frequency] =
            ["growth_rate_per_s", "growth_frequency_hz"].map(|name| point.number(name, 0));
        // One turn gives the revolution time.
        track(&path, 1, 2, 1, folder);
        let records = bunchscan::Results::open(folder)
            .and_then(|results| results.table("tracking"))
            .expect("records");
        let turn = records.number("time_s", records.rows() - 1);
        let (record, _) = track(
            &path,
            (E_FOLDS / (rate * turn)) as u64,
            PARTICLES / bunches,
            threads,
            folder,
        );
        let [tracked, at] = ["growth_rate_per_s", "frequency_hz"]
            .map(|name| record["rate"][name].as_f64().unwrap_or(f64::NAN));
        println!("| `{case}` | {rate:.0} | {tracked:.0} | {frequency:.0} | {at:.0} |");
    }
}

fn speed(folder: &Path) {
    let ours = |threads: usize| {
        track(TIMED, TIMED_TURNS, TIMED_PARTICLES, threads, folder).1
            / (284 * TIMED_PARTICLES as u64 * TIMED_TURNS) as f64
    };
    let peer = || {
        let output = on_cores(&std::env::var("PYTHON").unwrap_or("python3".into()), 1)
            .args([
                "-B",
                "benches/tracking_peer.py",
                &TIMED_PARTICLES.to_string(),
            ])
            .env("OMP_NUM_THREADS", "1")
            .output()
            .expect("Python");
        let printed = String::from_utf8_lossy(&output.stdout);
        let seconds = printed.lines().last().and_then(|line| line.parse().ok());
        seconds.unwrap_or_else(|| {
            panic!(
                "mbtrack2 failed: {}",
                String::from_utf8_lossy(&output.stderr)
            )
        })
    };
    let least = in_turns(3, &[&|| ours(1), &|| ours(2), &peer]);
    println!(
        "a particle and turn, with {}: {:.2} ns, and {:.0} ns in mbtrack2, which is {:.0} times as long",
        support::instruction_set(),
        1e9 * least[0],
        1e9 * least[2],
        least[2] / least[0]
    );
    println!("two threads: {:.2} times as fast", least[0] / least[1]);
}

fn main() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let is_asked = |part: &str| std::env::args().any(|word| word == part);
    if !is_asked("speed") {
        rates(folder.path());
    }
    if !is_asked("rates") {
        speed(folder.path());
    }
}
