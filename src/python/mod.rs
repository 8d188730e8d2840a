//! The extension module `bunchscan._native`, which the package in `bunchscan/` wraps.
//!
//! Python's `value`s become a `spec`. That gives a `solution` or `results`, whose rows go back as a
//! `table`. Long calls go through `wait`, so that Ctrl-C reaches them.

mod check;
mod results;
mod solution;
mod spec;
mod table;
mod track;
mod value;
mod wait;

use std::ffi::OsString;

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

mod raised {
    pyo3::import_exception!(bunchscan._errors, Error);
    pyo3::import_exception!(bunchscan._errors, SpecError);
}

/// A `From` would be part of the crate's public interface.
fn raise(error: crate::Error) -> PyErr {
    match error {
        crate::Error::Spec(message) => raised::SpecError::new_err(message),
        crate::Error::Interrupted(message) => PyKeyboardInterrupt::new_err(message),
        other => raised::Error::new_err(other.to_string()),
    }
}

/// Does work with the interpreter free for other threads.
fn detached<T: Send>(
    py: Python,
    work: impl FnOnce() -> Result<T, crate::Error> + Send,
) -> PyResult<T> {
    py.detach(work).map_err(raise)
}

#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>, program: Vec<OsString>) -> u8 {
    py.detach(|| crate::cli::execute(arguments, &program))
}

#[pymodule(name = "_native")]
fn native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<results::Results>()?;
    module.add_class::<solution::Solution>()?;
    module.add_class::<spec::Spec>()?;
    module.add_class::<table::Table>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(check::check_spec, module)?)?;
    module.add_function(wrap_pyfunction!(track::point_of_run, module)?)?;
    module.add_function(wrap_pyfunction!(track::track_into, module)?)?;
    module.add_function(wrap_pyfunction!(results::run, module)?)
}
