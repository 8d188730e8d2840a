//! Tables of wake or impedance, in the units and signs that the spec states.

mod causality;
mod doubts;
mod heading;
mod order;

use num_complex::Complex64;

use super::Loader;
use super::columns::pick;
use crate::machine::wake::Samples;
use crate::machine::{Invalid, SPEED_OF_LIGHT};
use crate::spec::content::Content;
use crate::spec::node::Node;
use crate::spec::table::Table;
use crate::spec::{build, quantity};
use crate::units::Unit;
use order::ordered;

const WAKE_KEYS: [&str; 4] = [
    "position_unit",
    "wake_unit",
    "positive_position",
    "positive_wake",
];
const IMPEDANCE_KEYS: [&str; 3] = ["frequency_unit", "impedance_unit", "inductive"];
/// A table that starts within this lag has only left out zero, as a logarithmic one must.
const NEAR_ZERO: f64 = 1.001e-4;

pub fn check_keys(section: &Node) -> Result<(), Invalid> {
    for [given, other] in [
        ["real_table", "imaginary_table"],
        ["imaginary_table", "real_table"],
    ] {
        if section.has(given) && !section.has(other) {
            return Err(Invalid::new(
                other,
                format!("it is missing, and `{given}` is only half of an impedance; add it"),
            ));
        }
    }
    if section.has("impedance_table") {
        section.refuse(
            &["real_table"],
            "`impedance_table` already gives both parts",
        )?;
    }
    let impedance = if section.has("real_table") {
        "real_table"
    } else {
        "impedance_table"
    };
    for (file, keys) in [("wake_table", &WAKE_KEYS[..]), (impedance, &IMPEDANCE_KEYS)] {
        if !section.has(file) {
            section.refuse(keys, &format!("it goes only with `{file}`"))?;
        } else if let Some(&key) = keys.iter().find(|key| !section.has(key)) {
            return Err(Invalid::new(
                key,
                format!(
                    "it is missing, and a table's units and signs are never guessed; state {}",
                    keys.join(", ")
                ),
            ));
        }
    }
    Ok(())
}

/// Reads the files of one entry of `wakes`.
pub fn load(loader: &mut Loader, name: &str) -> Result<(), Invalid> {
    let bucket_length =
        build::ring(loader.root.section("ring")).map_or(f64::INFINITY, |ring| ring.wavelength());
    loader.load(
        &["wakes", name, "wake_table"],
        |section, table, mistakes| {
            let samples = Reader {
                section,
                table,
                mistakes,
            }
            .wake()?;
            mistakes.extend(doubts::of_wake(&samples, section, bucket_length));
            Ok(Content::Wake(Samples(samples.into())))
        },
    )?;
    loader.load(
        &["wakes", name, "impedance_table"],
        |section, table, mistakes| {
            let [frequency, real, imaginary] =
                pick(table, section, ["frequency", "real part", "imaginary part"])?;
            let mut reader = Reader {
                section,
                table,
                mistakes,
            };
            let real = reader.part([frequency, real])?;
            let imaginary = reader.part([frequency, imaginary])?;
            impedance(section, &real, &imaginary, mistakes)
        },
    )?;
    let real = loader.load(
        &["wakes", name, "real_table"],
        |section, table, mistakes| {
            Reader {
                section,
                table,
                mistakes,
            }
            .part(pick(table, section, ["frequency", "real part"])?)
            .map(Content::RealPart)
        },
    )?;
    if let Some(Content::RealPart(real)) = real.as_ref().map(|input| &input.content) {
        loader.load(
            &["wakes", name, "imaginary_table"],
            |section, table, mistakes| {
                let imaginary = Reader {
                    section,
                    table,
                    mistakes,
                }
                .part(pick(table, section, ["frequency", "imaginary part"])?)?;
                impedance(section, real, &imaginary, mistakes)
            },
        )?;
    }
    Ok(())
}

