use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::Args;

use super::SpecArguments;
use super::slurm::job::Job;
use super::slurm::{self, ended, queue};
use crate::store::files;
use crate::store::lock::{EVERYTHING, Lock};
use crate::store::parts::{Parts, coverage};
use crate::store::plan::SPEC_FILE;
use crate::store::record::Record;
use crate::study::{Earlier, MAX_SHARDS, Options, Shard, claim, estimate};
use crate::units::{counted, duration};
use crate::{Error, Spec};

const DEFAULT_SHARDS: u64 = 16;
const EXAMPLES: &str = "Examples:
  bunchscan submit big.yaml --shards 64 --cpus 8 --time 8:00:00 --partition batch
  bunchscan submit big.yaml --mem 2G --dry-run -- --qos=long --mail-type=END

The same command submits what a time limit has cut off. Logs go to DIR/slurm.";

/// Run a spec as a Slurm job array, with a job that merges the shards
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Submit {
    #[command(flatten)]
    spec: SpecArguments,
    /// The results folder, which every node must see [default: results/<the spec's file stem>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Tasks in the array [default: as last time, or 16]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_SHARDS))]
    shards: Option<u64>,
    /// CPUs, and so threads, of each task
    #[arg(
        long,
        visible_alias = "cpus-per-task",
        value_name = "N",
        default_value_t = 1
    )]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    cpus: u16,
    /// Slurm's partition
    #[arg(long, value_parser = one_line)]
    partition: Option<String>,
    /// Slurm's time limit for each task, such as 8:00:00
    #[arg(long, value_parser = one_line)]
    time: Option<String>,
    /// Memory for each task, such as 2G
    #[arg(long, value_parser = one_line)]
    mem: Option<String>,
    /// Slurm's account
    #[arg(long, value_parser = one_line)]
    account: Option<String>,
    /// Replace the results that the folder holds
    #[arg(long)]
    overwrite: bool,
    /// Keep the results of a narrower or coarser scan, and submit only the new points
    #[arg(long, conflicts_with = "overwrite")]
    extend: bool,
    /// Print the script, and neither submit nor write anything
    #[arg(long)]
    dry_run: bool,
    /// Further options for sbatch, after `--`
    #[arg(last = true, value_name = "SBATCH_OPTION", value_parser = passed_on)]
    typed: Vec<String>,
}

fn one_line(text: &str) -> Result<String, String> {
    if text.is_empty() || text.contains(char::is_control) {
        Err("it is empty, or has a line break or another control character".into())
    } else {
        Ok(text.into())
    }
}

fn passed_on(text: &str) -> Result<String, String> {
    let ours = [
        "--array",
        "-a",
        "--output",
        "-o",
        "--chdir",
        "-D",
        "--job-name",
        "-J",
        "--ntasks",
        "-n",
        "--wrap",
    ];
    let mend = [
        ("--cpus-per-task", "--cpus"),
        ("-c", "--cpus"),
        ("--time", "--time"),
        ("-t", "--time"),
    ];
    let name = if text.starts_with("--") {
        text.split('=').next()
    } else {
        text.get(..2)
    }
    .unwrap_or(text);
    match mend.iter().find(|(option, _)| *option == name) {
        Some((_, own)) => Err(format!("give it as {own}, before the `--`")),
        None if ours.contains(&name) => Err(format!("submit sets {name} itself")),
        None => one_line(text),
    }
}

