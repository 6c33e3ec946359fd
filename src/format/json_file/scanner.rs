//! Finds where the records of an array or a sequence end. It only follows strings and counts
//! brackets, and can stop and go on at any byte.

use crate::format::encoding::{LeadBytes, TextEncoding};
use crate::format::framed::{Framed, InputState};

/// Each has an offset in the bytes that were scanned.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Boundary {
    /// The comma after a record of an array.
    Comma(usize),
    /// The bracket that closes an array.
    Closing(usize),
    /// Just after a record of a sequence, or a blank line.
    End(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Outside,
    InString,
    AfterBackslash,
    AfterLeadByte,
}

pub(crate) struct Scanner {
    is_array: bool,
    lead_bytes: Option<LeadBytes>,
    place: Place,
    /// How many brackets are open in the current record.
    depth: usize,
    /// Whether the current record of a sequence has been closed, and its line has not ended.
    has_closed_record: bool,
}

impl Scanner {
    pub(crate) fn new(is_array: bool, encoding: TextEncoding) -> Self {
        Self {
            is_array,
            lead_bytes: encoding.lead_bytes(),
            place: Place::Outside,
            depth: 0,
            has_closed_record: false,
        }
    }

    /// Scans up to the first boundary in the next bytes, or else all of them.
    pub(crate) fn next_boundary(&mut self, bytes: &[u8]) -> Option<Boundary> {
        let mut position = 0;
        while let Some(&byte) = bytes.get(position) {
            match self.place {
                Place::Outside => {
                    if let Some(boundary) = self.take_outside(byte, position) {
                        return Some(boundary);
                    }
                    position += 1;
                }
                Place::InString => position += self.skip_in_string(&bytes[position..])?,
                Place::AfterBackslash => {
                    self.place = Place::InString;
                    position += 1;
                }
                Place::AfterLeadByte => {
                    self.place = Place::InString;
                    position += usize::from(byte >= LeadBytes::LOWEST_FOLLOWER);
                }
            }
        }
        None
    }

    #[inline]
    fn take_outside(&mut self, byte: u8, position: usize) -> Option<Boundary> {
        let is_between_records = self.depth == 0;
        match byte {
            b'"' => self.place = Place::InString,
            b',' if is_between_records && self.is_array => return Some(Boundary::Comma(position)),
            b']' if is_between_records && self.is_array => {
                return Some(Boundary::Closing(position));
            }
            b'\n' if is_between_records && !self.is_array => {
                self.has_closed_record = false;
                return Some(Boundary::End(position + 1));
            }
            b'{' if self.has_closed_record => {
                self.has_closed_record = false;
                return Some(Boundary::End(position));
            }
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' => {
                self.depth = self.depth.saturating_sub(1);
                self.has_closed_record = self.depth == 0 && !self.is_array;
            }
            _ => {}
        }
        None
    }

    /// Moves past the next byte that matters in a string, and returns how far that is.
    #[inline]
    fn skip_in_string(&mut self, bytes: &[u8]) -> Option<usize> {
        let offset = match self.lead_bytes {
            None => memchr::memchr2(b'"', b'\\', bytes)?,
            Some(leads) => bytes
                .iter()
                .position(|&byte| byte == b'"' || byte == b'\\' || leads.contains(byte))?,
        };
        self.place = match bytes[offset] {
            b'"' => Place::Outside,
            b'\\' => Place::AfterBackslash,
            _ => Place::AfterLeadByte,
        };
        Some(offset + 1)
    }
}

/// Scans a whole input as it arrives.
pub(in crate::format) struct JsonFramer {
    scanner: Scanner,
    has_closed_array: bool,
}

impl JsonFramer {
    pub(super) fn new(scanner: Scanner) -> Self {
        Self {
            scanner,
            has_closed_array: false,
        }
    }

    pub(in crate::format) fn is_array(&self) -> bool {
        self.scanner.is_array
    }

    /// Scans `bytes` from `seen_len` on. The first `whole_len` are known to be whole records.
    pub(in crate::format) fn advance(
        &mut self,
        bytes: &[u8],
        whole_len: usize,
        seen_len: usize,
        state: InputState,
    ) -> Framed {
        let mut framed = Framed::up_to(whole_len);
        let mut position = seen_len;
        while !self.has_closed_array {
            match self.scanner.next_boundary(&bytes[position..]) {
                Some(Boundary::Comma(offset)) => position += offset + 1,
                Some(Boundary::End(offset)) => position += offset,
                Some(Boundary::Closing(offset)) => {
                    self.has_closed_array = true;
                    position += offset + 1;
                    break;
                }
                None => break,
            }
            framed.whole_len = position;
        }

        // The last record stays with the closing, which is whole only at the end of the input.
        if self.has_closed_array && !bytes[position..].trim_ascii().is_empty() {
            framed.whole_len = position;
            framed.error = Some(
                "more follows the end of its array. Join arrays of records with `jq -c '.[]'`, \
                 or make each array a chat with `jq -c '{messages: .}'`"
                    .into(),
            );
        } else if self.has_closed_array && state == InputState::Ended {
            framed.whole_len = bytes.len();
        } else if state == InputState::Ended && (self.is_array() || framed.whole_len < bytes.len())
        {
            framed.error = Some("a bracket or a quote of its JSON is never closed".into());
        }
        framed
    }
}
