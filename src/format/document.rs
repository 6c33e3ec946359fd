//! A whole file as one record, whose id is its path.
//!
//! Its chunk is the file's bytes and one line feed, so that an empty file differs from a chunk that
//! was never filled.

use std::borrow::Cow;
use std::io::{self, Read};

use encoding_rs::Encoding;

use super::compression::Compression;
use super::encoding::append_digest;
use super::fields::{
    FieldContent, FieldSelector, FieldValues, ID_FIELD, TEXT_FIELD, ValueKind, digest_attachments,
};
use super::html::page_text;
use super::record::{Parsed, Problem, RecordSpan};

pub(crate) const HTML_EXTENSIONS: [&str; 3] = ["html", "htm", "xhtml"];
/// A file with a zero byte among this many is no text.
const BYTES_SEARCHED_FOR_ZERO: usize = 8000;

#[derive(Debug, PartialEq)]
pub(crate) struct DocumentLayout {
    /// The file's path, which is its id.
    pub name: String,
    /// In lower case, and without the extension of any compression.
    pub(super) extension: String,
    pub(super) given_encoding: Option<&'static Encoding>,
    /// Whether it only describes other inputs, and so is copied without being compared.
    pub is_companion: bool,
}

impl DocumentLayout {
    /// Visits the file, if the chunk has it, and returns the number of records.
    pub(super) fn for_each_record(
        &self,
        chunk: &[u8],
        selector: &FieldSelector,
        max_record_size: usize,
        visit: &mut impl FnMut(RecordSpan, Parsed),
    ) -> u32 {
        let Some(file) = chunk.strip_suffix(b"\n") else {
            return 0;
        };
        let span = RecordSpan {
            range: 0..file.len(),
            line: 0,
        };
        if self.is_companion {
            visit(span, Parsed::NoDocument);
            return 1;
        }
        match decompressed(file, max_record_size) {
            Ok(content) if content.len() > max_record_size => {
                visit(span, Parsed::Problem(Problem::too_large(max_record_size)));
            }
            Ok(content) => visit(span, Parsed::Record(&self.fields_of(&content, selector))),
            Err(error) => visit(span, Parsed::malformed(error.to_string())),
        }
        1
    }

    fn fields_of(&self, content: &[u8], selector: &FieldSelector) -> FieldValues {
        let mut values = FieldValues::default();
        if is_binary(content) {
            let mut digest = String::new();
            append_digest(content, &mut digest);
            values.bytes.extend_from_slice(digest.as_bytes());
        } else {
            let content_type = self.content_type(content, selector);
            page_text(
                content,
                content_type.as_bytes(),
                selector.fields.extract,
                &mut values.bytes,
            );
            digest_attachments(&mut values.bytes, 0);
        }
        let text_match = selector.match_top_level(TEXT_FIELD.as_bytes());
        values.commit(text_match, ValueKind::Text, 0);
        let id_match = selector.match_top_level(ID_FIELD.as_bytes());
        values.push(id_match, ValueKind::Text, self.name.as_bytes());
        values
    }

    /// What a server would say of it.
    fn content_type(&self, content: &[u8], selector: &FieldSelector) -> String {
        let is_html = is_html(&self.extension, content);
        // Under `--html` the markup is taken out later, and that must happen only once.
        let media_type = if !is_html || selector.fields.content == FieldContent::Html {
            "text/plain"
        } else if self.extension == "xhtml" {
            "application/xhtml+xml"
        } else {
            "text/html"
        };
        match self.given_encoding {
            Some(encoding) => format!("{media_type}; charset={}", encoding.name()),
            None => media_type.into(),
        }
    }
}

/// It stops one byte past the limit.
fn decompressed(file: &[u8], max_len: usize) -> io::Result<Cow<'_, [u8]>> {
    let compression = Compression::detect(file).unwrap_or(Compression::None);
    if compression == Compression::None {
        return Ok(file.into());
    }
    let decoder = compression.decompress(Box::new(io::Cursor::new(file.to_vec())))?;
    let mut content = Vec::new();
    decoder.take(max_len as u64 + 1).read_to_end(&mut content)?;
    Ok(content.into())
}

/// Such a file matches only its exact copies.
fn is_binary(content: &[u8]) -> bool {
    let start = &content[..content.len().min(BYTES_SEARCHED_FOR_ZERO)];
    let is_utf16 = Encoding::for_bom(content).is_some();
    (start.contains(&0) && !is_utf16) || content.starts_with(b"%PDF-")
}

/// `extension` is in lower case.
pub(crate) fn is_html(extension: &str, content: &[u8]) -> bool {
    HTML_EXTENSIONS.contains(&extension) || starts_as_html(content)
}

fn starts_as_html(content: &[u8]) -> bool {
    // The code in a template would be taken for markup, and left out.
    let has_code = [&b"<?php"[..], b"<?=", b"<%"]
        .iter()
        .any(|code| memchr::memmem::find(content, code).is_some());
    let content = content.trim_ascii_start();
    !has_code
        && [&b"<!doctype html"[..], b"<html"].iter().any(|opening| {
            let start = content.get(..opening.len());
            start.is_some_and(|start| start.eq_ignore_ascii_case(opening))
        })
}

/// Hugging Face refuses a data set whose rows have a column that its description lacks. Without a
/// list of features, it takes them from the rows. `None` if the companion has no such list.
pub(crate) fn without_features(companion: &[u8]) -> Option<Vec<u8>> {
    let mut description: serde_json::Value = serde_json::from_slice(companion).ok()?;
    description.as_object_mut()?.remove("features")?;
    serde_json::to_vec_pretty(&description).ok()
}
