//! Tables to and from Parquet, through polars.

use std::borrow::Cow;
use std::fs::File;
use std::io::{BufWriter, Cursor, Write};
use std::path::{Path, PathBuf};

use polars::io::mmap::MmapBytesReader;
use polars::prelude::*;
use polars_parquet::write::{
    CompressionOptions, DynIter, DynStreamingIterator, Encoding, FileWriter, KeyValue, Version,
    WriteOptions, array_to_columns, compress, fallible_streaming_iterator,
};

use super::files::Draft;
use super::{Data, Table, Threads};
use crate::Error;
use crate::checksum::Summing;

/// The key of the file metadata that marks a file as ours.
pub const VERSION_KEY: &str = "bunchscan.version";
/// About how many cells are held in memory at a time, and make one row group.
pub const BATCH_CELLS: usize = 1 << 20;

fn to_column((name, data): (String, Data)) -> Column {
    let name = PlSmallStr::from(name);
    let present = |value: f64| (!value.is_nan()).then_some(value);
    let whole = data
        .numbers()
        .is_some_and(|values| !values.iter().fold(false, |any, value| any | value.is_nan()));
    match data {
        Data::Number(values) if whole => Float64Chunked::from_vec(name, values).into_column(),
        Data::Number(values) => {
            Float64Chunked::from_iter_options(name, values.into_iter().map(present)).into_column()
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
        Data::Text(texts) => StringChunked::from_iter_values(name, texts.into_iter()).into_column(),
    }
}

pub(super) fn to_frame(table: Table) -> PolarsResult<DataFrame> {
    DataFrame::new(
        table.rows(),
        table.columns.into_iter().map(to_column).collect(),
    )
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
struct Writer<W: Write> {
    file: FileWriter<W>,
    options: WriteOptions,
    metadata: Vec<KeyValue>,
}

/// What a file of tables is written with.
#[derive(Clone, Copy)]
pub struct Output<'a> {
    /// The spec's text, which goes into the file's metadata.
    pub spec: &'a str,
    pub threads: &'a Threads,
}

impl Output<'_> {
    /// Writes a row group for each table, all with the columns of `shape`. Returns the checksum.
    pub fn write(
        self,
        draft: &Draft,
        shape: &Table,
        is_part: bool,
        tables: impl IntoIterator<Item = Result<Arc<Table>, Error>>,
    ) -> Result<String, Error> {
        let mut sink = BufWriter::with_capacity(1 << 16, Summing::new(&draft.file));
        let path = draft.target();
        let mut writer = Writer::new(&mut sink, shape, self.spec, is_part)
            .map_err(Error::file("write", path))?;
        for table in tables {
            let table = table?;
            writer
                .write(&table, self.threads)
                .map_err(Error::file("write", path))?;
            self.threads.discard(table);
        }
        writer.finish().map_err(Error::file("write", path))?;
        Ok(sink
            .into_inner()
            .map_err(|failure| Error::file("write", path)(failure.error()))?
            .checksum())
    }
}

impl<W: Write> Writer<W> {
    /// Parts are read once and soon deleted, so they are not worth compressing or indexing.
    fn new(sink: W, shape: &Table, spec: &str, is_part: bool) -> PolarsResult<Self> {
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

    /// Writes one row group.
    fn write(&mut self, table: &Table, threads: &Threads) -> PolarsResult<()> {
        if table.rows() == 0 {
            return Ok(());
        }
        let options = self.options;
        let fields = self.file.parquet_schema().fields().to_vec();
        let encode = |(column, field): (&(String, Data), _)| {
            let array = to_column(column.clone())
                .as_materialized_series()
                .to_arrow(0, CompatLevel::newest());
            let pages = array_to_columns(array, field, options, &[Encoding::Plain])?
                .into_iter()
                .flatten();
            pages
                .map(|page| Ok(compress(page?, Vec::new(), options.compression)?))
                .collect::<PolarsResult<Vec<_>>>()
        };
        let columns = threads.map(
            table.cells(),
            table.columns.iter().zip(fields).collect(),
            encode,
        );
        let columns = columns.into_iter().collect::<PolarsResult<Vec<_>>>()?;
        let streams = columns.iter().map(|pages| {
            Ok(DynStreamingIterator::new(
                fallible_streaming_iterator::convert(pages.iter().map(Ok)),
            ))
        });
        self.file
            .write(table.rows() as u64, DynIter::new(streams))?;
        threads.discard(columns);
        Ok(())
    }

    fn finish(mut self) -> PolarsResult<()> {
        self.file.end(Some(self.metadata)).map(drop)
    }
}

fn reader<R: MmapBytesReader>(source: R) -> ParquetReader<R> {
    ParquetReader::new(source).read_parallel(ParallelStrategy::None)
}

pub fn decode(bytes: &[u8], threads: &Threads) -> PolarsResult<Table> {
    let metadata = reader(Cursor::new(bytes)).get_metadata()?.clone();
    let decode = |columns: Vec<usize>| {
        let mut reader = reader(Cursor::new(bytes));
        reader.set_metadata(metadata.clone());
        from_frame(&reader.with_projection(Some(columns)).finish()?)
    };
    let all: Vec<usize> = (0..metadata.schema().fields().len()).collect();
    let groups = all
        .chunks(all.len().div_ceil(threads.count()).max(1))
        .map(<[usize]>::to_vec)
        .collect();
    let mut table = Table::default();
    for group in threads.map(bytes.len() / 8, groups, decode) {
        table.columns.extend(group?.columns);
    }
    Ok(table)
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
