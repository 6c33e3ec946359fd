//! Takes changes back, for a daemon that has decided on requests which its disk then refuses.
//!
//! Changes are made in *groups*. One group is *open* and takes all that happens. The *closed* ones
//! wait until they are confirmed, oldest first, or undone, newest first.
#![cfg_attr(not(feature = "server"), allow(dead_code))]

use super::Engine;
use super::groups::{Group, Start};
use crate::engine::changes::ChangeRecorder;
use crate::engine::packed::Serial;

impl Engine {
    /// Opens the first group.
    pub(crate) fn allow_undo(&mut self) {
        // Serials tell which entries are new, so changes are recorded also without a state.
        if self.recorder.is_none() {
            self.record_changes(Serial::default());
        }
        self.open_group();
    }

    /// Closes the open group, and opens the next. Take its changes first.
    pub(crate) fn close_group(&mut self) {
        let group = self.open_group().expect("undoing is allowed");
        self.undo.closed.push_back(group);
    }

    /// Makes the oldest closed group final. Hits on its entries count as stored from now on.
    pub(crate) fn confirm_group(&mut self) {
        let group = self.undo.closed.pop_front().expect("a group is closed");
        self.entries.stored_serials.end = group.end;
        self.entries.forget(group.removed);
    }

    pub(crate) fn undo_open_group(&mut self) {
        let group = self.open_group().expect("undoing is allowed");
        self.undo(group);
    }

    /// Undoes all that has not been confirmed.
    pub(crate) fn undo_all_groups(&mut self) {
        self.undo_open_group();
        while let Some(group) = self.undo.closed.pop_back() {
            self.undo(group);
        }
    }

    /// The open group must be empty, and is so afterwards.
    fn undo(&mut self, group: Group) {
        let Group { start, removed, .. } = group;
        self.recorder = Some(ChangeRecorder::starting_at(removed.first_new()));
        self.entries.return_to(removed, self.settings.sketch.shape);
        self.expiry = start.expiry;
        self.content_kind = start.content_kind;
        self.counters.evicted = start.evicted;
        self.open_group();
    }

    /// Returns the group that was open before.
    fn open_group(&mut self) -> Option<Group> {
        let recorder = self.recorder.as_ref().expect("changes are recorded");
        let next_serial = recorder.next_serial();
        let removed = self.entries.keep_removed(next_serial);
        let start = self.undo.start_of_open.replace(Start {
            expiry: self.expiry.clone(),
            content_kind: self.content_kind,
            evicted: self.counters.evicted,
        });
        Some(Group {
            start: start?,
            removed: removed?,
            end: next_serial,
        })
    }
}
