//! The numeric columns of a one-page SDDS file, as elegant reads and writes them: ASCII, or binary
//! in either byte order, by rows or by columns.

mod header;

use super::cells::number_or_largest;
use super::{MOST_VALUES, Table, too_many};
use header::{Fields, Header, words};

const CUT_SHORT: &str = "the SDDS data end early; copy the file again";

pub fn read(bytes: &[u8]) -> Result<Table, String> {
    let (header, rest) = header::read(bytes)?;
    let columns = &header.columns;
    let numeric: Vec<usize> = (0..columns.len())
        .filter(|&column| columns[column].is_numeric())
        .collect();
    let cells = match header.data.text("mode") {
        _ if numeric.is_empty() => Vec::new(),
        "ascii" => ascii(&header, &String::from_utf8_lossy(rest))?,
        _ => Binary {
            rest,
            big_endian: header.big_endian,
        }
        .page(&header)?,
    };
    if cells.is_empty() {
        return Err("the SDDS file has no rows of numbers; check that it is the right file".into());
    }
    let of_columns = |key: &str| {
        numeric
            .iter()
            .map(|&column| columns[column].text(key).to_owned())
            .collect()
    };
    Ok(Table {
        numbers_in_file: numeric.iter().map(|column| column + 1).collect(),
        values: cells
            .chunks_exact(columns.len())
            .flat_map(|row| numeric.iter().map(|&column| row[column]))
            .collect(),
        names: of_columns("name"),
        units: of_columns("units"),
        ..Table::default()
    })
}

fn several_pages() -> String {
    "the SDDS file has more than one page, or more rows than it says; keep one page, with \
     sddsconvert"
        .into()
}

fn ascii(header: &Header, text: &str) -> Result<Vec<f64>, String> {
    let width = header.columns.len();
    let counted = !header.data.is_set("no_row_counts");
    let lines = text
        .lines()
        .skip(header.data.count("additional_header_lines").unwrap_or(0));
    let mut lines = lines
        .map(str::trim)
        .filter(|line| !line.starts_with('!'))
        .skip(header.parameters.len())
        .skip_while(|line| line.is_empty())
        .map(words);
    let mut filled = || lines.find(|words| !words.is_empty()).ok_or(CUT_SHORT);
    for _ in &header.arrays {
        let mut left = filled()?
            .iter()
            .map(|size| size.parse().unwrap_or(usize::MAX))
            .fold(1, usize::saturating_mul);
        while left > 0 {
            left = left.saturating_sub(filled()?.len());
        }
    }
    let mut most = usize::MAX;
    if counted {
        let rows: usize = filled()?[0]
            .parse()
            .map_err(|_| "the SDDS data do not start with a count of rows")?;
        most = rows.saturating_mul(width);
    }
    let mut cells = Vec::new();
    let mut ended = false;
    for words in lines {
        // Without a count, an empty line ends the page.
        ended |= !counted && words.is_empty() && !cells.is_empty();
        if cells.len() + words.len() > MOST_VALUES {
            return Err(too_many());
        } else if (ended && !words.is_empty()) || cells.len() + words.len() > most {
            return Err(several_pages());
        }
        cells.extend(
            words
                .iter()
                .map(|word| number_or_largest(word).unwrap_or(f64::NAN)),
        );
    }
    if cells.len() == most
        || ((!counted || header.fixed_count) && cells.len().is_multiple_of(width))
    {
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
    fn page(mut self, header: &Header) -> Result<Vec<f64>, String> {
        let mut rows = self.value("long")?;
        // A count that does not fit in 32 bits follows a marker.
        if rows == f64::from(i32::MIN) {
            rows = self.value("long64")?;
        }
        header
            .parameters
            .iter()
            .try_for_each(|parameter| self.value(parameter.text("type")).map(drop))?;
        header
            .arrays
            .iter()
            .try_for_each(|array| self.skip_array(array))?;
        let rows = rows as usize;
        let width = header.columns.len();
        let by_columns = header.data.is_set("column_major_order");
        let mut cells = Vec::new();
        for index in 0..rows.saturating_mul(width) {
            if header.fixed_count
                && !by_columns
                && self.rest.is_empty()
                && index.is_multiple_of(width)
            {
                break;
            } else if index == MOST_VALUES {
                return Err(too_many());
            }
            cells.push(
                self.value(
                    header.columns[if by_columns {
                        index / rows
                    } else {
                        index % width
                    }]
                    .text("type"),
                )?,
            );
        }
        if by_columns {
            cells = (0..cells.len())
                .map(|index| cells[index % width * rows + index / width])
                .collect();
        }
        if self.rest.is_empty() {
            Ok(cells)
        } else {
            Err(several_pages())
        }
    }

    fn skip_array(&mut self, array: &Fields) -> Result<(), String> {
        let mut count = 1.0;
        for _ in 0..array.count("dimensions").unwrap_or(1) {
            count *= self.value("long")?;
        }
        (0..count as usize).try_for_each(|_| self.value(array.text("type")).map(drop))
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
