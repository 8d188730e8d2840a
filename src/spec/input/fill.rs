//! A fill from a table: how its buckets are laid out, and which readings are only noise.

use super::columns::pick;
use crate::machine::Invalid;
use crate::spec::node::Node;
use crate::spec::table::Table;
use crate::units::{counted, significant};

/// The fraction of a typical bunch below which a reading is noise, in a file that shows noise.
const DEFAULT_THRESHOLD: f64 = 0.05;

/// One reading for each bucket, in any unit.
#[derive(Debug)]
pub struct Readings {
    values: Vec<f64>,
    /// The charge-weighted median, which neither the noise nor one tall bunch moves.
    typical: f64,
    /// What is allowed in the file, but more often a mistake.
    pub mistake: Option<String>,
}

impl Readings {
    pub fn from_table(table: &Table, section: &Node, buckets: usize) -> Result<Self, String> {
        let rows: Vec<&[f64]> = table.rows().collect();
        let one_column =
            matches!(section.get("columns"), Some(Node::List(columns)) if columns.len() == 1);
        if !section.has("columns") {
            table.check_finite(&(0..table.width()).collect::<Vec<_>>())?;
        }
        let mut mistake = (table.readings > 1).then(|| {
            format!(
                "has {} readings, of which the last is used, from {}",
                table.readings,
                table.place(0)
            )
        });
        let mut numbered = |pairs: Vec<(f64, f64)>, place: &dyn Fn(usize) -> String| {
            let values = numbered(&pairs, section, buckets, place)?;
            mistake = cut_off(&pairs, buckets);
            Ok::<_, String>(values)
        };
        let mut values = match rows[..] {
            // `caget -t` prints the number of values before them.
            [row] if row.len() == buckets + 1 && row[0] == buckets as f64 && buckets > 2 => {
                row[1..].to_vec()
            }
            [row] if row.len() == buckets || row.len() > 2 => row.to_vec(),
            [numbers, currents] if numbers.len() > 2 && !section.has("columns") => numbered(
                numbers
                    .iter()
                    .copied()
                    .zip(currents.iter().copied())
                    .collect(),
                &|index| format!("column {}", index + 1),
            )?,
            _ if one_column || rows[0].len() == 1 => {
                let [column] = pick(table, section, ["current"])?;
                rows.iter().map(|row| row[column]).collect()
            }
            _ => {
                let mut columns = pick(table, section, ["bucket", "current"])?;
                let names_buckets = |column: usize| {
                    table
                        .name(column)
                        .is_some_and(|name| name.to_lowercase().contains("bucket"))
                };
                if !section.has("columns")
                    && names_buckets(1)
                    && !names_buckets(0)
                    && rows.iter().all(|row| row[1].fract() == 0.0)
                {
                    columns.reverse();
                }
                numbered(
                    rows.iter()
                        .map(|row| (row[columns[0]], row[columns[1]]))
                        .collect(),
                    &|row| table.place(row),
                )?
            }
        };
        // A record may have room for more values than the ring has buckets.
        if table.readings > 0 && values.iter().skip(buckets).all(|&value| value == 0.0) {
            values.truncate(buckets);
        }
        if values.len() != buckets {
            return Err(format!(
                "it has {} from {} on, but the harmonic number is {buckets}; give one for each \
                 bucket, with 0 for an empty one, or add a column of bucket numbers",
                counted(values.len() as u64, "value"),
                table.place(0)
            ));
        }
        if buckets > 4
            && values[0] <= 1.0
            && values.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
            && !one_column
        {
            return Err(
                "its values only count the buckets; add the currents, or name this column \
                     in fill.columns if it is them"
                    .into(),
            );
        }
        let mut sorted: Vec<f64> = values
            .iter()
            .copied()
            .filter(|&value| value > 0.0)
            .collect();
        sorted.sort_by(f64::total_cmp);
        let mut rest = sorted.iter().sum::<f64>() / 2.0;
        let median = sorted.iter().position(|value| {
            rest -= value;
            rest <= 0.0
        });
        // Where one bunch holds most of the charge, the next is the more typical.
        let typical = median.map(|index| {
            if index + 1 == sorted.len() && index > 0 && sorted[index - 1] > 1e-2 * sorted[index] {
                index - 1
            } else {
                index
            }
        });
        Ok(Self {
            typical: sorted[typical
                .ok_or("no bucket has a current above zero; check the file and its columns")?],
            values,
            mistake,
        })
    }

    fn threshold(&self, given: Option<f64>) -> f64 {
        given.unwrap_or(if self.values.iter().any(|&value| value < 0.0) {
            DEFAULT_THRESHOLD
        } else {
            0.0
        })
    }

