//! The ring's equations at one complex frequency: their determinant, and at a root their solution.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

pub use super::sweep::Loaded;
use super::sweep::{Stretch, Turn};
use crate::stability::bunch::poles::Pole;
use crate::stability::bunch::response::response;
use crate::stability::roots::count::{Characteristic, Strip};

/// What each bunch of the whole ring finds and leaves in a mode, counted at its centroid.
pub struct Signals {
    /// A column for each bunch.
    pub found: DMatrix<Complex64>,
    pub kicks: DMatrix<Complex64>,
}

impl Characteristic for Loaded<'_> {
    fn logs(&self, places: &[Complex64]) -> Vec<Complex64> {
        let turns = self.circuit.arch.dispatch(Turn {
            ring: *self,
            places,
        });
        let log = |(&s, stretches): (&Complex64, Vec<Stretch>)| {
            let Some(matrix) = self.equations(s, &stretches) else {
                return Complex64::new(f64::NAN, f64::NAN);
            };
            // Without full pivoting, elimination round the ring would multiply the stretches
            // together again.
            let factors = matrix.full_piv_lu();
            let flipped = factors.p().determinant::<f64>() * factors.q().determinant::<f64>() < 0.0;
            let start = Complex64::new(0.0, if flipped { PI } else { 0.0 });
            factors
                .lu_internal()
                .diagonal()
                .iter()
                .fold(start, |sum, pivot| sum + pivot.ln())
        };
        places.iter().zip(turns).map(log).collect()
    }
}

