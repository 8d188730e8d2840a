//! The rightmost eigenvalue of a real linear map, by Arnoldi's method.

use num_complex::Complex64;
use pulp::Simd;

use super::ritz::{Hessenberg, LOOSEST};
use crate::numerics::lanes::{BLOCK, Lanes, Row};
use crate::numerics::real::Real;

/// A step costs in proportion to those before it, so beyond this many relaxation is quicker.
const MOST_STEPS: usize = 240;
/// The basis may hold so many numbers, which is 130 MB, but it always has room for `FEWEST_STEPS`.
const MOST_NUMBERS: usize = 1 << 24;
const FEWEST_STEPS: usize = 20;
/// An eigenvalue that takes fewer steps than this stands out, and single precision can find it.
const MOST_QUICK_STEPS: usize = 48;
/// A map with a norm below this is quick to relax, so it gets only `MOST_STEPS_IF_WEAK` here.
const WEAK_NORM: f64 = 0.4;
const MOST_STEPS_IF_WEAK: usize = 40;
/// Without a hint, the Ritz value is first looked at after so many steps, which is about what a
/// well-separated one takes. With one, that is never sooner than `EARLIEST_LOOK`.
const FIRST_LOOK: usize = 10;
const EARLIEST_LOOK: usize = 4;
/// From so many steps on, a look costs more than several steps, so looks are spaced more widely.
const COSTLY_LOOKS: usize = 20;
/// The next point is first looked at after the steps that brought this residual to this fraction of what is
/// allowed. It starts nearer than a search without a hint did, by at least the second factor.
const ROOM_TO_SPARE: f64 = 0.2;
const HEAD_START: f64 = 20.0;
/// The tolerance is relative to the eigenvalue, but gains below this need no more digits than it.
const SMALL_GAIN: f64 = 0.01;
/// Only an eigenvalue in a cluster takes more steps than this, and its neighbours are as good an
/// answer. So each further step loosens the tolerance by this factor.
const CLUSTER_STEPS: i32 = 40;
const LOOSENING: f64 = 1.06;
/// The basis spans an invariant subspace when a new vector keeps less than this of its norm.
const BREAKDOWN: f64 = 1e-12;
/// A new vector is made orthogonal twice if less than this of its square is left the first time, and
/// always from `ALWAYS_TWICE` steps on, where rounding has added up.
const HEAVY_CANCELLATION: f64 = 1e-6;
const ALWAYS_TWICE: usize = 24;

pub trait Operator<T> {
    /// Lanes that stand for nothing come out zero.
    fn apply<S: Simd>(&mut self, simd: S, input: &[Row<T>], output: &mut [Row<T>]);
}

/// What one search for an eigenvalue passes on to the next.
#[derive(Clone, Debug, Default)]
pub struct Hint {
    pub vector: Vec<Row>,
    /// The dimension of the map that the hint is for.
    pub size: usize,
    value: Option<Complex64>,
    /// The number of steps after which to test for convergence first.
    steps: usize,
}

impl Hint {
    /// The last eigenvalue, if it stood out so well that few steps found it.
    pub fn quick_value(&self) -> Option<f64> {
        self.value
            .filter(|_| (1..MOST_QUICK_STEPS).contains(&self.steps))
            .map(|value| value.re)
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.vector.clone_from(&other.vector);
        self.size = other.size;
        self.value = other.value;
        self.steps = other.steps;
    }
}

#[derive(Clone, Debug, Default)]
pub struct Arnoldi<T: Real> {
    /// A count of the operations done, which grows with the time spent.
    pub work: f64,
    /// The most that the last map has stretched a vector.
    pub norm: f64,
    basis: Vec<Row<T>>,
    matrix: Hessenberg,
}

#[inline(always)]
pub fn dot<S: Simd, T: Real>(simd: S, left: &[Row<T>], right: &[Row<T>]) -> f64 {
    let mut sums = [Lanes::splat(simd, T::ZERO); 4];
    for (left, right) in left.iter().zip(right) {
        for vector in 0..BLOCK / T::lanes::<S>() {
            sums[vector % 4] =
                sums[vector % 4].plus(left.get(simd, vector), right.get(simd, vector));
        }
    }
    ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum()
}

#[inline(always)]
pub fn add_scaled<S: Simd, T: Real>(
    simd: S,
    target: &mut [Row<T>],
    factor: f64,
    source: &[Row<T>],
) {
    for (target, source) in target.iter_mut().zip(source) {
        for vector in 0..BLOCK / T::lanes::<S>() {
            target.set(
                vector,
                target
                    .get(simd, vector)
                    .plus_scaled(source.get(simd, vector), T::of(factor)),
            );
        }
    }
}

/// Takes a multiple of `source` from `target`, and in the same sweep finds the result's product
/// with `next`.
#[inline(always)]
fn remove_and_dot<S: Simd, T: Real>(
    simd: S,
    target: &mut [Row<T>],
    factor: f64,
    source: &[Row<T>],
    next: &[Row<T>],
) -> f64 {
    let mut sums = [Lanes::splat(simd, T::ZERO); 4];
    for ((target, source), next) in target.iter_mut().zip(source).zip(next) {
        for vector in 0..BLOCK / T::lanes::<S>() {
            let rest = target
                .get(simd, vector)
                .plus_scaled(source.get(simd, vector), T::of(-factor));
            target.set(vector, rest);
            sums[vector % 4] = sums[vector % 4].plus(rest, next.get(simd, vector));
        }
    }
    ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum()
}

