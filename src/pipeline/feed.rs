//! The reading stage: the chunks of many inputs in order, with later ones decompressed ahead.

use std::collections::VecDeque;
use std::sync::Arc;
use std::thread::Scope;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::failure::Result;
use crate::format::chunker::{CHUNK, Chunk, Chunker, InputEnd};
use crate::format::fields::FieldSelector;
use crate::format::input::{Input, InputPath, Opener};

pub(super) struct Piece {
    pub input: Arc<Input>,
    pub chunk: Chunk,
    pub end: Option<InputEnd>,
    pub took: Duration,
}

/// One input, opened when it is first read.
struct Shard<'a> {
    origin: &'a InputPath,
    open: Option<(Arc<Input>, Chunker)>,
}

impl Shard<'_> {
    fn next(
        &mut self,
        reading: &Opener,
        selector: &FieldSelector,
        mut chunk: Chunk,
    ) -> Result<Piece> {
        let started = Instant::now();
        let (input, chunker) = match &mut self.open {
            Some(open) => open,
            unopened => unopened.insert(
                reading
                    .open(self.origin, selector)
                    .map(|(input, chunker)| (Arc::new(input), chunker))?,
            ),
        };
        chunk.clear();
        let end = chunker.fill(&mut chunk);
        Ok(Piece {
            input: Arc::clone(input),
            chunk,
            end,
            took: started.elapsed(),
        })
    }
}

enum Lane<'a> {
    Direct(Shard<'a>),
    Ahead(Receiver<Result<Piece>>),
}

pub(super) struct Feed<'scope, 'a> {
    scope: &'scope Scope<'scope, 'a>,
    reading: &'a Opener,
    selector: &'a FieldSelector,
    waiting: std::slice::Iter<'a, InputPath>,
    lanes: VecDeque<Lane<'a>>,
    width: usize,
    spares: (Sender<Chunk>, Receiver<Chunk>),
}

impl<'scope, 'a> Feed<'scope, 'a> {
    pub(super) fn new(
        scope: &'scope Scope<'scope, 'a>,
        reading: &'a Opener,
        selector: &'a FieldSelector,
        origins: &'a [InputPath],
        threads: usize,
    ) -> Self {
        // A pipe must not be opened before its turn.
        let all_files = origins.len() > 1 && origins.iter().all(|origin| origin.path.is_file());
        let width = if all_files && threads > 1 {
            (1 + threads / 2).min(16)
        } else {
            1
        };
        Self {
            scope,
            reading,
            selector,
            waiting: origins.iter(),
            lanes: VecDeque::new(),
            width,
            spares: bounded(2 * width),
        }
    }

    fn start(&self, origin: &'a InputPath) -> Lane<'a> {
        let mut shard = Shard { origin, open: None };
        if self.width == 1 {
            return Lane::Direct(shard);
        }
        let (reading, selector, spares) = (self.reading, self.selector, self.spares.1.clone());
        let (sender, pieces) = bounded(reading.read_ahead / self.width / CHUNK);
        self.scope.spawn(move || {
            loop {
                let piece = shard.next(reading, selector, spares.try_recv().unwrap_or_default());
                let (goes_on, size) = piece.as_ref().map_or((false, 0), |piece| {
                    (piece.end.is_none(), piece.chunk.size())
                });
                if sender.send(piece).is_err() || !goes_on {
                    return;
                }
                // A queue of huge records would be far past its share of memory.
                while size > 2 * CHUNK && !sender.is_empty() && !reading.monitor.is_stopped() {
                    std::thread::sleep(Duration::from_millis(1));
                }
            }
        });
        Lane::Ahead(pieces)
    }

    /// Takes a chunk whose memory can be reused. Nothing follows an input that did not complete.
    pub(super) fn next(&mut self, spare: Chunk) -> Result<Option<Piece>> {
        while self.lanes.len() < self.width
            && let Some(origin) = self.waiting.next()
        {
            self.lanes.push_back(self.start(origin));
        }
        let piece = match self.lanes.front_mut() {
            None => return Ok(None),
            Some(Lane::Direct(shard)) => shard.next(self.reading, self.selector, spare)?,
            Some(Lane::Ahead(pieces)) => {
                let _ = self.spares.0.try_send(spare);
                pieces.recv().expect("a reader sends up to its end")?
            }
        };
        match piece.end {
            None => {}
            Some(InputEnd::Complete) => _ = self.lanes.pop_front(),
            Some(_) => (self.lanes, self.waiting) = Default::default(),
        }
        Ok(Some(piece))
    }
}
