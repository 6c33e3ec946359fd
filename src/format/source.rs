//! The raw bytes of a file or a pipe, read in a way that can be stopped and that never keeps
//! finished records waiting for more input.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use crate::sys;

/// A live source counts as quiet once it has had nothing to read for this long.
const QUIET_AFTER: Duration = Duration::from_millis(1);
/// While waiting on a quiet source, this is how often we check for a request to stop.
const STOP_CHECK_INTERVAL: Duration = Duration::from_millis(50);

/// The bytes of an input at any stage of decompression and decoding.
pub(super) type ByteStream = Box<dyn Read + Send>;

/// Lets other threads follow the progress of reading, and stop it. Clones share their state.
#[derive(Clone, Default)]
pub(crate) struct ReadMonitor {
    /// Set to ask reading to stop. It is exposed so that a signal handler can set it.
    pub stop: Arc<AtomicBool>,
    /// Set when a pass has failed. Unlike `stop`, it does not hold for the next pass.
    is_abandoned: Arc<AtomicBool>,
    bytes_read: Arc<AtomicU64>,
}

impl ReadMonitor {
    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed) || self.is_abandoned.load(Ordering::Relaxed)
    }

    /// Stops reading until the next [`ReadMonitor::restart`].
    pub(crate) fn abandon(&self) {
        self.is_abandoned.store(true, Ordering::Relaxed);
    }

    /// The number of bytes read so far, before decompression.
    pub(crate) fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Ordering::Relaxed)
    }

    /// Adds to the number of bytes read.
    pub(crate) fn count(&self, bytes: usize) {
        self.bytes_read.fetch_add(bytes as u64, Ordering::Relaxed);
    }

    /// Takes back the count of bytes that will be read again.
    pub(super) fn uncount(&self, bytes: usize) {
        self.bytes_read.fetch_sub(bytes as u64, Ordering::Relaxed);
    }

    /// Sets the count to zero, for another pass over the inputs.
    pub(crate) fn restart(&self) {
        self.bytes_read.store(0, Ordering::Relaxed);
        self.is_abandoned.store(false, Ordering::Relaxed);
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum SourceKind {
    /// A regular file, whose bytes are all there already.
    Stored,
    /// A pipe, a terminal or the like, whose next byte may take any time to come.
    Live,
}

/// Reads a file and reports to a monitor.
///
/// Before it waits on a quiet source, it fails once with `WouldBlock`. That error passes up through
/// any decoders, and lets the caller hand on the records that it has. The next read then waits.
pub(super) struct MonitoredSource {
    file: Arc<File>,
    kind: SourceKind,
    has_reported_quiet: bool,
    monitor: ReadMonitor,
}

impl MonitoredSource {
    pub(super) fn new(file: Arc<File>, kind: SourceKind, monitor: ReadMonitor) -> Self {
        sys::enlarge_pipe(&file);
        Self {
            file,
            kind,
            has_reported_quiet: false,
            monitor,
        }
    }

    fn wait_for_bytes(&mut self) -> io::Result<()> {
        loop {
            if self.monitor.is_stopped() {
                // The kind `Interrupted` would not do, because callers retry after it.
                return Err(io::Error::other("interrupted"));
            }
            if self.kind == SourceKind::Stored {
                return Ok(());
            }
            let timeout = if self.has_reported_quiet {
                STOP_CHECK_INTERVAL
            } else {
                QUIET_AFTER
            };
            if sys::wait_until_readable(&self.file, timeout) {
                self.has_reported_quiet = false;
                return Ok(());
            }
            if !self.has_reported_quiet {
                self.has_reported_quiet = true;
                return Err(io::ErrorKind::WouldBlock.into());
            }
        }
    }
}

impl Read for MonitoredSource {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.wait_for_bytes()?;
        let read_len = self.file.read(buffer)?;
        self.monitor.count(read_len);
        Ok(read_len)
    }
}

/// Whether a read that failed with `error` can be tried again.
pub(super) fn is_temporary(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted
    )
}

/// Waits out a source's pauses, for a reader that has no records to hand on meanwhile.
pub(super) struct Patient<R>(pub R);

impl<R: Read> Read for Patient<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if is_temporary(&error) => {}
                outcome => return outcome,
            }
        }
    }
}
