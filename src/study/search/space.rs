//! Maps a unit box, in which the methods work, to the values of the variables.

use crate::spec::Variable;

/// The exponents that the power-law stage of a free-form search tries.
const EXPONENTS: [f64; 2] = [0.0, 4.0];

#[derive(Clone, Debug)]
pub struct Space<'a> {
    variables: &'a [Variable],
    /// The variable behind each coordinate.
    free: Vec<usize>,
    /// Whether guard profiles follow a power law. Their first charge is then a coordinate, and the
    /// place of their second holds the exponent.
    tapered: bool,
    /// The values of variables that have no coordinate.
    fixed: Vec<f64>,
}

impl<'a> Space<'a> {
    pub fn full(variables: &'a [Variable]) -> Self {
        Self {
            variables,
            free: (0..variables.len()).collect(),
            tapered: false,
            fixed: variables.iter().map(|variable| variable.start).collect(),
        }
    }

    /// The space of power-law tapers. There is one only if the search has a free-form profile.
    pub fn power_law(variables: &'a [Variable]) -> Option<Self> {
        let free: Vec<usize> = (0..variables.len())
            .filter(|&index| variables[index].guard.is_none_or(|(place, _)| place < 2))
            .collect();
        (free.len() < variables.len()).then(|| Self {
            free,
            tapered: true,
            ..Self::full(variables)
        })
    }

    /// The space of the continuous variables, with the whole numbers held at these values.
    pub fn continuous(&self, values: &[f64]) -> Self {
        Self {
            free: self
                .free
                .iter()
                .copied()
                .filter(|&index| !self.variables[index].whole)
                .collect(),
            fixed: values.to_vec(),
            ..self.clone()
        }
    }

    pub fn dimension(&self) -> usize {
        self.free.len()
    }

    fn is_exponent(&self, index: usize) -> bool {
        self.tapered
            && self.variables[index]
                .guard
                .is_some_and(|(place, _)| place == 1)
    }

    /// Each whole number gets an equal fraction of its coordinate.
    fn range(&self, index: usize) -> [f64; 2] {
        let Variable {
            bounds: [low, high],
            whole,
            ..
        } = self.variables[index];
        match (self.is_exponent(index), whole) {
            (true, _) => EXPONENTS,
            (_, true) => [low - 0.5, high + 0.5],
            _ => [low, high],
        }
    }

    pub fn values(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut raw = self.fixed.clone();
        for (&index, &coordinate) in self.free.iter().zip(coordinates) {
            // A method that closes in on a bound should end on it.
            let [low, high] = self.range(index);
            let coordinate = if (1e-9..1.0 - 1e-9).contains(&coordinate) {
                coordinate
            } else {
                coordinate.round().clamp(0.0, 1.0)
            };
            raw[index] = low * (1.0 - coordinate) + high * coordinate;
        }
        let value = |(index, variable): (usize, &Variable)| {
            let value = match variable.guard {
                Some((place @ 1.., _)) if self.tapered => {
                    1.0 + (raw[index - place] - 1.0)
                        * (place as f64 + 1.0).powf(-raw[index - place + 1])
                }
                _ if variable.whole => raw[index].round() + 0.0,
                _ => raw[index],
            };
            value.clamp(variable.bounds[0], variable.bounds[1])
        };
        self.variables.iter().enumerate().map(value).collect()
    }

    /// The coordinates that come nearest to these values.
    pub fn coordinates(&self, values: &[f64]) -> Vec<f64> {
        let coordinate = |&index: &usize| {
            let value = if self.is_exponent(index) {
                ((values[index - 1] - 1.0) / (values[index] - 1.0)).log2()
            } else {
                values[index]
            };
            let [low, high] = self.range(index);
            if value.is_nan() {
                0.25
            } else {
                ((value - low) / (high - low)).clamp(0.0, 1.0)
            }
        };
        self.free.iter().map(coordinate).collect()
    }
}

/// The largest difference between two sets of values, as a fraction of its variable's range.
pub fn distance(variables: &[Variable], a: &[f64], b: &[f64]) -> f64 {
    variables
        .iter()
        .zip(a.iter().zip(b))
        .map(|(variable, (a, b))| (a - b).abs() / (variable.bounds[1] - variable.bounds[0]))
        .fold(0.0, f64::max)
}
