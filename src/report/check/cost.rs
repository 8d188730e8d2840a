//! The size of a study, and the time and the disk space that it is likely to take.

use indicatif::DecimalBytes;

use crate::Spec;
use crate::report::summary::aligned;
use crate::spec::Study;
use crate::study::estimate::{bytes, estimate, samples};
use crate::units::{counted, duration};

pub struct Cost {
    pub lines: Vec<String>,
    pub warning: Option<String>,
    #[cfg_attr(
        not(feature = "python"),
        expect(dead_code, reason = "the command prints the lines")
    )]
    pub seconds: f64,
}

impl Cost {
    /// The time is that on so many threads, and by default on all cores.
    pub fn of(spec: &Spec, threads: Option<usize>) -> Self {
        let mut lines = Vec::new();
        for (parameter, axis) in spec.parameters.iter().zip(&spec.axes) {
            let [first, last] = [0, axis.count() - 1].map(|index| parameter.show(axis.at(index)));
            lines.push(vec![
                parameter.path(),
                format!("{} from {first} to {last}", counted(axis.count(), "value")),
            ]);
        }
        let cost = estimate(spec);
        let samples = samples(spec);
        let all_cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let cores = threads.unwrap_or_else(all_cores);
        let size = match spec.study() {
            Study::Search => {
                format!(
                    "{} of {}",
                    counted(spec.point_count(), "search"),
                    counted(spec.variables.len() as u64, "variable")
                )
            }
            Study::Scan => counted(spec.point_count(), "point"),
            Study::Threshold => format!(
                "{} of {}",
                counted(spec.point_count(), "range"),
                spec.parameters[spec.axes.len()].path()
            ),
        };
        let size = match samples {
            0 => size,
            samples => format!(
                "{size}, with {} for each {}",
                counted(samples as u64, "sample"),
                spec.study().row_noun()
            ),
        };
        // Each thread takes a run of at least eight points, or a search. Samples are shared out further.
        let apart = match spec.study() {
            Study::Scan => spec.point_count().div_ceil(8) as f64,
            Study::Search => {
                // A step of a search has a design for each variable, and two more that go one by one.
                let variables = spec.variables.len();
                let speedup = (variables + 2) as f64 / (variables.div_ceil(cores) + 2) as f64;
                spec.point_count() as f64 * speedup
            }
            // The samples of a range are shared out, and its bisections are not.
            Study::Threshold => 3.0 * spec.point_count() as f64,
        };
        let at_once = (cores as f64).min(apart * samples.max(1) as f64);
        let seconds = cost.seconds / at_once + cost.writing;
        let bound = if cost.is_lower_bound {
            "more than "
        } else {
            ""
        };
        lines.push(vec!["size".into(), size]);
        lines.push(vec![
            "estimated time".into(),
            format!(
                "{bound}{} on {}",
                duration(seconds),
                counted(cores as u64, "core")
            ),
        ]);
        lines.push(vec![
            "estimated disk".into(),
            format!(
                "{}, and as much again until the run finishes",
                DecimalBytes(bytes(spec) as u64)
            ),
        ]);
        Self {
            lines: [vec!["Study".into()], aligned(lines)].concat(),
            warning: cost
                .failure
                .map(|failure| format!("none of the points that were tried solves: {failure}")),
            seconds,
        }
    }
}
