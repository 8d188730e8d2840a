//! A solved machine in the field's terms: its bunches, their densities, and the cavities' fields.

use std::cell::OnceCell;

use num_complex::Complex64;

use super::mesh::barriers::Barriers;
use super::model::{Model, phasor};
use super::newton::iteration::Settled;
use super::state::State;
use crate::machine::{Drive, Machine, Wake};
use crate::numerics::mesh::Mesh;
use crate::units::{Unit, rounded};

/// One bunch, with the integrals of its line density `ρ`.
#[derive(Clone, Copy, Debug)]
pub struct Bunch {
    /// The bunch's place in order of arrival, from 0.
    pub number: usize,
    /// The bunch's charge over the mean of the filled buckets.
    pub charge_ratio: f64,
    pub centroid: f64,
    /// The rms length.
    pub length: f64,
    /// Its energy spread over the ring's at zero current.
    pub spread_ratio: f64,
    /// `∫ρ²`.
    pub square: f64,
    /// The highest density, if the bunch surely has only one peak.
    pub single_peak: Option<f64>,
}

/// The line density of one bunch.
#[derive(Clone, Debug, Default)]
pub struct Density {
    pub mesh: Mesh,
    /// The log of the density per metre at each node.
    pub logs: Vec<f64>,
}

impl Density {
    /// The third and the fourth moment about the bunch's centroid, in units of its length.
    pub fn skewness_and_kurtosis(&self, bunch: &Bunch) -> (f64, f64) {
        let (mut third, mut fourth) = (0.0, 0.0);
        let per_length = bunch.length.recip();
        for (node, log) in self.logs.iter().enumerate() {
            let distance = (self.mesh.at(node as f64) - bunch.centroid) * per_length;
            let term = log.exp() * self.mesh.step * distance.powi(3);
            third += term;
            fourth += term * distance;
        }
        (third, fourth)
    }
}

/// A tuned cavity at its harmonic. Voltages are `Im[phasor e^(i n k1 z)]`.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub detuning: f64,
    pub voltage: Complex64,
    /// The part of the voltage that the beam induces.
    pub induced: Complex64,
}

impl Line {
    /// The part of the voltage that the generator supplies, which is zero in a passive cavity.
    pub fn generated(&self) -> Complex64 {
        self.voltage - self.induced
    }
}

/// How a solve came to its equilibrium.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    /// The solve did not start from an earlier one.
    pub cold: bool,
    /// The caller has already been asked whether the beam would stay on this equilibrium.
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

/// A view of the solver's result, which copies nothing. It has the bunches of one period of the
/// fill, and the rest of the ring repeats them.
pub struct Equilibrium<'a> {
    model: Model<'a>,
    state: &'a State,
    pub(super) settled: Settled<'a>,
    mean_profile: OnceCell<Vec<f64>>,
    pub arrival: Arrival,
}

impl<'a> Equilibrium<'a> {
    pub(super) fn new(
        model: Model<'a>,
        state: &'a State,
        settled: Settled<'a>,
        arrival: Arrival,
    ) -> Self {
        Self {
            model,
            state,
            settled,
            mean_profile: OnceCell::new(),
            arrival,
        }
    }

