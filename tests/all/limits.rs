//! The limits in `docs/spec.md` that a point can meet.

use crate::support::{FULL, assert_close, converged, load};

#[test]
fn a_ring_may_have_a_quarter_of_a_million_buckets() {
    let point = converged(&load(
        FULL,
        &[
            "cavities=null",
            "ring.harmonic_number=250000",
            "ring.momentum_compaction=2.76832e-7",
        ],
    ));
    let natural = converged(&load(FULL, &["cavities=null"])).number("length_mean_m", 0);
    // At one RF frequency and voltage, the length only depends on the compaction times the buckets.
    assert_close(
        point.number("length_mean_m", 0),
        natural,
        1e-6 * natural,
        "length",
    );
}

#[test]
fn every_bunch_of_an_even_fill_counts_in_the_limit_on_mesh_points() {
    let overrides = [
        "cavities=null",
        "ring.harmonic_number=10000",
        "solver.mesh_points=4096",
    ];
    let point = load(FULL, &overrides).solve();
    assert!(
        point
            .text("message", 0)
            .unwrap()
            .contains("limit of 1677 points"),
        "{:?}",
        point.text("message", 0)
    );
}
