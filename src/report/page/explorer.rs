//! The data that `explorer.js` draws: every column on the grid, thinned until it fits the page.
//!
//! Thinning drops values of the axes, and averages nothing, so each value shown is that of a point.

use std::collections::BTreeMap;

use base64::Engine;
use serde_json::{Value, json};

use crate::Error;
use crate::columns::Column;
use crate::report::border::{self, Crossing, Standing};
use crate::report::grid::axis::Axis;
use crate::report::points::{Points, standing};
use crate::report::scale::{COLOURS, Scale, Spacing, category, shade};
use crate::report::{Report, verdict};
use crate::spec::{LEADING_COLUMNS, Study, Values};
use crate::units::Unit;

/// A value is one of so many steps from its column's least to its greatest, and this stands for
/// null.
const NULL: u32 = (1 << 24) - 1;
/// The most values of one axis, which is more than a screen shows.
const MOST_VALUES: u64 = 4000;

/// The values of an axis that are kept.
struct Kept {
    scale: Scale,
    count: u64,
    /// How far apart its neighbours are in the grid's numbering.
    stride: u64,
    /// The index and the value of each, in rising order of value.
    values: Vec<(u64, f64)>,
    /// The index and the place among those values, in rising order of index.
    places: Vec<(u64, usize)>,
    cut: u64,
    is_log: bool,
}

impl Kept {
    /// Chooses about this many of an axis's values, evenly spread, with the cut's and the best
    /// point's among them.
    fn new(
        scale: Scale,
        values: &Values,
        [stride, cut]: [u64; 2],
        kept: u64,
        best: Option<u64>,
    ) -> Self {
        let count = values.count();
        let spread = (0..kept).map(|step| {
            (step as f64 * (count - 1) as f64 / (kept - 1).max(1) as f64).round() as u64
        });
        let mut indices: Vec<u64> = spread
            .chain([cut])
            .chain(best.map(|best| best / stride % count))
            .collect();
        indices.sort_by(|&a, &b| values.at(a).total_cmp(&values.at(b)).then(a.cmp(&b)));
        indices.dedup();
        let mut places: Vec<(u64, usize)> = indices.iter().copied().zip(0..).collect();
        places.sort_unstable();
        let is_log = matches!(values, Values::Log { from, .. } if *from > 0.0);
        Self {
            scale,
            count,
            stride,
            values: indices
                .iter()
                .map(|&index| (index, values.at(index)))
                .collect(),
            places,
            cut,
            is_log,
        }
    }

    fn place_of_index(&self, index: u64) -> Option<usize> {
        Some(
            self.places[self
                .places
                .binary_search_by_key(&index, |place| place.0)
                .ok()?]
            .1,
        )
    }

    fn place(&self, point: u64) -> Option<usize> {
        self.place_of_index(point / self.stride % self.count)
    }

    fn to_json(&self, best: Option<u64>) -> Value {
        let (size, symbol) = self.scale.unit.scaled_for(
            self.values
                .iter()
                .fold(0.0, |most, value| value.1.abs().max(most)),
        );
        let names: Option<Vec<&String>> = match &self.scale.spacing {
            Spacing::Named(names) => Some(
                self.values
                    .iter()
                    .map(|value| &names[value.0 as usize])
                    .collect(),
            ),
            _ => None,
        };
        json!({
            "label": self.scale.name,
            "symbol": symbol,
            "log": self.is_log,
            "names": names,
            "values": self.values.iter().map(|value| value.1 / size).collect::<Vec<_>>(),
            "offsets": self.values.iter().map(|value| value.0 * self.stride).collect::<Vec<_>>(),
            "cut": self.place_of_index(self.cut),
            "best": best.and_then(|best| self.place(best)),
        })
    }
}

/// Thins the longest axis until the grid has at most so many cells. There are no axes if it cannot.
fn thinned(axes: &[Axis], best: Option<u64>, most_cells: usize) -> Vec<Kept> {
    let mut kept: Vec<u64> = axes
        .iter()
        .map(|axis| axis.count().min(MOST_VALUES))
        .collect();
    // A thinned axis may gain two values.
    let cells = |kept: &[u64]| {
        axes.iter()
            .zip(kept)
            .map(|(axis, kept)| axis.count().min(kept + 2) as f64)
            .product::<f64>()
    };
    while cells(&kept) > most_cells as f64 {
        match kept.iter_mut().max_by_key(|kept| **kept) {
            Some(longest @ 3..) => *longest -= 1,
            _ => return Vec::new(),
        }
    }
    axes.iter()
        .zip(kept)
        .map(|(axis, kept)| {
            Kept::new(
                axis.scale(false),
                axis.values,
                [axis.stride, axis.cut],
                kept,
                best,
            )
        })
        .collect()
}

