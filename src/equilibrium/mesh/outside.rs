//! The log density beyond one end of the mesh, where it follows from the fields before or after the
//! bunch.

use std::borrow::Cow;

use num_complex::Complex64;

use crate::equilibrium::kernel::bunches::Bunches;
use crate::equilibrium::model::Model;
use crate::equilibrium::sheet::Sheet;
use crate::equilibrium::state::State;
use crate::numerics::mesh::Mesh;

/// Even steps outwards at the head end (`side` 0) or the tail end (1). Logs count from that end.
pub struct Walk<'a> {
    /// The part of the log density that all bunches share.
    pub common: Vec<f64>,
    /// The rest, per unit of field: mode by mode, then step by step.
    pub waves: Vec<Complex64>,
    pub fields: Cow<'a, Sheet>,
    /// The mesh's node at this end.
    pub node: usize,
}

/// The distance from one end of the mesh to a point some buckets beyond the edge of the main
/// voltage's bucket.
pub fn distance(model: &Model, mesh: &Mesh, side: usize, beyond: f64) -> f64 {
    let ring = &model.machine.ring;
    ([-1.0, 1.0][side] * (ring.bucket()[side] - mesh.window()[side]) + beyond * ring.wavelength())
        .max(0.0)
}

impl<'a> Walk<'a> {
    /// Prepares a walk outwards, which takes `steps[0]` steps to the end of the mesh and `steps[1]`
    /// in all.
    #[inline(always)]
    pub fn new(
        model: &Model,
        state: &'a State,
        bunches: &Bunches,
        side: usize,
        stride: f64,
        [lead, nodes]: [usize; 2],
    ) -> Self {
        let edge = bunches.mesh.window()[side];
        let step = [-stride, stride][side];
        let walk = Mesh {
            start: edge - lead as f64 * step,
            step,
            nodes,
        };
        let mut common = Vec::new();
        model.common_potential(&walk, &state.generators, &mut common);
        let at_edge = common[lead];
        common.iter_mut().for_each(|log| *log -= at_edge);
        let mut waves = Vec::with_capacity(model.modes.len() * nodes);
        let mut fields = Cow::Borrowed(&state.fields);
        for (index, mode) in model.modes.iter().enumerate() {
            let scale = model.response / mode.pole.kappa;
            waves.extend(walk.waves(-mode.pole.kappa));
            let own = index * nodes..;
            let at_edge = waves[index * nodes + lead];
            waves[own]
                .iter_mut()
                .for_each(|wave| *wave = scale * (*wave - at_edge));
            if side == 1 {
                let kick = mode.pole.amplitude * model.mean_charge();
                add_own(fields.to_mut(), bunches, index, kick);
            }
        }
        Self {
            common,
            waves,
            fields,
            node: side * (bunches.mesh.nodes - 1),
        }
    }
}

/// Adds what each bunch leaves in one mode.
#[inline(always)]
fn add_own(fields: &mut Sheet, bunches: &Bunches, mode: usize, kick: Complex64) {
    for (block, ratios) in bunches.train.ratios.iter().enumerate() {
        let [re, im] = &mut fields.block_mut(block).as_chunks_mut::<2>().0[mode];
        let forms = &bunches.forms.block(block).as_chunks::<2>().0[mode];
        for (lane, ratio) in ratios.0.iter().enumerate() {
            let left = kick * Complex64::new(forms[0].0[lane], forms[1].0[lane]) * ratio;
            re.0[lane] += left.re;
            im.0[lane] += left.im;
        }
    }
}
