//! What names a request that may be repeated.

use std::io::{self, Write};

use axum::http::HeaderMap;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_128};

use crate::bytes::{ByteReader, put_word};
use crate::server::refusal::Refusal;

const MAX_KEY_BYTES: usize = 255;

/// The hash of an `Idempotency-Key` header.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::server) struct IdempotencyKey([u64; 2]);

impl IdempotencyKey {
    pub(in crate::server) fn of(headers: &HeaderMap) -> Result<Option<Self>, Refusal> {
        let mut values = headers.get_all("idempotency-key").iter();
        let Some(value) = values.next() else {
            return Ok(None);
        };
        if value.is_empty() || value.len() > MAX_KEY_BYTES || values.next().is_some() {
            return Err(Refusal::bad_request(format!(
                "Idempotency-Key must be one value of 1 to {MAX_KEY_BYTES} bytes, such as a UUID"
            )));
        }
        let hash = xxh3_128(value.as_bytes());
        Ok(Some(Self([hash as u64, (hash >> 64) as u64])))
    }
}

#[derive(Clone, Copy)]
pub(in crate::server) struct Ticket {
    pub(super) key: IdempotencyKey,
    /// Of the request, so that a key which is used twice by mistake gets nobody else's verdicts.
    pub(super) digest: u64,
}

impl Ticket {
    pub(super) fn write(self, out: &mut Vec<u8>) {
        let [low, high] = self.key.0;
        for word in [low, high, self.digest] {
            put_word(out, word);
        }
    }

    pub(super) fn read(stored: &mut ByteReader) -> Option<Self> {
        Some(Self {
            key: IdempotencyKey([stored.word()?, stored.word()?]),
            digest: stored.word()?,
        })
    }

    /// Stands in for a random id of one of the request's records, and is the same in a retry.
    pub(in crate::server) fn id_for(self, index: usize) -> u128 {
        let mut bytes = Vec::new();
        self.write(&mut bytes);
        put_word(&mut bytes, index as u64);
        xxh3_128(&bytes)
    }
}

/// Takes a request's parameters, and then its body as a writer.
pub(in crate::server) struct TicketMaker {
    key: IdempotencyKey,
    hasher: Xxh3Default,
}

impl TicketMaker {
    pub(in crate::server) fn new(key: IdempotencyKey, parameters: &[Option<&str>]) -> Self {
        let mut hasher = Xxh3Default::new();
        for parameter in parameters {
            // The length keeps one parameter from running into the next.
            let len = parameter.map_or(u64::MAX, |text| text.len() as u64);
            hasher.update(&len.to_le_bytes());
            hasher.update(parameter.unwrap_or_default().as_bytes());
        }
        Self { key, hasher }
    }

    pub(in crate::server) fn finish(self) -> Ticket {
        Ticket {
            key: self.key,
            digest: self.hasher.digest(),
        }
    }
}

impl Write for TicketMaker {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.hasher.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
