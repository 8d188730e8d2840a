//! The quick version: seeded mutations of the seeds, with no guidance by coverage.

use std::path::Path;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::TARGETS;

const MUTANTS: usize = 20_000;
/// Pieces that mean something to one parser or another.
const TOKENS: [&str; 24] = [
    "\n",
    " ",
    ",",
    ";",
    "\t",
    "\"",
    "#",
    "-",
    "e",
    ".",
    "0",
    "1e308",
    "99999999999999999999",
    "nan",
    "−",
    "µ",
    "[",
    "{",
    "&end",
    "&a",
    "*a",
    "<<: ",
    "@",
    "\u{feff}",
];

fn mutate(bytes: &mut Vec<u8>, random: &mut ChaCha8Rng) {
    let start = random.random_range(0..=bytes.len());
    let end = bytes.len().min(start + random.random_range(0..8));
    let new: Vec<u8> = match random.random_range(0..4) {
        0 => Vec::new(),
        1 => vec![random.random(); end - start],
        2 => bytes[start..end].repeat(random.random_range(2..40)),
        _ => TOKENS[random.random_range(0..TOKENS.len())].into(),
    };
    bytes.splice(start..end, new);
}

#[test]
fn no_mutant_of_a_seed_breaks_its_parser() {
    for (name, target) in TARGETS {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("seeds")
            .join(name);
        let mut paths: Vec<_> = folder
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .collect();
        paths.sort();
        let seeds: Vec<Vec<u8>> = paths
            .iter()
            .map(|path| std::fs::read(path).unwrap())
            .collect();
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut accepted = seeds.iter().filter(|seed| target(seed)).count();
        for mut bytes in seeds.iter().cycle().take(MUTANTS).cloned() {
            for _ in 0..random.random_range(1..4) {
                mutate(&mut bytes, &mut random);
            }
            let outcome = std::panic::catch_unwind(|| target(&bytes));
            accepted +=
                usize::from(outcome.unwrap_or_else(|_| panic!("{name}: {}", bytes.escape_ascii())));
        }
        // Mutants that are all refused, or all accepted, would leave most of a parser untried.
        assert!(
            (MUTANTS / 50..MUTANTS).contains(&accepted),
            "{name}: {accepted} were accepted"
        );
    }
}
