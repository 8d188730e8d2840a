//! From an entry of `cavities` to a resonator and what drives it.

use std::f64::consts::FRAC_PI_2;

use super::set_point::{SetPoint, count, set_point};
pub use super::set_point::{is_active, is_driven, is_ideal, unheld_voltage};
use crate::machine::cavity::{MAX_CAVITIES, detuning_at, optimal_detuning};
use crate::machine::{
    Cavity, Drive, Feedback, Invalid, Ring, Tuning, not_negative, positive, whole,
};
use crate::spec::content::{Content, Resonance};
use crate::spec::node::Node;

/// The ways to give a tuning.
const TUNINGS: [&str; 3] = ["detuning", "tuning_angle", "detuning_offset"];
/// The Q that stands in for an ideal cavity's. It changes nothing, since such a cavity has no
/// impedance.
const IDEAL_Q: f64 = 1e9;

/// The modes of an entry that has a `modes_table`.
fn modes(node: &Node) -> &[Resonance] {
    match node.content("modes_table") {
        Some(Content::Modes(modes)) => modes,
        _ => &[],
    }
}

/// The entry of each of a machine's resonators, and its place among that entry's modes. Each entry
/// keeps its own place in the list, so the further modes of tables come last.
pub fn origins(section: &Node) -> impl Iterator<Item = (&(String, Node), usize)> {
    let entries = section.entries().iter();
    let further = entries
        .clone()
        .flat_map(|entry| (1..modes(&entry.1).len()).map(move |mode| (entry, mode)));
    entries.map(|entry| (entry, 0)).chain(further)
}

/// Builds every resonator of the section `cavities`, in the order of their [`origins`].
pub fn build_all(section: &Node, ring: &Ring) -> Result<Vec<Cavity>, Invalid> {
    if origins(section).count() > MAX_CAVITIES {
        return Err(Invalid::new(
            "",
            format!(
                "there are more than the limit of {MAX_CAVITIES} resonators; give equal ones a `count`"
            ),
        ));
    }
    let build_one = |((name, node), mode): (&(String, Node), usize)| {
        let built =
            whole("count", count(node), 0, 1_000_000).and_then(|_| match modes(node).get(mode) {
                Some(mode) => tabulated(node, mode, ring),
                None => build(node, section.entries(), ring),
            });
        built.map_err(|fault| fault.within(name))
    };
    origins(section).map(build_one).collect()
}

fn tabulated(node: &Node, mode: &Resonance, ring: &Ring) -> Result<Cavity, Invalid> {
    let given = "`modes_table` already gives each mode, which the beam alone drives";
    node.refuse(&TUNINGS, given)?;
    node.refuse(
        &[
            "harmonic",
            "frequency",
            "shunt_impedance",
            "r_over_q",
            "quality_factor",
            "voltage",
            "phase",
            "side",
            "feedback",
        ],
        given,
    )?;
    if is_driven(node) {
        return Err(Invalid::new("mode", format!("{given}; remove it")));
    }
    Cavity {
        tuning: Tuning::Frequency(mode.frequency),
        ..loaded(node, mode.shunt_impedance, mode.quality_factor)?
    }
    .checked(ring)
}

/// `all` are the entries of the section, this one too.
fn build(node: &Node, all: &[(String, Node)], ring: &Ring) -> Result<Cavity, Invalid> {
    node.refuse(
        &["frequency_unit", "impedance_unit", "columns", "decimal"],
        "it goes only with `modes_table`",
    )?;
    let mut cavity = resonator(node)?;
    if let Some(frequency) = node.number("frequency") {
        let fixed = "`frequency` already fixes the resonance";
        node.refuse(&TUNINGS, fixed)?;
        node.refuse(&["harmonic", "voltage", "phase", "side"], fixed)?;
        if is_driven(node) {
            return Err(Invalid::new(
                "mode",
                "a generator runs at a harmonic of the RF; give `harmonic` and `detuning` in \
                 place of `frequency`",
            ));
        }
        cavity.tuning = Tuning::Frequency(frequency);
    } else {
        let missing = || Invalid::new("harmonic", "it is missing; add it, or `frequency`");
        let harmonic = whole(
            "harmonic",
            node.number("harmonic").ok_or_else(missing)?,
            1,
            100_000,
        )?;
        let set_point = set_point(node, all, ring, harmonic)?;
        cavity.shortens = node.text("side").map_or(
            set_point.as_ref().is_some_and(|point| point.shortens),
            |side| side == "shortening",
        );
        let detuning = detuning(
            node,
            harmonic as f64 * ring.rf_frequency,
            cavity.quality_factor,
        )?;
        let drive = if is_driven(node) {
            generator(node, ring, harmonic, &cavity, detuning, set_point)?
        } else {
            passive(node, detuning, set_point)?
        };
        if !matches!(drive, Drive::Regulated { .. }) {
            node.refuse(
                &["side"],
                "it goes only with a passive cavity whose tuner holds a `voltage`",
            )?;
        }
        // With a count of zero there is no cavity to hold a voltage.
        let absent = Drive::Passive {
            detuning: detuning.unwrap_or(0.0),
        };
        cavity.tuning = Tuning::Harmonic {
            harmonic,
            drive: if count(node) == 0.0 { absent } else { drive },
        };
    }
    if !is_driven(node) {
        node.refuse(
            &["feedback"],
            "it controls a generator, and so goes only with `mode: active`",
        )?;
    } else if let Some(given) = node.get("feedback").filter(|_| is_active(node)) {
        cavity.feedback = feedback(given).map_err(|fault| fault.within("feedback"))?;
    }
    cavity.checked(ring)
}

