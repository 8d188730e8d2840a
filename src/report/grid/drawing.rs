//! A slice as a map or a curve.

use plotters::style::BLACK;

use super::axis::{Axis, cuts, off_cuts};
use super::slice::Slice;
use crate::columns::{Column, MODE_KIND, lowered};
use crate::report::chart::{self, Series};
use crate::report::map::{Colouring, Map};
use crate::report::scale::{COLOURS, Look, Scale, VERMILION, category};
use crate::report::{Figure, border, cells, verdict};
use crate::units::Unit;
use crate::{Error, Spec};

pub struct Drawing<'a> {
    pub spec: &'a Spec,
    pub axes: &'a [Axis<'a>],
    pub best: Option<u64>,
    pub mode_kinds: Vec<String>,
}

impl Drawing<'_> {
    pub fn metric(&self, slice: &Slice, index: usize, metric: &Column) -> Result<Figure, Error> {
        Ok(self.of_metric(slice, index, metric)?.at(&self.cuts(slice)))
    }

    /// Which mode is the fastest where.
    pub fn mode_kinds(&self, slice: &Slice) -> Result<Figure, Error> {
        Ok(self.of_mode_kinds(slice)?.at(&self.cuts(slice)))
    }

    fn cuts(&self, slice: &Slice) -> Vec<String> {
        cuts(self.axes, slice.axes.iter().map(|axis| 1 << axis.0).sum())
    }

    fn of_metric(&self, slice: &Slice, index: usize, metric: &Column) -> Result<Figure, Error> {
        let values = slice.means(index, 0);
        let scale = Scale::of(metric);
        if self.is_overlay(slice) {
            return self.overlay(slice, metric, &values);
        } else if slice.axes.len() > 1 {
            return self.map(slice, &metric.name, values, Colouring::Scale(&scale));
        }
        let places = self.places(slice);
        let look = if self.axes[slice.axes[0].0].parameter.variants.is_empty() {
            Look::Beads
        } else {
            Look::Dots
        };
        let along = |values: Vec<f64>| places.iter().copied().zip(values);
        let band = along(slice.means(index, 1)).chain(along(slice.means(index, 2)).rev());
        let unstable = values
            .iter()
            .zip(&slice.cells)
            .map(|(&value, cell)| if cell.unstable { value } else { f64::NAN });
        let series = vec![
            Series::new(
                "5% to 95%",
                Look::Band,
                COLOURS[4],
                band.filter(|point| !point.1.is_nan()),
            ),
            Series::new("", look, COLOURS[0], along(values.clone())),
            Series::new(
                verdict::test_words(self.spec)[1],
                look,
                VERMILION,
                along(unstable.collect()),
            ),
        ];
        self.curve(slice, &metric.name, &scale, &values, series)
    }

    /// Whether the slice is drawn as a curve for each variant.
    pub fn is_overlay(&self, slice: &Slice) -> bool {
        let [(along, _), (across, bins)] = slice.axes[..] else {
            return false;
        };
        let across = &self.axes[across];
        across.is_overlaid()
            && across.count() == bins as u64
            && self.axes[along].parameter.variants.is_empty()
    }

    /// A curve for each variant, which is dashed where the beam is not stable.
    fn overlay(&self, slice: &Slice, metric: &Column, values: &[f64]) -> Result<Figure, Error> {
        let [along, across] = [0, 1].map(|which| &self.axes[slice.axes[which].0]);
        let places = self.places(slice);
        let mut series = Vec::new();
        let lines = values
            .chunks(places.len())
            .zip(slice.cells.chunks(places.len()));
        for (((values, cells), name), colour) in lines.zip(&across.parameter.variants).zip(COLOURS)
        {
            let all = || places.iter().copied().zip(values.iter().copied());
            let stable = all().zip(cells).map(|((place, value), cell)| {
                (place, if cell.unstable { f64::NAN } else { value })
            });
            let is_stable_somewhere = stable.clone().any(|point| !point.1.is_nan());
            series.push(Series::new(
                if is_stable_somewhere { "" } else { name },
                Look::Dashed,
                colour,
                all(),
            ));
            series.push(Series::new(name, Look::Beads, colour, stable));
        }
        let best = self
            .best_rank(slice, along)
            .zip(self.best_rank(slice, across))
            .map(|(x, y)| {
                let bin = (x * places.len() as u64 / along.count()) as usize;
                (
                    along.position(x as f64, false),
                    values[y as usize * places.len() + bin],
                )
            });
        series.push(Series::new("best", Look::Ring, BLACK, best));
        let (name, mut caption) = self.words(slice, &metric.name);
        if slice.cells.iter().any(|cell| cell.unstable) {
            caption += &format!(" Dashed: {}.", verdict::test_words(self.spec)[1]);
        }
        chart::figure(
            name,
            caption,
            [&along.scale(false), &Scale::of(metric)],
            series,
        )
    }

    fn of_mode_kinds(&self, slice: &Slice) -> Result<Figure, Error> {
        if slice.axes.len() > 1 {
            let values = slice.cells.iter().map(|cell| {
                if cell.worst.is_nan() {
                    f64::NAN
                } else {
                    cell.mode_kind as f64
                }
            });
            return self.map(
                slice,
                MODE_KIND,
                values.collect(),
                Colouring::Names(&self.mode_kinds),
            );
        }
        let places = self.places(slice);
        let of_kind = |(mode_kind, name): (usize, &String)| {
            let own = places
                .iter()
                .zip(&slice.cells)
                .filter(|(_, cell)| cell.mode_kind == mode_kind);
            Series::new(
                name,
                Look::Dots,
                category(mode_kind),
                own.map(|(&place, cell)| (place, cell.worst)),
            )
        };
        let rates: Vec<f64> = slice.cells.iter().map(|cell| cell.worst).collect();
        self.curve(
            slice,
            MODE_KIND,
            &Scale::new("Growth rate", Unit::Rate),
            &rates,
            self.mode_kinds.iter().enumerate().map(of_kind).collect(),
        )
    }

    /// The figure's name and its caption.
    fn words(&self, slice: &Slice, shown: &str) -> (String, String) {
        let columns: Vec<&str> = slice
            .axes
            .iter()
            .map(|axis| self.axes[axis.0].parameter.column.as_str())
            .collect();
        let labels: Vec<String> = slice
            .axes
            .iter()
            .map(|axis| lowered(&self.axes[axis.0].parameter.label))
            .collect();
        let title = cells::column(self.spec, shown)
            .map_or(format!("The fastest mode ({shown})"), Column::title);
        let is_binned = slice
            .axes
            .iter()
            .any(|&(axis, bins)| self.axes[axis].count() > bins as u64);
        let binned = if is_binned {
            " Neighbouring points are averaged, and the least stable decides the marks."
        } else {
            ""
        };
        (
            format!("{shown}-by-{}", columns.join("-and-")),
            format!("{title} against the {}.{binned}", labels.join(" and the ")),
        )
    }

    /// The best point's rank along an axis of the slice, if the slice holds it.
    fn best_rank(&self, slice: &Slice, axis: &Axis) -> Option<u64> {
        self.best
            .filter(|&best| slice.holds(off_cuts(self.axes, best)))
            .map(|best| axis.rank(axis.index(best)))
    }

    fn map(
        &self,
        slice: &Slice,
        shown: &str,
        values: Vec<f64>,
        colouring: Colouring,
    ) -> Result<Figure, Error> {
        let own = [0, 1].map(|which| (&self.axes[slice.axes[which].0], slice.axes[which].1));
        let [x, y] = own.map(|(axis, _)| {
            self.best_rank(slice, axis)
                .map(|rank| axis.position(rank as f64, true))
        });
        let (name, caption) = self.words(slice, shown);
        Map {
            scales: own.map(|(axis, _)| axis.scale(true)),
            colouring,
            edges: own.map(|(axis, bins)| {
                (0..=bins)
                    .map(|bin| axis.position(axis.start(bin, bins) - 0.5, true))
                    .collect()
            }),
            values,
            standings: slice
                .cells
                .iter()
                .map(|cell| cell.standing(self.spec))
                .collect(),
            unstable: slice.cells.iter().map(|cell| cell.unstable).collect(),
            failed: slice.cells.iter().map(|cell| cell.failed).collect(),
            words: verdict::test_words(self.spec),
            best: x.zip(y),
        }
        .figure(name, caption)
    }

    /// The middle of each bin of a curve.
    fn places(&self, slice: &Slice) -> Vec<f64> {
        let axis = &self.axes[slice.axes[0].0];
        let bins = slice.axes[0].1;
        (0..bins)
            .map(|bin| {
                axis.position(
                    0.5 * (axis.start(bin, bins) + axis.start(bin + 1, bins) - 1.0),
                    false,
                )
            })
            .collect()
    }

    /// Adds the marks to some series.
    fn curve(
        &self,
        slice: &Slice,
        shown: &str,
        scale: &Scale,
        values: &[f64],
        mut series: Vec<Series>,
    ) -> Result<Figure, Error> {
        let axis = &self.axes[slice.axes[0].0];
        let bins = slice.axes[0].1;
        let places = self.places(slice);
        let [threshold, _, failure] = verdict::test_words(self.spec);
        let cells = &slice.cells;
        let crossing = |bin: usize| {
            let found = border::crossing(bin - 1, |bin| cells.get(bin)?.standing(self.spec));
            let is_a_line = axis.parameter.variants.is_empty();
            Some(
                places[bin - 1]
                    + found.filter(|_| is_a_line)?.fraction() * (places[bin] - places[bin - 1]),
            )
        };
        let failed = (0..bins)
            .filter(|&bin| cells[bin].failed)
            .step_by(bins.div_ceil(150));
        let best = self.best_rank(slice, axis).map(|rank| {
            (
                axis.position(rank as f64, false),
                values[(rank * bins as u64 / axis.count()) as usize],
            )
        });
        series.extend([
            Series::uprights(threshold, (1..bins).filter_map(crossing)),
            Series::new(
                failure,
                Look::Crosses,
                BLACK,
                failed.map(|bin| (places[bin], f64::NEG_INFINITY)),
            ),
            Series::new("best", Look::Ring, BLACK, best),
        ]);
        let (name, caption) = self.words(slice, shown);
        chart::figure(name, caption, [&axis.scale(false), scale], series)
    }
}
