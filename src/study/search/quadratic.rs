//! The quadratic programme of one trust-region step, by a primal-dual interior-point method.

use nalgebra::{DMatrix, DVector};

/// The method usually takes 10 to 20 iterations, whatever the size of the problem.
const MOST_ITERATIONS: usize = 60;
/// The iteration aims at this duality gap and this relative gradient of the Lagrangian, which is
/// about what rounding allows. The pieces are scaled to about 1.
const AIMED_GAP: f64 = 1e-11;
const AIMED_GRADIENT: f64 = 1e-7;
/// Rounding may end it sooner. Its result has converged if the gap is a tenth of a search's default
/// tolerance.
const USABLE_GAP: f64 = 1e-7;
/// A step goes this fraction of the way to the nearest bound, as is usual with Mehrotra's method.
const TO_THE_BOUNDARY: f64 = 0.995;

/// Minimises `max(objective pieces) + penalty · max(0, constraint pieces) + ½ dᵀ curvature d` over a
/// box, with each piece linear in `d`.
pub struct Model<'a> {
    /// The first `objectives` pieces are the objective's.
    pub values: &'a DVector<f64>,
    pub objectives: usize,
    pub slopes: &'a DMatrix<f64>,
    pub curvature: &'a DMatrix<f64>,
    pub penalty: f64,
    pub lower: DVector<f64>,
    pub upper: DVector<f64>,
}

pub struct Step {
    pub change: DVector<f64>,
    /// The Lagrange multiplier of each piece.
    pub multipliers: DVector<f64>,
    /// Whether the programme was solved. If not, the step lies within the box, but a better one may
    /// exist.
    pub converged: bool,
}

impl Model<'_> {
    /// The pieces that can be the greatest of their kind somewhere in the box.
    fn relevant(&self) -> Vec<usize> {
        let reach = self.slopes.abs() * self.upper.sup(&-&self.lower);
        let floor = |pieces: std::ops::Range<usize>, least: f64| {
            pieces
                .map(|piece| self.values[piece] - reach[piece])
                .fold(least, f64::max)
        };
        let floors = [
            floor(0..self.objectives, f64::MIN),
            floor(self.objectives..self.values.len(), 0.0),
        ];
        (0..self.values.len())
            .filter(|&piece| {
                self.values[piece] + reach[piece] >= floors[usize::from(piece >= self.objectives)]
            })
            .collect()
    }

    /// The unknowns are `d`, then a bound on the objective's pieces and one on the constraints'.
    pub fn minimise(&self) -> Option<Step> {
        let pieces = self.relevant();
        let size = self.lower.len();
        let count = pieces.len() + 2 * size + 1;
        // Each inequality is a column: columnᵀ x ≤ bound.
        let mut columns = DMatrix::zeros(size + 2, count);
        let mut bounds = DVector::zeros(count);
        let mut x = DVector::zeros(size + 2);
        x.rows_mut(0, size)
            .copy_from(&((&self.lower + &self.upper) * 0.5));
        let top = self.values.rows(0, self.objectives).max();
        for (index, &piece) in pieces.iter().enumerate() {
            let kind = usize::from(piece >= self.objectives);
            (0..size).for_each(|axis| columns[(axis, index)] = self.slopes[(piece, axis)]);
            bounds[index] = [top, 0.0][kind] - self.values[piece];
            x[size + kind] = f64::max(
                x[size + kind],
                columns.column(index).dot(&x) - bounds[index],
            );
            columns[(size + kind, index)] = -1.0;
        }
        for axis in 0..size {
            let index = pieces.len() + 2 * axis;
            (columns[(axis, index)], columns[(axis, index + 1)]) = (1.0, -1.0);
            (bounds[index], bounds[index + 1]) = (self.upper[axis], -self.lower[axis]);
        }
        columns[(size + 1, count - 1)] = -1.0;
        x.rows_mut(size, 2).add_scalar_mut(0.1);
        let mut hessian = DMatrix::zeros(size + 2, size + 2);
        hessian
            .view_mut((0, 0), (size, size))
            .copy_from(self.curvature);
        let mut linear = DVector::zeros(size + 2);
        (linear[size], linear[size + 1]) = (1.0, self.penalty);
        let (duals, gap) = interior_point(&hessian, &linear, &columns, &bounds, &mut x);
        let mut multipliers = DVector::zeros(self.values.len());
        pieces
            .iter()
            .zip(duals.iter())
            .for_each(|(&piece, &dual)| multipliers[piece] = dual);
        let change = x
            .rows(0, size)
            .sup(&self.lower.rows(0, size))
            .inf(&self.upper);
        (change.sum() + multipliers.sum())
            .is_finite()
            .then_some(Step {
                change,
                multipliers,
                converged: gap < USABLE_GAP,
            })
    }
}

