//! Curves and maps of a grid, through one of its points. The table is read once, into bins.

use plotters::style::BLACK;

use super::chart::{self, Series};
use super::map::Map;
use super::scale::{COLOURS, Look, Scale, Spacing, VERMILION};
use super::{Figure, Section};
use crate::metrics::Column;
use crate::spec::{Parameter, Values, quantity, suggest};
use crate::store::{Kind, Snapshot};
use crate::study::ranking::Answer;
use crate::units::engineering;
use crate::{Error, Spec};

/// The cells of all maps together, and the bins of all curves: this bounds the size of the page.
const MOST_CELLS: usize = 30_000;
const MOST_BINS: usize = 8_000;
const MOST_PAIRS: usize = 6;

/// An axis with several values. Their ranks count them in rising order.
struct Axis<'a> {
    parameter: &'a Parameter,
    values: &'a Values,
    /// How far apart neighbours along it are in the grid's numbering.
    stride: u64,
    /// Of a list: its values in rising order.
    sorted: Vec<f64>,
    /// The index at which slices cut it.
    cut: u64,
}

impl Axis<'_> {
    fn count(&self) -> u64 {
        self.values.count()
    }

    fn index(&self, point: u64) -> u64 {
        point / self.stride % self.count()
    }

    fn rank(&self, index: u64) -> u64 {
        match self.values {
            Values::List(values) => {
                self.sorted
                    .partition_point(|&other| other < values[index as usize]) as u64
            }
            _ if self.position_of(0) > self.position_of(1) => self.count() - 1 - index,
            _ => index,
        }
    }

    fn position_of(&self, index: u64) -> f64 {
        if let Values::Log { .. } = self.values {
            self.values.at(index).abs().log10()
        } else {
            self.values.at(index)
        }
    }

    /// The position of a rank, or of a place between two. A map shows a list in equal steps.
    fn position(&self, rank: f64, on_map: bool) -> f64 {
        let (first, last) = (self.position_of(0), self.position_of(self.count() - 1));
        match self.values {
            Values::List(_) if on_map => rank,
            Values::List(_) => self.sorted[(rank.round() as usize).min(self.sorted.len() - 1)],
            _ => first.min(last) + (last - first).abs() * rank / (self.count() - 1) as f64,
        }
    }

    fn scale(&self, on_map: bool) -> Scale {
        let spacing = match self.values {
            Values::List(_) if on_map => Spacing::Listed(self.sorted.clone()),
            Values::Log { from, .. } => Spacing::Log(from.signum()),
            _ => Spacing::Linear,
        };
        let name = match self.parameter.limited_column() {
            Some(column) => format!(
                "{} limit on {column}",
                if self.parameter.words[3] == "min" {
                    "lower"
                } else {
                    "upper"
                }
            ),
            None => self.parameter.column.clone(),
        };
        Scale {
            spacing,
            ..Scale::new(&name, self.parameter.unit)
        }
    }

    /// The first rank of a bin.
    fn start(&self, bin: usize, bins: usize) -> f64 {
        (bin as u64 * self.count()).div_ceil(bins as u64) as f64
    }
}

/// The points along one or two axes, with the others at their cuts.
struct Slice {
    /// Each axis, with its number of bins.
    axes: Vec<(usize, usize)>,
    /// For each cell, the sum and the count of each metric and then of the loop gain.
    sums: Vec<(f64, f64)>,
    failed: Vec<bool>,
}

impl Slice {
    fn new(axes: &[Axis], chosen: &[usize], most_cells: usize, metrics: usize) -> Self {
        // What the shorter axis of a map does not need goes to the longer.
        let shorter = chosen
            .iter()
            .map(|&axis| axes[axis].count() as usize)
            .min()
            .filter(|_| chosen.len() > 1)
            .map_or(1, |count| count.min(most_cells.isqrt()));
        let most_bins = (most_cells / shorter.max(1)).clamp(2, 500);
        let axes: Vec<_> = chosen
            .iter()
            .map(|&axis| (axis, axes[axis].count().min(most_bins as u64) as usize))
            .collect();
        let cells: usize = axes.iter().map(|axis| axis.1).product();
        Self {
            axes,
            sums: vec![(0.0, 0.0); cells * (metrics + 1)],
            failed: vec![false; cells],
        }
    }

    /// Whether it holds a point that is off the cuts along these axes, given as bits.
    fn holds(&self, off: u64) -> bool {
        self.axes.iter().fold(off, |off, axis| off & !(1 << axis.0)) == 0
    }

    fn means(&self, metric: usize) -> Vec<f64> {
        self.sums[metric..]
            .iter()
            .step_by(self.sums.len() / self.failed.len())
            .map(|(sum, count)| sum / count)
            .collect()
    }
}

fn off_cuts(axes: &[Axis], point: u64) -> u64 {
    axes.iter()
        .enumerate()
        .filter(|(_, axis)| axis.index(point) != axis.cut)
        .map(|(index, _)| 1 << index)
        .sum()
}

