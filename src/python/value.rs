//! Python's objects as the values of a spec.

use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyString, PyTuple};
use serde_json::Value;

use super::raise;
use crate::Error;

const MOST_DEPTH: usize = 32;
const MOST_VALUES: usize = 4_000_000;

pub fn of(object: &Bound<PyAny>) -> PyResult<Value> {
    convert(object, 0, &mut 0)
}

/// The paths and the values of a mapping, if there is one.
pub fn overrides(mapping: &Bound<PyAny>) -> PyResult<Vec<(String, Value)>> {
    match of(mapping)? {
        Value::Null => Ok(Vec::new()),
        Value::Object(entries) => Ok(entries.into_iter().collect()),
        _ => Err(refused(
            "overrides are a dict of paths and values, such as {\"ring.current\": \"300 mA\"}"
                .into(),
        )),
    }
}

fn refused(cause: String) -> PyErr {
    raise(Error::Spec(cause))
}

fn convert(object: &Bound<PyAny>, depth: usize, count: &mut usize) -> PyResult<Value> {
    *count += 1;
    if depth > MOST_DEPTH || *count > MOST_VALUES {
        return Err(refused(format!(
            "the spec passes the limit of {MOST_DEPTH} levels or of {MOST_VALUES} values; check \
             that it does not hold itself"
        )));
    }
    let mut inner = |object: &Bound<PyAny>| convert(object, depth + 1, count);
    Ok(if object.is_none() {
        Value::Null
    } else if let Ok(flag) = object.cast::<PyBool>() {
        flag.is_true().into()
    } else if object.is_instance_of::<PyFloat>() || object.is_instance_of::<PyInt>() {
        // The spec's reader refuses the name of a number that is not finite, with its key.
        let number: f64 = object.extract().unwrap_or(f64::INFINITY);
        if number.is_finite() {
            number.into()
        } else {
            number.to_string().into()
        }
    } else if object.is_instance_of::<PyString>() {
        object.extract::<String>()?.into()
    } else if object.is_instance_of::<PyList>()
        || object.is_instance_of::<PyTuple>()
        || object.get_type().name()? == "range"
    {
        object
            .try_iter()?
            .map(|item| inner(&item?))
            .collect::<PyResult<_>>()?
    } else if object.hasattr("tolist")? {
        inner(&object.call_method0("tolist")?)?
    } else if object.hasattr("items")? {
        let entry = |pair: PyResult<Bound<PyAny>>| {
            let pair = pair?;
            Ok((
                pair.get_item(0)?.str()?.to_string(),
                inner(&pair.get_item(1)?)?,
            ))
        };
        Value::Object(
            object
                .call_method0("items")?
                .try_iter()?
                .map(entry)
                .collect::<PyResult<_>>()?,
        )
    } else if object.hasattr("__fspath__")? {
        inner(&object.call_method0("__fspath__")?)?
    } else {
        return Err(refused(format!(
            "a spec cannot hold a value of type {}; give numbers, text, lists, arrays and dicts",
            object.get_type().name()?
        )));
    })
}
