//! The reading stage: the chunks of many inputs, in order.
//!
//! One file can be decompressed by only one thread. So when there are several, the next few are
//! read ahead, each on a thread of its own.

use std::collections::VecDeque;
use std::sync::Arc;
use std::thread::Scope;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::failure::Result;
use crate::format::chunker::{CHUNK_BYTES, Chunk, Chunker, InputEnd};
use crate::format::fields::FieldSelector;
use crate::format::input::{Input, InputPath, Opener};

const MAX_OPEN_INPUTS: usize = 16;

pub(super) struct ReadChunk {
    pub input: Arc<Input>,
    pub chunk: Chunk,
    /// Set on an input's last chunk.
    pub end: Option<InputEnd>,
    pub read_time: Duration,
}

/// Reads one input, which it opens at the first call.
struct InputReader<'a> {
    path: &'a InputPath,
    opener: &'a Opener,
    selector: &'a FieldSelector,
    opened: Option<(Arc<Input>, Chunker)>,
}

impl InputReader<'_> {
    /// Reads into the memory of `chunk`.
    fn read(&mut self, mut chunk: Chunk) -> Result<ReadChunk> {
        let started = Instant::now();
        if self.opened.is_none() {
            let (input, chunker) = self.opener.open(self.path, self.selector)?;
            self.opened = Some((Arc::new(input), chunker));
        }
        let (input, chunker) = self.opened.as_mut().expect("it was just opened");
        chunk.clear();
        let end = chunker.fill(&mut chunk);
        Ok(ReadChunk {
            input: Arc::clone(input),
            chunk,
            end,
            read_time: started.elapsed(),
        })
    }

    /// Sends every chunk, until the input ends or nobody wants them.
    fn read_ahead(mut self, spare_chunks: &Receiver<Chunk>, to_feed: &Sender<Result<ReadChunk>>) {
        loop {
            let read = self.read(spare_chunks.try_recv().unwrap_or_default());
            let is_last = !read.as_ref().is_ok_and(|read| read.end.is_none());
            let is_huge = read
                .as_ref()
                .is_ok_and(|read| read.chunk.size() > 2 * CHUNK_BYTES);
            if to_feed.send(read).is_err() || is_last {
                return;
            }
            // The queue is bounded in chunks, so a queue of huge ones would take too much memory.
            while is_huge && !to_feed.is_empty() && !self.opener.monitor.is_stopped() {
                std::thread::sleep(Duration::from_millis(1));
            }
        }
    }
}

enum OpenInput<'a> {
    /// Read by the feed's own thread.
    Direct(InputReader<'a>),
    /// Read by another thread.
    Ahead(Receiver<Result<ReadChunk>>),
}

pub(super) struct Feed<'scope, 'a> {
    threads: &'scope Scope<'scope, 'a>,
    opener: &'a Opener,
    selector: &'a FieldSelector,
    unopened: std::slice::Iter<'a, InputPath>,
    /// The first is the current input.
    open: VecDeque<OpenInput<'a>>,
    max_open: usize,
    /// Carries used chunks to the threads that read ahead.
    spare_sender: Sender<Chunk>,
    spare_chunks: Receiver<Chunk>,
}

impl<'scope, 'a> Feed<'scope, 'a> {
    pub(super) fn new(
        threads: &'scope Scope<'scope, 'a>,
        opener: &'a Opener,
        selector: &'a FieldSelector,
        inputs: &'a [InputPath],
        worker_count: usize,
    ) -> Self {
        // A pipe must not be opened before its turn.
        let are_all_files = inputs.iter().all(|input| input.path.is_file());
        let reads_ahead = inputs.len() > 1 && worker_count > 1 && are_all_files;
        let max_open = if reads_ahead {
            (1 + worker_count / 2).min(MAX_OPEN_INPUTS)
        } else {
            1
        };
        let (spare_sender, spare_chunks) = bounded(2 * max_open);
        Self {
            threads,
            opener,
            selector,
            unopened: inputs.iter(),
            open: VecDeque::new(),
            max_open,
            spare_sender,
            spare_chunks,
        }
    }

    /// The next chunk. `spare` is a used one, whose memory can serve again.
    pub(super) fn next(&mut self, spare: Chunk) -> Result<Option<ReadChunk>> {
        while self.open.len() < self.max_open
            && let Some(path) = self.unopened.next()
        {
            self.open.push_back(self.start_reading(path));
        }
        let read = match self.open.front_mut() {
            None => return Ok(None),
            Some(OpenInput::Direct(reader)) => reader.read(spare)?,
            Some(OpenInput::Ahead(chunks)) => {
                // If there are enough spares already, this one is freed.
                let _ = self.spare_sender.try_send(spare);
                chunks
                    .recv()
                    .expect("a thread sends up to its input's end")?
            }
        };
        match read.end {
            None => {}
            Some(InputEnd::Complete) => {
                self.open.pop_front();
            }
            // Nothing may follow an input that was not read whole.
            Some(_) => {
                self.open.clear();
                self.unopened = [].iter();
            }
        }
        Ok(Some(read))
    }

    fn start_reading(&self, path: &'a InputPath) -> OpenInput<'a> {
        let reader = InputReader {
            path,
            opener: self.opener,
            selector: self.selector,
            opened: None,
        };
        if self.max_open == 1 {
            return OpenInput::Direct(reader);
        }
        let spare_chunks = self.spare_chunks.clone();
        let (to_feed, chunks) = bounded(self.opener.read_ahead / self.max_open / CHUNK_BYTES);
        self.threads
            .spawn(move || reader.read_ahead(&spare_chunks, &to_feed));
        OpenInput::Ahead(chunks)
    }
}
