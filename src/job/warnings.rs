//! Warnings of a state that is probably not doing what its user wants.

use super::observer::Observer;
use super::resolved::Job;
use crate::dedup::Saver;
use crate::pipeline::{Emit, Keep, Stats};

pub(super) fn before_stream(job: &Job, saver: &Saver, observer: &dyn Observer) {
    if job.renderer.emit == Emit::Duplicates && saver.has_state() && saver.run().is_none() {
        observer.warn(
            "--emit duplicates does not write the records that it keeps, yet the state will \
             remember them; for a preview, give --dry-run",
        );
    }
}

pub(super) fn after_verdicts(job: &Job, stats: &Stats, is_run: bool, observer: &dyn Observer) {
    let seen = stats.seen;
    if seen > 0 && !is_run {
        observer.warn(&format!(
            "{seen} records were dropped as copies of themselves, with the same ids, from an \
             earlier run. If this was a retry, its output lacks them; a job that always gives \
             --run NAME can be retried"
        ));
    } else if seen > 0 && stats.kept == stats.empty {
        // Tomorrow's crawl repeats many of today's pages, but hardly all.
        observer.warn(&format!(
            "no record is new, and {seen} were dropped as copies of themselves from an earlier \
             run. If this was a retry of it, give its name to --run; `dyft inspect` lists the names"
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
