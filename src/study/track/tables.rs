//! The tables of a tracking.

use std::f64::consts::PI;

use super::subject::Solved;
use crate::columns::Column;
use crate::machine::Machine;
use crate::metrics::bunch::bucket_column;
use crate::metrics::profile;
use crate::store::Table;
use crate::tracking::analysis::Means;
use crate::tracking::{Moments, Tracker};
use crate::units::Unit;

pub const RECORD_WIDTH: usize = 6;
/// A profile's bins are this multiple of the length over the cube root of the particles, by Scott's rule.
const BIN: f64 = 3.5;

pub fn record_columns() -> [Column; RECORD_WIDTH] {
    [
        Column::new("turn", Unit::Whole, "The turns that have passed"),
        Column::new("time_s", Unit::Time, "The time that has passed"),
        bucket_column(),
        Column::new(
            "centroid_m",
            Unit::Length,
            "Mean lag of the bunch's particles; null once all are lost",
        ),
        Column::new("length_m", Unit::Length, "Their rms length"),
        Column::new(
            "energy_spread",
            Unit::Number,
            "Their rms energy spread, as a fraction of the energy",
        ),
    ]
}

pub fn add_record(machine: &Machine, turn: u64, moments: &[Moments], rows: &mut Vec<f64>) {
    let ring = &machine.ring;
    let turn = turn as f64;
    for (&bucket, own) in machine.fill.buckets().iter().zip(moments) {
        rows.extend([
            turn,
            turn * ring.revolution_time(),
            bucket as f64,
            own.centroid,
            own.length,
            own.spread_ratio * ring.energy_spread,
        ]);
    }
}

pub fn bunch_columns() -> [Column; 9] {
    [
        bucket_column(),
        Column::new(
            "centroid_m",
            Unit::Length,
            "The centroid, as its mean over the last fifth of the turns",
        ),
        Column::new("length_m", Unit::Length, "The rms length, likewise"),
        Column::new("energy_spread", Unit::Number, "The energy spread, likewise"),
        Column::new(
            "lifetime_ratio",
            Unit::Number,
            "As in bunches.parquet, from the mean of ∫ρ²",
        ),
        Column::new(
            "lifetime_s",
            Unit::Time,
            "The equilibrium's lifetime, scaled by that ratio; null without one",
        ),
        Column::new(
            "centroid_motion_m",
            Unit::Length,
            "Rms motion of the centroid about its mean",
        ),
        Column::new(
            "length_motion_m",
            Unit::Length,
            "Rms change of the length about its mean",
        ),
        Column::new(
            "surviving_fraction",
            Unit::Number,
            "The fraction of the particles that are still in the bucket",
        ),
    ]
}

pub fn bunches(solved: &Solved, means: &[Means]) -> Table {
    let Machine { ring, fill, .. } = &solved.machine;
    let natural_square = 0.5 / (PI.sqrt() * ring.natural_length());
    let mut calculated = solved.bunches.iter().cycle();
    let mut rows = Vec::new();
    for ((&bucket, ratio), own) in fill.buckets().iter().zip(fill.charge_ratios()).zip(means) {
        let Moments {
            centroid,
            length,
            spread_ratio,
            square,
            survival,
        } = own.moments;
        let lifetime_ratio = Some(natural_square / (square * ratio * survival))
            .filter(|&ratio| ratio > 0.0 && ratio.is_finite())
            .unwrap_or(f64::NAN);
        let lifetime = calculated.next().map_or(f64::NAN, |bunch| {
            bunch.lifetime() * lifetime_ratio / bunch.lifetime_ratio
        });
        rows.extend([
            bucket as f64,
            centroid,
            length,
            spread_ratio * ring.energy_spread,
            lifetime_ratio,
            lifetime,
            own.centroid_motion,
            own.length_motion,
            survival,
        ]);
    }
    Table::default().with_rows(&bunch_columns(), &rows)
}

/// The densities at the last turn, with the first three columns of `profiles.parquet`.
pub fn profiles(machine: &Machine, tracker: &Tracker, particles: usize) -> Table {
    let mut rows = Vec::new();
    for (bunch, (&bucket, own)) in machine
        .fill
        .buckets()
        .iter()
        .zip(tracker.moments())
        .enumerate()
    {
        let bins = tracker.profile(bunch, BIN * own.length / (particles as f64).cbrt());
        rows.extend(
            bins.into_iter()
                .flat_map(|(z, density)| [bucket as f64, z, density]),
        );
    }
    Table::default().with_rows(&profile::columns()[..3], &rows)
}
