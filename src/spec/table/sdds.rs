//! The numeric columns of a one-page SDDS file, as elegant reads and writes them: ASCII, or binary
//! in either byte order, by rows or by columns.

use std::collections::HashMap;

use super::{MOST_VALUES, Table, too_many};

type Fields = HashMap<String, String>;

const CUT_SHORT: &str = "the SDDS data end early; copy the file again";

pub fn read(bytes: &[u8]) -> Result<Table, String> {
    let (mut rest, mut big_endian, mut pending) = (bytes, false, String::new());
    let (mut columns, mut parameter_types) = (Vec::new(), Vec::new());
    let layout = loop {
        let end = rest
            .iter()
            .position(|&byte| byte == b'\n')
            .ok_or("the SDDS header has no &data line; copy the file again")?;
        let line = String::from_utf8_lossy(&rest[..end]);
        rest = &rest[end + 1..];
        big_endian |= line.starts_with("!# big-endian");
        if line.starts_with('!') || (pending.is_empty() && !line.trim_start().starts_with('&')) {
            continue;
        }
        pending = pending + " " + &line;
        if !line.contains("&end") {
            continue;
        }
        let command = std::mem::take(&mut pending);
        let (name, body) = command
            .trim()
            .split_once(char::is_whitespace)
            .unwrap_or_default();
        let mut fields = fields(body);
        match name {
            "&column" => columns.push(fields),
            "&parameter" if !fields.contains_key("fixed_value") => {
                parameter_types.push(fields.remove("type").unwrap_or_default())
            }
            "&array" | "&include" => {
                return Err(format!(
                    "SDDS files with {name} are not read; keep only the columns, with sddsconvert"
                ));
            }
            "&data" => break fields,
            _ => {}
        }
    };
    let field = |fields: &Fields, key: &str| fields.get(key).cloned().unwrap_or_default();
    let types: Vec<String> = columns.iter().map(|column| field(column, "type")).collect();
    let is_set = |key: &str| !["", "0"].contains(&field(&layout, key).as_str());
    let cells = if field(&layout, "mode") == "ascii" {
        let skipped = field(&layout, "additional_header_lines")
            .parse()
            .unwrap_or(0_usize)
            .saturating_add(parameter_types.len());
        ascii(
            &String::from_utf8_lossy(rest),
            skipped,
            !is_set("no_row_counts"),
            &types,
        )?
    } else {
        Binary {
            rest,
            big_endian: big_endian || field(&layout, "endian") == "big",
        }
        .page(&parameter_types, &types, is_set("column_major_order"))?
    };
    let numeric: Vec<usize> = (0..types.len())
        .filter(|&column| is_numeric(&types[column]))
        .collect();
    if numeric.is_empty() || cells.is_empty() {
        return Err("the SDDS file has no rows of numbers; check that it is the right file".into());
    }
    let values: Vec<f64> = cells
        .chunks_exact(types.len())
        .flat_map(|row| numeric.iter().map(|&column| row[column]))
        .collect();
    if let Some(index) = values
        .iter()
        .position(|value| value.is_nan() || value.abs() > 1e100)
    {
        return Err(format!(
            "row {} has a value that is not a finite number; mend it",
            index / numeric.len() + 1
        ));
    }
    let of_columns = |key: &str| {
        numeric
            .iter()
            .map(|&column| field(&columns[column], key))
            .collect()
    };
    Ok(Table {
        numbers_in_file: numeric.iter().map(|column| column + 1).collect(),
        values,
        names: of_columns("name"),
        units: of_columns("units"),
        lines: Vec::new(),
    })
}

fn is_numeric(kind: &str) -> bool {
    !["string", "character"].contains(&kind)
}

/// Splits at the separators, except within double quotes, which it removes.
fn words(text: &str, separates: impl Fn(char) -> bool) -> Vec<String> {
    let (mut quoted, mut last) = (false, ' ');
    let pieces = text.split(|character: char| {
        quoted ^= character == '"' && last != '\\';
        last = character;
        !quoted && separates(character)
    });
    pieces
        .filter(|piece| !piece.is_empty())
        .map(|piece| piece.replace('"', ""))
        .collect()
}

