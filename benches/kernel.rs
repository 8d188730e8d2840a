//! The floor under a point's time: one pass of `exp` over the mesh, beside a whole point.

#[allow(dead_code, reason = "only the exponential is timed")]
#[path = "../src/numerics/lanes.rs"]
mod lanes;
#[allow(dead_code, reason = "the lanes rest on it")]
#[path = "../src/numerics/real.rs"]
mod real;
mod support;

use std::hint::black_box;

use lanes::{BLOCK, Row};
use pulp::{Simd, WithSimd};

/// The bunches of the benchmark scan, and the nodes that most of its points get.
const BUNCHES: usize = 284;
const NODES: usize = 24;
const PASSES: usize = 20_000;

struct Pass<'a>(&'a [Row], &'a mut [Row]);

impl WithSimd for Pass<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (logs, weights) in self.0.iter().zip(self.1) {
            for vector in 0..BLOCK / S::F64_LANES {
                weights.set(vector, logs.get(simd, vector).exp());
            }
        }
    }
}

fn main() {
    let logs: Vec<Row> = (0..BUNCHES.div_ceil(BLOCK) * NODES)
        .map(|row| Row([-((row % NODES) as f64); BLOCK]))
        .collect();
    let mut weights = logs.clone();
    let mut time = |arch: pulp::Arch| {
        support::fastest(|| {
            (0..PASSES).for_each(|_| arch.dispatch(Pass(black_box(&logs), black_box(&mut weights))))
        }) / PASSES as f64
    };
    let floor = time(pulp::Arch::new());
    let scalar = time(pulp::Arch::Scalar);
    let point = support::per_point(support::BENCHMARK, &[], 1);
    println!(
        "exp over {BUNCHES} bunches × {NODES} nodes: {:.1} µs, and {:.1} times that with the \
         library's",
        1e6 * floor,
        scalar / floor
    );
    println!(
        "a point of the benchmark scan: {:.1} µs, or {:.1} times the floor",
        1e6 * point,
        point / floor
    );
}
