//! Finds the growth rates of seeded random machines, and again at a higher degree with twice the
//! samples.
//!
//! `cargo bench --bench growth -- [COUNT]` lists those that get no answer or whose answer moves
//! by more than its error.
//! `-- show SEED` prints one as a spec.

#[path = "../tests/all/support/random.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod random;
mod support;

use std::collections::BTreeMap;
use std::path::Path;

use bunchscan::Spec;

const RATE: &str = "growth_rate_per_s";

fn outcome(seed: u64, folder: &Path) -> &'static str {
    let path = folder.join(format!("{seed}.yaml"));
    let machine = random::Random::new(seed).damped_machine();
    std::fs::write(&path, machine.to_string()).expect("a writable folder");
    let solve = |refinement: usize| {
        Spec::load(&path, &[format!("stability.refinement={refinement}")]).map(|spec| spec.solve())
    };
    let Some(point) = solve(0)
        .ok()
        .filter(|point| point.text("status", 0) == Some("converged"))
    else {
        return "no equilibrium";
    };
    let rate = point.number(RATE, 0);
    if rate.is_nan() {
        println!(
            "seed {seed}: {}",
            point.text("message", 0).unwrap_or_default()
        );
        return "no answer";
    }
    let finer = solve(2).expect("the same spec").number(RATE, 0);
    let error = point.number("growth_rate_error_per_s", 0);
    let stable = point.number("stable", 0) == 1.0;
    let outcome = match ((rate - finer).abs() <= error, (rate < 0.0) == (finer < 0.0)) {
        (true, _) if rate.abs() <= error => return "marginal",
        (true, _) => return if stable { "stable" } else { "growing" },
        _ if finer.is_nan() => "no finer answer",
        (false, true) => "moves",
        (false, false) => "changes its verdict",
    };
    println!(
        "seed {seed}: {outcome}, from {rate:.1} to {finer:.1} /s, with an error of {error:.1}"
    );
    outcome
}

fn main() {
    let machine = |seed| random::Random::new(seed).damped_machine();
    let Some(outcomes) = support::for_seeds(1000, machine, outcome) else {
        return;
    };
    let mut counts = BTreeMap::new();
    outcomes
        .iter()
        .for_each(|outcome| *counts.entry(outcome).or_insert(0) += 1);
    println!("{counts:?}");
}
