//! Which cavities have a voltage to hold, and how they share it.

use crate::machine::{Invalid, Ring};
use crate::spec::node::Node;

pub fn is_active(cavity: &Node) -> bool {
    cavity.text("mode") == Some("active")
}

pub fn is_ideal(cavity: &Node) -> bool {
    cavity.text("mode") == Some("ideal")
}

/// Whether something other than the beam sets its voltage.
pub fn is_driven(cavity: &Node) -> bool {
    is_active(cavity) || is_ideal(cavity)
}

pub fn count(cavity: &Node) -> f64 {
    cavity.number("count").unwrap_or(1.0)
}

/// The voltage that a cavity is to have.
pub struct SetPoint {
    pub voltage: f64,
    pub phase: Option<f64>,
    /// A flat potential asks this harmonic to steepen the slope.
    pub shortens: bool,
}

/// The voltage that an entry is to hold, if any. `all` are the entries of the section, this one too.
pub fn set_point(
    node: &Node,
    all: &[(String, Node)],
    ring: &Ring,
    harmonic: usize,
) -> Result<Option<SetPoint>, Invalid> {
    let others = || all.iter().map(|entry| &entry.1);
    // Cavities that hold one voltage between them share it by their numbers.
    let share = |belongs: fn(&Node) -> bool| {
        let sharing = others()
            .filter(|other| other.number("harmonic") == Some(harmonic as f64) && belongs(other));
        count(node) / sharing.map(count).sum::<f64>().max(1.0)
    };
    let flattens = |cavity: &Node| cavity.text("voltage").is_some();
    if is_driven(node) && harmonic == 1 {
        node.refuse(
            &["voltage", "phase"],
            "an active cavity at harmonic 1 holds ring.rf_voltage at ring.rf_phase",
        )?;
        return Ok(Some(SetPoint {
            voltage: ring.rf_voltage * share(is_driven),
            phase: Some(ring.main_phase()),
            shortens: false,
        }));
    } else if !flattens(node) {
        return Ok(node.number("voltage").map(|voltage| SetPoint {
            voltage,
            phase: node.number("phase"),
            shortens: false,
        }));
    }
    let together = others()
        .filter(|other| flattens(other) && count(other) > 0.0)
        .filter_map(|other| Some(other.number("harmonic")? as usize));
    let cause = "no voltage at this harmonic flattens the potential; that needs a harmonic n of 2 \
        or more, and an RF voltage above the energy loss times n²/(n² − 1) for each such harmonic";
    let flat = ring
        .flat_potential(harmonic, together)
        .ok_or_else(|| Invalid::new("voltage", cause))?;
    Ok(Some(SetPoint {
        voltage: flat.voltage * share(flattens),
        phase: node.number("phase").or(Some(flat.phase)),
        shortens: flat.shortens,
    }))
}
