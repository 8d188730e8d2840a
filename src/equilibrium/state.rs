//! The unknowns of the equations.

use num_complex::Complex64;

use super::model::Model;
use super::sheet::{Layout, Sheet};

#[derive(Clone, Debug, Default)]
pub struct State {
    /// `P`: the field that each bunch finds in each mode, with what RF feedback adds to it.
    pub fields: Sheet,
    /// The constant in each bunch's log density that makes it integrate to 1.
    pub levels: Sheet,
    /// `ln(σδ²/σδ0²)` of each bunch. Without intrabeam scattering the sheet has no width.
    pub heatings: Sheet,
    /// The field with which each generator cancels the beam's line.
    pub generators: Vec<Complex64>,
    /// The detuning of each cavity that is tuned to a voltage.
    pub detunings: Vec<f64>,
}

impl State {
    /// The state with no field in any cavity.
    pub fn empty(model: &Model) -> Self {
        let layout = Layout::of(model.bunches);
        Self {
            fields: Sheet::zeros(layout, 2 * model.modes.len()),
            levels: Sheet::zeros(layout, 1),
            heatings: Sheet::zeros(layout, model.scattering.is_some().into()),
            generators: vec![Complex64::ZERO; model.generators.len()],
            detunings: vec![0.0; model.regulated.len()],
        }
    }

    pub fn fits(&self, model: &Model) -> bool {
        self.shape()
            == [
                model.bunches,
                model.modes.len(),
                model.generators.len(),
                model.regulated.len(),
                model.scattering.is_some().into(),
            ]
    }

    /// The numbers of bunches, modes, generators and regulated cavities, and of heatings for each bunch.
    pub fn shape(&self) -> [usize; 5] {
        [
            self.levels.layout().count,
            self.fields.width() / 2,
            self.generators.len(),
            self.detunings.len(),
            self.heatings.width(),
        ]
    }

    /// Repeats its bunches until there are so many.
    pub fn repeat_to(&mut self, bunches: usize) {
        self.fields.repeat_own(Layout::of(bunches));
        self.levels.repeat_own(Layout::of(bunches));
        self.heatings.repeat_own(Layout::of(bunches));
    }

    fn parts(&self) -> [&[f64]; 5] {
        [
            self.fields.values(),
            self.levels.values(),
            self.heatings.values(),
            bytemuck::cast_slice(&self.generators),
            &self.detunings,
        ]
    }

    fn parts_mut(&mut self) -> [&mut [f64]; 5] {
        [
            self.fields.values_mut(),
            self.levels.values_mut(),
            self.heatings.values_mut(),
            bytemuck::cast_slice_mut(&mut self.generators),
            &mut self.detunings,
        ]
    }

    /// The scalar product of the fields.
    pub fn overlap(&self, other: &Self) -> f64 {
        let of_bunch = |(block, lane): (usize, usize)| {
            let rows = self
                .fields
                .block(block)
                .iter()
                .zip(other.fields.block(block));
            rows.map(|(mine, theirs)| mine.0[lane] * theirs.0[lane])
                .sum::<f64>()
        };
        self.fields.layout().places().map(of_bunch).sum()
    }

    fn reshape_like(&mut self, other: &Self) {
        self.fields
            .reshape(other.fields.layout(), other.fields.width());
        self.levels.reshape(other.levels.layout(), 1);
        self.heatings
            .reshape(other.levels.layout(), other.heatings.width());
        self.generators
            .resize(other.generators.len(), Complex64::ZERO);
        self.detunings.resize(other.detunings.len(), 0.0);
    }

    /// Becomes zero in the shape of another, in the memory that it has.
    pub fn clear_like(&mut self, other: &Self) {
        self.reshape_like(other);
        self.parts_mut().into_iter().for_each(|part| part.fill(0.0));
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.reshape_like(other);
        for (mine, theirs) in self.parts_mut().into_iter().zip(other.parts()) {
            mine.copy_from_slice(theirs);
        }
    }

    /// Adds `weight × other`.
    pub fn add(&mut self, weight: f64, other: &Self) {
        // Wider vectors round alike, so this needs no choice of instruction set from outside.
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (mine, theirs) in self.parts_mut().into_iter().zip(other.parts()) {
                    for (mine, theirs) in mine.iter_mut().zip(theirs) {
                        *mine += weight * theirs;
                    }
                }
            },
        );
    }
}
