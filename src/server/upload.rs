//! Receives a request's body, within the limits on its size and on the memory of all bodies.

use std::io::Read;
use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::http::StatusCode;
use http_body_util::BodyExt;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::refusal::Refusal;

/// All bodies in memory together may be this many times the limit on one.
const MAX_FULL_BODIES: usize = 8;
const GZIP_MAGIC: &[u8] = b"\x1F\x8B";
const GUNZIP_STEP_BYTES: usize = 64 << 10;

/// The memory that all bodies share.
#[derive(Clone)]
pub(super) struct BodyMemory {
    /// It has a permit for each byte.
    free: Arc<Semaphore>,
    max_body_bytes: usize,
}

impl BodyMemory {
    pub(super) fn new(max_body_bytes: usize) -> Self {
        let total = max_body_bytes
            .saturating_mul(MAX_FULL_BODIES)
            .min(u32::MAX as usize);
        Self {
            free: Arc::new(Semaphore::new(total)),
            max_body_bytes,
        }
    }

    fn reserve(&self, bytes: usize) -> Result<OwnedSemaphorePermit, Refusal> {
        let reserved = Arc::clone(&self.free).try_acquire_many_owned(bytes as u32);
        reserved.map_err(|_| Refusal::overloaded())
    }

    fn check_size(&self, bytes: u64) -> Result<(), Refusal> {
        let limit = bytesize::ByteSize(self.max_body_bytes as u64);
        if bytes > limit.as_u64() {
            return Err(Refusal::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("the body is larger than {limit}; send less, or raise --max-body-size"),
            ));
        }
        Ok(())
    }
}

pub(super) struct Upload {
    pub bytes: Vec<u8>,
    /// Its share of the memory, which is free again once this is dropped.
    pub reservation: OwnedSemaphorePermit,
}

impl Upload {
    pub(super) async fn receive(mut body: Body, memory: &BodyMemory) -> Result<Self, Refusal> {
        memory.check_size(body.size_hint().lower())?;
        let mut upload = Self {
            bytes: Vec::new(),
            reservation: memory.reserve(0)?,
        };
        while let Some(frame) = body.frame().await {
            let frame = frame
                .map_err(|error| Refusal::bad_request(format!("cannot read the body: {error}")))?;
            if let Some(data) = frame.data_ref() {
                upload.append(data, memory)?;
            }
        }
        Ok(upload)
    }

    fn append(&mut self, more: &[u8], memory: &BodyMemory) -> Result<(), Refusal> {
        memory.check_size((self.bytes.len() + more.len()) as u64)?;
        self.reservation.merge(memory.reserve(more.len())?);
        self.bytes.extend_from_slice(more);
        Ok(())
    }

    pub(super) fn looks_like_gzip(&self) -> bool {
        self.bytes.starts_with(GZIP_MAGIC)
    }

    pub(super) fn gunzip(&mut self, memory: &BodyMemory) -> Result<(), Refusal> {
        let compressed = std::mem::take(&mut self.bytes);
        let mut decoder = flate2::bufread::MultiGzDecoder::new(compressed.as_slice());
        let mut step = vec![0; GUNZIP_STEP_BYTES];
        loop {
            match decoder.read(&mut step) {
                Ok(0) => return Ok(()),
                Ok(len) => self.append(&step[..len], memory)?,
                Err(error) => {
                    return Err(Refusal::bad_request(format!(
                        "the body is not valid gzip: {error}"
                    )));
                }
            }
        }
    }
}
