//! Looks at the first bytes of a stream without using them up.

use std::io::{self, Read};

use crate::format::source::{ByteStream, is_temporary};

/// The most bytes that are looked at. It bounds the work on an input that nothing identifies.
pub(super) const MAX_HEAD_LEN: usize = 64 << 10;

pub(super) struct Peeked {
    /// The first bytes of `stream`.
    pub head: Vec<u8>,
    /// The whole stream, from its first byte.
    pub stream: ByteStream,
}

/// Reads until the head `is_enough`, the stream ends or [`MAX_HEAD_LEN`] is reached. Each read asks
/// for as much as fits, so the head is often much longer than needed.
///
/// An error is put off until the bytes before it have been read, so that their records are used.
pub(super) fn peek(mut stream: ByteStream, is_enough: impl Fn(&[u8]) -> bool) -> Peeked {
    let mut head = vec![0; MAX_HEAD_LEN];
    let mut head_len = 0;
    while head_len < MAX_HEAD_LEN && !is_enough(&head[..head_len]) {
        match stream.read(&mut head[head_len..]) {
            Ok(0) => break,
            Ok(read_len) => head_len += read_len,
            Err(error) if is_temporary(&error) => {}
            Err(error) => {
                stream = Box::new(FailedStream { error });
                break;
            }
        }
    }
    head.truncate(head_len);
    let replay = io::Cursor::new(head.clone());
    Peeked {
        head,
        stream: Box::new(replay.chain(stream)),
    }
}

/// Peeks at `len` bytes, for a signature. It settles for a shorter line, because that may be a
/// whole record whose writer is waiting for the verdict.
pub(super) fn peek_signature(stream: ByteStream, len: usize) -> Peeked {
    peek(stream, |head| head.len() >= len || head.ends_with(b"\n"))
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
