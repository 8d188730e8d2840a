//! Specs whose first lines say what they must give. `tests/data/README.md` explains those lines.

use super::{Scratch, repository};

/// Runs every spec in a folder of `tests/data/cases`, and returns how many there were.
pub fn run_all(folder: &str) -> usize {
    let files = std::fs::read_dir(repository("tests/data/cases").join(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let specs: Vec<_> = files
        .filter(|path| path.extension().is_some_and(|ending| ending == "yaml"))
        .collect();
    let mut misses = Vec::new();
    for path in &specs {
        let scratch = Scratch::new();
        let text = std::fs::read_to_string(path).unwrap();
        let outcome = scratch.run(&["run", path.to_str().unwrap(), "--out", "out", "--quiet"]);
        let mut miss = |what: String| misses.push(format!("{}: {what}", path.display()));
        if !scratch.path("out/points.parquet").exists() {
            let may_refuse = text
                .lines()
                .filter_map(|line| line.strip_prefix("# or refuse "))
                .any(|word| outcome.err.contains(word));
            if !(may_refuse && outcome.code == Some(2)) {
                miss(outcome.err);
            }
            continue;
        }
        let table = scratch.table(
            "out",
            if text.contains("optimize:") {
                "optima"
            } else if text.contains("\nthreshold:") {
                "thresholds"
            } else {
                "points"
            },
        );
        let lines = text
            .lines()
            .map(|line| line.split_whitespace().collect::<Vec<_>>());
        for words in lines {
            match words[..] {
                ["#", "expect", column, value, "+-", slack] => {
                    let (name, row) = column
                        .trim_end_matches(']')
                        .split_once('[')
                        .unwrap_or((column, "0"));
                    let found = table.number(name, row.parse().unwrap());
                    let [value, slack] = [value, slack].map(|word| word.parse::<f64>().unwrap());
                    if found.is_nan() || (found - value).abs() > slack {
                        miss(format!(
                            "{column} is {found}, not {value} ± {slack}; {}",
                            table.text("message", 0).unwrap_or_default()
                        ));
                    }
                }
                ["#", "rows", rows] if rows != table.rows().to_string() => {
                    miss(format!("there are {} rows, not {rows}", table.rows()))
                }
                ["#", "warn", word]
                    if !outcome
                        .err
                        .lines()
                        .any(|line| line.starts_with("warning") && line.contains(word)) =>
                {
                    miss(format!("no warning has `{word}` in:\n{}", outcome.err));
                }
                ["#", "warn", _] => {}
                ["#", "expect" | "warn", ..] | ["#expect" | "#warn", ..] => {
                    miss(format!("`{}` is malformed", words.join(" ")))
                }
                _ => {}
            }
        }
        // These come with the right way to write their machines.
        if !text.contains("# warn") && outcome.err.contains("warning") {
            miss(outcome.err);
        }
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
    specs.len()
}
