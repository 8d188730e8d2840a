//! Takes up a results folder for a spec.

use std::ops::Range;
use std::path::Path;

use super::results::stored_spec;
use super::rows::Details;
use crate::spec::differences;
use crate::store::Kind;
use crate::store::folder::{Folder, Plan};
use crate::store::record::Record;
use crate::{Error, Spec};

/// Claims `work`, the points of the grid that this process is to do.
pub fn take(
    path: &Path,
    spec: &Spec,
    work: &Range<u64>,
    shards: Option<u64>,
    overwrite: bool,
) -> Result<Folder, Error> {
    let plan = Plan {
        spec_text: spec.resolved(),
        grid_points: spec.point_count(),
        warnings: spec.warnings(),
        tables: result_kinds(spec).collect(),
        inputs: spec
            .inputs
            .iter()
            .map(|input| (input.stored_name.as_str(), &input.bytes[..]))
            .collect(),
        shards,
        overwrite,
        check_same: &|record| check_same(path, record, spec),
    };
    Folder::take(path, &plan, work)
}

/// The tables that a finished run of this spec has.
pub fn result_kinds(spec: &Spec) -> impl Iterator<Item = Kind> {
    let details = Details::of(spec).kinds();
    [Kind::Points]
        .into_iter()
        .chain(details)
        .chain(spec.is_search().then_some(Kind::Optima))
}

/// Another release may write the same spec differently, so the stored one is read and written
/// again.
fn check_same(path: &Path, record: &Record, spec: &Spec) -> Result<(), Error> {
    let mut changes = match stored_spec(path, record) {
        Ok(stored) => differences(&stored.resolved(), &spec.resolved()),
        Err(error) => vec![error.to_string()],
    };
    if changes.is_empty() {
        return Ok(());
    }
    changes.truncate(12);
    Err(Error::Usage(format!(
        "{} holds the results of a different spec:\n  {}\nchoose another --out, or replace \
         them with --overwrite",
        path.display(),
        changes.join("\n  ")
    )))
}
