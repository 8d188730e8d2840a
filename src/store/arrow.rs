//! A table as a stream of Arrow's C interface.

use polars::prelude::{ArrowDataType, ArrowField, CompatLevel, SchemaExt};
use polars_arrow::array::{Array, StructArray};
pub use polars_arrow::ffi::ArrowArrayStream;
use polars_arrow::ffi::export_iterator;

use super::Table;
use super::parquet::to_frame;
use crate::Error;

pub fn stream(table: Table) -> Result<ArrowArrayStream, Error> {
    let frame = to_frame(table)
        .map_err(|cause| Error::Failed(format!("cannot hand the table over: {cause}")))?;
    // The oldest types of text are those that every reader knows.
    let level = CompatLevel::oldest();
    let kind = ArrowDataType::Struct(frame.schema().to_arrow(level).into_iter_values().collect());
    let columns = frame
        .columns()
        .iter()
        .map(|column| column.as_materialized_series().to_arrow(0, level));
    let batch: Box<dyn Array> = Box::new(StructArray::new(
        kind.clone(),
        frame.height(),
        columns.collect(),
        None,
    ));
    Ok(export_iterator(
        Box::new([Ok(batch)].into_iter()),
        ArrowField::new("".into(), kind, false),
    ))
}
