//! Carries many modes past the bunches, at a cost that grows only as the square of their number.
//!
//! However many modes there are, a bunch meets them through a few moments of its shape. Its response
//! is `χ = Fᵀ R E`, where `R` leads from moments to moments and is small. `E` and `F` are real if each
//! mode's two signals `x` and `x̄` are written as `u ± i v`, which halves the work again.

use std::ops::Range;

use crate::stability::bunch::vlasov::Vlasov;

/// The moments are summed so many at a time, which keeps the processor busy.
pub const TOGETHER: usize = 3;
/// Moments pay once there are more than so many signals for each of them.
const SIGNALS_PER_MOMENT: f64 = 1.3;

/// `E` and `F` of every group, signal by signal, with a value for each moment.
pub struct Moments {
    pub count: usize,
    signals: usize,
    /// The potential of a unit of each `u` and `v`.
    potentials: Vec<f64>,
    /// The `u` and `v` that a unit of each moment leaves.
    fields: Vec<f64>,
}

impl Moments {
    /// There are none if the signals are so few that it is quicker to carry them as they are.
    pub fn of(groups: &[Vlasov], signals: usize) -> Option<Self> {
        let needed = groups
            .iter()
            .map(|group| group.polynomials.moments())
            .max()?;
        let count = needed.next_multiple_of(TOGETHER);
        if count > groups[0].polynomials.degree()
            || SIGNALS_PER_MOMENT * count as f64 >= signals as f64
        {
            return None;
        }
        let mut potentials = Vec::new();
        let mut fields = Vec::new();
        for polynomials in groups.iter().map(|group| &group.polynomials) {
            for signal in (0..signals).step_by(2) {
                let potential = polynomials.potentials.view((1, signal), (count, 1));
                let field = polynomials.fields.view((1, signal), (count, 1));
                potentials.extend(potential.iter().map(|entry| 2.0 * entry.re));
                potentials.extend(potential.iter().map(|entry| -2.0 * entry.im));
                fields.extend(field.iter().map(|entry| entry.re));
                fields.extend(field.iter().map(|entry| entry.im));
            }
        }
        Some(Self {
            count,
            signals,
            potentials,
            fields,
        })
    }

    pub fn potentials(&self, group: usize) -> &[f64] {
        &self.potentials[self.of_group(group)]
    }

    pub fn fields(&self, group: usize) -> &[f64] {
        &self.fields[self.of_group(group)]
    }

    fn of_group(&self, group: usize) -> Range<usize> {
        group * self.signals * self.count..(group + 1) * self.signals * self.count
    }
}
