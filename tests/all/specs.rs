//! Reading specs: the forms they come in, and the faults they have.

use crate::support::{FULL, Scratch, assert_same_point, converged, load};

const GOOD: &str = "\
ring:
  energy: 2 GeV
  rf_frequency: 500.417 MHz
  harmonic_number: 328
  momentum_compaction: 2.11e-4
  energy_spread: 9.43e-4
  energy_loss: 217 keV
  rf_voltage: 0.6 MV
  current: 500 mA
cavities:
  hhc:
    harmonic: 3
    detuning: 250.2 kHz
    shunt_impedance: 1.39 MOhm
    quality_factor: 2e4
fill:
  every: 1
";

#[test]
fn a_fault_is_named_with_its_file_line_key_and_mend() {
    let scratch = Scratch::new();
    for (old, new, words) in [
        (
            "detuning:",
            "detunning:",
            &[
                "line 13",
                "cavities.hhc.detunning",
                "did you mean `detuning`",
                "13 | detunning: 250.2 kHz",
            ][..],
        ),
        (
            "  current: 500 mA",
            "  current: 500 mA\n  current: 1 mA",
            &["line 10", "duplicate key `current`"],
        ),
        (
            "250.2 kHz",
            "250.2 kV",
            &[
                "line 13",
                "cavities.hhc.detuning",
                "unit of a voltage",
                "250.2 kHz",
            ],
        ),
        (
            "9.43e-4",
            ".nan",
            &["line 6", "ring.energy_spread", "not a finite number"],
        ),
        ("9.43e-4", "NaN", &["ring.energy_spread", "not a number"]),
        (
            "0.6 MV",
            "0.6 mV",
            &[
                "ring.energy_loss",
                "RF voltage of 600 µV",
                "raise ring.rf_voltage",
            ],
        ),
        (
            "every: 1",
            "trains: [100, 200]\n  gap: 4",
            &["line 17", "fill.trains", "add up to 308", "328"],
        ),
        ("every: 1", "every: 3", &["fill.every", "does not divide"]),
        (
            "every: 1",
            "charges: [1, 2]",
            &["fill.charges", "2 charges"],
        ),
        ("every: 1", "every: 1\n  trains: 2", &["keep only one"]),
        (
            "every: 1",
            "trains: 11\n  gap: 4\n  guards: {count: 30}",
            &["fill.guards", "does not fit"],
        ),
        (
            "every: 1",
            "trains: 11\n  gap: 4\n  guards: {count: 1, excess: -2}",
            &["negative charge"],
        ),
        ("  energy: 2 GeV\n", "", &["ring.energy", "missing"]),
        ("2e4", "20,000", &["quality_factor", "comma"]),
        ("500.417 MHz", "500.417 mhz", &["milli or mega"]),
        ("328", "328.5", &["whole number"]),
        ("  hhc:", "\thhc:", &["line 11", "tabs"]),
        ("250.2 kHz", "optimal", &["mode: active"]),
        (
            "250.2 kHz",
            "250.2 kHz\n    voltage: 100 kV",
            &["cavities.hhc.voltage", "keep only one"],
        ),
        (
            "fill:",
            "scan: {cavities.hcc.detuning: [1]}\nfill:",
            &["scan.cavities.hcc.detuning", "no `hcc`", "hhc"],
        ),
        (
            "fill:",
            "scan: {ring.current: {from: 1, to: 2, step: -1}}\nfill:",
            &["step"],
        ),
        (
            "fill:",
            "scan: {ring.current: [1 mA, 2 mV]}\nfill:",
            &["scan.ring.current.1", "unit of a voltage"],
        ),
        (
            "fill:",
            "scan: {fill.every: {from: 1, to: 2, points: 3}}\nfill:",
            &["whole number"],
        ),
        (
            "fill:",
            "scan: {cavities.hhc.mode: [1]}\nfill:",
            &["cannot be varied"],
        ),
        (
            "fill:",
            "wakes: {w: {wake_table: a.yaml}}\nfill:",
            &["wakes.w.position_unit", "never guessed"],
        ),
    ] {
        assert!(GOOD.contains(old));
        scratch.write("a.yaml", GOOD.replacen(old, new, 1));
        scratch
            .run(&["run", "a.yaml"])
            .expect(2, &["a.yaml"])
            .expect(2, words);
    }
    scratch.write("a.yaml", GOOD);
    for (assignment, word) in [
        ("ring.curent=1", "did you mean `current`"),
        ("ring.current", "PATH=VALUE"),
        (
            "ring.current=-1 mA",
            "--set ring.current: -0.001 is negative",
        ),
    ] {
        scratch
            .run(&["run", "a.yaml", "--set", assignment])
            .expect(2, &[word]);
    }
    scratch
        .run(&["run", "missing.yaml"])
        .expect(2, &["missing.yaml"]);
    assert_eq!(scratch.names(""), ["a.yaml"]);
}

