pub mod cases;
pub mod dense;
pub mod moves;
pub mod random;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use bunchscan::{Results, Spec, Table};
use serde_json::Value;

pub const TRAINS: &str = "tests/data/reference/als-u-trains.yaml";
pub const FULL: &str = "tests/data/reference/als-u-full.yaml";

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn load(path: impl AsRef<Path>, overrides: &[&str]) -> Spec {
    Spec::load(
        path,
        &overrides
            .iter()
            .map(|&assignment| assignment.into())
            .collect::<Vec<_>>(),
    )
    .unwrap_or_else(|error| panic!("{error}"))
}

/// A spec from its value.
pub fn spec(value: &Value) -> Spec {
    load(Scratch::new().write("spec.yaml", value.to_string()), &[])
}

#[track_caller]
pub fn converged(spec: &Spec) -> Table {
    let point = spec.solve();
    assert_eq!(
        point.text("status", 0),
        Some("converged"),
        "{:?}",
        point.text("message", 0)
    );
    point
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64, what: &str) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{what}: {found} is not within {tolerance:e} of {expected}"
    );
}

#[track_caller]
pub fn assert_same_point(left: &Table, right: &Table, tolerance: f64) {
    let (size, column) = moves::largest_move((left, 0), (right, 0));
    assert!(size <= tolerance, "{column} differs by {size:e}");
}

/// Bit for bit, with nulls in the same places.
#[track_caller]
pub fn assert_same_table(left: &Table, right: &Table) {
    assert!(left.names().eq(right.names()));
    assert_eq!(left.rows(), right.rows());
    for name in left.names() {
        let bits = |table: &Table| {
            table.numbers(name).map(|values| {
                values
                    .iter()
                    .map(|value| value.to_bits())
                    .collect::<Vec<_>>()
            })
        };
        assert!(
            bits(left) == bits(right)
                && (0..left.rows()).all(|row| left.text(name, row) == right.text(name, row)),
            "{name} differs"
        );
    }
}

/// The arguments that make these assignments on the command line.
pub fn as_settings<'a>(overrides: &[&'a str]) -> impl Iterator<Item = &'a str> {
    overrides
        .iter()
        .flat_map(|&assignment| ["--set", assignment])
}

/// The interpreter that `PYTHON` names. A test that needs it is ignored unless it is asked for.
pub fn python() -> Command {
    Command::new(std::env::var("PYTHON").unwrap_or("python3".into()))
}

/// A temporary folder in which the program runs.
pub struct Scratch(tempfile::TempDir);

pub struct Outcome {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let [out, err] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self {
            code: output.status.code(),
            out,
            err,
        }
    }
}

impl Outcome {
    /// Asserts the exit status, and that each of these words was printed.
    #[track_caller]
    pub fn expect(self, code: i32, words: &[&str]) -> Self {
        let all = format!("{}\n{}", self.out, self.err);
        assert_eq!(self.code, Some(code), "{all}");
        words
            .iter()
            .for_each(|word| assert!(all.contains(word), "`{word}` is not in:\n{all}"));
        self
    }
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Writes a spec that extends one of the repository's.
    pub fn extending(&self, name: &str, base: &str, rest: &str) -> PathBuf {
        self.write(name, format!("extends: {:?}\n{rest}\n", repository(base)))
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bunchscan"));
        command.args(arguments).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        self.command(arguments).output().unwrap().into()
    }

    pub fn table(&self, folder: &str, name: &str) -> Table {
        Results::open(self.path(folder))
            .unwrap()
            .table(name)
            .unwrap()
    }

    pub fn names(&self, folder: &str) -> Vec<String> {
        let mut names: Vec<_> = std::fs::read_dir(self.path(folder))
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    #[track_caller]
    pub fn assert_same_results(&self, left: &str, right: &str) {
        assert_eq!(self.names(left), self.names(right));
        for name in self
            .names(left)
            .iter()
            .filter_map(|name| name.strip_suffix(".parquet"))
        {
            assert_same_table(&self.table(left, name), &self.table(right, name));
        }
    }

    pub fn copy_in(&self, source: &Path, name: &str) {
        for entry in std::fs::read_dir(source).unwrap().flatten() {
            let inner = format!("{name}/{}", entry.file_name().to_str().unwrap());
            if entry.path().is_dir() {
                self.copy_in(&entry.path(), &inner)
            } else {
                drop(self.write(&inner, std::fs::read(entry.path()).unwrap()))
            }
        }
    }
}
