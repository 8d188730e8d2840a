//! How the cost of a point changes with threads, bunches and cavities, and what a search costs.

mod support;

use std::path::{Path, PathBuf};

use support::{BENCHMARK, MAIN_CAVITY, per_point, time_run};

/// Ten times the ring: ten times the bunches, each of the same length and in the same voltage.
/// One train is a bucket longer, so that the fill does not repeat.
fn ten_rings() -> Vec<String> {
    let mut trains = [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26].repeat(10);
    trains.swap(0, 1);
    // The first mode of a larger ring lies nearer to the resonance, so its gain is kept alike by a
    // lower R/Q.
    let fixed = [
        "ring.harmonic_number=3280",
        "ring.momentum_compaction=2.11e-5",
        "cavities.hhc.quality_factor=2e5",
        "scan.cavities.hhc.detuning={from: 25 kHz, to: 30 kHz}",
    ];
    fixed
        .map(String::from)
        .into_iter()
        .chain([
            format!("fill.trains={trains:?}"),
            "scan.cavities.hhc.shunt_impedance={points: 10}".into(),
        ])
        .collect()
}

/// Smooth optics round ALS-U.
fn write_lattice(folder: &Path) -> PathBuf {
    let row = |row: i32| {
        let s = 196.5 * f64::from(row) / 9999.0;
        let (sine, cosine) = (0.96 * s).sin_cos();
        format!(
            "{s} {} {} {} {} {} {}\n",
            3.0 + 2.0 * cosine,
            0.96 * sine,
            4.0 - 2.0 * cosine,
            -0.96 * sine,
            0.02 * (1.0 - cosine),
            0.0192 * sine
        )
    };
    let path = folder.join("optics.txt");
    std::fs::write(
        &path,
        format!(
            "s betx alfx bety alfy dx dpx\n{}",
            (0..10_000).map(row).collect::<String>()
        ),
    )
    .expect("a writable folder");
    path
}

fn main() {
    // Taking turns keeps a change in the machine's load out of the ratio.
    let pairs = [(); 3].map(|()| [1, 2].map(|threads| per_point(BENCHMARK, &[], threads)));
    let [one, two] = [0, 1].map(|index| {
        pairs
            .iter()
            .map(|pair| pair[index])
            .fold(f64::MAX, f64::min)
    });
    println!("benchmark scan on one core: {:.1} µs a point", 1e6 * one);
    println!("two threads: {:.2} times as fast", one / two);
    let larger = ten_rings();
    let larger: Vec<&str> = larger.iter().map(String::as_str).collect();
    println!(
        "ten times the bunches: {:.1} times the cost",
        per_point(BENCHMARK, &larger, 1) / one
    );
    println!(
        "main and harmonic cavity: {:.2} times the cost",
        per_point(BENCHMARK, &[MAIN_CAVITY], 1) / one
    );
    let broadband = [
        "cavities.broadband={frequency: 11.5 GHz, shunt_impedance: 1.3 kOhm, quality_factor: 1}",
        "cavities.hhc.shunt_impedance=1.39 MOhm",
    ];
    println!(
        "with a broadband resonator: {:.0} times the cost",
        per_point(BENCHMARK, &broadband, 1) / one
    );
    let folder = tempfile::tempdir().expect("a temporary folder");
    let lattice = format!(
        "ring.touschek={{optics: {:?}, emittance_x: 110 pm, emittance_y: 70 pm, \
         momentum_acceptance: 3 %}}",
        write_lattice(folder.path())
    );
    println!(
        "with a lattice of 10,000 rows: {:.2} times the cost",
        per_point(BENCHMARK, &[&lattice], 1) / one
    );
    let tolerances = [
        "tolerances={samples: 200, fill_noise: 3 %, errors: {cavities.hhc.detuning: {rms: 2 kHz}}}",
        "scan.cavities.hhc.shunt_impedance={points: 3}",
        "scan.fill.guards.exponent=[0.5, 1.7]",
        "scan.cavities.hhc.detuning={points: 11}",
        "output.bunches=false",
    ];
    println!(
        "a sample of the tolerances: {:.2} times the cost",
        per_point(BENCHMARK, &tolerances, 1) / 200.0 / one
    );
    let scan = [
        "stability.damping_time=14 ms",
        "fill.guards=null",
        "scan.fill.guards.exponent=null",
        "scan.cavities.hhc.shunt_impedance=[1.39 MOhm]",
        "scan.cavities.hhc.detuning={points: 51}",
    ];
    println!(
        "growth rates of ten times the bunches: {:.1} times the cost",
        per_point(BENCHMARK, &[&larger[..], &scan].concat(), 1) / per_point(BENCHMARK, &scan, 1)
    );
    let (seconds, evaluations) = time_run("scans/loop-gain-optimum.yaml", &[], 1);
    println!(
        "the optimum under the loop gain: {evaluations} evaluations, in the time of {:.0} points",
        seconds / one
    );
}