impl Submit {
    pub fn execute(self, program: &[OsString]) -> Result<(), Error> {
        let spec = self.spec.load()?;
        let path = self.spec.folder(self.out.as_deref());
        let path = std::path::absolute(&path).map_err(Error::file("find", &path))?;
        let record = if self.overwrite {
            None
        } else {
            Record::read(&path)?
        };
        let count = self
            .shards
            .or(record.as_ref().and_then(|record| record.shards))
            .unwrap_or(DEFAULT_SHARDS);
        let stem = self
            .spec
            .spec
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        let name = format!(
            "bunchscan-{}",
            stem.replace(|letter: char| !letter.is_ascii_alphanumeric(), "-")
        );
        let jobs = Jobs {
            asked: &self,
            name: &name,
            folder: &path,
            program,
            count,
            size: queue::array_size(),
        };
        self.warn_of_time(&spec, count);
        if self.dry_run {
            return jobs.print(&open_shards(
                &spec,
                &path,
                record.as_ref().filter(|_| !self.extend),
                count,
            )?);
        }
        refuse_if_queued(&path)?;
        // The jobs read the folder's own copy of the spec, so that editing the original cannot mix
        // two.
        let options = Options {
            earlier: Earlier::from_flags(self.extend, self.overwrite),
            ..Options::default()
        };
        let mut folder = claim::take(&path, &spec, Some(&EVERYTHING), &options)?;
        if folder.record.finished.is_some() {
            say!(
                "The run in {} is already finished, so there is nothing to submit.",
                path.display()
            );
            return folder.tidy();
        }
        let open = open_shards(&spec, &path, Some(&folder.record), count)?;
        let left = spec.point_count() * open.len() as u64 / count;
        folder
            .unguarded()
            .into_iter()
            .chain(estimate::lack_of_room(&spec, &path, left))
            .for_each(|warning| note!("warning: {warning}"));
        folder.record.shards = Some(count);
        folder.record.reserve(&path, jobs.files(&open))?;
        files::create_folder(&path.join("slurm"))?;
        drop(folder);
        // Jobs that start at once wait at the door, and so does a second `submit`.
        let _door = Lock::enter(&path, &options.interrupt)?;
        refuse_if_queued(&path)?;
        jobs.submit(&open)
    }

    fn warn_of_time(&self, spec: &Spec, count: u64) {
        let Some(limit) = self
            .time
            .clone()
            .or_else(|| std::env::var("SBATCH_TIMELIMIT").ok())
            .and_then(|limit| slurm::seconds(&limit))
        else {
            return;
        };
        let fraction =
            Shard { index: 0, count }.points(spec).end as f64 / spec.point_count() as f64;
        let needed = estimate::estimate(spec).seconds * fraction / f64::from(self.cpus);
        if needed > limit {
            note!(
                "warning: a shard takes about {} on this machine, and --time allows {}; use more \
                 --shards or --cpus, or submit again what is cut off",
                duration(needed),
                duration(limit)
            );
        }
    }
}

fn refuse_if_queued(folder: &Path) -> Result<(), Error> {
    let jobs = queue::active(folder)?;
    if jobs.is_empty() {
        return Ok(());
    }
    Err(Error::Usage(format!(
        "the jobs of {} are already queued or running, so nothing was submitted; wait for them, \
         or end them with `{}`",
        folder.display(),
        queue::cancel_command(&jobs)
    )))
}

/// The jobs of one run.
struct Jobs<'a> {
    asked: &'a Submit,
    name: &'a str,
    folder: &'a Path,
    program: &'a [OsString],
    /// The number of shards.
    count: u64,
    /// The most in one array. More shards take several arrays.
    size: u64,
}