/// The explorer's data, in about `room` bytes at most. There is nothing to explore in a single
/// point.
pub fn data(report: &Report, room: usize) -> Result<Option<Value>, Error> {
    let Report {
        spec,
        snapshot,
        ref answer,
        ..
    } = *report;
    if spec.study() == Study::Threshold {
        return Ok(None);
    }
    let columns: Vec<&Column> = spec.columns[LEADING_COLUMNS + spec.axes.len()..]
        .iter()
        .collect();
    let most_cells = room.saturating_sub(300 * columns.len() + 200_000) / (4 * (columns.len() + 1));
    let is_history = report.axes.is_empty() && !spec.study().rows_are_results();
    let best = answer.best().map(|row| {
        row[if is_history {
            "point"
        } else {
            spec.study().grid_column()
        }] as u64
    });
    let (axes, points) = if is_history {
        let count = snapshot.counts().points.max(2);
        let values = Values::List((0..count).map(|number| number as f64).collect());
        let kept = Kept::new(
            Scale::new("Evaluation", Unit::Whole),
            &values,
            [1, 0],
            count.min(MOST_VALUES).min(most_cells as u64),
            best,
        );
        (vec![kept], Points::of_search(spec))
    } else {
        (
            thinned(&report.axes, best, most_cells),
            Points::of_grid(spec),
        )
    };
    if axes.is_empty() {
        return Ok(None);
    }
    let cell = |point: u64| {
        axes.iter().try_fold(0, |cell, axis| {
            Some(cell * axis.values.len() + axis.place(point)?)
        })
    };
    let cells: usize = axes.iter().map(|axis| axis.values.len()).product();
    let mut values = vec![vec![f64::NAN; cells]; columns.len()];
    let mut states = vec![NULL; cells];
    let mut standings = vec![None; cells];
    let names: Vec<String> = columns.iter().map(|column| column.name.clone()).collect();
    let modes = points.read(
        snapshot,
        &names,
        |place| cell(place).is_some(),
        |point| {
            let cell = cell(point.place).unwrap_or_default();
            values
                .iter_mut()
                .zip(point.values)
                .for_each(|(column, &value)| column[cell] = value);
            standings[cell] =
                (!point.failed).then(|| standing(spec, point.passes, point.test, point.mode_kind));
            states[cell] =
                u32::from(point.failed) + 2 * u32::from(!point.passes) + 4 * point.mode_kind as u32;
        },
    )?;
    let colour = |colour: plotters::style::RGBColor| [colour.0, colour.1, colour.2];
    let [threshold, unstable, failed] = verdict::test_words(spec);
    let encoded: Vec<Value> = columns
        .iter()
        .zip(&values)
        .map(|(column, values)| encode(column, values))
        .collect();
    Ok(Some(json!({
        "axes": axes.iter().map(|axis| axis.to_json(best)).collect::<Vec<_>>(),
        "columns": encoded,
        "first": names.iter().position(|name| *name == report.metric.name).unwrap_or(0),
        "states": pack(states.into_iter()),
        "crossings": axes.iter().enumerate().map(|(axis, _)| smooth_crossings(&axes[axis..], &standings)).collect::<Vec<_>>(),
        "colours": COLOURS.map(colour),
        "modes": spec.outline.stability.then_some(&modes),
        "modeColours": (0..modes.len()).map(category).map(colour).collect::<Vec<_>>(),
        "shades": (0..64).map(|level| colour(shade(f64::from(level) / 63.0))).collect::<Vec<_>>(),
        "words": [threshold, unstable, if is_history { "failed" } else { failed }],
        "noun": if is_history { "point" } else { spec.study().grid_noun() },
        "history": is_history,
        "thinned": axes.iter().any(|axis| (axis.values.len() as u64) < axis.count),
    })))
}

/// The cells after which the threshold crosses the first of these axes off the cell's edge, each with
/// the fraction of the way to the next. The other axes are those that vary faster.
fn smooth_crossings(axes: &[Kept], standings: &[Option<Standing>]) -> BTreeMap<usize, f64> {
    let count = axes[0].values.len();
    let stride: usize = axes[1..].iter().map(|axis| axis.values.len()).product();
    let of_cell = |cell: usize| {
        let place = cell / stride % count;
        let start = cell - place * stride;
        match border::crossing(place, |place| {
            (place < count).then(|| standings[start + place * stride])?
        })? {
            Crossing::At(fraction) => Some((cell, (1e3 * fraction).round() / 1e3)),
            Crossing::OnTheEdge => None,
        }
    };
    (0..standings.len()).filter_map(of_cell).collect()
}

fn encode(column: &Column, values: &[f64]) -> Value {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let (low, high) = (
        finite().reduce(f64::min).unwrap_or(0.0),
        finite().reduce(f64::max).unwrap_or(0.0),
    );
    let is_whole =
        matches!(column.unit, Unit::Whole | Unit::Flag) && high - low < f64::from(NULL - 1);
    let step = if is_whole || high == low {
        1.0
    } else {
        (high - low) / f64::from(NULL - 1)
    };
    let (size, symbol) = column.unit.scaled_for(low.abs().max(high.abs()));
    let code = |value: &f64| {
        if value.is_finite() {
            ((value - low) / step).round() as u32
        } else {
            NULL
        }
    };
    json!({
        "name": column.name,
        "label": column.label,
        "help": column.definition,
        "symbol": symbol,
        "low": low / size,
        "step": step / size,
        "codes": pack(values.iter().map(code)),
    })
}

/// Three bytes for each, the lowest first, in Base64.
fn pack(codes: impl Iterator<Item = u32>) -> String {
    let bytes: Vec<u8> = codes
        .flat_map(|code| code.to_le_bytes().into_iter().take(3))
        .collect();
    base64::engine::general_purpose::STANDARD.encode(bytes)
}
