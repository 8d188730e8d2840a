//! Tables of wake, impedance and modes as other programs write them, and the ones that must not pass
//! in silence.

use bunchscan::Spec;
use num_complex::Complex64;

use crate::support::{Scratch, assert_close, assert_same_point, converged, load, repository};

const BASE: &str = "tests/data/cases/files/complex-cells.yaml";
const MODES: &str = "tests/data/cases/files/many-modes.yaml";
/// The independent solver's bunch length in the cases' resonator.
const LENGTH: f64 = 0.003_936_91;
const IMPEDANCE: &str =
    "frequency_unit: Hz, impedance_unit: Ohm, inductive: positive, impedance_table";
const WAKE: &str = "position_unit: m, wake_unit: V/pC, positive_wake: gains, source_length: 0.5 mm";

/// The cases' ring with a wake of these keys, the last of which gets the table.
fn with(keys: &str, content: &str) -> Result<Spec, String> {
    let scratch = Scratch::new();
    let set = format!("wakes.w={{{keys}: {:?}}}", scratch.write("table", content));
    Spec::load(BASE, &["wakes=null".into(), set]).map_err(|error| error.to_string())
}

fn resonator(frequency: f64) -> Complex64 {
    2500.0 / Complex64::new(1.0, frequency / 18e9 - 18e9 / frequency)
}

fn spectrum(line: impl Fn(usize, f64) -> String) -> String {
    (0..500)
        .map(|row| line(row, 1.0 + 5e8 * row as f64) + "\n")
        .collect()
}

fn columns(impedance: impl Fn(f64) -> Complex64) -> String {
    spectrum(|_, frequency| {
        format!(
            "{frequency} {} {}",
            impedance(frequency).re,
            impedance(frequency).im
        )
    })
}

/// The cases' wake potential, with its source's centre at `centre` and positions times `direction`.
fn potential(centre: f64, direction: f64) -> String {
    let text = std::fs::read_to_string(repository("tests/data/cases/files/counted-from-head.txt"))
        .unwrap();
    let moved = |line: &str| {
        let (lag, wake) = line.split_once(' ').unwrap();
        format!(
            "{} {wake}\n",
            direction * (lag.parse::<f64>().unwrap() - 2.5e-3) + centre
        )
    };
    text.lines().skip(1).map(moved).collect()
}

#[track_caller]
fn assert_right(spec: Result<Spec, String>) {
    let spec = spec.unwrap();
    assert_eq!(spec.warnings(), [""; 0]);
    assert_close(
        converged(&spec).number("length_mean_m", 0),
        LENGTH,
        1e-5,
        "length",
    );
}

#[track_caller]
fn assert_warns(spec: Result<Spec, String>, word: &str) {
    let said = spec.unwrap().warnings().concat();
    assert!(said.contains(word), "`{word}` is not in `{said}`");
}

#[test]
fn other_layouts_of_an_impedance_give_the_same_bunch() {
    let parts = |frequency: f64| (resonator(frequency).re, resonator(frequency).im);
    let numbered = |separator: &'static str| {
        spectrum(move |row, frequency| {
            let (real, imaginary) = parts(frequency);
            [row as f64, frequency, real, imaginary]
                .map(|value| value.to_string())
                .join(separator)
        })
    };
    let complex = spectrum(|_, frequency| {
        let (real, imaginary) = parts(frequency);
        format!("{frequency},({real:e}{imaginary:+e}j)")
    });
    let printout = format!(
        "Printout for SDDS file z\n\n f  ZReal  ZImag\n Hz  Ohm  Ohm\n------------\n{}",
        columns(resonator)
    );
    assert_right(with(IMPEDANCE, &format!(",f,re,im\n{}", numbered(","))));
    assert_right(with(IMPEDANCE, &format!("  f re im\n{}", numbered(" "))));
    assert_right(with(IMPEDANCE, &format!("f,Z\n{complex}")));
    assert_right(with(
        &format!("columns: [f, ZReal, ZImag], {IMPEDANCE}"),
        &printout,
    ));
}

#[test]
fn a_header_that_means_something_else_is_warned_of() {
    let headers = [
        ("f/Hz Re(Ω/m) Im(Ω/m)", "Ohm/m"),
        (
            "# frequency, real and imaginary part in Ohms per metre",
            "Ohm/m",
        ),
        ("# f [Hz]  Re(Z/n) [Ohm]  Im(Z/n) [Ohm]", "Z/n"),
        ("f ReZ_over_n ImZ_over_n", "Z/n"),
        (
            "#\"Frequency / Hz\" \"Z [Magnitude]\" \"Z [Phase]\"\n#------",
            "magnitude",
        ),
        ("# f |Z| arg(Z)", "magnitude"),
    ];
    for (header, word) in headers {
        assert_warns(
            with(IMPEDANCE, &format!("{header}\n{}", columns(resonator))),
            word,
        );
    }
    let per_metre = format!(
        "# f Re (Ohm/m) Im (Ohm/m)\n{}",
        columns(|frequency| resonator(frequency) / 240.0)
    );
    assert_right(with(&format!("scale: 240, {IMPEDANCE}"), &per_metre));
    assert_right(with(
        IMPEDANCE,
        &format!("# Phase 2 of the upgrade\n{}", columns(resonator)),
    ));
    let keys = format!("{WAKE}, positive_position: behind, wake_table");
    assert_warns(
        with(
            &keys,
            &format!("# s [m] W [V/pC/m]\n{}", potential(0.0, 1.0)),
        ),
        "per metre",
    );
    assert_warns(
        with(
            &keys,
            &format!("% total charge= 1.0e-9 [As]\n{}", potential(0.0, 1.0)),
        ),
        "1e-9 C",
    );
}

