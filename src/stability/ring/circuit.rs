//! What a change of field meets on its way round the ring.
//!
//! Each mode gives two signals: its field, and the conjugate. At each bunch they are counted at
//! that bunch's centroid, so that bunches of one bunch share a response wherever they lie.

use num_complex::Complex64;

use crate::equilibrium::{Equilibrium, Loop};

/// A signal that decays by so many e-folds in a turn is gone at once.
const AT_ONCE: f64 = 1e4;
/// The powers of a bunch's response that describe a run of like bunches.
pub const POWERS: usize = 4;

/// One bunch of the fill's period.
#[derive(Clone, Copy, Debug)]
pub struct Station {
    pub charge: f64,
    /// The time at which the bunch arrives within the turn.
    pub time: f64,
    /// The place among `delays` of the time to the next bunch.
    pub delay: usize,
}

pub struct Circuit {
    pub arch: pulp::Arch,
    pub signals: usize,
    pub stations: Vec<Station>,
    /// How often the period repeats.
    pub repeats: usize,
    /// The charge of the whole beam.
    pub charge: f64,
    /// Whether the last two signals are those of a probe.
    pub has_probe: bool,
    pub revolution_time: f64,
    pub delays: Vec<f64>,
    /// What is left of each signal from one centroid to the next, station by station.
    pub transports: Vec<Complex64>,
    /// `e^(κ z)` at each centroid, laid out likewise.
    pub offsets: Vec<Complex64>,
    /// `p = c κ` less whole turns in a bucket: a free signal goes as `e^(−p t)`.
    pub decays: Vec<Complex64>,
    pub loops: Vec<Loop>,
    /// If each station stands for a run of bunches, the factor of each power of their response.
    pub runs: Vec<[f64; POWERS]>,
}

impl Circuit {
    pub fn new(equilibrium: &Equilibrium, has_probe: bool) -> Self {
        let model = equilibrium.model();
        let ring = &model.machine.ring;
        let fill = &model.machine.fill;
        let pair = |value: Complex64| [value, value.conj()];
        let of_probe = |value: Complex64| std::iter::repeat_n(value, 2 * usize::from(has_probe));
        let decays: Vec<_> = model
            .modes
            .iter()
            .flat_map(|mode| pair(mode.pole.per_bucket * ring.rf_frequency))
            .chain(of_probe((AT_ONCE / ring.revolution_time()).into()))
            .collect();
        let mut spacings = fill.spacings()[..model.bunches].to_vec();
        spacings.sort_unstable();
        spacings.dedup();
        let centroids: Vec<f64> = equilibrium.bunches().map(|bunch| bunch.centroid).collect();
        let mut stations = Vec::new();
        let mut transports = Vec::new();
        let mut offsets = Vec::new();
        for (bunch, (&ratio, &spacing)) in model
            .charge_ratios()
            .iter()
            .zip(fill.spacings())
            .enumerate()
        {
            stations.push(Station {
                charge: ratio * model.mean_charge(),
                time: fill.buckets()[bunch] as f64 / ring.rf_frequency,
                delay: spacings.partition_point(|&other| other < spacing),
            });
            let shift = centroids[(bunch + 1) % centroids.len()] - centroids[bunch];
            for pole in model.modes.iter().map(|mode| mode.pole) {
                transports.extend(pair(
                    (-pole.per_bucket * spacing as f64 - pole.kappa * shift).exp(),
                ));
                offsets.extend(pair((pole.kappa * centroids[bunch]).exp()));
            }
            transports.extend(of_probe(Complex64::ZERO));
            offsets.extend(of_probe(Complex64::ONE));
        }
        Self {
            arch: equilibrium.arch(),
            signals: decays.len(),
            stations,
            repeats: fill.buckets().len() / model.bunches,
            charge: ring.current * ring.revolution_time(),
            has_probe,
            revolution_time: ring.revolution_time(),
            delays: spacings
                .iter()
                .map(|&spacing| spacing as f64 / ring.rf_frequency)
                .collect(),
            transports,
            offsets,
            decays,
            loops: model.loops.clone(),
            runs: Vec::new(),
        }
    }

    /// Half the revolution frequency, in radians a second. Modes above it repeat those below.
    pub fn highest_frequency(&self) -> f64 {
        std::f64::consts::PI / self.revolution_time
    }

    /// `e^(−s·delay)` of each feedback loop.
    pub fn loop_delays(&self, s: Complex64) -> Vec<Complex64> {
        self.loops
            .iter()
            .map(|own| own.controller.delayed(s))
            .collect()
    }
}