/// Draws the points of a scan, or the optima of its searches.
pub fn section(
    spec: &Spec,
    table: &Snapshot,
    answer: &Answer,
    metrics: &[&Column],
    cuts: &[String],
) -> Result<Option<Section>, Error> {
    let best = answer.best().map(|row| row[spec.grid_noun()] as u64);
    let axes = axes(spec, best, cuts)?;
    if axes.is_empty() {
        return Ok(None);
    }
    let pairs: Vec<[usize; 2]> = (0..axes.len())
        .rev()
        .flat_map(|x| (0..x).rev().map(move |y| [x, y]))
        .take(MOST_PAIRS)
        .collect();
    let cells = MOST_CELLS / (pairs.len() * metrics.len()).max(3);
    let maps = pairs
        .iter()
        .map(|pair| Slice::new(&axes, pair, cells, metrics.len()));
    let curves = (0..axes.len()).rev().map(|axis| {
        Slice::new(
            &axes,
            &[axis],
            MOST_BINS / (axes.len() * metrics.len()),
            metrics.len(),
        )
    });
    let mut slices: Vec<Slice> = maps.chain(curves).collect();
    gather(spec, table, &axes, metrics, &mut slices)?;
    let drawing = Drawing {
        axes: &axes,
        best,
        failure: if spec.is_search() {
            "not feasible"
        } else {
            "failed"
        },
    };
    let figures = slices
        .iter()
        .flat_map(|slice| {
            metrics
                .iter()
                .enumerate()
                .map(|(index, metric)| drawing.figure(slice, index, metric, metrics.len()))
        })
        .collect::<Result<_, _>>()?;
    Ok(Some(Section {
        title: if spec.is_search() {
            "Trade-off: the optimum at each point of the scan"
        } else {
            "The scan"
        }
        .into(),
        facts: Vec::new(),
        figures,
    }))
}

fn axes<'a>(spec: &'a Spec, best: Option<u64>, cuts: &[String]) -> Result<Vec<Axis<'a>>, Error> {
    let (mut axes, mut stride) = (Vec::new(), spec.point_count());
    for (parameter, values) in spec.parameters.iter().zip(&spec.axes) {
        stride /= values.count();
        let mut sorted = if let Values::List(values) = values {
            values.clone()
        } else {
            Vec::new()
        };
        sorted.sort_by(f64::total_cmp);
        axes.push(Axis {
            parameter,
            values,
            stride,
            sorted,
            cut: best.map_or(values.count() / 2, |best| best / stride % values.count()),
        });
    }
    for cut in cuts {
        let refused = |cause: String| Error::Usage(format!("--slice {cut}: {cause}"));
        let (name, value) = cut
            .rsplit_once('=')
            .ok_or_else(|| refused("write AXIS=VALUE, such as fill.guards.exponent=1.5".into()))?;
        let paths: Vec<String> = axes.iter().map(|axis| axis.parameter.path()).collect();
        let named = (0..axes.len())
            .find(|&axis| paths[axis] == name || axes[axis].parameter.column == name);
        let axis = &mut axes[named.ok_or_else(|| {
            refused(format!(
                "`{name}` is no axis of the scan; {}",
                suggest(name, paths.iter().map(String::as_str))
            ))
        })?];
        axis.cut = axis
            .values
            .nearest(quantity::parse(value, axis.parameter.unit).map_err(refused)?)
            .ok_or_else(|| {
                refused("the value lies outside the axis; choose one within it".into())
            })?;
    }
    axes.retain(|axis| axis.count() > 1);
    Ok(axes)
}

fn gather(
    spec: &Spec,
    table: &Snapshot,
    axes: &[Axis],
    metrics: &[&Column],
    slices: &mut [Slice],
) -> Result<(), Error> {
    let shown: Vec<&str> = metrics
        .iter()
        .map(|metric| metric.name.as_str())
        .chain(["loop_gain"])
        .collect();
    // This column is null or false exactly where a point has failed.
    let verdict = if spec.is_search() {
        "feasible"
    } else {
        "residual"
    };
    let mut read: Vec<&str> = shown
        .iter()
        .copied()
        .chain([verdict, spec.grid_noun()])
        .collect();
    read.sort_unstable();
    read.dedup();
    for batch in table.batches(
        if spec.is_search() {
            Kind::Optima
        } else {
            Kind::Points
        },
        Some(&read),
    )? {
        let batch = batch?;
        let places = batch.numbers(spec.grid_noun()).unwrap_or_default();
        let columns: Vec<&[f64]> = shown
            .iter()
            .map(|name| batch.numbers(name).unwrap_or_default())
            .collect();
        for (row, &verdict) in batch
            .numbers(verdict)
            .unwrap_or_default()
            .iter()
            .enumerate()
        {
            let point = places[row] as u64;
            let (off, failed) = (
                off_cuts(axes, point),
                verdict.is_nan() || (spec.is_search() && verdict == 0.0),
            );
            for slice in slices.iter_mut().filter(|slice| slice.holds(off)) {
                let bin = |&(axis, bins): &(usize, usize)| {
                    (axes[axis].rank(axes[axis].index(point)) * bins as u64 / axes[axis].count())
                        as usize
                };
                let cell = slice
                    .axes
                    .iter()
                    .rev()
                    .fold(0, |cell, axis| cell * axis.1 + bin(axis));
                slice.failed[cell] |= failed;
                for (sum, column) in slice.sums[cell * shown.len()..]
                    .iter_mut()
                    .zip(&columns)
                    .filter(|(_, column)| !failed && !column[row].is_nan())
                {
                    *sum = (sum.0 + column[row], sum.1 + 1.0);
                }
            }
        }
    }
    Ok(())
}

