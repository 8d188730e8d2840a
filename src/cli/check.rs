use clap::Args;
use indicatif::DecimalBytes;

use super::SpecArguments;
use super::aligned;
use crate::Error;
use crate::machine::{Cavity, Drive, Machine, Ring, Tuning};
use crate::spec::Point;
use crate::spec::Study;
use crate::study::estimate::{bytes, estimate, samples};
use crate::units::{Unit, counted, duration, engineering, significant};

const SKETCH_WIDTH: usize = 100;

/// Validate a spec, and print derived values, the number of points, and estimated time and disk
#[derive(Args)]
#[command(
    after_help = "Example:\n  bunchscan check scans/als-u-scan.yaml --set ring.current=400mA"
)]
pub struct Check {
    #[command(flatten)]
    spec: SpecArguments,
    /// The threads for which the time is estimated [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Check {
    pub fn execute(self) -> Result<(), Error> {
        let spec = self.spec.load()?;
        let mut point = Point::new(&spec);
        if spec.designs.len() > 1 {
            say!("The machine {}", point.design().prefix().trim_end());
        }
        match point.setup() {
            Ok(setup) => describe(&setup.machine, &point.design().cavity_names),
            Err(fault) => note!(
                "warning: with the spec's own values there is no machine, though there is \
                 elsewhere in the study: {fault}"
            ),
        }
        let mut lines = Vec::new();
        for (parameter, axis) in spec.parameters.iter().zip(&spec.axes) {
            let [first, last] = [0, axis.count() - 1].map(|index| parameter.show(axis.at(index)));
            lines.push(vec![
                parameter.path(),
                format!("{} from {first} to {last}", counted(axis.count(), "value")),
            ]);
        }
        let cost = estimate(&spec);
        let samples = samples(&spec);
        let all_cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let cores = self.threads.map_or_else(all_cores, usize::from);
        if let Some(failure) = &cost.failure {
            note!("warning: none of the points that were tried solves: {failure}");
        }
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
        // Each thread takes a run of at least eight points, or a search, whose steps have a design for
        // each variable. Samples are shared out further.
        let apart = match spec.study() {
            Study::Scan => spec.point_count().div_ceil(8) as f64,
            Study::Search => spec.point_count() as f64 * (1.0 + 0.5 * spec.variables.len() as f64),
            // The samples of a range are shared out, and its bisections are not.
            Study::Threshold => 3.0 * spec.point_count() as f64,
        };
        let at_once = (cores as f64).min(apart * samples.max(1) as f64);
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
                duration(cost.seconds / at_once),
                counted(cores as u64, "core")
            ),
        ]);
        lines.push(vec![
            "estimated disk".into(),
            format!(
                "{}, and as much again until the run finishes",
                DecimalBytes(bytes(&spec) as u64)
            ),
        ]);
        say!("Study");
        aligned(lines);
        Ok(())
    }
}

fn describe(machine: &Machine, names: &[String]) {
    let ring = &machine.ring;
    let fill = &machine.fill;
    let section = |title: &str, lines: Vec<(&str, String)>| {
        say!("{title}");
        aligned(
            lines
                .into_iter()
                .map(|(name, value)| vec![format!("{name:<24}"), value])
                .collect(),
        );
    };
    let length = ring.natural_length();
    section(
        "Ring",
        vec![
            (
                "circumference",
                engineering(ring.circumference(), Unit::Length),
            ),
            (
                "RF frequency",
                engineering(ring.rf_frequency, Unit::Frequency),
            ),
            (
                "revolution frequency",
                engineering(ring.revolution_time().recip(), Unit::Frequency),
            ),
            (
                "synchronous phase",
                format!("{}°", significant(ring.synchronous_phase().to_degrees(), 5)),
            ),
            (
                "main phase at z = 0",
                format!("{}°", significant(ring.main_phase().to_degrees(), 5)),
            ),
            (
                "natural bunch length",
                format!(
                    "{} ({} ps)",
                    engineering(length, Unit::Length),
                    significant(1e12 * length / crate::machine::SPEED_OF_LIGHT, 4)
                ),
            ),
            ("synchrotron tune", significant(ring.synchrotron_tune(), 5)),
            (
                "synchrotron frequency",
                format!(
                    "{} Hz at zero current",
                    significant(ring.synchrotron_tune() / ring.revolution_time(), 5)
                ),
            ),
        ],
    );
    for (name, cavity) in names.iter().zip(&machine.cavities) {
        section(&format!("Cavity {name}"), cavity_lines(ring, cavity));
    }
    let bunch_current = |ratio: f64| {
        engineering(
            ratio * ring.current / fill.buckets().len() as f64,
            Unit::Current,
        )
    };
    let (least, most) = (
        fill.charge_ratios()
            .iter()
            .copied()
            .fold(f64::MAX, f64::min),
        fill.heaviest(),
    );
    let bunches = format!(
        "{} in {}",
        counted(fill.buckets().len() as u64, "bunch"),
        counted(ring.harmonic_number as u64, "bucket")
    );
    section(
        "Fill",
        vec![
            ("bunches", bunches),
            (
                "bunch current",
                format!("{} to {}", bunch_current(least), bunch_current(most)),
            ),
        ],
    );
    sketch(machine, most)
        .iter()
        .for_each(|line| say!("  {line}"));
}

