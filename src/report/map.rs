//! Colour maps over two axes.

use plotters::prelude::*;

use super::Figure;
use super::border::{self, Standing};
use super::chart::draw;
use super::scale::{
    self, Area, FONT, Fitted, HATCH, Look, PIXEL, Plot, Scale, VERMILION, category, failed, pen,
    shade,
};
use crate::Error;

const SHADES: f64 = 48.0;
/// The most points of one mark. A noisy border would otherwise make a figure of megabytes.
const MOST_MARKS: usize = 6000;
const NO_VALUE: RGBColor = RGBColor(225, 225, 225);

pub enum Colouring<'a> {
    Scale(&'a Scale),
    /// Values are places among these.
    Names(&'a [String]),
}

/// Cells run along x first. A value is NaN where a cell has none.
pub struct Map<'a> {
    pub scales: [Scale; 2],
    pub colouring: Colouring<'a>,
    /// The positions of the cells' edges along x and y.
    pub edges: [Vec<f64>; 2],
    pub values: Vec<f64>,
    pub standings: Vec<Option<Standing>>,
    pub unstable: Vec<bool>,
    pub failed: Vec<bool>,
    /// The key's words for the threshold, the unstable cells and the failed ones.
    pub words: [&'a str; 3],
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

    /// The pieces of the threshold's line, each followed by a break.
    fn contour(&self) -> Vec<(f64, f64)> {
        let width = self.width();
        let position = |edges: &[f64], place: f64| {
            let cell = ((place + 0.5) as usize).min(edges.len() - 2);
            edges[cell] + (place + 0.5 - cell as f64) * (edges[cell + 1] - edges[cell])
        };
        let point = |[x, y]: [f64; 2]| (position(&self.edges[0], x), position(&self.edges[1], y));
        let pieces = border::pieces([width, self.edges[1].len() - 1], |x, y| {
            self.standings[y * width + x]
        });
        pieces
            .into_iter()
            .flat_map(|[from, to]| [point(from), point(to), (f64::NAN, f64::NAN)])
            .collect()
    }

    /// A large failed region is grey already, and a sample of crosses says why.
    fn crosses(&self) -> Vec<(f64, f64)> {
        let failures: Vec<_> = (0..self.values.len())
            .filter(|&cell| self.failed[cell])
            .collect();
        let is_sampled = |cell: usize| {
            (cell % self.width()).is_multiple_of(4) && (cell / self.width()).is_multiple_of(4)
        };
        let crossed: Vec<_> = failures
            .iter()
            .filter(|&&cell| {
                failures.len() <= 300 || !self.values[cell].is_nan() || is_sampled(cell)
            })
            .collect();
        crossed
            .iter()
            .step_by(crossed.len().div_ceil(400).max(1))
            .map(|&&cell| self.centre(cell))
            .collect()
    }

    /// Fills the cells that have a colour, with one rectangle for each run of equal ones.
    fn paint(
        &self,
        plot: &Plot,
        place: impl Fn((f64, f64)) -> (f64, f64),
        colours: &[Option<RGBColor>],
    ) -> Result<(), Error> {
        for (row, colours) in colours.chunks(self.width()).enumerate() {
            let mut start = 0;
            for run in colours.chunk_by(PartialEq::eq) {
                let corners = [
                    (self.edges[0][start], self.edges[1][row + 1]),
                    (self.edges[0][start + run.len()], self.edges[1][row]),
                ];
                run[0]
                    .map_or(Ok(()), |colour| {
                        plot.plotting_area()
                            .draw(&Rectangle::new(corners.map(&place), colour.filled()))
                    })
                    .map_err(failed)?;
                start += run.len();
            }
        }
        Ok(())
    }

    pub fn figure(&self, name: String, caption: String) -> Result<Figure, Error> {
        let [x, y] =
            [0, 1].map(|axis| self.scales[axis].fit(self.edges[axis].iter().copied(), 0.0));
        let place = |point: (f64, f64)| (x.place(point.0), y.place(point.1));
        let (z, names) = match self.colouring {
            Colouring::Scale(scale) => (Some(scale.fit(self.values.iter().copied(), 0.0)), &[][..]),
            Colouring::Names(names) => (None, names),
        };
        let colour = |&value: &f64| match &z {
            _ if value.is_nan() => Some(NO_VALUE),
            Some(z) => Some(level(
                (z.place(value) - z.range.start) / (z.range.end - z.range.start) * SHADES,
            )),
            None => Some(category(value as usize)),
        };
        let [contour, crosses, best] = [
            self.contour(),
            self.crosses(),
            self.best.into_iter().collect(),
        ]
        .map(|points| {
            points
                .into_iter()
                .take(MOST_MARKS)
                .map(place)
                .collect::<Vec<_>>()
        });
        let marks = [
            (self.words[0], Look::Line, VERMILION, &contour),
            (self.words[2], Look::Crosses, BLACK, &crosses),
            ("best", Look::Ring, BLACK, &best),
        ];
        let named = names
            .iter()
            .enumerate()
            .filter(|(index, _)| self.values.contains(&(*index as f64)));
        let keys: Vec<_> = named
            .map(|(index, name)| (name.as_str(), Look::Band, category(index)))
            .chain(
                self.unstable
                    .contains(&true)
                    .then_some((self.words[1], Look::Hatched, HATCH)),
            )
            .chain(
                marks
                    .iter()
                    .filter(|mark| !mark.3.is_empty())
                    .map(|mark| (mark.0, mark.1, mark.2)),
            )
            .collect();
        let svg = scale::svg(|area| {
            let (left, right) = scale::legend(area, &keys)?
                .split_horizontally(scale::WIDTH - if z.is_some() { 100 * PIXEL } else { 0 });
            let mut plot = scale::axes(&left, &x, &y, false)?;
            self.paint(
                &plot,
                place,
                &self.values.iter().map(colour).collect::<Vec<_>>(),
            )?;
            self.paint(
                &plot,
                place,
                &self
                    .unstable
                    .iter()
                    .map(|unstable| unstable.then_some(HATCH))
                    .collect::<Vec<_>>(),
            )?;
            plot.draw_series(
                contour
                    .chunks(3)
                    .map(|piece| PathElement::new(&piece[..2], pen(WHITE, 4))),
            )
            .map_err(failed)?;
            marks
                .iter()
                .try_for_each(|mark| draw(&mut plot, mark.1, mark.2, mark.3))?;
            z.as_ref().map_or(Ok(()), |z| colour_bar(&right, z))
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

fn level(place: f64) -> RGBColor {
    shade(place.floor() / (SHADES - 1.0))
}

fn colour_bar(area: &Area, z: &Fitted) -> Result<(), Error> {
    let mut builder = ChartBuilder::on(area);
    builder
        .margin_top(8 * PIXEL)
        .margin_bottom(56 * PIXEL)
        .margin_right(4 * PIXEL)
        .right_y_label_area_size(78 * PIXEL);
    let mut bar = builder
        .build_cartesian_2d(0.0..1.0, z.range.clone())
        .map_err(failed)?;
    let tick = |place: &f64| z.tick(*place);
    bar.configure_mesh()
        .disable_mesh()
        .y_desc(&z.label)
        .y_labels(7)
        .y_label_formatter(&tick)
        .label_style(FONT)
        .axis_desc_style(scale::label_font(&z.label))
        .axis_style(pen(BLACK, 1))
        .set_all_tick_mark_size(4 * PIXEL)
        .draw()
        .map_err(failed)?;
    let edge = |place: f64| z.range.start + (z.range.end - z.range.start) * place / SHADES;
    let shades = (0..SHADES as u8).map(f64::from).map(|place| {
        Rectangle::new(
            [(0.0, edge(place + 1.0)), (1.0, edge(place))],
            level(place).filled(),
        )
    });
    bar.draw_series(shades).map(drop).map_err(failed)
}
