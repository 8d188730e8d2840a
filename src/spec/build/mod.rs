//! From a spec's tree to a machine and the solver's settings. This runs at every point of a scan.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::content::Content;
use super::node::Node;
use crate::equilibrium::{MAX_NODES, MIN_NODES, Settings};
use crate::machine::cavity::{MAX_CAVITIES, optimal_detuning};
use crate::machine::ring::MAX_BUCKETS;
use crate::machine::{
    Cavity, Drive, Feedback, Fill, Invalid, Machine, Ring, SPEED_OF_LIGHT, Tuning, Wake,
    not_negative, positive, whole,
};
use crate::metrics::point::FLAT_TOP;
use crate::stability::growth::{self, Damping, MOST_REFINEMENT};

/// All that is needed to solve and measure one point.
#[derive(Clone, Debug)]
pub struct Setup {
    pub machine: Machine,
    pub settings: Settings,
    pub flat_top: f64,
    pub stability: Option<growth::Settings>,
}

/// `fill` is the one to use, if it is known to be unchanged.
pub fn setup(root: &Node, fill: Option<Arc<Fill>>) -> Result<Setup, Invalid> {
    let ring = ring(root.section("ring")).map_err(|fault| fault.within("ring"))?;
    let entries = root.section("cavities").entries();
    if entries.len() > MAX_CAVITIES {
        return Err(Invalid::new(
            "cavities",
            format!("there are more than the limit of {MAX_CAVITIES}; give equal ones a `count`"),
        ));
    }
    let cavities = entries
        .iter()
        .map(|(name, node)| {
            cavity(node, entries, &ring).map_err(|fault| fault.within(name).within("cavities"))
        })
        .collect::<Result<_, _>>()?;
    let mut wakes = Vec::new();
    for (name, node) in root.section("wakes").entries() {
        wake(node, &ring, &mut wakes).map_err(|fault| fault.within(name).within("wakes"))?;
    }
    let fill = match fill {
        Some(fill) => fill,
        None => Arc::new(
            super::fill::build(root.section("fill"), ring.harmonic_number)
                .map_err(|fault| fault.within("fill"))?,
        ),
    };
    let flat_top = root
        .section("metrics")
        .number("flat_top_threshold")
        .unwrap_or(FLAT_TOP);
    if !(0.0..=1.0).contains(&flat_top) {
        return Err(Invalid::new(
            "metrics.flat_top_threshold",
            "a flatness lies between 0 and 1; give a value such as 0.82",
        ));
    }
    let settings = settings(root.section("solver")).map_err(|fault| fault.within("solver"))?;
    let stability = root
        .get("stability")
        .map(stability)
        .transpose()
        .map_err(|fault| fault.within("stability"))?;
    Ok(Setup {
        machine: Machine {
            ring,
            cavities,
            wakes,
            fill,
        },
        settings,
        flat_top,
        stability,
    })
}

fn stability(node: &Node) -> Result<growth::Settings, Invalid> {
    let missing = || {
        Invalid::new(
            "damping_time",
            "it is missing, and has no default; add the ring's longitudinal damping time",
        )
    };
    let radiation = positive(
        "damping_time",
        node.number("damping_time").ok_or_else(missing)?,
    )?
    .recip();
    let damper = node
        .number("damper_time")
        .map(|time| positive("damper_time", time))
        .transpose()?;
    Ok(growth::Settings {
        damping: Damping {
            radiation,
            damper: damper.map_or(0.0, f64::recip),
        },
        refinement: whole(
            "refinement",
            node.number("refinement").unwrap_or(0.0),
            0,
            MOST_REFINEMENT,
        )?,
        listed: whole("modes", node.number("modes").unwrap_or(10.0), 1, 100)?,
    })
}

