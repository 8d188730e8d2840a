//! A batch job, and how it is given to `sbatch`.

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;
use std::process::{Command, Stdio};

use super::queue::Submitted;
use crate::Error;

pub struct Job<'a> {
    pub name: &'a str,
    pub folder: &'a Path,
    /// The words that start bunchscan.
    pub program: &'a [OsString],
    /// The job's arguments and its log, as a shell in the results folder would take them.
    pub command: String,
    /// Long options of `sbatch`, with their values.
    pub options: Vec<(&'static str, String)>,
    /// Further arguments of `sbatch`, as they were typed.
    pub typed: &'a [String],
}

impl Job<'_> {
    fn all_options(&self) -> impl Iterator<Item = (&'static str, String)> {
        [("job-name", self.name.into()), ("ntasks", "1".into())]
            .into_iter()
            .chain(self.options.iter().cloned())
    }

    /// The job's script. It repeats Slurm's options, so that it can be submitted by hand from the
    /// folder.
    pub fn script(&self) -> Result<Vec<u8>, Error> {
        let directive = |word: String| {
            let is_plain = |text: &str| {
                text.chars()
                    .all(|letter| letter.is_ascii_alphanumeric() || "-_,:./%+".contains(letter))
            };
            match word
                .split_once('=')
                .map_or((&word[..0], word.as_str()), |(name, _)| {
                    word.split_at(name.len() + 1)
                }) {
                (_, value) if is_plain(value) => word,
                (name, value) => format!(
                    "{name}\"{}\"",
                    value.replace('\\', "\\\\").replace('"', "\\\"")
                ),
            }
        };
        let typed = self
            .typed
            .iter()
            .cloned()
            .map(directive)
            .collect::<Vec<_>>()
            .join(" ");
        let lines = (!typed.is_empty()).then_some(typed).into_iter().chain(
            self.all_options()
                .map(|(option, value)| directive(format!("--{option}={value}"))),
        );
        let head: String = lines.map(|line| format!("#SBATCH {line}\n")).collect();
        let quoted = |word: &Path| {
            shlex::bytes::try_quote(word.as_os_str().as_bytes())
                .map(|quoted| quoted.into_owned())
                .map_err(Error::file("quote", word))
        };
        let program = self
            .program
            .iter()
            .map(|word| quoted(word.as_ref()))
            .collect::<Result<Vec<_>, _>>()?
            .join(&b' ');
        Ok([
            &b"#!/bin/sh\n"[..],
            head.as_bytes(),
            b"cd ",
            &quoted(self.folder)?,
            b" || exit 1\nexec ",
            &program,
            b" ",
            self.command.as_bytes(),
            b" 2>&1\n",
        ]
        .concat())
    }

    /// `SBATCH_*` variables win over a script's lines, and only the command line wins over them.
    pub fn submit(&self) -> Result<Submitted, Error> {
        let failed = |cause: std::io::Error| {
            Error::Failed(format!(
                "cannot run sbatch: {cause}; submit from a machine that has Slurm, or use \
                 --dry-run to see the script"
            ))
        };
        let mut command = Command::new("sbatch");
        command.arg("--parsable").args(self.typed).args(
            self.all_options()
                .map(|(option, value)| format!("--{option}={value}")),
        );
        if let Some((_, name)) = self.options.iter().find(|option| option.0 == "output") {
            command
                .arg("--output")
                .arg(pattern(self.folder, name))
                .arg("--open-mode=append");
        }
        command
            .arg("--chdir")
            .arg(self.folder)
            .env_remove("SBATCH_ARRAY_INX")
            .env_remove("SBATCH_ERROR");
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(failed)?;
        let script = self.script()?;
        // If sbatch stops reading, its own message says why.
        child.stdin.take().map(|mut input| input.write_all(&script));
        let output = child.wait_with_output().map_err(failed)?;
        let answer = |word: &str| {
            let (id, cluster) = word
                .split_once(';')
                .map_or((word, None), |(id, cluster)| (id, Some(cluster.to_owned())));
            Some(Submitted {
                id: id.parse().ok()?,
                cluster,
                name: self.name.into(),
            })
        };
        // A site's plugins may print lines of their own first.
        let job = String::from_utf8_lossy(&output.stdout)
            .split_whitespace()
            .rev()
            .find_map(answer);
        job.filter(|_| output.status.success()).ok_or_else(|| {
            let cause = String::from_utf8_lossy(&output.stderr);
            let mend = if cause.contains("job array") {
                "it may pass the cluster's MaxArraySize, so ask for fewer --shards"
            } else {
                "mend this and submit again"
            };
            Error::Failed(format!("sbatch refused the job: {}; {mend}", cause.trim()))
        })
    }
}

/// Slurm reads the folder's path as a pattern too. A backslash in it turns all patterns off, so
/// that the tasks of an array then share one file.
fn pattern(folder: &Path, name: &str) -> OsString {
    let bytes = folder.as_os_str().as_bytes();
    let special = if bytes.contains(&b'\\') { b'\\' } else { b'%' };
    let escaped = bytes
        .iter()
        .flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == special)));
    OsString::from_vec(escaped.chain(format!("/{name}").into_bytes()).collect())
}
