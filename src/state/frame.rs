//! Frames: runs of bytes with checksums, of which every stored file is made.
//!
//! A frame's head is three words: the payload's length, its checksum, and a checksum of those two.
//! Without the third, a damaged length could pass for a frame that a crash has cut short.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use crate::Error;

pub(crate) const HEAD_BYTES: usize = 24;

/// Appends a frame. `fill` appends its payload.
pub(crate) fn append(out: &mut Vec<u8>, fill: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.extend_from_slice(&[0; HEAD_BYTES]);
    fill(out);
    let (head, payload) = out[start..].split_at_mut(HEAD_BYTES);
    head.copy_from_slice(&head_of(payload));
}

pub(crate) fn head_of(payload: &[u8]) -> [u8; HEAD_BYTES] {
    let mut head = [0; HEAD_BYTES];
    head[..8].copy_from_slice(&(payload.len() as u64).to_le_bytes());
    head[8..16].copy_from_slice(&xxh3_64(payload).to_le_bytes());
    let head_checksum = xxh3_64(&head[..16]);
    head[16..].copy_from_slice(&head_checksum.to_le_bytes());
    head
}

/// `None` if the head is damaged.
#[cfg(feature = "cli")]
pub(crate) fn payload_len(head: &[u8; HEAD_BYTES]) -> Option<usize> {
    let is_intact = head[16..] == xxh3_64(&head[..16]).to_le_bytes();
    let len = u64::from_le_bytes(*head.first_chunk()?);
    is_intact.then_some(len as usize)
}

/// Reads a file's frames in order.
pub(crate) struct FrameReader {
    path: PathBuf,
    reader: BufReader<File>,
    offset: u64,
    file_len: u64,
    payload: Vec<u8>,
}

enum NextFrame {
    Whole,
    /// The file ends, perhaps within a frame that a crash has torn.
    End,
    Damaged,
}

impl FrameReader {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(Error::io("read", path))?;
        Self::of_file(file, path)
    }

    /// Reads from the start of a file that is open already, and may have lost its name since.
    pub(super) fn of_file(mut file: File, path: &Path) -> Result<Self, Error> {
        file.rewind().map_err(Error::io("read", path))?;
        let file_len = file.metadata().map_err(Error::io("read", path))?.len();
        Ok(Self {
            path: path.into(),
            reader: BufReader::new(file),
            offset: 0,
            file_len,
            payload: Vec::new(),
        })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Where the last whole frame that was read ends.
    pub(crate) fn offset(&self) -> u64 {
        self.offset
    }

    pub(super) fn file_len(&self) -> u64 {
        self.file_len
    }

    /// An error about the file at the current offset.
    pub(crate) fn damaged(&self, cause: &str) -> Error {
        Error::Damaged {
            path: self.path.clone(),
            cause: format!("{cause} at byte {}", self.offset),
        }
    }

    /// Reads bytes that are in no frame.
    pub(super) fn unframed<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let mut bytes = [0; N];
        if self.reader.read_exact(&mut bytes).is_err() {
            return Err(self.damaged("it is cut short (checksum missing)"));
        }
        self.offset += N as u64;
        Ok(bytes)
    }

    /// The next payload. It is `None` at the end of the file, and at a last frame that a crash
    /// has torn. In that case the offset stays below the file's length.
    pub(crate) fn next(&mut self) -> Result<Option<&[u8]>, Error> {
        match self.read_frame().map_err(Error::io("read", &self.path))? {
            NextFrame::Whole => Ok(Some(&self.payload)),
            NextFrame::End => Ok(None),
            NextFrame::Damaged => Err(self.damaged("a checksum does not match")),
        }
    }

    fn read_frame(&mut self) -> io::Result<NextFrame> {
        let bytes_left = self.file_len - self.offset;
        if bytes_left < HEAD_BYTES as u64 {
            return Ok(NextFrame::End);
        }
        let mut head = [[0; 8]; 3];
        self.reader.read_exact(head.as_flattened_mut())?;
        let [len, checksum, head_checksum] = head.map(u64::from_le_bytes);
        if head_checksum != xxh3_64(head[..2].as_flattened()) {
            return self.torn_or_damaged();
        }
        if len > bytes_left - HEAD_BYTES as u64 {
            return Ok(NextFrame::End);
        }
        self.payload.resize(len as usize, 0);
        self.reader.read_exact(&mut self.payload)?;
        if checksum != xxh3_64(&self.payload) {
            return self.torn_or_damaged();
        }
        self.offset += HEAD_BYTES as u64 + len;
        Ok(NextFrame::Whole)
    }

    /// A bad frame is torn if nothing follows it. Zeros count as nothing, because after a power
    /// cut a file can be longer than what was written to it.
    fn torn_or_damaged(&mut self) -> io::Result<NextFrame> {
        for byte in self.reader.by_ref().bytes() {
            if byte? != 0 {
                return Ok(NextFrame::Damaged);
            }
        }
        Ok(NextFrame::End)
    }
}
