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

/// The whole question, and what makes it up.
const WHOLE_QUESTION: &str = "scans/stable-and-robust.yaml";
const TWENTY_MODES: &str = "tests/data/cases/speed/twenty-modes-with-gap.yaml";

/// Twelve cavities' modes in place of four, each set moved by 17 kHz from the last, and an even fill.
fn sixty_modes() -> Vec<String> {
    let modes = [
        (535.75e6, 1.67e6, 41e3),
        (920.86e6, 6e5, 106e3),
        (1205.26e6, 4.9e5, 94e3),
        (1508.0e6, 3.4e5, 88e3),
        (1645.01e6, 2.5e5, 24e3),
    ];
    let mode = |index: usize| {
        let (frequency, ohms, quality) = modes[index % 5];
        let frequency = frequency + 17e3 * (index / 5) as f64;
        format!(
            "cavities.c{}m{}={{frequency: {frequency}, shunt_impedance: {ohms}, quality_factor: {quality}}}",
            index / 5,
            index % 5
        )
    };
    (0..60)
        .map(mode)
        .chain(["fill={trains: [324], gap: 0}".into()])
        .collect()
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
            ("a sample with its growth rate", &|| {
                per_point(WHOLE_QUESTION, &["optimize=null"], 1) / 200.0
            }),
            ("20 modes and a gap", &|| per_point(TWENTY_MODES, &[], 1)),
            ("60 modes and an even fill", &|| {
                let modes = sixty_modes();
                per_point(
                    TWENTY_MODES,
                    &modes.iter().map(String::as_str).collect::<Vec<_>>(),
                    1,
                )
            }),
            ("a cavity on resonance", &|| {
                per_point("tests/data/cases/speed/on-resonance.yaml", &[], 1)
            }),
        ],
    );
    // The search is timed only once, since it takes minutes.
    let folder = tempfile::tempdir().expect("a temporary folder");
    let start = std::time::Instant::now();
    let status = support::run_command(WHOLE_QUESTION, &[], 1, folder.path()).status();
    assert!(status.expect("the program").success());
    let seconds = start.elapsed().as_secs_f64();
    println!(
        "the stable and robust optimum: {seconds:.0} s, or {:.0} of pycolleff's points",
        seconds / peer("benchmark", &last, 328)
    );
    let last = load(IMPEDANCE_MODEL, &["cavities.hhc.detuning=55 kHz"]);
    compare(
        "pycolleff on Sirius's impedance model",
        &|| peer("impedance-model", &last, 864),
        &[("whole process", &|| per_point(IMPEDANCE_MODEL, &[], 1))],
    );
}
