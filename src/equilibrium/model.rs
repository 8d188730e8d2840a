//! A machine as the equations see it: modes that carry a field from bunch to bunch, wakes that act
//! only within a bunch, and the cavities whose voltage is controlled.

use std::f64::consts::PI;
use std::sync::Arc;

use num_complex::Complex64;

use crate::machine::{Cavity, Controller, Drive, ELEMENTARY_CHARGE, Machine, Pole, Wake};
use crate::numerics::mesh::Mesh;
use crate::scattering::intrabeam::Curve;

/// A wake that has fallen by this many e-folds when the next bucket begins has died out.
const DIED_OUT: f64 = 18.0;

#[derive(Clone, Copy, Debug)]
pub struct Mode {
    pub cavity: usize,
    pub pole: Pole,
}

/// A cavity with a generator, or one that is held at a voltage.
#[derive(Clone, Copy, Debug)]
pub struct Control {
    pub cavity: usize,
    pub mode: usize,
    /// `n k1`.
    pub wavenumber: f64,
    pub voltage: f64,
}

/// The RF feedback on one mode.
#[derive(Clone, Copy, Debug)]
pub struct Loop {
    pub mode: usize,
    pub controller: Controller,
}

#[derive(Clone, Debug)]
pub struct Model<'a> {
    pub machine: &'a Machine,
    pub modes: Vec<Mode>,
    pub short_range: Vec<Wake>,
    pub generators: Vec<Control>,
    pub regulated: Vec<Control>,
    pub loops: Vec<Loop>,
    /// The bunches of one period of the fill, which are all that need solving.
    pub bunches: usize,
    /// `μ` at the ring's own energy spread.
    pub response: f64,
    /// With intrabeam scattering, how a bunch's own spread follows from its density.
    pub scattering: Option<Arc<Curve>>,
    /// The fraction of the current that the beam has on the way up from zero.
    pub scale: f64,
}

