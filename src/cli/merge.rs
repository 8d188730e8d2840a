use std::path::PathBuf;

use clap::Args;

use super::{ending, signals};
use crate::{Error, Results, study};

/// Join the finished shards in a results folder
#[derive(Args)]
#[command(
    after_help = "Example:\n  bunchscan run big.yaml --shard 0/2\n  bunchscan run big.yaml --shard \
             1/2\n  bunchscan merge results/big"
)]
pub struct Merge {
    /// The results folder
    dir: PathBuf,
}

impl Merge {
    pub fn execute(self) -> Result<(), Error> {
        let options = study::Options {
            interrupt: signals::interrupt_flag(),
            ..Default::default()
        };
        let ending = study::merge(&self.dir, &options)?;
        ending::conclude(&Results::open(self.dir)?, ending)
    }
}
