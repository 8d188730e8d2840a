//! The machines that are drawn round one point.
//!
//! A draw depends only on the seed, the sample's number and the error's place. Every point
//! therefore gets the same ones, and adding an error leaves those before it as they were.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::build::{self, Setup};
use super::node::Node;
use super::parameter::Parameter;
use crate::machine::{Fill, Invalid, not_negative, whole};
use crate::units::Unit;

const MOST_SAMPLES: usize = 100_000;
/// The least fraction of its charge that noise leaves a bunch, so that every sample has all bunches.
const LEAST_CHARGE: f64 = 1e-6;

#[derive(Clone, Debug)]
struct Spread<'a> {
    parameter: &'a Parameter,
    nominal: f64,
    size: f64,
    is_uniform: bool,
}

#[derive(Clone, Debug)]
pub struct Draws<'a> {
    pub samples: usize,
    pub seed: u64,
    pub fill_noise: f64,
    spreads: Vec<Spread<'a>>,
    /// The point's own spec, with the values of the last draw.
    machine: Node,
    /// The point's own fill, unless an error changes it.
    fill: Option<Arc<Fill>>,
}

impl<'a> Draws<'a> {
    pub(super) fn read(
        root: &Node,
        errors: &'a [Parameter],
        fill: Option<Arc<Fill>>,
    ) -> Result<Self, Invalid> {
        let section = root.section("tolerances");
        let spread = |(parameter, (key, node)): (&'a Parameter, &(String, Node))| {
            Spread::read(root, parameter, node).map_err(|fault| fault.within(key).within("errors"))
        };
        let fill_noise = not_negative("fill_noise", section.number("fill_noise").unwrap_or(0.0))?;
        if fill_noise >= 1.0 {
            return Err(Invalid::new(
                "fill_noise",
                "it is a fraction of a bunch's charge; give a value such as `3 %`",
            ));
        }
        let of_machine = root.entries().iter().filter(|entry| {
            entry.0 != "tolerances" && !super::STUDY_SECTIONS.contains(&entry.0.as_str())
        });
        Ok(Self {
            samples: whole(
                "samples",
                section.number("samples").unwrap_or(200.0),
                1,
                MOST_SAMPLES,
            )?,
            seed: whole("seed", section.number("seed").unwrap_or(1.0), 0, 1 << 53)? as u64,
            fill_noise,
            spreads: errors
                .iter()
                .zip(section.section("errors").entries())
                .map(spread)
                .collect::<Result<_, _>>()?,
            machine: Node::Map(of_machine.cloned().collect()),
            fill: fill.filter(|_| !errors.iter().any(|error| error.shapes_the_fill(root))),
        })
    }

    /// Source 0 is the fill, and the errors follow.
    fn random(&self, sample: usize, source: usize) -> ChaCha8Rng {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream((sample as u64) << 16 | source as u64);
        random
    }

    /// Builds one sample's machine. The values that were drawn are appended to `drawn`, even if
    /// they describe no machine.
    pub fn sample(&mut self, sample: usize, drawn: &mut Vec<f64>) -> Result<Setup, Invalid> {
        for (index, spread) in self.spreads.iter().enumerate() {
            let value = spread.draw(&mut self.random(sample, index + 1));
            // A variant may lack the number.
            if !value.is_nan() {
                spread.parameter.change(&mut self.machine, value);
            }
            drawn.push(value);
        }
        let mut setup = build::setup(&self.machine, self.fill.clone())?;
        if self.fill_noise > 0.0 {
            let machine = &mut setup.machine;
            let mut random = self.random(sample, 0);
            // An empty bucket has its draw too, so that a change of the fill moves no other's.
            let mut factor = || {
                (1.0 + self.fill_noise * random.sample::<f64, _>(StandardNormal)).max(LEAST_CHARGE)
            };
            let factors: Vec<f64> = (0..machine.ring.harmonic_number)
                .map(|_| factor())
                .collect();
            let mut charges = vec![0.0; factors.len()];
            for (&bucket, ratio) in machine
                .fill
                .buckets()
                .iter()
                .zip(machine.fill.charge_ratios())
            {
                charges[bucket] = ratio * factors[bucket];
            }
            machine.fill = Arc::new(Fill::from_charges(&charges, charges.len())?);
        }
        Ok(setup)
    }
}

impl<'a> Spread<'a> {
    fn read(root: &Node, parameter: &'a Parameter, node: &Node) -> Result<Self, Invalid> {
        let is_uniform = node.has("within");
        let key = if is_uniform { "within" } else { "rms" };
        let given = not_negative(key, node.one_of(["rms", "within"], Ok)?)?;
        let nominal = parameter.value(root).unwrap_or(f64::NAN);
        let is_relative = matches!(node.section(key), Node::Number(_, Unit::Percent));
        let size = if is_relative {
            0.01 * given * nominal.abs()
        } else {
            given
        };
        Ok(Self {
            parameter,
            nominal,
            size,
            is_uniform,
        })
    }

    fn draw(&self, random: &mut ChaCha8Rng) -> f64 {
        let deviate = if self.is_uniform {
            random.random_range(-1.0..=1.0)
        } else {
            random.sample(StandardNormal)
        };
        let value = self.nominal + self.size * deviate;
        if self.parameter.unit == Unit::Whole {
            value.round()
        } else {
            value
        }
    }
}
