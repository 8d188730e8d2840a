//! Tables to and from Parquet, through polars.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use polars::io::mmap::MmapBytesReader;
use polars::prelude::*;
use polars_parquet::write::{
    CompressionOptions, Encoding, FileWriter, KeyValue, Version, WriteOptions, row_group_iter,
};

use super::table::{Data, Table};
use crate::Error;

/// The key of the file metadata that marks a file as ours.
pub const VERSION_KEY: &str = "bunchscan.version";
/// About how many cells are held in memory at a time, and make one row group.
pub const BATCH_CELLS: usize = 1 << 20;

pub(super) fn to_frame(table: Table) -> PolarsResult<DataFrame> {
    let rows = table.rows();
    let convert = |(name, data): (String, Data)| {
        let name = PlSmallStr::from(name);
        let present = |value: f64| (!value.is_nan()).then_some(value);
        let whole = data
            .numbers()
            .is_some_and(|values| !values.iter().fold(false, |any, value| any | value.is_nan()));
        match data {
            Data::Number(values) if whole => Float64Chunked::from_vec(name, values).into_column(),
            Data::Number(values) => {
                Float64Chunked::from_iter_options(name, values.into_iter().map(present))
                    .into_column()
            }
            Data::Whole(values) if whole => {
                Int64Chunked::from_vec(name, values.into_iter().map(|value| value as i64).collect())
                    .into_column()
            }
            Data::Whole(values) => Int64Chunked::from_iter_options(
                name,
                values
                    .into_iter()
                    .map(|value| present(value).map(|value| value as i64)),
            )
            .into_column(),
            Data::Flag(values) => BooleanChunked::from_iter_options(
                name,
                values
                    .into_iter()
                    .map(|value| present(value).map(|value| value == 1.0)),
            )
            .into_column(),
            Data::Text(texts) => {
                StringChunked::from_iter_values(name, texts.into_iter()).into_column()
            }
        }
    };
    DataFrame::new(rows, table.columns.into_iter().map(convert).collect())
}

fn from_frame(frame: &DataFrame) -> PolarsResult<Table> {
    let convert = |column: &Column| {
        let data = match column.dtype() {
            DataType::Float64 => Data::Number(match column.f64()?.cont_slice() {
                Ok(values) => values.to_vec(),
                Err(_) => column
                    .f64()?
                    .iter()
                    .map(|value| value.unwrap_or(f64::NAN))
                    .collect(),
            }),
            DataType::Int64 => Data::Whole(
                column
                    .i64()?
                    .iter()
                    .map(|value| value.map_or(f64::NAN, |value| value as f64))
                    .collect(),
            ),
            DataType::Boolean => Data::Flag(
                column
                    .bool()?
                    .iter()
                    .map(|flag| flag.map_or(f64::NAN, f64::from))
                    .collect(),
            ),
            _ => Data::Text(
                column
                    .str()?
                    .iter()
                    .map(|text| {
                        if text == Some("converged") {
                            Cow::Borrowed("converged")
                        } else {
                            text.unwrap_or_default().to_owned().into()
                        }
                    })
                    .collect(),
            ),
        };
        Ok((column.name().to_string(), data))
    };
    Ok(Table {
        columns: frame
            .columns()
            .iter()
            .map(convert)
            .collect::<PolarsResult<_>>()?,
    })
}

/// Streams tables of one shape into one file. It goes to polars' own file writer, because the
/// convenient one spends most of its time on dictionaries that numbers like these do not fit.
pub struct Writer<W: Write> {
    file: FileWriter<W>,
    options: WriteOptions,
    metadata: Vec<KeyValue>,
}