fn fields(body: &str) -> Fields {
    let pairs = words(&body.replace(" =", "=").replace("= ", "="), |character| {
        character == ',' || character.is_whitespace()
    });
    pairs
        .iter()
        .filter_map(|pair| pair.split_once('='))
        .map(|(key, value)| (key.into(), value.trim_end_matches("&end").into()))
        .collect()
}

fn several_pages() -> String {
    "the SDDS file has more than one page, or more rows than it says; keep one page, with \
     sddsconvert"
        .into()
}

fn ascii(text: &str, skipped: usize, counted: bool, types: &[String]) -> Result<Vec<f64>, String> {
    let mut lines = text
        .lines()
        .map(str::trim)
        .filter(|line| !line.starts_with('!'))
        .skip(skipped)
        .skip_while(|line| line.is_empty());
    let count = if counted {
        Some(
            lines
                .next()
                .and_then(|line| line.split_whitespace().next()?.parse::<usize>().ok())
                .ok_or("the SDDS data do not start with a count of rows")?,
        )
    } else {
        None
    };
    let (mut cells, mut ended) = (Vec::new(), false);
    for line in lines {
        if cells.len() + line.len() / 64 > MOST_VALUES {
            return Err(too_many());
        }
        ended |= !counted && line.is_empty();
        for word in words(line, char::is_whitespace)
            .into_iter()
            .take_while(|word| !word.starts_with('!'))
        {
            if ended
                || count.is_some_and(|count| cells.len() >= count.saturating_mul(types.len()))
                || types.is_empty()
            {
                return Err(several_pages());
            }
            cells.push(if is_numeric(&types[cells.len() % types.len()]) {
                word.parse().unwrap_or(f64::NAN)
            } else {
                0.0
            });
        }
    }
    if count.map_or(cells.len().is_multiple_of(types.len()), |count| {
        cells.len() == count.saturating_mul(types.len())
    }) {
        Ok(cells)
    } else {
        Err(CUT_SHORT.into())
    }
}

struct Binary<'a> {
    rest: &'a [u8],
    big_endian: bool,
}

impl Binary<'_> {
    fn page(
        mut self,
        parameters: &[String],
        types: &[String],
        by_columns: bool,
    ) -> Result<Vec<f64>, String> {
        let mut rows = self.value("long")?;
        // A count that does not fit in 32 bits follows a marker.
        if rows == f64::from(i32::MIN) {
            rows = self.value("long64")?;
        }
        if rows * types.len() as f64 > MOST_VALUES as f64 {
            return Err(too_many());
        }
        parameters
            .iter()
            .try_for_each(|kind| self.value(kind).map(drop))?;
        let (rows, width) = (rows as usize, types.len());
        let mut cells = vec![0.0; rows * width];
        for index in 0..cells.len() {
            let (row, column) = if by_columns {
                (index % rows, index / rows)
            } else {
                (index / width, index % width)
            };
            cells[row * width + column] = self.value(&types[column])?;
        }
        if self.rest.is_empty() {
            Ok(cells)
        } else {
            Err(several_pages())
        }
    }

    /// The next bytes, in little-endian order.
    fn take<const N: usize>(&mut self) -> Result<[u8; N], String> {
        let (&(mut bytes), rest) = self.rest.split_first_chunk::<N>().ok_or(CUT_SHORT)?;
        self.rest = rest;
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// The next value, or zero for a text.
    fn value(&mut self, kind: &str) -> Result<f64, String> {
        Ok(match kind {
            "double" => f64::from_le_bytes(self.take()?),
            "float" => f32::from_le_bytes(self.take()?).into(),
            "long" => i32::from_le_bytes(self.take()?).into(),
            "ulong" => u32::from_le_bytes(self.take()?).into(),
            "short" => i16::from_le_bytes(self.take()?).into(),
            "ushort" => u16::from_le_bytes(self.take()?).into(),
            "long64" => i64::from_le_bytes(self.take()?) as f64,
            "ulong64" => u64::from_le_bytes(self.take()?) as f64,
            "character" => self.take::<1>().map(|_| 0.0)?,
            "string" => {
                let length = self.value("ulong")? as usize;
                self.rest = self.rest.get(length..).ok_or(CUT_SHORT)?;
                0.0
            }
            other => {
                return Err(format!(
                    "the SDDS type `{other}` is not read; convert the file with sddsconvert -ascii"
                ));
            }
        })
    }
}
