//! Numbers for every bunch, laid out so that vector lanes run across bunches.
//!
//! The bunches are cut into stretches, one for each lane, and block `b` has the `b`-th bunch of
//! each. Whatever is handed from bunch to bunch then goes from block to block, in all stretches at
//! once. Places past the last bunch are copies of the first, which pass every field on unchanged.

use num_complex::Complex64;
use pulp::Simd;

use crate::numerics::lanes::{BLOCK, Row};
use crate::numerics::real::Real;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Layout {
    pub count: usize,
    pub blocks: usize,
    pub stretches: usize,
}

impl Layout {
    pub fn of(count: usize) -> Self {
        let blocks = count.div_ceil(BLOCK);
        Self {
            count,
            blocks,
            stretches: count.div_ceil(blocks),
        }
    }

    /// A bunch's block and lane.
    pub fn place(self, bunch: usize) -> (usize, usize) {
        (bunch % self.blocks, bunch / self.blocks)
    }

    /// The block and the lane of every bunch, in order of arrival.
    pub fn places(self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        let mut next = (0, 0);
        (0..self.count).map(move |_| {
            let after = if next.0 + 1 == self.blocks {
                (0, next.1 + 1)
            } else {
                (next.0 + 1, next.1)
            };
            std::mem::replace(&mut next, after)
        })
    }

    /// How many vectors of a row hold bunches. The others have no meaning.
    #[inline(always)]
    pub fn vectors<S: Simd>(self) -> usize {
        self.vectors_of::<S, f64>()
    }

    #[inline(always)]
    pub fn vectors_of<S: Simd, T: Real>(self) -> usize {
        self.stretches
            .div_ceil(T::lanes::<S>())
            .min(BLOCK / T::lanes::<S>())
    }

    /// A row for each block, with `spare` past the last bunch.
    pub fn rows(self, values: impl IntoIterator<Item = f64>, spare: f64, rows: &mut Vec<Row>) {
        rows.clear();
        rows.resize(self.blocks, Row::all(spare));
        for ((block, lane), value) in self.places().zip(values) {
            rows[block].0[lane] = value;
        }
    }
}

/// A table with a fixed number of values for each bunch. A complex number takes two.
#[derive(Clone, Debug, Default)]
pub struct Sheet {
    layout: Layout,
    width: usize,
    rows: Vec<Row>,
}

impl Sheet {
    pub fn zeros(layout: Layout, width: usize) -> Self {
        Self {
            layout,
            width,
            rows: vec![Row::default(); layout.blocks * width],
        }
    }

    pub fn layout(&self) -> Layout {
        self.layout
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// Gives the sheet another shape. Its values are then arbitrary.
    pub fn reshape(&mut self, layout: Layout, width: usize) {
        self.layout = layout;
        self.width = width;
        self.rows.resize(layout.blocks * width, Row::default());
    }

    #[inline(always)]
    pub fn block(&self, block: usize) -> &[Row] {
        &self.rows[block * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn block_mut(&mut self, block: usize) -> &mut [Row] {
        &mut self.rows[block * self.width..][..self.width]
    }

    pub fn values(&self) -> &[f64] {
        bytemuck::cast_slice(&self.rows)
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.rows)
    }

    pub fn at(&self, bunch: usize, part: usize) -> f64 {
        let (block, lane) = self.layout.place(bunch);
        self.block(block)[part].0[lane]
    }

    pub fn complex(&self, bunch: usize, mode: usize) -> Complex64 {
        Complex64::new(self.at(bunch, 2 * mode), self.at(bunch, 2 * mode + 1))
    }

    /// One mode's complex number of every bunch, in order of arrival.
    pub fn complexes(&self, mode: usize) -> impl Iterator<Item = Complex64> {
        self.layout.places().map(move |(block, lane)| {
            let rows = &self.block(block)[2 * mode..];
            Complex64::new(rows[0].0[lane], rows[1].0[lane])
        })
    }

    /// Becomes the bunches of `period`, over and over.
    pub fn repeat(&mut self, period: &Self, layout: Layout) {
        self.reshape(layout, period.width);
        for (row, first) in self.rows.iter_mut().zip(period.block(0).iter().cycle()) {
            *row = Row::all(first.0[0]);
        }
        if period.layout.count > 1 {
            let sources = std::iter::repeat_with(|| period.layout.places()).flatten();
            for ((block, lane), source) in layout.places().zip(sources) {
                for (row, known) in self.block_mut(block).iter_mut().zip(period.block(source.0)) {
                    row.0[lane] = known.0[source.1];
                }
            }
        }
    }

    pub fn repeat_own(&mut self, layout: Layout) {
        let period = std::mem::take(self);
        self.repeat(&period, layout);
    }
}
