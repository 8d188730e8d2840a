//! The work that is done for every particle in every turn.
//!
//! A particle has a lag `z` from its bunch's origin, and an energy offset `p` in units of the ring's
//! energy spread. One turn is
//!
//! `p ← keep·p + kick(z) + noise·ξ`,   `z ← z + drift·p`,
//!
//! where the kick is linear within each cell of a grid, and `ξ` is Gaussian. Both are in single
//! precision, whose rounding is far below the noise.

use pulp::{Simd, WithSimd};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

use crate::numerics::lanes::Lanes;

/// So many particles go through each stage together, which keeps them in the fastest memory.
const BATCH: usize = 512;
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
    // Signed numbers convert in one step.
    (
        count as i64 as f64,
        places as i64 as f64 / f64::from(1 << FRACTION_BITS),
    )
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

/// The kick and the drift of every particle of a slice.
pub struct Advance<'a>(pub &'a mut Slice, pub Turn<'a>);

/// The count of a slice's particles into so many cells, which must be a power of two. The tallies are
/// whole numbers, so their order does not matter.
pub struct Deposit<'a>(pub &'a mut Slice, pub Cells, pub usize);

/// What the particles in each vector lane add up to.
struct Totals<S: Simd> {
    least: Lanes<S, f32>,
    most: Lanes<S, f32>,
    sum: Lanes<S, f32>,
    squares: Lanes<S, f32>,
}

impl<S: Simd> Totals<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let [least, most, sum, squares] =
            [f32::MAX, f32::MIN, 0.0, 0.0].map(|value| Lanes::splat(simd, value));
        Self {
            least,
            most,
            sum,
            squares,
        }
    }

    /// Moves as many of the particles as fill whole vectors, and returns that number.
    #[inline(always)]
    fn advance(
        &mut self,
        turn: &Turn,
        lags: &mut [f32],
        energies: &mut [f32],
        kicks: &[f32],
        noise: &[f32],
    ) -> usize {
        let simd = self.sum.0;
        let particles = S::as_mut_simd_f32s(lags)
            .0
            .iter_mut()
            .zip(S::as_mut_simd_f32s(energies).0);
        let inputs = S::as_simd_f32s(kicks)
            .0
            .iter()
            .zip(S::as_simd_f32s(noise).0);
        for ((z, p), (&kick, &noise)) in particles.zip(inputs) {
            let old = Lanes::<S, f32>(simd, *p);
            let new = Lanes::<S, f32>(simd, kick)
                .plus_scaled(Lanes(simd, noise), turn.excitation)
                .plus_scaled(old, turn.keep);
            let lag = Lanes::<S, f32>(simd, *z).plus_scaled(new, turn.drift);
            (*z, *p) = (lag.1, new.1);
            self.sum += new;
            self.squares = self.squares.plus(old + new, old + new);
            self.least = self.least.min(lag);
            self.most = self.most.max(lag);
        }
        lags.len() - lags.len() % S::F32_LANES
    }

    /// The least lag with its sign turned, the greatest, and the two sums.
    #[inline(always)]
    fn joined(&self) -> [f64; 4] {
        [
            (self.least * -1.0).largest(),
            self.most.largest(),
            self.sum.sum(),
            self.squares.sum(),
        ]
    }
}

impl WithSimd for Advance<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(slice, turn) = self;
        let mut totals = Totals::new(simd);
        let mut of_rest = Totals::new(pulp::Scalar::new());
        let mut cells = [0_u32; BATCH];
        let mut lines = [[0.0_f32; 2]; BATCH];
        let mut kicks = [0.0_f32; BATCH];
        let batches = slice
            .lags
            .chunks_mut(BATCH)
            .zip(slice.energies.chunks_mut(BATCH));
        for (batch, (lags, energies)) in (0..).zip(batches) {
            for (cell, &z) in cells.iter_mut().zip(&*lags) {
                *cell = turn.cells.place(z) >> FRACTION_BITS;
            }
            prefetch(energies.as_ptr());
            prefetch(lags.as_ptr().wrapping_add(BATCH));
            look_up(turn.kicks, &cells[..lags.len()], &mut lines);
            for ((kick, line), &z) in kicks.iter_mut().zip(&lines).zip(&*lags) {
                *kick = line[0] + line[1] * z;
            }
            let noise = turn.noise.batch([slice.key, turn.number, batch]);
            let done = totals.advance(&turn, lags, energies, &kicks, noise);
            of_rest.advance(
                &turn,
                &mut lags[done..],
                &mut energies[done..],
                &kicks[done..],
                &noise[done..],
            );
        }
        let (most, rest) = (totals.joined(), of_rest.joined());
        slice.extent = [-most[0].max(rest[0]) as f32, most[1].max(rest[1]) as f32];
        slice.sums = [most[2] + rest[2], 0.25 * (most[3] + rest[3])];
    }
}

impl WithSimd for Deposit<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self(slice, cells, count) = self;
        slice.tallies.clear();
        slice.tallies.resize(count, 0);
        let mut places = [0_u32; BATCH];
        for lags in slice.lags.chunks(BATCH) {
            for (place, &z) in places.iter_mut().zip(lags) {
                *place = cells.place(z);
            }
            tally(&mut slice.tallies, &places[..lags.len()]);
        }
    }
}

impl Slice {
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

/// Asks for a batch of values from memory, which then arrive while the kicks are looked up.
#[inline(always)]
fn prefetch(_first: *const f32) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..BATCH).step_by(16) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: a prefetch is a hint that reads nothing, so any address will do.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(_first.wrapping_add(offset).cast()) };
    }
}

/// This stays out of line, where the compiler uses plain loads. They are quicker than vector gathers.
#[inline(never)]
fn look_up(table: &[[f32; 2]], cells: &[u32], kicks: &mut [[f32; 2]]) {
    let mask = table.len() - 1;
    let table = &table[..=mask];
    let (whole, rest) = cells.as_chunks::<4>();
    for (kicks, cells) in kicks.as_chunks_mut::<4>().0.iter_mut().zip(whole) {
        for (kick, &cell) in kicks.iter_mut().zip(cells) {
            *kick = table[cell as usize & mask];
        }
    }
    for (kick, &cell) in kicks[4 * whole.len()..].iter_mut().zip(rest) {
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
