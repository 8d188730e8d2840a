//! What is measured of a bunch, from which its metrics follow.

use std::cell::OnceCell;
use std::f64::consts::{PI, TAU};

use crate::equilibrium::{Bunch, Density, Equilibrium};
use crate::metrics::peaks::Peaks;

/// What is cheap enough to find for every bunch of every point.
#[derive(Clone, Copy, Debug)]
pub struct Measured {
    pub charge_ratio: f64,
    pub centroid: f64,
    pub length: f64,
    pub lengthening: f64,
    pub lifetime_ratio: f64,
    pub flatness: f64,
    pub dip: f64,
    pub synchrotron_frequency: f64,
    /// The lifetimes in seconds: with the lattice's acceptance alone, and with the bucket's.
    /// `touschek` fills in this field and the next.
    pub lifetimes: [f64; 2],
    pub rf_acceptance: f64,
    /// These three are NaN without intrabeam scattering.
    pub energy_spread: f64,
    pub emittances: [f64; 2],
    pub coulomb_log: f64,
}

impl Measured {
    /// The Touschek lifetime, which is NaN without current.
    pub fn lifetime(&self) -> f64 {
        let lifetime = self.lifetimes[0].min(self.lifetimes[1]);
        if lifetime.is_finite() {
            lifetime
        } else {
            f64::NAN
        }
    }
}

/// Measures the bunches of one period of the fill.
pub fn measure(equilibrium: &Equilibrium, bunches: &mut Vec<Measured>) {
    let natural_length = equilibrium.machine().ring.natural_length();
    let natural_square = 0.5 / (PI.sqrt() * natural_length);
    let per_natural_length = natural_length.recip();
    // Each particle passes the top of its orbit once in a period, so the mean frequency is the flux of
    // particles through all such tops. That holds for two wells too.
    let per_variation = equilibrium.machine().ring.drift_speed() / (2.0 * TAU.sqrt());
    let machine = equilibrium.machine();
    let energy_spread = machine
        .intrabeam
        .as_ref()
        .map_or(f64::NAN, |_| machine.ring.energy_spread);
    let mut density = Density::default();
    let measure = |bunch: Bunch| {
        let (peak, dip, variation) = bunch
            .single_peak
            .map(|peak| (peak, 0.0, 2.0 * peak))
            .unwrap_or_else(|| {
                equilibrium.read_density(bunch.number, &mut density);
                let peaks = Peaks::of(&density.logs);
                (peaks.height.exp(), peaks.dip, peaks.variation)
            });
        Measured {
            charge_ratio: bunch.charge_ratio,
            centroid: bunch.centroid,
            length: bunch.length,
            lengthening: bunch.length * per_natural_length,
            lifetime_ratio: natural_square / (bunch.square * bunch.charge_ratio),
            flatness: bunch.square / peak,
            dip,
            synchrotron_frequency: per_variation * variation * bunch.spread_ratio,
            lifetimes: [f64::NAN; 2],
            rf_acceptance: f64::NAN,
            energy_spread: energy_spread * bunch.spread_ratio,
            emittances: [f64::NAN; 2],
            coulomb_log: f64::NAN,
        }
    };
    bunches.clear();
    bunches.extend(equilibrium.bunches().map(measure));
}

/// A bunch's whole density. Reading all of them takes longer than solving a point.
pub struct Shape {
    pub density: Density,
    pub peaks: Peaks,
    pub skewness: f64,
    pub kurtosis: f64,
}

/// The bunches of one period of the fill.
pub struct Beam<'a> {
    pub equilibrium: &'a Equilibrium<'a>,
    pub bunches: &'a [Measured],
    shapes: OnceCell<Vec<Shape>>,
}

impl<'a> Beam<'a> {
    pub fn new(equilibrium: &'a Equilibrium<'a>, bunches: &'a [Measured]) -> Self {
        Self {
            equilibrium,
            bunches,
            shapes: OnceCell::new(),
        }
    }

    /// The bunches' whole densities, which are only read when a metric first asks for them.
    pub fn shapes(&self) -> &[Shape] {
        let shape = |bunch: Bunch| {
            let mut density = Density::default();
            self.equilibrium.read_density(bunch.number, &mut density);
            let (skewness, kurtosis) = density.skewness_and_kurtosis(&bunch);
            Shape {
                peaks: Peaks::of(&density.logs),
                density,
                skewness,
                kurtosis,
            }
        };
        self.shapes
            .get_or_init(|| self.equilibrium.bunches().map(shape).collect())
    }
}
