//! Extra charge at the ends of a train.

use super::Invalid;

/// The guards at one end of every train. Charges are in units of an inner bunch, outermost first.
#[derive(Clone, Debug, PartialEq)]
pub enum End {
    /// Extras in these shares, which add up to 1, of `excess`: by default half the bunches that the
    /// gap beside them lacks.
    Taper {
        shares: Vec<f64>,
        excess: Option<f64>,
    },
    /// The charge of each guard bunch is given outright.
    Profile(Vec<f64>),
}

impl End {
    /// The `j`-th of `count` bunches gets an extra in proportion to `j^(−exponent)`.
    pub fn power_law(count: usize, exponent: f64, excess: Option<f64>) -> Self {
        // Dividing by the largest term first keeps any exponent from overflowing.
        let largest = if exponent < 0.0 { count as f64 } else { 1.0 };
        let mut shares: Vec<f64> = (1..=count)
            .map(|j| (j as f64 / largest).powf(-exponent))
            .collect();
        let total: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|fraction| *fraction /= total);
        Self::Taper { shares, excess }
    }

    /// The charge of each guard less that of an inner bunch, beside a gap of so many bunches.
    pub fn extras(&self, gap: f64) -> impl ExactSizeIterator<Item = f64> {
        let (values, scale, offset) = match self {
            Self::Taper { shares, excess } => (shares, excess.unwrap_or(gap / 2.0), 0.0),
            Self::Profile(charges) => (charges, 1.0, -1.0),
        };
        values.iter().map(move |value| value * scale + offset)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Guards {
    pub head: End,
    pub tail: End,
}

impl Default for Guards {
    fn default() -> Self {
        Self {
            head: End::Profile(Vec::new()),
            tail: End::Profile(Vec::new()),
        }
    }
}

impl Guards {
    /// The most by which a bunch of a train differs from what the stronger of the two ends alone would make it.
    pub fn overlap(&self, length: usize, [gap_before, gap_after]: [f64; 2]) -> f64 {
        let head: Vec<f64> = self.head.extras(gap_before).take(length).collect();
        let from_the_tail = (0..length).rev().zip(self.tail.extras(gap_after));
        let both = from_the_tail
            .filter_map(|(bunch, extra)| Some(extra.abs().min(head.get(bunch)?.abs())));
        both.fold(0.0, f64::max)
    }

    /// Adds the extras to a train that lies between gaps of so many bunches.
    pub fn apply(
        &self,
        train: &mut [f64],
        [gap_before, gap_after]: [f64; 2],
    ) -> Result<(), Invalid> {
        let (head, tail) = (self.head.extras(gap_before), self.tail.extras(gap_after));
        let count = head.len().max(tail.len());
        if count > train.len() {
            return Err(Invalid::new(
                "",
                format!(
                    "a count of {count} guards does not fit in a train of {}; use fewer guards \
                     or longer trains",
                    train.len()
                ),
            ));
        }
        train
            .iter_mut()
            .zip(head)
            .for_each(|(charge, extra)| *charge += extra);
        train
            .iter_mut()
            .rev()
            .zip(tail)
            .for_each(|(charge, extra)| *charge += extra);
        // A guard that is meant to be empty may be left with a rounding error.
        train
            .iter_mut()
            .filter(|charge| charge.abs() < 1e-12)
            .for_each(|charge| *charge = 0.0);
        match train.iter().find(|&&charge| charge < 0.0) {
            Some(charge) => Err(Invalid::new(
                "",
                format!(
                    "a guard would have a negative charge, {charge:.4}; raise the excess or \
                     the profile, or spread it over more guards"
                ),
            )),
            None => Ok(()),
        }
    }
}
