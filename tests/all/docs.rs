//! The docs against the program.

use crate::support::{Outcome, Scratch, load, python, repository};

/// Follows the snippets: the three tools must have found the same.
const CROSS_CHECK: &str = "
assert len(pandas_worst) == len(polars_worst) == len(duckdb_worst) == len(points) == 999
assert list(pandas_worst) == list(polars_worst['lifetime_ratio'])
assert list(pandas_worst) == [row[1] for row in duckdb_worst] == list(points.lifetime_ratio_min)
assert len(so_far) == 16
assert 0 < len(stable) == len(polars_stable) < 999
";

fn page(name: &str) -> String {
    std::fs::read_to_string(repository(name)).unwrap()
}

fn blocks(text: &str, language: &str) -> Vec<String> {
    text.split(&format!("```{language}\n"))
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap().to_owned())
        .collect()
}

fn pages() -> impl Iterator<Item = String> {
    let names = std::fs::read_dir(repository("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names
        .filter(|name| name.ends_with(".md"))
        .map(|name| format!("docs/{name}"))
}

#[test]
fn every_stored_column_is_documented() {
    let scratch = Scratch::new();
    let text = page("docs/columns.md");
    let overrides = [
        "ring.touschek={lifetime: 1 h, bunch_current: 1 mA}",
        "stability.damping_time=25 ms",
        "optimize={maximize: lifetime_s, vary: {ring.current: {from: 0.2, to: 0.3}}, budget: 4}",
    ];
    let results = load("scans/machines/max-iv.yaml", &overrides)
        .run(scratch.path("out"))
        .unwrap();
    for table in ["points", "bunches", "profiles", "optima", "modes"] {
        for name in results.table(table).unwrap().names() {
            assert!(
                text.contains(&format!(
                    "`{}`",
                    name.replace("hhc_", "<name>_")
                        .replace("main_", "<name>_")
                        .replace("ring_current_a_margin", "_margin")
                )),
                "{table}: {name}"
            );
        }
    }
}

#[test]
fn every_link_leads_somewhere_and_the_readme_lists_every_page() {
    for name in pages().chain(["README.md".into()]) {
        for link in page(&name)
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap().to_owned())
            .filter(|link| !link.starts_with("https:"))
        {
            assert!(
                repository(&name).with_file_name(&link).exists() || link.is_empty(),
                "{name}: {link}"
            );
        }
        assert!(
            name == "README.md" || page("README.md").contains(&name),
            "{name}"
        );
    }
}

/// Each is laid over ALS-U with its trains.
#[test]
fn every_yaml_example_is_a_spec() {
    let scratch = Scratch::new();
    for (name, content) in [
        ("fill.csv", "1\n".repeat(328)),
        (
            "ring.tfs",
            "* S BETX ALFX BETY ALFY DX DPX\n0 5 0 5 0 0 0\n19.65 5 0 5 0 0 0\n".into(),
        ),
        ("wake.sdds", "t W\n0 1\n1e-9 0\n".into()),
        ("csr.txt", "0 0 0\n1000 1 1\n".into()),
    ] {
        scratch.write(name, content);
    }
    scratch.write("machines/als-u.yaml", page("scans/machines/als-u.yaml"));
    // The tutorial's specs extend each other, and have a test of their own.
    for (name, block) in pages()
        .filter(|name| name != "docs/tutorial.md")
        .flat_map(|name| {
            blocks(&page(&name), "yaml")
                .into_iter()
                .map(move |block| (name.clone(), block))
        })
    {
        let path = if block.contains("extends:") {
            scratch.write("a.yaml", &block)
        } else {
            scratch.extending("a.yaml", "scans/taper.yaml", &block)
        };
        assert_eq!(
            load(path, &[]).solve().text("status", 0),
            Some("converged"),
            "{name}:\n{block}"
        );
    }
}

#[test]
#[ignore = "needs Python with duckdb, matplotlib, pandas, polars, pyarrow"]
fn the_analysis_snippets_run_on_real_output() {
    let mut python = python();
    let scratch = Scratch::new();
    load("scans/als-u-scan.yaml", &[])
        .run(scratch.path("results/als-u-scan"))
        .unwrap();
    scratch.copy_in(
        &repository("tests/data/format-1/interrupted"),
        "results/big",
    );
    let script = blocks(&page("docs/analysis.md"), "python").concat() + CROSS_CHECK;
    Outcome::from(
        python
            .args(["-c", &script])
            .env("MPLBACKEND", "Agg")
            .current_dir(scratch.path(""))
            .output()
            .unwrap(),
    )
    .expect(0, &["quality_factor"]);
    assert!(scratch.path("map.png").exists());
}

#[test]
#[ignore = "needs Python with pandas and pyarrow, and takes some minutes"]
fn the_tutorial_and_the_readme_quote_what_their_commands_print() {
    let output = python()
        .arg(repository("docs/tutorial.py"))
        .arg(env!("CARGO_BIN_EXE_bunchscan"))
        .output();
    Outcome::from(output.unwrap()).expect(0, &[]);
}

#[test]
#[ignore = "needs Python with jsonschema, yaml"]
fn the_schema_passes_the_examples_and_refuses_a_slip() {
    let mut python = python();
    let scratch = Scratch::new();
    let schema = scratch.write("schema.json", scratch.run(&["schema"]).out);
    Outcome::from(
        python
            .arg(repository("tests/check_schema.py"))
            .arg(schema)
            .arg(repository("scans"))
            .output()
            .unwrap(),
    )
    .expect(0, &[]);
}
