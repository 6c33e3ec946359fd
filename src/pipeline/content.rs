//! Turns a record's field values into what is sketched: a text, a vector or a ready sketch.

use crate::engine::{Content, SketchSettings};
use crate::format::encoding::{Decoding, TextEncoding, comparable_text, lenient_text};
use crate::format::fields::{FieldContent, FieldSelector, FieldValues, ValueKind};
use crate::format::numbers::{self, Notation};
use crate::format::record::{Problem, ProblemKind};
use crate::{Shape, Sketch, Tokens};

/// Reads the records of one input, and has room for the content of one.
pub(crate) struct ContentReader<'a> {
    selector: &'a FieldSelector,
    shape: Shape,
    /// In chats about sums or code, signs tell questions apart.
    splits_chats_into_symbols: bool,
    may_be_legacy: bool,
    /// What has become of the last text's bytes.
    pub(super) last_decoding: Decoding,
    joined: Vec<u8>,
    of_page: Vec<u8>,
    repaired: String,
    vector: Vec<f32>,
    ready_sketch: Option<Sketch>,
}

impl<'a> ContentReader<'a> {
    pub(super) fn new(
        selector: &'a FieldSelector,
        settings: SketchSettings,
        encoding: TextEncoding,
    ) -> Self {
        Self {
            selector,
            shape: settings.shape,
            splits_chats_into_symbols: settings.tokens == Tokens::Words
                && !selector.fields.insists_on_words,
            may_be_legacy: encoding == TextEncoding::Unknown,
            last_decoding: Decoding::Read,
            joined: Vec::new(),
            of_page: Vec::new(),
            repaired: String::new(),
            vector: Vec::new(),
            ready_sketch: None,
        }
    }

    /// `None` for a ready sketch that is blank.
    #[inline(always)]
    pub(super) fn read<'r>(
        &'r mut self,
        values: &'r FieldValues,
    ) -> Result<Option<Content<'r>>, Problem> {
        match self.selector.fields.content {
            FieldContent::Text | FieldContent::Html => {
                let is_symbols = self.splits_chats_into_symbols && self.selector.is_chat(values);
                let text = self.text(values)?;
                Ok(Some(if is_symbols {
                    Content::Symbols(text)
                } else {
                    Content::Text(text)
                }))
            }
            FieldContent::Vector => {
                let value = self.selector.numbers(values)?;
                let written = lenient_text(value.bytes, &mut self.repaired);
                numbers::parse_vector(written, &mut self.vector).map_err(bad_numbers)?;
                Ok(Some(Content::Vector(&self.vector)))
            }
            FieldContent::Sketch => {
                let value = self.selector.numbers(values)?;
                let is_number = value.kind == ValueKind::Json && !value.bytes.starts_with(b"\"");
                let notation = if is_number {
                    Notation::Decimal
                } else {
                    Notation::Hex
                };
                let written = lenient_text(value.bytes, &mut self.repaired).trim_matches('"');
                self.ready_sketch =
                    numbers::parse_sketch(written, notation, self.shape).map_err(bad_numbers)?;
                Ok(self.ready_sketch.as_ref().map(Content::Ready))
            }
        }
    }

    /// The text that a record is compared by.
    #[inline(always)]
    pub(crate) fn text<'r>(&'r mut self, values: &'r FieldValues) -> Result<&'r str, Problem> {
        let mut bytes = self.selector.text(values, &mut self.joined)?;
        if self.selector.fields.content == FieldContent::Html {
            self.of_page.clear();
            self.selector
                .fields
                .extract
                .append_text(bytes, &mut self.of_page);
            bytes = &self.of_page;
        }
        let (text, decoding) = comparable_text(bytes, self.may_be_legacy, &mut self.repaired);
        self.last_decoding = decoding;
        Ok(text)
    }
}

pub(super) fn bad_numbers(cause: impl ToString) -> Problem {
    Problem::new(ProblemKind::BadNumbers, cause.to_string())
}