#[inline(always)]
pub fn normalise<S: Simd, T: Real>(simd: S, target: &mut [Row<T>]) -> f64 {
    let norm = dot(simd, target, target).sqrt();
    let factor = norm.max(T::TINY).recip();
    for target in target {
        for vector in 0..BLOCK / T::lanes::<S>() {
            target.set(vector, target.get(simd, vector) * factor);
        }
    }
    norm
}

impl<T: Real> Arnoldi<T> {
    /// The real part of the rightmost eigenvalue. It starts from the hint, and leaves one for a map
    /// nearby.
    #[inline(always)]
    pub fn rightmost<S: Simd>(
        &mut self,
        simd: S,
        map: &mut impl Operator<T>,
        size: usize,
        hint: &mut Hint,
        tolerance: f64,
    ) -> Option<f64> {
        let Hint {
            vector,
            value: guess,
            steps,
            ..
        } = hint;
        let rows = vector.len();
        let most = size
            .min(MOST_STEPS)
            .min((MOST_NUMBERS / size).max(FEWEST_STEPS));
        self.make_room(rows);
        for (own, row) in self.basis.iter_mut().zip(&*vector) {
            *own = row.cast();
        }
        normalise(simd, &mut self.basis[..rows]);
        self.matrix.columns.clear();
        self.norm = 0.0;
        let mut next_look = if *steps == 0 { FIRST_LOOK } else { *steps };
        for count in 1..=most {
            let (rest, whole) = self.extend(simd, map, rows, count);
            self.work += (count * (rows + count)) as f64;
            let exhausted = count == size || rest <= BREAKDOWN.max(T::TINY.sqrt()) * whole;
            self.norm = self.norm.max(whole);
            if !rest.is_finite()
                || (self.norm < WEAK_NORM && count > MOST_STEPS_IF_WEAK && size > MOST_STEPS)
            {
                return None;
            } else if count < next_look && count < most && !exhausted {
                continue;
            }
            next_look = count + 1 + count / if count < COSTLY_LOOKS { 10 } else { 4 };
            let Some((value, residual)) = self.matrix.rightmost(count, *guess) else {
                continue;
            };
            *guess = Some(value);
            let allowed = tolerance
                * value.re.clamp(SMALL_GAIN, 1.0)
                * LOOSENING.powi(count as i32 - CLUSTER_STEPS).max(1.0);
            let allowed = if count == most {
                LOOSEST
            } else {
                allowed.min(0.1 * LOOSEST)
            };
            if !(residual <= allowed || exhausted) {
                continue;
            }
            let (basis, found) = self.basis[..(count + 1) * rows].split_at_mut(count * rows);
            found.fill(Row::all(T::ZERO));
            for (index, weight) in self.matrix.vector.iter().enumerate() {
                add_scaled(simd, found, weight.re + weight.im, &basis[index * rows..]);
            }
            normalise(simd, found);
            for (row, found) in vector.iter_mut().zip(found) {
                *row = found.cast();
            }
            let head_start = if *steps == 0 { HEAD_START } else { 1.0 };
            let needed = self.matrix.steps_for(head_start * ROOM_TO_SPARE * allowed);
            *steps = needed.max(EARLIEST_LOOK).min(count);
            return Some(value.re);
        }
        None
    }

    fn make_room(&mut self, rows: usize) {
        if self.basis.len() < rows {
            self.basis.resize(rows, Row::all(T::ZERO));
        }
    }

    /// Adds a vector to the basis. Returns its norm after and before it was made orthogonal.
    #[inline(always)]
    fn extend<S: Simd>(
        &mut self,
        simd: S,
        map: &mut impl Operator<T>,
        rows: usize,
        count: usize,
    ) -> (f64, f64) {
        self.make_room((count + 1) * rows);
        let (basis, new) = self.basis[..(count + 1) * rows].split_at_mut(count * rows);
        map.apply(simd, &basis[(count - 1) * rows..], new);
        let start = self.matrix.columns.len();
        self.matrix.columns.resize(start + count + 1, 0.0);
        let column = &mut self.matrix.columns[start..];
        let mut scale = 1.0;
        for _ in 0..2 {
            let mut removed = 0.0;
            let mut overlap = dot(simd, basis, new);
            for (index, entry) in column[..count].iter_mut().enumerate() {
                (*entry, removed) = (*entry + scale * overlap, removed + overlap * overlap);
                overlap = remove_and_dot(
                    simd,
                    new,
                    overlap,
                    &basis[index * rows..],
                    &basis[(index + 1) % count * rows..],
                );
            }
            let rest = normalise(simd, new);
            scale *= rest;
            // What is left after heavy cancellation is not yet orthogonal.
            if rest * rest > HEAVY_CANCELLATION * removed && count < ALWAYS_TWICE {
                break;
            }
        }
        column[count] = scale;
        (
            scale,
            column.iter().map(|entry| entry * entry).sum::<f64>().sqrt(),
        )
    }
}
