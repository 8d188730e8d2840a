//! Axes with engineering units, and the style that all figures share.

use std::ops::Range;

use plotters::prelude::*;

use crate::Error;
use crate::columns::Column;
use crate::units::{Unit, significant};

/// plotters rounds to whole units. With so many to a pixel, curves stay smooth in print.
pub const PIXEL: i32 = 8;
pub const WIDTH: i32 = 640 * PIXEL;
pub const HEIGHT: i32 = 440 * PIXEL;
pub const FONT: (&str, i32) = ("sans-serif", 16 * PIXEL);

/// The font of the labels of axes. It shrinks until an upright label fits the height of a figure.
pub fn label_font(upright: &str) -> (&'static str, i32) {
    /// So many letters of one pixel's size fit into that height.
    const ROOM: usize = 820;
    (
        FONT.0,
        (ROOM / upright.chars().count().max(1)).min(18) as i32 * PIXEL,
    )
}

/// A line of so many pixels' width.
pub fn pen(colour: RGBColor, width: i32) -> ShapeStyle {
    colour.stroke_width((width * PIXEL) as u32)
}

/// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
pub const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(213, 94, 0),
    RGBColor(0, 0, 0),
    RGBColor(140, 140, 140),
];
pub const VERMILION: RGBColor = COLOURS[5];
pub const GREY: RGBColor = COLOURS[7];

/// The colour of one of several named things, of which the first stands for none.
pub fn category(index: usize) -> RGBColor {
    index
        .checked_sub(1)
        .map_or(RGBColor(205, 222, 232), |index| {
            COLOURS[[0, 1, 2, 3, 4, 7][index % 6]]
        })
}

/// Viridis, from 0 to 1: even in lightness, and so readable in grey too.
pub fn shade(fraction: f64) -> RGBColor {
    ViridisRGB::get_color(fraction.clamp(0.0, 1.0))
}

pub fn failed(cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!("cannot draw a figure: {cause}"))
}

#[derive(Clone, Debug, Default)]
pub enum Spacing {
    #[default]
    Linear,
    /// Positions are the logs of the values' sizes, and the values have this sign.
    Log(f64),
    /// Positions are places in this list.
    Listed(Vec<f64>),
    /// Positions are places among these names.
    Named(Vec<String>),
}

#[derive(Clone, Debug)]
pub struct Scale {
    pub name: String,
    pub unit: Unit,
    pub spacing: Spacing,
}

/// A scale that has been fitted to its data. It draws in multiples of `size`.
pub struct Fitted<'a> {
    scale: &'a Scale,
    size: f64,
    pub range: Range<f64>,
    pub label: String,
}

impl Scale {
    pub fn new(label: &str, unit: Unit) -> Self {
        Self {
            name: label.into(),
            unit,
            spacing: Spacing::Linear,
        }
    }

    pub fn of(column: &Column) -> Self {
        Self::new(&column.label, column.unit)
    }

    /// Covers these positions, with this fraction of their range to spare on each side.
    pub fn fit(&self, positions: impl Iterator<Item = f64>, margin: f64) -> Fitted<'_> {
        let (low, high) = positions
            .filter(|position| position.is_finite())
            .fold((f64::MAX, f64::MIN), |(low, high), position| {
                (low.min(position), high.max(position))
            });
        let (low, high) = if low > high { (0.0, 1.0) } else { (low, high) };
        let largest = low.abs().max(high.abs());
        // Differences far below the solver's accuracy are not blown up to fill a figure.
        let spare = if let (Spacing::Named(_), true) = (&self.spacing, margin > 0.0) {
            0.5
        } else if high - low > 1e-6 * largest {
            margin * (high - low)
        } else if largest > 0.0 {
            0.05 * largest
        } else {
            1.0
        };
        let (size, symbol) = self.unit.scaled_for(match &self.spacing {
            Spacing::Linear | Spacing::Named(_) => largest,
            Spacing::Log(_) => 10_f64.powf(0.5 * (low + high)),
            Spacing::Listed(values) => values
                .iter()
                .fold(0.0, |largest, value| value.abs().max(largest)),
        });
        let name = shortened(&self.name, LETTERS_ALONG_AN_AXIS);
        let label = if symbol.is_empty() {
            name
        } else {
            format!("{name} ({symbol})")
        };
        let mut fitted = Fitted {
            scale: self,
            size,
            range: 0.0..1.0,
            label,
        };
        fitted.range = fitted.place(low - spare)..fitted.place(high + spare);
        fitted
    }
}

