//! Reduces a bunch's equation to the few directions that fields excite, by a rational Krylov
//! method.
//!
//! Even and odd levels get a basis each. The small equation then keeps the structure of the large
//! one: without an own wake, none of its oscillations is damped by less than `1/τ`.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::vlasov::Vlasov;

/// A start that is smaller than this, beside the largest of its kind, adds nothing.
const FAINT: f64 = 1e-2;
/// The two shifts, over the synchrotron frequency: one among the oscillations, and one among the
/// slow drifts in amplitude.
const SHIFTS: [f64; 2] = [1.8, 0.1];
/// What is left of a start's promise after each step from it.
const DECAY: f64 = 0.6;
/// How many of the own wake's potentials are starts too.
const OWN_STARTS: usize = 3;

/// `dy/dt = matrix y + inputs x`, and the fields that are left behind are `outputs y`.
pub struct Reduced {
    pub matrix: DMatrix<f64>,
    pub inputs: DMatrix<Complex64>,
    pub outputs: DMatrix<Complex64>,
}

struct Bases<'a> {
    vlasov: &'a Vlasov,
    halves: [DMatrix<f64>; 2],
    size: usize,
    /// The newest column that each start has led to, and how much it still promises.
    chains: Vec<(usize, f64)>,
}

/// Keeps so many pairs of directions, beyond those that give the static answer exactly.
pub fn reduce(vlasov: &Vlasov, pairs: usize) -> Option<Reduced> {
    let polynomials = &vlasov.polynomials;
    let degree = polynomials.degree();
    let most = pairs + polynomials.potentials.ncols() + OWN_STARTS;
    let halves = vlasov.halves().map(|half| DMatrix::zeros(half.len(), most));
    let mut bases = Bases {
        vlasov,
        halves,
        size: 0,
        chains: Vec::new(),
    };
    bases.start()?;
    let [fast, slow] = SHIFTS.map(|fraction| vlasov.resolvent(fraction * polynomials.frequency()));
    let (fast, slow) = (fast?, slow?);
    for step in 0..pairs {
        let Some(chain) = (0..bases.chains.len())
            .max_by(|&a, &b| bases.chains[a].1.total_cmp(&bases.chains[b].1))
        else {
            break;
        };
        let (column, promise) = bases.chains.swap_remove(chain);
        let mut source = DVector::zeros(vlasov.halves()[1].end);
        source
            .rows_range_mut(vlasov.halves()[0].clone())
            .copy_from(&bases.halves[0].column(column));
        let solution = if step % 5 == 1 { &slow } else { &fast }.solve(source);
        if bases.add(&solution, 1e-9).is_some() {
            bases.chains.push((bases.size - 1, promise * DECAY));
        }
    }
    let size = bases.size;
    let [even, odd] = bases.halves.map(|half| half.resize_horizontally(size, 0.0));
    let pushes = -(odd.rows(0, degree).transpose() * vlasov.coupling(1));
    Some(Reduced {
        matrix: vlasov.project([&even, &odd]),
        inputs: (pushes.map(Complex64::from) * &polynomials.potentials).insert_rows(
            0,
            size,
            Complex64::ZERO,
        ),
        outputs: (polynomials.fields.transpose() * even.rows(0, degree + 1).map(Complex64::from))
            .resize_horizontally(2 * size, Complex64::ZERO),
    })
}

impl Bases<'_> {
    /// Begins with the static answer to each potential, and the force with which that acts.
    fn start(&mut self) -> Option<()> {
        let polynomials = &self.vlasov.polynomials;
        let count = polynomials.degree() + 1;
        let settled = (DMatrix::identity(count, count) + &polynomials.own_wake).lu();
        let mut potentials: Vec<DVector<f64>> = Vec::new();
        for potential in polynomials.potentials.column_iter().step_by(2) {
            // The phase that puts the whole slope in the real part.
            let turned = potential.normalize() * Complex64::cis(-potential[1].arg());
            potentials.extend([turned.map(|entry| entry.re), turned.map(|entry| entry.im)]);
        }
        let own = polynomials.own_wake.columns(1, OWN_STARTS);
        let scale = if potentials.is_empty() {
            own.norm()
        } else {
            own.norm().max(1.0)
        };
        potentials.extend(own.column_iter().map(|potential| potential / scale));
        for potential in potentials
            .iter()
            .filter(|potential| potential.norm() > FAINT)
        {
            let shape = self.vlasov.in_level(0, &settled.solve(potential)?);
            let push = self
                .vlasov
                .in_level(1, &(self.vlasov.coupling(1) * potential));
            if let Some(fraction) = self.add(&(shape + push), FAINT / potential.norm()) {
                self.chains
                    .push((self.size - 1, fraction * potential.norm()));
            }
        }
        Some(())
    }

    /// Adds both halves of a vector, if more than `least` of each is new. Returns that fraction of the
    /// even one.
    fn add(&mut self, vector: &DVector<f64>, least: f64) -> Option<f64> {
        let mut shares = [0.0; 2];
        for ((basis, half), fraction) in self
            .halves
            .iter_mut()
            .zip(self.vlasov.halves())
            .zip(&mut shares)
        {
            let mut part = vector.rows_range(half).normalize();
            let known = basis.columns(0, self.size);
            for _ in 0..2 {
                part.gemv(-1.0, &known, &known.tr_mul(&part), 1.0);
            }
            *fraction = part.normalize_mut();
            basis.set_column(self.size, &part);
        }
        let is_new = shares.iter().all(|&fraction| fraction > least);
        self.size += usize::from(is_new);
        is_new.then_some(shares[0])
    }
}
