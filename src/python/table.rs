//! A table, column by column or as an Arrow stream.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyCapsule};

use super::raise;
use crate::spec::suggest;
use crate::store::{Data, arrow};

#[pyclass(frozen)]
pub struct Table(pub crate::Table);

#[pymethods]
impl Table {
    fn rows(&self) -> usize {
        self.0.rows()
    }

    fn names(&self) -> Vec<&str> {
        self.0.names().collect()
    }

    /// A column's kind, with a list of its texts or the bytes of its floats.
    fn column(&self, py: Python, name: &str) -> PyResult<(&'static str, Py<PyAny>)> {
        let floats = |values: &[f64]| {
            PyByteArray::new(py, bytemuck::cast_slice(values))
                .into_any()
                .unbind()
        };
        Ok(match self.0.data(name) {
            Some(Data::Number(values)) => ("number", floats(values)),
            Some(Data::Whole(values)) => ("whole", floats(values)),
            Some(Data::Flag(values)) => ("flag", floats(values)),
            Some(Data::Text(texts)) => ("text", texts.into_py_any(py)?),
            None => {
                return Err(PyKeyError::new_err(format!(
                    "there is no column `{name}`; {}",
                    suggest(name, self.0.names())
                )));
            }
        })
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        PyCapsule::new_with_value(
            py,
            arrow::stream(self.0.clone()).map_err(raise)?,
            c"arrow_array_stream",
        )
    }
}