struct Reader<'a> {
    section: &'a Node,
    table: &'a Table,
    mistakes: &'a mut Vec<String>,
}

impl Reader<'_> {
    /// The size of the unit under `key`. It must agree with one that the file surely gives to this
    /// column, and should with those elsewhere in its header.
    fn unit(
        &mut self,
        key: &str,
        column: usize,
        size: impl Fn(&str) -> Result<f64, String>,
    ) -> Result<f64, String> {
        let symbol = self.section.text(key).unwrap_or_default();
        let given = size(symbol).map_err(|cause| format!("{key}: {cause}"))?;
        match self
            .table
            .unit(column)
            .and_then(|stated| Some((stated, size(stated).ok()?)))
        {
            _ if symbol.is_empty() => return Err(format!("{key} is empty; state it")),
            Some((stated, size)) if size != given => {
                return Err(format!(
                    "the file gives its column in {stated}, but {key} is {symbol}; make them agree"
                ));
            }
            Some(_) => return Ok(given),
            None => {}
        }
        let fits = |other: &usize| {
            self.table
                .unit(*other)
                .is_some_and(|stated| size(stated).is_ok())
        };
        let is_the_abscissa = ["position_unit", "frequency_unit"].contains(&key);
        if let Some(other) = (0..self.table.width()).find(fits)
            && is_the_abscissa
            && self.table.unit(column).is_some()
            && !self.section.has("columns")
        {
            let [own, other] =
                [column, other].map(|column| self.table.unit(column).unwrap_or_default());
            let mistake = format!(
                "starts with a column in {own}, which is read in {symbol}, while a later one is in {other}; give their order under `columns`"
            );
            self.mistakes
                .extend((!self.mistakes.contains(&mistake)).then_some(mistake));
        }
        let named = self.table.header_units(|word| {
            size(word)
                .ok()
                .filter(|_| word.starts_with(char::is_alphabetic))
        });
        // Columns that are not read may have any unit.
        let is_excused = self.section.has("columns") && named.iter().any(|unit| unit.1 == given);
        if let Some((stated, _)) = named.iter().find(|unit| unit.1 != given && !is_excused) {
            let mistake = format!(
                "has the unit {stated} in its header, but is read in {symbol}, as {key} says; did \
                 you mean `{key}: {stated}`?"
            );
            self.mistakes
                .extend((!self.mistakes.contains(&mistake)).then_some(mistake));
        }
        Ok(given)
    }

    fn wake(&mut self) -> Result<Vec<(f64, f64)>, String> {
        let [position, wake] = pick(self.table, self.section, ["position", "wake"])?;
        let length = |symbol: &str| {
            quantity::unit_size(symbol, Unit::Time)
                .map(|time| time * SPEED_OF_LIGHT)
                .or_else(|_| quantity::unit_size(symbol, Unit::Length))
        };
        let per_charge = |symbol: &str| {
            let parts = symbol.split_once('/').and_then(|(volts, charge)| {
                Some((
                    quantity::unit_size(volts, Unit::Voltage)
                        .ok()
                        .filter(|_| !volts.is_empty())?,
                    quantity::prefix(charge.trim().strip_suffix(['C', 'c'])?)?,
                ))
            });
            parts
                .map(|(volts, power)| volts * 10_f64.powi(-power))
                .ok_or_else(|| {
                    format!("`{symbol}` is not a voltage over a charge; write it like `V/pC`")
                })
        };
        let per_position = self.unit("position_unit", position, length)?
            * sign(self.section, "positive_position", "behind");
        let per_wake = self.unit("wake_unit", wake, per_charge)?
            * sign(self.section, "positive_wake", "loses");
        let unit = self.section.text("wake_unit").unwrap_or_default();
        let charge = unit
            .split_once('/')
            .and_then(|(_, charge)| per_charge(&format!("V/{charge}")).ok());
        self.mistakes.extend(
            charge.and_then(|size| heading::of_wake(self.table, self.section, wake, size.recip())),
        );
        let mut samples = ordered(
            self.table,
            self.table
                .rows()
                .map(|row| (row[position] * per_position, row[wake] * per_wake))
                .collect(),
        )?;
        let (start, first) = samples[0];
        if !self.section.has("source_position")
            && start > 0.0
            && start < NEAR_ZERO.min(0.01 * samples[samples.len() - 1].0)
        {
            samples.insert(0, (0.0, first));
        }
        Ok(samples)
    }

    /// Reads the real or the imaginary part of an impedance, from these columns of frequency and
    /// ohms.
    fn part(&mut self, [frequency, part]: [usize; 2]) -> Result<Vec<(f64, f64)>, String> {
        let hertz = self.unit("frequency_unit", frequency, |symbol| {
            quantity::unit_size(symbol, Unit::Frequency)
        })?;
        let ohms = self.unit("impedance_unit", part, |symbol| {
            quantity::unit_size(symbol, Unit::Impedance)
        })?;
        let mistake = heading::of_impedance(self.table, self.section, part).map(String::from);
        let new = mistake.filter(|mistake| !self.mistakes.contains(mistake));
        self.mistakes.extend(new);
        let mut samples = ordered(
            self.table,
            self.table
                .rows()
                .map(|row| (row[frequency] * hertz, row[part] * ohms))
                .collect(),
        )?;
        // Negative frequencies only mirror the positive ones.
        samples.retain(|sample| sample.0 >= 0.0);
        if samples.len() < 2 {
            Err("it has fewer than two frequencies from zero up; extend it".into())
        } else {
            Ok(samples)
        }
    }
}

