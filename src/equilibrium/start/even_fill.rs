//! A quick cold start for fills that are nearly even.
//!
//! An even fill is one bunch to solve, so following its current up costs little. The real fill then
//! starts from that bunch in every bucket, after one Newton step that needs no pass over the mesh.

use std::sync::Arc;

use super::warm_start::Seed;
use super::zero_current::from_zero;
use crate::equilibrium::mesh::limits::widened;
use crate::equilibrium::model::Model;
use crate::equilibrium::newton::iteration::{Aim, Newton};
use crate::equilibrium::newton::source::Source;
use crate::machine::{Fill, Machine};

/// With fewer bunches than this, following the real fill is as quick.
const FEWEST_BUNCHES: usize = 24;
/// A first step that is larger than this means that the gaps change the bunches altogether.
const LARGEST_STEP: f64 = 4.0;
/// An even fill that takes more passes than this is no shortcut.
const MOST_PASSES: usize = 40;

/// The mesh gains one node in so many at each end, since the gaps will move the bunches.
const ROOM_TO_MOVE: usize = 16;

/// Leaves a start for the real fill in `seed`, if the even one gives a useful one.
pub fn from_even_fill(newton: &mut Newton, model: &mut Model, seed: &mut Seed) -> Option<()> {
    let buckets = model.machine.ring.harmonic_number;
    let count = model.machine.fill.buckets().len();
    let spacing = (1..=buckets / count)
        .rev()
        .find(|&spacing| buckets.is_multiple_of(spacing))
        .filter(|_| model.bunches >= FEWEST_BUNCHES)?;
    let machine = Machine {
        fill: Arc::new(Fill::every(spacing, buckets).ok()?),
        ..model.machine.clone()
    };
    let mut even = Model::new(&machine);
    if !even
        .modes
        .iter()
        .map(|mode| mode.cavity)
        .eq(model.modes.iter().map(|mode| mode.cavity))
    {
        return None;
    }
    newton
        .within(MOST_PASSES, |newton| {
            from_zero(newton, &mut even, seed, Aim::Passing)
        })
        .ok()?;
    seed.mesh = widened(model, &seed.mesh, ROOM_TO_MOVE);
    newton.pass(&mut even, &seed.mesh, &mut seed.state).ok()?;
    model.retune(&seed.state.detunings);
    seed.state.repeat_to(model.bunches);
    newton.repeat_bunch(model);
    newton
        .find_step(model, &seed.state, Source::NEWTON)
        .ok()
        .filter(|&size| size < LARGEST_STEP)?;
    newton.take_step(&mut seed.state);
    Some(())
}
