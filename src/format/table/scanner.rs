//! Splits the bytes of a table into rows and fields, with `csv_core`.

use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

/// The first size of the buffer for a row's fields. It doubles when a row does not fit.
const INITIAL_BUFFER_LEN: usize = 16 << 10;

/// What a double quote at the start of a field means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Quoting {
    /// It opens a quoted field, which may hold delimiters and line feeds.
    Enabled,
    /// It is an ordinary character.
    Disabled,
}

pub(in crate::format) struct RowScanner {
    parser: csv_core::Reader,
    /// The fields of the last row, end to end and without their quotes.
    field_bytes: Vec<u8>,
    /// Where each field ends in `field_bytes`.
    field_ends: Vec<usize>,
}

impl RowScanner {
    pub(super) fn new(delimiter: u8, quoting: Quoting) -> Self {
        let parser = ReaderBuilder::new()
            .delimiter(delimiter)
            .quoting(quoting == Quoting::Enabled)
            .terminator(Terminator::Any(b'\n'))
            .build();
        Self {
            parser,
            field_bytes: vec![0; INITIAL_BUFFER_LEN],
            field_ends: Vec::new(),
        }
    }

    /// Scans the next bytes of a file, and returns the end of the last row that ends in them. The
    /// fields are not kept.
    pub(in crate::format) fn last_row_end(&mut self, bytes: &[u8]) -> Option<usize> {
        let mut read = 0;
        let mut last_end = None;
        while read < bytes.len() {
            let (result, newly_read, _) = self
                .parser
                .read_field(&bytes[read..], &mut self.field_bytes);
            read += newly_read;
            if matches!(result, ReadFieldResult::Field { record_end: true }) {
                last_end = Some(read);
            }
        }
        last_end
    }

    /// Reads the row that `bytes` starts with. Returns its length, or `None` if it does not end.
    pub(super) fn read_row(&mut self, bytes: &[u8]) -> Option<usize> {
        let mut read = 0;
        let mut written = 0;
        self.field_ends.clear();
        while read < bytes.len() {
            let room = &mut self.field_bytes[written..];
            let (result, newly_read, newly_written) = self.parser.read_field(&bytes[read..], room);
            read += newly_read;
            written += newly_written;
            match result {
                ReadFieldResult::OutputFull => {
                    self.field_bytes.resize(2 * self.field_bytes.len(), 0);
                }
                ReadFieldResult::Field { record_end: false } => self.field_ends.push(written),
                ReadFieldResult::Field { record_end: true } => {
                    // Only the line feed ends a row, so the parser took the return as field text.
                    if bytes[..read].ends_with(b"\r\n") {
                        written -= 1;
                    }
                    self.field_ends.push(written);
                    return Some(read);
                }
                ReadFieldResult::InputEmpty | ReadFieldResult::End => {}
            }
        }
        None
    }

    /// The number of fields in the row that was read last.
    pub(super) fn field_count(&self) -> usize {
        self.field_ends.len()
    }

    /// The fields of the row that was read last.
    pub(super) fn fields(&self) -> impl Iterator<Item = &[u8]> {
        let starts = std::iter::once(&0).chain(&self.field_ends);
        starts
            .zip(&self.field_ends)
            .map(|(&start, &end)| &self.field_bytes[start..end.max(start)])
    }
}
