//! Notices a program that gives a state the same documents again, and not as a repeat of their run.

use crate::engine::{Hits, Records};

#[derive(Default)]
pub(super) struct RetryWatch {
    has_new: bool,
    has_matched_stored: bool,
    /// A document has matched one with its own id from an earlier run.
    has_seen: bool,
    has_warned: bool,
    warning: Option<&'static str>,
}

impl RetryWatch {
    pub(super) fn look_at(&mut self, records: &dyn Records, hits: &Hits) {
        self.has_new |= hits.len() < records.len();
        // Where ids are keys, the verdict itself says that a document was seen.
        for (position, hit) in hits
            .iter()
            .filter(|(_, hit)| hit.is_stored && !hit.is_own_key)
        {
            self.has_matched_stored = true;
            self.has_seen = self.has_seen || hit.id.key() == records.info(position).id.key();
        }
    }

    /// For a program without a run, after each batch.
    pub(super) fn warn_if_seen(&mut self) {
        if self.has_seen {
            self.warn(
                "documents are duplicates of themselves, with the same ids, from an earlier run; \
                 a job that always names its run can be retried",
            );
        }
    }

    /// For the end of a run. Tomorrow's crawl repeats many of today's pages, but hardly all.
    pub(super) fn warn_if_nothing_is_new(&mut self) {
        if self.has_matched_stored && !self.has_new {
            self.warn(
                "no document of this run is new to the state; if it is a retry with the documents \
                 in another order, give every try the same run name",
            );
        }
    }

    fn warn(&mut self, warning: &'static str) {
        if !self.has_warned {
            self.has_warned = true;
            self.warning = Some(warning);
        }
    }

    pub(super) fn take_warning(&mut self) -> Option<String> {
        self.warning.take().map(String::from)
    }
}
