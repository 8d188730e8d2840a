//! bunchscan beside pycolleff, each on one core.
//!
//! `PYTHON` names an interpreter that can import pycolleff. The default is `python3`.

mod support;

use std::hint::black_box;

use support::{BENCHMARK, GROWTH_SCAN, MAIN_CAVITY, fastest, load, on_cores, per_point};

/// pycolleff's seconds per point.
fn peer() -> f64 {
    let last = load(BENCHMARK, &["cavities.hhc.detuning=300 kHz"]);
    let (bunches, mut charges) = (
        last.solve_bunches().expect("an equilibrium"),
        vec![0.0; 328],
    );
    (0..bunches.rows()).for_each(|row| {
        charges[bunches.number("bucket", row) as usize] = bunches.number("charge_ratio", row)
    });
    let mut command = on_cores(&std::env::var("PYTHON").unwrap_or("python3".into()), 1);
    command
        .args(["benches/peer.py", &format!("{charges:?}")])
        .envs(
            [
                "OMP_NUM_THREADS",
                "OPENBLAS_NUM_THREADS",
                "NUMEXPR_NUM_THREADS",
            ]
            .map(|name| (name, "1")),
        );
    let time = |_| {
        let output = command.output().expect("a Python interpreter");
        let numbers: Vec<f64> = String::from_utf8_lossy(&output.stdout)
            .split_whitespace()
            .filter_map(|word| word.parse().ok())
            .collect();
        let [seconds, length] = numbers[..] else {
            eprintln!(
                "{}\npycolleff did not run; set PYTHON to an interpreter that has it",
                String::from_utf8_lossy(&output.stderr)
            );
            std::process::exit(1)
        };
        assert!(
            (length / last.solve().number("length_mean_m", 0) - 1.0).abs() < 2e-4,
            "the two programs disagree"
        );
        seconds
    };
    (0..3).map(time).fold(f64::MAX, f64::min)
}

fn main() {
    let peer = peer();
    println!("{:44}{:9.1} ms a point", "pycolleff", 1e3 * peer);
    let spec = load(BENCHMARK, &[]);
    let cases = [
        (
            "benchmark scan, whole process",
            per_point(BENCHMARK, &[], 1),
        ),
        (
            "with the main cavity of loaded-als-u-trains",
            per_point(BENCHMARK, &[MAIN_CAVITY], 1),
        ),
        (
            "cold single solve, inside the process",
            fastest(|| (0..500).for_each(|_| drop(black_box(spec.solve())))) / 500.0,
        ),
    ];
    let growth = [
        ("growth rates, even fill", "robinson-loaded-even"),
        ("growth rates, 284 bunches", "robinson-loaded-trains"),
    ]
    .map(|(name, case)| {
        (
            name,
            per_point(
                &format!("tests/data/cases/growth/{case}.yaml"),
                &GROWTH_SCAN,
                1,
            ),
        )
    });
    for (name, seconds) in cases.into_iter().chain(growth) {
        println!(
            "{name:44}{:9.1} µs a point {:7.1} times pycolleff",
            1e6 * seconds,
            peer / seconds
        );
    }
}
