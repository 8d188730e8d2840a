//! Which buckets hold charge, and how much.

use super::guards::Guards;
use super::{Invalid, not_negative};

/// The filled buckets of a ring, in order of arrival. A fill only shares out the current.
#[derive(Clone, Debug, PartialEq)]
pub struct Fill {
    buckets: Vec<usize>,
    charge_ratios: Vec<f64>,
    spacings: Vec<usize>,
    period: usize,
    heaviest: f64,
}

/// Trains from bucket 0 on, each followed by its gap.
pub struct Trains {
    /// The number of bunches in each train.
    pub lengths: Vec<usize>,
    /// The number of empty buckets after each train.
    pub gaps: Vec<usize>,
    /// The buckets that each bunch takes.
    pub spacing: usize,
}

impl Trains {
    /// How many bunches would fit in the gaps before and after a train.
    pub fn missing(&self, train: usize) -> [f64; 2] {
        let count = self.gaps.len();
        [(train + count - 1) % count, train].map(|gap| self.gaps[gap] as f64 / self.spacing as f64)
    }
}

impl Fill {
    /// Makes the fill from the relative charge of every bucket.
    pub fn from_charges(charges: &[f64], harmonic_number: usize) -> Result<Self, Invalid> {
        if charges.len() != harmonic_number {
            let cause = format!(
                "there are {} charges, but the harmonic number is {harmonic_number}; give one \
                 for each bucket, 0 for an empty one",
                charges.len()
            );
            return Err(Invalid::new("charges", cause));
        }
        for (bucket, &charge) in charges.iter().enumerate() {
            not_negative("", charge).map_err(|fault| fault.within(&format!("charges.{bucket}")))?;
        }
        let buckets: Vec<usize> = (0..harmonic_number)
            .filter(|&bucket| charges[bucket] > 0.0)
            .collect();
        let count = buckets.len();
        if count == 0 {
            return Err(Invalid::new(
                "charges",
                "every bucket is empty; give at least one charge above zero",
            ));
        }
        let mean = charges.iter().sum::<f64>() / count as f64;
        let next = buckets
            .iter()
            .copied()
            .skip(1)
            .chain([buckets[0] + harmonic_number]);
        let spacings: Vec<usize> = next
            .zip(&buckets)
            .map(|(next, bucket)| next - bucket)
            .collect();
        let charge_ratios: Vec<f64> = buckets
            .iter()
            .map(|&bucket| charges[bucket] / mean)
            .collect();
        let repeats = |&shift: &usize| {
            count.is_multiple_of(shift)
                && spacings[shift..] == spacings[..count - shift]
                && charge_ratios[shift..] == charge_ratios[..count - shift]
        };
        let period = (1..=count / 2).find(repeats).unwrap_or(count);
        let heaviest = charge_ratios.iter().copied().fold(0.0, f64::max);
        Ok(Self {
            buckets,
            charge_ratios,
            spacings,
            period,
            heaviest,
        })
    }

    /// Equal bunches in every `spacing`-th bucket.
    pub fn every(spacing: usize, harmonic_number: usize) -> Result<Self, Invalid> {
        if !harmonic_number.is_multiple_of(spacing) {
            let cause = format!(
                "{spacing} does not divide the harmonic number {harmonic_number}, so the fill \
                 does not add up; choose a divisor, or list `charges`"
            );
            return Err(Invalid::new("every", cause));
        }
        let charges: Vec<f64> = (0..harmonic_number)
            .map(|bucket| f64::from(bucket % spacing == 0))
            .collect();
        Self::from_charges(&charges, harmonic_number)
    }

    pub fn trains(
        trains: &Trains,
        guards: &Guards,
        harmonic_number: usize,
    ) -> Result<Self, Invalid> {
        let Trains {
            lengths,
            gaps,
            spacing,
        } = trains;
        let (filled, empty): (usize, usize) =
            (spacing * lengths.iter().sum::<usize>(), gaps.iter().sum());
        if filled + empty != harmonic_number {
            let cause = format!(
                "the trains ({filled} buckets) and gaps ({empty}) add up to {}, not to the \
                 harmonic number {harmonic_number}; change a length or a gap, or give only the \
                 number of trains",
                filled + empty
            );
            return Err(Invalid::new("trains", cause));
        }
        let mut charges = Vec::with_capacity(harmonic_number);
        for (train, (&length, &after)) in lengths.iter().zip(gaps).enumerate() {
            let start = charges.len();
            let mut bunches = vec![1.0; length];
            guards
                .apply(&mut bunches, trains.missing(train))
                .map_err(|fault| fault.within("guards"))?;
            charges.resize(start + spacing * length + after, 0.0);
            charges[start..]
                .iter_mut()
                .step_by(*spacing)
                .zip(bunches)
                .for_each(|(charge, bunch)| *charge = bunch);
        }
        Self::from_charges(&charges, harmonic_number)
    }

    pub fn buckets(&self) -> &[usize] {
        &self.buckets
    }

    /// `ξ`: each bunch's charge over the mean of the filled buckets.
    pub fn charge_ratios(&self) -> &[f64] {
        &self.charge_ratios
    }

    /// The greatest charge ratio.
    pub fn heaviest(&self) -> f64 {
        self.heaviest
    }

    /// Buckets from each bunch to the next.
    pub fn spacings(&self) -> &[usize] {
        &self.spacings
    }

    /// The number of bunches after which the fill repeats.
    pub fn period(&self) -> usize {
        self.period
    }
}

/// Shares the buckets that the gaps leave among one train for each gap, as equally as can be, with
/// the trains of the rarer length far apart.
pub fn equal_trains(
    gaps: &[usize],
    spacing: usize,
    harmonic_number: usize,
) -> Result<Vec<usize>, Invalid> {
    let count = gaps.len();
    let free = harmonic_number.saturating_sub(gaps.iter().sum());
    if !free.is_multiple_of(spacing) {
        let cause = format!(
            "the gaps leave {free} buckets, which bunches of {spacing} buckets each do not add up \
             to; change a gap"
        );
        return Err(Invalid::new("spacing", cause));
    }
    let filled = free / spacing;
    if filled < count {
        let cause = format!(
            "{count} trains and their gaps do not fit in the harmonic number \
             {harmonic_number}; use fewer trains or shorter gaps"
        );
        return Err(Invalid::new("trains", cause));
    }
    let short = filled / count;
    let longer = filled % count;
    let (usual, odd, odd_count) = if 2 * longer > count {
        (short + 1, short, count - longer)
    } else {
        (short, short + 1, longer)
    };
    let mut lengths = vec![usual; count];
    for index in 0..odd_count {
        lengths[index * count / odd_count] = odd;
    }
    Ok(lengths)
}
