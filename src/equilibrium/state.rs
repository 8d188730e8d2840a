//! The unknowns of the equations.

use num_complex::Complex64;

use super::model::Model;

#[derive(Clone, Debug, Default)]
pub struct State {
    /// `P`: the field that each bunch finds in each mode, bunch by bunch.
    pub fields: Vec<Complex64>,
    /// The constant in each bunch's log density that makes it integrate to 1.
    pub levels: Vec<f64>,
    /// The field with which each generator cancels the beam's line.
    pub generators: Vec<Complex64>,
    /// Of the held cavities.
    pub detunings: Vec<f64>,
}

impl State {
    /// No field anywhere.
    pub fn empty(model: &Model) -> Self {
        Self {
            fields: vec![Complex64::ZERO; model.bunches * model.modes.len()],
            levels: vec![0.0; model.bunches],
            generators: vec![Complex64::ZERO; model.generators.len()],
            detunings: vec![0.0; model.held.len()],
        }
    }

    pub fn fits(&self, model: &Model) -> bool {
        self.shape()
            == [
                model.bunches * model.modes.len(),
                model.bunches,
                model.generators.len(),
                model.held.len(),
            ]
    }

    pub fn shape(&self) -> [usize; 4] {
        [
            self.fields.len(),
            self.levels.len(),
            self.generators.len(),
            self.detunings.len(),
        ]
    }

    fn parts(&self) -> [&[f64]; 4] {
        [
            bytemuck::cast_slice(&self.fields),
            &self.levels,
            bytemuck::cast_slice(&self.generators),
            &self.detunings,
        ]
    }

    fn parts_mut(&mut self) -> [&mut [f64]; 4] {
        [
            bytemuck::cast_slice_mut(&mut self.fields),
            &mut self.levels,
            bytemuck::cast_slice_mut(&mut self.generators),
            &mut self.detunings,
        ]
    }

    /// The scalar product of the fields.
    pub fn overlap(&self, other: &Self) -> f64 {
        self.fields
            .iter()
            .zip(&other.fields)
            .map(|(mine, theirs)| (mine * theirs.conj()).re)
            .sum()
    }

    /// Becomes `weight × other`, in the memory that it has.
    pub fn assign(&mut self, weight: f64, other: &Self) {
        self.fields.resize(other.fields.len(), Complex64::ZERO);
        self.levels.resize(other.levels.len(), 0.0);
        self.generators
            .resize(other.generators.len(), Complex64::ZERO);
        self.detunings.resize(other.detunings.len(), 0.0);
        for (mine, theirs) in self.parts_mut().into_iter().zip(other.parts()) {
            mine.iter_mut()
                .zip(theirs)
                .for_each(|(mine, theirs)| *mine = weight * theirs);
        }
    }

    /// Adds `weight × other`.
    pub fn add(&mut self, weight: f64, other: &Self) {
        for (mine, theirs) in self
            .parts_mut()
            .into_iter()
            .zip(other.parts())
            .filter(|part| !part.1.is_empty())
        {
            // Wider vectors round alike, so this needs no choice of instruction set from outside.
            pulp::Arch::new().dispatch(
                #[inline(always)]
                || {
                    for (mine, theirs) in mine.iter_mut().zip(theirs) {
                        *mine += weight * theirs;
                    }
                },
            );
        }
    }
}
