//! The values of one axis of a scan. A range is never written out.

use super::node::Node;
use crate::machine::{Invalid, whole};
use crate::units::Unit;

/// The most points that a scan may have.
pub const MAX_POINTS: u64 = 10_000_000_000;

#[derive(Clone, Debug)]
pub enum Values {
    List(Vec<f64>),
    /// `grain` is one over a power of ten to round to, so that 0.1 + 0.2 is 0.3.
    Linear {
        from: f64,
        step: f64,
        last: f64,
        count: u64,
        grain: Option<f64>,
    },
    Log {
        from: f64,
        to: f64,
        count: u64,
    },
}

impl Values {
    /// Reads an axis from a list or a range, whose values are numbers already.
    pub fn read(node: &Node, unit: Unit) -> Result<Self, Invalid> {
        if let Node::List(items) = node {
            let values: Vec<f64> = items.iter().filter_map(Node::as_number).collect();
            return if values.is_empty() {
                Err(Invalid::new(
                    "",
                    "the list is empty; give at least one value",
                ))
            } else {
                Ok(Self::List(values))
            };
        }
        let from = node.need("from")?;
        let to = node.need("to")?;
        let log = node.text("spacing") == Some("log");
        let default_step = (unit == Unit::Whole && !node.has("points")).then_some(if to < from {
            -1.0
        } else {
            1.0
        });
        let values = match (node.number("step").or(default_step), node.number("points")) {
            (Some(_), None) if log => {
                return Err(Invalid::new(
                    "spacing",
                    "log spacing goes with `points`; give that in place of `step`",
                ));
            }
            (Some(step), None) if step == 0.0 || (to - from) / step < 0.0 => {
                return Err(Invalid::new(
                    "step",
                    "it does not lead from `from` to `to`; give a positive step for rising \
                     values and a negative one for falling",
                ));
            }
            (Some(step), None) => {
                let steps = ((to - from) / step * (1.0 + 1e-12) + 1e-9).floor();
                if steps.is_nan() || steps >= MAX_POINTS as f64 {
                    return Err(Invalid::new(
                        "step",
                        format!(
                            "it gives more than the limit of {MAX_POINTS} points; check its unit"
                        ),
                    ));
                }
                let last = from + steps * step;
                Self::linear(
                    from,
                    step,
                    if (last - to).abs() < 1e-6 * step.abs() {
                        to
                    } else {
                        last
                    },
                    steps as u64 + 1,
                )
            }
            (None, Some(points)) => match whole("points", points, 1, MAX_POINTS as usize)? as u64 {
                1 => Self::List(vec![from]),
                _ if log && (from == 0.0 || !(to / from).is_normal() || to / from < 0.0) => {
                    return Err(Invalid::new(
                        "spacing",
                        "log spacing cannot reach or cross zero; give `from` and `to` of one sign",
                    ));
                }
                count if log => Self::Log { from, to, count },
                _ if !(to - from).is_finite() => {
                    return Err(Invalid::new(
                        "to",
                        "the range is beyond any machine; check its ends",
                    ));
                }
                count => Self::linear(from, (to - from) / (count - 1) as f64, to, count),
            },
            _ => {
                return Err(Invalid::new(
                    "",
                    "a range takes either `step` or `points`; give one of the two",
                ));
            }
        };
        match (0..values.count().min(1000))
            .map(|index| values.at(index))
            .find(|value| unit == Unit::Whole && value.fract() != 0.0)
        {
            Some(value) => Err(Invalid::new(
                "",
                format!(
                    "the range gives {value}, and this is a whole number; use `step`, or list \
                     the values"
                ),
            )),
            None => Ok(values),
        }
    }

    fn linear(from: f64, step: f64, last: f64, count: u64) -> Self {
        let size = from.abs().max(last.abs());
        let grain = (step.abs() > 1e-9 * size && (1e-8..1e13).contains(&size))
            .then(|| 10_f64.powi(13 - size.log10().floor() as i32));
        Self::Linear {
            from,
            step,
            last,
            count,
            grain,
        }
    }

    pub fn count(&self) -> u64 {
        match self {
            Self::List(values) => values.len() as u64,
            Self::Linear { count, .. } | Self::Log { count, .. } => *count,
        }
    }

    /// The least and the greatest value, in either order.
    pub fn ends(&self) -> [f64; 2] {
        match self {
            Self::List(values) => {
                [f64::min, f64::max].map(|pick| values.iter().copied().fold(values[0], pick))
            }
            _ => [self.at(0), self.at(self.count() - 1)],
        }
    }

    /// The index of the value nearest to this one, unless that lies outside the axis.
    pub fn nearest(&self, value: f64) -> Option<u64> {
        let place = match *self {
            Self::List(ref values)
                if values.iter().any(|&low| low <= value)
                    && values.iter().any(|&high| high >= value) =>
            {
                (0..values.len()).min_by(|&a, &b| {
                    (values[a] - value)
                        .abs()
                        .total_cmp(&(values[b] - value).abs())
                })? as f64
            }
            Self::List(_) => return None,
            Self::Linear { from, step, .. } => (value - from) / step,
            Self::Log { from, to, count } => {
                (value / from).ln() / (to / from).ln() * (count - 1) as f64
            }
        };
        (-0.0..self.count() as f64)
            .contains(&place.round())
            .then_some(place.round() as u64)
    }

    pub fn at(&self, index: u64) -> f64 {
        match *self {
            Self::List(ref values) => values[index as usize],
            Self::Linear { from, .. } | Self::Log { from, .. } if index == 0 => from,
            Self::Linear { last, count, .. }
            | Self::Log {
                to: last, count, ..
            } if index + 1 == count => last,
            Self::Linear {
                from, step, grain, ..
            } => {
                let value = from + index as f64 * step;
                grain.map_or(value, |grain| (value * grain).round() / grain + 0.0)
            }
            Self::Log { from, to, count } => {
                let value = from * (to / from).powf(index as f64 / (count - 1) as f64);
                crate::units::significant(value, 14)
                    .parse()
                    .unwrap_or(value)
            }
        }
    }
}