impl<W: Write> Writer<W> {
    /// Parts are read once and soon deleted, so they are not worth compressing or indexing.
    pub fn new(sink: W, shape: &Table, spec: &str, is_part: bool) -> PolarsResult<Self> {
        let (compression, statistics) = if is_part {
            (CompressionOptions::Uncompressed, StatisticsOptions::empty())
        } else {
            (CompressionOptions::Snappy, StatisticsOptions::default())
        };
        let options = WriteOptions {
            statistics,
            version: Version::V1,
            compression,
            data_page_size: None,
        };
        let pairs = [
            (VERSION_KEY, env!("CARGO_PKG_VERSION")),
            (
                "bunchscan.format_version",
                &super::record::FORMAT_VERSION.to_string(),
            ),
            ("bunchscan.spec", spec),
        ];
        let schema = to_frame(shape.slice(0..0))?
            .schema()
            .to_arrow(CompatLevel::newest());
        Ok(Self {
            file: FileWriter::try_new(sink, schema, options)?,
            options,
            metadata: pairs
                .map(|(key, value)| KeyValue::new(key.into(), value.to_owned()))
                .into(),
        })
    }

    pub fn write(&mut self, table: Table) -> PolarsResult<()> {
        let (frame, fields) = (
            to_frame(table)?,
            self.file.parquet_schema().fields().to_vec(),
        );
        for batch in frame
            .iter_chunks(CompatLevel::newest(), false)
            .filter(|batch| !batch.is_empty())
        {
            let (rows, encodings) = (
                batch.len() as u64,
                fields.iter().map(|_| vec![Encoding::Plain]).collect(),
            );
            self.file.write(
                rows,
                row_group_iter(batch, encodings, fields.clone(), self.options),
            )?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> PolarsResult<()> {
        self.file.end(Some(self.metadata)).map(drop)
    }
}

pub fn encode_part(table: Table, spec: &str) -> PolarsResult<Vec<u8>> {
    let mut bytes = Vec::with_capacity(8 * table.cells());
    let mut writer = Writer::new(&mut bytes, &table, spec, true)?;
    writer.write(table)?;
    writer.finish()?;
    Ok(bytes)
}

fn reader<R: MmapBytesReader>(source: R) -> ParquetReader<R> {
    ParquetReader::new(source).read_parallel(ParallelStrategy::None)
}

pub fn decode(bytes: Vec<u8>) -> PolarsResult<Table> {
    from_frame(&reader(Cursor::new(bytes)).finish()?)
}

/// A finished table, read a slice at a time.
pub struct Reader {
    path: PathBuf,
    metadata: FileMetadataRef,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(Error::file("read", path))?;
        let metadata = reader(file)
            .get_metadata()
            .map_err(Error::file("read", path))?
            .clone();
        Ok(Self {
            path: path.into(),
            metadata,
        })
    }

    pub fn rows(&self) -> usize {
        self.metadata.num_rows
    }

    pub fn is_ours(&self) -> bool {
        self.metadata
            .key_value_metadata
            .iter()
            .flatten()
            .any(|pair| pair.key == VERSION_KEY)
    }

    /// Some rows, of all columns or of those among these that it has. An earlier release stored
    /// fewer.
    pub fn slice(
        &self,
        first: usize,
        count: usize,
        columns: Option<&[&str]>,
    ) -> Result<Table, Error> {
        let mut reader = reader(File::open(&self.path).map_err(Error::file("read", &self.path))?);
        reader.set_metadata(self.metadata.clone());
        let has = |name: &str| {
            self.metadata
                .schema()
                .fields()
                .iter()
                .any(|field| field.name() == name)
        };
        let reader = reader
            .with_slice(Some((first, count)))
            .with_columns(columns.map(|names| {
                names
                    .iter()
                    .filter(|name| has(name))
                    .map(|&name| name.into())
                    .collect()
            }));
        reader
            .finish()
            .and_then(|frame| from_frame(&frame))
            .map_err(Error::file("read", &self.path))
    }

    /// The whole table, one row group after another.
    pub fn batches(&self, columns: Option<&[&str]>) -> impl Iterator<Item = Result<Table, Error>> {
        let sizes = self
            .metadata
            .row_groups
            .iter()
            .map(|group| group.num_rows());
        sizes.scan(0, move |first, count| {
            Some(self.slice(std::mem::replace(first, *first + count), count, columns))
        })
    }
}
