//! The growth of a ripple along one bunch. A microwave mode is such a ripple, and hardly moves the bunch's
//! centroid or its length.

use num_complex::Complex64;

use super::linear::{MOST_RECORDS, Rate, exponent};

/// The ripples that are followed have up to so many radians in the bunch's rms length, in steps of one.
const MOST_RADIANS: usize = 24;
/// Longer waves than of so many radians are those of the centroid and the length.
const FEWEST_RADIANS: usize = 3;
/// A ripple has grown if it reaches this multiple of the particles' noise. Its rate needs twice that.
const ABOVE_NOISE: f64 = 10.0;
/// It is fitted until it has this fraction of the size at which it saturates. Less leaves too little above
/// the noise, and more gives too low a rate.
const FREE: f64 = 0.55;

pub struct Ripple {
    /// The bunch's rms length in the equilibrium, and the noise of its form factors.
    length: f64,
    noise: f64,
    /// The bunch's form factors in each of the first records.
    records: Vec<[Complex64; MOST_RADIANS]>,
}

impl Ripple {
    pub fn new(length: f64, particles: usize) -> Self {
        Self {
            length,
            noise: (particles as f64).sqrt().recip(),
            records: Vec::new(),
        }
    }

    /// `profile` gives lags with the density there. The records must be evenly spaced in time.
    pub fn add(&mut self, profile: impl FnOnce() -> Vec<(f64, f64)>) {
        if self.records.len() == MOST_RECORDS {
            return;
        }
        let profile = profile();
        let total: f64 = profile.iter().map(|bin| bin.1).sum();
        let mut forms = [Complex64::ZERO; MOST_RADIANS];
        for (lag, density) in profile {
            let turn = Complex64::cis(lag / self.length);
            let mut wave = Complex64::from(density / total);
            for form in &mut forms {
                wave *= turn;
                *form += wave;
            }
        }
        self.records.push(forms);
    }

    /// The change since the start of the form factor with this place.
    fn signal(&self, wave: usize) -> impl Iterator<Item = Complex64> {
        self.records
            .iter()
            .map(move |forms| forms[wave] - self.records[0][wave])
    }

    /// The place of the form factor that has changed most, and the size of that change.
    fn strongest(&self) -> (usize, f64) {
        let largest = |wave: usize| {
            (
                wave,
                self.signal(wave)
                    .map(|value| value.norm())
                    .fold(0.0, f64::max),
            )
        };
        (0..MOST_RADIANS)
            .map(largest)
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or_default()
    }

    /// Whether a short wave has outgrown all other change. It then heats the bunch, so that the drift of the
    /// length is no mode of its own.
    pub fn has_grown(&self) -> bool {
        let (wave, most) = self.strongest();
        wave + 1 >= FEWEST_RADIANS && most > ABOVE_NOISE * self.noise
    }

    /// The rate of the strongest ripple. The records are so many seconds apart.
    pub fn rate(&self, interval: f64) -> Option<Rate> {
        let (wave, most) =
            Some(self.strongest()).filter(|found| found.1 > 2.0 * ABOVE_NOISE * self.noise)?;
        let free: Vec<Complex64> = self
            .signal(wave)
            .take_while(|value| value.norm() < FREE * most)
            .collect();
        let exponent = exponent(&free).filter(|exponent| exponent.re > 0.0)?;
        Some(Rate::new(exponent, interval, 0))
    }
}
