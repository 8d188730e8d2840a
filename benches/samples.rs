//! Solves 2,000 samples near a threshold with the responses that they share, and again each alone at
//! higher degrees and with no shortcut.
//!
//! `cargo bench --bench samples -- [COUNT]` prints how far the two differ.

mod support;

const RATE: &str = "growth_rate_per_s";

fn main() {
    let count = std::env::args()
        .find_map(|word| word.parse::<u32>().ok())
        .unwrap_or(2000);
    let samples = |refinement: u32| {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let changes = [
            "optimize=null",
            "cavities.hhc.detuning=277 kHz",
            "fill.guards={exponent: 0.4, excess: -0.35}",
            &format!("tolerances.samples={count}"),
            &format!("stability.refinement={refinement}"),
        ];
        let results = support::load("scans/stable-and-robust.yaml", &changes).run(folder.path());
        results
            .and_then(|results| results.table("samples"))
            .expect("the samples")
    };
    let (shared, alone) = (samples(0), samples(3));
    let rows = || 0..shared.rows();
    let miss = |row: usize| (shared.number(RATE, row) - alone.number(RATE, row)).abs();
    let error = |row: usize| shared.number("growth_rate_error_per_s", row);
    let count = |holds: &dyn Fn(usize) -> bool| rows().filter(|&row| holds(row)).count();
    println!(
        "{} of {} samples grow",
        count(&|row| alone.number(RATE, row) > 0.0),
        shared.rows()
    );
    println!(
        "{} rates differ by more than their error, and the most is {:.2} times it",
        count(&|row| miss(row) > error(row)),
        rows().map(|row| miss(row) / error(row)).fold(0.0, f64::max)
    );
    println!(
        "{} verdicts differ outside the error, and {} that grow are called stable",
        count(&|row| shared.number(RATE, row).abs() > error(row)
            && shared.number(RATE, row) * alone.number(RATE, row) < 0.0),
        count(&|row| shared.number("stable", row) == 1.0 && alone.number(RATE, row) > 0.0)
    );
}
