use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use indicatif::{ProgressBar, ProgressStyle};

use super::{ending, progress, signals};
use crate::report::summary;
use crate::spec::Question;
use crate::study::ranking::Answer;
use crate::study::track::subject::Subject;
use crate::study::track::{self, Event, Request};
use crate::study::{Earlier, Options};
use crate::{Error, Results, Spec};

const EXAMPLES: &str = "Examples:
  bunchscan track results/stable-optimum
  bunchscan track scans/tracking-comparison.yaml --particles 10000 --turns 20000
  bunchscan track results/max-iv-mode-1 --point 12 --start natural

Ctrl-C keeps the turns that have been tracked.";
/// The bar of a terminal is renewed so often.
const RENEWAL: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Start {
    /// The equilibrium, with a small disturbance
    Equilibrium,
    /// Gaussian bunches of natural length, which needs no equilibrium
    Natural,
}

/// Track macro-particles, to confirm a design or to see where an instability ends
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Track {
    /// A results folder or a YAML spec
    source: PathBuf,
    /// The point to track [default: a run's best, or a spec's own values]
    #[arg(long, value_name = "N")]
    point: Option<u64>,
    /// Replace a value of the spec, such as ring.current=300mA; may be repeated
    #[arg(long = "set", value_name = "PATH=VALUE")]
    overrides: Vec<String>,
    /// The number of turns [default: five damping times]
    #[arg(long, value_name = "N")]
    turns: Option<u64>,
    /// The particles of each bunch [default: a million in all, and at least 2,000 in each]
    #[arg(long, value_name = "N")]
    particles: Option<usize>,
    /// The bunches at the first turn
    #[arg(long, value_enum, default_value = "equilibrium")]
    start: Start,
    /// The seed of the random numbers
    #[arg(long, value_name = "N", default_value = "1")]
    seed: u64,
    /// The folder to write [default: the source's name with `-tracked`, beside a run or in results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Tracking threads [default: Slurm's CPUs per task, or else all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Replace the results that the folder holds
    #[arg(long)]
    overwrite: bool,
    /// Show no progress
    #[arg(long)]
    quiet: bool,
}

impl Track {
    pub fn execute(self) -> Result<(), Error> {
        let interrupt = signals::interrupt_flag();
        let subject = if self.source.is_dir() {
            Subject::of_run(&self.source, self.point, &self.overrides)?
        } else {
            Subject::of_spec(&Spec::load(&self.source, &self.overrides)?, self.point)?
        };
        subject
            .spec
            .warnings()
            .iter()
            .for_each(|warning| note!("warning: {warning}"));
        let folder = self.out.clone().unwrap_or_else(|| self.default_folder());
        track::keep_apart(&self.source, &folder)?;
        let request = Request {
            turns: self.turns,
            particles: self.particles,
            seed: self.seed,
            starts_natural: self.start == Start::Natural,
            warnings: subject.warnings,
        };
        let options = Options {
            threads: super::threads(self.threads),
            earlier: Earlier::from_flags(false, self.overwrite),
            interrupt,
            ..Options::default()
        };
        let mut display = Display::new(self.quiet);
        let outcome = track::track(&subject.spec, &folder, &request, &options, &mut |event| {
            display.observe(event)
        });
        display.bar.inspect(ProgressBar::finish_and_clear);
        if matches!(outcome, Ok(()) | Err(Error::Interrupted(_))) && display.has_begun {
            let lines = Results::read(&folder, |spec, snapshot| {
                let answer = Answer::to(&Question::default(), spec, snapshot)?;
                Ok([
                    vec![ending::headline(snapshot)],
                    summary::lines(spec, snapshot, &answer, 1)?,
                ]
                .concat())
            })?;
            say!("{}", lines.join("\n"));
        }
        outcome
    }

    fn default_folder(&self) -> PathBuf {
        let mut name = if self.source.is_dir() {
            // A folder such as `.` has its name only in its full path.
            let plain = self.source.components().as_path();
            plain
                .file_name()
                .map_or_else(
                    || plain.canonicalize().unwrap_or_default(),
                    |_| plain.into(),
                )
                .into_os_string()
        } else {
            Path::new("results")
                .join(self.source.file_stem().unwrap_or_default())
                .into_os_string()
        };
        name.push("-tracked");
        name.push(
            self.point
                .map_or(String::new(), |point| format!("-{point}")),
        );
        name.into()
    }
}

/// Progress on standard error: a bar on a terminal, and plain lines elsewhere.
struct Display {
    quiet: bool,
    bar: Option<ProgressBar>,
    started: Instant,
    due: Duration,
    has_begun: bool,
}

impl Display {
    fn new(quiet: bool) -> Self {
        Self {
            quiet,
            bar: None,
            started: Instant::now(),
            due: Duration::ZERO,
            has_begun: false,
        }
    }

    fn observe(&mut self, event: Event) {
        let (done, total) = match event {
            Event::Warning(warning) => return note!("warning: {warning}"),
            Event::Advanced(done, total) => (done, total),
        };
        if !std::mem::replace(&mut self.has_begun, true) {
            self.started = Instant::now();
            let style = ProgressStyle::with_template(progress::BAR)
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            self.bar = (std::io::stderr().is_terminal() && !self.quiet)
                .then(|| ProgressBar::new(total).with_style(style));
            self.due = if self.bar.is_some() {
                RENEWAL
            } else {
                progress::next_line(Duration::ZERO)
            };
        }
        let elapsed = self.started.elapsed();
        if self.quiet || elapsed < self.due {
            return;
        }
        let line = track::describe(done, total, elapsed);
        if let Some(bar) = &self.bar {
            self.due = elapsed + RENEWAL;
            bar.set_position(done);
            bar.set_message(line);
        } else {
            self.due = progress::next_line(elapsed);
            note!("{line}");
        }
    }
}
