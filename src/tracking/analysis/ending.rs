//! The beam over the last part of a tracking, whenever that ends.

use crate::tracking::Moments;

/// Each period begins at this fraction of its end. The last is then a fifth of the tracking, which by
/// default is one damping time.
const BEGINS_AT: f64 = 0.8;

/// One bunch's means over a period.
#[derive(Clone, Copy, Debug, Default)]
pub struct Means {
    pub moments: Moments,
    /// The rms of its centroid and of its length about their means.
    pub centroid_motion: f64,
    pub length_motion: f64,
}

#[derive(Clone, Default)]
struct Period {
    records: f64,
    /// For each bunch the sums of its moments, and of the squares of its centroid and its length.
    sums: Vec<[f64; 6]>,
}

pub struct Ending {
    /// The turns at which the periods still to come begin, the last first.
    starts: Vec<u64>,
    earlier: Period,
    latest: Period,
    survivals: Vec<f64>,
}

impl Ending {
    pub fn new(turns: u64) -> Self {
        let earlier = |&turn: &u64| (turn > 0).then_some((turn as f64 * BEGINS_AT) as u64);
        Self {
            starts: std::iter::successors(earlier(&turns), earlier).collect(),
            earlier: Period::default(),
            latest: Period::default(),
            survivals: Vec::new(),
        }
    }

    pub fn add(&mut self, turn: u64, bunches: &[Moments]) {
        while self.starts.pop_if(|start| *start <= turn).is_some() {
            if self.latest.records > 0.0 {
                self.earlier = std::mem::take(&mut self.latest);
            }
        }
        self.latest.records += 1.0;
        self.latest.sums.resize(bunches.len(), [0.0; 6]);
        for (sums, own) in self.latest.sums.iter_mut().zip(bunches) {
            let terms = [
                own.centroid,
                own.length,
                own.spread_ratio,
                own.square,
                own.centroid.powi(2),
                own.length.powi(2),
            ];
            sums.iter_mut()
                .zip(terms)
                .for_each(|(sum, term)| *sum += term);
        }
        self.survivals = bunches.iter().map(|own| own.survival).collect();
    }

    /// The means over the last period, or over the one before if an interruption has cut that short.
    pub fn means(&self) -> Vec<Means> {
        let period = if self.latest.records >= 0.5 * self.earlier.records {
            &self.latest
        } else {
            &self.earlier
        };
        let of_bunch = |(sums, &survival): (&[f64; 6], &f64)| {
            let [
                centroid,
                length,
                spread_ratio,
                square,
                centroid_square,
                length_square,
            ] = sums.map(|sum| sum / period.records);
            Means {
                moments: Moments {
                    centroid,
                    length,
                    spread_ratio,
                    square,
                    survival,
                },
                centroid_motion: (centroid_square - centroid * centroid).abs().sqrt(),
                length_motion: (length_square - length * length).abs().sqrt(),
            }
        };
        period
            .sums
            .iter()
            .zip(&self.survivals)
            .map(of_bunch)
            .collect()
    }
}
