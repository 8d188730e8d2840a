//! The work that is done for every particle in every turn.
//!
//! A particle has a lag `z` from its bunch's origin, and an energy offset `p` in units of the ring's
//! energy spread. One turn is
//!
//! `p ← keep·p + kick(z) + noise·ξ`,   `z ← z + drift·p`,
//!
//! where the kick is linear within each cell of a grid, and `ξ` is Gaussian. Both are in single
//! precision, whose rounding is far below the noise. The loops are written for the compiler's vectors.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

/// So many particles go through each stage together, which keeps them in the fastest memory.
const BATCH: usize = 512;
const LANES: usize = 8;
/// A float from this value to twice it has its cell in the upper bits of its mantissa, and the place
/// within the cell in the lower ones. That saves converting it.
pub const MOST_CELLS: usize = 2048;
const FRACTION_BITS: u32 = 12;
const MANTISSA: u32 = (1 << 23) - 1;
/// A cell's tally has its number of particles from this bit up, and the sum of their places below.
const COUNT_BIT: u32 = 40;
/// The most particles of one slice, whose places must add up to less than that bit.
pub const SLICE: usize = 1 << 14;
/// Each batch takes its noise from a random place in a table of this length. Drawing every number anew
/// would take longer than all the rest.
const NOISE_TABLE: usize = 1 << 14;

pub struct Noise(Vec<f32>);

impl Noise {
    pub fn new(seed: u64) -> Self {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let drawn: Vec<f64> = (0..NOISE_TABLE)
            .map(|_| random.sample(StandardNormal))
            .collect();
        let normal = standardised(&drawn);
        Self(
            normal
                .iter()
                .chain(&normal[..BATCH])
                .map(|&value| value as f32)
                .collect(),
        )
    }

    fn batch(&self, key: [u64; 3]) -> &[f32] {
        let hash = xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(&key));
        &self.0[hash as usize % NOISE_TABLE..][..BATCH]
    }
}

/// The values, shifted and scaled to a mean of 0 and a variance of 1.
pub fn standardised(values: &[f64]) -> Vec<f64> {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let deviation = (values
        .iter()
        .map(|value| (value - mean).powi(2))
        .sum::<f64>()
        / count)
        .sqrt();
    values
        .iter()
        .map(|value| (value - mean) / deviation)
        .collect()
}

/// Where the cells of a grid lie.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cells {
    per_step: f32,
    offset: f32,
}

impl Cells {
    /// The grid's first node lies at `first` steps from the origin.
    pub fn new(step: f64, first: i64) -> Self {
        Self {
            per_step: step.recip() as f32,
            offset: (MOST_CELLS as i64 - first) as f32,
        }
    }

    #[inline(always)]
    fn place(self, z: f32) -> u32 {
        (z * self.per_step + self.offset).to_bits() & MANTISSA
    }
}

/// The number of particles in a cell, and the sum of their fractions of the way through it.
pub fn untally(tally: u64, cell: usize) -> (f64, f64) {
    let count = tally >> COUNT_BIT;
    let places =
        (tally & ((1 << COUNT_BIT) - 1)).wrapping_sub((count * cell as u64) << FRACTION_BITS);
    (count as f64, places as f64 / f64::from(1 << FRACTION_BITS))
}

/// What one turn does to the particles of one bunch.
#[derive(Clone, Copy)]
pub struct Turn<'a> {
    pub cells: Cells,
    /// The kick in each cell is the first number plus `z` times the second. The length is a power of two.
    pub kicks: &'a [[f32; 2]],
    pub keep: f32,
    pub excitation: f32,
    pub drift: f32,
    pub noise: &'a Noise,
    pub number: u64,
}

/// Some particles of one bunch, and what the last turn found of them.
#[derive(Default)]
pub struct Slice {
    pub lags: Vec<f32>,
    pub energies: Vec<f32>,
    /// Tells its noise from that of all others.
    pub key: u64,
    /// The least and the greatest lag.
    pub extent: [f32; 2],
    /// The sum of the energies after the kick, and of their squares halfway through it.
    pub sums: [f64; 2],
    pub tallies: Vec<u64>,
}

/// Running results, side by side for the processor's vectors.
struct Totals {
    least: [f32; LANES],
    most: [f32; LANES],
    sum: [f32; LANES],
    squares: [f32; LANES],
}

impl Totals {
    #[inline(always)]
    fn step(
        &mut self,
        lane: usize,
        turn: &Turn,
        (z, p): (&mut f32, &mut f32),
        kick: [f32; 2],
        noise: f32,
    ) {
        let new = (turn.keep * *p + turn.excitation * noise) + (kick[0] + kick[1] * *z);
        let both = *p + new;
        *p = new;
        *z += turn.drift * new;
        self.sum[lane] += new;
        self.squares[lane] += both * both;
        self.least[lane] = if self.least[lane] < *z {
            self.least[lane]
        } else {
            *z
        };
        self.most[lane] = if self.most[lane] > *z {
            self.most[lane]
        } else {
            *z
        };
    }
}

