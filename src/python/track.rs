//! Tracking into a folder.

use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use pyo3::prelude::*;

use super::spec::Spec;
use super::{detached, raise, wait};
use crate::study::track::subject::Subject;
use crate::study::track::{self, Event, Request};
use crate::study::{Earlier, Options};

/// The spec of one point of a run that is to be tracked into `out`, with the warnings about it.
#[pyfunction]
pub fn point_of_run(
    py: Python,
    folder: PathBuf,
    point: Option<u64>,
    out: PathBuf,
) -> PyResult<(Spec, Vec<String>)> {
    let subject = detached(py, || {
        track::keep_apart(&folder, &out).and_then(|()| Subject::of_run(&folder, point, &[]))
    })?;
    Ok((Spec::new(subject.spec), subject.warnings))
}

/// The point, the turns, the particles, the seed, and whether the start is natural.
type Asked = (Option<u64>, Option<u64>, Option<usize>, u64, bool);

/// `how` is the threads, and whether to overwrite. `show` gets the progress, and `warn` each warning.
#[pyfunction(name = "track")]
pub fn track_into(
    spec: &Spec,
    out: PathBuf,
    asked: Asked,
    how: (usize, bool),
    show: &Bound<PyAny>,
    warn: &Bound<PyAny>,
) -> PyResult<()> {
    let (point, turns, particles, seed, starts_natural) = asked;
    let subject = detached(show.py(), || Subject::of_spec(&spec.whole, point))?;
    let request = Request {
        turns,
        particles,
        seed,
        starts_natural,
        warnings: subject.warnings,
    };
    let options = Options {
        threads: how.0,
        earlier: Earlier::from_flags(false, how.1),
        ..Options::default()
    };
    let news = Mutex::new((None, Vec::new()));
    let news = || news.lock().unwrap_or_else(PoisonError::into_inner);
    let mut started = None;
    let mut observe = |event: Event| match event {
        Event::Warning(warning) => news().1.push(warning),
        Event::Advanced(done, total) => {
            news().0 = Some((
                done,
                total,
                started.get_or_insert_with(Instant::now).elapsed(),
            ))
        }
    };
    let tell = || {
        let (progress, warnings) = std::mem::take(&mut *news());
        warnings
            .into_iter()
            .try_for_each(|warning| warn.call1((warning,)).map(drop))?;
        progress.map_or(Ok(()), |(done, total, elapsed)| {
            show.call1((track::describe(done, total, elapsed),))
                .map(drop)
        })
    };
    let work = || track::track(&subject.spec, &out, &request, &options, &mut observe);
    let outcome = wait::until_done(show.py(), work, tell, || {
        options.interrupt.store(true, Relaxed)
    })?;
    tell()?;
    outcome.map_err(raise)
}
