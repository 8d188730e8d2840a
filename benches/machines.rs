//! Solves seeded random machines from a cold start, and again with the mesh doubled.
//!
//! `cargo bench --bench machines -- [COUNT]` lists those that stall or move. `-- show SEED` prints
//! one as a spec.

#[path = "../tests/all/support/moves.rs"]
mod moves;
#[path = "../tests/all/support/random.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod random;
mod support;

use std::collections::BTreeMap;
use std::path::Path;

use bunchscan::Spec;

/// The tolerance of the reference cases.
const MOST_MOVE: f64 = 1e-4;

/// The status, and how far the metrics move.
fn solve(seed: u64, folder: &Path) -> (String, f64) {
    let path = folder.join(format!("{seed}.yaml"));
    std::fs::write(&path, random::Random::new(seed).machine().to_string())
        .expect("a writable folder");
    let Ok(point) = Spec::load(&path, &[]).map(|spec| spec.solve()) else {
        return ("invalid".into(), 0.0);
    };
    let [status, message] =
        ["status", "message"].map(|column| point.text(column, 0).unwrap_or_default().to_owned());
    if status != "converged" {
        if status == "stalled" {
            println!("seed {seed}: stalled: {message}");
        }
        return (status, 0.0);
    }
    let doubled = Spec::load(&path, &["solver.mesh_refinement=2".into()])
        .expect("the same spec")
        .solve();
    let (size, column) = moves::largest_move((&point, 0), (&doubled, 0));
    if size > MOST_MOVE || !message.is_empty() {
        println!(
            "seed {seed}: {column} moves by {size:.1e} {message} {}",
            doubled.text("message", 0).unwrap_or_default()
        );
    }
    (status, size)
}

fn main() {
    let machine = |seed| random::Random::new(seed).machine();
    let Some(outcomes) = support::for_seeds(10_000, machine, solve) else {
        return;
    };
    let mut counts = BTreeMap::new();
    outcomes
        .iter()
        .for_each(|outcome| *counts.entry(&outcome.0).or_insert(0) += 1);
    println!("{counts:?}");
    println!(
        "largest move with the mesh doubled: {:.1e}",
        outcomes.iter().map(|outcome| outcome.1).fold(0.0, f64::max)
    );
}
