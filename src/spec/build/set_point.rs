//! Which cavities have a voltage to hold, and how they share it.

use num_complex::Complex64;

use crate::machine::{Invalid, Ring};
use crate::spec::node::Node;

/// Voltages that add up to the ring's within this fraction of it have only been rounded.
const ROUNDING: f64 = 1e-3;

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
        let shares_rest = |cavity: &Node| is_driven(cavity) && !cavity.has("voltage");
        return main_set_point(node, all, ring, share(shares_rest)).map(Some);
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

fn main_cavities(all: &[(String, Node)]) -> impl Iterator<Item = &Node> {
    let cavities = all.iter().map(|entry| &entry.1);
    cavities.filter(|cavity| {
        is_driven(cavity) && cavity.number("harmonic") == Some(1.0) && count(cavity) > 0.0
    })
}

/// What the main cavities with a `voltage` of their own leave of the ring's voltage, relative to its
/// phase.
fn main_rest(all: &[(String, Node)], ring: &Ring) -> Complex64 {
    let own = |cavity: &Node| {
        let lead = cavity
            .number("phase")
            .map_or(0.0, |phase| phase - ring.main_phase());
        Some(Complex64::from_polar(cavity.number("voltage")?, lead))
    };
    ring.rf_voltage - main_cavities(all).filter_map(own).sum::<Complex64>()
}

/// The part of the ring's voltage that no main cavity holds, if all have their own and some is left.
pub fn unheld_voltage(all: &[(String, Node)], ring: &Ring) -> Option<f64> {
    let mut cavities = main_cavities(all).peekable();
    let all_have_one = cavities.peek().is_some() && cavities.all(|cavity| cavity.has("voltage"));
    Some(main_rest(all, ring).norm())
        .filter(|rest| all_have_one && *rest > ROUNDING * ring.rf_voltage)
}

/// A main cavity holds its own `voltage`, or else this fraction of what the others leave.
fn main_set_point(
    node: &Node,
    all: &[(String, Node)],
    ring: &Ring,
    fraction: f64,
) -> Result<SetPoint, Invalid> {
    let rest = main_rest(all, ring);
    let (voltage, phase) = match node.number("voltage") {
        Some(_)
            if rest.re < -ROUNDING * ring.rf_voltage
                && !main_cavities(all).any(|cavity| cavity.has("phase")) =>
        {
            return Err(Invalid::new(
                "voltage",
                "the main cavities' voltages add up to more than ring.rf_voltage, which is their total; raise that, or lower them",
            ));
        }
        Some(voltage) => (voltage, node.number("phase").unwrap_or(ring.main_phase())),
        None => {
            node.refuse(&["voltage", "phase"], "without a number under `voltage`, a cavity at harmonic 1 holds its part of ring.rf_voltage at ring.rf_phase")?;
            (rest.norm() * fraction, ring.main_phase() + rest.arg())
        }
    };
    Ok(SetPoint {
        voltage,
        phase: Some(phase),
        shortens: false,
    })
}
