use std::path::PathBuf;

use clap::Args;

use crate::report::verdict;
use crate::store::export::export;
use crate::study::rows::Rows;
use crate::units::counted;
use crate::{Error, Results};

const SPREADSHEET_ROWS: usize = 1 << 20;

/// Write a run's tables as CSV, as far as it has come
#[derive(Args)]
#[command(after_help = "Example:\n  bunchscan export results/als-u-scan")]
pub struct Export {
    /// The results folder
    dir: PathBuf,
}

impl Export {
    pub fn execute(self) -> Result<(), Error> {
        let (written, unfinished) = Results::read(&self.dir, |spec, snapshot| {
            Ok((
                export(snapshot, |kind| Rows::shape(spec, kind))?,
                verdict::unfinished(spec, snapshot),
            ))
        })?;
        unfinished.inspect(|line| {
            say!("{line}");
        });
        for (path, rows) in written {
            say!("{}: {}", path.display(), counted(rows as u64, "row"));
            if rows >= SPREADSHEET_ROWS {
                note!(
                    "warning: {} has more rows than a spreadsheet shows",
                    path.display()
                );
            }
        }
        Ok(())
    }
}