#[test]
fn a_spec_reads_alike_however_it_was_saved_or_typed() {
    let scratch = Scratch::new();
    let expected = converged(&load(FULL, &[]));
    let typed = GOOD
        .replace("250.2 kHz", "250.2kHz")
        .replace("MOhm", "M\u{2126}")
        .replace("2e4", "20_000")
        .replace("e-4", "e\u{2212}4")
        .replace("500 mA", "500000 \u{b5}A");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let forms = [
        typed.clone().into_bytes(),
        format!("\u{feff}{}", typed.replace('\n', "\r\n")).into_bytes(),
        utf16(&format!("\u{feff}{typed}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{typed}"), u16::to_be_bytes),
        utf16(GOOD, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252
            .encode(&format!(
                "# Haïssinski\n{}",
                GOOD.replace("500 mA", "500000 µA").replace("MOhm", "Mohm")
            ))
            .0
            .into_owned(),
        GOOD.replace(": ", ":\u{a0}").into_bytes(),
        GOOD.replace("  hhc:\n", "  hhc:\n    <<: {count: 1}\n")
            .into_bytes(),
    ];
    for form in forms {
        assert_same_point(
            &converged(&load(scratch.write("a.yaml", form), &[])),
            &expected,
            0.0,
        );
    }
}

#[test]
fn extends_is_relative_to_its_file_and_the_nearer_keys_win() {
    let scratch = Scratch::new();
    scratch.write(
        "machines/ring.yaml",
        GOOD.replace("500 mA", "1 mA")
            .replace("every: 1", "trains: 2\n  gap: 4")
            .replace("detuning: 250.2 kHz", "voltage: 1 kV"),
    );
    scratch.write(
        "machines/loaded.yaml",
        "extends: ring.yaml\ncavities: {extra: \
         {frequency: 1 GHz, shunt_impedance: 1e6, quality_factor: 1e3}}\nring: \
         {current: 500 mA}",
    );
    let path = scratch.write(
        "a/spec.yaml",
        "extends: ../machines/loaded.yaml\nfill: {every: 1}\ncavities: {extra: null, \
                 hhc: {detuning: 250200}}",
    );
    assert_same_point(
        &converged(&load(&path, &[])),
        &converged(&load(FULL, &[])),
        0.0,
    );
    assert_same_point(
        &converged(&load(&path, &["ring.circumference=196.49997146380"])),
        &converged(&load(FULL, &[])),
        1e-5,
    );
    scratch.write("machines/ring.yaml", GOOD.replace("2 GeV", "-2 GeV"));
    scratch
        .run(&["check", "a/spec.yaml"])
        .expect(2, &["ring.yaml, line 2", "ring.energy"]);
}

#[test]
fn input_past_the_limits_is_refused() {
    let scratch = Scratch::new();
    let bomb: String = (1..12)
        .map(|level| {
            format!(
                "a{level}: &a{level} [{}]\n",
                format!("*a{},", level - 1).repeat(9)
            )
        })
        .collect();
    (0..20).for_each(|depth| {
        drop(scratch.write(
            &format!("{depth}.yaml"),
            format!("extends: {}.yaml", depth + 1),
        ))
    });
    for (text, word) in [
        (
            format!(
                "{GOOD}scan: {{ring.current: {{from: 0, to: 1, points: 1e6}}, ring.energy: \
                 {{from: 1, to: 2, points: 1e6}}}}"
            ),
            "limit of 10000000000",
        ),
        (
            format!("{GOOD}scan: {{ring.current: {{from: 0, to: 1, step: 1e-300}}}}"),
            "limit",
        ),
        (GOOD.replace("328", "4000000000"), "limit of 250000"),
        (
            format!("{GOOD}solver: {{mesh_points: 1e9}}"),
            "limit of 4096",
        ),
        (format!("{GOOD}# {}", "x".repeat(5 << 20)), "limit of 4 MB"),
        (format!("ring: {}", "[".repeat(100_000)), "nesting"),
        (
            format!("ring: {}1", "\n - ".to_owned() + &"- ".repeat(100)),
            "nesting",
        ),
        (format!("a0: &a0 x\n{bomb}"), "limit"),
        ("ring: &a [*a]".into(), "limit"),
        ("extends: a.yaml".into(), "cycle"),
        ("extends: 0.yaml".into(), "limit of 16"),
        ("extends: /dev/zero".into(), "limit of 4 MB"),
        (String::new(), "empty"),
    ] {
        scratch.write("a.yaml", text);
        scratch.run(&["check", "a.yaml"]).expect(2, &[word]);
    }
}

#[test]
fn no_extreme_value_brings_a_panic_or_a_nan() {
    let paths = [
        "energy",
        "rf_frequency",
        "momentum_compaction",
        "energy_spread",
        "energy_loss",
        "rf_voltage",
        "current",
    ]
    .map(|key| format!("ring.{key}"));
    let others = [
        "cavities.hhc.detuning",
        "cavities.hhc.shunt_impedance",
        "cavities.hhc.quality_factor",
        "cavities.hhc.coupling",
        "cavities.hhc.voltage",
        "cavities.hhc.harmonic",
        "wakes.w.resistance",
    ];
    for path in paths.iter().map(String::as_str).chain(others) {
        for value in [
            "-1e300", "-1", "0", "1e-300", "1e-25", "1e-9", "0.5", "99999", "1e13", "1e25", "1e300",
        ] {
            let Ok(spec) = bunchscan::Spec::load(FULL, &[format!("{path}={value}")]) else {
                continue;
            };
            let point = spec.solve();
            let is_finite = point
                .names()
                .filter_map(|name| point.numbers(name))
                .all(|values| values[0].is_finite());
            assert_eq!(
                is_finite,
                point.text("status", 0) == Some("converged"),
                "{path}={value}"
            );
        }
    }
}
