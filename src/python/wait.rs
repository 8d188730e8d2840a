//! Waits for long work on another thread, while Python handles its own signals.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;

const INTERVAL: Duration = Duration::from_millis(50);

/// Calls `tick` as it waits. If that or a signal's handler raises, the work is told to `stop`, and
/// is waited for.
pub fn until_done<T: Send>(
    py: Python,
    work: impl FnOnce() -> T + Send,
    mut tick: impl FnMut() -> PyResult<()>,
    stop: impl FnOnce(),
) -> PyResult<T> {
    let (alive, ended) = mpsc::channel::<()>();
    let ended = Mutex::new(ended);
    let is_running = || {
        ended
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .recv_timeout(INTERVAL)
            == Err(RecvTimeoutError::Timeout)
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().spawn_scoped(scope, move || {
            let _alive = alive;
            work()
        })?;
        let mut outcome = Ok(());
        while outcome.is_ok() && py.detach(is_running) {
            outcome = py.check_signals().and_then(|()| tick());
        }
        if outcome.is_err() {
            stop();
        }
        let result = py
            .detach(|| thread.join())
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        outcome.map(|()| result)
    })
}
