//! Finds out which legacy encoding an input is in, and decodes its records.
//!
//! A *high* byte is one beyond ASCII. In a *double-byte* encoding, such as Shift JIS, a high *lead*
//! byte and the byte after it make one character. That second byte may look like a backslash, a
//! bracket or a bar, but never like a quote, a comma or a line end.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252, X_USER_DEFINED};

use super::repair::{
    count_high_bytes, has_only_strays, is_mostly_utf8, is_surely_utf8, lenient_text,
};

/// Guessing is slow, so it looks at no more than this many bytes.
const MAX_SAMPLE_LEN: usize = 64 << 10;
/// With fewer high bytes than this, no guess is believed.
const FEWEST_HIGH_BYTES: usize = 16;
/// With fewer than this, a guess is believed only if each half of the sample gives it too.
const PLENTY_OF_HIGH_BYTES: usize = 200;
/// A text with a damaged character is still in its encoding. One is not if it has fewer high bytes
/// than this for each character that cannot be decoded.
const HIGH_BYTES_PER_ERROR: usize = 40;

/// How an input's records are decoded.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum TextEncoding {
    /// Perhaps with a few stray bytes.
    #[default]
    Utf8,
    Legacy(&'static Encoding),
    /// It is not UTF-8, and has too little text to tell what it is.
    Unknown,
}

/// The encoding with a label of the WHATWG's standard, or with one of Python's or Windows' names.
pub(crate) fn encoding_named(name: &str) -> Result<&'static Encoding, &'static str> {
    let name = name.to_lowercase().replace('_', "-");
    let label = match name.as_str() {
        "utf-8-sig" => "utf-8",
        "utf-16-le" | "utf16" => "utf-16le",
        "utf-16-be" => "utf-16be",
        "latin-1" => "latin1",
        "mac-roman" | "macroman" => "macintosh",
        "cp874" => "windows-874",
        "cp932" | "shiftjis" => "shift-jis",
        "cp936" => "gbk",
        "cp949" | "euckr" => "euc-kr",
        "cp950" => "big5",
        other => other,
    };
    let is_readable = |encoding: &&'static Encoding| {
        let is_utf16 = [UTF_16LE, UTF_16BE].contains(encoding);
        is_utf16 || (encoding.is_ascii_compatible() && *encoding != X_USER_DEFINED)
    };
    Encoding::for_label(label.as_bytes())
        .filter(is_readable)
        .ok_or(
            "expected a label such as utf-8, utf-16, gbk, big5, shift_jis, euc-kr or \
             windows-1251; convert other encodings with `iconv -t UTF-8`",
        )
}

impl TextEncoding {
    /// `given` is the one that the user named. It does not count for an input that is plainly
    /// UTF-8, since a job's inputs need not all be alike.
    pub(in crate::format) fn detect(head: &[u8], given: Option<&'static Encoding>) -> Self {
        // The head may stop in the middle of a character.
        let whole_len = head
            .iter()
            .rposition(u8::is_ascii)
            .map_or(0, |last| last + 1);
        let head = &head[..whole_len];
        let is_valid = simdutf8::basic::from_utf8(head).is_ok();
        match given {
            Some(given) if given == UTF_8 || !given.is_ascii_compatible() => Self::Utf8,
            Some(_) if is_surely_utf8(head) => Self::Utf8,
            Some(given) => Self::Legacy(given),
            None if is_valid => Self::Utf8,
            None => Self::guess(head),
        }
    }

    fn guess(head: &[u8]) -> Self {
        let pieces = head.split(|byte| matches!(byte, b'\n' | b'\r' | b'"'));
        let (valid, invalid): (Vec<&[u8]>, Vec<&[u8]>) = pieces
            .filter(|piece| !piece.is_ascii())
            .partition(|piece| simdutf8::basic::from_utf8(piece).is_ok());
        let sample = invalid.join(&b'\n');
        if is_mostly_utf8(&sample) {
            return Self::Utf8;
        }
        match guess_encoding(&sample) {
            // Its records that are valid UTF-8 are read as that, so the file may be a mixture.
            Some(encoding) if encoding.is_single_byte() => Self::Legacy(encoding),
            _ if valid.len() > invalid.len() => Self::Utf8,
            Some(encoding) => Self::Legacy(encoding),
            None if invalid.iter().all(|piece| has_only_strays(piece)) => Self::Utf8,
            None => Self::Unknown,
        }
    }

