use std::path::PathBuf;

use clap::Args;

use super::{QuestionArguments, ending, slurm};
use crate::report::{summary, verdict};
use crate::store::{Snapshot, lock};
use crate::study::Shard;
use crate::study::ranking::Answer;
use crate::units::duration;
use crate::{Error, Results, Spec};

const BEST_POINTS: usize = 5;
const EXAMPLES: &str = "Examples:
  bunchscan show results/als-u-scan
  bunchscan show results/als-u-scan --maximize flatness_min --subject-to 'lifetime_ratio_min>=3'
  bunchscan show results/als-u-scan --for-each fill.guards.exponent";

/// Show a run's progress or summary, its failures and its best points
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Show {
    /// The results folder
    dir: PathBuf,
    #[command(flatten)]
    question: QuestionArguments,
}

impl Show {
    pub fn execute(self) -> Result<(), Error> {
        let question = self.question.into();
        let lines = Results::read(&self.dir, |spec, snapshot| {
            let answer = Answer::to(&question, spec, snapshot)?;
            let mut lines = if snapshot.is_finished() {
                vec![ending::headline(snapshot)]
            } else {
                progress(spec, snapshot)
            };
            lines.extend(summary::lines(spec, snapshot, &answer, BEST_POINTS)?);
            Ok(lines)
        })?;
        say!("{}", lines.join("\n"));
        Ok(())
    }
}

fn progress(spec: &Spec, snapshot: &Snapshot) -> Vec<String> {
    let archive = snapshot.archive;
    let done = snapshot.done();
    let running = lock::is_held(&archive.folder);
    let mut lines = vec![
        format!(
            "{}: {}",
            if running {
                "Running"
            } else {
                "Stopped before the end"
            },
            archive.folder.display()
        ),
        format!("Progress: {}", verdict::progress(spec, snapshot)),
    ];
    let shards = archive
        .record
        .shards
        .map(|count| (count, Shard::holding(spec, count, &snapshot.open)));
    let at_once = shards.as_ref().map_or(1, |shards| shards.1.len().max(1));
    let left =
        snapshot.elapsed_s() * (spec.point_count() - done) as f64 / (done as f64 * at_once as f64);
    lines.push(match (done, at_once) {
        (0, _) => "Time left: not known yet".into(),
        (_, 1) => format!("Time left: about {}", duration(left)),
        _ => format!(
            "Time left: about {}, with all its shards running",
            duration(left)
        ),
    });
    let ended = shards
        .as_ref()
        .map(|(_, open)| slurm::ended::lines(&archive.folder, open));
    match shards {
        Some((count, open)) if !open.is_empty() => lines.push(format!(
            "Unfinished shards, of {count}: {}",
            Shard::list(&open)
        )),
        Some(_) if !running => {
            lines.push("Every shard is finished, and `bunchscan merge` joins them.".into())
        }
        None if !running => lines.push("The command that started it resumes it.".into()),
        _ => {}
    }
    lines.extend(ended.into_iter().flatten());
    lines
}
