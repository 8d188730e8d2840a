//! How the cost of a point changes with threads, bunches and cavities, and what a search costs.

mod support;

use std::path::{Path, PathBuf};

use num_complex::Complex64;
use support::{
    BENCHMARK, GROWTH_SCAN, IMPEDANCE_MODEL, MAIN_CAVITY, in_turns, load, per_point, time_run,
};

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

/// One time over another.
fn ratio(time: impl Fn() -> f64, base: impl Fn() -> f64) -> f64 {
    let least = in_turns(2, &[&time, &base]);
    least[0] / least[1]
}

fn plain() -> f64 {
    per_point(BENCHMARK, &[], 1)
}

/// Of a point of the benchmark scan with these changes, over one without.
fn cost(changes: &[&str]) -> f64 {
    ratio(|| per_point(BENCHMARK, changes, 1), plain)
}

/// The wake of the broadband resonator, in so many rows.
fn wake_table(folder: &Path, rows: i32) -> String {
    let decay = 120.5;
    let turn = 208.7;
    let row = |row: i32| {
        let lag = 0.15 * f64::from(row) / f64::from(rows);
        format!(
            "{lag} {}\n",
            93.9 * (-decay * lag).exp() * ((turn * lag).cos() - decay / turn * (turn * lag).sin())
        )
    };
    let path = folder.join(format!("wake-{rows}.txt"));
    std::fs::write(&path, (0..rows).map(row).collect::<String>()).expect("a writable folder");
    format!(
        "wakes.table={{wake_table: {path:?}, position_unit: m, wake_unit: V/pC, \
         positive_position: behind, positive_wake: loses}}"
    )
}

/// Its impedance.
fn impedance_table(folder: &Path) -> String {
    let row = |row: i32| {
        let frequency = 0.05 * f64::from(row);
        let resistance = Complex64::new(11.5 * frequency, 0.0);
        let value =
            1300.0 * resistance / (resistance + Complex64::I * (frequency.powi(2) - 11.5 * 11.5));
        format!("{frequency} {} {}\n", value.re, value.im)
    };
    let path = folder.join("impedance.txt");
    std::fs::write(&path, (0..4000).map(row).collect::<String>()).expect("a writable folder");
    format!(
        "wakes.table={{impedance_table: {path:?}, frequency_unit: GHz, impedance_unit: Ohm, \
         inductive: positive}}"
    )
}

fn wakes(folder: &Path) {
    let broadband = |ohms: i32| {
        format!(
            "cavities.broadband={{frequency: 11.5 GHz, shunt_impedance: {ohms}, quality_factor: 1}}"
        )
    };
    for (name, wake) in [
        ("a broadband resonator", broadband(1300)),
        ("its wake in 1,500 rows", wake_table(folder, 1500)),
        ("its wake in 30,000 rows", wake_table(folder, 30_000)),
        ("its impedance in 4,000 rows", impedance_table(folder)),
        ("a resonator four times as strong", broadband(5200)),
    ] {
        let cost = cost(&[&wake, "scan.cavities.hhc.shunt_impedance={points: 4}"]);
        println!("with {name}: {cost:.1} times the cost");
    }
    let without: Vec<String> = (0..12)
        .map(|index| format!("cavities.b{index}=null"))
        .collect();
    for points in [21, 401] {
        let scan = format!("scan.cavities.hhc.detuning={{points: {points}}}");
        let bare: Vec<&str> = without.iter().chain([&scan]).map(String::as_str).collect();
        let ratio = ratio(
            || per_point(IMPEDANCE_MODEL, &[&scan], 1),
            || per_point(IMPEDANCE_MODEL, &bare, 1),
        );
        println!(
            "Sirius's impedance model, over {points} points: {ratio:.1} times the cost without it"
        );
    }
}

/// A slow loop with an integrator, and a direct loop that reshapes the transient.
fn feedback() {
    for settings in [
        "{gain: 0.5, delay: 1 us, integral_time: 10 us}",
        "{gain: 10, delay: 200 ns}",
    ] {
        let closed = format!("cavities.main.feedback={settings}");
        let cost = |spec: &str, changes: &[&str]| {
            ratio(
                || per_point(spec, &[changes, &[&closed]].concat(), 1),
                || per_point(spec, changes, 1),
            )
        };
        let growth = |fill: &str| {
            cost(
                &format!("tests/data/cases/growth/robinson-loaded-{fill}.yaml"),
                &GROWTH_SCAN,
            )
        };
        println!(
            "feedback {settings}: {:.2} times the cost; with growth rates {:.2} for an even fill, \
             and {:.2} for trains",
            cost(BENCHMARK, &[MAIN_CAVITY]),
            growth("even"),
            growth("trains")
        );
    }
}