fn sign(section: &Node, key: &str, usual: &str) -> f64 {
    if section.text(key) == Some(usual) {
        1.0
    } else {
        -1.0
    }
}

/// Joins two parts on the frequencies of both, as far as both reach. At zero an impedance is real.
fn impedance(
    section: &Node,
    real: &[(f64, f64)],
    imaginary: &[(f64, f64)],
    mistakes: &mut Vec<String>,
) -> Result<Content, String> {
    let end = real[real.len() - 1].0.min(imaginary[imaginary.len() - 1].0);
    let mut frequencies: Vec<f64> = real
        .iter()
        .chain(imaginary)
        .map(|sample| sample.0)
        .chain([0.0])
        .filter(|&frequency| frequency <= end)
        .collect();
    frequencies.sort_by(f64::total_cmp);
    frequencies.dedup();
    let inductive = sign(section, "inductive", "positive");
    let mut samples = Vec::new();
    for frequency in frequencies {
        let (real, imaginary) = (
            sides(real, real[0].1, frequency),
            sides(imaginary, 0.0, frequency),
        );
        samples.extend([0, 1].map(|side| {
            (
                frequency,
                Complex64::new(real[side], inductive * imaginary[side]),
            )
        }));
    }
    samples.dedup();
    if end > 0.0 {
        if causality::runs_ahead(&samples) {
            let other = if inductive > 0.0 {
                "negative"
            } else {
                "positive"
            };
            mistakes.push(format!("is not causal as it is read: its wake runs ahead of the source; did you mean `inductive: {other}`?"));
        }
        Ok(Content::Impedance(Samples(samples.into())))
    } else {
        Err("it has no frequency above zero; extend it".into())
    }
}

/// The values just below and just above a frequency, which differ at a jump.
fn sides(part: &[(f64, f64)], at_zero: f64, frequency: f64) -> [f64; 2] {
    let (from, to) = (
        part.partition_point(|sample| sample.0 < frequency),
        part.partition_point(|sample| sample.0 <= frequency),
    );
    if from < to {
        return [part[from].1, part[to - 1].1];
    }
    let (below, above) = (
        from.checked_sub(1)
            .map_or((0.0, at_zero), |below| part[below]),
        part[from],
    );
    [below.1 + (above.1 - below.1) * (frequency - below.0) / (above.0 - below.0); 2]
}
