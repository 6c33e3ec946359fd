//! Looks at the first bytes of a stream without using them up.

use std::io::{self, Read};

use crate::format::source::{ByteStream, is_temporary};

/// The bytes that are usually looked at. It bounds the work on an input that nothing identifies.
pub(super) const HEAD_LEN: usize = 64 << 10;

pub(super) struct Peeked {
    /// The first bytes of `stream`.
    pub head: Vec<u8>,
    /// Whether the stream has no more than those.
    pub is_whole: bool,
    /// The whole stream, from its first byte.
    pub stream: ByteStream,
}

/// Reads `max_len` bytes, or up to the end. A live source that has gone quiet is waited for only
/// until the head `is_enough`, since its writer may be waiting for a verdict.
///
/// An error is put off until the bytes before it have been read, so that their records are used.
pub(super) fn peek(
    mut stream: ByteStream,
    max_len: usize,
    is_enough: impl Fn(&[u8]) -> bool,
) -> Peeked {
    let mut head = vec![0; max_len];
    let mut head_len = 0;
    let mut is_whole = false;
    while head_len < max_len && !is_whole {
        match stream.read(&mut head[head_len..]) {
            Ok(0) => is_whole = true,
            Ok(read_len) => head_len += read_len,
            Err(error) if !is_temporary(&error) => {
                stream = Box::new(FailedStream { error });
                break;
            }
            Err(pause) if is_enough(&head[..head_len]) => {
                stream = Box::new(Pause(Some(pause)).chain(stream));
                break;
            }
            Err(_) => {}
        }
    }
    head.truncate(head_len);
    let replay = io::Cursor::new(head.clone());
    Peeked {
        head,
        is_whole,
        stream: Box::new(replay.chain(stream)),
    }
}

/// Peeks at `len` bytes or more, for a signature. It settles for a shorter line, because that may
/// be a whole record.
pub(super) fn peek_signature(stream: ByteStream, len: usize) -> Peeked {
    peek(stream, HEAD_LEN, |head| {
        head.len() >= len || head.ends_with(b"\n")
    })
}

/// A source says only once that it has gone quiet, and the next reader has to hear of it too.
struct Pause(Option<io::Error>);

impl Read for Pause {
    fn read(&mut self, _buffer: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

/// Fails every read with the same error.
struct FailedStream {
    error: io::Error,
}

impl Read for FailedStream {
    fn read(&mut self, _buffer: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::new(self.error.kind(), self.error.to_string()))
    }
}
