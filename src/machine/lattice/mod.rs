//! The transverse optics and the momentum acceptance round the ring.

mod element;
pub mod survey;

use std::sync::Arc;

use element::Element;
pub use element::Plane;

/// A table fits the ring if a whole number of its lengths is within this fraction of the
/// circumference.
const FIT: f64 = 1e-3;
/// A stretch between two rows is cut into pieces no longer than this fraction of a beta function.
const PIECE: f64 = 0.4;
const MOST_PIECES: f64 = 64.0;
/// Thin elements, and those that only rounding gives a length, have no slope to go by.
const SHORTEST_STRETCH: f64 = 1e-6;
/// The optics are compared with themselves at this many places. It is a prime, so that the places do
/// not fall in step with the cells.
const COMPARED_PLACES: u32 = 251;

/// A row of a table, or a place between two.
#[derive(Clone, Copy, Debug, Default)]
pub struct Twiss {
    pub s: f64,
    /// The optics of the horizontal plane, and of the vertical.
    pub planes: [Plane; 2],
}

/// One period of the ring, as the nodes of a quadrature.
#[derive(Debug)]
pub struct Optics {
    pub length: f64,
    /// The optics at each node, with the fraction of the period's length that it stands for.
    pub nodes: Vec<(Twiss, f64)>,
}

/// The positive and the negative limit at each `s`, both as sizes: linear between the rows, and
/// periodic.
#[derive(Debug)]
pub struct Acceptance {
    pub period: f64,
    pub rows: Vec<(f64, [f64; 2])>,
}

#[derive(Clone, Debug)]
pub enum Limit {
    Constant(f64),
    Table(Arc<Acceptance>),
}

/// What the Touschek lifetime needs besides the bunches.
#[derive(Clone, Debug)]
pub struct Lattice {
    pub optics: Arc<Optics>,
    pub emittances: [f64; 2],
    pub acceptance: Limit,
}

/// How many times a length fits into another, if that is a whole number.
pub fn periods(length: f64, whole: f64) -> Option<f64> {
    Some((whole / length).round()).filter(|count| (count * length - whole).abs() <= FIT * whole)
}

impl Optics {
    /// Interpolates rows that are in order of `s`. It fails with the row after which a beta
    /// function does not stay positive.
    pub fn new(rows: &[Twiss]) -> Result<Self, usize> {
        let length = rows[rows.len() - 1].s - rows[0].s;
        let mut nodes = Vec::new();
        for (row, ends) in rows
            .windows(2)
            .enumerate()
            .filter(|(_, ends)| ends[1].s - ends[0].s > SHORTEST_STRETCH)
        {
            let stretch = ends[1].s - ends[0].s;
            // `β/√(1 + α²)` is the distance over which a beta function changes.
            let scale = ends
                .iter()
                .flat_map(|end| end.planes)
                .map(|plane| plane.beta / plane.alpha.hypot(1.0))
                .fold(f64::MAX, f64::min);
            let pieces = stretch / (PIECE * scale).min(0.5_f64.max(length / 2000.0));
            let inside = if pieces < 0.2 {
                vec![middle(ends)]
            } else {
                gauss_nodes(ends, pieces.ceil().min(MOST_PIECES))
            };
            if !inside
                .iter()
                .flat_map(|node| node.planes)
                .all(|plane| plane.beta > 0.0)
            {
                return Err(row);
            }
            let fraction = stretch / (length * inside.len() as f64);
            nodes.extend(inside.into_iter().map(|node| (node, fraction)));
        }
        Ok(Self { length, nodes })
    }

    /// The mean relative difference between the beta functions at `s` and at `s + shift`. It is zero
    /// if the optics repeat after that distance.
    pub fn change_over(&self, shift: f64) -> f64 {
        let change = |place: u32| {
            let s = self.length * f64::from(place) / f64::from(COMPARED_PLACES);
            let [here, there] = [s, s + shift].map(|s| self.betas_at(s));
            0.5 * ((here[0] / there[0]).ln().abs() + (here[1] / there[1]).ln().abs())
        };
        (0..COMPARED_PLACES).map(change).sum::<f64>() / f64::from(COMPARED_PLACES)
    }

