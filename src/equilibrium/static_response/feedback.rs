//! The part that RF feedback has in the loop gain's map: the controllers' correction for the change
//! in the fields that the bunches leave.

use num_complex::Complex64;

use super::whole_ring::WholeRing;
use crate::equilibrium::feedback::Correction;
use crate::equilibrium::sheet::{Layout, Sheet};
use crate::numerics::lanes::Row;
use crate::numerics::real::Real;

#[derive(Clone, Debug, Default)]
pub struct Feedback {
    layout: Layout,
    /// The number of real fields at a bunch, which is twice the number of modes.
    width: usize,
    loops: Vec<Loop>,
    /// A complex field for each bunch, in the layout of the lanes and in order of arrival.
    in_lanes: Sheet,
    in_order: Vec<Complex64>,
}

#[derive(Clone, Debug, Default)]
struct Loop {
    mode: usize,
    correction: Correction,
    /// `q A ∂F/∂P`: the field that a bunch leaves in this mode, per part of each field it finds.
    kicks: Sheet,
}

impl Feedback {
    #[inline(always)]
    pub fn build(&mut self, ring: &WholeRing) {
        let model = ring.model;
        let layout = ring.train.layout;
        let width = ring.slopes_width();
        self.layout = layout;
        self.width = width;
        self.loops.resize_with(model.loops.len(), Loop::default);
        for (own, given) in self.loops.iter_mut().zip(&model.loops) {
            own.mode = given.mode;
            own.correction
                .prepare(given.controller, model.machine, layout.count);
            own.kicks.reshape(layout, 2 * width);
            let kick = model.modes[own.mode].pole.amplitude * model.mean_charge();
            for (block, ratios) in ring.train.filled_ratios.iter().enumerate() {
                let slopes = &ring.slopes.block(block)[2 * own.mode * width..];
                let kicks = own.kicks.block_mut(block).as_chunks_mut::<2>().0;
                for (cause, [re, im]) in kicks.iter_mut().enumerate() {
                    for (lane, ratio) in ratios.0.iter().enumerate() {
                        let slope =
                            Complex64::new(slopes[cause].0[lane], slopes[width + cause].0[lane]);
                        let left = kick * slope * ratio;
                        (re.0[lane], im.0[lane]) = (left.re, left.im);
                    }
                }
            }
        }
    }

    /// Adds the loops' answer to a change of the fields.
    #[inline(always)]
    pub fn add<T: Real>(&mut self, input: &[Row<T>], output: &mut [Row<T>]) {
        for own in &mut self.loops {
            self.in_lanes.reshape(self.layout, 2);
            for (block, fields) in input.chunks_exact(self.width).enumerate() {
                let mut left = [Row::default(); 2];
                for (field, kicks) in fields.iter().zip(own.kicks.block(block).as_chunks::<2>().0) {
                    let field = field.cast();
                    left[0].add_product(&kicks[0], &field);
                    left[1].add_product(&kicks[1], &field);
                }
                self.in_lanes.block_mut(block).copy_from_slice(&left);
            }
            self.in_order.clear();
            self.in_order.extend(self.in_lanes.complexes(0));
            own.correction.apply(&mut self.in_order);
            for ((block, lane), added) in self.layout.places().zip(&self.in_order) {
                let rows = &mut output[block * self.width + 2 * own.mode..];
                rows[0].0[lane] = T::of(rows[0].0[lane].wide() + added.re);
                rows[1].0[lane] = T::of(rows[1].0[lane].wide() + added.im);
            }
        }
    }
}
