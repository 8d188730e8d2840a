//! The commands around a run.

use crate::support::{FULL, Scratch, TRAINS, assert_same_table, load, repository};

#[test]
fn init_writes_each_example_as_a_spec_that_stands_alone() {
    let scratch = Scratch::new();
    let listed = scratch.run(&["init", "--list"]).expect(0, &[]).out;
    let files = ["scans", "scans/machines"]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(repository(folder)).unwrap())
        .map(|entry| entry.unwrap().path());
    let files: Vec<_> = files.filter(|path| path.is_file()).collect();
    assert_eq!(listed.lines().count(), files.len());
    for path in files {
        let name = path.file_stem().unwrap().to_str().unwrap();
        scratch.run(&["init", name]).expect(0, &[]);
        let written = load(scratch.path(&format!("{name}.yaml")), &[]);
        let text = scratch.read(&format!("{name}.yaml"));
        assert!(text.starts_with("# ") && !text.contains("extends"));
        assert_eq!(
            written.solve().text("status", 0),
            Some("converged"),
            "{name}"
        );
        assert_same_table(&written.solve(), &load(&path, &[]).solve());
    }
    scratch
        .run(&["init"])
        .expect(2, &["als-u-scan.yaml exists"]);
    scratch
        .run(&["init", "tapper"])
        .expect(2, &["did you mean `taper`"]);
}

#[test]
fn the_papers_studies_are_the_reference_cases() {
    let pairs = [
        ("single-gap", "one-gap"),
        ("distributed-gaps", "trains"),
        ("one-guard", "one-guard"),
        ("four-guards", "four-guards"),
        ("taper", "tapered-guards"),
        ("tracking-comparison", "tracking-set"),
    ];
    for (study, case) in pairs {
        assert_same_table(
            &load(format!("scans/{study}.yaml"), &["stability=null"]).solve(),
            &load(format!("tests/data/reference/als-u-{case}.yaml"), &[]).solve(),
        );
    }
}

#[test]
fn check_prints_what_catches_a_mistyped_machine() {
    let scratch = Scratch::new();
    scratch.extending("a.yaml", "scans/als-u-scan.yaml", "");
    // νs = √(h α V |cos φ0| / 2πE)
    let derived = [
        "196.5 m",
        "3.54526 mm",
        "0.0017552",
        "184.699 kV",
        "about 25",
        "284 bunches in 328 buckets",
        "····",
        "999 points",
        "estimated time",
        "MB",
    ];
    scratch.run(&["check", "a.yaml"]).expect(0, &derived);
    assert_eq!(scratch.names(""), ["a.yaml"]);
}

#[test]
fn export_keeps_every_digit_and_lets_no_cell_be_a_formula() {
    let scratch = Scratch::new();
    let cavity = "cavities: {hhc: null, '=cmd|x;@y': \
             {harmonic: 3, detuning: 250 kHz, shunt_impedance: 1 MOhm, quality_factor: 2e4}}";
    scratch.extending(
        "a.yaml",
        FULL,
        &format!("{cavity}\nscan: {{ring.rf_voltage: [1 kV, 600 kV]}}"),
    );
    scratch.run(&["run", "a.yaml"]).expect(0, &[]);
    scratch
        .run(&["export", "results/a"])
        .expect(0, &["points.csv: 2 rows", "bunches.csv: 328 rows"]);
    let (points, mut reader) = (
        scratch.table("results/a", "points"),
        csv::Reader::from_path(scratch.path("results/a/points.csv")).unwrap(),
    );
    assert!(
        reader
            .headers()
            .unwrap()
            .iter()
            .any(|name| name == "'=cmd|x;'@y_power_w")
    );
    for (row, record) in reader.records().map(Result::unwrap).enumerate() {
        for (name, cell) in points.names().zip(&record) {
            match points.text(name, row) {
                Some(text) => assert_eq!(cell, text),
                None if points.number(name, row).is_nan() => assert_eq!(cell, ""),
                None => assert_eq!(cell.parse(), Ok(points.number(name, row))),
            }
        }
    }
}

#[test]
fn help_schema_and_completions_are_there() {
    let scratch = Scratch::new();
    for command in [
        "init",
        "check",
        "run",
        "show",
        "report",
        "export",
        "submit",
        "merge",
        "schema",
        "completions",
    ] {
        scratch
            .run(&[command, "--help"])
            .expect(0, &["Example", &format!("bunchscan {command}")]);
    }
    scratch
        .run(&["completions", "zsh"])
        .expect(0, &["--overwrite"]);
    let schema: serde_json::Value =
        serde_json::from_str(&scratch.run(&["schema"]).expect(0, &[]).out).unwrap();
    assert_eq!(
        schema["properties"]["cavities"]["additionalProperties"]["properties"]["mode"]["enum"][1],
        "active"
    );
    scratch
        .run(&["show", "nowhere"])
        .expect(2, &["holds no run"]);
    scratch
        .run(&["run", TRAINS, "--threads", "0"])
        .expect(2, &["--threads"]);
}

#[test]
fn verbose_logs_the_solvers_decisions_and_changes_nothing() {
    let scratch = Scratch::new();
    scratch.extending(
        "a.yaml",
        "tests/data/cases/growth/robinson-loaded-even.yaml",
        "",
    );
    let decisions = [
        "point 0",
        "starting cold",
        "of the current",
        "the mesh of",
        "at degree 12",
        "roots grow",
    ];
    scratch
        .run(&["run", "-v", "a.yaml", "--out", "logged"])
        .expect(0, &decisions);
    let silent = scratch
        .run(&["run", "a.yaml", "--out", "silent", "--quiet"])
        .expect(0, &[]);
    assert_eq!(silent.err, "");
    scratch.assert_same_results("logged", "silent");
}

#[test]
fn a_misspelt_column_fails_with_its_name() {
    let point = bunchscan::Spec::from_yaml("extends: scans/machines/als-u.yaml", &[])
        .unwrap()
        .solve();
    let error = |name: &str| point.column(name).unwrap_err().to_string();
    assert!(error("loop_gian").contains("`loop_gian`; did you mean `loop_gain`?"));
    assert!(error("status").contains("holds text"));
    let refusal = bunchscan::Spec::from_yaml("ring:\n  enrgy: 2 GeV", &[])
        .unwrap_err()
        .to_string();
    assert!(
        refusal.contains("<spec>, line 2") && refusal.contains("`energy`"),
        "{refusal}"
    );
}
