//! Machines that can be solved, but are seldom the ones that were meant.

use std::f64::consts::TAU;

use crate::machine::Convolution;
use crate::machine::{Cavity, Machine, Ring, Wake};
use crate::numerics::mesh::Mesh;

use crate::spec::build::cavity::{is_driven, is_ideal, unheld_voltage};
use crate::spec::build::wake;
use crate::spec::node::Node;
use crate::units::{Unit, engineering, rounded, significant};

/// The factor by which a harmonic cavity typically lengthens the bunches.
const LENGTHENING: f64 = 3.5;
/// A gain below this fraction of the rms voltage along the bunch is a table's rounding.
const LEAST_GAIN: f64 = 0.01;

/// Two damping times that differ by less than this fraction differ only in their rounding.
const SAME_TIME: f64 = 1e-3;

/// `root` is the tree that the machine was built from.
pub fn of_machine(root: &Node, machine: &Machine) -> Vec<String> {
    let ring = &machine.ring;
    let mut mistakes = Vec::new();
    if (ring.main_phase().cos() * ring.synchronous_phase().cos()) < 0.0 {
        let [given, own] =
            [ring.main_phase().rem_euclid(TAU), ring.synchronous_phase()].map(degrees);
        mistakes.push(format!(
            "ring.rf_phase: {given} is on the slope of V1 sin(k1 z + phase) that \
            defocuses, so the bunches lie far from z = 0; it is usually near {own}. Add 90° to \
            the phase of a cosine, and take it from 180° if z counts forwards"
        ));
    }
    for ((name, node), cavity) in root
        .section("cavities")
        .entries()
        .iter()
        .zip(&machine.cavities)
    {
        mistakes.extend(
            of_cavity(node, cavity, ring).map(|mistake| format!("cavities.{name}{mistake}")),
        );
    }
    if let Some(rest) = unheld_voltage(root.section("cavities").entries(), ring) {
        mistakes.push(format!(
            "cavities: the main cavities' voltages leave {} of ring.rf_voltage, which is taken as ideal; leave \
             `voltage` out of one of them to have it hold the rest",
            rounded(rest, Unit::Voltage)
        ));
    }
    let times = [
        ("intrabeam", "damping_time_z"),
        ("stability", "damping_time"),
    ];
    if let [Some(own), Some(other)] = times.map(|(section, key)| root.section(section).number(key))
        && (own / other - 1.0).abs() > SAME_TIME
    {
        let [own, other] = [own, other].map(|time| engineering(time, Unit::Time));
        mistakes.push(format!("intrabeam.damping_time_z: {own} differs from the {other} of stability.damping_time, though both are the same damping; leave it out to use one value"));
    }
    let lengthens = machine
        .cavities
        .iter()
        .any(|cavity| matches!(cavity.tuned(), Some((2.., _))));
    let lengths = [1.0, if lengthens { LENGTHENING } else { 1.0 }]
        .map(|factor| factor * ring.natural_length());
    for (name, node) in root.section("wakes").entries() {
        mistakes
            .extend(of_wake(node, ring, lengths).map(|mistake| format!("wakes.{name}{mistake}")));
    }
    mistakes
}

fn degrees(angle: f64) -> String {
    format!("{}°", significant(angle.to_degrees(), 5))
}

fn of_cavity(node: &Node, cavity: &Cavity, ring: &Ring) -> impl Iterator<Item = String> {
    let harmonic = cavity.tuned().map(|tuned| tuned.0);
    let unused = [
        "detuning",
        "tuning_angle",
        "detuning_offset",
        "shunt_impedance",
        "r_over_q",
        "feedback",
    ]
    .into_iter()
    .find(|key| is_ideal(node) && node.has(key));
    let mistakes = [
        unused.map(|key| {
            format!(
                ".{key} changes nothing, since an ideal cavity has no impedance; \
            remove it, or use `mode: active`"
            )
        }),
        (harmonic == Some(1) && !node.has("mode")).then(|| {
            ".mode: without it this cavity at \
            harmonic 1 is passive, beside an ideal main voltage; write `mode: active` for the \
            main cavity, or `mode: passive` for a parked one"
                .into()
        }),
        node.number("phase")
            .filter(|_| is_driven(node) && ring.rf_phase.is_none())
            .map(|phase| {
                format!(
                    ".phase: {} is taken against a main phase of {}, at which the main voltage \
                alone pays for the energy loss; if it comes with a main phase of its own, give \
                that as ring.rf_phase",
                    degrees(phase),
                    degrees(ring.main_phase())
                )
            }),
    ];
    mistakes.into_iter().flatten()
}

/// `lengths` are those of the shortest and the longest bunch to expect.
fn of_wake(node: &Node, ring: &Ring, lengths: [f64; 2]) -> impl Iterator<Item = String> {
    let mut parts = Vec::new();
    wake::build(node, ring, &mut parts).ok();
    let keys = if node.has("wake_table") {
        "check positive_wake, positive_position and scale, and that the table resolves any sharp \
         peak at zero and runs on until the wake has died out"
    } else {
        "a real part is never negative, whatever `inductive` says, so check its sign, the columns \
         and scale"
    };
    let gains = lengths
        .into_iter()
        .find_map(|length| Some((length, gain(&parts, length)?)))
        .map(|(length, gain)| {
            format!(
                ": a bunch of {} gains energy from it, {} V/pC; {keys}",
                rounded(length, Unit::Length),
                significant(1e-12 * gain, 3)
            )
        });
    let source = node
        .number("source_length")
        .filter(|source| lengths[1] < 2.0 * source)
        .map(|source| {
            let [source, natural] =
                [source, lengths[0]].map(|length| rounded(length, Unit::Length));
            format!(
                ".source_length: bunches with a natural length of {natural} are too short for a \
            source of {source}; use a wake potential whose source has at most half their length"
            )
        });
    gains.into_iter().chain(source)
}

/// The volts per coulomb that a Gaussian bunch gains from these wakes, if it does.
fn gain(wakes: &[Wake], length: f64) -> Option<f64> {
    let mesh = Mesh::over([-6.0 * length, 6.0 * length], 37);
    let mut kernel = Convolution::new(&mesh);
    wakes.iter().for_each(|wake| kernel.add(wake));
    let place = |node: usize| mesh.at(node as f64) / length;
    let weight =
        |node: usize| (-0.5 * place(node).powi(2)).exp() * mesh.step / (length * TAU.sqrt());
    // The kernel is the wake's integral, so it acts on the density's slope.
    let voltage = |node: usize| {
        (0..mesh.nodes)
            .map(|source| {
                kernel.weights[mesh.nodes - 1 + node - source] * weight(source) * place(source)
                    / length
            })
            .sum::<f64>()
    };
    let mean = |power: i32| {
        (0..mesh.nodes)
            .map(|node| weight(node) * voltage(node).powi(power))
            .sum::<f64>()
    };
    Some(mean(1)).filter(|&gain| gain > LEAST_GAIN * mean(2).sqrt())
}
