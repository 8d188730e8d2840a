//! The files that a spec reads: a measured fill, and tables of wake or impedance.

use std::path::Path;
use std::sync::Arc;

use num_complex::Complex64;

use super::content::{Content, Input};
use super::measured::Readings;
use super::node::Node;
use super::table::{self, Table};
use super::{build, quantity, text};
use crate::machine::wake::Samples;
use crate::machine::{Invalid, SPEED_OF_LIGHT};
use crate::units::Unit;

const MOST_MEGABYTES: u64 = 32;

const WAKE_KEYS: [&str; 4] = [
    "position_unit",
    "wake_unit",
    "positive_position",
    "positive_wake",
];
const IMPEDANCE_KEYS: [&str; 3] = ["frequency_unit", "impedance_unit", "inductive"];

/// Replaces each path in the tree by what its file holds.
pub fn load_all(root: &mut Node, warnings: &mut Vec<String>) -> Result<Vec<Arc<Input>>, Invalid> {
    let mut inputs = Vec::new();
    if root.section("fill").has("file") {
        let buckets =
            build::harmonic_number(root.section("ring")).map_err(|fault| fault.within("ring"))?;
        inputs.extend(load(root, &["fill", "file"], |section, table| {
            let readings = Readings::from_table(table, section, buckets)?;
            warnings.extend(readings.report(section.number("threshold")));
            Ok(Content::Fill(readings))
        })?);
    }
    let bucket_length =
        build::ring(root.section("ring")).map_or(f64::INFINITY, |ring| ring.wavelength());
    for (name, section) in root.section("wakes").entries().to_vec() {
        let within = |fault: Invalid| fault.within(&name).within("wakes");
        for (file, keys) in [
            ("wake_table", &WAKE_KEYS[..]),
            ("impedance_table", &IMPEDANCE_KEYS),
        ] {
            if !section.has(file) {
                section
                    .refuse(keys, &format!("it goes only with `{file}`"))
                    .map_err(within)?;
            } else if let Some(&key) = keys.iter().find(|key| !section.has(key)) {
                return Err(within(Invalid::new(
                    key,
                    format!(
                        "it is missing, and a table's units and signs are never guessed; state {}",
                        keys.join(", ")
                    ),
                )));
            }
        }
        inputs.extend(load(
            root,
            &["wakes", &name, "wake_table"],
            |section, table| {
                let samples = wake(section, table)?;
                warnings.extend(
                    doubts(&samples.0, bucket_length)
                        .map(|doubt| format!("the table of wakes.{name} {doubt}")),
                );
                Ok(Content::Wake(samples))
            },
        )?);
        inputs.extend(load(
            root,
            &["wakes", &name, "impedance_table"],
            |section, table| impedance(section, table).map(Content::Impedance),
        )?);
    }
    Ok(inputs)
}

/// Tries each way to read the file at this path of the tree, and keeps the first that makes sense.
fn load(
    root: &mut Node,
    path: &[&str],
    mut interpret: impl FnMut(&Node, &Table) -> Result<Content, String>,
) -> Result<Option<Arc<Input>>, Invalid> {
    let (Some(Node::Path(file)), Some(section)) = (root.at(path), root.at(&path[..path.len() - 1]))
    else {
        return Ok(None);
    };
    let bytes =
        text::read(file, MOST_MEGABYTES).map_err(|cause| Invalid::new(path.join("."), cause))?;
    let failed =
        |cause: String| Invalid::new(path.join("."), format!("{}: {cause}", file.display()));
    let content = table::interpret(&bytes, section.text("decimal"), |table| {
        interpret(section, table)
    });
    let input = Arc::new(Input {
        stored_name: stored_name(file, &bytes),
        content: content.map_err(failed)?,
        bytes,
    });
    root.at_mut(path)
        .into_iter()
        .for_each(|node| *node = Node::Input(input.clone()));
    Ok(Some(input))
}

fn stored_name(file: &Path, bytes: &[u8]) -> String {
    let hash = crate::checksum::of_bytes(bytes) + "-";
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let safe = |character: char| {
        if character.is_ascii_alphanumeric() || character == '.' {
            character
        } else {
            '-'
        }
    };
    format!(
        "inputs/{hash}{}",
        name.trim_start_matches(&hash)
            .chars()
            .take(60)
            .map(safe)
            .collect::<String>()
    )
}

/// The size of the unit under `key`. It must agree with the one that the file states for the
/// column.
fn unit(
    section: &Node,
    key: &str,
    stated: Option<&str>,
    size: impl Fn(&str) -> Result<f64, String>,
) -> Result<f64, String> {
    let symbol = section.text(key).unwrap_or_default();
    let given = size(symbol).map_err(|cause| format!("{key}: {cause}"))?;
    match stated {
        Some(stated) if size(stated).is_ok_and(|stated| stated != given) => Err(format!(
            "the file gives its column in {stated}, but {key} is {symbol}; make them agree"
        )),
        _ if symbol.is_empty() => Err(format!("{key} is empty; state it")),
        _ => Ok(given),
    }
}