impl<'a> Model<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        let ring = &machine.ring;
        let fill = &machine.fill;
        let mut model = Self {
            machine,
            modes: Vec::new(),
            short_range: machine.wakes.clone(),
            generators: Vec::new(),
            regulated: Vec::new(),
            loops: Vec::new(),
            bunches: fill.period(),
            response: ring.response(),
            scattering: machine
                .intrabeam
                .as_ref()
                .map(|intrabeam| Curve::of(intrabeam, ring)),
            scale: 1.0,
        };
        let nearest = fill.spacings()[..model.bunches]
            .iter()
            .min()
            .map_or(0.0, |&buckets| (buckets as f64 - 0.5) * ring.wavelength());
        for (index, cavity) in machine
            .cavities
            .iter()
            .enumerate()
            .filter(|(_, cavity)| cavity.shunt_impedance > 0.0)
        {
            model.add(index, cavity, nearest);
        }
        model
    }

    fn add(&mut self, index: usize, cavity: &Cavity, nearest: f64) {
        let ring = &self.machine.ring;
        let mode = self.modes.len();
        let control = |harmonic: usize, voltage: f64| Control {
            cavity: index,
            mode,
            wavenumber: harmonic as f64 * ring.wavenumber(),
            voltage,
        };
        let mut controlled = true;
        match cavity.tuned() {
            Some((harmonic, Drive::Active { voltage, .. })) => {
                self.generators.push(control(harmonic, voltage))
            }
            Some((harmonic, Drive::Regulated { voltage })) => {
                self.regulated.push(control(harmonic, voltage))
            }
            _ => controlled = false,
        }
        self.loops.extend(
            cavity
                .controller(ring)
                .map(|controller| Loop { mode, controller }),
        );
        let (slow, fast) = cavity.poles(ring, cavity.detuning());
        let lasts = |pole: &Pole| controlled || pole.kappa.re * nearest < DIED_OUT;
        for pole in [slow].into_iter().chain(fast) {
            // Two poles that are close have large amplitudes that cancel, so they stay together.
            if lasts(&pole) || (lasts(&slow) && pole.kappa.re <= 4.0 * slow.kappa.re) {
                self.modes.push(Mode {
                    cavity: index,
                    pole,
                });
            } else {
                self.short_range.push(Wake::Pole(pole));
            }
        }
    }

    /// Moves the regulated cavities to these detunings.
    pub fn retune(&mut self, detunings: &[f64]) {
        for (regulated, &detuning) in self.regulated.iter().zip(detunings) {
            self.modes[regulated.mode].pole = self.machine.cavities[regulated.cavity]
                .poles(&self.machine.ring, detuning)
                .0;
        }
    }

    /// The place among the generators of the one that drives this mode, if any does.
    pub fn generator_of(&self, mode: usize) -> Option<usize> {
        self.generators
            .iter()
            .position(|control| control.mode == mode)
    }

    /// The two parts of each generator's mode, among those of all modes.
    pub fn generated_parts(&self) -> impl Iterator<Item = usize> {
        self.generators
            .iter()
            .flat_map(|control| 2 * control.mode..2 * control.mode + 2)
    }

    /// Whether some cavity's voltage is controlled, which borders the field equations.
    pub fn is_bordered(&self) -> bool {
        !(self.generators.is_empty() && self.regulated.is_empty())
    }

    /// The charge of an average bunch.
    pub fn mean_charge(&self) -> f64 {
        let ring = &self.machine.ring;
        self.scale * ring.current * ring.revolution_time()
            / self.machine.fill.buckets().len() as f64
    }

    /// `N/σ` of an average bunch for which `∫ρ²` is one per metre. Scattering goes by that density.
    pub fn density_per_square(&self) -> f64 {
        2.0 * PI.sqrt() / ELEMENTARY_CHARGE * self.mean_charge()
    }

    pub fn charge_ratios(&self) -> &'a [f64] {
        &self.machine.fill.charge_ratios()[..self.bunches]
    }

    /// The part of the log density that all bunches share: that of the main voltage, the energy
    /// loss and the generators. It is zero at `z = 0`.
    pub fn common_potential(&self, mesh: &Mesh, generators: &[Complex64], values: &mut Vec<f64>) {
        let ring = &self.machine.ring;
        values.clear();
        values.extend(
            (0..mesh.nodes).map(|node| -self.response * ring.energy_loss * mesh.at(node as f64)),
        );
        // A voltage Im[phasor e^(ikz)] integrates to Re[phasor (1 − e^(ikz))]/k.
        let mut add = |wavenumber: f64, phasor: Complex64| {
            let phasor = phasor * (self.response / wavenumber);
            values
                .iter_mut()
                .zip(mesh.waves(Complex64::I * wavenumber))
                .for_each(|(value, wave)| *value += (phasor * (1.0 - wave)).re);
        };
        add(
            ring.wavenumber(),
            Complex64::from_polar(ring.rf_voltage, ring.main_phase()),
        );
        for cavity in &self.machine.cavities {
            if let Some((harmonic @ 2.., Drive::Active { voltage, phase, .. })) = cavity.tuned() {
                add(
                    harmonic as f64 * ring.wavenumber(),
                    Complex64::from_polar(voltage, phase),
                );
            }
        }
        for (control, &field) in self.generators.iter().zip(generators) {
            add(control.wavenumber, phasor(field));
        }
    }

    /// The largest wavenumber among the voltages and modes, which a mesh must follow.
    pub fn finest_wavenumber(&self) -> f64 {
        self.modes
            .iter()
            .map(|mode| mode.pole.kappa.norm_sqr().sqrt())
            .fold(
                self.highest_harmonic() * self.machine.ring.wavenumber(),
                f64::max,
            )
    }

    pub fn highest_harmonic(&self) -> f64 {
        let acts = |cavity: &&Cavity| {
            cavity.shunt_impedance > 0.0
                || matches!(cavity.tuned(), Some((_, Drive::Active { .. })))
        };
        self.machine
            .cavities
            .iter()
            .filter(acts)
            .filter_map(Cavity::tuned)
            .map(|(harmonic, _)| harmonic)
            .max()
            .unwrap_or(1) as f64
    }

    /// `|μ| q Σ|W(0)|` for the heaviest bunch: how strongly it acts on itself through the modes,
    /// per metre of its length.
    pub fn own_strength(&self) -> f64 {
        let heaviest = self.machine.fill.heaviest();
        let wake = |modes: &[Mode]| {
            modes
                .iter()
                .map(|mode| mode.pole.amplitude.re)
                .sum::<f64>()
                .abs()
        };
        self.response.abs()
            * self.mean_charge()
            * heaviest
            * self
                .modes
                .chunk_by(|a, b| a.cavity == b.cavity)
                .map(wake)
                .sum::<f64>()
    }
}

/// The voltage `−Re[field e^(−ikz)]` written as `Im[phasor e^(ikz)]`.
pub fn phasor(field: Complex64) -> Complex64 {
    -Complex64::I * field.conj()
}