    /// Both beta functions at a distance from the first node, linear between the nodes.
    fn betas_at(&self, distance: f64) -> [f64; 2] {
        let first = self.nodes[0].0;
        let s = first.s + distance.rem_euclid(self.length);
        let next = self.nodes.partition_point(|node| node.0.s <= s).max(1);
        let before = self.nodes[next - 1].0;
        let wrapped = Twiss {
            s: first.s + self.length,
            ..first
        };
        let after = self.nodes.get(next).map_or(wrapped, |node| node.0);
        let fraction = (s - before.s) / (after.s - before.s).max(SHORTEST_STRETCH);
        [0, 1].map(|plane| {
            (1.0 - fraction) * before.planes[plane].beta + fraction * after.planes[plane].beta
        })
    }
}

/// Two nodes of equal weight in each of so many pieces.
fn gauss_nodes(ends: &[Twiss], pieces: f64) -> Vec<Twiss> {
    let length = ends[1].s - ends[0].s;
    let offset = 12_f64.sqrt().recip();
    let elements =
        [0, 1].map(|plane| Element::between(ends[0].planes[plane], ends[1].planes[plane], length));
    let shares = (0..pieces as usize).flat_map(|piece| {
        [0.5 - offset, 0.5 + offset].map(|place| (piece as f64 + place) / pieces)
    });
    let node = |fraction: f64| Twiss {
        s: ends[0].s + fraction * length,
        planes: elements.each_ref().map(|element| element.at(fraction)),
    };
    shares.map(node).collect()
}

fn middle(ends: &[Twiss]) -> Twiss {
    let length = ends[1].s - ends[0].s;
    Twiss {
        s: ends[0].s + 0.5 * length,
        planes: [0, 1].map(|plane| ends[0].planes[plane].halfway_to(ends[1].planes[plane], length)),
    }
}

impl Acceptance {
    pub fn at(&self, s: f64) -> [f64; 2] {
        let first = self.rows[0];
        let s = first.0 + (s - first.0).rem_euclid(self.period);
        let next = self.rows.partition_point(|row| row.0 <= s).max(1);
        let (before, after) = (
            self.rows[next - 1],
            self.rows
                .get(next)
                .copied()
                .unwrap_or((first.0 + self.period, first.1)),
        );
        let fraction = (s - before.0) / (after.0 - before.0).max(1e-12);
        [0, 1].map(|side| before.1[side] + fraction * (after.1[side] - before.1[side]))
    }
}

impl Lattice {
    /// How many periods of the optics pass before the acceptance repeats too.
    pub fn cells(&self) -> usize {
        match &self.acceptance {
            Limit::Constant(_) => 1,
            Limit::Table(table) => (table.period / self.optics.length).round().max(1.0) as usize,
        }
    }

    /// The positive and the negative limit at a node of the optics, in one of those periods.
    pub fn limits(&self, node: &Twiss, cell: usize) -> [f64; 2] {
        match &self.acceptance {
            &Limit::Constant(limit) => [limit; 2],
            Limit::Table(table) => table.at(node.s + cell as f64 * self.optics.length),
        }
    }

    /// The fraction of the ring, and of the two signs, in which a bucket of this height is the lower
    /// limit.
    pub fn fraction_above(&self, bucket: f64) -> f64 {
        let of_cell = |cell: usize| {
            let above = |(node, fraction): &(Twiss, f64)| {
                fraction
                    * self
                        .limits(node, cell)
                        .iter()
                        .filter(|&&limit| limit > bucket)
                        .count() as f64
            };
            self.optics.nodes.iter().map(above).sum::<f64>()
        };
        (0..self.cells()).map(of_cell).sum::<f64>() / (2 * self.cells()) as f64
    }
}
