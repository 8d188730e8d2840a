//! The command line: one file for each command.

/// Prints a line of results. Unlike `println!`, it carries on if the pipe or terminal has gone.
macro_rules! say {
    ($($part:tt)*) => {{
        use std::io::Write as _;
        writeln!(std::io::stdout(), $($part)*).ok();
    }};
}

/// Prints progress or a warning to standard error, and ignores a closed pipe.
macro_rules! note {
    ($($part:tt)*) => {{
        use std::io::Write as _;
        writeln!(std::io::stderr(), $($part)*).ok();
    }};
}

mod check;
mod ending;
mod export;
mod init;
mod logging;
mod merge;
mod progress;
mod report;
mod run;
mod show;
mod signals;
mod slurm;
mod submit;
mod track;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser, Subcommand};

use crate::spec::Question;
use crate::{Error, Spec};

const EXAMPLES: &str = "Examples:
  bunchscan init                      write als-u-scan.yaml, a spec to start from
  bunchscan check als-u-scan.yaml     see what it describes, and what it will cost
  bunchscan run als-u-scan.yaml       solve it, into results/als-u-scan
  bunchscan report results/als-u-scan draw it

Exit status: 0 finished, 1 could not finish or found nothing, 2 bad spec or usage, 130 interrupted.";

/// Scans and optimises bunch trains in storage rings with harmonic cavities.
#[derive(Parser)]
#[command(name = "bunchscan", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Log the solver's decisions to standard error: its steps, meshes, degrees and counts
    #[arg(short, long, global = true)]
    verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Init),
    Check(check::Check),
    Run(run::Run),
    Show(show::Show),
    Report(report::Report),
    Track(track::Track),
    Export(export::Export),
    Submit(submit::Submit),
    Merge(merge::Merge),
    /// Print the JSON Schema of a spec, for editors
    #[command(after_help = "Example:\n  bunchscan schema > bunchscan.schema.json")]
    Schema,
    /// Print completions for a shell
    #[command(after_help = "Example:\n  bunchscan completions bash > \
                 ~/.local/share/bash-completion/completions/bunchscan")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
struct SpecArguments {
    /// The YAML spec
    spec: PathBuf,
    /// Replace a value of the spec, such as ring.current=300mA; may be repeated
    #[arg(long = "set", value_name = "PATH=VALUE")]
    overrides: Vec<String>,
}

#[derive(Args)]
struct QuestionArguments {
    /// Take the point with the most of this column for the best
    #[arg(long, value_name = "COLUMN", conflicts_with = "minimize")]
    maximize: Option<String>,
    /// Take the point with the least of this column for the best
    #[arg(long, value_name = "COLUMN")]
    minimize: Option<String>,
    /// A constraint on a column or a parameter, such as 'loop_gain<=0.9' or ring.current=300mA; may
    /// be repeated
    #[arg(long, value_name = "CONSTRAINT")]
    subject_to: Vec<String>,
    /// Also give the best point at each value of this axis of the scan
    #[arg(long, value_name = "AXIS")]
    for_each: Option<String>,
}

impl From<QuestionArguments> for Question {
    fn from(given: QuestionArguments) -> Self {
        Self {
            maximize: given.maximize,
            minimize: given.minimize,
            subject_to: given.subject_to,
            for_each: given.for_each,
        }
    }
}

/// The threads that were asked for, or else those of a Slurm job. Zero takes all cores.
fn threads(asked: Option<u16>) -> usize {
    asked
        .or_else(|| std::env::var("SLURM_CPUS_PER_TASK").ok()?.parse().ok())
        .map_or(0, usize::from)
}

/// Prints cells in columns.
fn aligned(lines: Vec<Vec<String>>) {
    crate::report::summary::aligned(lines)
        .iter()
        .for_each(|line| say!("{line}"));
}

impl SpecArguments {
    fn load(&self) -> Result<Spec, Error> {
        let spec = Spec::load(&self.spec, &self.overrides)?;
        spec.warnings()
            .iter()
            .for_each(|warning| note!("warning: {warning}"));
        Ok(spec)
    }

    fn folder(&self, given: Option<&Path>) -> PathBuf {
        given.map_or_else(
            || Path::new("results").join(self.spec.file_stem().unwrap_or_default()),
            Path::to_owned,
        )
    }
}

/// Runs the `bunchscan` program on the process's arguments.
pub fn command_line() -> ExitCode {
    let program =
        std::env::current_exe().map_or_else(|_| "bunchscan".into(), PathBuf::into_os_string);
    ExitCode::from(execute(std::env::args_os(), &[program]))
}

/// Runs a command and returns the exit status. `program` has the words with which a job can start
/// bunchscan again.
pub fn execute(arguments: impl IntoIterator<Item = OsString>, program: &[OsString]) -> u8 {
    signals::survive_file_size_limit();
    let cli = Cli::parse_from(arguments);
    logging::set(cli.verbose);
    let outcome = match cli.command {
        Command::Init(command) => command.execute(),
        Command::Check(command) => command.execute(),
        Command::Run(command) => command.execute(),
        Command::Show(command) => command.execute(),
        Command::Report(command) => command.execute(),
        Command::Track(command) => command.execute(),
        Command::Export(command) => command.execute(),
        Command::Submit(command) => command.execute(program),
        Command::Merge(command) => command.execute(),
        Command::Schema => {
            say!("{:#}", crate::spec::json_schema());
            Ok(())
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "bunchscan", &mut script);
            say!("{}", String::from_utf8_lossy(&script).trim_end());
            Ok(())
        }
    };
    let Err(error) = outcome else {
        return 0;
    };
    note!(
        "{}{error}",
        if matches!(error, Error::Interrupted(_)) {
            ""
        } else {
            "error: "
        }
    );
    match error {
        Error::Failed(_) => 1,
        Error::Spec(_) | Error::Usage(_) => 2,
        Error::Interrupted(_) => 130,
    }
}
