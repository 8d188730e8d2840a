//! bunchscan beside pycolleff, each on one core.
//!
//! `PYTHON` names an interpreter that can import pycolleff, PyYAML and bunchscan's wheel. The
//! default is `python3`.

mod support;

use std::hint::black_box;

use bunchscan::Spec;
use support::{BENCHMARK, GROWTH_SCAN, IMPEDANCE_MODEL, MAIN_CAVITY};
use support::{fastest, in_turns, load, on_cores, per_point};

/// The seconds per point of a script, which must end at the equilibrium of `last`.
fn script(arguments: &[&str], last: &Spec) -> f64 {
    let mut command = on_cores(&std::env::var("PYTHON").unwrap_or("python3".into()), 1);
    let pools = ["OMP", "OPENBLAS", "NUMEXPR"].map(|name| (format!("{name}_NUM_THREADS"), "1"));
    let output = command.args(arguments).envs(pools).output();
    let output = output.expect("a Python interpreter");
    let numbers: Vec<f64> = String::from_utf8_lossy(&output.stdout)
        .split_whitespace()
        .filter_map(|word| word.parse().ok())
        .collect();
    let [seconds, length] = numbers[..] else {
        eprintln!(
            "{}\n{} did not run; set PYTHON to an interpreter that has its packages",
            String::from_utf8_lossy(&output.stderr),
            arguments[0]
        );
        std::process::exit(1)
    };
    assert!(
        (length / last.solve().number("length_mean_m", 0) - 1.0).abs() < 2e-4,
        "the two programs disagree"
    );
    seconds
}

/// pycolleff's seconds per point of a study in a ring of so many buckets.
fn peer(study: &str, last: &Spec, buckets: usize) -> f64 {
    let bunches = last.solve_bunches().expect("an equilibrium");
    let mut charges = vec![0.0; buckets];
    for row in 0..bunches.rows() {
        charges[bunches.number("bucket", row) as usize] = bunches.number("charge_ratio", row);
    }
    script(&["benches/peer.py", study, &format!("{charges:?}")], last)
}

/// Times the peer and then each case, three times over.
fn compare(title: &str, peer: &dyn Fn() -> f64, cases: &[(&str, &dyn Fn() -> f64)]) {
    let mut timings = vec![peer];
    timings.extend(cases.iter().map(|case| case.1));
    let mut least = in_turns(3, &timings);
    let base = least.remove(0);
    println!("{title:44}{:9.1} ms a point", 1e3 * base);
    for ((name, _), seconds) in cases.iter().zip(least) {
        println!(
            "  {name:42}{:9.1} µs a point {:7.1} times pycolleff",
            1e6 * seconds,
            base / seconds
        );
    }
}

fn main() {
    println!("instruction set: {}", support::instruction_set());
    let spec = load(BENCHMARK, &[]);
    let last = load(BENCHMARK, &["cavities.hhc.detuning=300 kHz"]);
    let cold = || fastest(|| (0..500).for_each(|_| drop(black_box(spec.solve())))) / 500.0;
    let growth = |case: &str| {
        let path = format!("tests/data/cases/growth/robinson-loaded-{case}.yaml");
        per_point(&path, &GROWTH_SCAN, 1)
    };
    compare(
        "pycolleff on the benchmark scan",
        &|| peer("benchmark", &last, 328),
        &[
            ("whole process", &|| per_point(BENCHMARK, &[], 1)),
            ("with the main cavity", &|| {
                per_point(BENCHMARK, &[MAIN_CAVITY], 1)
            }),
            ("cold single solve, inside the process", &cold),
            ("warm loop in Python", &|| {
                script(&["benches/python_loop.py", BENCHMARK], &last)
            }),
            ("growth rates, even fill", &|| growth("even")),
            ("growth rates, 284 bunches", &|| growth("trains")),
        ],
    );
    let last = load(IMPEDANCE_MODEL, &["cavities.hhc.detuning=55 kHz"]);
    compare(
        "pycolleff on Sirius's impedance model",
        &|| peer("impedance-model", &last, 864),
        &[("whole process", &|| per_point(IMPEDANCE_MODEL, &[], 1))],
    );
}
