//! Progress on standard error: a bar on a terminal, and plain lines elsewhere.

use std::io::IsTerminal;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressStyle};

use crate::study::{Event, Meter};
use crate::units::counted;

/// Plain lines start this far apart, and grow rarer so that a night's log stays short.
const LINE_INTERVAL: Duration = Duration::from_secs(2);

pub const BAR: &str = "{bar:20} {wide_msg}";

/// When the plain line is due that follows one at this time.
pub fn next_line(elapsed: Duration) -> Duration {
    elapsed + (elapsed / 4).clamp(LINE_INTERVAL, 150 * LINE_INTERVAL)
}

pub struct Display {
    meter: Meter,
    quiet: bool,
    bar: Option<ProgressBar>,
    next_line: Duration,
}

impl Display {
    pub fn new(spec: &crate::Spec, quiet: bool) -> Self {
        Self {
            meter: Meter::new(spec),
            quiet,
            bar: None,
            next_line: LINE_INTERVAL,
        }
    }

    pub fn observe(&mut self, event: Event) {
        match event {
            Event::Warning(warning) => note!("warning: {warning}"),
            _ if self.quiet => {}
            Event::Started { total, stored } => self.start(total, stored),
            Event::Advanced(progress) => {
                let elapsed = self.meter.started.elapsed();
                if let Some(bar) = &self.bar {
                    bar.set_position(self.meter.stored + progress.done.load(Relaxed));
                    bar.set_message(self.meter.describe(progress));
                } else if elapsed >= self.next_line {
                    self.next_line = next_line(elapsed);
                    note!("{}", self.meter.describe(progress));
                }
            }
            Event::Solved(progress) => {
                self.bar.take().inspect(ProgressBar::finish_and_clear);
                note!("{}", self.meter.describe(progress));
            }
        }
    }

    fn start(&mut self, total: u64, stored: u64) {
        self.meter.start(total, stored);
        if stored > 0 {
            note!(
                "resuming: {} of {} already stored",
                HumanCount(stored),
                counted(total, self.meter.noun)
            );
        }
        if std::io::stderr().is_terminal() {
            let style =
                ProgressStyle::with_template(BAR).unwrap_or_else(|_| ProgressStyle::default_bar());
            self.bar = Some(
                ProgressBar::new(total)
                    .with_style(style)
                    .with_position(stored),
            );
        }
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        self.bar.take().inspect(ProgressBar::finish_and_clear);
    }
}