    pub fn machine(&self) -> &'a Machine {
        self.model.machine
    }

    /// The machine's resonant modes and wakes, with each tuner at the detuning that was found.
    pub fn model(&self) -> &Model<'a> {
        &self.model
    }

    /// The instruction set that it was solved with.
    pub fn arch(&self) -> pulp::Arch {
        self.settled.arch
    }

    /// The size of the last Newton step, which estimates the error left in a log density.
    pub fn residual(&self) -> f64 {
        self.settled.residual
    }

    pub fn bunches(&self) -> impl Iterator<Item = Bunch> {
        let shapes = &self.settled.moments.shapes[..];
        let scales = self
            .model
            .scattering
            .as_ref()
            .map(|_| &self.settled.bunches.temperatures.scales[..]);
        let places = self
            .settled
            .bunches
            .train
            .layout
            .places()
            .zip(self.model.charge_ratios());
        places
            .enumerate()
            .map(move |(number, ((block, lane), &charge_ratio))| {
                let shapes = &shapes[block];
                Bunch {
                    number,
                    charge_ratio,
                    centroid: shapes.centroid.0[lane],
                    length: shapes.length.0[lane],
                    spread_ratio: scales.map_or(1.0, |scales| scales[block].0[lane].sqrt().recip()),
                    square: shapes.square.0[lane],
                    single_peak: (shapes.uneven.0[lane] <= 0.0).then_some(shapes.peak.0[lane]),
                }
            })
    }

    /// Puts a bunch's density in `density`, whose memory a loop over the bunches can use again.
    pub fn read_density(&self, bunch: usize, density: &mut Density) {
        density.mesh = self.settled.bunches.mesh;
        self.settled.bunches.log_densities(bunch, &mut density.logs);
    }

    /// The height of the lower potential barrier beside each bunch, in units of the beam's
    /// temperature at zero current.
    pub fn barriers(&self) -> impl Iterator<Item = f64> {
        let Settled {
            bunches, moments, ..
        } = self.settled;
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

    pub fn shortest_length(&self) -> f64 {
        self.bunches()
            .map(|bunch| bunch.length)
            .fold(f64::MAX, f64::min)
    }

    /// If the shortest bunch is not twice as long as the source of some wake potential, this gives
    /// the ratio of the two and a message.
    pub fn long_source(&self) -> Option<(f64, String)> {
        let source = self
            .machine()
            .wakes
            .iter()
            .map(Wake::source_length)
            .reduce(f64::max)
            .filter(|&length| length > 0.0)?;
        let shortest = self.shortest_length();
        let [bunch, given] = [shortest, source].map(|length| rounded(length, Unit::Length));
        let fault = format!(
            "a bunch of {bunch} is too short for a wake potential with a source_length of \
             {given}; use one whose source has at most half its length"
        );
        (shortest < 2.0 * source).then_some((shortest / source, fault))
    }

    /// The spectral line of a cavity that is tuned to a harmonic.
    pub fn line(&self, index: usize) -> Option<Line> {
        let ring = &self.machine().ring;
        let cavity = &self.machine().cavities[index];
        let (harmonic, drive) = cavity.tuned()?;
        let detuning = self
            .model
            .regulated
            .iter()
            .position(|regulated| regulated.cavity == index)
            .map_or(cavity.detuning(), |regulated| {
                self.state.detunings[regulated]
            });
        let form = self.mean_form_factor(harmonic as f64 * ring.wavenumber());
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

    /// A cavity's voltage at `z = 0` when half of a bunch's charge has passed, as a phasor like those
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
                    * self.settled.bunches.forms.complex(bunch, slot)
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

    /// `∂F/∂P`: how a bunch's form factor in one mode answers to the field that it finds in another,
    /// between their real and imaginary parts.
    #[cfg(test)]
    pub fn form_slope(&self, bunch: usize, mode: usize, cause: usize) -> nalgebra::Matrix2<f64> {
        let width = 2 * self.model.modes.len();
        nalgebra::Matrix2::from_fn(|row, column| {
            self.settled
                .bunches
                .slopes
                .at(bunch, (2 * mode + row) * width + 2 * cause + column)
        })
    }

    /// `∫ρ e^(ikz) dz`, averaged over the bunches by their charge.
    fn mean_form_factor(&self, wavenumber: f64) -> Complex64 {
        let bunches = self.settled.bunches;
        let profile = if self.model.is_bordered() {
            self.settled.mean_profile
        } else {
            self.mean_profile.get_or_init(|| {
                let mut profile = Vec::new();
                bunches.mean_profile(self.arch(), &mut profile);
                profile
            })
        };
        bunches.transform(profile, Complex64::I * wavenumber)
    }

    fn set_point(&self, index: usize) -> Complex64 {
        match self.machine().cavities[index].tuned() {
            Some((_, Drive::Active { voltage, phase, .. })) => {
                Complex64::from_polar(voltage, phase)
            }
            _ => Complex64::ZERO,
        }
    }
}
