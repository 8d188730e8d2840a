//! Why a point has no equilibrium, in words.

use super::mesh::limits::most_nodes;
use super::model::Model;
use super::newton::iteration::Setback;
use crate::units::significant;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Converged,
    /// The values describe no possible machine.
    Invalid,
    /// A bunch leaks out of its bucket.
    Unbound,
    /// The solver found no solution that it can vouch for.
    Stalled,
}

impl Status {
    pub fn name(self) -> &'static str {
        ["converged", "invalid", "unbound", "stalled"][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub status: Status,
    pub message: String,
}

impl From<crate::machine::Invalid> for Failure {
    fn from(fault: crate::machine::Invalid) -> Self {
        Self::new(Status::Invalid, fault.to_string())
    }
}

impl Failure {
    pub fn new(status: Status, message: impl Into<String>) -> Self {
        Self {
            status,
            message: message.into(),
        }
    }

    /// Describes the failure that a setback at this fraction of the current amounts to.
    pub(super) fn of(model: &Model, setback: Setback, reached: f64) -> Self {
        let cause = match setback {
            Setback::Leak(bunch) => {
                let when = if reached < 1.0 {
                    format!(
                        " from {}% of the current on",
                        significant(100.0 * reached, 3)
                    )
                } else {
                    String::new()
                };
                let message = format!(
                    "the bunch in bucket {} leaks out of its bucket{when}: the potential well \
                     is too shallow",
                    model.machine.fill.buckets()[bunch]
                );
                let heated = model.scattering.as_ref().map_or(
                    "",
                    |_| ", so with intrabeam scattering the beam has no steady state",
                );
                return Self::new(Status::Unbound, message + heated);
            }
            Setback::OwnWake => "a bunch finds no equilibrium in its own wake".into(),
            Setback::Scattering => {
                "intrabeam scattering outgrows the damping, so the beam has no steady state".into()
            }
            Setback::Singular => "the equations are singular".into(),
            Setback::Diverged => "Newton's method does not converge".into(),
            Setback::Budget => "the iterations ran out (solver.max_iterations)".into(),
            Setback::Nodes => format!(
                "the bunches and wakes need a mesh of more than the limit of {} points",
                most_nodes(model)
            ),
            Setback::Restless => "no mesh suits the solution that it gives".into(),
        };
        let when = if reached < 1.0 {
            format!(", at {}% of the current", significant(100.0 * reached, 3))
        } else {
            String::new()
        };
        Self::new(Status::Stalled, cause + &when)
    }
}
