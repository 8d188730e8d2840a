//! `bunchscan track`: solves one point into a folder, tracks it, and stores the records beside it.
//!
//! The `subject` is the machine, the `plan` has the turns and the particles, and `tables` has the columns.

mod plan;
pub mod subject;
mod tables;

use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use indicatif::HumanCount;

use super::options::{Earlier, Options};
use super::{claim, run};
use crate::store::files::Draft;
use crate::store::folder::Folder;
use crate::store::lock::EVERYTHING;
use crate::store::parquet::Output;
use crate::store::record::Record;
use crate::store::tracked::Tracked;
use crate::store::{Kind, Table, Threads};
use crate::tracking::Tracker;
use crate::tracking::analysis::{Ending, LinearStage, Ripple};
use crate::units::{counted, duration};
use crate::{Error, Spec};
use plan::Plan;
pub use subject::Request;
use subject::Solved;
#[cfg(test)]
pub use tables::{bunch_columns, record_columns};

/// The records are written in groups of about so many rows, which bounds their memory.
const ROWS_AT_ONCE: usize = 1 << 16;

pub enum Event {
    Warning(String),
    /// So many turns are tracked, out of so many.
    Advanced(u64, u64),
}

/// Puts progress into words.
pub fn describe(done: u64, total: u64, elapsed: Duration) -> String {
    let left = elapsed.as_secs_f64() * (total - done) as f64 / done.max(1) as f64;
    format!(
        "{}/{}, {} left",
        HumanCount(done),
        counted(total, "turn"),
        duration(left)
    )
}

/// Fails if the tracking of a run is to be written into that run's own folder.
pub fn keep_apart(source: &Path, out: &Path) -> Result<(), Error> {
    match (source.canonicalize(), out.canonicalize()) {
        (Ok(source), Ok(own)) if source == own => Err(Error::Usage(format!(
            "{} holds the run that is to be tracked, which stays as it is; choose another --out",
            out.display()
        ))),
        _ => Ok(()),
    }
}

/// Tracks the machine of a spec without a study. After an interruption it stores what it has, and then
/// fails.
pub fn track(
    spec: &Spec,
    path: &Path,
    request: &Request,
    options: &Options,
    observe: &mut (dyn FnMut(Event) + Send),
) -> Result<(), Error> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(options.threads)
        .build();
    let pool = pool.map_err(|cause| {
        Error::Failed(format!(
            "cannot start the threads: {cause}; ask for fewer with --threads"
        ))
    })?;
    let solved = Solved::new(spec, request)?;
    let plan = Plan::new(&solved, request, pool.current_num_threads(), path)?;
    if options.earlier != Earlier::Overwrite
        && Record::read(path)?.is_some_and(|record| record.tracking.is_some())
    {
        return Err(Error::Usage(format!(
            "{} holds a tracking already; choose another --out, or replace it with --overwrite",
            path.display()
        )));
    }
    run(spec, path, options, &mut |_| {})?;
    let again = Options {
        earlier: Earlier::Resume,
        ..options.clone()
    };
    let mut folder = claim::take(path, spec, Some(&EVERYTHING), &again)?;
    let kinds = [Kind::Tracking, Kind::TrackedBunches, Kind::TrackedProfiles];
    kinds
        .iter()
        .filter(|kind| !folder.record.files.contains_key(&kind.file()))
        .try_for_each(|kind| crate::store::files::check_free(&path.join(kind.file())))?;
    let tracked = pool.install(|| follow(&solved, &plan, &mut folder, options, observe))?;
    let (turns, planned) = (tracked.turns, tracked.planned_turns);
    folder.record.tracking = Some(tracked);
    folder.record.write(path)?;
    folder.tidy()?;
    if turns < planned {
        return Err(Error::Interrupted(format!(
            "interrupted; the first {turns} of {planned} turns are stored in {}",
            path.display()
        )));
    }
    Ok(())
}

/// The tracker, with all that follows its records.
struct Watch<'a> {
    tracker: Tracker<'a>,
    linear: LinearStage,
    /// The heaviest bunch with its ripple, if a short-range wake can drive one.
    ripple: Option<(usize, Ripple)>,
    ending: Ending,
    has_begun: bool,
}

