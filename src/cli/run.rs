use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::progress::Display;
use super::{SpecArguments, ending, signals};
use crate::study::{self, Earlier, Ending, Options, Shard};
use crate::{Error, Results};

const EXAMPLES: &str = "Examples:
  bunchscan run scans/als-u-scan.yaml
  bunchscan run scans/taper.yaml --set cavities.hhc.detuning=260kHz --out results/taper-260
  bunchscan run big.yaml --shard 0/4

The same command resumes a run that was interrupted.";

/// Solve one point, the grid under `scan:`, the search under `optimize:`, or a `threshold:`
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Run {
    #[command(flatten)]
    spec: SpecArguments,
    /// The results folder [default: results/<the spec's file stem>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Solving threads [default: Slurm's CPUs per task, or else all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Do only the I-th of N shares, counted from 0; `merge` joins them
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Replace the results that the folder holds
    #[arg(long)]
    overwrite: bool,
    /// Keep the results of a narrower or coarser scan, and solve only the new points
    #[arg(long, conflicts_with = "overwrite")]
    extend: bool,
    /// Show no progress
    #[arg(long)]
    quiet: bool,
    /// The longest that finished points wait before they are committed
    #[arg(long, value_name = "TIME", default_value = "4s")]
    #[arg(value_parser = humantime::parse_duration)]
    commit_every: Duration,
}

impl Run {
    pub fn execute(self) -> Result<(), Error> {
        let interrupt = signals::interrupt_flag();
        let spec = self.spec.load()?;
        let folder = self.spec.folder(self.out.as_deref());
        let threads = super::threads(self.threads);
        let options = Options {
            threads,
            shard: self.shard,
            earlier: Earlier::from_flags(self.extend, self.overwrite),
            commit_interval: self.commit_every,
            interrupt,
        };
        let mut display = Display::new(&spec, self.quiet || log::log_enabled!(log::Level::Debug));
        let ending = study::run(&spec, &folder, &options, &mut |event| {
            display.observe(event)
        });
        drop(display);
        match (ending?, self.shard) {
            (Ending::ShardStored, Some(Shard { index, count })) => {
                say!(
                    "Shard {index}/{count} is finished. When all are, `bunchscan merge` joins \
                     them in {}.",
                    folder.display()
                );
                Ok(())
            }
            (ending, _) => ending::conclude(&Results::open(folder)?, ending),
        }
    }
}
