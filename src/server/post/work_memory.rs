//! The memory in which requests are parsed, decided on and committed, and how much one needs.
//!
//! The figures are upper bounds, of which ordinary text takes a third or less.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::parse::MAX_RECORDS;
use crate::Tokens;
use crate::engine::CheckedSettings;
use crate::server::refusal::Refusal;

/// A text is there as it came, as JSON Lines, and decoded. A page takes more steps.
pub(super) const COPIES_OF_A_RECORD: usize = 4;
const COPIES_OF_A_PAGE: usize = 7;
/// A token's hash, and its shingle's.
const BYTES_PER_TOKEN: usize = 16;
/// For exact verification, a shingle is also in the batch, in the changes and in the log's buffer.
const BYTES_PER_KEPT_SHINGLE: usize = 24;
/// A sketch is in those three places too, and so is that of an entry which it evicts.
const COPIES_OF_A_SKETCH: usize = 4;
/// A record's place in the batch's lists, a message about it, its hit, and its verdict.
const BYTES_PER_RECORD: usize = 512;
/// What is kept of an evicted entry beside its sketch, until the eviction is committed.
const BYTES_PER_EVICTED: usize = 72;

pub(in crate::server) struct WorkMemory {
    /// It has a permit for each free byte, and serves those who wait in order.
    free: Arc<Semaphore>,
    total: usize,
    sketch_bytes: usize,
    keeps_shingles: bool,
    has_a_token_per_character: bool,
}

impl WorkMemory {
    pub(in crate::server) fn new(total: usize, settings: &CheckedSettings) -> Self {
        Self {
            free: Arc::new(Semaphore::new(total)),
            total,
            sketch_bytes: settings.sketch.shape.word_count() * size_of::<u64>(),
            keeps_shingles: settings.given.verify_exact,
            has_a_token_per_character: settings.given.tokens == Tokens::Graphemes,
        }
    }

    pub(super) fn total(&self) -> usize {
        self.total
    }

    pub(in crate::server) fn in_use(&self) -> usize {
        self.total - self.free.available_permits()
    }

    pub(super) async fn reserve(
        &self,
        bytes: usize,
        patience: Duration,
    ) -> Result<OwnedSemaphorePermit, Refusal> {
        let reserving = Arc::clone(&self.free).acquire_many_owned(bytes as u32);
        match tokio::time::timeout(patience, reserving).await {
            Ok(Ok(permit)) => Ok(permit),
            _ => Err(Refusal::overloaded()),
        }
    }

    /// For a body as one batch. This is quick, and reckons that every byte may be a token.
    pub(super) fn cost_of(&self, body: &[u8]) -> usize {
        let shape = BodyShape::of(body);
        let bytes_per_record = BYTES_PER_RECORD + COPIES_OF_A_SKETCH * self.sketch_bytes;
        let mut cost = body.len() * COPIES_OF_A_RECORD
            + shape.longest_record * (COPIES_OF_A_PAGE + BYTES_PER_TOKEN)
            + shape.records.min(MAX_RECORDS) * bytes_per_record
            // The elements of an array are listed before they are counted.
            + shape.records * size_of::<[usize; 2]>();
        if self.keeps_shingles {
            cost += body.len() * BYTES_PER_KEPT_SHINGLE;
        }
        cost
    }

    /// For one large record. This is slower, and close enough to refuse it by.
    pub(super) fn cost_of_record(&self, record: &[u8], is_page: bool) -> usize {
        let copies = if is_page {
            COPIES_OF_A_PAGE
        } else {
            COPIES_OF_A_RECORD
        };
        let mut bytes_per_token = BYTES_PER_TOKEN;
        if self.keeps_shingles {
            bytes_per_token += BYTES_PER_KEPT_SHINGLE;
        }
        record.len() * copies + self.most_tokens_in(record) * bytes_per_token
    }

    /// What it may take to be able to undo this many records.
    pub(super) fn cost_of_undoing(&self, records: usize) -> usize {
        records * (self.sketch_bytes + BYTES_PER_EVICTED)
    }

    fn most_tokens_in(&self, text: &[u8]) -> usize {
        let mut count = 0;
        let mut is_in_word = false;
        for &byte in text {
            let continues_character = byte & 0xC0 == 0x80;
            let continues_word = is_in_word && byte.is_ascii_alphanumeric();
            let starts_none = continues_character || continues_word || byte.is_ascii_whitespace();
            count += usize::from(!starts_none || self.has_a_token_per_character);
            is_in_word = byte.is_ascii_alphanumeric();
        }
        count
    }
}

/// Upper bounds, whatever the body's form turns out to be.
struct BodyShape {
    records: usize,
    longest_record: usize,
}

impl BodyShape {
    fn of(body: &[u8]) -> Self {
        let mut lines = 0;
        let mut longest_line = 0;
        let mut are_lines_records = true;
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', body).chain([body.len()]) {
            let line = body[start..end].trim_ascii();
            are_lines_records &= matches!(line, [] | [b'{', .., b'}']);
            lines += 1;
            longest_line = longest_line.max(line.len());
            start = end + 1;
        }
        if are_lines_records {
            return Self {
                records: lines,
                longest_record: longest_line,
            };
        }
        Self {
            records: lines + memchr::memchr_iter(b',', body).count(),
            longest_record: body.len(),
        }
    }
}
