//! Notices a program that gives a state the same documents again, outside a run.

use crate::engine::{Hits, Records};

#[derive(PartialEq)]
pub(super) enum RetryWatch {
    Watching,
    HasFound,
    Done,
}

impl RetryWatch {
    pub(super) fn new(is_run: bool) -> Self {
        if is_run { Self::Done } else { Self::Watching }
    }

    pub(super) fn look_at(&mut self, records: &dyn Records, hits: &Hits) {
        if *self != Self::Watching {
            return;
        }
        for (position, hit) in hits.iter() {
            // Where ids are keys, the verdict itself says so.
            if hit.is_stored && !hit.is_own_key && hit.id.key() == records.info(position).id.key() {
                *self = Self::HasFound;
                return;
            }
        }
    }

    /// It is given once.
    pub(super) fn take_warning(&mut self) -> Option<String> {
        if *self != Self::HasFound {
            return None;
        }
        *self = Self::Done;
        Some(
            "documents are duplicates of themselves, with the same ids, from an earlier run; \
             a job that always names its run can be retried"
                .into(),
        )
    }
}
