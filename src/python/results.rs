//! Running a spec into a folder, and reading one.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;

use super::spec::Spec;
use super::table::Table;
use super::{detached, raise, wait};
use crate::Error;
use crate::report::{self, Choices, glance, verdict};
use crate::spec::Question;
use crate::store::{Kind, Snapshot};
use crate::study::ranking::Answer;
use crate::study::{self, Earlier, Event, Meter, Options};

/// What the run has to say, until Python's thread takes it.
#[derive(Default)]
struct News {
    progress: Option<String>,
    warnings: Vec<String>,
}

/// `earlier` is the flags `extend` and `overwrite`. `show` gets the progress, and `warn` each
/// warning.
#[pyfunction]
pub fn run(
    spec: &Spec,
    out: PathBuf,
    threads: usize,
    earlier: (bool, bool),
    show: &Bound<PyAny>,
    warn: &Bound<PyAny>,
) -> PyResult<()> {
    let options = Options {
        threads,
        earlier: Earlier::from_flags(earlier.0, earlier.1),
        ..Options::default()
    };
    let news = Mutex::new(News::default());
    let mut meter = Meter::new(&spec.whole);
    let news = || news.lock().unwrap_or_else(PoisonError::into_inner);
    let mut observe = |event: Event| match event {
        Event::Warning(warning) => news().warnings.push(warning),
        Event::Started { total, stored } => meter.start(total, stored),
        Event::Advanced(progress) | Event::Solved(progress) => {
            news().progress = Some(meter.describe(progress))
        }
    };
    let tell = || {
        let News { progress, warnings } = std::mem::take(&mut *news());
        warnings
            .into_iter()
            .try_for_each(|warning| warn.call1((warning,)).map(drop))?;
        progress.map_or(Ok(()), |progress| show.call1((progress,)).map(drop))
    };
    let work = || study::run(&spec.whole, &out, &options, &mut observe);
    let ending = wait::until_done(show.py(), work, tell, || {
        options.interrupt.store(true, Relaxed)
    })?;
    tell()?;
    ending.map(drop).map_err(raise)
}

/// A results folder. Each call sees what the folder holds at that moment.
#[pyclass(frozen)]
pub struct Results(PathBuf);

impl Results {
    fn read<T: Send>(
        &self,
        py: Python,
        reader: impl FnMut(&crate::Spec, &Snapshot) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        detached(py, || crate::Results::read(&self.0, reader))
    }
}

#[pymethods]
impl Results {
    #[new]
    fn new(py: Python, folder: PathBuf) -> PyResult<Self> {
        detached(py, || crate::Results::open(&folder)).map(|_| Self(folder))
    }

    fn spec(&self, py: Python) -> PyResult<Spec> {
        detached(py, || crate::Results::open(&self.0)).map(|results| Spec::new(results.spec))
    }

    /// Reads a table, with a sentence on how much of it is in if the run is not finished.
    fn table(&self, py: Python, name: &str) -> PyResult<(Table, Option<String>)> {
        self.read(py, |spec, snapshot| {
            let Some(unfinished) = verdict::unfinished(spec, snapshot) else {
                return Ok((Table(crate::Results::open(&self.0)?.table(name)?), None));
            };
            let missing = || Kind::missing(&self.0, name);
            let kind = study::claim::result_kinds(spec)
                .find(|kind| kind.name() == name)
                .ok_or_else(missing)?;
            let mut table = study::rows::Rows::shape(spec, kind);
            for batch in snapshot.batches(kind, None)? {
                batch.map(|batch| table.append(&batch, 0..batch.rows()))?;
            }
            Ok((Table(table), Some(unfinished)))
        })
    }

    fn best(&self, py: Python) -> PyResult<Option<BTreeMap<String, f64>>> {
        self.read(py, |spec, snapshot| {
            Ok(Answer::to(&Question::default(), spec, snapshot)?
                .best()
                .map(|row| BTreeMap::clone(row)))
        })
    }

    /// Why the run has no best point, if it has none.
    fn lack(&self, py: Python) -> PyResult<Option<String>> {
        self.read(py, |spec, snapshot| {
            let answer = Answer::to(&Question::default(), spec, snapshot)?;
            Ok(match verdict::failures(snapshot).first() {
                Some(cause) if snapshot.counts().converged == 0 => {
                    Some(format!("No point converged: {cause}"))
                }
                _ => (answer.is_wanted && answer.best().is_none())
                    .then(|| verdict::title(spec, &answer)),
            })
        })
    }

    fn summary(&self, py: Python) -> PyResult<String> {
        self.read(py, glance::run_summary)
    }

    fn figure(&self, py: Python) -> PyResult<Option<String>> {
        self.read(py, glance::run_figure)
    }

    fn report(&self, py: Python) -> PyResult<PathBuf> {
        self.read(py, |spec, snapshot| {
            Ok(report::write(spec, snapshot, &Choices::default())?.0)
        })
    }
}
