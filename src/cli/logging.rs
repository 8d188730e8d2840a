//! `--verbose`: writes the solver's decisions to standard error.

use log::{LevelFilter, Log, Metadata, Record};

struct Logger;

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with("bunchscan")
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            let folder = record.target().split("::").nth(1).unwrap_or_default();
            let thread = rayon::current_thread_index().unwrap_or(0);
            note!("[thread {thread}, {folder}] {}", record.args());
        }
    }

    fn flush(&self) {}
}

/// While it is off, each place that could log costs one comparison.
pub fn set(verbose: bool) {
    // Python may run several commands in one process, and only the first can set the logger.
    if verbose {
        log::set_logger(&Logger).ok();
    }
    log::set_max_level(if verbose {
        LevelFilter::Debug
    } else {
        LevelFilter::Off
    });
}
