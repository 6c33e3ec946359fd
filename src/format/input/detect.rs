//! Works out the layout of a text input from its head.
//!
//! The user's `--format` counts for most, then the content, then the file's extension. The one
//! exception is WARC, whose signature overrules every `--format` but `lines`.

use encoding_rs::Encoding;

use crate::format::encoding::{TextEncoding, without_byte_order_mark};
use crate::format::fields::FieldSelector;
use crate::format::json_file::JsonLayout;
use crate::format::layout::{Format, Layout};
use crate::format::table::{Certainty, HEADER_SEARCH_LINES, HeaderSearch, TableLayout};
use crate::format::warc;

// Each list of delimiters is in order of preference.
const ANY_DELIMITER: &[u8] = b",;\t|";
const TAB_ONLY: &[u8] = b"\t";
/// A file that is only named `.tsv` is sometimes a CSV file.
const TAB_FIRST: &[u8] = b"\t,;";

/// Whether more bytes can be added to a head.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum HeadState {
    Growing,
    Final,
}

/// What is known of an input apart from its content.
pub(super) struct LayoutDetector<'a> {
    pub given_format: Option<Format>,
    pub given_encoding: Option<&'static Encoding>,
    /// In lower case, and without the extension of any compression.
    pub extension: &'a str,
    /// A table's header is recognised by naming a text field.
    pub selector: &'a FieldSelector,
}

/// A head with at least one line to judge by.
struct HeadSample<'a> {
    head: &'a [u8],
    encoding: TextEncoding,
    /// The head without a byte-order mark and leading white space.
    text: &'a [u8],
    /// The head without a last line that is still arriving.
    whole_lines: &'a [u8],
    /// Whether more bytes would add nothing to the search for a header.
    is_complete: bool,
}

impl<'a> HeadSample<'a> {
    fn new(head: &'a [u8], encoding: TextEncoding, state: HeadState) -> Option<Self> {
        let text = without_byte_order_mark(head).trim_ascii_start();
        let line_feeds = memchr::memchr_iter(b'\n', text);
        let line_count = line_feeds.take(HEADER_SEARCH_LINES).count();
        let is_complete = state == HeadState::Final || line_count == HEADER_SEARCH_LINES;
        let whole_lines = if is_complete {
            head
        } else if line_count > 0 {
            &head[..=memchr::memrchr(b'\n', head)?]
        } else {
            return None;
        };
        Some(Self {
            head,
            encoding,
            text,
            whole_lines,
            is_complete,
        })
    }
}

