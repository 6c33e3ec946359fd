//! CSV and TSV. The header is found among the first lines, so a title above it does no harm.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};

use super::encoding::{BYTE_ORDER_MARK, lenient_text};
use super::fields::{FieldSelector, FieldValues, ValueKind};
use super::record::{Parsed, Problem, ProblemKind, RecordSpan};

/// The header must be among this many lines.
pub(super) const TOP_LINES: usize = 20;
const ANNOTATIONS: [&str; 2] = ["dedup.duplicate_of", "dedup.similarity"];

#[derive(Debug, PartialEq)]
pub(crate) struct Table {
    pub(super) delimiter: u8,
    has_quoting: bool,
    pub(super) names: Vec<String>,
    /// The file up to and including the header's line.
    pub(super) top: Vec<u8>,
}

/// Reads records as fields.
pub(super) struct Scanner {
    reader: Reader,
    /// The record's fields end to end, and where each ends.
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Scanner {
    fn new(delimiter: u8, has_quoting: bool) -> Self {
        let mut builder = ReaderBuilder::new();
        let reader = builder
            .delimiter(delimiter)
            .quoting(has_quoting)
            .terminator(Terminator::Any(b'\n'))
            .build();
        Self {
            reader,
            text: vec![0; 16 << 10],
            ends: Vec::new(),
        }
    }

    /// Reads on through more of a file, and returns the end of the last record in it.
    pub(super) fn last_end(&mut self, bytes: &[u8]) -> Option<usize> {
        let (mut read, mut last) = (0, None);
        while read < bytes.len() {
            let (result, len, _) = self.reader.read_field(&bytes[read..], &mut self.text);
            read += len;
            if result == (ReadFieldResult::Field { record_end: true }) {
                last = Some(read);
            }
        }
        last
    }

    /// Reads the record that `bytes` starts with. `None` if it does not end.
    fn record(&mut self, bytes: &[u8]) -> Option<usize> {
        let (mut read, mut written) = (0, 0);
        self.ends.clear();
        while read < bytes.len() {
            let (result, len, more) = self
                .reader
                .read_field(&bytes[read..], &mut self.text[written..]);
            (read, written) = (read + len, written + more);
            match result {
                ReadFieldResult::OutputFull => self.text.resize(2 * self.text.len(), 0),
                ReadFieldResult::Field { record_end: false } => self.ends.push(written),
                ReadFieldResult::Field { record_end: true } => {
                    self.ends
                        .push(written - usize::from(bytes[..read].ends_with(b"\r\n")));
                    return Some(read);
                }
                ReadFieldResult::InputEmpty | ReadFieldResult::End => {}
            }
        }
        None
    }

    fn fields(&self) -> impl Iterator<Item = &[u8]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts
            .zip(&self.ends)
            .map(|(&start, &end)| &self.text[start..end.max(start)])
    }
}

/// Many TSV files have no quoting, and a quote at the start of a field is only text.
fn is_quoted(head: &[u8], delimiter: u8) -> bool {
    let fields = || {
        head.split(|&byte| byte == delimiter || byte == b'\n')
            .map(<[u8]>::trim_ascii_end)
    };
    let closes =
        |field: &[u8]| field.iter().rev().take_while(|&&byte| byte == b'"').count() % 2 == 1;
    let is_stray = |field: &[u8]| match field {
        [b'"', inside @ ..] => {
            let lone = inside
                .split(|&byte| byte != b'"')
                .filter(|run| run.len() % 2 == 1)
                .count();
            lone > usize::from(closes(inside))
        }
        _ => false,
    };
    delimiter != b'\t' || !fields().any(is_stray)
}

impl Table {
    fn with_header(head: &[u8], line: std::ops::Range<usize>, delimiter: u8) -> Self {
        let mut scanner = Scanner::new(delimiter, true);
        let header = &head[line.clone()];
        scanner.record(
            &[
                header.strip_prefix(BYTE_ORDER_MARK).unwrap_or(header),
                b"\n",
            ]
            .concat(),
        );
        let names = scanner
            .fields()
            .map(|name| lenient_text(name, &mut String::new()).trim().to_owned())
            .collect();
        Self {
            delimiter,
            has_quoting: is_quoted(head, delimiter),
            names,
            top: head[..line.end].to_vec(),
        }
    }

    /// The first line that names a text column and is wider than any title above it. With
    /// `is_certain`, else the widest.
    pub(super) fn find(
        head: &[u8],
        delimiters: &[u8],
        selector: &FieldSelector,
        is_certain: bool,
    ) -> Option<Self> {
        let (mut start, mut widest) = (0, None::<Self>);
        for line in head.split_inclusive(|&byte| byte == b'\n').take(TOP_LINES) {
            let range = start..start + line.len();
            start = range.end;
            let tables = delimiters
                .iter()
                .rev()
                .map(|&delimiter| Self::with_header(head, range.clone(), delimiter));
            let table = tables.max_by_key(|table| (table.names_text(selector), table.width()))?;
            if widest
                .as_ref()
                .is_some_and(|widest| widest.width() >= table.width())
            {
                continue;
            }
            if table.names_text(selector) && (is_certain || table.names.len() > 1) {
                return Some(table);
            }
            widest = Some(table);
        }
        widest.filter(|_| is_certain)
    }

    fn width(&self) -> usize {
        self.names.iter().filter(|name| !name.is_empty()).count()
    }

