//! Signs that a state is not doing what its user wants. One is refused, and the others warned of.

use super::observer::Observer;
use super::resolved::Job;
use crate::dedup::Saver;
use crate::failure::{Failure, Result};
use crate::pipeline::{Emit, Keep, Stats};

/// How a job stands to earlier ones.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    pub is_run: bool,
    /// Whether its output takes the place of one that is not empty.
    pub replaces_output: bool,
}

pub(super) fn note_repeat(saver: &Saver, observer: &dyn Observer) {
    if let Some(run) = saver.run().filter(|run| run.is_repeat()) {
        observer.note(&format!(
            "the state has the run {:?} already, so this starts from what that found",
            run.name()
        ));
    }
}

pub(super) fn before_stream(
    job: &Job,
    saver: &Saver,
    has_output_file: bool,
    observer: &dyn Observer,
) {
    note_repeat(saver, observer);
    if !saver.has_state() || saver.run().is_some() {
        return;
    }
    if job.renderer.emit == Emit::Duplicates {
        observer.warn(
            "--emit duplicates does not write the records that it keeps, yet the state will \
             remember them; for a preview, give --dry-run",
        );
    }
    if has_output_file {
        observer.warn(
            "a run cannot be named after a pipe, so a second try would drop these records; \
             give --run NAME",
        );
    }
}

/// A job that keeps nothing, and would put that in place of a file, is most likely a retry.
pub(super) fn check_does_not_empty_output(
    job: &Job,
    stats: &Stats,
    standing: Standing,
) -> Result<()> {
    let keeps_nothing = stats.matched_stored > 0 && !stats.has_new_records();
    if keeps_nothing
        && standing.replaces_output
        && job.run.is_none()
        && job.renderer.emit == Emit::Unique
    {
        return Err(Failure::failed(
            "no record is new to the state, so the output would replace a file with nothing. \
             That file is left as it is; if this is meant, remove it or give --run NAME",
        ));
    }
    Ok(())
}

pub(super) fn after_verdicts(
    job: &Job,
    stats: &Stats,
    standing: Standing,
    observer: &dyn Observer,
) {
    // Tomorrow's crawl repeats many of today's pages, so in a run that alone is no cause for worry.
    let remedy = if !standing.is_run {
        Some(
            "If this was a retry, its output lacks them; a job that always gives --run NAME can be retried",
        )
    } else if standing.replaces_output || !stats.has_new_records() {
        Some(
            "If this was a retry, its output lacks them; to get them, give that run's name to \
             --run. `dyft inspect` lists the names",
        )
    } else {
        None
    };
    if let (1.., Some(remedy)) = (stats.seen, remedy) {
        observer.warn(&format!(
            "{} records were dropped as copies of themselves, with the same ids, from an earlier \
             run. {remedy}",
            stats.seen
        ));
    }
    if job.parser.keep != Keep::First && stats.matched_stored > 0 {
        observer.warn(&format!(
            "{} records were dropped as copies of records of earlier runs, which stay whether or \
             not they rank higher: --keep chooses only within one run",
            stats.matched_stored
        ));
    }
}
