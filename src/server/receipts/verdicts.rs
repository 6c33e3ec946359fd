//! The answer to a post, as a receipt holds it.
//!
//! A retry has the same body, from which all follows again but the hits. So only those are stored,
//! and a request whose records are all new has an empty answer.

use std::sync::Arc;

use crate::bytes::{ByteReader, put_text, put_word};
use crate::engine::{Hit, Hits, Id};
use crate::pipeline::Batch;

const SEEN: u8 = 0;
const ORIGINAL_WITH_TEXT_ID: u8 = 1;
const ORIGINAL_WITH_JSON_ID: u8 = 2;

/// Takes a request's batches in order.
#[derive(Default)]
pub(in crate::server) struct VerdictWriter {
    pub answer: Vec<u8>,
    records_before: usize,
}

impl VerdictWriter {
    pub(in crate::server) fn add(&mut self, batch: &Batch) {
        let out = &mut self.answer;
        for (position, hit) in batch.hits().iter() {
            let index = self.records_before + batch.records.sketched[position].record;
            out.extend_from_slice(&(index as u32).to_le_bytes());
            if hit.is_own_key {
                out.push(SEEN);
                continue;
            }
            out.push(match hit.id {
                Id::Json(_) => ORIGINAL_WITH_JSON_ID,
                Id::Text(_) | Id::Line { .. } => ORIGINAL_WITH_TEXT_ID,
            });
            put_word(out, hit.similarity.to_bits());
            put_text(out, &hit.id.key());
        }
        self.records_before += batch.records.all.len();
    }
}

/// Gives a retry's batches, in order, the hits of the first try.
pub(in crate::server) struct VerdictReader {
    answer: Arc<[u8]>,
    offset: usize,
    records_before: usize,
}

impl VerdictReader {
    pub(in crate::server) fn new(answer: Arc<[u8]>) -> Self {
        Self {
            answer,
            offset: 0,
            records_before: 0,
        }
    }

    pub(in crate::server) fn hits_for(&mut self, batch: &Batch) -> Hits {
        let records_after = self.records_before + batch.records.all.len();
        let sketched = &batch.records.sketched;
        let mut hits = Hits::default();
        let mut stored = ByteReader::new(&self.answer[self.offset..]);
        while let Some((index, hit)) = read_hit(&mut stored)
            && index < records_after
        {
            self.offset = self.answer.len() - stored.rest().len();
            // After a restart with other fields the record may be unreadable, and is then kept.
            let index_in_batch = index - self.records_before;
            if let Ok(position) = sketched.binary_search_by_key(&index_in_batch, |one| one.record) {
                hits.push(position, hit);
            }
        }
        self.records_before = records_after;
        hits
    }
}

/// A record's index in its request, and as much of its hit as a reply shows.
fn read_hit<'a>(stored: &mut ByteReader<'a>) -> Option<(usize, Hit<'a>)> {
    let index = u32::from_le_bytes(*stored.bytes(4)?.first_chunk()?);
    let kind = stored.byte()?;
    let mut hit = Hit {
        id: Id::Text(""),
        distance: 0,
        similarity: 1.0,
        location: None,
        is_own_key: kind == SEEN,
        is_stored: true,
    };
    if kind != SEEN {
        hit.similarity = f64::from_bits(stored.word()?);
        hit.id = match kind {
            ORIGINAL_WITH_JSON_ID => Id::Json(stored.text()?),
            _ => Id::Text(stored.text()?),
        };
    }
    Some((index as usize, hit))
}
