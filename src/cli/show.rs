use std::path::PathBuf;

use clap::Args;
use indicatif::HumanCount;

use super::summary;
use crate::store::lock;
use crate::store::parts::{Parts, coverage};
use crate::store::{Archive, Kind};
use crate::study::Shard;
use crate::study::optimum::Optimum;
use crate::units::{counted, duration, significant};
use crate::{Error, Results};

const BEST_POINTS: usize = 5;

/// Show a run's progress or summary, its failures and its best points
#[derive(Args)]
#[command(after_help = "Example:\n  bunchscan show results/als-u-scan")]
pub struct Show {
    /// The results folder
    dir: PathBuf,
}

impl Show {
    pub fn execute(self) -> Result<(), Error> {
        let results = Results::open(&self.dir)?;
        if results.archive.record.finished.is_some() {
            return summary::finished(&results, BEST_POINTS).map(drop);
        }
        let unfinished = Unfinished::read(&results);
        // The run may have finished, and removed its parts, while they were read.
        if Archive::open(&self.dir)?.record.finished.is_some() {
            self.execute()
        } else {
            unfinished.map(|unfinished| unfinished.print(&results))
        }
    }
}

struct Unfinished {
    parts: Parts,
    open: Vec<std::ops::Range<u64>>,
    best: Option<Optimum>,
}

impl Unfinished {
    fn read(results: &Results) -> Result<Self, Error> {
        let parts = Parts::read(
            &results.archive.folder,
            &results.archive.record.fingerprint,
            &(0..0),
        )?;
        let (_, open) = coverage(&parts.placed(), results.spec.point_count());
        let mut best = None;
        for points in (0..parts.list.len())
            .filter(|_| results.spec.is_search())
            .filter_map(|part| parts.table(part, Kind::Points).ok())
        {
            best = Optimum::best(best.into_iter().chain(Optimum::all(&results.spec, &points)));
        }
        Ok(Self { parts, open, best })
    }

    fn print(&self, results: &Results) {
        let (spec, total) = (&results.spec, results.spec.point_count());
        let left: u64 = self.open.iter().map(|range| range.end - range.start).sum();
        let (running, done) = (lock::is_held(&results.archive.folder), total - left);
        say!(
            "{}: {}",
            if running {
                "Running"
            } else {
                "Stopped before the end"
            },
            results.archive.folder.display()
        );
        say!(
            "Progress: {} of {} ({}%)",
            HumanCount(done),
            counted(total, spec.grid_noun()),
            significant(100.0 * done as f64 / total as f64, 3)
        );
        let shards = results
            .archive
            .record
            .shards
            .map(|count| (count, Shard::holding(spec, count, &self.open)));
        let at_once = shards.as_ref().map_or(1, |shards| shards.1.len().max(1));
        match done {
            0 => say!("Time left: not known yet"),
            _ => say!(
                "Time left: about {}{}",
                duration(self.parts.elapsed_s * left as f64 / (done as f64 * at_once as f64)),
                if at_once > 1 {
                    ", with all its shards running"
                } else {
                    ""
                }
            ),
        }
        match shards {
            Some((count, open)) if !open.is_empty() => {
                say!("Unfinished shards, of {count}: {}", Shard::list(&open))
            }
            Some(_) if !running => {
                say!("Every shard is finished, and `bunchscan merge` joins them.")
            }
            None if !running => say!("The command that started it resumes it."),
            _ => {}
        }
        summary::counts(spec, &self.parts.counts);
        match &self.best {
            Some(best) => summary::best_so_far(spec, best),
            None if spec.is_search() => {}
            None => summary::best_points(spec, &self.parts.counts, BEST_POINTS),
        }
    }
}
