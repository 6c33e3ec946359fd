//! Takes a request through the daemon a slice at a time, because all of it would not fit in memory.
//!
//! The deciding thread attends to nothing else meanwhile. This one parses the next slice and writes
//! the verdicts of the last. If either gives up, the whole request is taken back.

use crossbeam_channel::{Receiver, Sender, bounded};
use tokio::sync::oneshot;

use super::head::Head;
use super::parse::{MAX_RECORDS, give_random_ids, is_raw_page, too_many_records};
use super::reply::{Reply, ReplyWriter};
use super::request::Post;
use super::slicer::{SLICE_BYTES, Slicer};
use super::spool::Spool;
use super::work_memory::COPIES_OF_A_RECORD;
use crate::pipeline::Batch;
use crate::server::activity::Tally;
use crate::server::app::App;
use crate::server::queues::{Intent, Outcome, Slice, Slices, Task};
use crate::server::refusal::Refusal;

/// The caller must have reserved all of the memory for work.
pub(super) fn answer(app: &App, mut post: Post) -> Result<(Reply, Outcome), Refusal> {
    let intent = post.intent()?;
    let mut batches = Batches::new(app, &mut post.body, &post.head, intent)?;
    // One large record should not hold up the deciding thread while it is sketched.
    let first = batches.parse_next()?;
    let is_single = batches.slicer.is_at_end() && first.records.all.len() == 1;
    let writer = ReplyWriter::new(post.wants_json, is_single);

    let (to_decide, incoming) = bounded(1);
    let (decided, from_decider) = bounded(1);
    let (reply_to, outcome) = oneshot::channel();
    app.enqueue(Task::PostInSlices {
        intent,
        slices: Slices { incoming, decided },
        reply_to,
    })?;
    let exchange = Exchange {
        app,
        to_decide,
        from_decider,
        writer,
        verdicts: app.spool_room.new_spool(0),
        tally: Tally::default(),
    };
    let exchanged = exchange.run(first, batches);

    // This also waits until a request that is given up has been taken back.
    let outcome = outcome.blocking_recv();
    let outcome = outcome.unwrap_or_else(|_| Err(Refusal::overloaded()));
    match (exchanged?, outcome?) {
        (Some((reply, tally)), outcome) => {
            if outcome == Outcome::Changed {
                app.shared.activity.count(tally, &app.shared.metrics);
            }
            Ok((reply, outcome))
        }
        (None, _) => unreachable!("a deciding thread that gives up says why"),
    }
}

struct Exchange<'a> {
    app: &'a App,
    to_decide: Sender<Slice>,
    from_decider: Receiver<Box<Batch>>,
    writer: ReplyWriter,
    verdicts: Spool,
    tally: Tally,
}

impl Exchange<'_> {
    /// `None` if the deciding thread gives up. The reply is whole before the request counts, so
    /// nothing can fail after that.
    fn run(
        mut self,
        first: Box<Batch>,
        mut batches: Batches,
    ) -> Result<Option<(Reply, Tally)>, Refusal> {
        let mut next = Some(first);
        while let Some(batch) = next.take() {
            if self.to_decide.send(Slice::Records(batch)).is_err() {
                return Ok(None);
            }
            if !batches.slicer.is_at_end() {
                next = Some(batches.parse_next()?);
            }
            let Ok(decided) = self.from_decider.recv() else {
                return Ok(None);
            };
            self.tally.add(&decided);
            let verdicts = self.writer.write(&decided);
            self.verdicts.append(&verdicts, &self.app.spool_room)?;
        }
        let reply = self.writer.finish(self.verdicts, &self.app.spool_room)?;
        if self.to_decide.send(Slice::End).is_err() {
            return Ok(None);
        }
        Ok(Some((reply, self.tally)))
    }
}

/// Makes a batch of each slice.
struct Batches<'a> {
    app: &'a App,
    slicer: Slicer<'a>,
    head: &'a Head,
    intent: Intent,
    is_page: bool,
    records_before: usize,
}

impl<'a> Batches<'a> {
    fn new(
        app: &'a App,
        body: &'a mut Spool,
        head: &'a Head,
        intent: Intent,
    ) -> Result<Self, Refusal> {
        let mut source = body.reader()?;
        let is_page = is_raw_page(source.fill_buf().map_err(Spool::failure)?, head);
        Ok(Self {
            app,
            slicer: Slicer::new(source, is_page)?,
            head,
            intent,
            is_page,
            records_before: 0,
        })
    }

    fn parse_next(&mut self) -> Result<Box<Batch>, Refusal> {
        /// A slice of up to this size has room however much else is going on.
        const USUAL_BYTES: usize = 2 * SLICE_BYTES;

        let room = self.room_for_a_record();
        let max_len = USUAL_BYTES.max(room / COPIES_OF_A_RECORD);
        let work_memory = &self.app.work_memory;
        let fits = |bytes: &[u8]| {
            bytes.len() <= USUAL_BYTES || work_memory.cost_of_record(bytes, self.is_page) <= room
        };
        let Some(piece) = self
            .slicer
            .next(max_len)?
            .filter(|piece| fits(&piece.bytes))
        else {
            return Err(Refusal::too_large(format!(
                "a record needs more than the {} of memory that is free for it; \
                 shorten it, or raise --max-memory",
                bytesize::ByteSize(room as u64)
            )));
        };

        let parser = self.app.loaded_parser();
        let mut batch = if piece.is_lines {
            parser.parse_lines(&piece.bytes, self.head)?
        } else {
            parser.parse(&piece.bytes, self.head)?
        };
        give_random_ids(&mut batch, self.intent, self.records_before);
        self.records_before += batch.records.all.len();
        if self.records_before > MAX_RECORDS {
            return Err(too_many_records());
        }
        Ok(batch)
    }

    /// A large record may borrow the memory that the entries have not taken yet.
    fn room_for_a_record(&self) -> usize {
        let app = self.app;
        let taken = app.shared.metrics.memory_bytes.get() as u64;
        let spare = app.memory.entries.saturating_sub(taken) as usize;
        let room = app.work_memory.total().saturating_add(spare);
        room.saturating_sub(app.work_memory.cost_of_undoing(self.records_before))
    }
}
