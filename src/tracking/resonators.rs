//! The fields that ring on from bunch to bunch: `P[j+1] = e^(−κ d) (P[j] + q A F[j])`.

use num_complex::Complex64;

use super::bunch::Bunch;
use super::rf_loop::RfLoop;
use crate::machine::{Controller, Machine, Pole};

pub struct Resonator {
    pole: Pole,
    law: Law,
}

enum Law {
    /// The field at the next bunch, and the factor from each bunch to the next.
    Free(Complex64, Vec<Complex64>),
    Controlled(Box<RfLoop>),
}

impl Resonator {
    /// Starts in the steady state of these bunches, whose form factors have it at this `index`. A loop
    /// comes with the sum of the charges times the form factors at its set point.
    pub fn new(
        machine: &Machine,
        pole: Pole,
        index: usize,
        bunches: &[Bunch],
        control: Option<(Controller, Complex64)>,
    ) -> Self {
        let kicks = bunches
            .iter()
            .map(|bunch| pole.amplitude * bunch.charge * bunch.forms[index]);
        let ring = &machine.ring;
        let law = if let Some((controller, reference)) = control {
            let mut by_bucket = vec![Complex64::ZERO; ring.harmonic_number];
            machine
                .fill
                .buckets()
                .iter()
                .zip(kicks)
                .for_each(|(&bucket, kick)| by_bucket[bucket] = kick);
            Law::Controlled(Box::new(RfLoop::new(
                controller,
                ring.rf_frequency,
                &by_bucket,
                pole.amplitude * reference,
            )))
        } else {
            let factors: Vec<Complex64> = machine
                .fill
                .spacings()
                .iter()
                .map(|&buckets| (-pole.per_bucket * buckets as f64).exp())
                .collect();
            let one_turn = kicks
                .zip(&factors)
                .fold(Complex64::ZERO, |field, (kick, factor)| {
                    (field + kick) * factor
                });
            Law::Free(
                one_turn / (1.0 - (-pole.per_bucket * ring.harmonic_number as f64).exp()),
                factors,
            )
        };
        Self { pole, law }
    }

    /// Carries the field once round the ring, and tells each bunch what it finds.
    pub fn turn(&mut self, machine: &Machine, index: usize, bunches: &mut [Bunch]) {
        let kick = |bunch: &Bunch| self.pole.amplitude * bunch.charge * bunch.forms[index];
        match &mut self.law {
            Law::Free(field, factors) => {
                for (bunch, factor) in bunches.iter_mut().zip(&*factors) {
                    bunch.fields[index] = *field;
                    *field = (*field + kick(bunch)) * factor;
                }
            }
            Law::Controlled(control) => {
                let mut filled = machine.fill.buckets().iter().zip(bunches).peekable();
                for bucket in 0..machine.ring.harmonic_number {
                    match filled.next_if(|next| *next.0 == bucket) {
                        Some((_, bunch)) => bunch.fields[index] = control.pass(kick(bunch)),
                        None => drop(control.pass(Complex64::ZERO)),
                    }
                }
            }
        }
    }
}