fn cavity_lines(ring: &Ring, cavity: &Cavity) -> Vec<(&'static str, String)> {
    let frequency = |value: f64| engineering(value, Unit::Frequency);
    let mut lines = vec![(
        "loaded impedance",
        format!(
            "{} at Q = {}",
            engineering(cavity.shunt_impedance, Unit::Impedance),
            significant(cavity.quality_factor, 6)
        ),
    )];
    if cavity.shunt_impedance == 0.0 {
        lines[0].1 = "none".into();
    }
    lines.push(match cavity.tuning {
        Tuning::Frequency(resonance) => ("frequency", frequency(resonance)),
        Tuning::Harmonic {
            drive: Drive::Regulated { voltage },
            ..
        } => ("held at", engineering(voltage, Unit::Voltage)),
        Tuning::Harmonic { .. } => ("detuning", frequency(cavity.detuning())),
    });
    if let Some((harmonic @ 2.., drive)) = cavity.tuned() {
        let flat = ring.flat_potential(harmonic, []).map(|flat| flat.voltage);
        if let Drive::Active { voltage, phase, .. } = drive {
            lines.push((
                "set point",
                format!(
                    "{} at {}°",
                    engineering(voltage, Unit::Voltage),
                    significant(phase.to_degrees(), 5)
                ),
            ));
        }
        lines.push((
            "flat-potential voltage",
            flat.map_or("none: the RF voltage is too low".into(), |voltage| {
                engineering(voltage, Unit::Voltage)
            }),
        ));
        if let (Some(voltage), false) = (
            flat,
            matches!(drive, Drive::Active { .. }) || cavity.shortens,
        ) {
            // In the quartic well of a flat potential, the density falls as exp(−(z/width)⁴).
            let k = ring.wavenumber();
            let n = harmonic as f64;
            let width = (24.0 / ((n * n - 1.0) * k * k)).powf(0.25) * ring.natural_length().sqrt();
            let detuning = cavity.detuning_for(
                ring,
                voltage,
                (-0.5 * (0.5814 * width * n * k).powi(2)).exp(),
            );
            lines.push((
                "flat-potential detuning",
                detuning.map_or(
                    "none: the beam cannot induce that voltage".into(),
                    |detuning| format!("about {} kHz", significant(detuning / 1e3, 4)),
                ),
            ));
        }
    }
    lines
}

/// The fill in up to ten lines. A mark that stands for several buckets shows their mean.
fn sketch(machine: &Machine, most: f64) -> Vec<String> {
    let mut charges = vec![0.0; machine.ring.harmonic_number];
    machine
        .fill
        .buckets()
        .iter()
        .zip(machine.fill.charge_ratios())
        .for_each(|(&bucket, &ratio)| charges[bucket] = ratio / most);
    let per_mark = charges.len().div_ceil(10 * SKETCH_WIDTH);
    let mark = |group: &[f64]| {
        ['·', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█']
            [((8.0 * group.iter().sum::<f64>() / group.len() as f64).ceil() as usize).min(8)]
    };
    charges
        .chunks(per_mark * SKETCH_WIDTH)
        .enumerate()
        .map(|(line, charges)| {
            format!(
                "{:>5} {}",
                line * per_mark * SKETCH_WIDTH,
                charges.chunks(per_mark).map(mark).collect::<String>()
            )
        })
        .collect()
}