/// A cavity with no impedance, not yet tuned.
const IDEAL: Cavity = Cavity {
    shunt_impedance: 0.0,
    quality_factor: IDEAL_Q,
    coupling: 0.0,
    tuning: Tuning::Frequency(0.0),
    shortens: false,
    feedback: None,
};

/// The resonator that an entry's own keys give, not yet tuned.
fn resonator(node: &Node) -> Result<Cavity, Invalid> {
    if is_ideal(node) {
        return Ok(IDEAL);
    }
    let unloaded_q = positive("quality_factor", node.need("quality_factor")?)?;
    let given = node.one_of(["shunt_impedance", "r_over_q"], |ratio| {
        Ok(not_negative("r_over_q", ratio)? * unloaded_q)
    })?;
    loaded(node, given, unloaded_q)
}

/// The loaded resonator of all `count` cavities together, from the unloaded values of one.
fn loaded(node: &Node, given: f64, unloaded_q: f64) -> Result<Cavity, Invalid> {
    let each = not_negative("shunt_impedance", given)?
        * if node.text("convention") == Some("linac") {
            0.5
        } else {
            1.0
        };
    let coupling = not_negative("coupling", node.number("coupling").unwrap_or(0.0))?;
    Ok(Cavity {
        shunt_impedance: each * count(node) / (1.0 + coupling),
        quality_factor: unloaded_q / (1.0 + coupling),
        coupling,
        ..IDEAL
    })
}

/// The detuning from `line`, if it is given outright or as an angle.
fn detuning(node: &Node, line: f64, loaded_q: f64) -> Result<Option<f64>, Invalid> {
    if node.number("detuning").is_some() {
        node.refuse(&TUNINGS[1..], "`detuning` already gives the tuning")?;
    }
    let Some(angle) = node.number("tuning_angle") else {
        return Ok(node.number("detuning"));
    };
    node.refuse(
        &["detuning", "detuning_offset"],
        "`tuning_angle` already gives the tuning",
    )?;
    if angle.abs() >= FRAC_PI_2 {
        return Err(Invalid::new(
            "tuning_angle",
            format!("{angle} rad is not between −90° and 90°; give an angle such as `80 deg`"),
        ));
    }
    Ok(Some(detuning_at(line, loaded_q, angle.tan())))
}

fn generator(
    node: &Node,
    ring: &Ring,
    harmonic: usize,
    cavity: &Cavity,
    detuning: Option<f64>,
    set_point: Option<SetPoint>,
) -> Result<Drive, Invalid> {
    let SetPoint { voltage, phase, .. } = set_point.ok_or_else(|| {
        Invalid::new(
            "voltage",
            "an active or ideal harmonic cavity needs a set point; add a value or `flat_potential`",
        )
    })?;
    let phase = phase.ok_or_else(|| {
        Invalid::new(
            "phase",
            "it is missing; add the phase of V \
        sin(n k1 z + phase), which is near 0 where the cavity lengthens",
        )
    })?;
    not_negative("voltage", voltage)?;
    let r_over_q = cavity.shunt_impedance / cavity.quality_factor;
    let offset = node.number("detuning_offset").unwrap_or(0.0);
    let detuning = match detuning {
        _ if is_ideal(node) => 0.0,
        Some(detuning) => detuning,
        None if !TUNINGS.iter().any(|key| node.has(key)) => {
            return Err(Invalid::new(
                "detuning",
                "it is missing; add a value or `optimal`, or a `tuning_angle`",
            ));
        }
        None if r_over_q == 0.0 => offset,
        None => {
            offset
                + optimal_detuning(
                    ring,
                    harmonic,
                    r_over_q,
                    positive("voltage", voltage)?,
                    phase,
                )
        }
    };
    Ok(Drive::Active {
        detuning,
        voltage,
        phase,
    })
}

fn passive(
    node: &Node,
    detuning: Option<f64>,
    set_point: Option<SetPoint>,
) -> Result<Drive, Invalid> {
    node.refuse(&["phase"], "the beam sets the phase of a passive cavity")?;
    match (
        TUNINGS.into_iter().find(|key| node.has(key)),
        detuning,
        set_point,
    ) {
        (_, Some(detuning), None) => Ok(Drive::Passive { detuning }),
        (None, _, Some(SetPoint { voltage, .. })) => {
            node.number("voltage")
                .map(|given| positive("voltage", given))
                .transpose()?;
            Ok(Drive::Regulated { voltage })
        }
        (Some(key), _, None) => Err(Invalid::new(
            key,
            "the `optimal` detuning is for a generator; give a value, or add `mode: active`",
        )),
        (Some(_), _, Some(_)) => Err(Invalid::new(
            "voltage",
            "a passive cavity's voltage follows from its detuning; keep only one of the two, or \
             add `mode: active`",
        )),
        (None, _, None) => Err(Invalid::new(
            "detuning",
            "it is missing; add it, or `tuning_angle` or `voltage`",
        )),
    }
}

/// Reads a cavity's feedback loop. There is none at a gain of zero.
fn feedback(node: &Node) -> Result<Option<Feedback>, Invalid> {
    let feedback = Feedback {
        gain: not_negative("gain", node.need("gain")?)?,
        phase: node.number("phase").unwrap_or(0.0),
        delay: not_negative("delay", node.number("delay").unwrap_or(0.0))?,
        integral_time: node
            .number("integral_time")
            .map(|time| positive("integral_time", time))
            .transpose()?,
    };
    Ok((feedback.gain > 0.0).then_some(feedback))
}
