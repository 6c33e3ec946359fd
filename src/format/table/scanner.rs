//! Splits the bytes of a table into rows and fields.
//!
//! A quote opens a quoted field only at the field's start. Two quotes inside stand for one, and
//! whatever follows the closing quote is plain text. The tests compare this with `csv_core`, which
//! looks at every byte, whereas this jumps from one quote or delimiter to the next.

use memchr::{memchr, memchr2, memrchr};

const QUOTE: u8 = b'"';

/// What a double quote at the start of a field means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Quoting {
    /// It opens a quoted field, which may hold delimiters and line feeds.
    Enabled,
    /// It is an ordinary character.
    Disabled,
}

pub(in crate::format) struct RowScanner {
    delimiter: u8,
    quoting: Quoting,
    /// For where [`RowScanner::last_row_end`] has stopped.
    next_quote: NextQuote,
    /// The fields of the last row, end to end and without their quotes.
    field_bytes: Vec<u8>,
    /// Where each field ends in `field_bytes`.
    field_ends: Vec<usize>,
    /// Whether a field of the last row goes on after its closing quote.
    pub(super) has_text_after_quote: bool,
}

/// What a quote would do as the next byte.
#[derive(Clone, Copy, PartialEq)]
enum NextQuote {
    /// A field starts here, or a closing quote was the last byte and may be the first of two.
    Opens,
    IsText,
    Closes,
}

impl RowScanner {
    pub(super) fn new(delimiter: u8, quoting: Quoting) -> Self {
        Self {
            delimiter,
            quoting,
            next_quote: NextQuote::Opens,
            field_bytes: Vec::new(),
            field_ends: Vec::new(),
            has_text_after_quote: false,
        }
    }

    /// Scans the next bytes of a file, and returns the end of the last row that ends in them. The
    /// fields are not kept.
    pub(in crate::format) fn last_row_end(&mut self, bytes: &[u8]) -> Option<usize> {
        let mut last_end = None;
        let mut start = 0;
        loop {
            let rest = &bytes[start..];
            let quote = match self.quoting {
                Quoting::Enabled => memchr(QUOTE, rest),
                Quoting::Disabled => None,
            };
            let before_quote = &rest[..quote.unwrap_or(rest.len())];
            if self.next_quote != NextQuote::Closes
                && let Some(&last) = before_quote.last()
            {
                if let Some(line_feed) = memrchr(b'\n', before_quote) {
                    last_end = Some(start + line_feed + 1);
                }
                let ends_field = last == self.delimiter || last == b'\n';
                self.next_quote = if ends_field {
                    NextQuote::Opens
                } else {
                    NextQuote::IsText
                };
            }
            let Some(quote) = quote else {
                return last_end;
            };
            self.next_quote = match self.next_quote {
                NextQuote::Opens => NextQuote::Closes,
                NextQuote::IsText => NextQuote::IsText,
                NextQuote::Closes => NextQuote::Opens,
            };
            start += quote + 1;
        }
    }

    /// Reads the row that `bytes` starts with, after any empty lines. Returns its length, or `None`
    /// if it does not end.
    pub(super) fn read_row(&mut self, bytes: &[u8]) -> Option<usize> {
        self.field_bytes.clear();
        self.field_ends.clear();
        self.has_text_after_quote = false;
        let mut rest = &bytes[bytes.iter().position(|&byte| byte != b'\n')?..];
        loop {
            let is_quoted = self.quoting == Quoting::Enabled && rest.first() == Some(&QUOTE);
            if is_quoted {
                rest = self.read_quoted(&rest[1..])?;
            }
            let end = memchr2(self.delimiter, b'\n', rest)?;
            let ends_row = rest[end] == b'\n';
            let plain = match &rest[..end] {
                [before_return @ .., b'\r'] if ends_row => before_return,
                plain => plain,
            };
            self.has_text_after_quote |= is_quoted && !plain.is_empty();
            self.field_bytes.extend_from_slice(plain);
            self.field_ends.push(self.field_bytes.len());
            rest = &rest[end + 1..];
            if ends_row {
                return Some(bytes.len() - rest.len());
            }
        }
    }

    /// Reads the inside of a quoted field, and returns what follows its closing quote.
    fn read_quoted<'a>(&mut self, mut rest: &'a [u8]) -> Option<&'a [u8]> {
        loop {
            let quote = memchr(QUOTE, rest)?;
            let is_doubled = rest.get(quote + 1) == Some(&QUOTE);
            let text_len = quote + usize::from(is_doubled);
            self.field_bytes.extend_from_slice(&rest[..text_len]);
            rest = &rest[text_len + 1..];
            if !is_doubled {
                return Some(rest);
            }
        }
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
            .map(|(&start, &end)| &self.field_bytes[start..end])
    }
}

#[cfg(test)]
mod tests {
    use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

    use super::*;

    /// The fields of the first row, and its length.
    fn model_row(bytes: &[u8], quoting: Quoting) -> Option<(Vec<Vec<u8>>, usize)> {
        let mut parser = ReaderBuilder::new()
            .quoting(quoting == Quoting::Enabled)
            .terminator(Terminator::Any(b'\n'))
            .build();
        let mut fields = Vec::new();
        let mut read = 0;
        while read < bytes.len() {
            let mut field = vec![0; bytes.len()];
            let (result, newly_read, written) = parser.read_field(&bytes[read..], &mut field);
            read += newly_read;
            let ends_row = result == ReadFieldResult::Field { record_end: true };
            let has_return = ends_row && bytes[..read].ends_with(b"\r\n");
            field.truncate(written - usize::from(has_return));
            fields.push(field);
            if ends_row {
                return Some((fields, read));
            }
        }
        None
    }

    #[test]
    fn rows_and_their_ends_are_those_of_csv_core() {
        let mut rng = fastrand::Rng::with_seed(1);
        for quoting in [Quoting::Enabled, Quoting::Disabled].repeat(3000) {
            let len = rng.usize(..40);
            let bytes: Vec<u8> = (0..len)
                .map(|_| *rng.choice(b"ab\"\",\r\n").unwrap())
                .collect();
            let mut scanner = RowScanner::new(b',', quoting);

            let mut end = 0;
            while let Some((fields, len)) = model_row(&bytes[end..], quoting) {
                assert_eq!(scanner.read_row(&bytes[end..]), Some(len));
                assert!(scanner.fields().eq(&fields));
                end += len;
            }
            assert_eq!(scanner.read_row(&bytes[end..]), None);

            end += bytes[end..]
                .iter()
                .take_while(|&&byte| byte == b'\n')
                .count();
            let cut = rng.usize(..=len);
            let first = scanner.last_row_end(&bytes[..cut]);
            let second = scanner.last_row_end(&bytes[cut..]).map(|end| cut + end);
            assert_eq!(second.or(first).unwrap_or(0), end);
        }
    }
}