/// There is none at a gain of zero.
fn feedback(node: &Node) -> Result<Option<Feedback>, Invalid> {
    let feedback = Feedback {
        gain: not_negative("gain", node.need("gain")?)?,
        delay: not_negative("delay", node.number("delay").unwrap_or(0.0))?,
        integral_time: node
            .number("integral_time")
            .map(|time| positive("integral_time", time))
            .transpose()?,
    };
    Ok((feedback.gain > 0.0).then_some(feedback))
}

/// The first of two keys, or `convert` of the second. Exactly one must be given.
fn one_of(
    node: &Node,
    [first, second]: [&str; 2],
    convert: impl FnOnce(f64) -> Result<f64, Invalid>,
) -> Result<f64, Invalid> {
    match (node.number(first), node.number(second)) {
        (Some(value), None) => Ok(value),
        (None, Some(value)) => convert(value),
        (None, None) => Err(Invalid::new(
            first,
            format!("it is missing; add it, or `{second}`"),
        )),
        (Some(_), Some(_)) => Err(Invalid::new(
            second,
            format!("it says the same as `{first}`; keep only one of the two"),
        )),
    }
}

pub fn harmonic_number(ring: &Node) -> Result<usize, Invalid> {
    whole(
        "harmonic_number",
        ring.need("harmonic_number")?,
        1,
        MAX_BUCKETS,
    )
}

pub fn ring(node: &Node) -> Result<Ring, Invalid> {
    if node.entries().is_empty() {
        return Err(Invalid::new(
            "",
            "it is missing; add the section, or `extends` with a file that has it",
        ));
    }
    let harmonic_number = harmonic_number(node)?;
    let touschek = |node: &Node| {
        Ok(positive("lifetime", node.need("lifetime")?)?
            * positive("bunch_current", node.need("bunch_current")?)?)
    };
    Ring {
        energy: node.need("energy")?,
        rf_frequency: one_of(node, ["rf_frequency", "circumference"], |length| {
            Ok(harmonic_number as f64 * SPEED_OF_LIGHT / positive("circumference", length)?)
        })?,
        harmonic_number,
        momentum_compaction: node.need("momentum_compaction")?,
        energy_spread: node.need("energy_spread")?,
        energy_loss: node.need("energy_loss")?,
        rf_voltage: node.need("rf_voltage")?,
        current: node.need("current")?,
        touschek_charge: node
            .get("touschek")
            .map(touschek)
            .transpose()
            .map_err(|fault: Invalid| fault.within("touschek"))?,
    }
    .checked()
}

pub fn is_active(cavity: &Node) -> bool {
    cavity.text("mode") == Some("active")
}

