//! Whether the beam can induce a held voltage at all.
//!
//! The cavity is tuned in towards resonance at full current, as an operator would, until its
//! voltage reaches the target or can rise no more.

use super::branch::{Branch, Holds};
use super::warm_start::{Predictor, Seed};
use crate::equilibrium::failure::{Failure, Status};
use crate::equilibrium::model::Model;
use crate::equilibrium::newton::iteration::Newton;
use crate::machine::{Drive, Machine, Tuning};
use crate::settings::Settings;
use crate::units::{Unit, engineering};

/// Each trial detuning gets this many passes over the bunches. Its neighbour is a close start, so
/// more would not help.
const MOST_PASSES: usize = 400;
/// The tuning starts where point-like bunches would induce this fraction of the target, and at
/// least this many half bandwidths from resonance.
const FIRST_VOLTAGE: f64 = 0.4;
const LEAST_FIRST_TANGENT: f64 = 3.0;
/// The step in `asinh(tan ψ)`, which changes the voltage by at most a tenth.
const TUNING_STEP: f64 = 0.1;

pub enum Tuned {
    /// The solution just past the target, as a start for the held machine.
    Passed(Box<Seed>),
    Short(Failure),
    Unknown,
}

/// Which regulated cavities are in doubt.
#[derive(Clone, Copy, PartialEq)]
pub enum Suspects {
    /// Only the cavities whose voltage even point-like bunches could not induce are in doubt.
    BeyondPointBunches,
    All,
}

/// Tunes in each cavity in doubt, until one gives an answer.
pub fn tune_regulated_cavities(
    machine: &Machine,
    settings: &Settings,
    newton: &mut Newton,
    suspects: Suspects,
    holds: Holds,
) -> Tuned {
    for (index, cavity) in machine.cavities.iter().enumerate() {
        let Some((harmonic, Drive::Regulated { voltage })) = cavity.tuned() else {
            continue;
        };
        let bound = 2.0 * machine.ring.current * cavity.shunt_impedance;
        if voltage < bound && suspects != Suspects::All {
            continue;
        }
        let limit = match tune_in(machine, settings, newton, index, harmonic, voltage, holds) {
            Ok(seed) => return Tuned::Passed(Box::new(seed)),
            Err(Some(most)) => format!(
                "the beam can induce at most {}",
                engineering(most, Unit::Voltage)
            ),
            Err(None) if bound <= voltage => format!(
                "even point-like bunches could induce at most {}",
                engineering(bound, Unit::Voltage)
            ),
            Err(None) => continue,
        };
        let asked = engineering(voltage, Unit::Voltage);
        let message = format!(
            "the cavity at harmonic {harmonic} is to hold {asked}, but {limit}; lower the \
             voltage, or raise the current or the shunt impedance"
        );
        return Tuned::Short(Failure::new(Status::Invalid, message));
    }
    Tuned::Unknown
}

/// Tunes the cavity towards resonance. It fails with the highest voltage, if the voltage peaked or
/// resonance was reached.
fn tune_in(
    machine: &Machine,
    settings: &Settings,
    newton: &mut Newton,
    index: usize,
    harmonic: usize,
    target: f64,
    holds: Holds,
) -> Result<Seed, Option<f64>> {
    let ring = &machine.ring;
    let own = &machine.cavities[index];
    let mut passive = machine.clone();
    let settings = Settings {
        max_iterations: settings.max_iterations.min(MOST_PASSES),
        ..Settings::default()
    };
    // Other regulated cavities would each start such a search of their own.
    let mut detunings = Vec::new();
    for (other, cavity) in passive.cavities.iter_mut().enumerate() {
        if let Some((harmonic, Drive::Regulated { voltage })) = cavity.tuned() {
            let detuning = cavity.detuning_for(ring, voltage, 1.0).unwrap_or(0.0);
            cavity.tuning = Tuning::Harmonic {
                harmonic,
                drive: Drive::Passive { detuning },
            };
            detunings.push((other, detuning));
        }
    }
    let half_width =
        own.side(ring) * harmonic as f64 * ring.rf_frequency / (2.0 * own.quality_factor);
    let mut branch = Branch {
        newton: Newton::on(newton.arch()),
        ..Branch::default()
    };
    let mut predictor = Predictor::default();
    // Steps are even in asinh(tan ψ): in the angle near resonance, and in the log of the detuning
    // far from it.
    let start = (2.0 / FIRST_VOLTAGE * ring.current * own.shunt_impedance / target)
        .max(LEAST_FIRST_TANGENT)
        .min(own.quality_factor)
        .asinh();
    let steps = (start / TUNING_STEP).ceil();
    let mut most = 0.0_f64;
    let mut last = 0.0;
    for place in (0..=steps as usize)
        .rev()
        .map(|step| start * step as f64 / steps)
    {
        let detuning = half_width * place.sinh();
        passive.cavities[index].tuning = Tuning::Harmonic {
            harmonic,
            drive: Drive::Passive { detuning },
        };
        let warm = predictor.predict(place, &mut branch.seed);
        let mut model = Model::new(&passive);
        branch.newton.start(settings.max_iterations);
        let arrival = branch.follow(&mut model, &settings, warm, holds).ok();
        let line = arrival.and_then(|arrival| branch.equilibrium(model, arrival).line(index));
        newton.add_work_of(&branch.newton);
        let line = line.ok_or((last < most).then_some(most))?;
        (last, most) = (line.voltage.norm(), most.max(line.voltage.norm()));
        if last > target {
            branch.seed.state.detunings = detunings
                .iter()
                .map(|&(other, fixed)| if other == index { detuning } else { fixed })
                .collect();
            return Ok(branch.seed);
        }
        predictor.push(place, &branch.seed);
    }
    Err(Some(most))
}
