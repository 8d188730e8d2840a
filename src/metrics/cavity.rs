//! The columns of a cavity that is tuned to a harmonic: its line, and what its generator supplies.

use num_complex::Complex64;

use super::Metric;
use crate::columns::{Column, TunedCavity};
use crate::equilibrium::{Equilibrium, Line};
use crate::units::Unit;

struct Circuit {
    line: Line,
    /// The shunt impedance of all `count` together, unloaded.
    unloaded: f64,
    coupling: f64,
    /// What the generator drives into the loaded cavity.
    current: Complex64,
}

impl Circuit {
    /// The power of a wave in the feeder, given its voltage as it appears at the gap.
    fn power(&self, wave: Complex64) -> f64 {
        wave.norm_sqr() * self.coupling / (2.0 * self.unloaded)
    }

    fn forward(&self) -> Complex64 {
        self.current * self.unloaded / (2.0 * self.coupling)
    }
}

/// The first so many are those of any cavity.
const PASSIVE: usize = 3;
const METRICS: [Metric<Circuit>; 7] = [
    Metric::new(
        ["detuning_hz", "Detuning"],
        Unit::Frequency,
        "Resonant frequency less harmonic × RF frequency, as given or as solved for",
        |circuit| circuit.line.detuning,
    ),
    Metric::new(
        ["voltage_v", "Voltage"],
        Unit::Voltage,
        "Amplitude of the cavity's line at its harmonic, for all `count` together",
        |circuit| circuit.line.voltage.norm(),
    ),
    Metric::new(
        ["power_w", "Wall power"],
        Unit::Power,
        "Power that this line leaves in the walls: V²/2R, with the unloaded R",
        |circuit| match circuit.line.voltage.norm_sqr() {
            0.0 => 0.0,
            square => square / (2.0 * circuit.unloaded),
        },
    ),
    Metric::new(
        ["generator_power_w", "Generator power"],
        Unit::Power,
        "Forward power of an active cavity's generator; without `coupling`, the wall power plus \
         the beam's",
        |circuit| {
            if circuit.coupling > 0.0 {
                circuit.power(circuit.forward())
            } else {
                0.5 * (circuit.line.voltage * circuit.current.conj()).re
            }
        },
    ),
    Metric::new(
        ["generator_voltage_v", "Generator voltage"],
        Unit::Voltage,
        "The generator's part of the line, at the cavity's detuning: the set point less what the \
         beam induces",
        |circuit| circuit.line.generated().norm(),
    ),
    Metric::new(
        ["generator_phase_rad", "Generator phase"],
        Unit::Angle,
        "Its phase, as in V sin(n k1 z + phase), from −π to π",
        |circuit| circuit.line.generated().arg(),
    ),
    Metric::new(
        ["reflected_power_w", "Reflected power"],
        Unit::Power,
        "Power that comes back from an active cavity; null without `coupling`",
        |circuit| circuit.power(circuit.line.voltage - circuit.forward()),
    ),
];

fn metrics(tuned: &TunedCavity) -> &'static [Metric<Circuit>] {
    if tuned.active {
        &METRICS
    } else {
        &METRICS[..PASSIVE]
    }
}

pub fn columns(tuned: &TunedCavity) -> impl Iterator<Item = Column> {
    metrics(tuned).iter().map(|metric| Column {
        name: format!("{}_{}", tuned.name, metric.name),
        label: format!("{} of {}", metric.label, tuned.name),
        ..metric.column()
    })
}

/// Appends the values of [`columns`].
pub fn row(equilibrium: &Equilibrium, tuned: &TunedCavity, values: &mut Vec<f64>) {
    let ring = &equilibrium.machine().ring;
    let Some(index) = tuned.index else {
        return values.extend(metrics(tuned).iter().map(|_| f64::NAN));
    };
    let cavity = &equilibrium.machine().cavities[index];
    let circuit = equilibrium.line(index).map(|line| Circuit {
        line,
        unloaded: cavity.shunt_impedance * (1.0 + cavity.coupling),
        coupling: cavity.coupling,
        current: line.generated() / cavity.line_impedance(ring, line.detuning),
    });
    // A cavity with a voltage and no impedance is an ideal source, whose power has no meaning.
    let value = |metric: &Metric<Circuit>| {
        circuit
            .as_ref()
            .map(|circuit| metric.of(circuit))
            .filter(|value| value.is_finite())
    };
    values.extend(
        metrics(tuned)
            .iter()
            .map(|metric| value(metric).unwrap_or(f64::NAN)),
    );
}