struct Drawing<'a> {
    axes: &'a [Axis<'a>],
    best: Option<u64>,
    failure: &'a str,
}

impl Drawing<'_> {
    fn figure(
        &self,
        slice: &Slice,
        index: usize,
        metric: &Column,
        metrics: usize,
    ) -> Result<Figure, Error> {
        let (values, gains, scale) = (
            slice.means(index),
            slice.means(metrics),
            Scale::new(&metric.name, metric.unit),
        );
        let own: Vec<(&Axis, usize)> = slice
            .axes
            .iter()
            .map(|&(axis, bins)| (&self.axes[axis], bins))
            .collect();
        let columns: Vec<&str> = own
            .iter()
            .map(|axis| axis.0.parameter.column.as_str())
            .collect();
        let others = self
            .axes
            .iter()
            .filter(|axis| !columns.contains(&axis.parameter.column.as_str()));
        let cuts: String = others
            .map(|axis| {
                format!(
                    ", at {} = {}",
                    axis.parameter.path(),
                    engineering(axis.values.at(axis.cut), axis.parameter.unit)
                )
            })
            .collect();
        let binned = if own.iter().any(|(axis, bins)| axis.count() > *bins as u64) {
            " Neighbouring points are averaged."
        } else {
            ""
        };
        let (name, caption) = (
            format!("{}-by-{}", metric.name, columns.join("-and-")),
            format!(
                "{} against {}{cuts}.{binned}",
                metric.name,
                columns.join(" and ")
            ),
        );
        let best = self
            .best
            .filter(|&best| slice.holds(off_cuts(self.axes, best)))
            .map(|best| {
                own.iter()
                    .map(|(axis, _)| axis.rank(axis.index(best)) as f64)
                    .collect::<Vec<_>>()
            });
        if let [(x, _), (y, _)] = own[..] {
            let edges = [0, 1].map(|which| {
                (0..=own[which].1)
                    .map(|bin| {
                        own[which]
                            .0
                            .position(own[which].0.start(bin, own[which].1) - 0.5, true)
                    })
                    .collect()
            });
            let best = best.map(|ranks| (x.position(ranks[0], true), y.position(ranks[1], true)));
            return Map {
                scales: [&x.scale(true), &y.scale(true), &scale],
                edges,
                values,
                gains,
                failures: (slice.failed.clone(), self.failure),
                best,
            }
            .figure(name, caption);
        }
        let (axis, bins) = own[0];
        let places: Vec<f64> = (0..bins)
            .map(|bin| {
                axis.position(
                    0.5 * (axis.start(bin, bins) + axis.start(bin + 1, bins) - 1.0),
                    false,
                )
            })
            .collect();
        let crossing = |bin: usize| {
            let share = (1.0 - gains[bin - 1]) / (gains[bin] - gains[bin - 1]);
            (0.0..1.0)
                .contains(&share)
                .then(|| places[bin - 1] + share * (places[bin] - places[bin - 1]))
        };
        let points = |keep: &dyn Fn(usize) -> bool| {
            (0..bins)
                .map(|bin| (places[bin], if keep(bin) { values[bin] } else { f64::NAN }))
                .collect::<Vec<_>>()
        };
        let series = vec![
            Series::new("", Look::Beads, COLOURS[0], points(&|_| true)),
            Series::new(
                "loop gain ≥ 1",
                Look::Beads,
                VERMILION,
                points(&|bin| gains[bin] >= 1.0),
            ),
            Series::uprights("loop gain = 1", (1..bins).filter_map(crossing)),
            Series::new(
                self.failure,
                Look::Crosses,
                BLACK,
                (0..bins)
                    .filter(|&bin| slice.failed[bin])
                    .step_by(bins.div_ceil(150))
                    .map(|bin| (places[bin], f64::NEG_INFINITY)),
            ),
            Series::new(
                "best",
                Look::Ring,
                BLACK,
                best.map(|ranks| {
                    (
                        axis.position(ranks[0], false),
                        values[(ranks[0] as u64 * bins as u64 / axis.count()) as usize],
                    )
                }),
            ),
        ];
        chart::figure(name, caption, [&axis.scale(false), &scale], series)
    }
}
