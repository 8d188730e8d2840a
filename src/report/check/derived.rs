//! The values that follow from a machine without solving it, and a sketch of its fill.

use crate::Spec;
use crate::machine::{Cavity, Drive, Machine, Ring, SPEED_OF_LIGHT, Tuning};
use crate::report::summary::aligned;
use crate::spec::Point;
use crate::units::{Unit, counted, engineering, significant};

const SKETCH_WIDTH: usize = 100;
/// The rms length of a bunch in a quartic well, over the width at which its density has fallen by e.
const QUARTIC_RMS: f64 = 0.5814;

#[derive(Default)]
pub struct Derived {
    pub lines: Vec<String>,
    /// The numbers among them in SI units, named like columns.
    pub values: Vec<(String, f64)>,
    pub warning: Option<String>,
    /// What the names of the current section's values start with.
    prefix: String,
}

impl Derived {
    pub fn of(spec: &Spec) -> Self {
        let mut derived = Self::default();
        let mut point = Point::new(spec);
        if spec.designs.len() > 1 {
            derived.lines.push(format!(
                "The machine {}",
                point.design().prefix().trim_end()
            ));
        }
        match point.setup() {
            Ok(setup) => {
                let machine = &setup.machine;
                derived.ring(&machine.ring);
                derived.each_cavity(machine, &point.design().cavity_names);
                derived.fill(machine);
            }
            Err(fault) => {
                derived.warning = Some(format!(
                    "with the spec's own values there is no machine, though there is elsewhere in the study: {fault}"
                ))
            }
        }
        derived
    }

    fn section(&mut self, title: String, prefix: String) {
        self.lines.push(title);
        self.prefix = prefix;
    }

    fn line(&mut self, label: &str, text: String) {
        self.lines
            .extend(aligned(vec![vec![format!("{label:<24}"), text]]));
    }

    fn value(&mut self, name: &str, value: f64, unit: Unit) {
        let name = name.to_lowercase().replace([' ', '-'], "_");
        self.values.push((
            format!("{}{name}{}", self.prefix, unit.column_suffix()),
            value,
        ));
    }

    /// A value with its line.
    fn quantity(&mut self, label: &str, value: f64, unit: Unit) {
        self.value(label, value, unit);
        self.line(label, engineering(value, unit));
    }

    fn ring(&mut self, ring: &Ring) {
        self.section("Ring".into(), String::new());
        self.quantity("circumference", ring.circumference(), Unit::Length);
        self.quantity("RF frequency", ring.rf_frequency, Unit::Frequency);
        self.quantity(
            "revolution frequency",
            ring.revolution_time().recip(),
            Unit::Frequency,
        );
        self.value("synchronous phase", ring.synchronous_phase(), Unit::Angle);
        self.line("synchronous phase", degrees(ring.synchronous_phase()));
        self.value("main phase", ring.main_phase(), Unit::Angle);
        self.line("main phase at z = 0", degrees(ring.main_phase()));
        let length = ring.natural_length();
        self.value("natural length", length, Unit::Length);
        self.line(
            "natural bunch length",
            format!(
                "{} ({} ps)",
                engineering(length, Unit::Length),
                significant(1e12 * length / SPEED_OF_LIGHT, 4)
            ),
        );
        let tune = ring.synchrotron_tune();
        self.value("synchrotron tune", tune, Unit::Number);
        self.line("synchrotron tune", significant(tune, 5));
        let frequency = tune / ring.revolution_time();
        self.value("synchrotron frequency", frequency, Unit::Frequency);
        self.line(
            "synchrotron frequency",
            format!("{} Hz at zero current", significant(frequency, 5)),
        );
    }

    fn each_cavity(&mut self, machine: &Machine, names: &[String]) {
        for (name, cavity) in names.iter().zip(&machine.cavities) {
            self.section(format!("Cavity {name}"), format!("{name}_"));
            self.value("loaded impedance", cavity.shunt_impedance, Unit::Impedance);
            self.value("loaded quality factor", cavity.quality_factor, Unit::Number);
            let impedance = format!(
                "{} at Q = {}",
                engineering(cavity.shunt_impedance, Unit::Impedance),
                significant(cavity.quality_factor, 6)
            );
            self.line(
                "loaded impedance",
                if cavity.shunt_impedance == 0.0 {
                    "none".into()
                } else {
                    impedance
                },
            );
            match cavity.tuning {
                Tuning::Frequency(resonance) => {
                    self.quantity("frequency", resonance, Unit::Frequency)
                }
                Tuning::Harmonic {
                    drive: Drive::Regulated { voltage },
                    ..
                } => self.quantity("regulated voltage", voltage, Unit::Voltage),
                Tuning::Harmonic { .. } => {
                    self.quantity("detuning", cavity.detuning(), Unit::Frequency)
                }
            }
            self.flat_potential(&machine.ring, cavity);
        }
    }

    /// What a harmonic cavity is set to, and what would flatten the potential.
    fn flat_potential(&mut self, ring: &Ring, cavity: &Cavity) {
        let Some((harmonic @ 2.., drive)) = cavity.tuned() else {
            return;
        };
        if let Drive::Active { voltage, phase, .. } = drive {
            self.line(
                "set point",
                format!(
                    "{} at {}",
                    engineering(voltage, Unit::Voltage),
                    degrees(phase)
                ),
            );
        }
        let Some(flat) = ring.flat_potential(harmonic, []) else {
            return self.line(
                "flat-potential voltage",
                "none: the RF voltage is too low".into(),
            );
        };
        self.quantity("flat-potential voltage", flat.voltage, Unit::Voltage);
        if matches!(drive, Drive::Active { .. }) || cavity.shortens {
            return;
        }
        // In the quartic well of a flat potential, the density falls as exp(−(z/width)⁴).
        let k = ring.wavenumber();
        let n = harmonic as f64;
        let width = (24.0 / ((n * n - 1.0) * k * k)).powf(0.25) * ring.natural_length().sqrt();
        let form_factor = (-0.5 * (QUARTIC_RMS * width * n * k).powi(2)).exp();
        let label = "flat-potential detuning";
        match cavity.detuning_for(ring, flat.voltage, form_factor) {
            Some(detuning) => {
                self.value(label, detuning, Unit::Frequency);
                self.line(
                    label,
                    format!("about {} kHz", significant(detuning / 1e3, 4)),
                );
            }
            None => self.line(label, "none: the beam cannot induce that voltage".into()),
        }
    }

    fn fill(&mut self, machine: &Machine) {
        let Machine { ring, fill, .. } = machine;
        let bunches = fill.buckets().len();
        self.section("Fill".into(), String::new());
        self.value("bunches", bunches as f64, Unit::Whole);
        self.line(
            "bunches",
            format!(
                "{} in {}",
                counted(bunches as u64, "bunch"),
                counted(ring.harmonic_number as u64, "bucket")
            ),
        );
        let lightest = fill
            .charge_ratios()
            .iter()
            .copied()
            .fold(f64::MAX, f64::min);
        let [least, most] =
            [lightest, fill.heaviest()].map(|ratio| ratio * ring.current / bunches as f64);
        self.value("bunch current min", least, Unit::Current);
        self.value("bunch current max", most, Unit::Current);
        self.line(
            "bunch current",
            format!(
                "{} to {}",
                engineering(least, Unit::Current),
                engineering(most, Unit::Current)
            ),
        );
        self.lines.extend(
            sketch(machine, fill.heaviest())
                .iter()
                .map(|line| format!("  {line}")),
        );
    }
}

fn degrees(angle: f64) -> String {
    format!("{}°", significant(angle.to_degrees(), 5))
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
