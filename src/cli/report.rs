use std::path::PathBuf;

use clap::Args;

use super::QuestionArguments;
use crate::machine::ring::MAX_BUCKETS;
use crate::report::{self, Choices};
use crate::units::counted;
use crate::{Error, Results};

const MOST_CHOICES: usize = 8;
const EXAMPLES: &str = "Examples:
  bunchscan report results/als-u-scan
  bunchscan report results/als-u-scan --metric lengthening_mean --slice fill.guards.exponent=1.5
  bunchscan report results/four-guards --buckets 0-3";

/// Draw a run, as far as it has come: write DIR/report.html, and its figures to DIR/figures
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Report {
    /// The results folder
    dir: PathBuf,
    /// Up to 8 columns to draw, over the grid or along the ring; `all` gives every figure [default:
    /// about a dozen figures]
    #[arg(long = "metric", value_name = "COLUMN", value_delimiter = ',')]
    metrics: Vec<String>,
    /// Cut an axis at the value nearest to this, and not at the best point's; may be repeated
    #[arg(long = "slice", value_name = "AXIS=VALUE")]
    slices: Vec<String>,
    /// The point whose bunches are drawn; up to 8 are compared [default: the best]
    #[arg(long = "point", value_name = "N", value_delimiter = ',')]
    points: Vec<u64>,
    /// The bunches to draw, such as 0-3,12 [default: the first train's profiles, and the whole
    /// ring]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = bucket_range)]
    buckets: Vec<[usize; 2]>,
    #[command(flatten)]
    question: QuestionArguments,
}

fn bucket_range(text: &str) -> Result<[usize; 2], String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let range = first
        .trim()
        .parse()
        .ok()
        .zip(last.trim().parse().ok())
        .filter(|(first, last)| first <= last && *last < MAX_BUCKETS);
    range
        .map(Into::into)
        .ok_or_else(|| "give a bucket or a rising range, such as 4 or 0-3".into())
}

impl Report {
    pub fn execute(self) -> Result<(), Error> {
        if self.metrics.len().max(self.points.len()) > MOST_CHOICES {
            return Err(Error::Usage(format!(
                "--metric and --point take up to {MOST_CHOICES} each; choose fewer"
            )));
        }
        let buckets = (0..MAX_BUCKETS)
            .filter(|bucket| {
                self.buckets
                    .iter()
                    .any(|[first, last]| (first..=last).contains(&bucket))
            })
            .collect();
        let choices = Choices {
            metrics: self.metrics,
            slices: self.slices,
            points: self.points,
            buckets,
            question: self.question.into(),
        };
        let ((page, figures), unfinished, outdated) =
            Results::read(&self.dir, |spec, snapshot| {
                Ok((
                    report::write(spec, snapshot, &choices)?,
                    report::verdict::unfinished(spec, snapshot),
                    report::verdict::outdated(spec, snapshot),
                ))
            })?;
        outdated.inspect(|warning| {
            say!("Warning: {warning}");
        });
        unfinished.inspect(|line| {
            say!("{line}");
        });
        say!(
            "Wrote {}, with {} in {}",
            page.display(),
            counted(figures as u64, "figure"),
            page.with_file_name("figures").display()
        );
        Ok(())
    }
}
