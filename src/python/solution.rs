//! One machine, solved in memory.

use std::cell::RefCell;
use std::sync::Arc;

use pyo3::prelude::*;

use super::spec::Spec;
use super::table::Table;
use super::{detached, value, wait};
use crate::Error;
use crate::report::glance;
use crate::spec::Point;
use crate::store::{Kind, Row};
use crate::study::analyser::{Analyser, Start};
use crate::study::rows::{Details, Rows, Sampling};
use crate::study::worker::Worker;
use crate::study::{Meter, Progress};

thread_local! {
    /// Each thread keeps one analyser, whose buffers serve a whole loop of calls.
    static ANALYSER: RefCell<Analyser> = RefCell::default();
}

#[pyclass(frozen)]
pub struct Solution {
    spec: Arc<crate::Spec>,
    rows: Rows,
    /// The state from which the solve started, so that it can be done again for its details.
    origin: Option<Arc<Start>>,
    /// The state from which a later solve may start.
    end: Option<Arc<Start>>,
}

impl Solution {
    fn find(
        spec: Arc<crate::Spec>,
        origin: Option<Arc<Start>>,
        details: Details,
        progress: &Progress,
    ) -> Self {
        let mut worker = Worker::new(&spec, Point::new(&spec), progress);
        let mut rows = Rows::default();
        worker.analyser = ANALYSER.take();
        origin
            .iter()
            .for_each(|origin| worker.analyser.start_from(origin));
        let converged = worker.solve(0, origin.is_some(), details, &mut rows);
        let end = if converged {
            Some(Arc::new(worker.analyser.start()))
        } else {
            origin.clone()
        };
        ANALYSER.set(std::mem::take(&mut worker.analyser));
        drop(worker);
        Self {
            spec,
            rows,
            origin,
            end,
        }
    }

    fn row(&self) -> Row {
        Row::of(&self.rows.points(&self.spec, 0, None), 0)
    }

    fn detail(&self, name: &str) -> Result<crate::Table, Error> {
        if let Some(failure) = self.rows.failure() {
            return Err(Error::Failed(format!("the point has no {name}: {failure}")));
        }
        let mut details = Details::NOMINAL;
        let outline = &self.spec.outline;
        match name {
            "bunches" => details.bunches = true,
            "profiles" => details.profiles = true,
            "modes" if outline.stability => details.modes = true,
            "samples" if self.spec.tolerances.is_some() => {
                return Ok(self.rows.detail(&self.spec, Kind::Samples));
            }
            _ => {
                return Err(Error::Usage(format!(
                    "the point has no {name}; `stability` adds modes, and `tolerances` samples"
                )));
            }
        }
        let again = Self::find(
            self.spec.clone(),
            self.origin.clone(),
            details,
            &Progress::default(),
        );
        Ok(again
            .rows
            .detail(&self.spec, details.kinds().next().unwrap_or(Kind::Bunches)))
    }
}

#[pymethods]
impl Solution {
    /// `show` is called with the progress of the samples, if there are any.
    #[new]
    fn new(
        spec: &Spec,
        overrides: &Bound<PyAny>,
        start: Option<&Self>,
        show: &Bound<PyAny>,
    ) -> PyResult<Self> {
        let py = show.py();
        let overrides = value::overrides(overrides)?;
        let progress = Progress::default();
        let spec = detached(py, || spec.machine(&overrides))?;
        let details = Details {
            sampling: Sampling::Kept,
            ..Details::NOMINAL
        };
        let origin = start.and_then(|start| start.end.clone());
        let solve = || Self::find(spec.clone(), origin, details, &progress);
        if spec.tolerances.is_none() {
            return Ok(py.detach(solve));
        }
        let meter = Meter::new(&spec);
        wait::until_done(
            py,
            solve,
            || show.call1((meter.describe(&progress),)).map(drop),
            || progress.stop(),
        )
    }

    fn table(&self, py: Python, name: &str) -> PyResult<Table> {
        match name {
            "points" => Ok(self.rows.points(&self.spec, 0, None)),
            _ => detached(py, || self.detail(name)),
        }
        .map(Table)
    }

    fn warnings(&self) -> Vec<String> {
        let failure = self
            .rows
            .failure()
            .map(|failure| format!("the point did not converge: {failure}"));
        self.spec
            .warnings()
            .iter()
            .cloned()
            .chain(failure)
            .collect()
    }

    fn summary(&self, py: Python) -> PyResult<String> {
        detached(py, || glance::point_summary(&self.spec, &self.row()))
    }

    fn figure(&self, py: Python) -> PyResult<Option<String>> {
        detached(py, || glance::point_figure(&self.spec, &self.row()))
    }
}
