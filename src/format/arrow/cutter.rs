//! Decodes one batch at a time, and cuts it into chunks of rows.
//!
//! The Arrow crates panic on some damaged files, so their panics are caught and become errors.

use std::collections::HashMap;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_ipc::reader::{read_dictionary, read_record_batch};
use arrow_schema::SchemaRef;

use super::layout::{ArrowLayout, ArrowRows};
use super::messages::{Message, Messages, damaged};
use crate::format::source::ReadMonitor;

/// The most rows in a chunk, for rows that take next to no room.
const MAX_CHUNK_ROWS: usize = 16 << 10;

pub(in crate::format) struct ArrowCutter {
    messages: Messages,
    schema: SchemaRef,
    /// It was read early, to see how the input is compressed.
    first_message: Option<Message>,
    has_ended: bool,
    dictionaries: HashMap<i64, ArrayRef>,
    batch: RecordBatch,
    bytes_per_row: usize,
    /// How many rows of `batch` have been handed out.
    rows_done: usize,
}

impl ArrowCutter {
    /// `start` reads the schema.
    pub(in crate::format) fn open(
        start: impl FnOnce() -> io::Result<Messages>,
    ) -> io::Result<(ArrowLayout, Self)> {
        without_panics(|| {
            let mut messages = start()?;
            let first_message = messages.next()?;
            let schema = Arc::new(messages.schema.clone());
            let layout = ArrowLayout {
                schema: Arc::clone(&schema),
                footer: messages.footer.clone(),
                compression: first_message.as_ref().and_then(Message::compression),
            };
            let cutter = Self {
                messages,
                has_ended: first_message.is_none(),
                first_message,
                dictionaries: HashMap::new(),
                batch: RecordBatch::new_empty(Arc::new(arrow_schema::Schema::empty())),
                bytes_per_row: 1,
                rows_done: 0,
                schema,
            };
            Ok((layout, cutter))
        })
    }

    /// The next rows, of about `target_size` bytes together, or `None` at the end of the input.
    pub(in crate::format) fn next_rows(
        &mut self,
        target_size: usize,
        monitor: &ReadMonitor,
    ) -> io::Result<Option<ArrowRows>> {
        while self.rows_done == self.batch.num_rows() {
            if self.has_ended {
                return Ok(None);
            }
            without_panics(|| self.read_message(monitor))?;
        }
        let rows_left = self.batch.num_rows() - self.rows_done;
        let len = (target_size / self.bytes_per_row)
            .clamp(1, MAX_CHUNK_ROWS)
            .min(rows_left);
        let range = self.rows_done..self.rows_done + len;
        self.rows_done = range.end;
        Ok(Some(ArrowRows {
            batch: self.batch.clone(),
            range,
            decoded_size: len * self.bytes_per_row,
        }))
    }

    fn read_message(&mut self, monitor: &ReadMonitor) -> io::Result<()> {
        let message = match self.first_message.take() {
            None => self.messages.next()?,
            first => first,
        };
        let Some(message) = message else {
            self.has_ended = true;
            return Ok(());
        };
        // A stream's bytes are counted where they are read.
        if self.messages.footer.is_some() {
            monitor.count(message.stored_size());
        }
        let header = message.header()?;
        if header
            .custom_metadata()
            .is_some_and(|pairs| !pairs.is_empty())
        {
            return Err(io::Error::other(
                "a batch has metadata of its own, which would be lost; save it without",
            ));
        }
        let version = header.version();
        let body = &message.body;
        if let Some(values) = header.header_as_dictionary_batch() {
            return read_dictionary(body, values, &self.schema, &mut self.dictionaries, &version)
                .map_err(damaged);
        }
        let columns = header.header_as_record_batch();
        let columns = columns.ok_or_else(|| damaged("a message is no batch and no dictionary"))?;
        let schema = Arc::clone(&self.schema);
        self.batch = read_record_batch(body, columns, schema, &self.dictionaries, None, &version)
            .map_err(damaged)?;
        self.bytes_per_row =
            (message.decoded_size() as usize / self.batch.num_rows().max(1)).max(1);
        self.rows_done = 0;
        Ok(())
    }
}

pub(super) fn without_panics<T>(work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(damaged("it cannot be decoded")))
}