fn follow(
    solved: &Solved,
    plan: &Plan,
    folder: &mut Folder,
    options: &Options,
    observe: &mut dyn FnMut(Event),
) -> Result<Tracked, Error> {
    let started = Instant::now();
    let machine = &solved.machine;
    let tracker = Tracker::new(machine, solved.damping, &solved.reference, plan.options);
    let mut warnings = solved.warnings.clone();
    warnings.extend(plan.doubts(solved, &tracker));
    warnings
        .iter()
        .for_each(|warning| observe(Event::Warning(warning.clone())));
    let shapes = (0..machine.fill.buckets().len()).map(|bunch| solved.reference.shape(bunch));
    let ratios = machine.fill.charge_ratios();
    let heaviest = ratios
        .iter()
        .position(|&ratio| ratio >= machine.fill.heaviest());
    let ripple = |bunch: usize| {
        Ripple::new(
            solved.reference.shape(bunch).length(),
            plan.options.particles,
        )
    };
    let watch = RefCell::new(Watch {
        ripple: heaviest
            .filter(|_| tracker.has_short_range_wake())
            .map(|bunch| (bunch, ripple(bunch))),
        tracker,
        linear: LinearStage::new(
            shapes
                .map(|shape| [shape.centroid(), shape.length()])
                .collect(),
            plan.options.particles,
        ),
        ending: Ending::new(plan.turns),
        has_begun: false,
    });
    let batches = std::iter::from_fn(|| {
        let mut rows = Vec::new();
        while rows.len() < ROWS_AT_ONCE * tables::RECORD_WIDTH
            && watch
                .borrow_mut()
                .record(solved, plan, options, observe, &mut rows)
        {}
        (!rows.is_empty()).then(|| Table::default().with_rows(&tables::record_columns(), &rows))
    });
    write(folder, Kind::Tracking, batches)?;
    let Watch {
        tracker,
        linear,
        ripple,
        ending,
        ..
    } = watch.into_inner();
    write(
        folder,
        Kind::TrackedBunches,
        [tables::bunches(solved, &ending.means())].into_iter(),
    )?;
    write(
        folder,
        Kind::TrackedProfiles,
        [tables::profiles(machine, &tracker, plan.options.particles)].into_iter(),
    )?;
    let interval = plan.stride as f64 * machine.ring.revolution_time();
    let rate = match ripple {
        // Bunches that start far from the equilibrium have no linear stage.
        _ if plan.options.starts_natural => None,
        Some((_, ripple)) if ripple.has_grown() => ripple.rate(interval),
        _ => linear.rate(machine, interval),
    };
    Ok(Tracked {
        turns: tracker.turns,
        planned_turns: plan.turns,
        turns_between_records: plan.stride,
        particles: plan.options.particles,
        seed: plan.options.seed,
        starts_natural: plan.options.starts_natural,
        rate,
        elapsed_s: started.elapsed().as_secs_f64(),
        warnings,
    })
}

impl Watch<'_> {
    /// Tracks up to the next record, and appends its rows. Returns false once there is none.
    fn record(
        &mut self,
        solved: &Solved,
        plan: &Plan,
        options: &Options,
        observe: &mut dyn FnMut(Event),
        rows: &mut Vec<f64>,
    ) -> bool {
        let tracker = &mut self.tracker;
        if std::mem::replace(&mut self.has_begun, true) {
            let before = tracker.turns;
            while tracker.turns < plan.turns.min(before + plan.stride)
                && !options.interrupt.load(Relaxed)
            {
                tracker.turn();
                observe(Event::Advanced(tracker.turns, plan.turns));
            }
            if tracker.turns == before {
                return false;
            }
        }
        let moments = tracker.moments();
        if tracker.turns.is_multiple_of(plan.stride) {
            self.linear.add(&moments);
            if let Some((bunch, ripple)) = &mut self.ripple {
                ripple.add(|| tracker.profile(*bunch, 0.0));
            }
        }
        self.ending.add(tracker.turns, &moments);
        tables::add_record(&solved.machine, tracker.turns, &moments, rows);
        true
    }
}

/// Writes one table, and lists it among the folder's files.
fn write(
    folder: &mut Folder,
    kind: Kind,
    batches: impl Iterator<Item = Table>,
) -> Result<(), Error> {
    let mut batches = batches.peekable();
    let shape = batches
        .peek()
        .map(|first| first.slice(0..0))
        .unwrap_or_default();
    let draft = Draft::new(&folder.path.join(kind.file()))?;
    let output = Output {
        spec: &folder.spec_text,
        threads: &Threads::NONE,
    };
    let checksum = output.write(
        &draft,
        &shape,
        false,
        batches.map(|batch| Ok(Arc::new(batch))),
    )?;
    folder.record.files.insert(kind.file(), Some(checksum));
    folder.record.write(&folder.path)?;
    draft.publish()
}
