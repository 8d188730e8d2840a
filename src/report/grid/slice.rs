//! The points along one or two axes, with the others at their cuts, gathered into cells.

use super::axis::{Axis, off_cuts};
use crate::columns::Column;
use crate::report::border::Standing;
use crate::report::points::{Points, standing};
use crate::store::Snapshot;
use crate::{Error, Spec};

/// A metric, and the percentiles that make a band around it.
pub const ENDINGS: [&str; 3] = ["", "_p05", "_p95"];

#[derive(Clone, Copy)]
pub struct Cell {
    pub failed: bool,
    /// Some point has not passed the test of stability.
    pub unstable: bool,
    /// The greatest value of that test's column, and the mode there.
    pub worst: f64,
    pub mode_kind: usize,
}

impl Cell {
    /// There is none for a cell without a solved point.
    pub fn standing(&self, spec: &Spec) -> Option<Standing> {
        (self.unstable || !self.worst.is_nan())
            .then(|| standing(spec, !self.unstable, self.worst, self.mode_kind))
    }
}

pub struct Slice {
    /// Each axis, with its number of bins.
    pub axes: Vec<(usize, usize)>,
    pub cells: Vec<Cell>,
    /// For each cell, the sum and the count of each metric with each ending.
    sums: Vec<(f64, f64)>,
}

impl Slice {
    pub fn new(axes: &[Axis], chosen: &[usize], most_cells: usize, metrics: usize) -> Self {
        // What the shorter axis of a map does not need goes to the longer.
        let shorter = chosen
            .iter()
            .map(|&axis| axes[axis].count() as usize)
            .min()
            .filter(|_| chosen.len() > 1);
        let most_bins = (most_cells
            / shorter
                .map_or(1, |count| count.min(most_cells.isqrt()))
                .max(1))
        .clamp(2, 500);
        let axes: Vec<_> = chosen
            .iter()
            .map(|&axis| (axis, axes[axis].count().min(most_bins as u64) as usize))
            .collect();
        let cells: usize = axes.iter().map(|axis| axis.1).product();
        let empty = Cell {
            failed: false,
            unstable: false,
            worst: f64::NAN,
            mode_kind: 0,
        };
        Self {
            axes,
            sums: vec![(0.0, 0.0); cells * metrics * ENDINGS.len()],
            cells: vec![empty; cells],
        }
    }

    /// Whether it holds a point that is off the cuts along these axes, given as bits.
    pub fn holds(&self, off: u64) -> bool {
        self.axes.iter().fold(off, |off, axis| off & !(1 << axis.0)) == 0
    }

    pub fn means(&self, metric: usize, ending: usize) -> Vec<f64> {
        let own = self.sums[metric * ENDINGS.len() + ending..]
            .iter()
            .step_by(self.sums.len() / self.cells.len());
        own.map(|(sum, count)| sum / count).collect()
    }
}

/// Adds the points to the cells, and returns the names of their modes.
pub fn gather(
    spec: &Spec,
    snapshot: &Snapshot,
    axes: &[Axis],
    metrics: &[&Column],
    slices: &mut [Slice],
) -> Result<Vec<String>, Error> {
    let names: Vec<String> = metrics
        .iter()
        .flat_map(|metric| ENDINGS.map(|ending| format!("{}{ending}", metric.name)))
        .collect();
    let free: Vec<u64> = slices
        .iter()
        .map(|slice| slice.axes.iter().map(|axis| 1 << axis.0).sum())
        .collect();
    let is_shown = |place: u64| {
        let off = off_cuts(axes, place);
        free.iter().any(|free| off & !free == 0)
    };
    Points::of_grid(spec).read(snapshot, &names, is_shown, |point| {
        for slice in slices
            .iter_mut()
            .filter(|slice| slice.holds(off_cuts(axes, point.place)))
        {
            let bin = |&(axis, bins): &(usize, usize)| {
                (axes[axis].rank(axes[axis].index(point.place)) * bins as u64 / axes[axis].count())
                    as usize
            };
            let index = slice
                .axes
                .iter()
                .rev()
                .fold(0, |cell, axis| cell * axis.1 + bin(axis));
            let cell = &mut slice.cells[index];
            cell.failed |= point.failed;
            if point.failed {
                continue;
            }
            cell.unstable |= !point.passes;
            if cell.worst.is_nan() || point.test > cell.worst {
                (cell.worst, cell.mode_kind) = (point.test, point.mode_kind);
            }
            for (sum, value) in slice.sums[index * names.len()..]
                .iter_mut()
                .zip(point.values)
                .filter(|(_, value)| value.is_finite())
            {
                *sum = (sum.0 + value, sum.1 + 1.0);
            }
        }
    })
}