    /// Counts a record's fields. `None` if a quoted field goes on after its closing quote, which
    /// is how a stray quote shows once it has swallowed the rows after it.
    fn strict_len(&self, record: &[u8]) -> Option<usize> {
        let (mut fields, mut is_quoted, mut is_inside, mut before) =
            (1, false, false, self.delimiter);
        for &byte in record {
            match byte {
                b'"' if self.has_quoting && (is_quoted || before == self.delimiter) => {
                    (is_quoted, is_inside) = (true, !is_inside)
                }
                _ if is_inside => {}
                _ if byte == self.delimiter => (fields, is_quoted) = (fields + 1, false),
                _ if is_quoted && !byte.is_ascii_whitespace() => return None,
                _ => {}
            }
            before = byte;
        }
        Some(fields)
    }

    fn names_text(&self, selector: &FieldSelector) -> bool {
        self.names
            .iter()
            .any(|name| selector.is_text(selector.step(u64::MAX, 0, name.as_bytes())))
    }

    pub(super) fn scanner(&self) -> Scanner {
        Scanner::new(self.delimiter, self.has_quoting)
    }

    pub(super) fn for_each(
        &self,
        bytes: &[u8],
        selector: &FieldSelector,
        visit: &mut impl FnMut(RecordSpan, Parsed),
    ) -> u32 {
        let steps: Vec<_> = self
            .names
            .iter()
            .map(|name| selector.step(u64::MAX, 0, name.as_bytes()))
            .collect();
        let (mut scanner, mut values, mut start, mut line) =
            (self.scanner(), FieldValues::default(), 0, 0);
        while start < bytes.len() {
            let blank = bytes[start..]
                .iter()
                .take_while(|byte| b" \r\x1A".contains(byte))
                .count();
            if bytes.get(start + blank) == Some(&b'\n') {
                (start, line) = (start + blank + 1, line + 1);
                continue;
            }
            let len = scanner.record(&bytes[start..]);
            let place = RecordSpan {
                range: start..len.map_or(bytes.len(), |len| start + len),
                line,
            };
            line += memchr::memchr_iter(b'\n', &bytes[place.range.clone()]).count() as u32;
            start = place.range.end;
            values.clear();
            for (field, &step) in scanner
                .fields()
                .zip(&steps)
                .filter(|(_, step)| step.is_wanted())
            {
                values.push(
                    step,
                    if field.is_empty() {
                        ValueKind::Null
                    } else {
                        ValueKind::Text
                    },
                    field,
                );
            }
            let malformed = |cause| Parsed::Problem(Problem::new(ProblemKind::Malformed, cause));
            let found = if len.is_none() {
                malformed("a quote is never closed".into())
            } else if line - place.line > 1
                && self.strict_len(&bytes[place.range.clone()]).is_none()
            {
                malformed(format!(
                    "a stray quote joins this row with those up to {} lines below; double it, in a quoted field",
                    line - place.line - 1
                ))
            } else if scanner
                .fields()
                .skip(steps.len())
                .any(|extra| !extra.trim_ascii().is_empty())
            {
                malformed(format!(
                    "{} fields under a header of {}; quote fields that hold the separator",
                    scanner.ends.len(),
                    steps.len()
                ))
            } else {
                Parsed::Record(&values)
            };
            visit(place, found);
        }
        line
    }

    fn is_annotated(&self) -> bool {
        self.names
            .last_chunk()
            .is_some_and(|last: &[String; 2]| *last == ANNOTATIONS)
    }

    /// The top of the file, with the columns of [`Table::annotate`] if it is to have them.
    pub(super) fn output_top(&self, annotates: bool) -> Vec<u8> {
        let mut top = self.top.clone();
        if !top.ends_with(b"\n") {
            top.push(b'\n');
        }
        if annotates && !self.is_annotated() {
            self.annotate(&std::mem::take(&mut top), ANNOTATIONS, &mut top);
        }
        top
    }

    /// Appends a record with two more fields, in place of earlier ones.
    pub(crate) fn annotate(&self, record: &[u8], fields: [&str; 2], out: &mut Vec<u8>) {
        let ending = record.len() - if record.ends_with(b"\r\n") { 2 } else { 1 };
        let mut body = &record[..ending];
        let earlier = if self.is_annotated() {
            ANNOTATIONS.len()
        } else {
            0
        };
        let missing = self
            .names
            .len()
            .saturating_sub(self.strict_len(body).unwrap_or(usize::MAX));
        for _ in missing..earlier {
            let mut is_inside = false;
            let last = body.iter().rposition(|&byte| {
                is_inside ^= byte == b'"';
                byte == self.delimiter && !is_inside
            });
            body = &body[..last.unwrap_or(body.len())];
        }
        out.extend_from_slice(body);
        let width = self.names.len() - earlier;
        out.extend(std::iter::repeat_n(
            self.delimiter,
            width.saturating_sub(self.strict_len(body).unwrap_or(width)),
        ));
        for field in fields {
            out.push(self.delimiter);
            if field
                .bytes()
                .any(|byte| byte == self.delimiter || b"\"\r\n".contains(&byte))
            {
                out.extend_from_slice(format!("\"{}\"", field.replace('"', "\"\"")).as_bytes());
            } else {
                out.extend_from_slice(field.as_bytes());
            }
        }
        out.extend_from_slice(&record[ending..]);
    }
}