impl Jobs<'_> {
    fn job(
        &self,
        command: String,
        own: impl IntoIterator<Item = (&'static str, String)>,
    ) -> Job<'_> {
        let asked = self.asked;
        let given = [
            ("partition", &asked.partition),
            ("time", &asked.time),
            ("mem", &asked.mem),
            ("account", &asked.account),
        ];
        let given = given
            .into_iter()
            .filter_map(|(option, value)| Some((option, value.clone()?)));
        Job {
            name: self.name,
            folder: self.folder,
            program: self.program,
            command,
            options: own.into_iter().chain(given).collect(),
            typed: &asked.typed,
        }
    }

    fn arrays(&self, open: &[u64]) -> Vec<Job<'_>> {
        let array = |shards: &[u64]| {
            let offset = shards[0] / self.size * self.size;
            let cpus = self.asked.cpus;
            let tasks: Vec<u64> = shards.iter().map(|shard| shard - offset).collect();
            let shard = if offset == 0 {
                "$SLURM_ARRAY_TASK_ID".into()
            } else {
                format!("$(({offset} + SLURM_ARRAY_TASK_ID))")
            };
            let command = format!(
                "run {SPEC_FILE} --out . --shard \"{shard}/{}\" --threads \
                 \"${{SLURM_CPUS_PER_TASK:-{cpus}}}\" >>\"{}\"",
                self.count,
                ended::log_name(&shard)
            );
            self.job(
                command,
                [
                    ("output", ended::output_name(offset, "%a")),
                    ("array", Shard::list(&tasks)),
                    ("cpus-per-task", cpus.to_string()),
                ],
            )
        };
        open.chunk_by(|a, b| a / self.size == b / self.size)
            .map(array)
            .collect()
    }

    fn merge(&self) -> Job<'_> {
        let own = [
            ("output", "slurm/merge.out".into()),
            ("cpus-per-task", self.asked.cpus.to_string()),
        ];
        self.job("merge . >>slurm/merge.log".into(), own)
    }

    /// The files that the jobs write.
    fn files(&self, open: &[u64]) -> impl Iterator<Item = String> {
        let of_shard = |shard: &u64| {
            let output = |task: &str| ended::output_name(shard / self.size * self.size, task);
            [
                ended::log_name(&shard.to_string()),
                output(&(shard % self.size).to_string()),
                output("%a"),
            ]
        };
        open.iter()
            .flat_map(of_shard)
            .chain(["slurm/merge.log", "slurm/merge.out", queue::FILE].map(String::from))
    }

    fn print(&self, open: &[u64]) -> Result<(), Error> {
        for (index, job) in self
            .arrays(open)
            .into_iter()
            .chain([self.merge()])
            .enumerate()
        {
            let script = String::from_utf8_lossy(&job.script()?).into_owned();
            if job.command.starts_with("merge") {
                say!(
                    "# This last job waits for the rest, through --dependency=afterany:<their \
                     jobs>:"
                );
            } else if index == 0 {
                say!("{script}");
                continue;
            } else {
                say!(
                    "# A further array, since one holds only {} tasks:",
                    self.size
                );
            }
            script.lines().for_each(|line| say!("#   {line}"));
        }
        Ok(())
    }

    fn submit(&self, open: &[u64]) -> Result<(), Error> {
        // What ended an earlier try says nothing of this one.
        self.files(open)
            .filter(|name| name.ends_with(".out"))
            .try_for_each(|name| files::remove(&self.folder.join(name)))?;
        let mut submitted: Vec<queue::Submitted> = Vec::new();
        let sizes = open
            .chunk_by(|a, b| a / self.size == b / self.size)
            .map(|shards| Some(shards.len() as u64));
        for (mut job, size) in self
            .arrays(open)
            .into_iter()
            .zip(sizes)
            .chain([(self.merge(), None)])
        {
            // A job can only wait for those of its own cluster.
            job.options.extend(
                submitted
                    .first()
                    .and_then(|first| Some(("clusters", first.cluster.clone()?))),
            );
            let waits: String = submitted
                .iter()
                .map(|array| format!(":{}", array.id))
                .collect();
            job.options.extend(
                (size.is_none() && !waits.is_empty())
                    .then(|| ("dependency", format!("afterany{waits}"))),
            );
            let new = job.submit()?;
            match size {
                Some(size) => say!(
                    "Submitted job array {}: {} of {}",
                    new.id,
                    counted(size, "shard"),
                    self.count
                ),
                None => say!(
                    "Submitted job {}, which merges the shards. `bunchscan show` follows the run \
                     in {}",
                    new.id,
                    self.folder.display()
                ),
            }
            submitted.push(new);
            queue::remember(self.folder, &submitted)?;
        }
        Ok(())
    }
}

fn open_shards(
    spec: &Spec,
    folder: &Path,
    record: Option<&Record>,
    count: u64,
) -> Result<Vec<u64>, Error> {
    let parts = record
        .map(|record| Parts::read(folder, record, &EVERYTHING))
        .transpose()?
        .unwrap_or_default();
    Ok(Shard::holding(
        spec,
        count,
        &coverage(&parts.placed(), spec.point_count()).1,
    ))
}
