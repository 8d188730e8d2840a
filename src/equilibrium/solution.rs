//! A solved machine, as the rest of the program may see it.

use std::cell::OnceCell;

use num_complex::Complex64;

use super::mesh::barriers::Barriers;
use super::model::{Model, phasor};
use super::newton::iteration::Newton;
use super::sheet::Sheet;
use super::state::State;
use super::train::{Carry, Train};
use crate::machine::{Drive, Machine, Wake};
use crate::numerics::mesh::Mesh;
use crate::units::{Unit, rounded};

/// The integrals of one bunch's density.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub centroid: f64,
    pub length: f64,
    /// `∫ρ²`.
    pub square: f64,
    /// The highest density, if the bunch surely has only one peak.
    pub single_peak: Option<f64>,
}

impl Shape {
    /// From the bunch's log densities on this mesh.
    pub fn skewness_and_kurtosis(&self, mesh: &Mesh, logs: &[f64]) -> (f64, f64) {
        logs.iter()
            .enumerate()
            .fold((0.0, 0.0), |(third, fourth), (node, log)| {
                let distance = (mesh.at(node as f64) - self.centroid) / self.length;
                let term = log.exp() * mesh.step * distance.powi(3);
                (third + term, fourth + term * distance)
            })
    }
}

/// A tuned cavity at its harmonic. Voltages are `Im[phasor e^(i n k1 z)]`.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub detuning: f64,
    pub voltage: Complex64,
    /// The part of it that the beam induces.
    pub induced: Complex64,
}

/// How a solve came to its equilibrium.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    /// It owes nothing to an earlier solve.
    pub cold: bool,
    /// It is the last one that the caller was asked to judge.
    pub judged: bool,
}

impl Arrival {
    pub const WARM: Self = Self {
        cold: false,
        judged: false,
    };
    pub const COLD: Self = Self {
        cold: true,
        judged: false,
    };
}

/// Bunches are numbered in order of arrival. Only those of one period of the fill are held.
pub struct Equilibrium<'a> {
    model: Model<'a>,
    state: &'a State,
    newton: &'a Newton,
    mean_profile: OnceCell<Vec<f64>>,
    pub arrival: Arrival,
}

impl<'a> Equilibrium<'a> {
    pub(super) fn new(
        model: Model<'a>,
        state: &'a State,
        newton: &'a Newton,
        arrival: Arrival,
    ) -> Self {
        Self {
            model,
            state,
            newton,
            mean_profile: OnceCell::new(),
            arrival,
        }
    }