/// The same scan with and without scattering, for bunches that all differ and for a fill that repeats.
fn intrabeam() {
    const SPEC: &str = "tests/data/cases/intrabeam/guards.yaml";
    let scan = [
        "scan.cavities.hhc.detuning={from: 45 kHz, to: 70 kHz, points: 2001}",
        "output.bunches=false",
    ];
    for (name, fill) in [
        ("its own fill", "fill.gap=8"),
        ("one train", "fill={trains: [432], gap: 128, spacing: 2}"),
    ] {
        let with = [&scan[..], &[fill]].concat();
        let without = [&with[..], &["intrabeam=null"]].concat();
        println!(
            "intrabeam scattering, with {name}: {:.2} times the cost",
            ratio(
                || per_point(SPEC, &with, 1),
                || per_point(SPEC, &without, 1)
            )
        );
    }
}

fn seconds_on(clock: libc::clockid_t) -> f64 {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the call only fills in `time`.
    unsafe { libc::clock_gettime(clock, &raw mut time) };
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

/// The thread that calls a run does all that is not spread over the others.
fn serial_share(folder: &Path) {
    let share = |run: usize| {
        let clocks = [
            libc::CLOCK_THREAD_CPUTIME_ID,
            libc::CLOCK_PROCESS_CPUTIME_ID,
        ];
        let start = clocks.map(seconds_on);
        load(BENCHMARK, &[])
            .run(folder.join(run.to_string()))
            .expect("a run");
        let end = clocks.map(seconds_on);
        (end[0] - start[0]) / (end[1] - start[1])
    };
    println!(
        "on one thread only: {:.2}% of the time",
        100.0 * (0..3).map(share).fold(f64::MAX, f64::min)
    );
}

fn main() {
    println!("instruction set: {}", support::instruction_set());
    let one = plain();
    println!("benchmark scan on one core: {:.1} µs a point", 1e6 * one);
    let two_threads = ratio(plain, || per_point(BENCHMARK, &[], 2));
    println!("two threads: {two_threads:.2} times as fast");
    let larger = ten_rings();
    let larger: Vec<&str> = larger.iter().map(String::as_str).collect();
    println!("ten times the bunches: {:.1} times the cost", cost(&larger));
    println!(
        "main and harmonic cavity: {:.2} times the cost",
        cost(&[MAIN_CAVITY])
    );
    feedback();
    intrabeam();
    let folder = tempfile::tempdir().expect("a temporary folder");
    wakes(folder.path());
    serial_share(folder.path());
    let lattice = format!(
        "ring.touschek={{optics: {:?}, emittance_x: 110 pm, emittance_y: 70 pm, \
         momentum_acceptance: 3 %}}",
        write_lattice(folder.path())
    );
    println!(
        "with a lattice of 10,000 rows: {:.2} times the cost",
        cost(&[&lattice])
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
        cost(&tolerances) / 200.0
    );
    let scan = [
        "stability.damping_time=14 ms",
        "fill.guards=null",
        "scan.fill.guards.exponent=null",
        "scan.cavities.hhc.shunt_impedance=[1.39 MOhm]",
        "scan.cavities.hhc.detuning={points: 51}",
    ];
    // The larger ring's synchrotron motion is ten times slower, and so is its damping.
    let larger = [&larger[..], &scan, &["stability.damping_time=140 ms"]].concat();
    println!(
        "growth rates of ten times the bunches: {:.1} times the cost",
        ratio(
            || per_point(BENCHMARK, &larger, 1),
            || per_point(BENCHMARK, &scan, 1)
        )
    );
    let (seconds, evaluations) = time_run("scans/loop-gain-optimum.yaml", &[], 1);
    println!(
        "the optimum under the loop gain: {evaluations} evaluations, in the time of {:.0} points",
        seconds / one
    );
}
