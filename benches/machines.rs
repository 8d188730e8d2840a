//! Solves seeded random machines from a cold start, and again with the mesh doubled.
//!
//! `cargo bench --bench machines -- [COUNT]` lists those that stall or move. `-- show SEED` prints
//! one as a spec.

#[path = "../tests/all/support/moves.rs"]
mod moves;
#[path = "../tests/all/support/random.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod random;

use std::collections::BTreeMap;
use std::path::Path;

use bunchscan::Spec;
use rayon::prelude::*;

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
    let arguments: Vec<String> = std::env::args().collect();
    let number = arguments
        .iter()
        .find_map(|argument| argument.parse::<u64>().ok());
    if let (Some(seed), true) = (number, arguments.iter().any(|argument| argument == "show")) {
        return println!("{}", random::Random::new(seed).machine());
    }
    let folder = tempfile::tempdir().expect("a temporary folder");
    let outcomes: Vec<_> = (0..number.unwrap_or(10_000))
        .into_par_iter()
        .map(|seed| solve(seed, folder.path()))
        .collect();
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