impl Fitted<'_> {
    pub fn place(&self, position: f64) -> f64 {
        if let Spacing::Linear = self.scale.spacing {
            position / self.size
        } else {
            position
        }
    }

    /// About the most letters of a tick. Ticks are round to a tenth of the range or more.
    fn longest_tick(&self) -> i32 {
        let Range { start, end } = self.range;
        let step = 10_f64.powf((0.1 * (end - start)).log10().round());
        let near_the_ends = [start / step + 1.0, start / step + 2.0, end / step - 1.0];
        let ticks = near_the_ends.map(|steps| self.tick(steps.round() * step).chars().count());
        ticks.into_iter().max().unwrap_or(0) as i32
    }

    pub fn tick(&self, place: f64) -> String {
        let is_whole = (place - place.round()).abs() < 1e-6;
        match &self.scale.spacing {
            Spacing::Linear if self.scale.unit == Unit::Whole && !is_whole => String::new(),
            Spacing::Linear => significant(
                if place.abs() < 1e-9 * (self.range.end - self.range.start) {
                    0.0
                } else {
                    place
                },
                9,
            ),
            Spacing::Named(names) => {
                let name = names
                    .get(place.round() as usize)
                    .filter(|_| is_whole && place > -0.5);
                name.map_or(String::new(), |name| {
                    shortened(name, (LETTERS_ALONG_AN_AXIS / names.len()).max(8))
                })
            }
            Spacing::Log(sign) => significant(sign * 10_f64.powf(place) / self.size, 3),
            Spacing::Listed(values) => values
                .get(place.round() as usize)
                .filter(|_| is_whole && place > -0.5)
                .map_or(String::new(), |value| significant(value / self.size, 5)),
        }
    }
}

/// So many letters fit side by side along the bottom of a figure, or in a line of its key.
const LETTERS_ALONG_AN_AXIS: usize = 64;

fn shortened(text: &str, letters: usize) -> String {
    if text.chars().count() <= letters {
        return text.into();
    }
    text.chars().take(letters - 1).chain(['…']).collect()
}

pub type Area<'a> = DrawingArea<SVGBackend<'a>, plotters::coord::Shift>;
pub type Plot<'a, 'b> = ChartContext<
    'b,
    SVGBackend<'a>,
    Cartesian2d<plotters::coord::types::RangedCoordf64, plotters::coord::types::RangedCoordf64>,
>;

/// Runs `draw` on a white canvas, and returns the SVG.
pub fn svg(draw: impl FnOnce(&Area) -> Result<(), Error>) -> Result<String, Error> {
    let mut text = String::new();
    let area =
        SVGBackend::with_string(&mut text, (WIDTH as u32, HEIGHT as u32)).into_drawing_area();
    area.fill(&WHITE).map_err(failed)?;
    draw(&area)?;
    area.present().map_err(failed)?;
    drop(area);
    let size = |width: i32, height: i32| format!("<svg width=\"{width}\" height=\"{height}\"");
    if text.contains("#010203") {
        // Each figure of a page needs its own name for the pattern.
        let id = format!("hatch-{}", crate::checksum::of_bytes(text.as_bytes()));
        let pattern = format!(
            "<defs><pattern id=\"{id}\" width=\"64\" height=\"64\" \
             patternUnits=\"userSpaceOnUse\" patternTransform=\"rotate(45)\"><path d=\"M8 0v64\" \
             stroke=\"#fff\" stroke-width=\"14\"/><path d=\"M20 0v64\" stroke=\"#000\" \
             stroke-width=\"8\"/></pattern></defs><rect"
        );
        text = text
            .replace(
                "fill=\"#010203\"",
                &format!("fill=\"url(#{id})\" fill-opacity=\".6\""),
            )
            .replacen("<rect", &pattern, 1);
    }
    Ok(text
        .replacen(
            &size(WIDTH, HEIGHT),
            &size(WIDTH / PIXEL, HEIGHT / PIXEL),
            1,
        )
        .replace(" opacity=\"1\"", "")
        .replace(" stroke=\"none\"", ""))
}