impl Loaded<'_> {
    /// The unknowns are the signals at the start of each stretch, and then the generators' fields.
    fn equations(&self, s: Complex64, stretches: &[Stretch]) -> Option<DMatrix<Complex64>> {
        let (circuit, signals) = (self.circuit, self.circuit.signals);
        let cuts = signals * stretches.len();
        let size = cuts + circuit.controllers.len();
        let mut matrix = DMatrix::identity(size, size);
        let mut factors = vec![-Complex64::ONE; signals];
        for (index, controller) in circuit.controllers.iter().enumerate() {
            let [own, seen] = controller.equation(s, circuit.highest_frequency());
            matrix[(cuts + index, cuts + index)] = own;
            factors.push(seen / circuit.revolution_time);
        }
        for (index, stretch) in stretches.iter().enumerate() {
            let place = |entry: usize, cut: usize| {
                if entry < signals {
                    (cut * signals + entry) % cuts
                } else {
                    cuts + entry - signals
                }
            };
            for (cause, column) in stretch.column_iter().enumerate() {
                for (row, (value, factor)) in column.iter().zip(&factors).enumerate() {
                    matrix[(place(row, index + 1), place(cause, index))] += factor * value;
                }
            }
        }
        (cuts > 0 && matrix.sum().is_finite()).then_some(matrix)
    }

    /// Where to count roots, with each pole and a bound on how far the beam can move a root from
    /// it.
    pub fn strip(&self, own: &[Pole], density: f64) -> Strip {
        let (circuit, mut poles) = (self.circuit, Vec::new());
        let charge = circuit
            .stations
            .iter()
            .map(|station| station.charge)
            .sum::<f64>()
            * circuit.repeats as f64;
        for Pole { place, residues } in own {
            let pull = |(residue, decay): (&f64, &Complex64)| {
                let kept =
                    (-(decay + Complex64::new(0.0, place.im)) * circuit.revolution_time).exp();
                residue / (1.0 - kept).norm()
            };
            poles.push((
                *place,
                charge * residues.iter().zip(&circuit.decays).map(pull).sum::<f64>(),
            ));
        }
        let top = circuit.highest_frequency();
        let (mut far, mut longest_step) = (16.0 * top, f64::INFINITY);
        for controller in &circuit.controllers {
            far = far.max(16.0 * controller.bandwidth());
            longest_step = longest_step.min(controller.feedback.delay.recip());
            poles.push((Complex64::new(-top, 0.0), f64::INFINITY));
        }
        Strip {
            top,
            far,
            poles,
            unlisted_poles: None,
            longest_step,
            density,
        }
    }

    /// The mode at a root, in any scale.
    pub fn signals(&self, root: Complex64) -> Option<Signals> {
        let (circuit, signals) = (self.circuit, self.circuit.signals);
        let responses: Vec<DMatrix<Complex64>> = self
            .groups
            .iter()
            .map(|vlasov| response(circuit.arch, vlasov, root))
            .collect();
        let count = circuit.stations.len() * circuit.repeats;
        // The same equations as in a sweep, but with every bunch's step kept.
        let steps: Vec<Stretch> = (0..circuit.stations.len())
            .map(|bunch| self.step(bunch, root, &responses[self.membership[bunch]]))
            .collect();
        let (mut stretches, mut starts) = (Vec::<Stretch>::new(), Vec::new());
        for (bunch, step) in steps.iter().cycle().take(count).enumerate() {
            match stretches.last_mut().filter(|last| last.camax() < 1e5) {
                Some(last) => *last = step * &*last,
                None => {
                    stretches.push(step.clone());
                    starts.push(bunch);
                }
            }
        }
        let controllers = circuit.controllers.len();
        let stretches: Vec<Stretch> = stretches
            .into_iter()
            .map(|stretch| {
                stretch
                    .remove_rows(signals, controllers)
                    .remove_columns(circuit.width(), controllers)
            })
            .collect();
        let matrix = self
            .equations(root, &stretches)
            .filter(|matrix| matrix.nrows() <= 400)?;
        let (size, factors) = (matrix.nrows(), matrix.full_piv_lu());
        // The last pivot is the one that vanishes.
        let mut upper = factors.u();
        upper[(size - 1, size - 1)] = Complex64::ONE;
        let mut solution = upper.solve_upper_triangular(&DVector::from_fn(size, |row, _| {
            f64::from(row + 1 == size).into()
        }))?;
        factors.q().inv_permute_rows(&mut solution);

        let mut mode = Signals {
            found: DMatrix::zeros(signals, count),
            kicks: DMatrix::zeros(signals, count),
        };
        let mut state = DVector::zeros(signals + 2 * controllers);
        state
            .rows_mut(signals, controllers)
            .copy_from(&solution.rows(size - controllers, controllers));
        for bunch in 0..count {
            if let Ok(cut) = starts.binary_search(&bunch) {
                state
                    .rows_mut(0, signals)
                    .copy_from(&solution.rows(cut * signals, signals));
            }
            let own = bunch % steps.len();
            let found = self.finds(own) * &state;
            mode.kicks.set_column(
                bunch,
                &(&responses[self.membership[own]] * &found).scale(circuit.stations[own].charge),
            );
            mode.found.set_column(bunch, &found);
            state = &steps[own] * state;
        }
        Some(mode)
    }

    /// What a bunch finds, from a state of signals, generators' fields and sums of kicks.
    fn finds(&self, bunch: usize) -> DMatrix<Complex64> {
        let (circuit, signals) = (self.circuit, self.circuit.signals);
        let mut finds = DMatrix::identity(signals, circuit.width() + circuit.controllers.len());
        for (index, controller) in circuit.controllers.iter().enumerate() {
            finds[(controller.signal, signals + index)] =
                circuit.offsets[bunch * signals + controller.signal].inv();
        }
        finds
    }

    /// From such a state at one bunch to that at the next.
    fn step(&self, bunch: usize, s: Complex64, response: &DMatrix<Complex64>) -> Stretch {
        let (circuit, signals, station) = (
            self.circuit,
            self.circuit.signals,
            self.circuit.stations[bunch],
        );
        let kicks = (response * self.finds(bunch)).scale(station.charge);
        let mut step = DMatrix::identity(kicks.ncols(), kicks.ncols());
        let delay = (-s * circuit.delays[station.delay]).exp();
        for signal in 0..signals {
            let row = (step.row(signal) + kicks.row(signal))
                * (delay * circuit.transports[bunch * signals + signal]);
            step.set_row(signal, &row);
        }
        for (index, controller) in circuit.controllers.iter().enumerate() {
            let seen =
                kicks.row(controller.signal) * circuit.offsets[bunch * signals + controller.signal];
            step.set_row(
                circuit.width() + index,
                &(step.row(circuit.width() + index) + seen),
            );
        }
        step
    }
}