    /// With the held cavities at the detunings that were found.
    pub fn model(&self) -> &Model<'a> {
        &self.model
    }

    /// The instruction set that it was solved with.
    pub fn arch(&self) -> pulp::Arch {
        self.newton.arch()
    }

    /// `∂F/∂P`, a bunch's form factors per field that it finds: a real square, row by row.
    pub fn form_slopes(&self) -> &'a Sheet {
        &self.newton.bunches().slopes
    }

    /// One period of the fill, and what carries the fields along it.
    pub fn train(&self) -> (&'a Train, &'a Carry) {
        (
            &self.newton.bunches().train,
            self.newton.equations().carry(),
        )
    }

    fn mean_profile(&self) -> &[f64] {
        if self.model.is_bordered() {
            return self.newton.equations().mean_profile();
        }
        self.mean_profile.get_or_init(|| {
            let mut profile = Vec::new();
            self.newton
                .bunches()
                .mean_profile(self.arch(), &mut profile);
            profile
        })
    }

    pub fn machine(&self) -> &'a Machine {
        self.model.machine
    }

    pub fn mesh(&self) -> Mesh {
        self.newton.bunches().mesh
    }

    /// The size of the last Newton step, which estimates the error left in a log density.
    pub fn residual(&self) -> f64 {
        self.newton.residual()
    }

    pub fn shapes(&self) -> impl Iterator<Item = Shape> {
        let (layout, shapes) = (
            self.newton.bunches().train.layout,
            &self.newton.moments().shapes[..],
        );
        layout.places().map(|(block, lane)| {
            let shapes = &shapes[block];
            let single_peak = (shapes.uneven.0[lane] <= 0.0).then_some(shapes.peak.0[lane]);
            Shape {
                centroid: shapes.centroid.0[lane],
                length: shapes.length.0[lane],
                square: shapes.square.0[lane],
                single_peak,
            }
        })
    }

    /// The height of each bunch's lower barrier, in units of the beam's temperature.
    pub fn barriers(&self) -> impl Iterator<Item = f64> {
        let (bunches, moments) = (self.newton.bunches(), self.newton.moments());
        let rows = self.arch().dispatch(Barriers {
            model: &self.model,
            state: self.state,
            bunches,
            moments,
        });
        bunches
            .train
            .layout
            .places()
            .map(move |(block, lane)| rows[block].0[lane])
    }

    /// The log of a bunch's density per metre at every node.
    pub fn log_densities(&self, bunch: usize, values: &mut Vec<f64>) {
        self.newton.bunches().log_densities(bunch, values);
    }

    /// If the shortest bunch is not twice as long as the source of some wake potential, the ratio
    /// of the two and words for it.
    pub fn long_source(&self) -> Option<(f64, String)> {
        let source = self
            .machine()
            .wakes
            .iter()
            .map(Wake::source_length)
            .reduce(f64::max)
            .filter(|&length| length > 0.0)?;
        let shortest = self
            .shapes()
            .map(|shape| shape.length)
            .fold(f64::MAX, f64::min);
        let [bunch, given] = [shortest, source].map(|length| rounded(length, Unit::Length));
        let fault = format!(
            "a bunch of {bunch} is too short for a wake potential with a source_length of \
             {given}; use one whose source has at most half its length"
        );
        (shortest < 2.0 * source).then_some((shortest / source, fault))
    }

    /// The spectral line of a cavity that is tuned to a harmonic.
    pub fn line(&self, index: usize) -> Option<Line> {
        let (ring, cavity) = (&self.machine().ring, &self.machine().cavities[index]);
        let (harmonic, drive) = cavity.tuned()?;
        let detuning = self
            .model
            .held
            .iter()
            .position(|held| held.cavity == index)
            .map_or(cavity.detuning(), |held| self.state.detunings[held]);
        let form = self.newton.bunches().transform(
            self.mean_profile(),
            Complex64::I * (harmonic as f64 * ring.wavenumber()),
        );
        let induced =
            phasor(2.0 * ring.current * cavity.line_impedance(ring, detuning).conj() * form);
        Some(Line {
            detuning,
            voltage: if let Drive::Active { .. } = drive {
                self.set_point(index)
            } else {
                induced
            },
            induced,
        })
    }

    fn set_point(&self, index: usize) -> Complex64 {
        match self.machine().cavities[index].tuned() {
            Some((_, Drive::Active { voltage, phase, .. })) => {
                Complex64::from_polar(voltage, phase)
            }
            _ => Complex64::ZERO,
        }
    }

    /// A cavity's voltage at `z = 0` as half of a bunch's charge has passed, as a phasor like those
    /// of [`Line`]. A field that dies out between bunches does not count.
    pub fn cavity_voltage(&self, index: usize, bunch: usize) -> Complex64 {
        let model = &self.model;
        let half_charge = 0.5 * model.mean_charge() * model.charge_ratios()[bunch];
        let own = model
            .modes
            .iter()
            .enumerate()
            .filter(|(_, mode)| mode.cavity == index);
        let field = own.map(|(slot, mode)| {
            self.state.fields.complex(bunch, slot)
                + mode.pole.amplitude
                    * self.newton.bunches().forms.complex(bunch, slot)
                    * half_charge
        });
        let generated = model
            .generators
            .iter()
            .zip(&self.state.generators)
            .filter(|(control, _)| control.cavity == index)
            .map(|(_, &field)| field);
        phasor(field.chain(generated).sum()) + self.set_point(index)
    }
}
