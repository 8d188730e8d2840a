//! Tells from an impedance whether its wake runs ahead of the source, as it does if the imaginary
//! part has the wrong sign.
//!
//! The wake of a Gaussian source of duration `σ` is `W(t) ∝ ∫ Re[Z e^(iωt)] e^(−ω²σ²/2) dω`. A causal
//! impedance leaves none of it well ahead of the source. A pure resistance or inductance has no wake
//! there on either side, so its sign cannot be told.

use num_complex::Complex64;

/// The source is so long that `ωσ` is this at the highest frequency used. Its spectrum has fallen to
/// 4e-6 there, and so has its density at this many `σ` from its centre.
const REACH: f64 = 5.0;
/// The integral has this many nodes, so the wake repeats only after 640 `σ`.
const NODES: u32 = 512;
/// The wake is sampled at this many times, half a `σ` apart.
const TIMES: u32 = 40;
/// Each further source is this many times longer, for as long as its spectrum spans `FEWEST_ROWS`.
const WIDENING: f64 = 4.0;
const MOST_SOURCES: i32 = 8;
const FEWEST_ROWS: usize = 24;
/// The wake ahead must have this many times the power of that behind, and an rms above this fraction
/// of the largest that the impedance could give. Noise and coarse rows add to both sides alike.
const DOMINANT: f64 = 10.0;
const NOTICEABLE: f64 = 1e-3;
/// The impedance of coherent radiation still rises at the table's end: it is above this fraction of its
/// peak there.
const STILL_RISING: f64 = 0.8;

type Rows<'a> = &'a [(f64, Complex64)];

/// `rows` have rising frequencies from zero, and an inductance has a positive imaginary part.
pub fn runs_ahead(rows: Rows) -> bool {
    let (end, last) = rows[rows.len() - 1];
    let peak = rows.iter().map(|row| row.1.norm()).fold(0.0, f64::max);
    // Coherent radiation does overtake its source. Its impedance goes as `(√3 + i) ω^(1/3)`.
    let is_radiation = last.im > 0.0 && last.re > last.im && last.norm() > STILL_RISING * peak;
    let tops = (0..MOST_SOURCES).map(|source| end / WIDENING.powi(source));
    let mut resolved =
        tops.take_while(|&top| rows.partition_point(|row| row.0 <= top) >= FEWEST_ROWS);
    !is_radiation && resolved.any(|top| is_ahead_below(rows, top))
}

fn is_ahead_below(rows: Rows, top: f64) -> bool {
    let weighted = |node: u32| {
        let fraction = (f64::from(node) + 0.5) / f64::from(NODES);
        let phase = REACH * fraction;
        (
            phase,
            at(rows, fraction * top) * (-0.5 * phase * phase).exp(),
        )
    };
    let spectrum: Vec<(f64, Complex64)> = (0..NODES).map(weighted).collect();
    let wake = |time: f64| {
        spectrum
            .iter()
            .map(|(phase, part)| (part * Complex64::cis(phase * time)).re)
            .sum::<f64>()
    };
    let [ahead, behind] = [-1.0, 1.0].map(|side| {
        let times = (0..TIMES).map(|index| side * (REACH + 0.5 * f64::from(index)));
        times.map(|time| wake(time).powi(2)).sum::<f64>() / f64::from(TIMES)
    });
    let largest: f64 = spectrum.iter().map(|node| node.1.norm()).sum();
    ahead > DOMINANT * behind && ahead.sqrt() > NOTICEABLE * largest
}

/// The impedance at a frequency within the table.
fn at(rows: Rows, frequency: f64) -> Complex64 {
    let next = rows
        .partition_point(|row| row.0 <= frequency)
        .clamp(1, rows.len() - 1);
    let [(start, low), (end, high)] = [rows[next - 1], rows[next]];
    low + (high - low) * ((frequency - start) / (end - start))
}
