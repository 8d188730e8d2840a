//! Curves and maps of a grid, through one of its points.
//!
//! The table is read once, into a `slice` along each `axis` and each pair, which a `drawing` shows.

pub mod axis;
mod drawing;
mod slice;

use super::Section;
use crate::columns::Column;
use crate::spec::Study;
use crate::store::Snapshot;
use crate::{Error, Spec};
use axis::Axis;
use drawing::Drawing;
use slice::Slice;

/// The cells of all maps together, and the bins of all curves: this bounds the size of the page.
const MOST_CELLS: usize = 30_000;
const MOST_BINS: usize = 8_000;
const MOST_PAIRS: usize = 6;

/// Draws the points of a scan, or the optima of its searches. The first figure matters most.
pub fn section(
    spec: &Spec,
    snapshot: &Snapshot,
    axes: &[Axis],
    best: Option<u64>,
    metrics: &[&Column],
) -> Result<Option<Section>, Error> {
    if axes.is_empty() {
        return Ok(None);
    }
    // Variants go up a map, or become its curves.
    let mut order: Vec<usize> = (0..axes.len()).collect();
    order.sort_by_key(|&axis| axes[axis].parameter.variants.is_empty());
    let order = &order;
    let pairs: Vec<[usize; 2]> = (0..axes.len())
        .rev()
        .flat_map(|x| (0..x).rev().map(move |y| [order[x], order[y]]))
        .take(MOST_PAIRS)
        .collect();
    let cells =
        MOST_CELLS / (pairs.len() * (metrics.len() + usize::from(spec.outline.stability))).max(3);
    let maps = pairs
        .iter()
        .map(|pair| Slice::new(axes, pair, cells, metrics.len()));
    let curves = (0..axes.len()).rev().map(|axis| {
        Slice::new(
            axes,
            &[axis],
            MOST_BINS / (axes.len() * metrics.len()),
            metrics.len(),
        )
    });
    let mut slices: Vec<Slice> = maps.chain(curves).collect();
    let mode_kinds = slice::gather(spec, snapshot, axes, metrics, &mut slices)?;
    let drawing = Drawing {
        spec,
        axes,
        best,
        mode_kinds,
    };
    let mut figures = Vec::new();
    for slice in &slices {
        for (index, metric) in metrics.iter().enumerate() {
            figures.push(drawing.metric(slice, index, metric)?);
            if index == 0 && spec.outline.stability && !drawing.is_overlay(slice) {
                figures.push(drawing.mode_kinds(slice)?);
            }
        }
    }
    let title = match spec.study() {
        Study::Scan | Study::Threshold => "Maps and curves",
        Study::Search => "Trade-off: the optimum at each point of the scan",
    };
    Ok(Some(Section::new(title, figures)))
}