/// Mehrotra's predictor and corrector, from a strictly feasible `x`. Returns the multipliers,
/// and the duality gap, which bounds how far the objective still is from its least value.
fn interior_point(
    hessian: &DMatrix<f64>,
    linear: &DVector<f64>,
    columns: &DMatrix<f64>,
    bounds: &DVector<f64>,
    x: &mut DVector<f64>,
) -> (DVector<f64>, f64) {
    let rows = columns.transpose();
    let count = bounds.len() as f64;
    let mut slacks = (bounds - &rows * &*x).map(|slack| slack.max(1e-14));
    let mut duals = slacks.map(|slack| 0.1 / (count * slack));
    for _ in 0..MOST_ITERATIONS {
        let gradient = hessian * &*x + linear;
        let gap = slacks.dot(&duals);
        if gap < AIMED_GAP && (&gradient + columns * &duals).amax() < AIMED_GRADIENT * linear.amax()
        {
            break;
        }
        let weights = duals.component_div(&slacks);
        let mut matrix = hessian.clone();
        for first in 0..x.len() {
            let weighted = rows.column(first).component_mul(&weights);
            (first..x.len())
                .for_each(|second| matrix[(second, first)] += weighted.dot(&rows.column(second)));
        }
        let Some(factors) = matrix.cholesky() else {
            break;
        };
        // The step towards these products of slack and multiplier, and how much of it stays inside.
        let direction = |products: DVector<f64>| {
            let pull = products.component_div(&slacks);
            let change = factors.solve(&-(&gradient + rows.tr_mul(&pull)));
            let of_slacks = -(&rows * &change);
            let of_duals = pull - &duals - weights.component_mul(&of_slacks);
            let fastest = (-of_slacks.component_div(&slacks).min())
                .max(-of_duals.component_div(&duals).min());
            (
                change,
                of_slacks,
                of_duals,
                if fastest > TO_THE_BOUNDARY {
                    TO_THE_BOUNDARY / fastest
                } else {
                    1.0
                },
            )
        };
        let (_, of_slacks, of_duals, fraction) = direction(DVector::zeros(bounds.len()));
        let centring =
            ((&slacks + &of_slacks * fraction).dot(&(&duals + &of_duals * fraction)) / gap).powi(3);
        let (change, of_slacks, of_duals, fraction) = direction(
            (of_slacks.component_mul(&of_duals) * -fraction).add_scalar(centring * gap / count),
        );
        *x += change * fraction;
        slacks += of_slacks * fraction;
        duals += of_duals * fraction;
    }
    let gap = slacks.dot(&duals);
    (duals, gap)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_programme_that_cannot_be_factored_says_that_it_has_not_converged() {
        let model = Model {
            values: &DVector::from_vec(vec![0.0]),
            objectives: 1,
            slopes: &DMatrix::from_element(1, 1, 1.0),
            curvature: &DMatrix::from_element(1, 1, -1e6),
            penalty: 1.0,
            lower: DVector::repeat(1, -1.0),
            upper: DVector::repeat(1, 1.0),
        };
        assert!(!model.minimise().unwrap().converged);
    }

    #[test]
    fn the_step_ends_on_the_corner_and_on_the_limit() {
        // max(1 − x, x) − y, with y ≤ 0.25, is least at (0.5, 0.25), where the constraint's multiplier
        // is 1.
        let (values, slopes) = (
            DVector::from_vec(vec![1.0, 0.0, -0.25]),
            DMatrix::from_row_slice(3, 2, &[-1.0, -1.0, 1.0, -1.0, 0.0, 1.0]),
        );
        let (lower, upper) = (DVector::repeat(2, -1.0), DVector::repeat(2, 1.0));
        let step = Model {
            values: &values,
            objectives: 2,
            slopes: &slopes,
            curvature: &DMatrix::zeros(2, 2),
            penalty: 10.0,
            lower,
            upper,
        }
        .minimise()
        .unwrap();
        assert!(step.converged);
        assert!((step.change - DVector::from_vec(vec![0.5, 0.25])).amax() < 1e-8);
        assert!((step.multipliers - DVector::from_vec(vec![0.5, 0.5, 1.0])).amax() < 1e-6);
    }
}
