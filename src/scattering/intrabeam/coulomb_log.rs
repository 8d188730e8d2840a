//! The Coulomb logarithm `ln(b_max/b_min)`, of the widest and the closest collision that count.
//!
//! Both forms take the bunch's sizes from the optics' means round the ring.

use std::f64::consts::PI;

use crate::machine::SPEED_OF_LIGHT;
use crate::machine::intrabeam::{CoulombLog, Intrabeam};
use crate::scattering::beam::{Beam, ELECTRON_ENERGY, ELECTRON_RADIUS};

pub fn of(intrabeam: &Intrabeam, beam: &Beam, density: f64) -> f64 {
    let [widest, closest] = match intrabeam.log {
        CoulombLog::Given(log) => return log,
        CoulombLog::Full => full(&Mean::of(intrabeam, beam), beam, density),
        CoulombLog::TailCut => tail_cut(
            &Mean::of(intrabeam, beam),
            beam,
            density,
            intrabeam.damping_times[0],
        ),
    };
    (widest / closest).ln().max(0.0)
}

struct Mean {
    /// The rms width and height.
    sizes: [f64; 2],
    /// `εx/βx`, the mean square of the horizontal angles.
    divergence: f64,
}

impl Mean {
    fn of(intrabeam: &Intrabeam, beam: &Beam) -> Self {
        let nodes = || intrabeam.optics.nodes.iter();
        let [x, y] = [0, 1].map(|index| {
            let beta: f64 = nodes()
                .map(|(twiss, fraction)| fraction * twiss.planes[index].beta)
                .sum();
            let dispersion: f64 = nodes()
                .map(|(twiss, fraction)| fraction * twiss.planes[index].dispersion)
                .sum();
            (
                beta,
                (beam.emittances[index] * beta)
                    .sqrt()
                    .hypot(dispersion * beam.energy_spread),
            )
        });
        Self {
            sizes: [x.1, y.1],
            divergence: beam.emittances[0] / x.0,
        }
    }

    /// The volume that each particle has in the laboratory.
    fn volume(&self, density: f64) -> f64 {
        (4.0 * PI).powf(1.5) * self.sizes[0] * self.sizes[1] / density
    }
}

/// The limits of xfields and MAD-X, after the AIP Physics Vade Mecum (1981), p. 264. The widest collision is
/// the beam's width or the Debye length, and the closest is the classical distance of closest approach.
///
/// Both codes also write a quantum limit on the closest. It never acts in xfields 0.27, whose ħ is in J s
/// where the formula takes GeV s. We follow xfields, which errs towards more scattering.
fn full(mean: &Mean, beam: &Beam, density: f64) -> [f64; 2] {
    let temperature = (beam.gamma() * beam.energy - ELECTRON_ENERGY) * mean.divergence;
    let classical = ELECTRON_RADIUS * ELECTRON_ENERGY / temperature;
    let debye = (mean.volume(density) / (4.0 * PI * classical)).sqrt();
    [mean.sizes[0].min(debye), classical]
}

/// The limits of K. Bane et al., Phys. Rev. ST Accel. Beams 5, 084403 (2002), after Raubenheimer.
/// Collisions that a particle meets less than once in a damping time only fill the tails, so they are
/// left out. The widest is the beam's least size, or the distance between particles in its own frame.
fn tail_cut(mean: &Mean, beam: &Beam, density: f64, damping_time: f64) -> [f64; 2] {
    let volume = beam.gamma() * mean.volume(density);
    let path = SPEED_OF_LIGHT * damping_time * mean.divergence.sqrt();
    [
        mean.sizes[0].min(mean.sizes[1]).min(volume.cbrt()),
        (volume / (PI * path)).sqrt(),
    ]
}
