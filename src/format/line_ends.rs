//! Removes lines from a text as it is written in its file, with whatever escapes it has there.

use std::ops::Range;

use memchr::{memchr2_iter, memchr3};

use crate::passage::LineCut;

/// Where each carriage return and line feed of a text is written.
pub(super) struct LineEnds {
    text: Range<usize>,
    ends: Vec<Range<usize>>,
}

impl LineEnds {
    /// For the text `record[text]`, in which they stand for themselves.
    pub(super) fn of_plain(record: &[u8], text: Range<usize>) -> Self {
        let offsets = memchr2_iter(b'\n', b'\r', &record[text.clone()]);
        let ends = offsets.map(|offset| text.start + offset..text.start + offset + 1);
        Self {
            ends: ends.collect(),
            text,
        }
    }

    /// For the inside of a JSON string.
    pub(super) fn of_json_string(record: &[u8], text: Range<usize>) -> Self {
        let mut ends = Vec::new();
        let mut start = text.start;
        while let Some(offset) = memchr3(b'\\', b'\n', b'\r', &record[start..text.end]) {
            start += offset;
            let (len, ends_line) = match &record[start..text.end] {
                [b'\\', b'u', b'0', b'0', b'0', b'a' | b'A' | b'd' | b'D', ..] => (6, true),
                [b'\\', b'n' | b'r', ..] => (2, true),
                [b'\\', ..] => (2, false),
                _ => (1, true),
            };
            if ends_line {
                ends.push(start..start + len);
            }
            start += len;
        }
        Self { text, ends }
    }

    fn start_of(&self, line: u32) -> usize {
        match (line as usize).checked_sub(1) {
            Some(previous) => self.ends[previous].end,
            None => self.text.start,
        }
    }

    fn end_of(&self, line: u32) -> usize {
        self.ends
            .get(line as usize)
            .map_or(self.text.end, |end| end.start)
    }

    /// All of `record` but what is cut. The cuts are in order.
    pub(super) fn cut(&self, record: &[u8], cuts: &[LineCut]) -> Vec<u8> {
        let mut kept = Vec::with_capacity(record.len());
        let mut start = 0;
        for &cut in cuts {
            let removed = match cut {
                LineCut::Starts { from, to } => self.start_of(from)..self.start_of(to),
                LineCut::Ends { from, to } => self.end_of(from)..self.end_of(to),
                LineCut::Whole { from, to } => self.start_of(from)..self.end_of(to),
            };
            kept.extend_from_slice(&record[start..removed.start]);
            start = removed.end;
        }
        kept.extend_from_slice(&record[start..]);
        kept
    }
}
