//! Seeded random machines, in the ranges that docs/method.md lists.

use std::f64::consts::TAU;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

pub const LIGHT: f64 = 299_792_458.0;

pub struct Random(pub ChaCha8Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub fn log_between(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    pub fn whole(&mut self, low: usize, high: usize) -> usize {
        self.0.random_range(low..=high)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    /// The relative charge of each bucket: even, in trains, or scattered.
    fn charges(&mut self, buckets: usize) -> Vec<f64> {
        let mut charges: Vec<f64> = match self.whole(0, 9) {
            0 => vec![0.0; buckets],
            1 | 2 => vec![1.0; buckets],
            3 | 4 => {
                let filled = self.between(0.05, 1.0);
                (0..buckets)
                    .map(|_| {
                        if self.chance(filled) {
                            self.between(0.3, 2.0)
                        } else {
                            0.0
                        }
                    })
                    .collect()
            }
            _ => {
                let period = buckets / self.whole(1, 12.min(buckets));
                let filled = self.between(0.7, 1.0);
                let guard = self.between(1.0, 2.5);
                let spacing = self.whole(0, 5).max(3) - 2;
                let length = (filled * period as f64) as usize;
                let charge = |place: usize| {
                    if place >= length {
                        0.0
                    } else if place == 0 || place + 1 == length {
                        guard
                    } else {
                        1.0
                    }
                };
                (0..buckets)
                    .map(|bucket| {
                        if bucket % spacing == 0 {
                            charge(bucket % period)
                        } else {
                            0.0
                        }
                    })
                    .collect()
            }
        };
        charges[0] = charges[0].max(1.0);
        charges
    }

    /// A ring with one passive harmonic cavity, which induces up to `strength` times the
    /// flat-potential voltage.
    pub fn plain_machine(&mut self, buckets: usize, strength: f64) -> Value {
        let frequency = self.between(100e6, 500e6);
        let energy = self.between(1.5e9, 8e9);
        let spread = self.between(6e-4, 1.3e-3);
        let loss = energy * self.log_between(1e-4, 5e-4);
        let voltage = loss * self.between(1.5, 6.0);
        // A small ring has a large momentum compaction: the natural length is what stays alike.
        let wavelength = LIGHT / frequency;
        let slope = TAU * frequency / LIGHT * (voltage * voltage - loss * loss).sqrt();
        let length = wavelength * self.log_between(0.003, 0.015);
        let compaction = length * length * slope
            / (spread * spread * energy * wavelength * buckets as f64)
            * if self.chance(0.1) { -1.0 } else { 1.0 };
        let charges = self.charges(buckets);
        let bunches = charges.iter().filter(|&&charge| charge > 0.0).count() as f64;
        let current = if self.chance(0.02) {
            0.0
        } else {
            self.between(0.05, 0.5)
                .min(15e-9 * bunches * frequency / buckets as f64)
        };
        let harmonic = self.whole(2, 5);
        let quality = self.log_between(1e3, 1e9);
        let impedance = if self.chance(0.02) {
            0.0
        } else {
            quality * self.log_between(30.0, 300.0)
        };
        let n = harmonic as f64;
        let flat = (voltage * voltage / (n * n) - loss * loss / (n * n - 1.0)).sqrt();
        let tangent = ((2.0 * current * impedance / (flat * self.between(0.1, strength))).powi(2)
            - 1.0)
            .max(0.25)
            .sqrt();
        let detuning = tangent * n * frequency / (2.0 * quality)
            * compaction.signum()
            * if self.chance(0.2) { -1.0 } else { 1.0 };
        json!({
            "ring": {
                "energy": energy, "rf_frequency": frequency, "harmonic_number": buckets,
                "momentum_compaction": compaction, "energy_spread": spread, "energy_loss": loss,
                "rf_voltage": voltage, "current": current,
            },
            "cavities": {"hhc": {
                "harmonic": harmonic, "detuning": detuning, "shunt_impedance": impedance,
                "quality_factor": quality,
            }},
            "fill": {"charges": charges},
        })
    }

    pub fn main_cavity(&mut self) -> Value {
        json!({
            "harmonic": 1, "mode": "active", "detuning": "optimal",
            "r_over_q": self.between(40.0, 120.0), "count": self.whole(1, 4),
            "quality_factor": self.log_between(3e3, 2e5),
        })
    }

    /// Like [`Self::machine`], with the damping time of its own radiation, and sometimes feedback
    /// or a damper.
    pub fn damped_machine(&mut self) -> Value {
        let mut spec = self.machine();
        let ring = |key: &str| spec["ring"][key].as_f64().unwrap();
        let turn = ring("harmonic_number") / ring("rf_frequency");
        let time = turn * ring("energy") / ring("energy_loss");
        spec["stability"] = json!({"damping_time": time});
        if self.chance(0.2) {
            spec["stability"]["damper_time"] = (time * self.log_between(0.1, 1.0)).into();
        }
        if spec["cavities"]["main"].is_object() && self.chance(0.4) {
            let gain = self.log_between(0.3, 5.0);
            let delay = self.log_between(2e-7, 2e-6);
            spec["cavities"]["main"]["feedback"] = json!({"gain": gain, "delay": delay});
            if self.chance(0.3) {
                spec["cavities"]["main"]["feedback"]["integral_time"] =
                    self.log_between(1e-5, 1e-2).into();
            }
        }
        spec
    }

    /// With any mixture of the RF systems and wakes that a spec can describe.
    pub fn machine(&mut self) -> Value {
        let buckets = self.log_between(20.0, 2000.0) as usize;
        let mut spec = self.plain_machine(buckets, 1.15);
        let frequency = spec["ring"]["rf_frequency"].as_f64().unwrap();
        let voltage = spec["ring"]["rf_voltage"].as_f64().unwrap();
        let hhc = &mut spec["cavities"]["hhc"];
        let set_point = voltage / hhc["harmonic"].as_f64().unwrap() * self.between(0.2, 0.9);
        match self.whole(0, 9) {
            0 | 1 => {
                (hhc["detuning"], hhc["voltage"]) = (
                    Value::Null,
                    if self.chance(0.5) {
                        "flat_potential".into()
                    } else {
                        set_point.into()
                    },
                )
            }
            2 => {
                (hhc["mode"], hhc["voltage"], hhc["detuning"]) =
                    ("active".into(), "flat_potential".into(), "optimal".into())
            }
            _ => {}
        }
        if self.chance(0.5) {
            spec["cavities"]["main"] = self.main_cavity();
        }
        if self.chance(0.2) {
            spec["cavities"]["mode"] = json!({
                "frequency": frequency * self.between(1.3, 8.0),
                "r_over_q": self.log_between(1.0, 30.0),
                "quality_factor": self.log_between(1e2, 3e4),
            });
        }
        let z_over_n = self.log_between(0.02, 0.5).min(most_impedance(&spec));
        let revolution = frequency / buckets as f64;
        if self.chance(0.1) {
            let resonance = self.log_between(3e9, 300e9);
            let quality = self.log_between(0.3, 3.0);
            spec["cavities"]["broadband"] = json!({
                "frequency": resonance, "quality_factor": quality,
                "shunt_impedance": z_over_n * quality * resonance / revolution,
            });
        } else if self.chance(0.1) {
            spec["wakes"] = json!({"ring": {
                "z_over_n": z_over_n,
                "resistance": z_over_n * buckets as f64 * self.between(0.0, 10.0),
                "radius": self.between(6e-3, 20e-3), "conductivity": 5.9e7,
            }});
        }
        spec
    }
}

/// The most `Z/n` that such a ring could be run with: five times Boussard's threshold of the
/// microwave instability for an average bunch. With negative compaction bunches collapse well below
/// that.
fn most_impedance(spec: &Value) -> f64 {
    let ring = |key: &str| spec["ring"][key].as_f64().unwrap();
    let bunches = spec["fill"]["charges"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|charge| charge.as_f64() > Some(0.0))
        .count() as f64;
    let temperature =
        ring("momentum_compaction").abs() * ring("energy") * ring("energy_spread").powi(2);
    let circumference = ring("harmonic_number") * LIGHT / ring("rf_frequency");
    let length = (temperature * circumference * LIGHT
        / (TAU * ring("rf_frequency") * ring("rf_voltage")))
    .sqrt();
    let peak_current = ring("current") / bunches * circumference / (TAU.sqrt() * length);
    TAU * temperature / peak_current
        * if ring("momentum_compaction") > 0.0 {
            5.0
        } else {
            0.1
        }
}
