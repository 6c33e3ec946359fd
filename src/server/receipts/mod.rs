//! Remembers the answers to requests that had an `Idempotency-Key`, so that a client which has lost
//! its reply can ask again.
//!
//! A *receipt* is a [`Ticket`] and an answer. It is committed with the request's changes, so after
//! a crash the state has both or neither. `docs/state-format.md` gives the layout.

mod ticket;
mod verdicts;

use std::collections::{HashMap, VecDeque};
use std::path::Path;
use std::sync::Arc;

use axum::http::StatusCode;

pub(super) use ticket::{IdempotencyKey, Ticket, TicketMaker};
pub(super) use verdicts::{VerdictReader, VerdictWriter};

use super::refusal::Refusal;
use crate::Error;
use crate::bytes::{ByteReader, put_word};
use crate::state::StateReader;

/// A stored receipt's key, digest and length.
const HEAD_BYTES: usize = 32;
/// What a receipt takes in memory beyond its stored size, in the two tables and the allocator.
const OVERHEAD_BYTES: usize = 130;

/// The newest receipts that fit a limit. They are added in groups, as the entries are.
pub(super) struct Receipts {
    by_key: HashMap<IdempotencyKey, Receipt>,
    /// Oldest first.
    keys: VecDeque<IdempotencyKey>,
    /// The size of all of them as they are stored.
    stored_bytes: usize,
    max_memory: usize,
    /// Those of the open group, as they are stored.
    new_bytes: Vec<u8>,
    in_open_group: usize,
    /// How many each closed group has, oldest first.
    in_closed_groups: VecDeque<usize>,
    unconfirmed: usize,
}

struct Receipt {
    digest: u64,
    answer: Arc<[u8]>,
}

/// What a state is to store.
pub(super) struct NewReceipts {
    pub bytes: Vec<u8>,
    /// The size of all that are remembered, these included.
    pub kept_len: u64,
}

impl Receipts {
    /// Those of a state, if there is one. It must be locked.
    pub(super) fn load(state: Option<&Path>, max_memory: usize) -> Result<Self, Error> {
        let mut receipts = Self {
            by_key: HashMap::new(),
            keys: VecDeque::new(),
            stored_bytes: 0,
            max_memory,
            new_bytes: Vec::new(),
            in_open_group: 0,
            in_closed_groups: VecDeque::new(),
            unconfirmed: 0,
        };
        let Some(folder) = state else {
            return Ok(receipts);
        };
        StateReader::open(folder)?.for_each_receipts(|bytes| {
            receipts.restore(bytes).ok_or_else(|| Error::Damaged {
                path: folder.into(),
                cause: "a receipt is malformed".into(),
            })
        })?;
        Ok(receipts)
    }

    fn restore(&mut self, bytes: &[u8]) -> Option<()> {
        let mut stored = ByteReader::new(bytes);
        while !stored.is_at_end() {
            let ticket = Ticket::read(&mut stored)?;
            let len = usize::try_from(stored.word()?).ok()?;
            self.insert(ticket, stored.bytes(len)?);
            self.forget_oldest_to_fit();
        }
        Some(())
    }

    pub(super) fn len(&self) -> usize {
        self.keys.len()
    }

    /// The answer that this request has had before, if any.
    pub(super) fn look_up(&self, ticket: Ticket) -> Result<Option<Arc<[u8]>>, Refusal> {
        match self.by_key.get(&ticket.key) {
            None => Ok(None),
            Some(receipt) if receipt.digest == ticket.digest => {
                Ok(Some(Arc::clone(&receipt.answer)))
            }
            Some(_) => Err(Refusal::new(
                StatusCode::UNPROCESSABLE_ENTITY,
                "this Idempotency-Key has been used for another request; \
                 give each request a key of its own, and send a retry unchanged",
            )),
        }
    }

    /// Adds to the open group. The key must be new.
    pub(super) fn add(&mut self, ticket: Ticket, answer: &[u8]) {
        ticket.write(&mut self.new_bytes);
        put_word(&mut self.new_bytes, answer.len() as u64);
        self.new_bytes.extend_from_slice(answer);
        self.insert(ticket, answer);
        self.in_open_group += 1;
        self.unconfirmed += 1;
    }

    fn insert(&mut self, ticket: Ticket, answer: &[u8]) {
        let receipt = Receipt {
            digest: ticket.digest,
            answer: answer.into(),
        };
        self.by_key.insert(ticket.key, receipt);
        self.keys.push_back(ticket.key);
        self.stored_bytes += HEAD_BYTES + answer.len();
    }

    fn remove(&mut self, key: IdempotencyKey) {
        if let Some(receipt) = self.by_key.remove(&key) {
            self.stored_bytes -= HEAD_BYTES + receipt.answer.len();
        }
    }

    /// The last one that was confirmed stays, whatever its size.
    fn forget_oldest_to_fit(&mut self) {
        while self.stored_bytes + OVERHEAD_BYTES * self.len() > self.max_memory
            && self.len() > self.unconfirmed + 1
            && let Some(oldest) = self.keys.pop_front()
        {
            self.remove(oldest);
        }
    }

    pub(super) fn close_group(&mut self) -> Option<NewReceipts> {
        let count = std::mem::take(&mut self.in_open_group);
        self.in_closed_groups.push_back(count);
        if count == 0 {
            return None;
        }
        Some(NewReceipts {
            bytes: std::mem::take(&mut self.new_bytes),
            kept_len: self.stored_bytes as u64,
        })
    }

    /// Only now do old receipts make room, so a group that is undone has cost none.
    pub(super) fn confirm_group(&mut self) {
        self.unconfirmed -= self.in_closed_groups.pop_front().unwrap_or(0);
        self.forget_oldest_to_fit();
    }

    pub(super) fn undo_open_group(&mut self) {
        self.new_bytes.clear();
        let count = std::mem::take(&mut self.in_open_group);
        self.remove_newest(count);
    }

    pub(super) fn undo_all_groups(&mut self) {
        self.undo_open_group();
        self.in_closed_groups.clear();
        self.remove_newest(self.unconfirmed);
    }

    fn remove_newest(&mut self, count: usize) {
        for key in self.keys.split_off(self.len() - count) {
            self.remove(key);
        }
        self.unconfirmed -= count;
    }
}
