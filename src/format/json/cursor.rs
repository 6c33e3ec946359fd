//! A position in JSON text, with a method to read or skip each kind of token.

use super::escapes::decode_unicode_escapes;
use super::validity::is_number;
use crate::simd::{Kernels, Scalar};

/// What was expected at a byte offset. The message counts bytes from one.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("not valid JSON: expected {expected} at byte {}", position + 1)]
pub(crate) struct SyntaxError {
    expected: &'static str,
    position: usize,
}

pub(super) struct Cursor<'a> {
    json: &'a [u8],
    /// The offset of the next byte to read.
    position: usize,
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub(super) fn new(json: &'a [u8]) -> Self {
        Self { json, position: 0 }
    }

    #[inline(always)]
    pub(super) fn position(&self) -> usize {
        self.position
    }

    /// The bytes from the earlier position `start` up to the cursor.
    #[inline(always)]
    pub(super) fn read_since(&self, start: usize) -> &'a [u8] {
        &self.json[start..self.position]
    }

    /// The error for finding something other than `expected` at the cursor.
    #[inline(always)]
    pub(super) fn expected(&self, expected: &'static str) -> SyntaxError {
        SyntaxError {
            expected,
            position: self.position,
        }
    }

    /// Moves past white space, and returns the next byte without moving past it.
    #[inline(always)]
    pub(super) fn peek(&mut self) -> Option<u8> {
        loop {
            match self.json.get(self.position) {
                Some(b' ' | b'\t' | b'\r' | b'\n') => self.position += 1,
                other => return other.copied(),
            }
        }
    }

    /// Moves past white space, and returns the position after it.
    #[inline(always)]
    pub(super) fn next_token_start(&mut self) -> usize {
        self.peek();
        self.position
    }

    #[inline(always)]
    pub(super) fn skip_byte(&mut self) {
        self.position += 1;
    }

    /// Moves past `byte` if it is the next token, and returns whether it was.
    #[inline(always)]
    pub(super) fn eat(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.position += usize::from(is_next);
        is_next
    }

    /// Fails if anything but white space is left.
    #[inline(always)]
    pub(super) fn expect_end(&mut self) -> Result<(), SyntaxError> {
        if self.peek().is_some() {
            return Err(self.expected("the end of the line"));
        }
        Ok(())
    }

    /// Enters an object and returns whether it has a member. An empty object is read whole.
    #[inline(always)]
    pub(super) fn open_object(&mut self) -> Result<bool, SyntaxError> {
        if !self.eat(b'{') {
            return Err(self.expected("an object"));
        }
        Ok(!self.eat(b'}'))
    }

    /// Reads the comma or brace after a member, and returns whether another member follows.
    #[inline(always)]
    pub(super) fn next_member(&mut self) -> Result<bool, SyntaxError> {
        if self.eat(b',') {
            Ok(true)
        } else if self.eat(b'}') {
            Ok(false)
        } else {
            Err(self.expected("`,` or `}`"))
        }
    }

    /// Reads a key and its colon. A key with an escape is decoded into `buffer`, and any other is
    /// borrowed from the JSON.
    #[inline(always)]
    pub(super) fn read_key<'key>(
        &mut self,
        buffer: &'key mut Vec<u8>,
    ) -> Result<&'key [u8], SyntaxError>
    where
        'a: 'key,
    {
        if self.peek() != Some(b'"') {
            return Err(self.expected("a key in double quotes"));
        }
        let after_quote = &self.json[self.position + 1..];
        let plain_len = after_quote
            .iter()
            .take_while(|byte| !matches!(byte, b'"' | b'\\'))
            .count();
        let key = if after_quote.get(plain_len) == Some(&b'"') {
            // This moves past the key and both of its quotes.
            self.position += plain_len + 2;
            &after_quote[..plain_len]
        } else {
            buffer.clear();
            self.decode_string(Scalar, buffer)?;
            buffer
        };
        if !self.eat(b':') {
            return Err(self.expected("`:`"));
        }
        Ok(key)
    }

    /// Appends the string whose opening quote is at the cursor, with its escapes decoded.
    #[inline(always)]
    pub(super) fn decode_string(
        &mut self,
        kernels: impl Kernels,
        text: &mut Vec<u8>,
    ) -> Result<(), SyntaxError> {
        self.skip_byte();
        loop {
            // The kernel stops at the closing quote, or at an escape that is not two bytes long.
            self.position += kernels.unescape(&self.json[self.position..], text);
            let Some(&byte) = self.json.get(self.position) else {
                return Err(self.expected("a closing quote"));
            };
            if byte == b'"' {
                self.skip_byte();
                return Ok(());
            }
            let escapes_len = decode_unicode_escapes(&self.json[self.position..], text);
            if escapes_len == 0 {
                return Err(self.expected("a valid escape"));
            }
            self.position += escapes_len;
        }
    }

    pub(super) fn skip_value(&mut self) -> Result<(), SyntaxError> {
        match self.peek() {
            Some(b'"') => self.skip_string(),
            Some(b'{' | b'[') => self.skip_nested(),
            _ => self.skip_scalar(),
        }
    }

    fn skip_string(&mut self) -> Result<(), SyntaxError> {
        let start = self.position + 1;
        let after_quote = &self.json[start..];
        for quote in memchr::memchr_iter(b'"', after_quote) {
            // Backslashes escape each other in pairs, so only an odd one escapes the quote.
            let preceding = after_quote[..quote].iter().rev();
            let backslashes = preceding.take_while(|&&byte| byte == b'\\').count();
            if backslashes % 2 == 0 {
                self.position = start + quote + 1;
                return Ok(());
            }
        }
        self.position = self.json.len();
        Err(self.expected("a closing quote"))
    }

    /// Skips an array or object. It only counts brackets, so no depth can overflow the stack.
    fn skip_nested(&mut self) -> Result<(), SyntaxError> {
        let mut depth = 0usize;
        loop {
            match self.json.get(self.position) {
                None => return Err(self.expected("a closing bracket")),
                Some(b'"') => {
                    self.skip_string()?;
                    continue;
                }
                Some(b'{' | b'[') => depth += 1,
                Some(b'}' | b']') => depth -= 1,
                Some(_) => {}
            }
            self.skip_byte();
            if depth == 0 {
                return Ok(());
            }
        }
    }

    /// Moves past at least one byte, and on to the next punctuation or white space.
    pub(super) fn take_bare_word(&mut self) -> &'a [u8] {
        let start = self.position;
        let is_in_word = |byte: &&u8| !b",:\"[]{} \t\r\n".contains(byte);
        self.position += 1 + self.json[start + 1..].iter().take_while(is_in_word).count();
        self.read_since(start)
    }

    fn skip_scalar(&mut self) -> Result<(), SyntaxError> {
        let rest = &self.json[self.position..];
        let len = rest
            .iter()
            .take_while(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte))
            .count();
        let token = &rest[..len];
        let is_keyword = matches!(
            token,
            b"true" | b"false" | b"null" | b"NaN" | b"Infinity" | b"-Infinity"
        );
        if !is_keyword && !is_number(token) {
            return Err(self.expected("a value"));
        }
        self.position += len;
        Ok(())
    }
}
