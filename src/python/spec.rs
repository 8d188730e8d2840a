//! A checked spec.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use pyo3::prelude::*;

use super::{detached, value};
use crate::Error;
use crate::open::CATALOGUE;
use crate::spec::Origin;

#[pyclass(frozen)]
pub struct Spec {
    pub whole: Arc<crate::Spec>,
    single: OnceLock<Arc<crate::Spec>>,
}

impl Spec {
    pub fn new(spec: crate::Spec) -> Self {
        Self {
            whole: Arc::new(spec),
            single: OnceLock::new(),
        }
    }

    fn made_from(origin: Origin, overrides: &Bound<PyAny>) -> PyResult<Self> {
        let given = value::overrides(overrides)?;
        detached(overrides.py(), || {
            crate::Spec::made_from(origin, &given, CATALOGUE)
        })
        .map(Self::new)
    }

    /// The spec's machine with these overrides, leaving aside its scan and its search.
    pub fn machine(
        &self,
        overrides: &[(String, serde_json::Value)],
    ) -> Result<Arc<crate::Spec>, Error> {
        let single = match self.single.get() {
            Some(single) => single,
            None => match self.whole.single(CATALOGUE) {
                Ok(single) => self.single.get_or_init(|| Arc::new(single)),
                // The overrides may make a machine of one that is none.
                Err(_) => {
                    return crate::Spec::made_from(
                        Origin::Spec(&self.whole),
                        overrides,
                        CATALOGUE,
                    )?
                    .single(CATALOGUE)
                    .map(Arc::new);
                }
            },
        };
        if overrides.is_empty() {
            return Ok(single.clone());
        }
        let changed = crate::Spec::made_from(Origin::Spec(single), overrides, CATALOGUE)?;
        if changed.parameters.is_empty() {
            Ok(changed)
        } else {
            changed.single(CATALOGUE)
        }
        .map(Arc::new)
    }
}

#[pymethods]
impl Spec {
    #[staticmethod]
    fn from_file(path: PathBuf, overrides: &Bound<PyAny>) -> PyResult<Self> {
        Self::made_from(Origin::File(&path), overrides)
    }

    #[staticmethod]
    fn from_value(keys: &Bound<PyAny>, overrides: &Bound<PyAny>) -> PyResult<Self> {
        Self::made_from(Origin::Value(&value::of(keys)?), overrides)
    }

    #[staticmethod]
    fn from_converted(keys: &Bound<PyAny>, overrides: &Bound<PyAny>) -> PyResult<Self> {
        Self::made_from(Origin::Converted(&value::of(keys)?), overrides)
    }

    #[staticmethod]
    fn from_stored(py: Python, text: String, inputs: Vec<(String, Vec<u8>)>) -> PyResult<Self> {
        detached(py, || {
            crate::Spec::made_from(Origin::Stored(&text, &inputs), &[], CATALOGUE)
        })
        .map(Self::new)
    }

    fn replace(&self, overrides: &Bound<PyAny>) -> PyResult<Self> {
        Self::made_from(Origin::Spec(&self.whole), overrides)
    }

    fn text(&self) -> String {
        self.whole.resolved()
    }

    fn json(&self) -> String {
        self.whole.to_json()
    }

    fn inputs(&self) -> Vec<(&str, &[u8])> {
        self.whole
            .inputs
            .iter()
            .map(|input| (input.stored_name.as_str(), &input.bytes[..]))
            .collect()
    }

    fn warnings(&self) -> Vec<String> {
        self.whole.warnings().to_vec()
    }
}