    /// A record in UTF-8, which is built in `buffer` if need be. One that does not fit the encoding
    /// stays as it is, since replacement characters would make different records alike.
    #[inline(always)]
    pub(in crate::format) fn decode<'a>(
        self,
        record: &'a [u8],
        buffer: &'a mut String,
    ) -> &'a [u8] {
        match self {
            Self::Legacy(encoding) => decode_record(encoding, record, buffer),
            Self::Utf8 | Self::Unknown => record,
        }
    }

    /// For what is added to a record. A character that the encoding lacks becomes `&#NUMBER;`.
    pub(crate) fn encode(self, text: &str) -> Cow<'_, [u8]> {
        match self {
            Self::Legacy(encoding) => encoding.encode(text).0,
            Self::Utf8 | Self::Unknown => text.as_bytes().into(),
        }
    }

    /// `None` unless it is a double-byte encoding.
    pub(in crate::format) fn lead_bytes(self) -> Option<LeadBytes> {
        match self {
            Self::Legacy(encoding) if encoding == SHIFT_JIS => Some(LeadBytes::OfShiftJis),
            Self::Legacy(encoding) if !encoding.is_single_byte() => Some(LeadBytes::Usual),
            _ => None,
        }
    }

    /// A record of the same length, in which no second byte of a character looks like ASCII.
    pub(in crate::format) fn masked(self, record: &[u8]) -> Cow<'_, [u8]> {
        let Some(leads) = self.lead_bytes() else {
            return record.into();
        };
        let mut masked = record.to_vec();
        let mut follows_lead = false;
        for byte in &mut masked {
            if follows_lead && *byte >= LeadBytes::LOWEST_FOLLOWER {
                *byte = u8::MAX;
                follows_lead = false;
            } else {
                follows_lead = leads.contains(*byte);
            }
        }
        masked.into()
    }
}

/// The bytes that start a character of two.
#[derive(Clone, Copy)]
pub(in crate::format) enum LeadBytes {
    Usual,
    /// It has katakana of one byte among them.
    OfShiftJis,
}

impl LeadBytes {
    /// A lower byte after a lead byte stands for itself, or is a digit of GB18030.
    pub(in crate::format) const LOWEST_FOLLOWER: u8 = 0x40;

    pub(in crate::format) fn contains(self, byte: u8) -> bool {
        match self {
            Self::Usual => matches!(byte, 0x81..=0xFE),
            Self::OfShiftJis => matches!(byte, 0x81..=0x9F | 0xE0..=0xFC),
        }
    }
}

#[inline(never)]
fn decode_record<'a>(
    encoding: &'static Encoding,
    record: &'a [u8],
    buffer: &'a mut String,
) -> &'a [u8] {
    if encoding == WINDOWS_1252 {
        return lenient_text(record, buffer).as_bytes();
    }
    // A few double-byte characters are often valid UTF-8 by chance.
    let is_utf8 = if encoding.is_single_byte() {
        is_surely_utf8(record) || simdutf8::basic::from_utf8(record).is_ok_and(has_whole_words)
    } else {
        is_surely_utf8(record)
    };
    if is_utf8 {
        return record;
    }
    match encoding.decode_without_bom_handling_and_without_replacement(record) {
        Some(Cow::Owned(text)) => {
            *buffer = text;
            buffer.as_bytes()
        }
        Some(Cow::Borrowed(_)) | None => record,
    }
}

/// Two accented capitals can be valid UTF-8 by chance. They then put a letter of another script
/// into a Latin word.
fn has_whole_words(text: &str) -> bool {
    let is_foreign = |letter: char| matches!(letter, '\u{250}'..='\u{2FF}' | '\u{370}'..='\u{7FF}');
    let mut neighbours = text.chars().zip(text.chars().skip(1));
    text.is_ascii() || !neighbours.any(|(one, next)| one.is_ascii_uppercase() && is_foreign(next))
}

/// The legacy encoding of a text that is not UTF-8, if it shows clearly.
fn guess_encoding(text: &[u8]) -> Option<&'static Encoding> {
    // A page may start with a long stretch of ASCII. The letters just before a high byte count.
    const LETTERS_BEFORE: usize = 16;

    let first_high = text.iter().position(|byte| !byte.is_ascii())?;
    let from_there = &text[first_high.saturating_sub(LETTERS_BEFORE)..];
    let sample = &from_there[..from_there.len().min(MAX_SAMPLE_LEN)];
    let high_bytes = count_high_bytes(sample);
    if high_bytes < FEWEST_HIGH_BYTES {
        return None;
    }
    let guess = likeliest_encoding(sample);
    if high_bytes < PLENTY_OF_HIGH_BYTES {
        let agrees = |half: &[u8]| half.is_ascii() || likeliest_encoding(half) == guess;
        if !halves(sample).into_iter().all(agrees) {
            return None;
        }
    }
    let (decoded, _had_errors) = guess.decode_without_bom_handling(sample);
    let errors = decoded.matches(char::REPLACEMENT_CHARACTER).count();
    (errors * HIGH_BYTES_PER_ERROR <= high_bytes).then_some(guess)
}

fn likeliest_encoding(sample: &[u8]) -> &'static Encoding {
    // The sample may stop in the middle of a character, which must not count against an encoding.
    let is_end_of_text = false;
    let top_level_domain = None;
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, is_end_of_text);
    detector.guess(top_level_domain, Utf8Detection::Deny)
}

/// Cuts at white space, which is never part of another character.
fn halves(sample: &[u8]) -> [&[u8]; 2] {
    let middle = sample.len() / 2;
    let space = sample[middle..].iter().position(u8::is_ascii_whitespace);
    let cut = space.map_or(sample.len(), |offset| middle + offset);
    [&sample[..cut], &sample[cut..]]
}