fn cavity(node: &Node, all: &[(String, Node)], ring: &Ring) -> Result<Cavity, Invalid> {
    let unloaded_q = positive("quality_factor", node.need("quality_factor")?)?;
    let each = one_of(node, ["shunt_impedance", "r_over_q"], |ratio| {
        Ok(not_negative("r_over_q", ratio)? * unloaded_q)
    })?;
    let count = whole("count", node.number("count").unwrap_or(1.0), 0, 1_000_000)? as f64;
    let coupling = not_negative("coupling", node.number("coupling").unwrap_or(0.0))?;
    let (shunt_impedance, quality_factor) = (
        not_negative("shunt_impedance", each)? * count / (1.0 + coupling),
        unloaded_q / (1.0 + coupling),
    );
    let tuning = if let Some(frequency) = node.number("frequency") {
        node.refuse(
            &["harmonic", "detuning", "voltage", "phase"],
            "`frequency` already fixes the resonance",
        )?;
        if is_active(node) {
            return Err(Invalid::new(
                "mode",
                "a generator runs at a harmonic of the RF; give `harmonic` and `detuning` in \
                 place of `frequency`",
            ));
        }
        Tuning::Frequency(frequency)
    } else {
        let harmonic = whole(
            "harmonic",
            node.number("harmonic")
                .ok_or_else(|| Invalid::new("harmonic", "it is missing; add it, or `frequency`"))?,
            1,
            100_000,
        )?;
        // Cavities that hold one voltage between them share it by their numbers.
        let share = |belongs: &dyn Fn(&Node) -> bool| {
            let others = all.iter().filter(|other| {
                other.1.number("harmonic") == Some(harmonic as f64) && belongs(&other.1)
            });
            count
                / others
                    .map(|other| other.1.number("count").unwrap_or(1.0))
                    .sum::<f64>()
                    .max(1.0)
        };
        let set_point = if is_active(node) && harmonic == 1 {
            node.refuse(
                &["voltage", "phase"],
                "an active cavity at harmonic 1 holds ring.rf_voltage at the synchronous phase",
            )?;
            Some((
                ring.rf_voltage * share(&is_active),
                Some(ring.synchronous_phase()),
            ))
        } else if node.text("voltage").is_some() {
            let cause = "no voltage at this harmonic flattens the potential; that needs a harmonic \
                     n of 2 or more, and an RF voltage above n²/(n² − 1) times the energy loss";
            let (voltage, phase) = ring
                .flat_potential(harmonic)
                .ok_or_else(|| Invalid::new("voltage", cause))?;
            Some((
                voltage * share(&|other| other.text("voltage").is_some()),
                node.number("phase").or(Some(phase)),
            ))
        } else {
            node.number("voltage")
                .map(|voltage| (voltage, node.number("phase")))
        };
        let drive = if is_active(node) {
            generator(
                node,
                ring,
                harmonic,
                shunt_impedance / quality_factor,
                set_point,
            )?
        } else {
            passive(node, set_point)?
        };
        // With none of them there is nothing to hold a voltage.
        let absent = Drive::Passive {
            detuning: node.number("detuning").unwrap_or(0.0),
        };
        Tuning::Harmonic {
            harmonic,
            drive: if count == 0.0 { absent } else { drive },
        }
    };
    if !is_active(node) {
        node.refuse(
            &["feedback"],
            "it controls a generator, and so goes only with `mode: active`",
        )?;
    }
    let feedback = node
        .get("feedback")
        .map_or(Ok(None), feedback)
        .map_err(|fault| fault.within("feedback"))?;
    Cavity {
        shunt_impedance,
        quality_factor,
        coupling,
        tuning,
        feedback,
    }
    .checked(ring)
}

fn generator(
    node: &Node,
    ring: &Ring,
    harmonic: usize,
    r_over_q: f64,
    set_point: Option<(f64, Option<f64>)>,
) -> Result<Drive, Invalid> {
    let (voltage, phase) = set_point.ok_or_else(|| {
        Invalid::new(
            "voltage",
            "an active harmonic cavity needs a set point; add a value or `flat_potential`",
        )
    })?;
    let phase = phase.ok_or_else(|| {
        Invalid::new(
            "phase",
            "it is missing; add the phase of V sin(n k1 z + phase), which is near 0 where \
                 the cavity lengthens",
        )
    })?;
    not_negative("voltage", voltage)?;
    let detuning = match node.get("detuning") {
        Some(&Node::Number(detuning, _)) => detuning,
        Some(_) if r_over_q == 0.0 => 0.0,
        Some(_) => optimal_detuning(
            ring,
            harmonic,
            r_over_q,
            positive("voltage", voltage)?,
            phase,
        ),
        None => {
            return Err(Invalid::new(
                "detuning",
                "it is missing; add a value or `optimal`",
            ));
        }
    };
    Ok(Drive::Active {
        detuning,
        voltage,
        phase,
    })
}

