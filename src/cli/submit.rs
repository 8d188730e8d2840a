use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use clap::Args;

use super::SpecArguments;
use crate::store::files;
use crate::store::folder::SPEC_FILE;
use crate::store::lock::EVERYTHING;
use crate::store::parts::{Parts, coverage};
use crate::store::record::Record;
use crate::study::{MAX_SHARDS, Shard, claim};
use crate::units::counted;
use crate::{Error, Spec};

const DEFAULT_SHARDS: u64 = 16;
const EXAMPLES: &str = "Examples:
  bunchscan submit big.yaml --shards 64 --cpus 8 --time 8:00:00 --partition batch
  bunchscan submit big.yaml --dry-run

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
    #[arg(long, visible_alias = "cpus-per-task", value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=1024))]
    cpus: u16,
    /// Slurm's partition
    #[arg(long, value_parser = one_line)]
    partition: Option<String>,
    /// Slurm's time limit for each task, such as 8:00:00
    #[arg(long, value_parser = one_line)]
    time: Option<String>,
    /// Slurm's account
    #[arg(long, value_parser = one_line)]
    account: Option<String>,
    /// Replace the results that the folder holds
    #[arg(long)]
    overwrite: bool,
    /// Print the script, and neither submit nor write anything
    #[arg(long)]
    dry_run: bool,
}

fn one_line(text: &str) -> Result<String, String> {
    if text.is_empty() || text.contains(char::is_control) {
        Err("it is empty, or has a line break or another control character".into())
    } else {
        Ok(text.into())
    }
}

impl Submit {
    pub fn execute(self) -> Result<(), Error> {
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
        if self.dry_run {
            let open = open_shards(&spec, &path, record.as_ref(), count)?;
            say!(
                "{}",
                String::from_utf8_lossy(&self.array_script(&path, &open, count)?)
            );
            say!(
                "# This second job waits for the array, through --dependency=afterany:<the \
                 array's job>:"
            );
            String::from_utf8_lossy(&self.merge_script(&path)?)
                .lines()
                .for_each(|line| say!("#   {line}"));
            return Ok(());
        }
        // The jobs read the folder's own copy of the spec, so that editing the original cannot mix
        // two.
        let mut folder = claim::take(&path, &spec, &EVERYTHING, None, self.overwrite)?;
        if folder.record.finished.is_some() {
            say!(
                "The run in {} is already finished, so there is nothing to submit.",
                path.display()
            );
            return folder.tidy();
        }
        let open = open_shards(&spec, &path, Some(&folder.record), count)?;
        folder.record.shards = Some(count);
        folder.record.reserve(
            &path,
            open.iter()
                .map(|shard| format!("slurm/shard-{shard}.log"))
                .chain(["slurm/merge.log".into()]),
        )?;
        files::create_folder(&path.join("slurm"))?;
        drop(folder);
        let mut waits = None;
        if !open.is_empty() {
            let job = sbatch(&self.array_script(&path, &open, count)?, None)?;
            say!(
                "Submitted job array {job}: {} of {count}",
                counted(open.len() as u64, "shard")
            );
            waits = Some(format!("--dependency=afterany:{job}"));
        }
        say!(
            "Submitted job {}, which merges the shards. `bunchscan show` follows the run in {}",
            sbatch(&self.merge_script(&path)?, waits)?,
            path.display()
        );
        Ok(())
    }

    fn array_script(&self, folder: &Path, open: &[u64], count: u64) -> Result<Vec<u8>, Error> {
        let options = [
            ("array", Shard::list(open)),
            ("cpus-per-task", self.cpus.to_string()),
        ];
        let command = format!(
            "run {SPEC_FILE} --out . --shard \"$SLURM_ARRAY_TASK_ID/{count}\" --threads \
             \"${{SLURM_CPUS_PER_TASK:-{}}}\" >>\"slurm/shard-$SLURM_ARRAY_TASK_ID.log\"",
            self.cpus
        );
        self.script(folder, &options, &command)
    }

    fn merge_script(&self, folder: &Path) -> Result<Vec<u8>, Error> {
        self.script(folder, &[], "merge . >>slurm/merge.log")
    }

    /// The script writes its own log, because Slurm would read a `%` in the folder's name as a
    /// pattern.
    fn script(
        &self,
        folder: &Path,
        own: &[(&str, String)],
        command: &str,
    ) -> Result<Vec<u8>, Error> {
        let name: String = self
            .spec
            .spec
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .chars()
            .map(|letter| {
                if letter.is_ascii_alphanumeric() {
                    letter
                } else {
                    '-'
                }
            })
            .collect();
        let given = [
            ("partition", &self.partition),
            ("time", &self.time),
            ("account", &self.account),
        ]
        .into_iter()
        .filter_map(|(option, value)| Some((option, value.clone()?)));
        let fixed = [
            ("job-name", format!("bunchscan-{name}")),
            ("output", "/dev/null".into()),
            ("ntasks", "1".into()),
        ];
        let mut text = String::from("#!/bin/sh\n");
        for (option, value) in fixed.into_iter().chain(own.iter().cloned()).chain(given) {
            let is_plain = value
                .chars()
                .all(|letter| letter.is_ascii_alphanumeric() || "-_,:./".contains(letter));
            text += &format!(
                "#SBATCH --{option}={}\n",
                if is_plain {
                    value
                } else {
                    format!("\"{}\"", value.replace('\\', "\\\\").replace('"', "\\\""))
                }
            );
        }
        let program = std::env::current_exe().map_err(|cause| {
            Error::Failed(format!("cannot find this program's own path: {cause}"))
        })?;
        let quoted = |path: &Path| {
            shlex::bytes::try_quote(path.as_os_str().as_bytes())
                .map(|quoted| quoted.into_owned())
                .map_err(Error::file("quote", path))
        };
        Ok([
            text.as_bytes(),
            b"cd ",
            &quoted(folder)?,
            b" || exit 1\nexec ",
            &quoted(&program)?,
            b" ",
            command.as_bytes(),
            b" 2>&1\n",
        ]
        .concat())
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

/// Submits a script, and returns its job's number.
fn sbatch(script: &[u8], option: Option<String>) -> Result<String, Error> {
    let failed = |cause: std::io::Error| {
        Error::Failed(format!(
            "cannot run sbatch: {cause}; submit from a machine that has Slurm, or use \
             --dry-run to see the script"
        ))
    };
    let mut child = Command::new("sbatch")
        .arg("--parsable")
        .args(option)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(failed)?;
    // If sbatch stops reading, its own message says why.
    child.stdin.take().map(|mut input| input.write_all(script));
    let output = child.wait_with_output().map_err(failed)?;
    let job = String::from_utf8_lossy(&output.stdout)
        .split([';', ' ', '\n'])
        .find(|word| word.parse::<u64>().is_ok())
        .map(String::from);
    job.filter(|_| output.status.success()).ok_or_else(|| {
        Error::Failed(format!(
            "sbatch refused the job: {}; mend this and submit again",
            String::from_utf8_lossy(&output.stderr).trim()
        ))
    })
}
