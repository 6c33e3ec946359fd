//! The steps of reading JSON.

use super::string;
use crate::simd::{Kernels, Scalar};

/// What was expected at a byte offset.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("not valid JSON: expected {expected} at byte {}", at + 1)]
pub(crate) struct Syntax {
    expected: &'static str,
    at: usize,
}

pub(super) struct Cursor<'a> {
    pub json: &'a [u8],
    pub at: usize,
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub(super) fn new(json: &'a [u8]) -> Self {
        Self { json, at: 0 }
    }

    #[inline(always)]
    pub(super) fn fail<T>(&self, expected: &'static str) -> Result<T, Syntax> {
        Err(Syntax {
            expected,
            at: self.at,
        })
    }

    /// Moves past white space.
    #[inline(always)]
    pub(super) fn peek(&mut self) -> Option<u8> {
        loop {
            match self.json.get(self.at) {
                Some(b' ' | b'\t' | b'\r' | b'\n') => self.at += 1,
                other => return other.copied(),
            }
        }
    }

    #[inline(always)]
    pub(super) fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    #[inline(always)]
    pub(super) fn expect_end(&mut self) -> Result<(), Syntax> {
        if self.peek().is_none() {
            Ok(())
        } else {
            self.fail("the end of the line")
        }
    }

    /// Returns whether there is a member.
    #[inline(always)]
    pub(super) fn open_object(&mut self) -> Result<bool, Syntax> {
        if self.eat(b'{') {
            Ok(!self.eat(b'}'))
        } else {
            self.fail("an object")
        }
    }

    #[inline(always)]
    pub(super) fn next_member(&mut self) -> Result<bool, Syntax> {
        let more = self.eat(b',');
        if more || self.eat(b'}') {
            Ok(more)
        } else {
            self.fail("`,` or `}`")
        }
    }

    /// Reads a key and its colon. `decoded` is used only if the key has an escape.
    #[inline(always)]
    pub(super) fn key<'b>(&mut self, decoded: &'b mut Vec<u8>) -> Result<&'b [u8], Syntax>
    where
        'a: 'b,
    {
        if self.peek() != Some(b'"') {
            return self.fail("a key in double quotes");
        }
        let rest = &self.json[self.at + 1..];
        let len = rest
            .iter()
            .take_while(|byte| !matches!(byte, b'"' | b'\\'))
            .count();
        let key = if rest.get(len) == Some(&b'"') {
            self.at += len + 2;
            &rest[..len]
        } else {
            decoded.clear();
            self.decode_string(Scalar, decoded)?;
            decoded
        };
        if self.eat(b':') {
            Ok(key)
        } else {
            self.fail("`:`")
        }
    }

    /// Appends the string whose opening quote is next.
    #[inline(always)]
    pub(super) fn decode_string(
        &mut self,
        kernels: impl Kernels,
        text: &mut Vec<u8>,
    ) -> Result<(), Syntax> {
        self.at += 1;
        loop {
            self.at += kernels.unescape(&self.json[self.at..], text);
            match self.json.get(self.at) {
                Some(b'"') => break,
                Some(_) => match string::unicode_escapes(&self.json[self.at..], text) {
                    0 => return self.fail("a valid escape"),
                    len => self.at += len,
                },
                None => return self.fail("a closing quote"),
            }
        }
        self.at += 1;
        Ok(())
    }

    fn skip_string(&mut self) -> Result<(), Syntax> {
        let start = self.at + 1;
        for quote in memchr::memchr_iter(b'"', &self.json[start..]) {
            let backslashes = self.json[start..start + quote]
                .iter()
                .rev()
                .take_while(|&&byte| byte == b'\\');
            if backslashes.count() % 2 == 0 {
                self.at = start + quote + 1;
                return Ok(());
            }
        }
        self.at = self.json.len();
        self.fail("a closing quote")
    }

    pub(super) fn skip_value(&mut self) -> Result<(), Syntax> {
        match self.peek() {
            Some(b'"') => self.skip_string(),
            Some(b'{' | b'[') => self.skip_nested(),
            _ => self.skip_scalar(),
        }
    }

    fn skip_nested(&mut self) -> Result<(), Syntax> {
        let mut depth = 0usize;
        loop {
            match self.json.get(self.at) {
                None => return self.fail("a closing bracket"),
                Some(b'"') => {
                    self.skip_string()?;
                    continue;
                }
                Some(b'{' | b'[') => depth += 1,
                Some(b'}' | b']') => depth -= 1,
                Some(_) => {}
            }
            self.at += 1;
            if depth == 0 {
                return Ok(());
            }
        }
    }

    fn skip_scalar(&mut self) -> Result<(), Syntax> {
        let rest = &self.json[self.at..];
        let len = rest
            .iter()
            .take_while(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte))
            .count();
        match &rest[..len] {
            b"true" | b"false" | b"null" | b"NaN" | b"Infinity" | b"-Infinity" => {}
            number if is_number(number) => {}
            _ => return self.fail("a value"),
        }
        self.at += len;
        Ok(())
    }
}

/// By JSON's own grammar, because a numeric id is written out again as it is.
pub(super) fn is_number(text: &[u8]) -> bool {
    fn digits(text: &[u8]) -> Option<&[u8]> {
        let len = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (len > 0).then(|| &text[len..])
    }
    let whole = match text.strip_prefix(b"-").unwrap_or(text) {
        [b'0', rest @ ..] => Some(rest),
        other => digits(other),
    };
    let fraction = whole.and_then(|rest| rest.strip_prefix(b".").map_or(Some(rest), digits));
    match fraction {
        Some([b'e' | b'E', b'+' | b'-', rest @ ..] | [b'e' | b'E', rest @ ..]) => {
            digits(rest) == Some(&[])
        }
        other => other == Some(&[]),
    }
}
