//! A fraction of a study for one process.

use std::ops::Range;
use std::str::FromStr;

use super::grid::run_length;
use crate::Spec;

pub const MAX_SHARDS: u64 = 100_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shard {
    pub index: u64,
    pub count: u64,
}

impl Shard {
    /// The shard's points of the grid. They are whole runs, so that shards give the rows of an
    /// unsharded study.
    pub fn points(self, spec: &Spec) -> Range<u64> {
        let length = run_length(spec);
        let total = spec.point_count();
        let edge = |index: u64| {
            ((total.div_ceil(length) * index).div_ceil(self.count) * length).min(total)
        };
        edge(self.index)..edge(self.index + 1)
    }

    /// The shards, out of `count`, that hold some of these points.
    pub fn holding(spec: &Spec, count: u64, open: &[Range<u64>]) -> Vec<u64> {
        let holds = |&index: &u64| {
            let own = Self { index, count }.points(spec);
            open.get(open.partition_point(|range| range.end <= own.start))
                .is_some_and(|range| range.start < own.end && !own.is_empty())
        };
        (0..count).filter(holds).collect()
    }

    /// Rising numbers as a list with ranges, such as `0-3,7`.
    pub fn list(indices: &[u64]) -> String {
        let range = |run: &[u64]| match run {
            [first, _, .., last] => format!("{first}-{last}"),
            _ => run.iter().map(u64::to_string).collect::<Vec<_>>().join(","),
        };
        indices
            .chunk_by(|a, b| a + 1 == *b)
            .map(range)
            .collect::<Vec<_>>()
            .join(",")
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let shard = text.split_once('/').and_then(|(index, count)| {
            Some(Self {
                index: index.trim().parse().ok()?,
                count: count.trim().parse().ok()?,
            })
        });
        shard
            .filter(|shard| shard.index < shard.count && shard.count <= MAX_SHARDS)
            .ok_or_else(|| {
                format!(
                    "write I/N, with I from 0 to N − 1 and N up to the limit of {MAX_SHARDS}, \
                     such as 0/4"
                )
            })
    }
}
