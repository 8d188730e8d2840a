//! Why a shard ended, from Slurm's own output and the shard's log.

use std::collections::BTreeMap;
use std::path::Path;

use crate::store::files;
use crate::study::Shard;

/// Slurm's words in lower case, and what they mean. A cancellation comes with the others, so it is
/// last.
const CAUSES: [(&[&str], &str); 5] = [
    (
        &[
            "oom-kill",
            "oom_kill",
            "out of memory",
            "out-of-memory",
            "memory limit",
        ],
        "out of memory; raise --mem",
    ),
    (
        &["time limit"],
        "at the time limit; submit again, or raise --time",
    ),
    (&["preempt"], "by preemption; submit again"),
    (&["node fail"], "by a node failure; submit again"),
    (&["cancelled"], "cancelled"),
];

/// The file of Slurm's output, for a task of the array whose first shard is `offset`.
pub fn output_name(offset: u64, task: &str) -> String {
    if offset == 0 {
        format!("slurm/shard-{task}.out")
    } else {
        format!("slurm/shard-{offset}+{task}.out")
    }
}

pub fn log_name(shard: &str) -> String {
    format!("slurm/shard-{shard}.log")
}

/// The shard whose output this file of the folder `slurm` is.
pub fn shard_of(name: &str) -> Option<u64> {
    name.strip_prefix("shard-")?
        .strip_suffix(".out")?
        .split('+')
        .try_fold(0_u64, |sum, part| sum.checked_add(part.parse().ok()?))
}

/// A line for each cause that has ended some of these shards, or the merge.
pub fn lines(folder: &Path, open: &[u64]) -> Vec<String> {
    let read = |name: &str| {
        String::from_utf8_lossy(
            &files::read(&folder.join(name))
                .ok()
                .flatten()
                .unwrap_or_default(),
        )
        .into_owned()
    };
    let mut shards: BTreeMap<String, Vec<u64>> = BTreeMap::new();
    let names = files::names(&folder.join("slurm")).unwrap_or_default();
    let shared = names
        .iter()
        .filter(|name| name.ends_with("%a.out") && !open.is_empty());
    let shared = shared.filter_map(|name| {
        Some(format!(
            "Some shard ended {}",
            cause(&read(&format!("slurm/{name}")), "")?
        ))
    });
    for name in &names {
        if let Some(shard) = shard_of(name).filter(|shard| open.binary_search(shard).is_ok())
            && let Some(cause) = cause(
                &read(&format!("slurm/{name}")),
                &read(&log_name(&shard.to_string())),
            )
        {
            shards.entry(cause).or_default().push(shard);
        }
    }
    let line = |(cause, mut shards): (String, Vec<u64>)| {
        shards.sort_unstable();
        format!("Shard {} ended {cause}", Shard::list(&shards))
    };
    let merge = cause(&read("slurm/merge.out"), "")
        .filter(|_| open.is_empty())
        .map(|cause| format!("The merge ended {cause}"));
    shards
        .into_iter()
        .map(line)
        .chain(shared)
        .chain(merge)
        .collect()
}

fn cause(output: &str, log: &str) -> Option<String> {
    let lower = output.to_lowercase();
    if let Some((_, meaning)) = CAUSES
        .iter()
        .find(|(words, _)| words.iter().any(|word| lower.contains(word)))
    {
        return Some(format!("early: {meaning}"));
    }
    let last = |text: &str| {
        text.lines()
            .rfind(|line| !line.trim().is_empty())
            .map(|line| {
                line.chars()
                    .filter(|letter| !letter.is_control())
                    .take(300)
                    .collect::<String>()
            })
    };
    last(log)
        .filter(|line| line.starts_with("error"))
        .or_else(|| last(output).filter(|_| lower.contains("error")))
        .map(|line| format!("with {line}"))
}
