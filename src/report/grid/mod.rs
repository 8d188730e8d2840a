//! Curves and maps of a grid, through one of its points.
//!
//! The table is read once, into a `slice` along each `axis` and each pair, which a `drawing` shows.

pub mod axis;
mod drawing;
mod slice;

use super::Section;
use super::wanted::Wanted;
use crate::spec::Study;
use crate::store::Snapshot;
use crate::{Error, Spec};
use axis::Axis;
use drawing::Drawing;
use slice::Slice;

/// The cells of all maps together, and the bins of all curves: this bounds the size of the page.
const MOST_CELLS: usize = 30_000;
const MOST_BINS: usize = 8_000;
/// The most pairs of axes that are mapped, on request and by default.
const MOST_PAIRS: usize = 6;
const USUAL_PAIRS: usize = 3;

/// Draws the points of a scan, or the optima of its searches. The first figure matters most.
pub fn section(
    spec: &Spec,
    snapshot: &Snapshot,
    axes: &[Axis],
    best: Option<u64>,
    wanted: &Wanted,
) -> Result<Option<Section>, Error> {
    let metrics = &wanted.over_the_grid[..];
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
        .take(if wanted.every_slice {
            MOST_PAIRS
        } else {
            USUAL_PAIRS
        })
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
    for (place, slice) in slices.iter().enumerate() {
        // By default the first map and the first curve tell of stability, the other maps show only the
        // objective, and a grid of three axes does without its other curves.
        let is_first = place == 0 || place == pairs.len();
        let has_all = wanted.every_slice || axes.len() == 1;
        if !has_all && place > pairs.len() && axes.len() > 2 {
            break;
        }
        let names_modes = spec.outline.stability && !drawing.is_overlay(slice);
        for (index, metric) in metrics.iter().enumerate() {
            let is_the_test = metric.name == spec.stability_test().0 && !names_modes;
            let is_a_variable = spec.parameters.iter().any(|own| own.column == metric.name);
            if index == 0 || has_all || (is_first && is_the_test) || (place == 0 && is_a_variable) {
                figures.push(drawing.metric(slice, index, metric)?);
            }
            if index == 0 && names_modes && (has_all || is_first) {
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
