//! The disk space that a study takes.

use std::path::Path;

use indicatif::DecimalBytes;

use super::{plan, samples};
use crate::Spec;
use crate::spec::Point;
use crate::store::{Kind, files};
use crate::study::rows::{Details, Rows};

/// The typical number of nodes in the profile of a bunch, and below it that of the modes of a
/// point.
const NODES: usize = 120;
const MODES: usize = 10;

/// The size of the finished tables. It solves nothing.
pub fn bytes(spec: &Spec) -> f64 {
    let bunches = Point::new(spec)
        .setup()
        .map_or(1, |setup| setup.machine.fill.buckets().len());
    let rows = |kind: Kind| match kind {
        Kind::Bunches => bunches,
        Kind::Profiles => bunches * NODES,
        Kind::Samples => samples(spec),
        _ => MODES,
    };
    let width = |kind: Kind| Rows::shape(spec, kind).names().count();
    let details: usize = Details::of(spec)
        .kinds()
        .map(|kind| rows(kind) * width(kind))
        .sum();
    8.0 * (plan(spec).map_or(1.0, |plan| plan.evaluations) * width(Kind::Points) as f64
        + details as f64)
        * spec.point_count() as f64
}

/// A warning, if the folder's disk has no room for the parts of so many more points, and then for
/// the tables.
pub fn lack_of_room(spec: &Spec, folder: &Path, points: u64) -> Option<String> {
    let needed = bytes(spec) * (1.0 + points as f64 / spec.point_count() as f64);
    let free = files::free_bytes(folder)?;
    let [needed_text, free_text] = [needed, free].map(|bytes| DecimalBytes(bytes as u64));
    (needed > free).then(|| {
        format!(
            "the run needs about {needed_text} of disk space until it \
        finishes, and {} has {free_text} free; make room, choose another --out, or store less \
        with `output`",
            folder.display()
        )
    })
}
