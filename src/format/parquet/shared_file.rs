//! A file that the reading and the writing thread can both read at once.
//!
//! The `parquet` crate's own reader for files moves the position that all their clones share.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::sync::Arc;

use bytes::Bytes;
use parquet::errors::Result;
use parquet::file::reader::{ChunkReader, Length};

use crate::sys;

#[derive(Clone)]
pub(super) struct SharedFile {
    file: Arc<File>,
    len: u64,
    /// Where [`Read`] goes on.
    position: u64,
}

impl SharedFile {
    pub(super) fn new(file: File) -> io::Result<Self> {
        Ok(Self {
            len: file.metadata()?.len(),
            file: Arc::new(file),
            position: 0,
        })
    }
}

impl Read for SharedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = sys::read_at(&self.file, buffer, self.position)?;
        self.position += len as u64;
        Ok(len)
    }
}

impl Length for SharedFile {
    fn len(&self) -> u64 {
        self.len
    }
}

impl ChunkReader for SharedFile {
    type T = BufReader<Self>;

    fn get_read(&self, position: u64) -> Result<Self::T> {
        Ok(BufReader::new(Self {
            position,
            ..self.clone()
        }))
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes> {
        // A damaged file may ask for more than it has.
        if start.saturating_add(len as u64) > self.len {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        let mut bytes = vec![0; len];
        sys::read_exact_at(&self.file, &mut bytes, start)?;
        Ok(bytes.into())
    }
}
