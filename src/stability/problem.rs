//! The facts about one beam that all resolutions share.

use std::cell::Cell;
use std::sync::atomic::AtomicU64;

use super::bunch::polynomials::Polynomials;
use super::bunch::profile::Profile;
use super::bunch::vlasov::Vlasov;
use super::effort::{self, Effort};
use super::landau::Landau;
use super::mode::{Mode, ModeKind};
use super::resolution::{FINEST, Resolution};
use super::ring::circuit::Circuit;
use super::ring::empty_loop;
use super::ring::feedback::{self, Sector};
use super::ring::lines::Reach;
use super::ring::probe::Probe;
use crate::equilibrium::{Equilibrium, Model};
use crate::machine::Damping;
use crate::settings::Stability;

pub struct Problem<'a> {
    pub model: &'a Model<'a>,
    pub circuit: Circuit,
    /// For each feedback loop, how much each revolution line can change a rate.
    pub reaches: Vec<Reach>,
    pub damping: Damping,
    /// Multiplies the samples of a count.
    pub density: f64,
    pub effort: Effort<'a>,
    /// What is known of the poles of a like beam, or of this one.
    pub hint: Cell<Option<Landau>>,
}

impl<'a> Problem<'a> {
    pub fn new(equilibrium: &'a Equilibrium, settings: &Stability, pulse: &'a AtomicU64) -> Self {
        let model = equilibrium.model();
        let smallest_error = FINEST.line_error * settings.damping.radiation;
        let reach = |own| Reach::new(equilibrium, own, FINEST.fewest_lines, smallest_error);
        // Without charge there is no mean over it.
        let has_damper = settings.damping.mode_0_damper > 0.0 && model.mean_charge() > 0.0;
        Self {
            model,
            circuit: Circuit::new(equilibrium, has_damper),
            reaches: model.loops.iter().map(reach).collect(),
            damping: settings.damping,
            density: if settings.refinement > 0 { 2.0 } else { 1.0 },
            effort: Effort::new(pulse),
            hint: Cell::default(),
        }
    }

    /// The sectors of the feedback loops at a resolution, and a bound on what the revolution lines that
    /// they leave out would change in a rate.
    pub fn sectors(&self, resolution: &Resolution) -> (Vec<Sector>, f64) {
        self.sectors_with(resolution, 0.0)
    }

    /// The same, with a probe of this stiffness.
    pub fn sectors_with(&self, resolution: &Resolution, stiffness: f64) -> (Vec<Sector>, f64) {
        let allowed = resolution.line_error * self.damping.radiation;
        let reaches = self.reaches.iter();
        let lines: Vec<usize> = reaches
            .clone()
            .map(|reach| reach.lines_for(allowed, resolution.fewest_lines))
            .collect();
        let errors = reaches
            .zip(&lines)
            .map(|(reach, &lines)| reach.error(lines));
        let probe = Probe {
            damping: 2.0 * self.damping.mode_0_damper,
            stiffness,
        };
        (
            feedback::sectors(&self.circuit, &lines, probe),
            errors.sum(),
        )
    }

    /// The equation of a bunch with this profile.
    pub fn vlasov(&self, profile: &Profile, degree: usize) -> Vlasov {
        // The polynomials take about as long as the response at three frequencies.
        self.effort.spend(3.0 * effort::of_response(degree));
        let polynomials = Polynomials::new(self.circuit.arch, self.model, profile, degree);
        Vlasov::new(
            if self.circuit.has_probe {
                polynomials.with_probe(profile.spread_ratio)
            } else {
                polynomials
            },
            self.damping,
        )
    }

    /// The fastest root of each feedback loop that grows with no beam. There is no list if they
    /// cannot be counted.
    pub fn unstable_loops(&self) -> Option<Vec<Mode>> {
        let mut modes = Vec::new();
        for own in &self.model.loops {
            let roots =
                empty_loop::growing_modes(own.controller, -self.damping.floor(), self.density)?;
            let kind = ModeKind::Loop(self.model.modes[own.mode].cavity);
            modes.extend(roots.first().map(|&root| Mode::local(root, kind)));
        }
        Some(modes)
    }
}