/// Draws the axes of a figure, with their labels.
pub fn axes<'a, 'b>(
    area: &'b Area<'a>,
    x: &Fitted,
    y: &Fitted,
    grid: bool,
) -> Result<Plot<'a, 'b>, Error> {
    let mut builder = ChartBuilder::on(area);
    let mut plot = builder
        .margin(8 * PIXEL)
        .margin_right(18 * PIXEL)
        .x_label_area_size(48 * PIXEL)
        .y_label_area_size((36 + 8 * y.longest_tick()).max(76) * PIXEL)
        .build_cartesian_2d(x.range.clone(), y.range.clone())
        .map_err(failed)?;
    let x_tick = |place: &f64| x.tick(*place);
    let y_tick = |place: &f64| y.tick(*place);
    let mut mesh = plot.configure_mesh();
    let label_font = label_font(&y.label);
    mesh.x_desc(&x.label)
        .y_desc(&y.label)
        .x_labels(9)
        .y_labels(8)
        .x_label_formatter(&x_tick)
        .y_label_formatter(&y_tick);
    mesh.label_style(FONT)
        .axis_desc_style(label_font)
        .max_light_lines(0)
        .bold_line_style(pen(RGBColor(232, 232, 232), 1));
    mesh.axis_style(pen(BLACK, 1))
        .set_all_tick_mark_size(4 * PIXEL);
    if grid { &mut mesh } else { mesh.disable_mesh() }
        .draw()
        .map_err(failed)?;
    Ok(plot)
}

/// How a series looks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Look {
    Line,
    Thin,
    Dashed,
    Dots,
    /// A line with a dot at each point.
    Beads,
    Crosses,
    Ring,
    /// The area within the points.
    Band,
    /// The area is hatched, which leaves the colours under it to be read.
    Hatched,
}

/// Stands for hatching until the SVG is written.
pub const HATCH: RGBColor = RGBColor(1, 2, 3);

/// Draws a key above the plot, where it hides no data, and returns the area that is left.
pub fn legend<'a>(area: &Area<'a>, entries: &[(&str, Look, RGBColor)]) -> Result<Area<'a>, Error> {
    let (mut x, mut y) = (84, 14);
    for &(label, look, colour) in entries {
        let label = shortened(label, LETTERS_ALONG_AN_AXIS);
        let width = 44 + 7 * label.chars().count() as i32;
        if x > 84 && (x + width) * PIXEL > WIDTH {
            (x, y) = (84, y + 20);
        }
        let at = |right: i32, down: i32| ((x + right) * PIXEL, (y + down) * PIXEL);
        let line = |from: i32, to: i32| {
            area.draw(&PathElement::new([at(from, 0), at(to, 0)], pen(colour, 2)))
        };
        match look {
            Look::Line | Look::Thin | Look::Beads => line(0, 22),
            Look::Dashed => line(0, 8).and_then(|()| line(14, 22)),
            Look::Band | Look::Hatched => {
                area.draw(&Rectangle::new([at(0, -6), at(22, 6)], colour.filled()))
            }
            Look::Dots => area.draw(&Circle::new(at(11, 0), 3 * PIXEL, colour.filled())),
            Look::Crosses => area.draw(&Cross::new(at(11, 0), 4 * PIXEL, pen(colour, 2))),
            Look::Ring => area.draw(&Circle::new(at(11, 0), 6 * PIXEL, pen(colour, 2))),
        }
        .and_then(|()| area.draw(&Text::new(label, at(28, -5), FONT)))
        .map_err(failed)?;
        x += width;
    }
    Ok(area.margin(PIXEL * if entries.is_empty() { 4 } else { y + 6 }, 0, 0, 0))
}