impl Slice {
    /// Kicks and drifts every particle.
    #[inline(always)]
    pub fn advance(&mut self, turn: Turn) {
        let mask = turn.kicks.len() - 1;
        let table = &turn.kicks[..=mask];
        let mut totals = Totals {
            least: [f32::MAX; LANES],
            most: [f32::MIN; LANES],
            sum: [0.0; LANES],
            squares: [0.0; LANES],
        };
        let mut cells = [0_u32; BATCH];
        let mut kicks = [[0.0_f32; 2]; BATCH];
        let batches = self
            .lags
            .chunks_mut(BATCH)
            .zip(self.energies.chunks_mut(BATCH));
        for (batch, (lags, energies)) in (0..).zip(batches) {
            let count = lags.len();
            for (cell, &z) in cells.iter_mut().zip(&*lags) {
                *cell = turn.cells.place(z) >> FRACTION_BITS;
            }
            look_up(table, &cells[..count], &mut kicks);
            let noise = turn.noise.batch([self.key, turn.number, batch]);
            let (whole_lags, last_lags) = lags.as_chunks_mut::<LANES>();
            let (whole_energies, last_energies) = energies.as_chunks_mut::<LANES>();
            let inputs = kicks
                .as_chunks::<LANES>()
                .0
                .iter()
                .zip(noise.as_chunks::<LANES>().0);
            for ((lags, energies), (kicks, noise)) in
                whole_lags.iter_mut().zip(whole_energies).zip(inputs)
            {
                let (mut z, mut p) = (*lags, *energies);
                for lane in 0..LANES {
                    totals.step(
                        lane,
                        &turn,
                        (&mut z[lane], &mut p[lane]),
                        kicks[lane],
                        noise[lane],
                    );
                }
                (*lags, *energies) = (z, p);
            }
            for (index, particle) in
                (count - count % LANES..).zip(last_lags.iter_mut().zip(last_energies))
            {
                totals.step(0, &turn, particle, kicks[index], noise[index]);
            }
        }
        self.extent = [
            totals.least.into_iter().fold(f32::MAX, f32::min),
            totals.most.into_iter().fold(f32::MIN, f32::max),
        ];
        let total = |lanes: [f32; LANES]| lanes.into_iter().map(f64::from).sum::<f64>();
        self.sums = [total(totals.sum), 0.25 * total(totals.squares)];
    }

    /// Counts the particles into so many cells, which must be a power of two. The tallies are whole
    /// numbers, so their order does not matter.
    #[inline(always)]
    pub fn deposit(&mut self, cells: Cells, count: usize) {
        self.tallies.clear();
        self.tallies.resize(count, 0);
        let mut places = [0_u32; BATCH];
        for lags in self.lags.chunks(BATCH) {
            for (place, &z) in places.iter_mut().zip(lags) {
                *place = cells.place(z);
            }
            tally(&mut self.tallies, &places[..lags.len()]);
        }
    }

    /// Removes the particles that lie outside these lags, and measures the rest.
    pub fn keep_within(&mut self, [first, last]: [f32; 2]) {
        let mut stays = self.lags.iter().map(|z| (first..=last).contains(z));
        self.energies.retain(|_| stays.next() == Some(true));
        self.lags.retain(|z| (first..=last).contains(z));
        self.extent = self
            .lags
            .iter()
            .fold([f32::MAX, f32::MIN], |[least, most], &z| {
                [least.min(z), most.max(z)]
            });
        self.sums = [1, 2].map(|power| {
            self.energies
                .iter()
                .map(|&p| f64::from(p).powi(power))
                .sum()
        });
    }
}

/// This stays out of line, where the compiler uses plain loads. They are quicker than vector gathers.
#[inline(never)]
fn look_up(table: &[[f32; 2]], cells: &[u32], kicks: &mut [[f32; 2]]) {
    let mask = table.len() - 1;
    let table = &table[..=mask];
    for (kick, &cell) in kicks.iter_mut().zip(cells) {
        *kick = table[cell as usize & mask];
    }
}

#[inline(never)]
fn tally(tallies: &mut [u64], places: &[u32]) {
    let mask = tallies.len() - 1;
    let tallies = &mut tallies[..=mask];
    let mut add = |place: u32| {
        tallies[(place >> FRACTION_BITS) as usize & mask] += u64::from(place) | 1 << COUNT_BIT
    };
    let (whole, rest) = places.as_chunks::<4>();
    whole
        .iter()
        .for_each(|four| four.iter().copied().for_each(&mut add));
    rest.iter().copied().for_each(add);
}
