use clap::Args;

use super::SpecArguments;
use crate::Error;
use crate::report::check;

/// Validate a spec, and print derived values, the number of points, and estimated time and disk
#[derive(Args)]
#[command(
    after_help = "Example:\n  bunchscan check scans/als-u-scan.yaml --set ring.current=400mA"
)]
pub struct Check {
    #[command(flatten)]
    spec: SpecArguments,
    /// The threads for which the time is estimated [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Check {
    pub fn execute(self) -> Result<(), Error> {
        let spec = self.spec.load()?;
        let derived = check::Derived::of(&spec);
        derived.lines.iter().for_each(|line| say!("{line}"));
        derived
            .warning
            .inspect(|warning| note!("warning: {warning}"));
        let cost = check::Cost::of(&spec, self.threads.map(usize::from));
        cost.warning.inspect(|warning| note!("warning: {warning}"));
        cost.lines.iter().for_each(|line| say!("{line}"));
        Ok(())
    }
}
