//! Progress on standard error: a bar on a terminal, and plain lines elsewhere.

use std::io::IsTerminal;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use indicatif::{HumanCount, ProgressBar, ProgressStyle};

use crate::study::{Event, Progress};
use crate::units::{counted, duration, significant};

/// Plain lines start this far apart, and grow rarer so that a night's log stays short.
const LINE_INTERVAL: Duration = Duration::from_secs(2);

pub struct Display {
    is_search: bool,
    noun: &'static str,
    quiet: bool,
    bar: Option<ProgressBar>,
    total: u64,
    stored: u64,
    started: Instant,
    next_line: Duration,
}

impl Display {
    pub fn new(spec: &crate::Spec, quiet: bool) -> Self {
        Self {
            is_search: spec.is_search(),
            noun: spec.grid_noun(),
            quiet,
            bar: None,
            total: 0,
            stored: 0,
            started: Instant::now(),
            next_line: LINE_INTERVAL,
        }
    }

    pub fn observe(&mut self, event: Event) {
        match event {
            Event::Warning(warning) => note!("warning: {warning}"),
            _ if self.quiet => {}
            Event::Started { total, stored } => self.start(total, stored),
            Event::Advanced(progress) => {
                if let Some(bar) = &self.bar {
                    bar.set_position(self.stored + progress.done.load(Relaxed));
                    bar.set_message(self.describe(progress));
                } else if self.started.elapsed() >= self.next_line {
                    self.next_line = self.started.elapsed()
                        + (self.started.elapsed() / 4).clamp(LINE_INTERVAL, 150 * LINE_INTERVAL);
                    note!("{}", self.describe(progress));
                }
            }
            Event::Solved(progress) => {
                self.bar.take().inspect(ProgressBar::finish_and_clear);
                note!("{}", self.describe(progress));
            }
        }
    }

    fn start(&mut self, total: u64, stored: u64) {
        (self.total, self.stored, self.started) = (total, stored, Instant::now());
        if stored > 0 {
            note!(
                "resuming: {} of {} already stored",
                HumanCount(stored),
                counted(total, self.noun)
            );
        }
        if std::io::stderr().is_terminal() {
            let style = ProgressStyle::with_template("{bar:20} {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            self.bar = Some(
                ProgressBar::new(total)
                    .with_style(style)
                    .with_position(stored),
            );
        }
    }

    fn describe(&self, progress: &Progress) -> String {
        let (done, solved, seconds) = (
            progress.done.load(Relaxed),
            progress.solved.load(Relaxed),
            self.started.elapsed().as_secs_f64(),
        );
        let mut parts = vec![format!(
            "{}/{}",
            HumanCount(self.stored + done),
            counted(self.total, self.noun)
        )];
        parts.extend(self.is_search.then(|| counted(solved, "evaluation")));
        parts.push(format!("{}/s", significant(solved as f64 / seconds, 3)));
        let samples = progress.samples.load(Relaxed);
        parts.extend((samples > 0).then(|| counted(samples, "sample")));
        let left = self.total.saturating_sub(self.stored + done);
        parts.extend(
            (done > 0 && left > 0)
                .then(|| format!("{} left", duration(seconds * left as f64 / done as f64))),
        );
        parts.push(format!(
            "{} failed",
            HumanCount(progress.failed.load(Relaxed))
        ));
        parts.join(", ")
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        self.bar.take().inspect(ProgressBar::finish_and_clear);
    }
}
