//! Raw bytes from a file or a pipe, in a way that can be stopped and that tells when it would wait.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use crate::sys;

pub(crate) type Reader = Box<dyn Read + Send>;

/// Shared between those who read and those who watch.
#[derive(Clone, Default)]
pub(crate) struct ReadMonitor {
    pub stop: Arc<AtomicBool>,
    bytes: Arc<AtomicU64>,
}

impl ReadMonitor {
    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub(crate) fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    /// The bytes read so far, before decompression.
    pub(crate) fn bytes(&self) -> u64 {
        self.bytes.load(Ordering::Relaxed)
    }

    pub(crate) fn count(&self, bytes: usize) {
        self.bytes.fetch_add(bytes as u64, Ordering::Relaxed);
    }

    /// For a second pass.
    pub(crate) fn restart(&self) {
        self.bytes.store(0, Ordering::Relaxed);
    }

    /// For bytes that will be read again.
    pub(super) fn uncount(&self, bytes: usize) {
        self.bytes.fetch_sub(bytes as u64, Ordering::Relaxed);
    }
}

/// Before it waits on a quiet pipe, it fails once with `WouldBlock`. That passes up through any
/// decoders, and lets the caller hand on what it has.
pub(super) struct Source {
    file: Arc<File>,
    can_wait: bool,
    has_warned: bool,
    monitor: ReadMonitor,
}

impl Source {
    pub(super) fn new(file: Arc<File>, can_wait: bool, monitor: ReadMonitor) -> Self {
        sys::enlarge_pipe(&file);
        Self {
            file,
            can_wait,
            has_warned: false,
            monitor,
        }
    }

    fn is_ready_within(&self, millis: u64) -> bool {
        sys::wait_until_readable(&self.file, Duration::from_millis(millis))
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if self.monitor.is_stopped() {
                return Err(io::Error::other("interrupted"));
            }
            if !self.can_wait || self.is_ready_within(if self.has_warned { 50 } else { 1 }) {
                break;
            }
            if !std::mem::replace(&mut self.has_warned, true) {
                return Err(io::ErrorKind::WouldBlock.into());
            }
        }
        self.has_warned = false;
        let len = self.file.read(buffer)?;
        self.monitor.count(len);
        Ok(len)
    }
}

pub(super) fn would_block(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted
    )
}

pub(super) const PEEK_LIMIT: usize = 64 << 10;

/// Reads until `is_enough`, the end or a limit. Returns those bytes, and a reader of all bytes.
/// An error waits until the bytes before it have been read.
pub(super) fn peek(mut reader: Reader, is_enough: impl Fn(&[u8]) -> bool) -> (Vec<u8>, Reader) {
    let (mut head, mut len) = (vec![0; PEEK_LIMIT], 0);
    while len < PEEK_LIMIT && !is_enough(&head[..len]) {
        match reader.read(&mut head[len..]) {
            Ok(0) => break,
            Ok(more) => len += more,
            Err(error) if would_block(&error) => {}
            Err(error) => {
                reader = Box::new(Broken(error));
                break;
            }
        }
    }
    head.truncate(len);
    (head.clone(), Box::new(io::Cursor::new(head).chain(reader)))
}

struct Broken(io::Error);

impl Read for Broken {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::new(self.0.kind(), self.0.to_string()))
    }
}
