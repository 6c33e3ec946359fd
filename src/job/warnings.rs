//! Signs that a state is not doing what its user wants. One is refused, and the others warned of.

use super::observer::Observer;
use super::resolved::Job;
use crate::dedup::Saver;
use crate::failure::Failure;
use crate::pipeline::{Emit, Keep, Stats};

/// How a job stands to earlier ones.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    pub is_run: bool,
    pub is_repeat: bool,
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

impl Standing {
    /// Whether the output that it replaces may have the only copies of records in the state.
    pub(super) fn risks_earlier_output(self, job: &Job) -> bool {
        self.replaces_output
            && job.state.is_some()
            && job.run.is_none()
            && job.renderer.emit == Emit::Unique
    }
}

/// A job that keeps nothing, and would put that in place of an output, is most likely a retry.
pub(super) fn would_empty_output() -> Failure {
    Failure::failed(
        "no record is new to the state, so the output would replace an earlier one with nothing. \
         That is left as it is; if this is meant, remove it or give --run NAME",
    )
}

pub(super) fn after_verdicts(
    job: &Job,
    stats: &Stats,
    standing: Standing,
    observer: &dyn Observer,
) {
    const NAME_THE_RUN: &str = "If this was a retry, its output lacks them; to get them, give that \
        run's name to --run. `dyft inspect` lists the names";

    let warn_of_seen = |remedy: &str| {
        observer.warn(&format!(
            "{} records were dropped as copies of themselves, with the same ids, from an earlier \
             run. {remedy}",
            stats.seen
        ));
    };
    let replaces_other_run = standing.risks_earlier_output(job) && !standing.is_repeat;
    if stats.seen > 0 && !standing.is_run {
        warn_of_seen(
            "If this was a retry, its output lacks them; a job that always gives --run NAME can be retried",
        );
    } else if stats.seen > 0 && (replaces_other_run || !stats.has_new_records()) {
        // Tomorrow's crawl repeats many of today's pages, so in a run that alone is no cause for worry.
        warn_of_seen(NAME_THE_RUN);
    } else if stats.matched_stored > 0 && replaces_other_run {
        observer.warn(&format!(
            "an earlier output was replaced, and {} records were dropped as copies of records of \
             earlier runs. {NAME_THE_RUN}",
            stats.matched_stored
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
