//! What `run` and `merge` say of a finished run.

use crate::report::summary;
use crate::spec::{Point, Question, below_the_floor};
use crate::store::Snapshot;
use crate::study::Ending;
use crate::study::ranking::Answer;
use crate::units::duration;
use crate::{Error, Results};

/// Prints the summary, and fails if the run found nothing.
pub fn conclude(results: &Results, ending: Ending) -> Result<(), Error> {
    let archive = &results.archive;
    let snapshot = Snapshot::of(&results.archive)?;
    if ending == Ending::AlreadyFinished {
        archive
            .kinds()
            .try_for_each(|kind| archive.reader(kind).map(drop))?;
        say!("This run is already finished, so there is nothing to do. --overwrite runs it again.");
    }
    let answer = Answer::to(&Question::default(), &results.spec, &snapshot)?;
    let counts = snapshot.counts();
    say!("{}", headline(&snapshot));
    say!(
        "{}",
        summary::lines(&results.spec, &snapshot, &answer, 1)?.join("\n")
    );
    if counts.converged == 0 {
        Err(Error::Failed(format!(
            "no point converged: {}",
            counts.failures.first().map_or("", |cause| &cause.message)
        )))
    } else if answer.of_search && answer.best().is_none() {
        let mend = below_the_floor(&results.spec, &Point::new(&results.spec))
            .unwrap_or("loosen the constraints or widen the bounds".into());
        Err(Error::Failed(format!(
            "no feasible point was found; {mend}"
        )))
    } else {
        Ok(())
    }
}

pub fn headline(snapshot: &Snapshot) -> String {
    format!(
        "Finished in {}: {}",
        duration(snapshot.elapsed_s()),
        snapshot.archive.folder.display()
    )
}
