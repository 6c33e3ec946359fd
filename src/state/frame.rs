//! Frames: checksummed runs of bytes, of which every state file is made.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use crate::Error;
use crate::engine::entry::{Unpacker, put};

/// The payload's length, its checksum, and a checksum of those two. Without the last, a damaged
/// length could pass for a frame that was cut short.
pub(crate) const HEAD: usize = 24;

/// Appends a frame whose payload `fill` appends.
pub(crate) fn append(out: &mut Vec<u8>, fill: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.extend_from_slice(&[0; HEAD]);
    fill(out);
    let (payload, mut head) = (&out[start + HEAD..], Vec::with_capacity(HEAD));
    put(&mut head, &[payload.len() as u64, xxh3_64(payload)]);
    let checksum = xxh3_64(&head);
    put(&mut head, &[checksum]);
    out[start..start + HEAD].copy_from_slice(&head);
}

pub(crate) struct Frames {
    pub path: PathBuf,
    reader: BufReader<File>,
    /// The end of the last whole frame.
    pub offset: u64,
    pub len: u64,
    payload: Vec<u8>,
}

impl Frames {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        let opened =
            File::open(path).and_then(|file| Ok((file.metadata()?.len(), BufReader::new(file))));
        let (len, reader) = opened.map_err(Error::io("read", path))?;
        Ok(Self {
            path: path.into(),
            reader,
            offset: 0,
            len,
            payload: Vec::new(),
        })
    }

    pub(crate) fn damaged(&self, cause: &str) -> Error {
        Error::Damaged {
            path: self.path.clone(),
            cause: format!("{cause} at byte {}", self.offset),
        }
    }

    /// Reads bytes that are not in a frame.
    pub(super) fn raw<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let mut bytes = [0; N];
        self.reader
            .read_exact(&mut bytes)
            .map_err(|_| self.damaged("it is cut short (checksum missing)"))?;
        self.offset += N as u64;
        Ok(bytes)
    }

    /// `None` at the end, or at a last frame that a crash has torn: then `offset` is below `len`.
    pub(crate) fn next(&mut self) -> Result<Option<&[u8]>, Error> {
        match self.read_next().map_err(Error::io("read", &self.path))? {
            Some(true) => Ok(Some(&self.payload)),
            Some(false) => Err(self.damaged("a checksum does not match")),
            None => Ok(None),
        }
    }

    fn read_next(&mut self) -> io::Result<Option<bool>> {
        let Some(room) = (self.len - self.offset).checked_sub(HEAD as u64) else {
            return Ok(None);
        };
        let mut head = [0; HEAD];
        self.reader.read_exact(&mut head)?;
        let mut numbers = Unpacker(&head);
        let [len, checksum, own_checksum] = [(); 3].map(|()| numbers.number().unwrap_or(0));
        if own_checksum != xxh3_64(&head[..16]) {
            return Ok((!self.rest_is_zeros()?).then_some(false));
        }
        if len > room {
            return Ok(None);
        }
        self.payload.resize(len as usize, 0);
        self.reader.read_exact(&mut self.payload)?;
        if checksum != xxh3_64(&self.payload) {
            return Ok((!self.rest_is_zeros()?).then_some(false));
        }
        self.offset += HEAD as u64 + len;
        Ok(Some(true))
    }

    /// After a power cut a file can be longer than what was written to it.
    fn rest_is_zeros(&mut self) -> io::Result<bool> {
        Ok(self
            .reader
            .by_ref()
            .bytes()
            .find(|byte| !matches!(byte, Ok(0)))
            .transpose()?
            .is_none())
    }
}
