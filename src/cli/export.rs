use std::path::PathBuf;

use clap::Args;

use crate::store::export::export;
use crate::units::counted;
use crate::{Error, Results};

const SPREADSHEET_ROWS: usize = 1 << 20;

/// Write a run's tables as CSV, beside the Parquet files
#[derive(Args)]
#[command(after_help = "Example:\n  bunchscan export results/als-u-scan")]
pub struct Export {
    /// The results folder
    dir: PathBuf,
}

impl Export {
    pub fn execute(self) -> Result<(), Error> {
        for (path, rows) in export(&mut Results::open(self.dir)?.archive)? {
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