    /// The readings, with zero in place of noise.
    pub fn charges(&self, threshold: Option<f64>) -> Result<Vec<f64>, Invalid> {
        let threshold = self.threshold(threshold);
        if !(0.0..1.0).contains(&threshold) {
            return Err(Invalid::new(
                "threshold",
                "it is a share of a typical bunch; give a value from 0 to below 1, such as 0.05",
            ));
        }
        if let Some((bucket, value)) = self
            .values
            .iter()
            .enumerate()
            .find(|(_, value)| **value < -threshold * self.typical)
        {
            let fraction = significant(-value / self.typical, 2);
            return Err(Invalid::new(
                "file",
                format!(
                    "bucket {bucket} reads {value}, a negative {fraction} of a typical bunch and \
                     more than noise; mend it, or set fill.threshold above {fraction}"
                ),
            ));
        }
        Ok(self
            .values
            .iter()
            .map(|&value| {
                if value <= threshold * self.typical {
                    0.0
                } else {
                    value
                }
            })
            .collect())
    }

    /// Says what is dropped as noise, or else what looks like noise and is kept.
    pub fn report(&self, given: Option<f64>) -> Option<String> {
        let threshold = self.threshold(given);
        let level = if threshold > 0.0 || given.is_some() {
            threshold
        } else {
            DEFAULT_THRESHOLD
        };
        let small: Vec<f64> = self
            .values
            .iter()
            .copied()
            .filter(|&value| value != 0.0 && value.abs() <= level * self.typical)
            .collect();
        let readings = counted(small.len() as u64, "reading");
        let largest = small
            .iter()
            .map(|value| value.abs() / self.typical)
            .reduce(f64::max)?;
        let kept = self
            .values
            .iter()
            .filter(|&&value| value > threshold * self.typical)
            .count() as u64;
        Some(if threshold > 0.0 {
            let negative = small.iter().filter(|&&value| value < 0.0).count();
            let largest = significant(largest, 2);
            format!(
                "has noise: dropped {readings} below the threshold of {threshold} of a typical \
                 bunch ({negative} negative, the largest {largest}), and kept {}",
                counted(kept, "bunch")
            )
        } else {
            format!(
                "may have noise: kept {readings} below {level} of a typical bunch as bunches; if \
                 they are noise, set fill.threshold"
            )
        })
    }
}

/// Whether the numbers stop short of the ring's end, by more than they skip anywhere before.
fn cut_off(pairs: &[(f64, f64)], buckets: usize) -> Option<String> {
    let mut numbers: Vec<usize> = pairs.iter().map(|pair| pair.0 as usize).collect();
    numbers.sort_unstable();
    let (first, last) = (numbers[0], numbers[numbers.len() - 1]);
    let longest = numbers.windows(2).map(|pair| pair[1] - pair[0]).max()?;
    (first + buckets - last > longest).then(|| {
        format!(
            "ends at bucket {last} of a ring with \
        {buckets}, and the rest is taken as empty; if the file is not cut off, add a row with 0 \
        for the ring's last bucket"
        )
    })
}

/// Makes readings from pairs of bucket number and current. Buckets that are not named are empty.
fn numbered(
    pairs: &[(f64, f64)],
    section: &Node,
    buckets: usize,
    place: impl Fn(usize) -> String,
) -> Result<Vec<f64>, String> {
    let mut values = vec![0.0; buckets + 1];
    let mut seen = vec![false; buckets + 1];
    // Many equal rows are more likely one column with decimal commas.
    let mut repeats = 0..(pairs.len() / 10).max(1);
    for (row, &(number, current)) in pairs.iter().enumerate() {
        if number.fract() != 0.0 || !(0.0..=buckets as f64).contains(&number) {
            return Err(format!(
                "{}: {number} is no bucket of a ring with {buckets}; put the bucket number \
                 first, or name the two in fill.columns",
                place(row)
            ));
        } else if std::mem::replace(&mut seen[number as usize], true)
            && (values[number as usize] != current || repeats.next().is_none())
        {
            return Err(format!(
                "{}: bucket {number} is given twice; keep one, or set `decimal: comma` if the \
                 comma is a decimal mark",
                place(row)
            ));
        }
        values[number as usize] = current;
    }
    match (section.number("first_bucket"), seen[0], seen[buckets]) {
        (None, true, false) | (Some(0.0), _, false) => Ok(values[..buckets].to_vec()),
        (None, false, true) | (Some(1.0), false, _) => Ok(values[1..].to_vec()),
        (None, false, false) => Err(format!(
            "it has neither bucket 0 nor bucket {buckets}, so it could count from 0 or from 1; \
             set fill.first_bucket"
        )),
        (None, true, true) => Err(format!(
            "it has both bucket 0 and bucket {buckets}, one more than the ring; remove one"
        )),
        (Some(first), ..) => Err(format!(
            "its buckets do not count from fill.first_bucket, {first}; set that to 0 or 1, as \
             the file has it"
        )),
    }
}
