//! The turns other than the usual one: queries, and those of a text with paragraphs.

use super::Engine;
use crate::Error;
use crate::engine::entries::Slot;
use crate::engine::hits::Hit;
use crate::engine::record::{Record, Scope};
use crate::engine::sketches::Turn;

/// What has become of the text whose turns are under way.
#[derive(Clone, Copy, Default)]
pub(super) enum OpenText {
    #[default]
    Duplicate,
    Kept,
    /// It has no words but in its paragraphs, and all of those have had hits so far. Its entry is
    /// the newest in `slot`.
    MayBeScraps {
        slot: Slot,
        scope: Scope,
    },
}

impl OpenText {
    /// Whether nothing is done in a turn.
    #[inline]
    pub(super) fn passes_over(self, turn: Turn) -> bool {
        matches!((self, turn), (Self::Duplicate, Turn::Paragraph { .. }))
    }
}

impl Engine {
    /// `near` must have been filled for the record.
    #[inline]
    pub(super) fn take_turn(
        &mut self,
        turn: Turn,
        record: &Record,
        text: &mut OpenText,
        report: impl FnOnce(Hit),
    ) -> Result<(), Error> {
        if turn == Turn::Query {
            if let Some(best) = self.matcher(record).best_of(&self.near)? {
                report(best.to_hit(&self.entries));
            }
            return Ok(());
        }
        let mut has_hit = false;
        let slot = self.settle(record, |hit| {
            has_hit = true;
            report(hit);
        })?;
        match (turn, slot) {
            (Turn::Usual | Turn::Query, _) => {}
            (Turn::Opening { .. }, _) if has_hit => *text = OpenText::Duplicate,
            (
                Turn::Opening {
                    has_other_words: false,
                },
                Some(slot),
            ) => {
                *text = OpenText::MayBeScraps {
                    slot,
                    scope: record.info.scope,
                };
            }
            (Turn::Paragraph { is_last }, _) if has_hit => {
                if is_last && let OpenText::MayBeScraps { slot, scope } = *text {
                    self.forget_scraps(slot, scope);
                }
            }
            (Turn::Opening { .. } | Turn::Paragraph { .. }, _) => *text = OpenText::Kept,
        }
        Ok(())
    }

    /// The text will be dropped, so no later one may name it.
    fn forget_scraps(&mut self, slot: Slot, scope: Scope) {
        // A small window may have evicted it, and given its slot to one of its paragraphs.
        let table = &self.entries.table;
        let newest = table.entries_in(slot).last();
        let Some(address) = newest.filter(|&address| table.info(address).scope == scope) else {
            return;
        };
        self.forget(address);
    }
}