fn wake(section: &Node, table: &Table) -> Result<Samples<f64>, String> {
    let [position, wake] = table.pick(section, ["position", "wake"])?;
    let length = |symbol: &str| {
        quantity::unit_size(symbol, Unit::Time)
            .map(|time| time * SPEED_OF_LIGHT)
            .or_else(|_| quantity::unit_size(symbol, Unit::Length))
    };
    let per_charge = |symbol: &str| {
        let parts = symbol.split_once('/').and_then(|(volts, charge)| {
            Some((
                quantity::unit_size(volts, Unit::Voltage).ok()?,
                quantity::prefix(charge.trim().strip_suffix('C')?)?,
            ))
        });
        parts
            .map(|(volts, power)| volts * 10_f64.powi(-power))
            .ok_or_else(|| {
                format!("`{symbol}` is not a voltage over a charge; write it like `V/pC`")
            })
    };
    let sign = |key: &str, usual: &str| {
        if section.text(key) == Some(usual) {
            1.0
        } else {
            -1.0
        }
    };
    let per_position = unit(section, "position_unit", table.unit(position), length)?
        * sign("positive_position", "behind");
    let per_wake =
        unit(section, "wake_unit", table.unit(wake), per_charge)? * sign("positive_wake", "loses");
    let samples = ordered(
        table,
        table
            .rows()
            .map(|row| (row[position] * per_position, row[wake] * per_wake))
            .collect(),
    )?;
    Ok(Samples(samples.into()))
}

/// What is allowed in a wake, but more often a slip.
fn doubts(samples: &[(f64, f64)], bucket_length: f64) -> impl Iterator<Item = &'static str> {
    let largest = |from: f64| {
        samples
            .iter()
            .filter(|sample| sample.0 > from)
            .fold(0.0, |most, sample| sample.1.abs().max(most))
    };
    let doubts = [
        (
            samples[0].0 > 0.0 && samples[0].1 != 0.0,
            "starts behind the source, and the wake is taken as zero up to there",
        ),
        (
            samples[samples.len() - 1].0 <= 0.0,
            "lies wholly ahead of its source; unless it is coherent radiation, check \
             positive_position",
        ),
        (
            largest(bucket_length) > 1e-2 * largest(f64::MIN),
            "reaches the next bucket, but acts only within a bunch; give lasting modes under \
             `cavities`",
        ),
    ];
    doubts
        .into_iter()
        .filter_map(|(holds, doubt)| holds.then_some(doubt))
}

fn impedance(section: &Node, table: &Table) -> Result<Samples<Complex64>, String> {
    let [frequency, real, imaginary] =
        table.pick(section, ["frequency", "real part", "imaginary part"])?;
    let per_frequency = unit(section, "frequency_unit", table.unit(frequency), |symbol| {
        quantity::unit_size(symbol, Unit::Frequency)
    })?;
    let ohms = |column: usize| {
        unit(section, "impedance_unit", table.unit(column), |symbol| {
            quantity::unit_size(symbol, Unit::Impedance)
        })
    };
    let (per_real, per_imaginary) = (
        ohms(real)?,
        ohms(imaginary)?
            * if section.text("inductive") == Some("positive") {
                1.0
            } else {
                -1.0
            },
    );
    let mut samples = ordered(
        table,
        table
            .rows()
            .map(|row| {
                (
                    row[frequency] * per_frequency,
                    Complex64::new(row[real] * per_real, row[imaginary] * per_imaginary),
                )
            })
            .collect(),
    )?;
    // Negative frequencies only mirror the positive ones, and at zero an impedance is real.
    samples.retain(|sample| sample.0 >= 0.0);
    match samples.first() {
        Some(&(0.0, _)) if samples.len() > 1 => {}
        Some(&(_, first)) if samples.len() > 1 => samples.insert(0, (0.0, first.re.into())),
        _ => return Err("it has fewer than two frequencies from zero up; extend it".into()),
    }
    Ok(Samples(samples.into()))
}

/// The samples with rising abscissae, from a table in which they rise or fall throughout.
fn ordered<T>(table: &Table, mut samples: Vec<(f64, T)>) -> Result<Vec<(f64, T)>, String> {
    if samples.len() < 2 {
        return Err("it has fewer than two rows; give one row for each sample".into());
    }
    let falling = samples[0].0 > samples[1].0;
    if let Some(row) = samples
        .windows(2)
        .position(|pair| pair[0].0 == pair[1].0 || (pair[0].0 > pair[1].0) != falling)
    {
        return Err(format!(
            "{}: the first column repeats or turns back; sort the table, and check that the \
             columns are the right ones",
            table.place(row + 1)
        ));
    }
    if falling {
        samples.reverse();
    }
    Ok(samples)
}
