//! The line between the stable points of a grid and the others.
//!
//! A growth rate may leave the floor anywhere between two points, or pass from one mode to another, and
//! a straight line between their values then misplaces the threshold. So the line lies on the edge
//! between two cells, unless the values around support a better place. The figures and the page's
//! script both take their places from here.

/// The slopes on either side of a crossing must agree with the one across it within this factor.
const LIKE_SLOPES: f64 = 2.0;

/// How a solved point stands to the test of stability.
#[derive(Clone, Copy, Debug)]
pub struct Standing {
    pub passes: bool,
    /// By how much its growth rate or its loop gain lies above the threshold.
    pub excess: f64,
    /// Tells the fastest mode from others. There is none at the floor.
    pub mode: Option<usize>,
}

/// Where the threshold lies between two neighbours.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Crossing {
    OnTheEdge,
    /// At this fraction of the way from the first to the second.
    At(f64),
}

impl Crossing {
    pub fn fraction(self) -> f64 {
        if let Self::At(fraction) = self {
            fraction
        } else {
            0.5
        }
    }
}

/// The crossing between the point at `place` of a line and the next. `at` gives the points of the line
/// that are solved.
pub fn crossing(place: usize, at: impl Fn(usize) -> Option<Standing>) -> Option<Crossing> {
    let (first, second) = at(place)
        .zip(at(place + 1))
        .filter(|(first, second)| first.passes != second.passes)?;
    let slope = |from: Standing, to: Standing| {
        (from.mode.is_some() && from.mode == to.mode).then_some(to.excess - from.excess)
    };
    let Some(across) =
        slope(first, second).filter(|_| (first.excess < 0.0) != (second.excess < 0.0))
    else {
        return Some(Crossing::OnTheEdge);
    };
    let before = place
        .checked_sub(1)
        .and_then(&at)
        .and_then(|before| slope(before, first));
    let after = at(place + 2).and_then(|after| slope(second, after));
    let is_like = |other: f64| (LIKE_SLOPES.recip()..=LIKE_SLOPES).contains(&(other / across));
    let is_smooth = before.or(after).is_some() && before.into_iter().chain(after).all(is_like);
    Some(if is_smooth {
        Crossing::At(-first.excess / across)
    } else {
        Crossing::OnTheEdge
    })
}

/// The pieces of the line through a map, whose cells have their centres at whole numbers. Each square
/// of four centres joins the crossings on its sides: straight if there are two smooth ones, and
/// otherwise through its middle, which is a corner of the cells.
pub fn pieces(
    [width, height]: [usize; 2],
    at: impl Fn(usize, usize) -> Option<Standing>,
) -> Vec<[[f64; 2]; 2]> {
    let inside = |x: usize, y: usize| (x < width && y < height).then(|| at(x, y)).flatten();
    // The side from a centre to its neighbour along one direction. Squares reach beyond the map.
    let side = |x: isize, y: isize, direction: usize| {
        let (column, row) = (usize::try_from(x).ok()?, usize::try_from(y).ok()?);
        let found = match direction {
            0 => crossing(column, |column| inside(column, row))?,
            _ => crossing(row, |row| inside(column, row))?,
        };
        let mut place = [x as f64, y as f64];
        place[direction] += found.fraction();
        Some((place, direction, found != Crossing::OnTheEdge))
    };
    let mut pieces = Vec::new();
    for (x, y) in (-1..height as isize).flat_map(|y| (-1..width as isize).map(move |x| (x, y))) {
        let found: Vec<_> = [
            side(x, y, 0),
            side(x + 1, y, 1),
            side(x, y + 1, 0),
            side(x, y, 1),
        ]
        .into_iter()
        .flatten()
        .collect();
        let mut middle = [x as f64 + 0.5, y as f64 + 0.5];
        match found[..] {
            [(from, _, true), (to, _, true)] => pieces.push([from, to]),
            [(from, direction, _)] => {
                middle[direction] = from[direction];
                pieces.push([from, middle]);
            }
            _ => pieces.extend(found.iter().map(|crossing| [crossing.0, middle])),
        }
    }
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    fn along(rates: &[f64]) -> Option<Crossing> {
        let standing = |&excess: &f64| Standing {
            passes: excess < 0.0,
            excess,
            mode: (excess > -20.0).then_some(1),
        };
        crossing(1, |place| rates.get(place).map(standing))
    }

    #[test]
    fn only_values_on_a_line_place_the_threshold_between_two_points() {
        assert_eq!(along(&[-5.0, -1.0, 3.0, 7.0]), Some(Crossing::At(0.25)));
        assert_eq!(
            along(&[-20.0, -20.0, 300.0, 620.0]),
            Some(Crossing::OnTheEdge)
        );
        assert_eq!(
            along(&[-6.0, -3.0, 300.0, 600.0]),
            Some(Crossing::OnTheEdge)
        );
        assert_eq!(along(&[-6.0, -3.0, -1.0, 600.0]), None);
    }

    #[test]
    fn a_plane_gives_its_own_straight_line() {
        let excess = |x: f64, y: f64| x + 2.0 * y - 6.3;
        let at = |x: usize, y: usize| {
            let excess = excess(x as f64, y as f64);
            Some(Standing {
                passes: excess < 0.0,
                excess,
                mode: Some(0),
            })
        };
        let pieces = pieces([9, 6], at);
        let within: Vec<_> = pieces
            .iter()
            .flatten()
            .filter(|end| end[0] >= 0.0 && end[1] >= 0.0)
            .collect();
        assert!(
            within.len() > 10
                && within
                    .iter()
                    .all(|end| excess(end[0], end[1]).abs() < 1e-12)
        );
    }
}
