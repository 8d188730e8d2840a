//! A table in memory.

use std::borrow::Cow;
use std::ops::Range;

use super::Threads;
use crate::Error;
use crate::columns::Column;
use crate::spec::suggest;
use crate::units::Unit;

/// The cells of one column. Among numbers, NaN stands for null.
#[derive(Clone, Debug)]
pub enum Data {
    Number(Vec<f64>),
    Whole(Vec<f64>),
    /// Flags are held as 1 for true and 0 for false.
    Flag(Vec<f64>),
    Text(Vec<Cow<'static, str>>),
}

impl Data {
    pub fn numbers(&self) -> Option<&[f64]> {
        match self {
            Self::Number(values) | Self::Whole(values) | Self::Flag(values) => Some(values),
            Self::Text(_) => None,
        }
    }

    fn len(&self) -> usize {
        if let Self::Text(texts) = self {
            texts.len()
        } else {
            self.numbers().map_or(0, <[f64]>::len)
        }
    }
}

/// Named columns of equal length. `docs/columns.md` lists the columns of each table.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub(crate) columns: Vec<(String, Data)>,
}

impl Table {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.1.len())
    }

    /// The names of the columns, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.0.as_str())
    }

    /// A column of numbers or flags. A null is NaN, and a flag is 1 or 0.
    pub fn numbers(&self, name: &str) -> Option<&[f64]> {
        self.data(name)?.numbers()
    }

    /// Like [`Self::numbers`], for a column that must be there.
    ///
    /// # Errors
    /// [`Error::Usage`], with the name and the likeliest one that was meant.
    pub fn column(&self, name: &str) -> Result<&[f64], Error> {
        self.numbers(name).ok_or_else(|| {
            Error::Usage(match self.data(name) {
                Some(_) => format!("the column `{name}` holds text, and not numbers"),
                None => format!(
                    "the table has no column `{name}`; {}",
                    suggest(name, self.names())
                ),
            })
        })
    }

    /// One cell of a column of text, such as `status`.
    pub fn text(&self, name: &str, row: usize) -> Option<&str> {
        if let Data::Text(texts) = self.data(name)? {
            texts.get(row).map(Cow::as_ref)
        } else {
            None
        }
    }

    /// One cell of a column of numbers, or NaN if there is none.
    pub fn number(&self, name: &str, row: usize) -> f64 {
        self.numbers(name)
            .and_then(|values| values.get(row).copied())
            .unwrap_or(f64::NAN)
    }

    pub(crate) fn data(&self, name: &str) -> Option<&Data> {
        self.columns
            .iter()
            .find(|column| column.0 == name)
            .map(|column| &column.1)
    }

    /// Adds these columns, from values that run row by row.
    pub(crate) fn with_rows(mut self, columns: &[Column], values: &[f64]) -> Self {
        for (index, column) in columns.iter().enumerate() {
            let values = values
                .chunks_exact(columns.len())
                .map(|row| row[index])
                .collect();
            self.columns.push((
                column.name.clone(),
                match column.unit {
                    Unit::Whole => Data::Whole(values),
                    Unit::Flag => Data::Flag(values),
                    _ => Data::Number(values),
                },
            ));
        }
        self
    }

    pub(crate) fn with(mut self, name: &str, data: Data) -> Self {
        self.columns.push((name.into(), data));
        self
    }

    /// Turns a column of places in a list of names into the names.
    pub(crate) fn name_places(&mut self, column: &str, names: &[String]) {
        for (_, data) in self.columns.iter_mut().filter(|own| own.0 == column) {
            let places = data.numbers().unwrap_or_default().iter();
            *data = Data::Text(
                places
                    .map(|&place| names[place as usize].clone().into())
                    .collect(),
            );
        }
    }

    /// Appends rows of another table. Columns are matched by name, and one that it lacks is null:
    /// its rows may have been stored by an earlier release. A table without columns takes the
    /// other's.
    pub(crate) fn append(&mut self, other: &Self, rows: Range<usize>) {
        self.append_all(&[(other, rows)], &Threads::NONE);
    }

    /// Appends ranges of rows from several tables in turn.
    pub(crate) fn append_all(&mut self, others: &[(&Self, Range<usize>)], threads: &Threads) {
        if let (true, Some((first, _))) = (self.columns.is_empty(), others.first()) {
            self.columns = first
                .columns
                .iter()
                .map(|(name, data)| (name.clone(), data.emptied()))
                .collect();
        }
        let count: usize = others.iter().map(|other| other.1.len()).sum();
        threads.map(
            count * self.columns.len(),
            self.columns.iter_mut().collect(),
            |(name, data): &mut (String, Data)| {
                data.reserve(count);
                others
                    .iter()
                    .for_each(|(other, rows)| data.append(other.data(name), rows.clone()));
            },
        );
    }

    pub(crate) fn slice(&self, rows: Range<usize>) -> Self {
        let mut slice = Self::default();
        slice.append(self, rows);
        slice
    }

    /// The rows of these points, in a table that is in order of `point`.
    pub(crate) fn rows_of(&self, points: &Range<u64>) -> Range<usize> {
        let before = |point: u64| {
            self.numbers("point")
                .unwrap_or_default()
                .partition_point(|&own| own < point as f64)
        };
        before(points.start)..before(points.end)
    }

    /// Adds `offset` to a column of whole numbers, from this row on.
    pub(crate) fn renumber(&mut self, name: &str, from: usize, offset: f64) {
        if let Some((_, Data::Whole(numbers))) =
            self.columns.iter_mut().find(|column| column.0 == name)
        {
            numbers[from..]
                .iter_mut()
                .for_each(|number| *number += offset);
        }
    }

    pub(crate) fn cells(&self) -> usize {
        self.rows() * self.columns.len()
    }
}

impl Data {
    fn reserve(&mut self, rows: usize) {
        match self {
            Self::Text(texts) => texts.reserve(rows),
            Self::Number(values) | Self::Whole(values) | Self::Flag(values) => values.reserve(rows),
        }
    }

    fn append(&mut self, other: Option<&Self>, rows: Range<usize>) {
        match (self, other) {
            (Self::Text(mine), Some(Self::Text(theirs))) => mine.extend_from_slice(&theirs[rows]),
            (Self::Text(mine), _) => mine.resize(mine.len() + rows.len(), Cow::default()),
            (Self::Number(mine) | Self::Whole(mine) | Self::Flag(mine), theirs) => {
                match theirs.and_then(Self::numbers) {
                    Some(theirs) => mine.extend_from_slice(&theirs[rows]),
                    None => mine.resize(mine.len() + rows.len(), f64::NAN),
                }
            }
        }
    }

    fn emptied(&self) -> Self {
        match self {
            Self::Number(_) => Self::Number(Vec::new()),
            Self::Whole(_) => Self::Whole(Vec::new()),
            Self::Flag(_) => Self::Flag(Vec::new()),
            Self::Text(_) => Self::Text(Vec::new()),
        }
    }
}