impl LayoutDetector<'_> {
    pub(super) fn encoding_of(&self, head: &[u8]) -> TextEncoding {
        // Each page of a crawl has its own.
        if self.is_warc(head) {
            return TextEncoding::Utf8;
        }
        TextEncoding::detect(head, self.given_encoding)
    }

    fn is_warc(&self, head: &[u8]) -> bool {
        let text = without_byte_order_mark(head).trim_ascii_start();
        text.starts_with(warc::MAGIC) && self.given_format != Some(Format::Lines)
    }

    /// `None` means that a growing head needs more bytes, or that a final one is not recognised.
    pub(super) fn detect(
        &self,
        head: &[u8],
        encoding: TextEncoding,
        state: HeadState,
    ) -> Option<Layout> {
        let sample = HeadSample::new(head, encoding, state)?;
        if self.is_warc(head) {
            return Some(Layout::Warc);
        }
        match self.given_format {
            Some(Format::Jsonl) => Some(Layout::Jsonl),
            Some(Format::Json) => {
                let layout = JsonLayout::of_array(head);
                Some(Layout::Json(
                    layout.unwrap_or_else(|| JsonLayout::of_sequence(head)),
                ))
            }
            Some(Format::Lines) => Some(Layout::Lines),
            Some(Format::Csv) => self.declared_table(&sample, ANY_DELIMITER),
            Some(Format::Tsv) => self.declared_table(&sample, TAB_ONLY),
            // Those inputs do not come here, but a reference set beside them may.
            None | Some(Format::Files | Format::Arrow) => self.guess(&sample),
        }
    }

    /// Whether a head that was cut off is that of a table whose header may go on.
    pub(super) fn may_stop_inside_header(&self, head: &[u8]) -> bool {
        let Some(Layout::Table(table)) = self.detect(head, TextEncoding::Utf8, HeadState::Final)
        else {
            return false;
        };
        !table.header_ends_in(head, self.selector)
    }

    fn guess(&self, sample: &HeadSample) -> Option<Layout> {
        if sample.text.is_empty() {
            return None;
        }
        if opens_object(sample.text) {
            return layout_of_objects(sample);
        }
        match self.extension {
            "csv" => self.declared_table(sample, ANY_DELIMITER),
            "tsv" | "tab" => self.declared_table(sample, TAB_FIRST),
            "txt" => Some(self.txt_layout(sample)),
            _ => match JsonLayout::of_array(sample.head) {
                Some(array) if array.holds_objects || self.is_only_an_array(sample) => {
                    Some(Layout::Json(array))
                }
                _ => self.guess_from_content(sample),
            },
        }
    }

    /// An array of strings or numbers could also be a damaged first line of JSON Lines.
    fn is_only_an_array(&self, sample: &HeadSample) -> bool {
        let mut lines = sample.text.split(|&byte| byte == b'\n');
        let has_record_below = lines.nth(1).is_some_and(opens_object);
        self.extension == "json" && !has_record_below
    }

    /// The layout of an input that the user or its name declares to be a table.
    fn declared_table(&self, sample: &HeadSample, delimiters: &[u8]) -> Option<Layout> {
        if sample.text.is_empty() {
            return None;
        }
        // Settling for a doubtful header has to wait while a better one may still arrive.
        let certainty = if sample.is_complete {
            Certainty::IsTable
        } else {
            Certainty::MayBeTable
        };
        let table = self.find_table(sample, delimiters, certainty)?;
        Some(Layout::Table(table))
    }

    /// A `.txt` file is plain lines, unless it starts with a header. Spreadsheets save
    /// tab-separated tables under this extension.
    fn txt_layout(&self, sample: &HeadSample) -> Layout {
        match self.find_table(sample, TAB_ONLY, Certainty::MayBeTable) {
            Some(table) if !table.has_title() => Layout::Table(table),
            _ => Layout::Lines,
        }
    }

    fn guess_from_content(&self, sample: &HeadSample) -> Option<Layout> {
        // JSON Lines may start with a few damaged lines.
        let lines = sample.text.split(|&byte| byte == b'\n');
        if lines.take(HEADER_SEARCH_LINES).any(opens_object) {
            return Some(Layout::Jsonl);
        }
        let table = self.find_table(sample, ANY_DELIMITER, Certainty::MayBeTable)?;
        Some(Layout::Table(table))
    }

    fn find_table(
        &self,
        sample: &HeadSample,
        delimiters: &[u8],
        certainty: Certainty,
    ) -> Option<TableLayout> {
        let search = HeaderSearch {
            head: sample.whole_lines,
            encoding: sample.encoding,
            selector: self.selector,
        };
        search.find(delimiters, certainty)
    }
}

/// Tells JSON Lines from objects that take several lines each.
fn layout_of_objects(sample: &HeadSample) -> Option<Layout> {
    let mut lines = sample.text.split(|&byte| byte == b'\n');
    let first_line = lines.next().unwrap_or_default().trim_ascii_end();
    if !matches!(first_line.last(), Some(b'{' | b'[' | b',' | b':')) {
        return Some(Layout::Jsonl);
    }
    match lines.next().unwrap_or_default() {
        [] if !sample.is_complete => None,
        // The first line is a damaged record.
        [] | [b'{', ..] => Some(Layout::Jsonl),
        _ => Some(Layout::Json(JsonLayout::of_sequence(sample.head))),
    }
}

/// Whether `text` starts as a JSON object does.
fn opens_object(text: &[u8]) -> bool {
    let Some(inside) = text.strip_prefix(b"{") else {
        return false;
    };
    matches!(inside.trim_ascii_start(), [] | [b'"' | b'}', ..])
}
