use std::io::Write;
use std::path::PathBuf;

use clap::Args;

use super::aligned;
use crate::Error;
use crate::spec::suggest;

macro_rules! embedded {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../scans/", $name, ".yaml")))),*]
    };
}

const EXAMPLES: &[(&str, &str)] = embedded![
    "als-u-scan",
    "complete-fill",
    "single-gap",
    "distributed-gaps",
    "one-guard",
    "four-guards",
    "taper",
    "lifetime-vs-detuning",
    "tracking-comparison",
    "stable-and-robust",
    "stable-optimum",
    "loop-gain-optimum",
    "robust-optimum",
    "free-form-guards",
    "lifetime-vs-flatness",
    "als-u-loaded",
    "lifetime-in-hours",
    "intrabeam-optimum",
    "camshaft",
    "max-iv-scan",
    "max-iv-thresholds",
    "max-iv-mode-1",
    "compare-fills",
    "sirius-scan"
];
const MACHINES: &[(&str, &str)] = embedded![
    "machines/alba-ii",
    "machines/als-u",
    "machines/max-iv",
    "machines/sirius"
];

/// The file that an example reads, by the path that it gives.
const LATTICE: (&str, &str) = (
    "lattices/hybrid-cell.tfs",
    include_str!("../../scans/lattices/hybrid-cell.tfs"),
);

/// Write a commented spec to start from
#[derive(Args)]
#[command(
    after_help = "Examples:\n  bunchscan init\n  bunchscan init --list\n  bunchscan init \
             stable-optimum --out my-ring.yaml"
)]
pub struct Init {
    /// Which example
    #[arg(default_value = EXAMPLES[0].0)]
    example: String,
    /// The file to write [default: <EXAMPLE>.yaml]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// List the examples, and write nothing
    #[arg(long)]
    list: bool,
}

impl Init {
    pub fn execute(self) -> Result<(), Error> {
        let all = || {
            EXAMPLES
                .iter()
                .chain(MACHINES)
                .map(|&(name, text)| (name.trim_start_matches("machines/"), text))
        };
        if self.list {
            aligned(
                all()
                    .map(|(name, text)| {
                        vec![
                            name.into(),
                            text.lines()
                                .next()
                                .unwrap_or_default()
                                .trim_start_matches("# ")
                                .into(),
                        ]
                    })
                    .collect(),
            );
            return Ok(());
        }
        let unknown = || {
            Error::Usage(format!(
                "there is no example `{}`; {} (`bunchscan init --list` shows all)",
                self.example,
                suggest(&self.example, all().map(|example| example.0))
            ))
        };
        let (name, text) = all()
            .find(|example| example.0 == self.example.trim_end_matches(".yaml"))
            .ok_or_else(unknown)?;
        let path = self.out.unwrap_or_else(|| format!("{name}.yaml").into());
        let mut files = vec![(path.clone(), standalone(text))];
        let lattice = path.with_file_name(LATTICE.0);
        if text.contains(LATTICE.0)
            && std::fs::read(&lattice).ok().as_deref() != Some(LATTICE.1.as_bytes())
        {
            files.push((lattice, LATTICE.1.into()));
        }
        if let Some((taken, _)) = files.iter().find(|file| file.0.symlink_metadata().is_ok()) {
            return Err(Error::Usage(format!(
                "{} exists already; move it away, or choose another name with --out",
                taken.display()
            )));
        }
        for (path, text) in files {
            let write = || {
                path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
                std::fs::File::create_new(&path)?.write_all(text.as_bytes())
            };
            write().map_err(Error::file("write", &path))?;
        }
        say!(
            "Wrote {0}. Edit it, and then: bunchscan check {0}",
            path.display()
        );
        Ok(())
    }
}

/// An example with its machine written out in place of `extends`, comments and all. For this the
/// examples set their sections apart by empty lines, and give in full any section that they change.
fn standalone(example: &str) -> String {
    let key = |section: &str| {
        section
            .lines()
            .find(|line| !line.starts_with('#'))
            .and_then(|line| Some(line.split_once(':')?.0.to_owned()))
    };
    let Some((extends, machine)) = MACHINES
        .iter()
        .map(|(name, text)| (format!("extends: {name}.yaml"), text))
        .find(|machine| example.contains(&machine.0))
    else {
        return example.into();
    };
    let given: Vec<String> = example.split("\n\n").filter_map(key).collect();
    let inherited: Vec<&str> = machine
        .trim_end()
        .split("\n\n")
        .filter(|section| key(section).is_none_or(|key| !given.contains(&key)))
        .collect();
    example.replacen(&extends, &inherited.join("\n\n"), 1)
}