#[test]
fn only_a_wrong_sign_of_the_inductance_is_called_non_causal() {
    let wall = |frequency: f64| Complex64::new(1e-3, 1e-3) * frequency.sqrt();
    let radiation = |frequency: f64| Complex64::new(0.173, 0.1) * frequency.cbrt();
    let kinds: [&dyn Fn(f64) -> Complex64; 3] = [&resonator, &wall, &|frequency| {
        wall(frequency) + resonator(3.0 * frequency)
    }];
    for impedance in kinds {
        assert_eq!(
            with(IMPEDANCE, &columns(impedance)).unwrap().warnings(),
            [""; 0]
        );
        assert_warns(
            with(IMPEDANCE, &columns(|frequency| impedance(frequency).conj())),
            "`inductive: negative`",
        );
    }
    assert_eq!(
        with(IMPEDANCE, &columns(radiation)).unwrap().warnings(),
        [""; 0]
    );
}

#[test]
fn the_source_may_lie_anywhere_if_the_spec_says_where() {
    for (side, direction) in [("behind", 1.0), ("ahead", -1.0)] {
        for centre in [-0.01, 0.002] {
            let keys = format!("{WAKE}, positive_position: {side}");
            let table = potential(centre, direction);
            assert_right(with(
                &format!("{keys}, source_position: {centre} m, wake_table"),
                &table,
            ));
            assert_warns(
                with(&format!("{keys}, wake_table"), &table),
                "source_position",
            );
        }
    }
    let of_point = "position_unit: m, wake_unit: V/pC, positive_wake: gains, positive_position: behind, wake_table";
    assert_warns(with(of_point, &potential(2.5e-3, 1.0)), "source_position");
}

#[test]
fn several_parameter_runs_are_named_and_not_to_be_sorted() {
    let run = |gap: u32| {
        format!(
            "#Parameters = {{gap={gap}}}\n#\"s / m\" \"W\"\n#-----\n{}",
            potential(0.0, 1.0)
        )
    };
    let refusal = with(
        &format!("{WAKE}, positive_position: behind, wake_table"),
        &(run(1) + &run(2)),
    )
    .unwrap_err();
    assert!(
        refusal.contains("several parameter runs") && !refusal.contains("sort"),
        "{refusal}"
    );
}

#[test]
fn a_table_of_modes_equals_its_modes_one_by_one() {
    let text = std::fs::read_to_string(repository(MODES)).unwrap();
    let numbers = |line: &str| {
        line.split([' ', '}'])
            .filter_map(|word| word.parse().ok())
            .collect::<Vec<f64>>()
    };
    let modes: Vec<Vec<f64>> = text
        .lines()
        .filter(|line| line.contains("{frequency"))
        .map(numbers)
        .collect();
    let table = |header: &str, line: &dyn Fn(&[f64]) -> String| {
        modes
            .iter()
            .fold(header.to_owned(), |text, mode| text + "\n" + &line(mode))
    };
    let in_order = |mode: &[f64]| format!("{} {} {}", mode[0], mode[1], mode[2]);
    let scratch = Scratch::new();
    let with_modes = |keys: &str, content: String| {
        let set = format!(
            "cavities.hom={{{keys}modes_table: {:?}}}",
            scratch.write("modes", content)
        );
        Spec::load(MODES, &["cavities=null".into(), set]).map_err(|error| error.to_string())
    };
    let expected = converged(&load(MODES, &[]));
    let tables = [
        (
            "frequency_unit: MHz, impedance_unit: kOhm, ",
            table("", &in_order),
        ),
        ("", table("# f [MHz]  Rs [kOhm]  Q", &in_order)),
        (
            "count: 2, convention: linac, ",
            table("Q,R/Q (Ohm),f (GHz)", &|mode| {
                format!("{},{},{}", mode[2], 1e3 * mode[1] / mode[2], mode[0] / 1e3)
            }),
        ),
    ];
    for (keys, content) in tables {
        let spec = with_modes(keys, content).unwrap();
        assert_eq!(spec.warnings(), [""; 0]);
        assert_same_point(&converged(&spec), &expected, 1e-6);
    }
    assert_warns(with_modes("", table("", &in_order)), "frequency_unit");
    assert!(with_modes("", "1e9 10 100\n".repeat(512)).is_ok());
    assert!(
        with_modes("", "1e9 10 100\n".repeat(513))
            .unwrap_err()
            .contains("limit of 512")
    );
}

#[test]
fn columns_in_another_order_are_told_by_their_units() {
    let rows: String = (0..60)
        .map(|row| {
            format!(
                "{},{}\n",
                20.0 * (-f64::from(row) / 8.0).exp(),
                0.5 * f64::from(row)
            )
        })
        .collect();
    let keys =
        "position_unit: mm, wake_unit: V/pC, positive_position: behind, positive_wake: loses";
    let table = format!("W [V/pC],z [mm]\n{rows}");
    assert_warns(
        with(&format!("{keys}, wake_table"), &table),
        "give their order",
    );
    assert_eq!(
        with(&format!("{keys}, columns: [2, 1], wake_table"), &table)
            .unwrap()
            .warnings(),
        [""; 0]
    );
    let swapped = spectrum(|row, frequency| format!("{row},{frequency},0"));
    assert_warns(
        with(IMPEDANCE, &format!("Re [Ohm],f [Hz],Im [Ohm]\n{swapped}")),
        "give their order",
    );
}
