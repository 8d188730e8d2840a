//! Figures of curves and points.

use plotters::prelude::*;

use super::Figure;
use super::scale::{self, Look, PIXEL, Scale, failed};
use crate::Error;

/// A longer series is thinned to this many points, which keeps the page small.
pub const MOST_POINTS: usize = 1200;

pub struct Series {
    /// The series' name in the key. A series with an empty name is left out of the key.
    pub label: String,
    pub look: Look,
    pub colour: RGBColor,
    /// A NaN breaks a line. An infinity stands for the edge of the plot.
    pub points: Vec<(f64, f64)>,
}

impl Series {
    pub fn new(
        label: impl Into<String>,
        look: Look,
        colour: RGBColor,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let mut points: Vec<_> = points.into_iter().collect();
        if points.len() > MOST_POINTS {
            // Each stretch keeps its lowest and its highest point.
            let extremes = |stretch: &[(f64, f64)]| {
                let finite = || stretch.iter().copied().filter(|point| !point.1.is_nan());
                let [low, high] = [
                    finite().min_by(|a, b| a.1.total_cmp(&b.1)),
                    finite().max_by(|a, b| a.1.total_cmp(&b.1)),
                ]
                .map(|point| point.unwrap_or(stretch[0]));
                if low.0 <= high.0 {
                    [low, high]
                } else {
                    [high, low]
                }
            };
            points = points
                .chunks(points.len().div_ceil(MOST_POINTS / 2))
                .flat_map(extremes)
                .collect();
        }
        Self {
            label: label.into(),
            look,
            colour,
            points,
        }
    }

    /// Dashed lines from the bottom to the top, at these places.
    pub fn uprights(label: impl Into<String>, places: impl IntoIterator<Item = f64>) -> Self {
        Self::new(
            label,
            Look::Dashed,
            BLACK,
            places
                .into_iter()
                .take(40)
                .flat_map(|x| [(x, f64::NEG_INFINITY), (x, f64::INFINITY), (x, f64::NAN)]),
        )
    }
}

pub fn figure(
    name: String,
    caption: String,
    [x, y]: [&Scale; 2],
    mut series: Vec<Series>,
) -> Result<Figure, Error> {
    series.retain(|series| series.points.iter().any(|point| !point.1.is_nan()));
    let points = || series.iter().flat_map(|series| &series.points);
    let (x, y) = (
        x.fit(points().map(|point| point.0), 0.02),
        y.fit(points().map(|point| point.1), 0.06),
    );
    let svg = scale::svg(|area| {
        let keys: Vec<_> = series
            .iter()
            .filter(|series| !series.label.is_empty())
            .map(|series| (series.label.as_str(), series.look, series.colour))
            .collect();
        let area = scale::legend(area, &keys)?;
        let mut plot = scale::axes(&area, &x, &y, true)?;
        let place = |point: &(f64, f64)| {
            (
                x.place(point.0).clamp(x.range.start, x.range.end),
                y.place(point.1).clamp(y.range.start, y.range.end),
            )
        };
        series.iter().try_for_each(|series| {
            draw(
                &mut plot,
                series.look,
                series.colour,
                &series.points.iter().map(place).collect::<Vec<_>>(),
            )
        })
    })?;
    Ok(Figure { name, caption, svg })
}

pub fn draw(
    plot: &mut scale::Plot,
    look: Look,
    colour: RGBColor,
    points: &[(f64, f64)],
) -> Result<(), Error> {
    let pen = scale::pen(colour, if look == Look::Thin { 1 } else { 2 });
    for stretch in points
        .split(|point| point.0.is_nan() || point.1.is_nan())
        .filter(|stretch| !stretch.is_empty())
    {
        let each = || stretch.iter().copied();
        let dots = |radius: i32| {
            each().map(move |point| Circle::new(point, radius * PIXEL, colour.filled()))
        };
        match look {
            Look::Line | Look::Thin | Look::Beads if stretch.len() > 1 => {
                plot.draw_series(LineSeries::new(each(), pen))
            }
            Look::Band => plot.draw_series([Polygon::new(stretch, colour.mix(0.35))]),
            Look::Dashed => {
                plot.draw_series(DashedLineSeries::new(each(), 7 * PIXEL, 5 * PIXEL, pen))
            }
            Look::Crosses => {
                plot.draw_series(each().map(|point| Cross::new(point, 4 * PIXEL, pen)))
            }
            Look::Ring => plot.draw_series(each().flat_map(|point| {
                [scale::pen(WHITE, 5), pen].map(|pen| Circle::new(point, 7 * PIXEL, pen))
            })),
            _ => plot.draw_series(dots(if points.len() > 100 { 2 } else { 3 })),
        }
        .map_err(failed)?;
        if look == Look::Beads && points.len() <= 60 {
            plot.draw_series(dots(3)).map_err(failed)?;
        }
    }
    Ok(())
}
