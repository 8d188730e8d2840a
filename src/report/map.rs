//! Colour maps over two axes.

use plotters::prelude::*;

use super::Figure;
use super::chart::draw;
use super::scale::{self, FONT, LABEL_FONT, Look, PIXEL, Scale, VERMILION, failed, pen, shade};
use crate::Error;

const SHADES: f64 = 48.0;
const NO_VALUE: RGBColor = RGBColor(225, 225, 225);

/// Cells run along x first. A value is NaN where a cell has none.
pub struct Map<'a> {
    /// Of x, y and the colour.
    pub scales: [&'a Scale; 3],
    /// The positions of the cells' edges along x and y.
    pub edges: [Vec<f64>; 2],
    pub values: Vec<f64>,
    pub gains: Vec<f64>,
    /// The cells in which some point failed, and what to call those points.
    pub failures: (Vec<bool>, &'a str),
    pub best: Option<(f64, f64)>,
}

impl Map<'_> {
    fn width(&self) -> usize {
        self.edges[0].len() - 1
    }

    fn centre(&self, cell: usize) -> (f64, f64) {
        let middle = |edges: &[f64], index: usize| 0.5 * (edges[index] + edges[index + 1]);
        (
            middle(&self.edges[0], cell % self.width()),
            middle(&self.edges[1], cell / self.width()),
        )
    }

    /// The pieces of the line where the gain is 1, each followed by a break. Every square of four
    /// centres is searched along its sides.
    fn contour(&self) -> Vec<(f64, f64)> {
        let (width, mut line) = (self.width(), Vec::new());
        for cell in (0..self.gains.len() - width).filter(|cell| (cell + 1) % width != 0) {
            let crossing = |side: &[usize]| {
                let (share, from, to) = (
                    (1.0 - self.gains[side[0]]) / (self.gains[side[1]] - self.gains[side[0]]),
                    self.centre(side[0]),
                    self.centre(side[1]),
                );
                ((self.gains[side[0]] < 1.0) != (self.gains[side[1]] < 1.0) && share.is_finite())
                    .then_some((
                        from.0 + share * (to.0 - from.0),
                        from.1 + share * (to.1 - from.1),
                    ))
            };
            let crossings: Vec<_> = [cell, cell + 1, cell + 1 + width, cell + width, cell]
                .windows(2)
                .filter_map(crossing)
                .collect();
            line.extend(
                crossings
                    .chunks_exact(2)
                    .flat_map(|pair| [pair[0], pair[1], (f64::NAN, f64::NAN)]),
            );
        }
        line
    }

    pub fn figure(&self, name: String, caption: String) -> Result<Figure, Error> {
        let [x, y] =
            [0, 1].map(|axis| self.scales[axis].fit(self.edges[axis].iter().copied(), 0.0));
        let z = self.scales[2].fit(self.values.iter().copied(), 0.0);
        let level = |value: &f64| {
            (!value.is_nan()).then(|| {
                ((z.place(*value) - z.range.start) / (z.range.end - z.range.start) * SHADES)
                    .clamp(0.0, SHADES - 1.0) as u8
            })
        };
        let colour = |level: Option<u8>| {
            level
                .map_or(NO_VALUE, |level| shade(f64::from(level) / (SHADES - 1.0)))
                .filled()
        };
        let place = |point: (f64, f64)| (x.place(point.0), y.place(point.1));
        let failures: Vec<_> = (0..self.values.len())
            .filter(|&cell| self.failures.0[cell])
            .collect();
        // A large failed region is grey already, and a sample of crosses says why.
        let crossed = failures.iter().filter(|&&cell| {
            failures.len() <= 300
                || !self.values[cell].is_nan()
                || ((cell % self.width()).is_multiple_of(4)
                    && (cell / self.width()).is_multiple_of(4))
        });
        let crosses: Vec<_> = crossed.map(|&cell| place(self.centre(cell))).collect();
        let crosses: Vec<_> = crosses
            .iter()
            .copied()
            .step_by(crosses.len().div_ceil(400).max(1))
            .collect();
        let (contour, best): (Vec<_>, Vec<_>) = (
            self.contour().into_iter().take(1800).map(place).collect(),
            self.best.map(place).into_iter().collect(),
        );
        let marks = [
            ("loop gain = 1", Look::Line, VERMILION, &contour),
            (self.failures.1, Look::Crosses, BLACK, &crosses),
            ("best", Look::Ring, BLACK, &best),
        ];
        let svg = scale::svg(|area| {
            let keys: Vec<_> = marks
                .iter()
                .filter(|mark| !mark.3.is_empty())
                .map(|mark| (mark.0, mark.1, mark.2))
                .collect();
            let (left, right) =
                scale::legend(area, &keys)?.split_horizontally(scale::WIDTH - 100 * PIXEL);
            let mut plot = scale::axes(&left, &x, &y, false)?;
            for (row, values) in self.values.chunks(self.width()).enumerate() {
                let mut start = 0;
                for run in values.chunk_by(|a, b| level(a) == level(b)) {
                    let corners = [
                        (self.edges[0][start], self.edges[1][row + 1]),
                        (self.edges[0][start + run.len()], self.edges[1][row]),
                    ];
                    plot.plotting_area()
                        .draw(&Rectangle::new(corners.map(place), colour(level(&run[0]))))
                        .map_err(failed)?;
                    start += run.len();
                }
            }
            plot.draw_series(
                contour
                    .chunks(3)
                    .map(|piece| PathElement::new(&piece[..2], pen(WHITE, 4))),
            )
            .map_err(failed)?;
            marks
                .iter()
                .try_for_each(|mark| draw(&mut plot, mark.1, mark.2, mark.3))?;
            let mut builder = ChartBuilder::on(&right);
            let mut bar = builder
                .margin_top(8 * PIXEL)
                .margin_bottom(56 * PIXEL)
                .margin_right(4 * PIXEL)
                .right_y_label_area_size(78 * PIXEL)
                .build_cartesian_2d(0.0..1.0, z.range.clone())
                .map_err(failed)?;
            let tick = |place: &f64| z.tick(*place);
            bar.configure_mesh()
                .disable_mesh()
                .y_desc(&z.label)
                .y_labels(7)
                .y_label_formatter(&tick)
                .label_style(FONT)
                .axis_desc_style(LABEL_FONT)
                .axis_style(pen(BLACK, 1))
                .set_all_tick_mark_size(4 * PIXEL)
                .draw()
                .map_err(failed)?;
            let edge = |level: u8| {
                z.range.start + (z.range.end - z.range.start) * f64::from(level) / SHADES
            };
            bar.draw_series((0..SHADES as u8).map(|level| {
                Rectangle::new(
                    [(0.0, edge(level + 1)), (1.0, edge(level))],
                    colour(Some(level)),
                )
            }))
            .map(drop)
            .map_err(failed)
        })?;
        // Without this, viewers draw hairlines between the cells.
        Ok(Figure {
            name,
            caption,
            svg: svg.replacen(
                "<rect",
                "<style>rect{shape-rendering:crispEdges}</style><rect",
                1,
            ),
        })
    }
}
