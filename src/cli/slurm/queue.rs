//! The jobs that were submitted for a folder, and what the cluster says of them and of itself.

use std::path::Path;
use std::process::Command;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::store::files;

pub const FILE: &str = "slurm/jobs.json";
/// Slurm's default for `MaxArraySize`.
const ARRAY_SIZE: u64 = 1001;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Submitted {
    pub id: u64,
    pub cluster: Option<String>,
    /// Job numbers are used again, so the name must match too.
    pub name: String,
}

pub fn remember(folder: &Path, jobs: &[Submitted]) -> Result<(), Error> {
    files::write(
        &folder.join(FILE),
        format!("{:#}\n", serde_json::json!(jobs)).as_bytes(),
    )
}

/// The command that ends these jobs. The jobs of one folder are on one cluster.
pub fn cancel_command(jobs: &[Submitted]) -> String {
    let cluster = jobs.iter().find_map(|job| job.cluster.as_ref());
    let mut words = vec!["scancel".to_owned()];
    words.extend(cluster.map(|cluster| format!("--clusters={cluster}")));
    words.extend(jobs.iter().map(|job| job.id.to_string()));
    words.join(" ")
}

/// The folder's jobs that are queued or running.
pub fn active(folder: &Path) -> Result<Vec<Submitted>, Error> {
    let jobs: Option<Vec<Submitted>> =
        files::read(&folder.join(FILE))?.and_then(|bytes| serde_json::from_slice(&bytes).ok());
    let mut active = Vec::new();
    for job in jobs.into_iter().flatten() {
        let Submitted { id, cluster, name } = job.clone();
        let mut command = Command::new("squeue");
        command
            .args([
                "--noheader",
                "--all",
                "--format=%i",
                &format!("--jobs={id}"),
                &format!("--name={name}"),
            ])
            .args(cluster.map(|cluster| format!("--clusters={cluster}")));
        // These variables would make `squeue` hide jobs, or show finished ones.
        for (variable, _) in std::env::vars_os()
            .filter(|(variable, _)| variable.to_string_lossy().starts_with("SQUEUE_"))
        {
            command.env_remove(variable);
        }
        let unknown = |cause: String| {
            Error::Failed(format!(
                "squeue cannot tell whether job {id} has ended: {}; try again, or remove {} if it \
                 has",
                cause.trim(),
                folder.join(FILE).display()
            ))
        };
        let output = command
            .output()
            .map_err(|cause| unknown(cause.to_string()))?;
        let [lines, cause] =
            [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        if !output.status.success() && !cause.contains("Invalid job id") {
            return Err(unknown(cause.into()));
        } else if lines
            .lines()
            .any(|line| !line.trim().is_empty() && !line.starts_with("CLUSTER:"))
        {
            active.push(job);
        }
    }
    Ok(active)
}

/// The most tasks in one array, whose indices must also lie below this.
pub fn array_size() -> u64 {
    let output = Command::new("scontrol")
        .args(["show", "config"])
        .output()
        .map(|output| output.stdout)
        .unwrap_or_default();
    let text = String::from_utf8_lossy(&output);
    let setting = |name: &str| {
        text.split_once(name)?
            .1
            .trim_start_matches([' ', '='])
            .split(|letter: char| !letter.is_ascii_digit())
            .next()?
            .parse::<u64>()
            .ok()
    };
    setting("MaxArraySize")
        .unwrap_or(ARRAY_SIZE)
        .min(setting("max_array_tasks").unwrap_or(u64::MAX))
        .max(1)
}
