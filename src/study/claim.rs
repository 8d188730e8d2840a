//! Takes up a results folder for a spec.

use std::ops::Range;
use std::path::Path;

use super::options::{Earlier, Options};
use super::results::stored_spec;
use super::rows::Details;
use crate::spec::differences;
use crate::store::Kind;
use crate::store::folder::Folder;
use crate::store::lock::EVERYTHING;
use crate::store::plan::{Plan, Renumbering};
use crate::store::record::Record;
use crate::{Error, Spec};

/// Claims `work`, the points of the grid that this process is to solve. Without any, it claims the
/// whole run to merge it.
pub fn take(
    path: &Path,
    spec: &Spec,
    work: Option<&Range<u64>>,
    options: &Options,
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
        shards: options.shard.map(|shard| shard.count),
        overwrite: options.earlier == Earlier::Overwrite,
        interrupt: &options.interrupt,
        may_add_to: &|record| match outdated(spec, record) {
            Some(cause) if work.is_some() => Err(Error::Usage(format!(
                "{} cannot be resumed or extended, because {cause}",
                path.display()
            ))),
            _ => Ok(()),
        },
        compare: &|record| compare(path, record, spec, options.earlier == Earlier::Extend),
    };
    Folder::take(path, &plan, work.unwrap_or(&EVERYTHING))
}

/// Why a stored run of this spec should be run again, if a later release has corrected its results.
pub fn outdated(spec: &Spec, record: &Record) -> Option<&'static str> {
    (record.model_version == 1 && spec.has_feedback()).then_some(
        "its results are from a release that applied RF feedback to the carrier alone, so its \
         bunches may be wrong and a beam that it calls stable may grow; run it again, with \
         --overwrite or with another --out",
    )
}

/// The tables that a finished run of this spec has.
pub fn result_kinds(spec: &Spec) -> impl Iterator<Item = Kind> {
    let details = Details::of(spec).kinds();
    [Kind::Points]
        .into_iter()
        .chain(details)
        .chain(Some(Kind::of_results(spec.study())).filter(|&kind| kind != Kind::Points))
}

/// Another release may write the same spec differently, so the stored one is read and written
/// again.
fn compare(
    path: &Path,
    record: &Record,
    spec: &Spec,
    may_extend: bool,
) -> Result<Option<Renumbering>, Error> {
    let mut changes = Vec::new();
    let mut mend = "";
    match stored_spec(path, record) {
        Ok(stored) => {
            changes.extend(differences(&stored.resolved(), &spec.resolved()));
            match spec.places_of(&stored) {
                _ if changes.is_empty() => return Ok(None),
                Ok(places) if may_extend => return Ok(Some(Box::new(places))),
                Ok(_) => mend = "keep them and solve only the new points with --extend, ",
                Err(others) if may_extend => {
                    (changes, mend) = (
                        others,
                        "an extension only adds values to the axes of a scan, so ",
                    )
                }
                Err(_) => {}
            }
        }
        Err(error @ Error::Failed(_)) => return Err(error),
        Err(error) => changes.push(error.to_string()),
    }
    changes.truncate(12);
    Err(Error::Usage(format!(
        "{} holds the results of a different spec:\n  {}\n{mend}choose another --out, or replace \
         them with --overwrite",
        path.display(),
        changes.join("\n  ")
    )))
}
