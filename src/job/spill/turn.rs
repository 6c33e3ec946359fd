//! A turn: the few members that an engine is given at once.

use super::files::{Item, Merge, Order, Role};
use super::member::Member;
use super::task::Site;
use crate::Shape;
use crate::bytes::ByteReader;
use crate::dedup::{Candidate, GroupDecider, Remembering};
use crate::engine::{EntryFlags, PackedEntry, Serial};
use crate::failure::Result;

const MAX_MEMBERS: usize = 4096;

/// All its members have one role.
pub(super) struct Turn {
    shape: Shape,
    max_bytes: usize,
    items: Vec<u8>,
    /// The order of its last member.
    pub last: Order,
}

impl Turn {
    pub(super) fn new(site: &Site) -> Self {
        Self {
            shape: site.shape(),
            // An engine is found to be full only after a turn, and a turn's members are copied.
            max_bytes: site.plan.task_bytes / 64,
            items: Vec::new(),
            last: Order::unranked(Role::ReferenceEntry, 0),
        }
    }

    /// Takes the next members, and returns whether there were any.
    pub(super) fn fill(&mut self, merge: &mut Merge) -> Result<bool> {
        self.items.clear();
        for _ in 0..MAX_MEMBERS {
            let Some(item) = merge.peek() else { break };
            let has_ended = item.order.role != self.last.role || self.items.len() >= self.max_bytes;
            if has_ended && !self.items.is_empty() {
                break;
            }
            item.write(&mut self.items);
            self.last = item.order;
            merge.pass()?;
        }
        Ok(!self.items.is_empty())
    }

    pub(super) fn has_records(&self) -> bool {
        self.last.role == Role::Record
    }

    pub(super) fn items(&self) -> impl Iterator<Item = Item<'_>> {
        let mut reader = ByteReader::new(&self.items);
        std::iter::from_fn(move || Item::read(&mut reader))
    }

    pub(super) fn members(&self) -> Vec<Member<'_>> {
        self.items()
            .map(|item| Member::of(item, self.shape))
            .collect()
    }

    /// Makes its members entries, without matching them.
    pub(super) fn adopt_into(&self, decider: &mut GroupDecider, site: &Site) -> Result<()> {
        // An entry of a state knows whether an older one has its sketch.
        let may_be_twin = match self.last.role {
            Role::ReferenceEntry | Role::StoredEntry => false,
            Role::ReferenceRecord => true,
            Role::Record => site.remembering() == Remembering::All,
        };
        let entries = self.members().into_iter().map(|member| PackedEntry {
            serial: Serial::default(),
            flags: EntryFlags {
                is_twin: member.entry.flags.is_twin || may_be_twin,
                ..member.entry.flags
            },
            record: member.entry.record,
        });
        if self.last.role < Role::StoredEntry {
            decider.adopt_references(entries)?;
        } else {
            decider.adopt(entries)?;
        }
        Ok(())
    }
}

pub(super) fn as_candidates<'a>(members: &[Member<'a>]) -> Vec<Candidate<'a>> {
    let candidate = |member: &Member<'a>| Candidate {
        record: member.entry.record,
        earlier: member.earlier,
    };
    members.iter().map(candidate).collect()
}