fn passive(node: &Node, set_point: Option<(f64, Option<f64>)>) -> Result<Drive, Invalid> {
    node.refuse(&["phase"], "the beam sets the phase of a passive cavity")?;
    match (node.get("detuning"), set_point) {
        (Some(&Node::Number(detuning, _)), None) => Ok(Drive::Passive { detuning }),
        (None, Some((voltage, _))) => {
            node.number("voltage")
                .map(|given| positive("voltage", given))
                .transpose()?;
            Ok(Drive::Held { voltage })
        }
        (Some(_), None) => Err(Invalid::new(
            "detuning",
            "`optimal` is for a generator; give a value, or add `mode: active`",
        )),
        (Some(_), Some(_)) => Err(Invalid::new(
            "voltage",
            "a passive cavity's voltage follows from its detuning; keep only one of the two, \
             or add `mode: active`",
        )),
        (None, None) => Err(Invalid::new(
            "detuning",
            "it is missing; add it, or `voltage`",
        )),
    }
}

fn wake(node: &Node, ring: &Ring, wakes: &mut Vec<Wake>) -> Result<(), Invalid> {
    let scale = node.number("scale").unwrap_or(1.0);
    not_negative("scale", scale.abs())?;
    let mut parts = Vec::new();
    if let Some(resistance) = node.number("resistance") {
        parts.push(Wake::Resistance(
            scale * not_negative("resistance", resistance)?,
        ));
    }
    if node.has("inductance") || node.has("z_over_n") {
        let inductance = one_of(node, ["inductance", "z_over_n"], |impedance| {
            Ok(impedance * ring.revolution_time() / TAU)
        })?;
        not_negative("inductance", inductance.abs())?;
        parts.push(Wake::Inductance(scale * inductance));
    }
    if ["radius", "conductivity", "length"]
        .iter()
        .any(|key| node.has(key))
    {
        let length = not_negative(
            "length",
            node.number("length").unwrap_or(ring.circumference()),
        )?;
        parts.push(Wake::resistive_wall(
            scale * length,
            positive("radius", node.need("radius")?)?,
            positive("conductivity", node.need("conductivity")?)?,
        ));
    }
    for (_, value) in node.entries() {
        match if let Node::Input(input) = value {
            &input.content
        } else {
            continue;
        } {
            Content::Wake(table) => parts.push(Wake::Table {
                table: table.clone(),
                scale,
            }),
            Content::Impedance(table) => parts.push(Wake::Spectrum {
                table: table.clone(),
                scale,
            }),
            Content::Fill(_) => {}
        }
    }
    if parts.is_empty() {
        return Err(Invalid::new(
            "",
            "it names no impedance; add `resistance`, `inductance`, `z_over_n`, `radius` and \
             `conductivity`, `wake_table` or `impedance_table`",
        ));
    }
    wakes.extend(parts.into_iter().filter(|part| {
        scale != 0.0
            && !matches!(
                part,
                Wake::Resistance(0.0) | Wake::Inductance(0.0) | Wake::Wall(0.0)
            )
    }));
    Ok(())
}

fn settings(node: &Node) -> Result<Settings, Invalid> {
    let default = Settings::default();
    let within = |key: &str, default: f64, [least, most]: [f64; 2]| match node
        .number(key)
        .unwrap_or(default)
    {
        value if (least..=most).contains(&value) => Ok(value),
        value => Err(Invalid::new(
            key,
            format!(
                "{value} is out of range; give a value from {least:e} to the limit of {most:e}"
            ),
        )),
    };
    let window = match node.numbers("window").as_deref() {
        None => None,
        Some(&[start, end]) if start < end && end - start < 1e6 => Some([start, end]),
        Some(_) => {
            return Err(Invalid::new(
                "window",
                "it is not a first and a greater last z; write it like [-70 mm, 70 mm]",
            ));
        }
    };
    Ok(Settings {
        tolerance: within("tolerance", default.tolerance, [1e-12, 1e-4])?,
        max_iterations: whole(
            "max_iterations",
            node.number("max_iterations")
                .unwrap_or(default.max_iterations as f64),
            1,
            1_000_000,
        )?,
        mesh_points: node
            .number("mesh_points")
            .map(|points| whole("mesh_points", points, MIN_NODES, MAX_NODES))
            .transpose()?,
        window,
        mesh_refinement: within("mesh_refinement", default.mesh_refinement, [1.0, 100.0])?,
    })
}
